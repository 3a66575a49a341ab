//! Reductions that keep a machine's visible streams and its faults.

use std::collections::BTreeSet;

use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{DfsEvent, depth_first_search};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::reading::Reader;
use super::{Edge, Location};
use crate::logic::{Formula, Var};
use crate::model::Symbol;

/// Whether a process moves on from a location before anything else happens.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Priority {
    #[default]
    None,
    /// Its edges only tick off parts of one guard. A process that has done so can do all that it could before, since
    /// it may stall. So any one enabled edge will do, unless a fault is enabled too.
    Eager,
    /// Its edges read only stable cells and write only the process's own. They commute with all that others do, and
    /// stay enabled, so it is enough to try the enabled ones first.
    Local,
}

pub fn prioritise(
    locations: &mut [Location],
    own: &[Var],
    counter: Var,
    unstable: &dyn Fn(&Symbol) -> bool,
) {
    let private = |edge: &Edge| {
        Reader(unstable)
            .unstable(&edge.formulas().collect::<Vec<_>>())
            .is_empty()
            && edge
                .updates
                .iter()
                .all(|(var, _)| *var == counter || own.contains(var))
    };
    for location in locations
        .iter_mut()
        .filter(|location| location.priority == Priority::None)
    {
        if location.edges.iter().all(private) {
            location.priority = Priority::Local;
        }
    }
    // A loop of such locations would starve the other processes, so one on each gives way. Faults are never forced.
    let mut forced: DiGraphMap<usize, (), FxBuildHasher> = DiGraphMap::default();
    for (at, location) in locations
        .iter()
        .enumerate()
        .filter(|(_, location)| location.priority != Priority::None)
    {
        for edge in location.edges.iter().filter(|edge| edge.fault.is_none()) {
            forced.add_edge(at, edge.target, ());
        }
    }
    depth_first_search(&forced, forced.nodes(), |event| {
        if let DfsEvent::BackEdge(_, head) = event {
            locations[head].priority = Priority::None;
        }
    });
}

/// For each location, the process's own variables and registers that may be read before they are written.
pub fn liveness(locations: &[Location], own: &[Var]) -> Vec<BTreeSet<Var>> {
    let used = |location: &Location| {
        let formulas = location
            .edges
            .iter()
            .flat_map(|edge| edge.formulas().chain(edge.conditions()));
        formulas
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

/// Finds the unbounded variables, such as tallies, on which nothing that is `kept` depends, and no guard or permission.
/// No move or stream that is looked at can tell their values apart, so they are dead everywhere, and a choice that
/// feeds only them need not be made.
pub fn forget_unread(
    processes: &mut [Vec<Location>],
    mut kept: FxHashSet<Var>,
    vars: &[Var],
) -> Vec<Var> {
    let edges = || {
        processes
            .iter()
            .flatten()
            .flat_map(|location| &location.edges)
    };
    kept.extend(edges().flat_map(Edge::conditions).flat_map(Formula::vars));
    kept.extend(vars.iter().filter(|var| var.domain.size().is_some()));
    let mut sources = FxHashMap::<Var, Vec<Formula>>::default();
    edges()
        .flat_map(|edge| &edge.updates)
        .for_each(|&(var, value)| sources.entry(var).or_default().push(value));
    let mut open: Vec<Var> = kept.iter().copied().collect();
    while let Some(var) = open.pop() {
        let read = sources
            .remove(&var)
            .into_iter()
            .flatten()
            .flat_map(Formula::vars);
        open.extend(read.filter(|&source| kept.insert(source)));
    }
    for edge in processes
        .iter_mut()
        .flatten()
        .flat_map(|location| &mut location.edges)
    {
        for input in edge.inputs.extract_if(.., |input| !kept.contains(input)) {
            let fixed = |var| (var == input).then(|| input.domain.default_value());
            edge.updates
                .iter_mut()
                .for_each(|(_, value)| *value = value.substitute(&fixed));
        }
    }
    let unread: Vec<usize> = (0..vars.len())
        .filter(|&slot| !kept.contains(&vars[slot]))
        .collect();
    processes[0]
        .iter_mut()
        .for_each(|location| location.dead.extend(&unread));
    unread.into_iter().map(|slot| vars[slot]).collect()
}
