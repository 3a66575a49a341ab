//! Decides every obligation of a case by brute force. It follows the definition of the language, and shares no code
//! with irv.

mod evaluate;
mod graph;
mod simulation;
mod step;
mod thread;

use std::collections::BTreeSet;

use self::evaluate::Scope;
pub use self::evaluate::State;
pub use self::graph::Graph;
use self::simulation::Refinement;
use crate::case::{Case, Declarations, Expr, System};
use crate::verdicts::Facts;

/// How many of the states falsify a condition.
pub fn violations(
    declarations: &Declarations,
    states: &BTreeSet<State>,
    condition: &Expr,
) -> usize {
    states
        .iter()
        .filter(|state| !Scope::new(declarations, **state).holds(condition))
        .count()
}

/// Takes the graphs of the concrete and the abstract system. `None` if the case is too large.
pub fn facts(case: &Case, [concrete, abstraction]: &[Graph; 2]) -> Option<Facts> {
    let refinement = Refinement {
        case,
        concrete,
        abstraction,
    };
    let shown = |system, graph| observations(&case.declarations, system, graph);
    let of_refinements = [
        ("related.simulation", refinement.simulation_holds()?),
        ("related.init", refinement.init_holds()),
        ("related.final", refinement.final_holds()),
        ("related.defined", !concrete.faults.undefined),
        (
            "shown.inclusion",
            shown(&case.concrete, concrete).is_subset(&shown(&case.abstraction, abstraction)),
        ),
        ("shown.defined", !concrete.faults.undefined),
    ];
    let mut facts: Facts = of_refinements
        .into_iter()
        .map(|(name, holds)| (name.to_owned(), holds))
        .collect();
    for (name, system, graph) in [
        ("C", &case.concrete, concrete),
        ("A", &case.abstraction, abstraction),
    ] {
        facts.insert(
            format!("{name}.invariant"),
            violations(&case.declarations, &graph.states(), &system.invariant) == 0,
        );
        facts.insert(format!("{name}.assert"), !graph.faults.failed_assertion);
        facts.insert(format!("{name}.defined"), !graph.faults.undefined);
    }
    Some(facts)
}

/// The pairs of observations that a system shows.
fn observations(
    declarations: &Declarations,
    system: &System,
    graph: &Graph,
) -> BTreeSet<(usize, Option<i32>)> {
    let shown =
        |node: usize| Scope::new(declarations, graph.nodes[node].state).value(&system.shown);
    let reached = graph
        .starts
        .iter()
        .map(|starts| graph.later(starts, |_| true));
    reached
        .enumerate()
        .flat_map(|(first, nodes)| nodes.into_iter().map(move |node| (first, shown(node))))
        .collect()
}
