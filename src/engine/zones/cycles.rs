//! The parts of a zone graph in which a run could stay for ever: fairly, with its term met, and with time diverging.
//!
//! Time can diverge on a cycle just if it passes there, and every clock that is bounded there is also reset: Alur and
//! Dill's progress condition. That and fairness are Streett pairs, decided by splitting strongly connected components.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::domain::Domain;
use super::graph::Graph;
use crate::automata::timed::{Delay, Marks};

#[derive(Clone, Copy)]
pub struct Arc {
    pub from: usize,
    pub exit: usize,
    pub to: usize,
    pub marks: Marks,
}

/// Those among the nodes that have been expanded and pass the test.
pub fn arcs<D: Domain>(graph: &Graph<D>, test: impl Fn(usize) -> bool) -> Vec<Arc> {
    let mut all = Vec::new();
    for (from, node) in graph.nodes.iter().enumerate().filter(|(at, _)| test(*at)) {
        for link in node.links.iter().flatten() {
            let mut to = link.node;
            while let (None, Some(larger)) = (&graph.nodes[to].links, graph.nodes[to].covered_by) {
                to = larger;
            }
            let transition = &graph.exits(node.place)[link.exit].transition;
            let spared = if transition.delay == Delay::None {
                u128::MAX
            } else {
                transition.marks.spared
            };
            all.push(Arc {
                from,
                exit: link.exit,
                to,
                marks: Marks {
                    spared,
                    ..transition.marks
                },
            });
        }
    }
    all
}

/// The arcs of each component whose cycles can meet these marks, and pass time. The one with the oldest node is first.
pub fn components(arcs: Vec<Arc>, needed: u128) -> Vec<Vec<Arc>> {
    let mut found = Vec::new();
    let mut open = vec![arcs];
    while let Some(arcs) = open.pop() {
        let graph = DiGraphMap::<usize, ()>::from_edges(arcs.iter().map(|arc| (arc.from, arc.to)));
        let members = kosaraju_scc(&graph);
        let mut parts = vec![Vec::new(); members.len()];
        let numbered = members
            .iter()
            .enumerate()
            .flat_map(|(at, all)| all.iter().map(move |&node| (node, at)));
        let part_of: FxHashMap<usize, usize> = numbered.collect();
        for arc in arcs
            .into_iter()
            .filter(|arc| part_of[&arc.from] == part_of[&arc.to])
        {
            parts[part_of[&arc.from]].push(arc);
        }
        for mut part in parts {
            let lacking = part
                .iter()
                .fold(needed, |lacking, arc| lacking & !arc.marks.good);
            let count = part.len();
            part.retain(|arc| lacking & !arc.marks.spared == 0);
            if part.iter().all(|arc| arc.marks.spared == u128::MAX) {
                continue;
            }
            if part.len() == count {
                found.push(part)
            } else {
                open.push(part)
            }
        }
    }
    found.sort_by_key(|part| part.iter().map(|arc| arc.from).min());
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arc(from: usize, to: usize, good: u128, spared: u128) -> Arc {
        let marks = Marks { good, spared };
        Arc {
            from,
            exit: 0,
            to,
            marks,
        }
    }

    #[test]
    fn a_cycle_that_passes_no_time_does_not_count() {
        assert!(components(vec![arc(0, 1, 3, u128::MAX), arc(1, 0, 3, u128::MAX)], 3).is_empty());
    }

    #[test]
    fn a_mark_that_never_comes_leaves_the_cycles_that_are_spared_it() {
        let arcs = vec![arc(0, 1, 3, 0), arc(1, 0, 3, 4), arc(1, 1, 3, 4)];
        let found = components(arcs, 7);
        let ends = Vec::from_iter(found.iter().flatten().map(|arc| (arc.from, arc.to)));
        assert_eq!(ends, [(1, 1)]);
    }
}
