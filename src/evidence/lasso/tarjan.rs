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
    threads: Vec<Tables>,
}

/// What one thread keeps from search to search.
struct Tables {
    /// The low link of each node.
    low: Vec<u32>,
    /// For each mark of the palette, whether the component that is being closed has it.
    is_met: Vec<bool>,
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
    is_met: &'a mut [bool],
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
        let tables = |_| Tables {
            low: vec![UNSEEN; graph.nodes()],
            is_met: vec![false; graph.palette.len()],
        };
        Tarjan {
            graph,
            budget,
            closed: (0..graph.nodes()).map(|_| AtomicBool::new(false)).collect(),
            threads: (0..threads).map(tables).collect(),
        }
    }

    /// Lets a component be searched again. All that it leads to is closed, so that search stays inside it.
    pub fn reopen(&mut self, nodes: &[Node]) {
        for &node in nodes {
            *self.closed[node as usize].get_mut() = false;
            for Tables { low, .. } in &mut self.threads {
                low[node as usize] = UNSEEN;
            }
        }
    }

    /// The wanted components among the open nodes that the roots lead to.
    pub fn components(&mut self, query: &impl Query) -> Result<Vec<Component>, Stop> {
        let threads = match query.roots() {
            ..FEWEST_SHARED => 1,
            _ => self.threads.len(),
        };
        let next_root = &AtomicUsize::new(0);
        let tables = self.threads.iter_mut().take(threads).enumerate();
        let mut walks = tables.map(|(turn, Tables { low, is_met })| Walk {
            graph: self.graph,
            budget: self.budget,
            closed: &self.closed,
            query,
            turn,
            low,
            is_met,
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
            flags.filter(|flag| flag.swap(is_closed, Relaxed)).count()
        };
        found.retain(|own| set(own, false) == own.nodes.len());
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
            let arrows = self.graph.arrows(node);
            self.path.push((node, *low, arrows));
            // The processor then fetches what is wanted of all the successors at once, and not one by one.
            let fetch = |&Arrow { to, .. }: &Arrow| {
                self.low[to as usize] as usize | self.graph.arrows(to).len()
            };
            std::hint::black_box(arrows.iter().map(fetch).fold(0, |all, word| all | word));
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
        for &node in &self.stack[start..] {
            for &arrow in graph.arrows(node) {
                let is_met = &mut self.is_met[arrow.mark as usize];
                if !*is_met
                    && self.low[arrow.to as usize] != CLOSED
                    && self.query.allows(graph.mark(arrow))
                {
                    *is_met = true;
                    self.positions.push(arrow.mark);
                }
            }
        }
        self.marks.clear();
        for at in self.positions.drain(..) {
            self.is_met[at as usize] = false;
            self.marks.push(graph.palette[at as usize]);
        }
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
