//! Finds a fair cycle that the concrete system may repeat for ever and the abstract one cannot.
//!
//! This is emptiness of a parity automaton under weak and strong fairness, by strongly connected components.
//! One cycle can take every link of a component, so a component settles each condition that asks for
//! some link. A strongly fair process that does not move in it must rest throughout the cycle: the links
//! on which it does not are left out, and what remains is searched again. See Emerson and Lei, "Modalities
//! for model checking: branching time logic strikes back" (1987), and Tarjan, "Depth-first search and linear
//! graph algorithms" (1972).

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, VecDeque};

use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::automata::machine::{FairSet, Scheduling};
use crate::automata::product::Mark;

/// Nodes are numbered densely, and those with low numbers are near the start.
pub type Node = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Link {
    pub from: Node,
    pub to: Node,
    pub mark: Mark,
}

/// The strongly connected component of each node, in a small graph.
pub fn components(graph: &DiGraphMap<Node, (), FxBuildHasher>) -> FxHashMap<Node, usize> {
    let all = petgraph::algo::kosaraju_scc(graph).into_iter().enumerate();
    all.flat_map(|(at, nodes)| nodes.into_iter().map(move |node| (node, at)))
        .collect()
}

/// A short cycle that is fair to every process, has a link on which the `behaviour`s recur, and whose least
/// parity is odd.
pub fn bad_cycle(links: &[Link], scheduling: &Scheduling) -> Option<Vec<Link>> {
    let highest = links
        .iter()
        .filter(|link| link.mark.fair)
        .map(|link| link.mark.parity)
        .max()?;
    let mut odd = BTreeSet::new();
    for parity in links.iter().map(|link| link.mark.parity) {
        if parity % 2 == 1 && parity <= highest {
            odd.insert(parity);
        }
    }
    odd.first()?;
    let graph = Graph::new(links, scheduling);
    odd.into_iter().find_map(|least| {
        let part = graph.nearest_fair_part(least)?;
        Some(graph.cycle_in(&part))
    })
}

/// The links, sorted by the node that they leave.
struct Graph<'a> {
    links: &'a [Link],
    scheduling: &'a Scheduling,
    /// For each node, where its links begin in `order`. One more ends the last.
    starts: Vec<u32>,
    order: Vec<u32>,
}

/// Which links a cycle may take.
#[derive(Clone, Copy)]
struct Filter {
    /// The least parity, which it must also take.
    least: u32,
    /// These rest throughout.
    asleep: FairSet,
}

/// A strongly connected set of nodes.
struct Part {
    /// In rising order.
    nodes: Vec<Node>,
    filter: Filter,
}

/// What some links come to.
#[derive(Clone, Copy)]
struct Tally {
    recurs: bool,
    least: u32,
    moved: FairSet,
    rests_once: FairSet,
    rests_always: FairSet,
}

impl Filter {
    fn allows(self, link: &Link) -> bool {
        link.mark.parity >= self.least && self.asleep & !link.mark.resting == 0
    }
}

impl Tally {
    const EMPTY: Tally = Tally {
        recurs: false,
        least: u32::MAX,
        moved: 0,
        rests_once: 0,
        rests_always: FairSet::MAX,
    };

    fn with(self, Link { mark, .. }: &Link) -> Tally {
        Tally {
            recurs: self.recurs || mark.fair,
            least: self.least.min(mark.parity),
            moved: self.moved | mark.moved,
            rests_once: self.rests_once | mark.resting,
            rests_always: self.rests_always & mark.resting,
        }
    }

    /// How many links are still wanted, at most, if the processes in `moving` have to move.
    fn owed(self, filter: Filter, scheduling: &Scheduling, moving: FairSet) -> u32 {
        let neglected = (scheduling.weak & !self.rests_once | moving) & !self.moved;
        u32::from(!self.recurs) + u32::from(self.least != filter.least) + neglected.count_ones()
    }

    /// The strongly fair processes that neither move nor rest throughout.
    fn starved(self, scheduling: &Scheduling) -> FairSet {
        scheduling.strong & !self.moved & !self.rests_always
    }
}

/// Tarjan's low link of a node that has not been visited, and of one whose component is known.
const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

