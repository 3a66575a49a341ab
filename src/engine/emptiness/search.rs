//! Looks breadth first for a stream that a monitor accepts: on an empty or finite interval, or else a lasso.

use indexmap::IndexSet;
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxBuildHasher;

use crate::automata::monitor::{Letter, Monitor, Run};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Oracle, Point};

/// A generous guess at what one state and its edges take.
const BYTES_PER_STATE: usize = 1 << 12;
/// How many lassos of one graph are tried, when an abstraction has some that no stream has.
const MOST_LASSOS: usize = 16;
/// The node before any letter. The first letter is the state that has held for ever.
const ROOT: usize = usize::MAX;

#[derive(Clone, Copy)]
pub enum Pasts {
    /// Constant, and then finitely many changes: those that a trace can show.
    OnceConstant,
    /// At least all pasts. What a `before` knows, any long enough stretch would have told it. So each level in turn,
    /// inner ones first, may forget everything, and then read at least this many letters.
    Any { stretch: usize },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stage {
    /// The interval has not begun, and this many of the letters that [`Pasts::Any`] asks for are accounted for.
    Past(usize),
    Interval,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Node {
    pub stage: Stage,
    pub run: Run,
    /// What is known of the data that the run holds.
    pub facts: Formula,
}

/// What one letter leads to.
pub type Reading<'a> = &'a dyn Fn(Letter, &mut dyn Oracle) -> Result<Vec<(Stage, Run)>, Stop>;

/// The states of a stream, or classes of them, by number.
pub trait Alphabet {
    /// Where each letter leads, given the facts.
    fn moves(&mut self, facts: Formula, read: Reading) -> Result<Vec<(usize, Node)>, Stop>;

    /// States for a path from the root, if it has any. The letters from `repeats` on form a cycle.
    fn spell(&mut self, path: &[usize], repeats: Option<usize>)
    -> Result<Option<Vec<Point>>, Stop>;
}

pub struct Word {
    pub letters: Vec<Point>,
    /// The position of the interval's first letter. At least 1.
    pub start: usize,
    pub repeats: Option<usize>,
}

pub enum Found {
    Word(Word),
    Nothing { states: usize },
}

struct Search<'a> {
    monitor: &'a Monitor,
    alphabet: &'a mut dyn Alphabet,
    pasts: Pasts,
    nodes: IndexSet<Node, FxBuildHasher>,
    /// The node from which each was first reached.
    parents: Vec<usize>,
    /// One letter for each edge.
    edges: DiGraphMap<usize, usize, FxBuildHasher>,
    /// Why finding nothing would prove nothing.
    gap: Option<Stop>,
}

pub fn search(
    monitor: &Monitor,
    alphabet: &mut dyn Alphabet,
    pasts: Pasts,
    budget: &Budget,
) -> Result<Found, Stop> {
    let (nodes, parents, edges) = Default::default();
    let mut search = Search {
        monitor,
        alphabet,
        pasts,
        nodes,
        parents,
        edges,
        gap: None,
    };
    let mut word = search.expand(ROOT)?;
    let mut expanded = 0;
    while word.is_none() && expanded < search.nodes.len() {
        budget.check()?;
        if search.nodes.len() > budget.allowance.memory / BYTES_PER_STATE {
            return Err(Stop::TooLarge(
                "the law's automaton has too many states".into(),
            ));
        }
        word = search.expand(expanded)?;
        expanded += 1;
        // A graph that is too large to finish may still have a lasso near its root.
        if word.is_none()
            && (expanded == search.nodes.len() || expanded >= 256 && expanded.is_power_of_two())
        {
            word = search.lasso()?;
        }
    }
    match word {
        Some(word) => Ok(Found::Word(word)),
        None => search
            .gap
            .map_or(Ok(Found::Nothing { states: expanded }), Err),
    }
}

impl Pasts {
    /// All that may happen between two letters of the past: nothing, some forgetting, or the start of the interval.
    fn between(
        self,
        monitor: &Monitor,
        turn: usize,
        idle: Run,
        oracle: &mut dyn Oracle,
    ) -> Result<Vec<(Stage, Run)>, Stop> {
        let mut all = match self {
            Pasts::Any { stretch } if turn < stretch * monitor.levels() => {
                let forgets = turn.is_multiple_of(stretch);
                vec![(
                    Stage::Past(turn + 1),
                    if forgets {
                        monitor.forget(&idle, turn / stretch, oracle)?
                    } else {
                        idle.clone()
                    },
                )]
            }
            _ => monitor
                .begin(&idle, oracle)?
                .into_iter()
                .map(|run| (Stage::Interval, run))
                .collect(),
        };
        // Without `before`, only the last letter of the past counts, and the first can be any.
        all.extend((monitor.levels() > 0).then_some((Stage::Past(turn), idle)));
        Ok(all)
    }
}

impl Search<'_> {
    /// Adds a node's successors, and gives a word if the interval may end at one.
    fn expand(&mut self, from: usize) -> Result<Option<Word>, Stop> {
        let monitor = self.monitor;
        let pasts = self.pasts;
        let node = self.nodes.get_index(from);
        let read = |letter: Letter, oracle: &mut dyn Oracle| {
            let Some(node) = node else {
                return pasts.between(monitor, 0, monitor.idle(letter, oracle)?, oracle);
            };
            let mut all = Vec::new();
            for run in monitor.step(&node.run, letter, oracle)? {
                match node.stage {
                    Stage::Past(turn) => all.extend(pasts.between(monitor, turn, run, oracle)?),
                    Stage::Interval => all.push((Stage::Interval, run)),
                }
            }
            Ok(all)
        };
        let moves = self
            .alphabet
            .moves(node.map_or(Formula::truth(true), |node| node.facts), &read);
        let moves = moves.unwrap_or_else(|stop| {
            self.gap = Some(stop);
            Vec::new()
        });
        for (letter, node) in moves {
            let ends = node.stage == Stage::Interval && monitor.can_end(&node.run);
            let (to, is_new) = self.nodes.insert_full(node);
            if !self.edges.contains_edge(from, to) {
                self.edges.add_edge(from, to, letter);
            }
            self.parents.extend(is_new.then_some(from));
            if ends
                && is_new
                && let Some(word) = self.word(to, &[])?
            {
                return Ok(Some(word));
            }
        }
        Ok(None)
    }

