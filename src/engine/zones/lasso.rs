//! Lassos that a run may really go round.
//!
//! A cycle of the graph may be closed only by covering, and where a signal drifts the graph has none. So a walk keeps the
//! zones that it leads to itself, and goes a round at a time. Each round meets every mark, and each return to a discrete
//! state is a candidate.

use std::collections::VecDeque;

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cycles::Arc;
use super::domain::Domain;
use super::graph::{Graph, Hop};
use crate::automata::timed::Marks;
use crate::budget::{Budget, Stop};

/// A walk in a component looks at no more zones.
const MOST_TRIED: usize = 20_000;
const MOST_FOR_A_DETOUR: usize = 16;

pub struct Walk<D: Domain> {
    /// The arcs from each node of a component. With none, the walk may take any transition, and its vertices are places.
    component: Option<FxHashMap<usize, Vec<Arc>>>,
    marks: u128,
    /// How many more zones it may look at.
    fuel: usize,
    pub path: Vec<Hop>,
    /// Where it started, and where each round ended.
    pub ends: Vec<End<D>>,
}

pub struct End<D: Domain> {
    /// Of the path up to there.
    pub length: usize,
    vertex: usize,
    pub place: usize,
    pub zone: D::Zone,
}

/// Some arcs in a row, and the zone that they lead to.
type Stretch<D> = (Vec<Arc>, <D as Domain>::Zone);

impl<D: Domain> Walk<D> {
    /// One that goes wherever it can, from a node after a fault.
    pub fn from(graph: &Graph<D>, node: usize, fuel: usize) -> Self {
        let path = graph.path(node);
        let place = graph.nodes[node].place;
        Walk {
            component: None,
            marks: Marks::all(graph.domain.network().system.processes.len()),
            fuel,
            ends: vec![End {
                length: path.len(),
                vertex: place,
                place,
                zone: graph.nodes[node].zone.clone(),
            }],
            path,
        }
    }

    /// Seed 0 starts at the oldest node and tries the arcs in their own order.
    pub fn within(graph: &Graph<D>, component: &[Arc], seed: u64) -> Self {
        let mut shuffled = component.to_vec();
        if seed > 0 {
            Rng::with_seed(seed).shuffle(&mut shuffled);
        }
        let mut arcs = FxHashMap::<usize, Vec<Arc>>::default();
        shuffled
            .iter()
            .for_each(|arc| arcs.entry(arc.from).or_default().push(*arc));
        let mut walk = Walk {
            component: Some(arcs),
            marks: component
                .iter()
                .fold(0, |marks, arc| marks | arc.marks.good),
            ..Walk::from(graph, shuffled[0].from, MOST_TRIED)
        };
        walk.ends[0].vertex = shuffled[0].from;
        walk
    }

    fn place(&self, graph: &Graph<D>, vertex: usize) -> usize {
        if self.component.is_some() {
            graph.nodes[vertex].place
        } else {
            vertex
        }
    }

    fn arcs(&self, graph: &mut Graph<D>, from: usize) -> Result<Vec<Arc>, Stop> {
        if let Some(component) = &self.component {
            return Ok(component.get(&from).cloned().unwrap_or_default());
        }
        let exits = graph.find_exits(from)?;
        let arcs = exits.iter().enumerate().map(|(at, exit)| {
            let Marks { good, spared } = exit.transition.marks;
            // The evaluator rejects a loop in which a strongly fair process is spared only now and then.
            let marks = Marks {
                good: good | spared,
                spared,
            };
            Arc {
                from,
                exit: at,
                to: exit.target,
                marks,
            }
        });
        Ok(arcs.collect())
    }

