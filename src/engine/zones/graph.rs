//! The zone graph, explored breadth first. A zone that lies inside another of the same discrete state is not kept.
//!
//! Once no node is left to expand, every successor of a node lies in a node. So the nodes are an inductive invariant,
//! and every run of the network is a path of the graph.

use std::collections::VecDeque;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::domain::{Domain, Shape};
use crate::automata::timed::{Exchange, Exchanges, State, Transition, successors};
use crate::budget::{Budget, Standing, Stop};
use crate::logic::Formula;
use crate::model::Fairness;

/// A discrete state gets this many zones before they are widened, and is then widened this often with thresholds.
const MOST_EXACT_ZONES: usize = 8;
const MOST_WIDENINGS: usize = 100;
/// A state at which no cycle closes gets so many times more.
const PATIENCE: usize = 4;

/// When a new zone is taken as covered by an old one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Covering {
    Inclusion,
    /// After a fault, only by an equal one. Inclusion may close a cycle that no run goes round.
    Equality,
    /// By inclusion, and many zones are replaced by a larger one. Paths then show nothing.
    Widening,
}

/// A discrete state.
pub struct Place<D: Domain> {
    pub shape: Shape,
    pub limits: D::Limits,
    pub exchanges: Vec<Exchange>,
    exits: Option<Rc<[Exit<D>]>>,
    /// Its nodes that no other covers.
    nodes: Vec<usize>,
    added: usize,
}

pub struct Exit<D: Domain> {
    pub transition: Transition,
    pub step: D::Step,
    pub target: usize,
    /// For each process of the target, the one that it was.
    order: Option<Vec<usize>>,
}

pub struct Link {
    pub exit: usize,
    pub node: usize,
    /// The exchanges of the target's place that were made on the way, in order.
    pub exchanges: Vec<usize>,
}

pub struct Node<D: Domain> {
    pub place: usize,
    pub zone: D::Zone,
    /// The node and the exit by which it was first reached.
    parent: (usize, usize),
    pub covered_by: Option<usize>,
    /// `None` until it is expanded.
    pub links: Option<Vec<Link>>,
    /// For each process, the one that it was at the start.
    names: Rc<[usize]>,
}

/// A place, and one of its exits.
pub type Hop = (usize, usize);

/// Place 0 and node 0 stand before the start.
pub struct Graph<'a, D: Domain> {
    pub domain: &'a D,
    states: IndexSet<Option<State>, FxBuildHasher>,
    pub places: Vec<Place<D>>,
    pub nodes: Vec<Node<D>>,
    /// Those before a fault, and those after one.
    queues: [VecDeque<usize>; 2],
    pub expanded: usize,
    covering: Covering,
    symmetry: Option<Exchanges<'a>>,
    /// If given, the processes that move without having to.
    cast: Option<Vec<usize>>,
    /// The conditions met so far, which widening tries to keep.
    thresholds: IndexSet<Formula>,
    /// More of them for some states, from earlier searches.
    hints: FxHashMap<Option<State>, IndexSet<Formula>>,
    /// By place, the constraints of the zones that were widened, for the next search.
    met: FxHashMap<usize, IndexSet<Formula>>,
    bytes: usize,
}

impl<'a, D: Domain> Graph<'a, D> {
    pub fn new(domain: &'a D, covering: Covering, cast: Option<Vec<usize>>) -> Result<Self, Stop> {
        let network = domain.network();
        let mut graph = Graph {
            domain,
            states: IndexSet::default(),
            places: Vec::new(),
            nodes: vec![Node {
                place: 0,
                zone: domain.origin(),
                parent: (0, 0),
                covered_by: None,
                links: None,
                names: (0..network.system.processes.len()).collect(),
            }],
            queues: [[0].into(), VecDeque::new()],
            expanded: 0,
            covering,
            symmetry: Exchanges::find(network),
            cast,
            thresholds: network
                .task
                .bad
                .atoms()
                .into_iter()
                .flat_map(|atom| [atom, !atom])
                .collect(),
            hints: FxHashMap::default(),
            met: FxHashMap::default(),
            bytes: 0,
        };
        graph.place(None)?;
        Ok(graph)
    }

    pub fn state(&self, place: usize) -> Option<&State> {
        self.states[place].as_ref()
    }

    pub fn has_fault(&self, node: usize) -> bool {
        self.state(self.nodes[node].place)
            .is_some_and(|state| state.has_fault)
    }

    /// That the dimensions lie in a node's zone.
    pub fn inside(&self, node: &Node<D>) -> Formula {
        let variables = &self.domain.network().variables;
        let dimensions = self.places[node.place].shape.dimensions.iter();
        self.domain.contains(
            &node.zone,
            &Vec::from_iter(dimensions.map(|&own| variables.of(own))),
        )
    }

