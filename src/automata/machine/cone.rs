//! Cone-of-influence reduction: what an observation can depend on, and so what can be left out.
//!
//! A variable depends on the values that are stored in it, and on where each process that writes it
//! is. That in turn depends on all the guards and permissions of the process, since any may block it.
//! What is outside the closure of this cannot change what happens inside. See Clarke, Grumberg and
//! Peled, "Model checking" (1999), section 13.1.

use dashu_int::UBig;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::location::Location;
use crate::logic::{Formula, Var};

/// An arc leads from each formula to those that it depends on. A process's counter stands for the process.
type Dependencies = DiGraphMap<Formula, (), FxBuildHasher>;

/// `roots` are more formulas to have in it.
fn dependencies(processes: &[Vec<Location>], counters: &[Var], roots: &[Formula]) -> Dependencies {
    let mut graph = Dependencies::default();
    for (locations, &counter) in processes.iter().zip(counters) {
        let process = graph.add_node(Formula::var(counter));
        for edge in locations.iter().flat_map(|location| &location.edges) {
            for condition in edge.conditions().filter(|_| edge.fault.is_none()) {
                graph.add_edge(process, condition, ());
            }
            for &(var, value) in &edge.updates {
                graph.add_edge(Formula::var(var), value, ());
                graph.add_edge(Formula::var(var), process, ());
            }
        }
    }
    roots.iter().for_each(|&root| _ = graph.add_node(root));
    let mut open: Vec<Formula> = graph.nodes().collect();
    while let Some(formula) = open.pop() {
        for child in formula.children() {
            open.extend((!graph.contains_node(child)).then_some(child));
            graph.add_edge(formula, child, ());
        }
    }
    graph
}

/// For each of the formulas, the processes that can affect it. Bit `n` stands for process `n`.
pub fn cones(processes: &[Vec<Location>], counters: &[Var], formulas: &[Formula]) -> Vec<UBig> {
    let graph = dependencies(processes, counters, formulas);
    let counters = counters.iter().take(processes.len()).enumerate();
    let mut cones: FxHashMap<Formula, UBig> = counters
        .map(|(process, &counter)| (Formula::var(counter), UBig::ONE << process))
        .collect();
    // A component comes after all those that it depends on.
    for component in kosaraju_scc(&graph) {
        let sources = component.iter().flat_map(|&member| graph.neighbors(member));
        let known = sources
            .chain(component.iter().copied())
            .filter_map(|source| cones.get(&source));
        let cone = known.fold(UBig::ZERO, |all, cone| all | cone);
        cones.extend(component.into_iter().map(|member| (member, cone.clone())));
    }
    formulas
        .iter()
        .map(|formula| cones[formula].clone())
        .collect()
}

/// The variables that the roots, and all guards and permissions, depend on.
fn needed(processes: &[Vec<Location>], roots: impl Iterator<Item = Var>) -> FxHashSet<Var> {
    let mut open: Vec<Formula> = roots.map(Formula::var).collect();
    open.extend(
        processes
            .iter()
            .flatten()
            .flat_map(Location::timed_counters),
    );
    let mut stores = FxHashMap::<Var, Vec<Formula>>::default();
    for edge in processes.iter().flatten().flat_map(|at| &at.edges) {
        open.extend(edge.conditions().filter(|_| edge.fault.is_none()));
        open.push(edge.guard);
        for &(var, value) in &edge.updates {
            let values = stores.entry(var).or_default();
            values.extend((!value.is_constant()).then_some(value));
        }
    }
    let mut seen = FxHashSet::default();
    while let Some(formula) = open.pop() {
        if !formula.is_constant() && seen.insert(formula) {
            open.extend(formula.children());
            let stored = formula.as_var().and_then(|var| stores.remove(&var));
            open.extend(stored.into_iter().flatten());
        }
    }
    seen.into_iter().filter_map(Formula::as_var).collect()
}

/// Finds the variables, such as tallies and scratch cells, on which nothing that is `kept` depends, and no
/// guard or permission. No move or stream that is looked at can tell their values apart, so they are dead
/// everywhere, and a choice that feeds only them need not be made. `vars` start with the counters.
pub fn forget_unread(
    processes: &mut [Vec<Location>],
    kept: impl Iterator<Item = Var>,
    vars: &[Var],
) -> Vec<Var> {
    let counters = vars[..processes.len()].iter().copied();
    let kept = needed(processes, kept.chain(counters));
    for edge in processes
        .iter_mut()
        .flatten()
        .flat_map(|location| &mut location.edges)
    {
        let idle = edge.inputs.extract_if(.., |input| !kept.contains(input));
        let idle: FxHashSet<Var> = idle.collect();
        let fixed = |var: Var| idle.contains(&var).then(|| var.domain.default_value());
        for (_, value) in edge.updates.iter_mut().filter(|_| !idle.is_empty()) {
            *value = value.substitute(&fixed);
        }
    }
    let unread: Vec<usize> = (0..vars.len())
        .filter(|&slot| !kept.contains(&vars[slot]))
        .collect();
    for location in &mut processes[0] {
        location.dead.extend(&unread);
        location.dead.sort_unstable();
        location.dead.dedup();
    }
    unread.into_iter().map(|slot| vars[slot]).collect()
}
