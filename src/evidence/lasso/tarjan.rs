//! Strongly connected components, on several cores.
//!
//! Each thread runs Tarjan's depth-first search from roots of its own, and all skip the nodes of any component that
//! one of them has closed. The first thread to close a node of a component has skipped none of it, and so has it whole.
//! Later ones may find pieces of it, which are dropped. So the result does not depend on the threads. See Tarjan,
//! "Depth-first search and linear graph algorithms" (1972), and Renault, Duret-Lutz, Kordon and Poitrenaud, "Parallel
//! explicit model checking for generalized Büchi automata" (2015).

use std::cmp::Reverse;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use super::graph::{Arrow, Graph, Node};
use crate::automata::product::Mark;
use crate::budget::{Budget, Stop};

/// A thread takes so many roots at a time.
const CHUNK: usize = 1 << 10;
/// It looks at the budget after so many nodes.
const STRIDE: usize = 1 << 14;
/// With fewer roots, other threads are not worth starting.
const FEWEST_SHARED: usize = 4 * CHUNK;
/// A thread that has no core asks again after this long.
const NAP: Duration = Duration::from_millis(2);

/// The low link of a node that has not been visited, and of one whose component is known.
const UNSEEN: u32 = 0;
const CLOSED: u32 = u32::MAX;

pub struct Component {
    /// In rising order.
    pub nodes: Vec<Node>,
    /// Those of the links between them, each once.
    pub marks: Vec<Mark>,
}

/// Which components to look for.
pub trait Query: Sync {
    /// How many candidates for a root there are.
    fn roots(&self) -> usize;

    fn root(&self, position: usize) -> Option<Node>;

    /// Whether a link with this mark may be taken.
    fn allows(&self, mark: &Mark) -> bool;

    /// Whether a component with these marks is wanted. More marks must not make it unwanted.
    fn wants(&self, marks: &[Mark]) -> bool;
}

pub struct Tarjan<'a> {
    graph: &'a Graph,
    budget: &'a Budget,
    closed: Vec<AtomicBool>,
    /// For each thread, the low link of each node.
    lows: Vec<Vec<u32>>,
}

/// One thread's search.
struct Walk<'a, Q> {
    graph: &'a Graph,
    budget: &'a Budget,
    closed: &'a [AtomicBool],
    query: &'a Q,
    /// Which thread it is. Every other one takes links from the last, so that they soon part.
    turn: usize,
    low: &'a mut [u32],
    /// The nodes whose component is not yet known. A node's number is its position here, from 1.
    stack: Vec<Node>,
    /// Each node on the way, with its number and the links that it has yet to try.
    path: Vec<(Node, u32, &'a [Arrow])>,
    visits: usize,
    /// Of the component that is being closed.
    positions: Vec<u32>,
    marks: Vec<Mark>,
    found: Vec<Component>,
}