    /// A new graph that widens. It tries to keep each constraint that this one has met.
    pub fn widening(&self) -> Result<Self, Stop> {
        let mut graph = Graph::new(self.domain, Covering::Widening, None)?;
        graph.hints = self.hints.clone();
        for (&place, met) in &self.met {
            graph
                .hints
                .entry(self.states[place].clone())
                .or_default()
                .extend(met);
        }
        for node in self
            .nodes
            .iter()
            .filter(|_| self.covering != Covering::Widening)
        {
            let hints = graph
                .hints
                .entry(self.states[node.place].clone())
                .or_default();
            hints.extend(self.inside(node).conjuncts());
        }
        Ok(graph)
    }

    pub fn is_symmetric(&self) -> bool {
        self.symmetry.is_some()
    }

    /// Those of a place that has been expanded.
    pub fn exits(&self, place: usize) -> &[Exit<D>] {
        self.places[place].exits.as_deref().unwrap_or_default()
    }

    /// The node that no other covers, and that holds all of this one.
    pub fn cover(&self, mut node: usize) -> usize {
        while let Some(larger) = self.nodes[node].covered_by {
            node = larger;
        }
        node
    }

    /// The nodes on the way to one, each with the exit that it is left by.
    fn ancestors(&self, mut node: usize) -> Vec<(usize, usize)> {
        let mut path = Vec::new();
        while node != 0 {
            path.push(self.nodes[node].parent);
            node = self.nodes[node].parent.0;
        }
        path.reverse();
        path
    }

    pub fn path(&self, node: usize) -> Vec<Hop> {
        let ancestors = self.ancestors(node).into_iter();
        ancestors
            .map(|(node, exit)| (self.nodes[node].place, exit))
            .collect()
    }

    /// The processes that move on the way to a node, after the start.
    pub fn movers(&self, node: usize) -> Vec<usize> {
        let mover = |(node, exit): (usize, usize)| {
            let Node { place, names, .. } = &self.nodes[node];
            Some(
                names[self.exits(*place)[exit]
                    .transition
                    .actions
                    .first()?
                    .process?],
            )
        };
        let all: IndexSet<usize> = self.ancestors(node).into_iter().filter_map(mover).collect();
        all.into_iter().collect()
    }

    fn place(&mut self, state: Option<State>) -> Result<usize, Stop> {
        let (at, is_new) = self.states.insert_full(state);
        if is_new {
            let network = self.domain.network();
            let state = self.states[at].as_ref();
            let (dimensions, uses) = state
                .into_iter()
                .flat_map(|state| network.dimensions(state))
                .unzip();
            let shape = Shape {
                dimensions,
                uses,
                invariants: state
                    .map(|state| network.invariants(state))
                    .unwrap_or_default(),
            };
            let exchanges = self.symmetry.as_ref().zip(state);
            self.bytes +=
                400 + 8 * network.machine.vars.len() + 200 * network.machine.processes.len();
            self.places.push(Place {
                limits: self.domain.limits(&shape)?,
                exchanges: exchanges
                    .map(|(all, state)| all.of(state, &shape.dimensions))
                    .unwrap_or_default(),
                shape,
                exits: None,
                nodes: Vec::new(),
                added: 0,
            });
        }
        Ok(at)
    }

    fn is_cast(&self, from: usize, transition: &Transition) -> bool {
        let mover = transition.actions.first().and_then(|action| action.process);
        let Some(((cast, process), state)) = self.cast.as_ref().zip(mover).zip(self.state(from))
        else {
            return true;
        };
        let is_fair = self.domain.network().system.processes[process].fairness != Fairness::Unfair;
        cast.contains(&process)
            || state.controls[process].has_deadline()
            || state.has_fault && is_fair
    }

    pub fn find_exits(&mut self, from: usize) -> Result<Rc<[Exit<D>]>, Stop> {
        if let Some(known) = &self.places[from].exits {
            return Ok(known.clone());
        }
        let network = self.domain.network();
        let mut exits = Vec::new();
        for (mut transition, mut state) in successors(network, self.state(from))? {
            if !self.is_cast(from, &transition) {
                continue;
            }
            let symmetry = self.symmetry.as_ref();
            let order =
                symmetry.and_then(|all| all.canonicalise(network, &mut transition, &mut state));
            let target = self.place(Some(state))?;
            let shapes = [from, target].map(|at| &self.places[at].shape);
            if self.covering == Covering::Widening {
                let stated = transition.guard.iter().chain(&transition.afterwards);
                self.thresholds.extend(stated.chain(&shapes[1].invariants));
            }
            self.bytes += 600 + 64 * shapes[1].dimensions.len();
            exits.push(Exit {
                step: self.domain.step(shapes[0], &transition, shapes[1])?,
                transition,
                target,
                order,
            });
        }
        Ok(self.places[from].exits.insert(exits.into()).clone())
    }

