//! Emptiness of a parity automaton, by strongly connected components: finds a cycle that the concrete
//! system may repeat for ever and the abstract one cannot.

use std::collections::{BTreeSet, VecDeque};

use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::automata::product::Mark;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub mark: Mark,
}

/// The strongly connected component of each node.
pub fn components(graph: &DiGraphMap<usize, (), FxBuildHasher>) -> FxHashMap<usize, usize> {
    let all = petgraph::algo::kosaraju_scc(graph).into_iter().enumerate();
    all.flat_map(|(at, nodes)| nodes.into_iter().map(move |node| (node, at)))
        .collect()
}

/// A cycle with a fair link, whose least parity is odd.
pub fn bad_cycle(links: &[Link]) -> Option<Vec<Link>> {
    let odd: BTreeSet<u32> = links
        .iter()
        .map(|link| link.mark.parity)
        .filter(|parity| parity % 2 == 1)
        .collect();
    odd.into_iter().find_map(|least| {
        let allowed = links.iter().filter(|link| link.mark.parity >= least);
        let graph: DiGraphMap<usize, (), FxBuildHasher> =
            allowed.clone().map(|link| (link.from, link.to)).collect();
        let component = components(&graph);
        let inner: Vec<Link> = allowed
            .filter(|link| component[&link.from] == component[&link.to])
            .copied()
            .collect();
        let fair: FxHashMap<usize, Link> = inner
            .iter()
            .rev()
            .filter(|l| l.mark.fair)
            .map(|l| (component[&l.from], *l))
            .collect();
        let first = *inner
            .iter()
            .find(|link| link.mark.parity == least && fair.contains_key(&component[&link.from]))?;
        let mut cycle = vec![first];
        if !first.mark.fair {
            let fair = fair[&component[&first.from]];
            cycle.extend(path(&inner, first.to, fair.from).into_iter().chain([fair]));
        }
        cycle.extend(path(&inner, cycle[cycle.len() - 1].to, first.from));
        Some(cycle)
    })
}

/// A shortest path between two nodes of one component.
fn path(links: &[Link], from: usize, to: usize) -> Vec<Link> {
    let mut entering: FxHashMap<usize, Vec<Link>> = FxHashMap::default();
    links
        .iter()
        .for_each(|link| entering.entry(link.to).or_default().push(*link));
    let mut onward = FxHashMap::<usize, Link>::default();
    let mut open = VecDeque::from([to]);
    while let Some(node) = open.pop_front() {
        for link in entering.remove(&node).unwrap_or_default() {
            if link.from != to && !onward.contains_key(&link.from) {
                onward.insert(link.from, link);
                open.push_back(link.from);
            }
        }
    }
    std::iter::successors(onward.get(&from), |link| onward.get(&link.to))
        .copied()
        .collect()
}
