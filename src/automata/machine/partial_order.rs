//! Static partial-order reduction: the locations at which one process alone is an ample set.
//!
//! The moves there are invisible, and independent of all that other processes do. Every loop keeps a
//! location that is expanded in full, which is the cycle proviso. See Kurshan, Levin, Minea, Peled and
//! Yenigün, "Static partial order reduction" (1998).

use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{DfsEvent, depth_first_search};
use rustc_hash::FxBuildHasher;

use super::edge::Edge;
use super::location::{Location, Priority};
use super::reading::Reader;
use crate::logic::Var;
use crate::model::Symbol;

pub fn prioritise(
    locations: &mut [Location],
    own: &[Var],
    counter: Var,
    unstable: &dyn Fn(&Symbol) -> bool,
) {
    let private = |edge: &Edge| {
        let is_own = |(var, _): &(Var, _)| *var == counter || own.contains(var);
        edge.updates.iter().all(is_own)
            && Reader(unstable)
                .unstable(&edge.formulas().collect::<Vec<_>>())
                .is_empty()
    };
    for location in locations
        .iter_mut()
        .filter(|location| location.priority == Priority::None)
    {
        // A fair process has to make such a move some time, unless it may rest instead.
        let is_due = location
            .resting
            .is_none_or(|rests| !rests.is_true() && Reader(unstable).is_stable(rests));
        if is_due && location.edges.iter().all(private) {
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
        // An edge that stays in the middle of an evaluation sets a mark, which it can do only once.
        let marks = |edge: &Edge| location.midway && edge.target == at;
        let onward = |edge: &&Edge| edge.fault.is_none() && !marks(edge);
        for edge in location.edges.iter().filter(onward) {
            forced.add_edge(at, edge.target, ());
        }
    }
    depth_first_search(&forced, forced.nodes(), |event| {
        if let DfsEvent::BackEdge(_, head) = event {
            locations[head].priority = Priority::None;
        }
    });
}
