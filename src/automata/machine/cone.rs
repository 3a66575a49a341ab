//! Cone-of-influence reduction: the variables that nothing observed depends on.

use rustc_hash::{FxHashMap, FxHashSet};

use super::edge::Edge;
use super::location::Location;
use crate::logic::{Formula, Var};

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
