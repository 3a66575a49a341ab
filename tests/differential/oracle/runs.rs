//! The runs of a graph that are accepted: the finite ones that can end, and the infinite ones that can stay.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::automaton::Automaton;
use super::evaluate::State;
use super::graph::Graph;

/// A product with more edges is too large for a test.
const MOST_EDGES: usize = 12_000;

pub struct Node<K> {
    pub key: K,
    /// Whether a run may end here.
    pub can_end: bool,
    /// An infinite run is accepted if this holds from some tick on.
    pub can_stay: bool,
    /// Only those that are on an accepted run.
    pub next: Vec<usize>,
    /// Whether it is on an accepted run.
    pub is_live: bool,
}

/// The nodes before the first tick come first, and no edge leads to them.
pub struct Runs<K> {
    pub nodes: Vec<Node<K>>,
    pub starts: usize,
}

/// What [`Runs::explore`] needs to know of a node.
pub struct Outlook<K> {
    pub can_end: bool,
    pub can_stay: bool,
    pub next: Vec<K>,
}

impl<K: Copy + Eq + Hash> Runs<K> {
    /// `None` if it is too large. No run is empty.
    pub fn explore(starts: Vec<K>, mut outlook: impl FnMut(K) -> Outlook<K>) -> Option<Runs<K>> {
        let mut later = IndexSet::<K, FxBuildHasher>::default();
        let mut nodes: Vec<Node<K>> = Vec::new();
        let mut edges = 0;
        while let Some(&key) = starts
            .get(nodes.len())
            .or_else(|| later.get_index(nodes.len() - starts.len()))
        {
            let found = outlook(key);
            edges += found.next.len();
            if edges > MOST_EDGES {
                return None;
            }
            let number = |key| starts.len() + later.insert_full(key).0;
            nodes.push(Node {
                key,
                can_end: found.can_end && nodes.len() >= starts.len(),
                can_stay: found.can_stay,
                next: found.next.into_iter().map(number).collect(),
                is_live: false,
            });
        }
        let mut runs = Runs {
            nodes,
            starts: starts.len(),
        };
        runs.trim();
        Some(runs)
    }

    fn trim(&mut self) {
        let nodes = &self.nodes;
        let leads_to = |node: usize, set: &[bool]| nodes[node].next.iter().any(|next| set[*next]);
        let mut stays: Vec<bool> = nodes.iter().map(|node| node.can_stay).collect();
        fixed_point(&mut stays, |node, stays| {
            stays[node] && leads_to(node, stays)
        });
        let mut live = stays;
        fixed_point(&mut live, |node, live| {
            live[node] || nodes[node].can_end || leads_to(node, live)
        });
        for (node, is_live) in self.nodes.iter_mut().zip(&live) {
            node.is_live = *is_live;
            node.next.retain(|next| live[*next]);
        }
    }

    /// The nodes after some tick of an accepted run.
    pub fn during(&self) -> impl Iterator<Item = &Node<K>> {
        self.nodes[self.starts..].iter().filter(|node| node.is_live)
    }

    /// The same for the runs from these nodes.
    pub fn after(&self, starts: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut open: Vec<usize> = starts.collect();
        let mut is_reached = vec![false; self.nodes.len()];
        while let Some(node) = open.pop() {
            let next = self.nodes[node].next.iter();
            open.extend(next.filter(|next| !std::mem::replace(&mut is_reached[**next], true)));
        }
        (0..self.nodes.len())
            .filter(|node| is_reached[*node])
            .collect()
    }
}

/// Applies a monotone rule to each member until nothing changes.
fn fixed_point(set: &mut [bool], rule: impl Fn(usize, &[bool]) -> bool) {
    let mut is_changing = true;
    while std::mem::take(&mut is_changing) {
        for node in (0..set.len()).rev() {
            let member = rule(node, set);
            is_changing |= std::mem::replace(&mut set[node], member) != member;
        }
    }
}

/// The behaviours of a system: the paths of its graph on which its term holds.
pub struct Behaviours<'a> {
    pub graph: &'a Graph,
    /// A key is a node of the graph, and a state of the term's automaton unless the term is false.
    pub runs: Runs<(usize, Option<usize>)>,
}

impl<'a> Behaviours<'a> {
    /// `None` if they are too many.
    pub fn new(graph: &'a Graph, term: &mut Automaton) -> Option<Behaviours<'a>> {
        let letter = |node: usize| [graph.nodes[node].state, State::default()];
        let count = graph
            .starts
            .iter()
            .flatten()
            .max()
            .map_or(0, |last| last + 1);
        let starts = (0..count)
            .map(|node| (node, term.start(letter(node))))
            .collect();
        let runs = Runs::explore(starts, |(node, rest)| {
            let next = graph.nodes[node].next.iter();
            Outlook {
                can_end: graph.nodes[node].has_ended && rest.is_some_and(|rest| term.can_end(rest)),
                can_stay: rest.is_some_and(|rest| term.can_stay(rest)),
                next: next
                    .filter_map(|next| Some((*next, Some(term.next(rest?, letter(*next))?))))
                    .collect(),
            }
        })?;
        Some(Behaviours { graph, runs })
    }

    /// A start of the graph has the same number here.
    pub fn state(&self, node: usize) -> State {
        self.graph.nodes[self.runs.nodes[node].key.0].state
    }

    /// The state in each tick of each behaviour.
    pub fn states(&self) -> impl Iterator<Item = State> {
        self.runs
            .during()
            .map(|node| self.graph.nodes[node.key.0].state)
    }

    pub fn initial_states(&self) -> impl Iterator<Item = State> {
        (0..self.runs.starts).map(|node| self.state(node))
    }
}