    /// Expands one more node, and gives the new ones. `None` when there is none left. Those after a fault have most of
    /// the turns, since a way to complete one ends the search.
    pub fn grow(&mut self, budget: &Budget) -> Result<Option<std::ops::Range<usize>>, Stop> {
        budget.check()?;
        let first = usize::from(!self.expanded.is_multiple_of(4));
        let from = loop {
            match self.queues[first]
                .pop_front()
                .or_else(|| self.queues[1 - first].pop_front())
            {
                Some(node) if self.nodes[node].covered_by.is_some() => {}
                Some(node) => break node,
                None => return Ok(None),
            }
        };
        let known = self.nodes.len();
        let mut links = Vec::new();
        for (at, exit) in self.find_exits(self.nodes[from].place)?.iter().enumerate() {
            let limits = &self.places[exit.target].limits;
            if let Some(zone) = self.domain.post(&self.nodes[from].zone, &exit.step, limits) {
                links.push(self.arrive(from, at, exit, zone));
            }
        }
        self.bytes += 64 * links.len();
        self.nodes[from].links = Some(links);
        self.expanded += 1;
        if self.bytes > budget.allowance.memory {
            return Err(Stop::OutOfMemory);
        }
        budget.report(Standing {
            states: self.nodes.len() as f64,
            may_prove: true,
            cores: 1,
        });
        Ok(Some(known..self.nodes.len()))
    }

    fn arrive(&mut self, from: usize, at: usize, exit: &Exit<D>, mut zone: D::Zone) -> Link {
        let domain = self.domain;
        let place = &self.places[exit.target];
        let mut exchanges = Vec::new();
        let mut next = 0;
        // As in an insertion sort, an instance that has moved may have further to go.
        while let Some(exchange) = place.exchanges.get(next) {
            match domain.improved(&zone, &exchange.dimensions) {
                Some(better) => {
                    zone = better;
                    exchanges.push(next);
                    next = next.saturating_sub(1);
                }
                None => next += 1,
            }
        }
        let has_fault = self.state(exit.target).is_some_and(|state| state.has_fault);
        let is_exact = self.covering == Covering::Equality && has_fault;
        let covers = |larger: &D::Zone, zone: &D::Zone| {
            domain.includes(larger, zone) && (!is_exact || domain.includes(zone, larger))
        };
        if let Some(&node) = place
            .nodes
            .iter()
            .find(|&&old| covers(&self.nodes[old].zone, &zone))
        {
            return Link {
                exit: at,
                node,
                exchanges,
            };
        }
        // What a guard has just told is best kept by widening only where a cycle closes.
        let closes = exit.target < self.nodes[from].place;
        if self.covering == Covering::Widening
            && place.added >= MOST_EXACT_ZONES * if closes { 1 } else { PATIENCE }
        {
            let variables = place
                .shape
                .dimensions
                .iter()
                .map(|&own| domain.network().variables.of(own));
            let met = domain
                .contains(&zone, &Vec::from_iter(variables))
                .conjuncts();
            self.met.entry(exit.target).or_default().extend(met);
            let all = Vec::from_iter(
                place
                    .nodes
                    .iter()
                    .map(|&old| &self.nodes[old].zone)
                    .chain([&zone]),
            );
            let hints = self
                .hints
                .get(&self.states[exit.target])
                .into_iter()
                .flatten();
            let kept = self
                .thresholds
                .iter()
                .chain(hints)
                .copied()
                .filter(|_| place.added < MOST_EXACT_ZONES + MOST_WIDENINGS);
            zone = domain
                .widen(&all, &place.shape, &Vec::from_iter(kept))
                .unwrap_or(zone);
        }
        let orders = exit.order.iter().chain(
            exchanges
                .iter()
                .map(|&made| &place.exchanges[made].processes),
        );
        let names = orders.fold(self.nodes[from].names.clone(), |names, order| {
            order.iter().map(|&source| names[source]).collect()
        });
        let node = self.nodes.len();
        self.bytes += 200 + 16 * (place.shape.dimensions.len() + 1).pow(2);
        let place = &mut self.places[exit.target];
        place.nodes.retain(|&old| {
            self.nodes[old].covered_by = covers(&zone, &self.nodes[old].zone).then_some(node);
            self.nodes[old].covered_by.is_none()
        });
        place.nodes.push(node);
        place.added += 1;
        self.nodes.push(Node {
            place: exit.target,
            zone,
            parent: (from, at),
            covered_by: None,
            links: None,
            names,
        });
        self.queues[usize::from(has_fault)].push_back(node);
        Link {
            exit: at,
            node,
            exchanges,
        }
    }
}
