//! Reductions that keep a machine's visible streams and its faults.

use std::collections::BTreeSet;

use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{DfsEvent, depth_first_search};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::reading::Reader;
use super::{Edge, Location};
use crate::logic::Var;
use crate::model::Symbol;

/// Whether a process moves on from a location before anything else happens.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Priority {
    #[default]
    None,
    /// Its edges only tick off parts of one guard. A process that has done so can do all that it could before, since
    /// it may stall. So any one enabled edge will do.
    Eager,
    /// Its edges read only stable cells and write only the process's own. They commute with all that others do, and
    /// stay enabled, so it is enough to try the enabled ones first.
    Local,
}

pub fn prioritise(locations: &mut [Location], own: &[Var], counter: Var, unstable: &dyn Fn(&Symbol) -> bool) {
    let private = |edge: &Edge| {
        Reader(unstable).unstable(&edge.formulas().collect::<Vec<_>>()).is_empty()
            && edge.updates.iter().all(|(var, _)| *var == counter || own.contains(var))
    };
    for location in locations.iter_mut().filter(|location| location.priority == Priority::None) {
        if location.edges.iter().all(private) {
            location.priority = Priority::Local;
        }
    }
    // A loop of such locations would starve the other processes, so one on each gives way. Faults are never forced.
    let mut forced: DiGraphMap<usize, (), FxBuildHasher> = DiGraphMap::default();
    for (at, location) in locations.iter().enumerate().filter(|(_, location)| location.priority != Priority::None) {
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

/// Backward liveness of a process's own variables and registers.
pub fn find_dead(locations: &mut [Location], own: &[Var], slots: &FxHashMap<Var, usize>) {
    let used = |location: &Location| {
        let edges = location.edges.iter();
        let permissions =
            edges.clone().flat_map(|e| &e.steps).flat_map(|s| s.reads.iter().chain(&s.writes)).map(|(_, when)| *when);
        edges
            .flat_map(Edge::formulas)
            .chain(permissions)
            .flat_map(|f| f.vars())
            .filter(|var| own.contains(var))
            .collect()
    };
    let mut live: Vec<BTreeSet<Var>> = locations.iter().map(used).collect();
    let mut changed = !own.is_empty();
    while std::mem::take(&mut changed) {
        for (at, location) in locations.iter().enumerate().rev() {
            for edge in &location.edges {
                let later: Vec<Var> =
                    live[edge.target].iter().copied().filter(|&var| edge.update_of(var).is_none()).collect();
                later.into_iter().for_each(|var| changed |= live[at].insert(var));
            }
        }
    }
    for (location, live) in locations.iter_mut().zip(live) {
        location.dead = own.iter().filter(|var| !live.contains(var)).map(|var| slots[var]).collect();
    }
}
