//! Finds a fair cycle that the concrete system may repeat for ever and the abstract one cannot.
//!
//! This is emptiness of a parity automaton under weak and strong fairness, by strongly connected components.
//! One cycle can take every link of a component, so a component settles each condition that asks for
//! some link. A strongly fair process that does not move in it must rest throughout the cycle: the links
//! on which it does not are left out, and what remains is searched again. See Emerson and Lei, "Modalities
//! for model checking: branching time logic strikes back" (1987).

mod graph;
mod tarjan;

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, VecDeque};

use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::graph::{Arrow, Graph, Link, Node, Palette};
use self::tarjan::{Query, Tarjan};
use crate::automata::machine::{FairSet, Scheduling};
use crate::automata::product::Mark;
use crate::budget::{Budget, Stop};

/// A graph with fewer links is searched before another thread has started.
pub const FEWEST_SHARED_LINKS: usize = 1 << 16;

/// The strongly connected component of each node, in a small graph.
pub fn components(graph: &DiGraphMap<Node, (), FxBuildHasher>) -> FxHashMap<Node, usize> {
    let all = petgraph::algo::kosaraju_scc(graph).into_iter().enumerate();
    all.flat_map(|(at, nodes)| nodes.into_iter().map(move |node| (node, at)))
        .collect()
}

/// A short cycle that is fair to every process, has a link on which the `behaviour`s recur, and whose least
/// parity is odd.
pub fn bad_cycle(
    graph: &Graph,
    scheduling: &Scheduling,
    budget: &Budget,
) -> Result<Option<Vec<Link>>, Stop> {
    let recurring = graph.palette.iter().filter(|mark| mark.fair);
    let highest = recurring.map(|mark| mark.parity).max().unwrap_or(0);
    let parities = graph.palette.iter().map(|mark| mark.parity);
    let odd = BTreeSet::from_iter(parities.filter(|&own| own % 2 == 1 && own <= highest));
    for least in odd {
        let parts = fair_parts(graph, scheduling, Some(least), budget)?;
        if let Some(nearest) = parts.iter().min_by_key(|part| part.nodes[0]) {
            return Ok(Some(nearest.cycle(graph, scheduling)));
        }
    }
    Ok(None)
}

/// Nodes on fair cycles on which the `behaviour`s recur, whatever their parity. Each such cycle leads to one of them.
pub fn on_fair_cycles(
    graph: &Graph,
    scheduling: &Scheduling,
    budget: &Budget,
) -> Result<Vec<Node>, Stop> {
    let parts = fair_parts(graph, scheduling, None, budget)?;
    Ok(parts.iter().map(|part| part.nodes[0]).collect())
}

/// Which links a cycle may take.
#[derive(Clone, Copy)]
struct Filter {
    /// The least parity, which it must also take.
    least: Option<u32>,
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
    #[inline]
    fn allows(&self, mark: &Mark) -> bool {
        Some(mark.parity) >= self.least && self.asleep & !mark.resting == 0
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

    fn with(self, mark: &Mark) -> Tally {
        Tally {
            recurs: self.recurs || mark.fair,
            least: self.least.min(mark.parity),
            moved: self.moved | mark.moved,
            rests_once: self.rests_once | mark.resting,
            rests_always: self.rests_always & mark.resting,
        }
    }

    fn of(marks: &[Mark]) -> Tally {
        marks.iter().fold(Tally::EMPTY, Tally::with)
    }

    /// How many links are still wanted, at most, if the processes in `moving` have to move.
    fn owed(self, filter: Filter, scheduling: &Scheduling, moving: FairSet) -> u32 {
        let neglected = (scheduling.weak & !self.rests_once | moving) & !self.moved;
        let lacks_parity = filter.least.is_some_and(|least| least != self.least);
        u32::from(!self.recurs) + u32::from(lacks_parity) + neglected.count_ones()
    }

    /// The strongly fair processes that neither move nor rest throughout.
    fn starved(self, scheduling: &Scheduling) -> FairSet {
        scheduling.strong & !self.moved & !self.rests_always
    }
}

/// Asks for the components that lack nothing but strong fairness.
struct Promising<'a> {
    graph: &'a Graph,
    scheduling: &'a Scheduling,
    filter: Filter,
    /// The component that is searched again, unless it is the whole graph.
    within: Option<Vec<Node>>,
}