    fn lasso(&mut self) -> Result<Option<Word>, Stop> {
        let recurs = |&at: &usize| {
            self.nodes
                .get_index(at)
                .is_some_and(|node| node.stage == Stage::Interval && self.monitor.recurs(&node.run))
        };
        let cyclic =
            |nodes: &Vec<usize>| nodes.len() > 1 || self.edges.contains_edge(nodes[0], nodes[0]);
        let mut knots: Vec<usize> = kosaraju_scc(&self.edges)
            .into_iter()
            .filter(cyclic)
            .flatten()
            .filter(recurs)
            .collect();
        knots.sort_unstable();
        for knot in knots.into_iter().take(MOST_LASSOS) {
            let closes = |last| self.edges.contains_edge(last, knot);
            let (_, cycle) =
                astar(&self.edges, knot, closes, |_| 1, |_| 0).expect("the node lies on a cycle");
            if let Some(word) = self.word(knot, &cycle)? {
                return Ok(Some(word));
            }
        }
        Ok(None)
    }

    /// The word that leads to a node, and then round the cycle that starts there, if one is given.
    fn word(&mut self, end: usize, cycle: &[usize]) -> Result<Option<Word>, Stop> {
        let mut path: Vec<usize> =
            std::iter::successors(Some(end), |&at| self.parents.get(at).copied()).collect();
        path.reverse();
        let start = 1 + path[1..]
            .iter()
            .take_while(|&&at| self.nodes[at].stage != Stage::Interval)
            .count();
        let repeats = (!cycle.is_empty()).then_some(path.len() - 1);
        path.extend(cycle.iter().skip(1).chain(cycle.first()));
        let letters: Vec<usize> = path
            .windows(2)
            .map(|pair| self.edges[(pair[0], pair[1])])
            .collect();
        let word = self.alphabet.spell(&letters, repeats)?.map(|letters| Word {
            letters,
            start,
            repeats,
        });
        if word.is_none() {
            self.gap = Some(Stop::Inconclusive(
                "the law's own conditions say too little about the values that it remembers".into(),
            ));
        }
        Ok(word)
    }
}
