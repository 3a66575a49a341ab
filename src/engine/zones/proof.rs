//! A finished zone graph as an inductive invariant, which the solver checks again from the transitions' own formulas.

use std::time::Duration;

use super::domain::Domain;
use super::graph::{Graph, Node};
use crate::budget::{Budget, Stop};
use crate::evidence::phrase::condition;
use crate::logic::Formula;
use crate::smt::{Script, Solver};
use crate::verdict::{Certificate, Method, Proof};

/// Beyond so many transitions from its nodes, the check would take much longer than the search, which is itself complete.
const MOST_CHECKED: usize = 3000;
const MOST_EXPORTED: usize = 20_000;
const MOST_SHOWN: usize = 40;
const LONGEST_CHECK: Duration = Duration::from_secs(10);

/// That some transition leads from the node to values outside the node that it is linked to, or is linked to none.
fn escapes<D: Domain>(graph: &Graph<D>, node: &Node<D>) -> Formula {
    let network = graph.domain.network();
    let each = graph
        .exits(node.place)
        .iter()
        .enumerate()
        .map(|(at, exit)| {
            let target = &graph.places[exit.target];
            let (conditions, mut values) = network.image(
                &exit.transition,
                &target.shape.dimensions,
                &target.shape.invariants,
            );
            let link = node.links.iter().flatten().find(|link| link.exit == at);
            let arrives = link.map_or(Formula::truth(false), |link| {
                for &made in &link.exchanges {
                    values = target.exchanges[made]
                        .dimensions
                        .iter()
                        .map(|&source| values[source])
                        .collect();
                }
                graph
                    .domain
                    .contains(&graph.nodes[graph.cover(link.node)].zone, &values)
            });
            Formula::all(conditions).and(!arrives)
        });
    graph.inside(node).and(Formula::any(each))
}

fn whereabouts<D: Domain>(graph: &Graph<D>, node: &Node<D>) -> String {
    let state = graph.state(node.place);
    state.map_or_else(
        || "the start".to_owned(),
        |state| graph.domain.network().describe(state),
    )
}

/// `argument` says why the graph has no counterexample.
pub fn proof<D: Domain>(graph: &Graph<D>, argument: &str, budget: &Budget) -> Result<Proof, Stop> {
    let nodes = Vec::from_iter(graph.nodes.iter().filter(|node| node.covered_by.is_none()));
    let transitions: usize = nodes.iter().map(|node| graph.exits(node.place).len()).sum();
    let symmetry = if graph.is_symmetric() {
        ", up to symmetry"
    } else {
        ""
    };
    let mut proof = Proof::new(
        Method::Exhaustive,
        format!("{} {}{symmetry}{argument}", nodes.len() - 1, D::NAME),
    );
    let wanted = if budget.allowance.certificates {
        MOST_EXPORTED
    } else {
        MOST_CHECKED
    };
    let checks = Vec::from_iter(
        nodes
            .iter()
            .filter(|_| transitions <= wanted)
            .map(|node| escapes(graph, node)),
    );
    if transitions <= MOST_CHECKED {
        let mut solver = Solver::new(&budget.within((budget.remaining() / 2).min(LONGEST_CHECK)));
        match checks.iter().try_fold(true, |holds, &check| {
            Ok::<_, Stop>(holds && solver.solve(check)?.is_none())
        }) {
            Ok(true) => proof.method = Method::Invariant,
            Ok(false) => {
                return Err(Stop::Internal(format!(
                    "the {} are not closed under the transitions",
                    D::NAME
                )));
            }
            Err(_) => budget.check()?,
        }
    }
    if budget.allowance.explain {
        let is_shown = |node: &&&Node<D>| {
            graph
                .state(node.place)
                .is_some_and(|state| state.is_settled())
        };
        let shown = nodes.iter().filter(is_shown);
        let line = |node: &&Node<D>| {
            format!(
                "{}: {}",
                whereabouts(graph, node),
                condition(graph.inside(node))
            )
        };
        proof.invariant = shown.clone().take(MOST_SHOWN).map(line).collect();
        let more = shown.count().saturating_sub(MOST_SHOWN);
        proof
            .invariant
            .extend((more > 0).then(|| format!("and {more} more cases")));
    }
    if budget.allowance.certificates {
        let mut script = Script::titled(&format!(
            "The reachable {}, which are closed under the transitions{argument}. Every check-sat must be unsat.",
            D::NAME
        ));
        for (node, &check) in nodes.iter().zip(&checks) {
            script.check(
                &format!("consecution from {}", whereabouts(graph, node)),
                check,
            );
        }
        proof.certificate = Some(match checks.is_empty() {
            true => Certificate::Withheld(format!(
                "the graph has more than {MOST_EXPORTED} transitions, the most that is exported"
            )),
            false => Certificate::Script(script.take()),
        });
    }
    Ok(proof)
}