impl<'a> Graph<'a> {
    fn new(links: &'a [Link], scheduling: &'a Scheduling) -> Graph<'a> {
        let highest = links.iter().map(|link| link.from.max(link.to)).max();
        let mut starts = vec![0; highest.map_or(1, |node| node as usize + 2)];
        for link in links {
            starts[link.from as usize] += 1;
        }
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        let mut order = vec![0; links.len()];
        for (at, link) in links.iter().enumerate().rev() {
            starts[link.from as usize] -= 1;
            order[starts[link.from as usize] as usize] = at as u32;
        }
        Graph {
            links,
            scheduling,
            starts,
            order,
        }
    }

    fn leaving(&self, node: Node, filter: Filter) -> impl Iterator<Item = &'a Link> {
        let own = self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize;
        let links = self.order[own].iter().map(|&at| &self.links[at as usize]);
        links.filter(move |link| filter.allows(link))
    }

    /// Of the parts whose links make a bad cycle if all are taken, the one with the lowest node.
    fn nearest_fair_part(&self, least: u32) -> Option<Part> {
        let mut low = vec![UNSEEN; self.starts.len()];
        let recurring = self.links.iter().filter(|link| link.mark.fair);
        let whole = Filter { least, asleep: 0 };
        let mut open = self.promising(recurring.map(|link| link.from), whole, &mut low);
        let mut nearest: Option<Part> = None;
        while let Some((part, tally)) = open.pop() {
            let starved = tally.starved(self.scheduling);
            if nearest
                .as_ref()
                .is_some_and(|known| known.nodes[0] < part.nodes[0])
            {
                continue;
            }
            if starved == 0 {
                nearest = Some(part);
                continue;
            }
            // Every node that the part leads to is done, so the search stays inside it.
            part.nodes
                .iter()
                .for_each(|&node| low[node as usize] = UNSEEN);
            let narrower = Filter {
                least,
                asleep: part.filter.asleep | starved,
            };
            open.extend(self.promising(part.nodes.into_iter(), narrower, &mut low));
        }
        nearest
    }

    /// The components, among the unseen nodes that the roots lead to, that lack nothing but strong fairness.
    fn promising(
        &self,
        roots: impl Iterator<Item = Node>,
        filter: Filter,
        low: &mut [u32],
    ) -> Vec<(Part, Tally)> {
        let mut found = Vec::new();
        // The nodes whose component is not yet known. A node's number is its position here, from 1.
        let mut stack: Vec<Node> = Vec::new();
        let mut path = Vec::new();
        for root in roots {
            let mut entering = (low[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    stack.push(node);
                    low[node as usize] = stack.len() as u32;
                    path.push((node, stack.len(), self.leaving(node, filter)));
                }
                let Some((node, number, links)) = path.last_mut() else {
                    break;
                };
                let node = *node as usize;
                let number = *number;
                match links.next() {
                    Some(link) if low[link.to as usize] == UNSEEN => entering = Some(link.to),
                    Some(link) => low[node] = low[node].min(low[link.to as usize]),
                    None => {
                        path.pop();
                        if low[node] as usize == number {
                            found.extend(self.close(&stack[number - 1..], filter, low));
                            stack.truncate(number - 1);
                        } else if let Some(&(parent, ..)) = path.last() {
                            low[parent as usize] = low[parent as usize].min(low[node]);
                        }
                    }
                }
            }
        }
        found
    }

    /// Marks a component as done, and gives it if it is promising. Its links to nodes that are not done are its own.
    fn close(&self, nodes: &[Node], filter: Filter, low: &mut [u32]) -> Option<(Part, Tally)> {
        let links = nodes.iter().flat_map(|&node| self.leaving(node, filter));
        let tally = links
            .filter(|link| low[link.to as usize] != DONE)
            .fold(Tally::EMPTY, Tally::with);
        nodes.iter().for_each(|&node| low[node as usize] = DONE);
        (tally.owed(filter, self.scheduling, 0) == 0).then(|| {
            let mut nodes = nodes.to_vec();
            nodes.sort_unstable();
            (Part { nodes, filter }, tally)
        })
    }

    /// Goes to the nearest link that is still wanted, again and again, and then back. A strongly fair process
    /// is made to move only if it would starve otherwise.
    fn cycle_in(&self, part: &Part) -> Vec<Link> {
        let start = part.nodes[0];
        let mut moving = 0;
        loop {
            let owed = |tally: Tally| tally.owed(part.filter, self.scheduling, moving);
            let mut cycle: Vec<Link> = Vec::new();
            let mut tally = Tally::EMPTY;
            let mut at = start;
            while owed(tally) > 0 || at != start {
                let leg = self.path(part, at, |link| match owed(tally) {
                    0 => link.to == start,
                    before => owed(tally.with(link)) < before,
                });
                tally = leg.iter().fold(tally, Tally::with);
                at = leg[leg.len() - 1].to;
                cycle.extend(leg);
            }
            match tally.starved(self.scheduling) {
                0 => return cycle,
                starved => moving |= starved,
            }
        }
    }

    /// A shortest path in a part that ends with a wanted link.
    fn path(&self, part: &Part, from: Node, is_wanted: impl Fn(&Link) -> bool) -> Vec<Link> {
        let mut entered_by = FxHashMap::from_iter([(from, None)]);
        let mut open = VecDeque::from([from]);
        loop {
            let node = open
                .pop_front()
                .expect("the part has such a link, and is connected");
            let links = self.leaving(node, part.filter);
            for &link in links.filter(|link| part.nodes.binary_search(&link.to).is_ok()) {
                if is_wanted(&link) {
                    let back = std::iter::successors(Some(link), |link| entered_by[&link.from]);
                    let mut path: Vec<Link> = back.collect();
                    path.reverse();
                    return path;
                }
                if let Entry::Vacant(new) = entered_by.entry(link.to) {
                    new.insert(Some(link));
                    open.push_back(link.to);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether these links, all taken again and again, are a bad run.
    fn is_bad(links: &[Link], scheduling: &Scheduling) -> bool {
        let graph = links.iter().map(|link| (link.from, link.to)).collect();
        let is_connected = components(&graph).values().all(|&component| component == 0);
        let marks = || links.iter().map(|link| link.mark);
        let is_fair_to = |bit: FairSet| {
            marks().any(|mark| mark.moved & bit != 0)
                || scheduling.weak & bit != 0 && marks().any(|mark| mark.resting & bit != 0)
                || marks().all(|mark| mark.resting & bit != 0)
        };
        is_connected
            && marks().any(|mark| mark.fair)
            && marks()
                .map(|mark| mark.parity)
                .min()
                .is_some_and(|least| least % 2 == 1)
            && [1, 2, 4].into_iter().all(is_fair_to)
    }

    #[test]
    fn a_bad_cycle_is_found_exactly_if_some_set_of_links_is_one() {
        let mut random = fastrand::Rng::with_seed(0);
        let mut found = 0;
        for _ in 0..400 {
            let weak = random.u32(..8);
            let scheduling = Scheduling {
                weak,
                strong: 7 & !weak,
                ..Scheduling::default()
            };
            let resting = [(); 3].map(|()| random.u32(..8) | random.u32(..8));
            let links = [(); 7].map(|()| {
                let from = random.u32(..3);
                let mark = Mark {
                    fair: random.bool(),
                    parity: [1, 2, 3, u32::MAX][random.usize(..4)],
                    moved: random.u32(..8) & random.u32(..8),
                    resting: resting[from as usize],
                };
                Link {
                    from,
                    to: random.u32(..3),
                    mark,
                }
            });
            let subset = |set: usize| {
                Vec::from_iter((0..7).filter(|at| set >> at & 1 == 1).map(|at| links[at]))
            };
            let exists = (1..128).any(|set| is_bad(&subset(set), &scheduling));
            let cycle = bad_cycle(&links, &scheduling);
            assert_eq!(cycle.is_some(), exists);
            if let Some(cycle) = cycle {
                let mut pairs = cycle.iter().zip(cycle.iter().cycle().skip(1));
                assert!(pairs.all(|(link, next)| link.to == next.from));
                assert!(is_bad(&cycle, &scheduling));
                found += 1;
            }
        }
        assert!((40..360).contains(&found), "{found}");
    }
}