    /// Goes one more round, and in a component then on to a place where an earlier one ended. `false` at a dead end.
    pub fn go_round(&mut self, graph: &mut Graph<D>, budget: &Budget) -> Result<bool, Stop> {
        let last = &self.ends[self.ends.len() - 1];
        let mut vertex = last.vertex;
        let mut zone = last.zone.clone();
        let places = Vec::from_iter(self.ends.iter().map(|end| end.place));
        let mut lacking = self.marks;
        while lacking != 0
            || self.component.is_some() && !places.contains(&self.place(graph, vertex))
        {
            let is_goal = |arc: &Arc, place: usize| {
                if lacking == 0 {
                    places.contains(&place)
                } else {
                    arc.marks.good & lacking != 0
                }
            };
            let Some((arcs, reached)) = self.shortest(graph, (vertex, &zone), &is_goal, budget)?
            else {
                if lacking == 0 {
                    break;
                }
                return Ok(false);
            };
            lacking = arcs.iter().fold(lacking, |all, arc| all & !arc.marks.good);
            vertex = self.follow(graph, &arcs);
            zone = reached;
        }
        self.end_round(graph, vertex, zone);
        Ok(true)
    }

    /// Leads a free walk to a place where it has not been, if one is near. A signal that drifts towards a threshold lets
    /// it go round for ever in ever shorter rounds, and only past the threshold can a run repeat.
    pub fn move_on(&mut self, graph: &mut Graph<D>, budget: &Budget) -> Result<(), Stop> {
        if self.component.is_some() {
            return Ok(());
        }
        let last = &self.ends[self.ends.len() - 1];
        let (vertex, zone) = (last.vertex, last.zone.clone());
        let mut seen = FxHashSet::from_iter(self.path.iter().map(|(place, _)| *place));
        seen.insert(vertex);
        let is_new = |_: &Arc, place: usize| !seen.contains(&place);
        let fuel = std::mem::replace(&mut self.fuel, MOST_FOR_A_DETOUR);
        let detour = self.shortest(graph, (vertex, &zone), &is_new, budget)?;
        self.fuel = fuel;
        if let Some((arcs, zone)) = detour {
            let vertex = self.follow(graph, &arcs);
            self.end_round(graph, vertex, zone);
        }
        Ok(())
    }

    /// Gives the vertex that the arcs lead to. There is at least one.
    fn follow(&mut self, graph: &Graph<D>, arcs: &[Arc]) -> usize {
        for arc in arcs {
            self.path.push((self.place(graph, arc.from), arc.exit));
        }
        arcs[arcs.len() - 1].to
    }

    fn end_round(&mut self, graph: &Graph<D>, vertex: usize, zone: D::Zone) {
        self.ends.push(End {
            length: self.path.len(),
            vertex,
            place: self.place(graph, vertex),
            zone,
        });
    }

    fn shortest(
        &mut self,
        graph: &mut Graph<D>,
        (vertex, zone): (usize, &D::Zone),
        is_goal: &dyn Fn(&Arc, usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<Stretch<D>>, Stop> {
        let mut tried = vec![(vertex, zone.clone(), None::<(usize, Arc)>)];
        let mut at_vertex = FxHashMap::<usize, Vec<usize>>::default();
        let mut open = VecDeque::from([0]);
        while let Some(from) = open.pop_front().filter(|_| self.fuel > 0) {
            budget.check()?;
            self.fuel -= 1;
            for arc in self.arcs(graph, tried[from].0)? {
                let exit = &graph.exits(self.place(graph, arc.from))[arc.exit];
                let limits = &graph.places[exit.target].limits;
                let Some(zone) = graph.domain.post(&tried[from].1, &exit.step, limits) else {
                    continue;
                };
                if is_goal(&arc, exit.target) {
                    let earlier = std::iter::successors(Some((from, arc)), |(at, _)| tried[*at].2);
                    let mut arcs = Vec::from_iter(earlier.map(|(_, arc)| arc));
                    arcs.reverse();
                    return Ok(Some((arcs, zone)));
                }
                let known = at_vertex.entry(arc.to).or_default();
                if !known
                    .iter()
                    .any(|&old| graph.domain.includes(&tried[old].1, &zone))
                {
                    known.push(tried.len());
                    open.push_back(tried.len());
                    tried.push((arc.to, zone, Some((from, arc))));
                }
            }
        }
        Ok(None)
    }
}