impl Query for Promising<'_> {
    fn roots(&self) -> usize {
        self.within.as_ref().map_or(self.graph.nodes(), Vec::len)
    }

    fn root(&self, position: usize) -> Option<Node> {
        if let Some(nodes) = &self.within {
            return Some(nodes[position]);
        }
        let mut arrows = self.graph.arrows(position as Node).iter();
        (arrows.any(|&arrow| self.graph.mark(arrow).fair)).then_some(position as Node)
    }

    #[inline]
    fn allows(&self, mark: &Mark) -> bool {
        self.filter.allows(mark)
    }

    fn wants(&self, marks: &[Mark]) -> bool {
        Tally::of(marks).owed(self.filter, self.scheduling, 0) == 0
    }
}

/// The parts whose links, if all are taken, make a fair cycle on which the `behaviour`s recur.
fn fair_parts(
    graph: &Graph,
    scheduling: &Scheduling,
    least: Option<u32>,
    budget: &Budget,
) -> Result<Vec<Part>, Stop> {
    // Each thread has a word for each node, and together those take no more room than the links.
    let threads = match graph.len() {
        ..FEWEST_SHARED_LINKS => 1,
        links => std::thread::available_parallelism()
            .map_or(1, usize::from)
            .min((2 * links / graph.nodes()).max(1)),
    };
    let mut tarjan = Tarjan::new(graph, threads, budget);
    let mut open = vec![(Filter { least, asleep: 0 }, None)];
    let mut parts = Vec::new();
    while let Some((filter, within)) = open.pop() {
        tarjan.reopen(Option::as_deref(&within).unwrap_or_default());
        let query = Promising {
            graph,
            scheduling,
            filter,
            within,
        };
        for component in tarjan.components(&query)? {
            let nodes = component.nodes;
            match Tally::of(&component.marks).starved(scheduling) {
                0 => parts.push(Part { nodes, filter }),
                starved => {
                    let asleep = filter.asleep | starved;
                    open.push((Filter { least, asleep }, Some(nodes)));
                }
            }
        }
    }
    Ok(parts)
}

impl Part {
    /// Goes to the nearest link that is still wanted, again and again, and then back. A strongly fair process
    /// is made to move only if it would starve otherwise.
    fn cycle(&self, graph: &Graph, scheduling: &Scheduling) -> Vec<Link> {
        let start = self.nodes[0];
        let mut moving = 0;
        loop {
            let owed = |tally: Tally| tally.owed(self.filter, scheduling, moving);
            let mut cycle: Vec<Link> = Vec::new();
            let mut tally = Tally::EMPTY;
            let mut at = start;
            while owed(tally) > 0 || at != start {
                let leg = self.path(graph, at, |link| match owed(tally) {
                    0 => link.to == start,
                    before => owed(tally.with(&link.mark)) < before,
                });
                tally = leg.iter().map(|link| &link.mark).fold(tally, Tally::with);
                at = leg[leg.len() - 1].to;
                cycle.extend(leg);
            }
            match tally.starved(scheduling) {
                0 => return cycle,
                starved => moving |= starved,
            }
        }
    }

    /// A shortest path in the part that ends with a wanted link.
    fn path(&self, graph: &Graph, from: Node, is_wanted: impl Fn(&Link) -> bool) -> Vec<Link> {
        let is_own = |link: &Link| {
            self.filter.allows(&link.mark) && self.nodes.binary_search(&link.to).is_ok()
        };
        let mut entered_by = FxHashMap::from_iter([(from, None)]);
        let mut open = VecDeque::from([from]);
        loop {
            let node = open
                .pop_front()
                .expect("the part has such a link, and is connected");
            for link in graph.leaving(node).filter(is_own) {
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
            let weak = random.u128(..8);
            let scheduling = Scheduling {
                weak,
                strong: 7 & !weak,
                ..Scheduling::default()
            };
            let resting = [(); 3].map(|()| random.u128(..8) | random.u128(..8));
            let links = [(); 7].map(|()| {
                let from = random.u32(..3);
                let mark = Mark {
                    fair: random.bool(),
                    parity: [1, 2, 3, u32::MAX][random.usize(..4)],
                    moved: random.u128(..8) & random.u128(..8),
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
            let cycle = bad_cycle(&Graph::from_iter(links), &scheduling, &Budget::ample()).unwrap();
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
