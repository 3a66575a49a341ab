//! Live-variable analysis, by the usual backward fixed point over a process's locations.
//!
//! A variable is dead where every path writes it before reading it. States that differ only in dead
//! variables have the same futures, so resetting those loses nothing.
//!
//! A read that only feeds a dead variable need not count. That is strong liveness: Giegerich, Möncke and
//! Wilhelm, "Invariance of approximative semantics with respect to program transformations" (1981). It
//! matters for atomic blocks, where the paths that do not write a variable give it its own old value.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::edge::Edge;
use super::location::Location;
use crate::logic::{Formula, Var};

/// Which reads keep a variable live.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reads {
    All,
    /// Not those for a value that is stored in a dead variable.
    Useful,
}

/// What an edge does with the process's own variables.
struct Access {
    target: usize,
    /// Each that it writes, and those that the value comes from.
    stores: FxHashMap<Var, Vec<Var>>,
}

/// For each location, the process's own variables and registers that may be read before they are written.
pub fn liveness(locations: &[Location], own: &[Var], reads: Reads) -> Vec<BTreeSet<Var>> {
    let own: FxHashSet<Var> = own.iter().copied().collect();
    let sources = |formula: Formula| formula.vars().into_iter().filter(|var| own.contains(var));
    let used = |location: &Location| {
        let edges = location.edges.iter();
        let stores = edges.clone().flat_map(|edge| &edge.updates);
        let lasting = stores.filter(|(var, _)| reads == Reads::All || !own.contains(var));
        let formulas = (lasting.map(|(_, value)| *value))
            .chain(edges.flat_map(Edge::conditions))
            .chain(location.status)
            .chain(location.resting)
            .chain(location.timed_counters());
        let read = Formula::vars_in(formulas).into_iter();
        read.filter(|var| own.contains(var)).collect()
    };
    let access = |edge: &Edge| {
        let stores = edge.updates.iter().filter(|(var, _)| own.contains(var));
        Access {
            target: edge.target,
            stores: stores
                .map(|&(var, value)| (var, sources(value).collect()))
                .collect(),
        }
    };
    if own.is_empty() {
        return vec![BTreeSet::new(); locations.len()];
    }
    let mut live: Vec<BTreeSet<Var>> = locations.iter().map(used).collect();
    let accesses: Vec<Vec<Access>> = locations
        .iter()
        .map(|location| location.edges.iter().map(access).collect())
        .collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (at, edges) in accesses.iter().enumerate().rev() {
            for Access { target, stores } in edges {
                let before = |var| {
                    stores
                        .get(var)
                        .map_or(std::slice::from_ref(var), Vec::as_slice)
                };
                let needed: Vec<Var> = live[*target].iter().flat_map(before).copied().collect();
                needed
                    .into_iter()
                    .for_each(|var| changed |= live[at].insert(var));
            }
        }
    }
    live
}

pub fn find_dead(
    locations: &mut [Location],
    own: &[Var],
    slots: &FxHashMap<Var, usize>,
    reads: Reads,
) {
    let live = liveness(locations, own, reads);
    for (location, live) in locations.iter_mut().zip(live) {
        let dead = own.iter().filter(|var| !live.contains(var));
        location.dead = dead.map(|var| slots[var]).collect();
        location.dead.sort_unstable();
    }
}
