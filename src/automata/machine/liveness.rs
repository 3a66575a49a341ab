//! Live-variable analysis, by the usual backward fixed point over a process's locations.
//!
//! A variable is dead where every path writes it before reading it. States that differ only in dead
//! variables have the same futures, so resetting those loses nothing.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::location::Location;
use crate::logic::{Formula, Var};

/// For each location, the process's own variables and registers that may be read before they are written.
pub fn liveness(locations: &[Location], own: &[Var]) -> Vec<BTreeSet<Var>> {
    let used = |location: &Location| {
        let formulas = location
            .edges
            .iter()
            .flat_map(|edge| edge.formulas().chain(edge.conditions()));
        formulas
            .chain(location.status)
            .flat_map(Formula::vars)
            .filter(|var| own.contains(var))
            .collect()
    };
    let mut live: Vec<BTreeSet<Var>> = locations.iter().map(used).collect();
    let mut changed = !own.is_empty();
    while std::mem::take(&mut changed) {
        for (at, location) in locations.iter().enumerate().rev() {
            for edge in &location.edges {
                let later: Vec<Var> = live[edge.target]
                    .iter()
                    .copied()
                    .filter(|&var| edge.update_of(var).is_none())
                    .collect();
                later
                    .into_iter()
                    .for_each(|var| changed |= live[at].insert(var));
            }
        }
    }
    live
}

pub fn find_dead(locations: &mut [Location], own: &[Var], slots: &FxHashMap<Var, usize>) {
    let live = liveness(locations, own);
    for (location, live) in locations.iter_mut().zip(live) {
        location.dead = own
            .iter()
            .filter(|var| !live.contains(var))
            .map(|var| slots[var])
            .collect();
    }
}
