//! Lassos that a run may really go round.
//!
//! A cycle of the graph may be closed only by covering. So this walks a component with the zones that the walk itself
//! leads to, a round at a time. Each round meets every mark, and each return to a discrete state is a candidate.

use std::collections::VecDeque;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::cycles::Arc;
use super::domain::Domain;
use super::graph::{Graph, Hop};
use crate::budget::{Budget, Stop};

/// A search for the next mark looks at no more zones.
const MOST_TRIED: usize = 4000;

pub struct Walk<'g, 'a, D: Domain> {
    graph: &'g Graph<'a, D>,
    arcs: FxHashMap<usize, Vec<Arc>>,
    marks: u128,
    pub path: Vec<Hop>,
    /// The length of the path at the end of each round, with the node and the zone there.
    pub ends: Vec<(usize, usize, D::Zone)>,
}

impl<'g, 'a, D: Domain> Walk<'g, 'a, D> {
    /// Seed 0 starts at the oldest node and tries the arcs in their own order.
    pub fn new(graph: &'g Graph<'a, D>, component: &[Arc], seed: u64) -> Self {
        let mut shuffled = component.to_vec();
        if seed > 0 {
            Rng::with_seed(seed).shuffle(&mut shuffled);
        }
        let mut arcs = FxHashMap::<usize, Vec<Arc>>::default();
        shuffled
            .iter()
            .for_each(|arc| arcs.entry(arc.from).or_default().push(*arc));
        let start = shuffled[0].from;
        let path = graph.path(start);
        Walk {
            graph,
            arcs,
            marks: component
                .iter()
                .fold(0, |marks, arc| marks | arc.marks.good),
            ends: vec![(path.len(), start, graph.nodes[start].zone.clone())],
            path,
        }
    }

    pub fn place(&self, end: usize) -> usize {
        self.graph.nodes[self.ends[end].1].place
    }

    /// Goes one more round, and if it can then on to a place where an earlier one ended. `false` at a dead end.
    pub fn go_round(&mut self, budget: &Budget) -> Result<bool, Stop> {
        let (_, mut node, mut zone) = self.ends[self.ends.len() - 1].clone();
        let places = Vec::from_iter((0..self.ends.len()).map(|end| self.place(end)));
        let is_back = |node: usize| places.contains(&self.graph.nodes[node].place);
        let mut lacking = self.marks;
        while lacking != 0 || !is_back(node) {
            let is_goal = |arc: &Arc| {
                if lacking == 0 {
                    is_back(arc.to)
                } else {
                    arc.marks.good & lacking != 0
                }
            };
            let Some((arcs, reached)) = self.shortest(node, &zone, &is_goal, budget)? else {
                if lacking == 0 {
                    break;
                }
                return Ok(false);
            };
            for arc in arcs {
                self.path.push((self.graph.nodes[arc.from].place, arc.exit));
                lacking &= !arc.marks.good;
                node = arc.to;
            }
            zone = reached;
        }
        self.ends.push((self.path.len(), node, zone));
        Ok(true)
    }

    fn shortest(
        &self,
        node: usize,
        zone: &D::Zone,
        is_goal: &dyn Fn(&Arc) -> bool,
        budget: &Budget,
    ) -> Result<Option<(Vec<Arc>, D::Zone)>, Stop> {
        let graph = self.graph;
        let mut tried = vec![(node, zone.clone(), None::<(usize, Arc)>)];
        let mut at_node = FxHashMap::<usize, Vec<usize>>::default();
        let mut open = VecDeque::from([0]);
        while let Some(from) = open.pop_front().filter(|_| tried.len() < MOST_TRIED) {
            budget.check()?;
            for arc in self.arcs.get(&tried[from].0).into_iter().flatten() {
                let exit = &graph.exits(graph.nodes[arc.from].place)[arc.exit];
                let limits = &graph.places[exit.target].limits;
                let Some(zone) = graph.domain.post(&tried[from].1, &exit.step, limits) else {
                    continue;
                };
                if is_goal(arc) {
                    let earlier = std::iter::successors(Some((from, *arc)), |(at, _)| tried[*at].2);
                    let mut arcs = Vec::from_iter(earlier.map(|(_, arc)| arc));
                    arcs.reverse();
                    return Ok(Some((arcs, zone)));
                }
                let known = at_node.entry(arc.to).or_default();
                if !known
                    .iter()
                    .any(|&old| graph.domain.includes(&tried[old].1, &zone))
                {
                    known.push(tried.len());
                    open.push_back(tried.len());
                    tried.push((arc.to, zone, Some((from, *arc))));
                }
            }
        }
        Ok(None)
    }
}