impl<'a> Tarjan<'a> {
    /// It uses at most so many threads, as far as the budget grants them.
    pub fn new(graph: &'a Graph, threads: usize, budget: &'a Budget) -> Tarjan<'a> {
        Tarjan {
            graph,
            budget,
            closed: (0..graph.nodes()).map(|_| AtomicBool::new(false)).collect(),
            lows: (0..threads).map(|_| vec![UNSEEN; graph.nodes()]).collect(),
        }
    }

    /// Lets a component be searched again. All that it leads to is closed, so that search stays inside it.
    pub fn reopen(&mut self, nodes: &[Node]) {
        for &node in nodes {
            *self.closed[node as usize].get_mut() = false;
            for low in &mut self.lows {
                low[node as usize] = UNSEEN;
            }
        }
    }

    /// The wanted components among the open nodes that the roots lead to.
    pub fn components(&mut self, query: &impl Query) -> Result<Vec<Component>, Stop> {
        let threads = match query.roots() {
            ..FEWEST_SHARED => 1,
            _ => self.lows.len(),
        };
        let next_root = &AtomicUsize::new(0);
        let lows = self.lows.iter_mut().take(threads).enumerate();
        let mut walks = lows.map(|(turn, low)| Walk {
            graph: self.graph,
            budget: self.budget,
            closed: &self.closed,
            query,
            turn,
            low,
            stack: Vec::new(),
            path: Vec::new(),
            visits: 0,
            positions: Vec::new(),
            marks: Vec::new(),
            found: Vec::new(),
        });
        let own = walks.next().expect("there is a thread");
        let mut found = std::thread::scope(|scope| {
            // The roots of a thread that does not start are left to the others.
            let started = walks.filter_map(|walk| {
                let thread = std::thread::Builder::new();
                thread.spawn_scoped(scope, || walk.run(next_root)).ok()
            });
            let helpers = Vec::from_iter(started);
            let mut found = own.run(next_root)?;
            for helper in helpers {
                let result = helper.join();
                found.extend(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok::<_, Stop>(found)
        })?;
        // A whole component comes before its pieces, and takes their flags for the moment.
        found.sort_by_key(|own| Reverse(own.nodes.len()));
        let set = |own: &Component, is_closed| {
            let flags = own.nodes.iter().map(|&node| &self.closed[node as usize]);
            flags.fold(true, |all, flag| flag.swap(is_closed, Relaxed) && all)
        };
        found.retain(|own| set(own, false));
        found.iter().for_each(|own| _ = set(own, true));
        Ok(found)
    }
}

impl<'a, Q: Query> Walk<'a, Q> {
    fn run(mut self, next_root: &AtomicUsize) -> Result<Vec<Component>, Stop> {
        let roots = self.query.roots();
        while next_root.load(Relaxed) < roots {
            self.budget.wait()?;
            if self.turn >= self.budget.cores() {
                std::thread::sleep(NAP);
                continue;
            }
            let first = next_root.fetch_add(CHUNK, Relaxed);
            for position in first..roots.min(first + CHUNK) {
                if let Some(root) = self.query.root(position) {
                    self.search(root)?;
                }
            }
        }
        Ok(self.found)
    }

    /// Goes on to a node unless it is known, and gives its low link otherwise.
    #[inline]
    fn enter(&mut self, node: Node) -> u32 {
        let low = &mut self.low[node as usize];
        if *low != UNSEEN {
            return *low;
        }
        if self.closed[node as usize].load(Relaxed) {
            *low = CLOSED;
        } else {
            self.stack.push(node);
            *low = self.stack.len() as u32;
            self.path.push((node, *low, self.graph.arrows(node)));
        }
        CLOSED
    }

    fn search(&mut self, root: Node) -> Result<(), Stop> {
        self.enter(root);
        while let Some((node, number, arrows)) = self.path.last_mut() {
            let node = *node as usize;
            let number = *number;
            let next = match self.turn % 2 {
                0 => arrows.split_off_first(),
                _ => arrows.split_off_last(),
            };
            if let Some(&arrow) = next {
                if self.query.allows(self.graph.mark(arrow)) {
                    let reached = self.enter(arrow.to);
                    self.low[node] = self.low[node].min(reached);
                }
                continue;
            }
            self.path.pop();
            if self.low[node] == number {
                self.close(number as usize - 1);
            } else if let Some(&(parent, ..)) = self.path.last() {
                self.low[parent as usize] = self.low[parent as usize].min(self.low[node]);
            }
            self.visits += 1;
            if self.visits.is_multiple_of(STRIDE) {
                self.budget.wait()?;
            }
        }
        Ok(())
    }

    /// Closes the component that starts here on the stack. Its links to nodes that are not closed are its own.
    fn close(&mut self, start: usize) {
        let graph = self.graph;
        self.positions.clear();
        let mut distinct = 0;
        for &node in &self.stack[start..] {
            for &arrow in graph.arrows(node) {
                if self.low[arrow.to as usize] != CLOSED && self.query.allows(graph.mark(arrow)) {
                    self.positions.push(arrow.mark);
                }
            }
            // Most marks are repeats, which are dropped whenever they may be most of the list.
            if self.positions.len() > 4 * distinct + CHUNK {
                self.positions.sort_unstable();
                self.positions.dedup();
                distinct = self.positions.len();
            }
        }
        self.positions.sort_unstable();
        self.positions.dedup();
        self.marks.clear();
        (self.marks).extend(self.positions.iter().map(|&at| graph.palette[at as usize]));
        for &node in &self.stack[start..] {
            self.low[node as usize] = CLOSED;
            self.closed[node as usize].store(true, Relaxed);
        }
        if self.query.wants(&self.marks) {
            let mut nodes = self.stack[start..].to_vec();
            nodes.sort_unstable();
            let marks = self.marks.clone();
            self.found.push(Component { nodes, marks });
        }
        self.stack.truncate(start);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use petgraph::graphmap::DiGraphMap;

    use super::super::graph::Link;
    use super::*;

    /// Every component with a link in it, from so many nodes.
    struct Cyclic(usize);

    impl Query for Cyclic {
        fn roots(&self) -> usize {
            self.0
        }

        fn root(&self, position: usize) -> Option<Node> {
            Some(position as Node)
        }

        fn allows(&self, _: &Mark) -> bool {
            true
        }

        fn wants(&self, marks: &[Mark]) -> bool {
            !marks.is_empty()
        }
    }

    #[test]
    fn the_components_do_not_depend_on_the_threads() {
        const NODES: u32 = 2 * FEWEST_SHARED as u32;
        let mut random = fastrand::Rng::with_seed(0);
        // Short leaps make many small components, and long ones a giant.
        for leap in [3, 40, NODES] {
            let mut link = |from: Node| {
                let to = (from + NODES - leap / 3 + random.u32(..leap)) % NODES;
                (from, to)
            };
            let pairs = Vec::from_iter((0..2 * NODES).map(|at| link(at / 2)));
            let plain: DiGraphMap<Node, ()> = pairs.iter().copied().collect();
            let mut expected = petgraph::algo::kosaraju_scc(&plain);
            expected.retain(|nodes| nodes.len() > 1 || plain.contains_edge(nodes[0], nodes[0]));
            expected.iter_mut().for_each(|nodes| nodes.sort_unstable());
            let mark = Mark::NONE;
            let graph = Graph::from_iter(pairs.iter().map(|&(from, to)| Link { from, to, mark }));
            for threads in [1, 4] {
                let budget = Budget::ample().with_cores(threads);
                let found =
                    Tarjan::new(&graph, threads, &budget).components(&Cyclic(graph.nodes()));
                let found = Vec::from_iter(found.unwrap().into_iter().map(|own| own.nodes));
                assert_eq!(found.len(), expected.len());
                assert_eq!(BTreeSet::from_iter(&found), BTreeSet::from_iter(&expected));
            }
        }
    }
}
