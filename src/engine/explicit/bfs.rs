//! Level-synchronous parallel breadth-first search.
//!
//! A level is worked off in rounds. In the first phase of a round, threads expand batches of its
//! states, and sort the successors by shard. In the second, each shard takes in its own. Every stored
//! state is reachable, and once a level is over its successors are all stored. Shards take batches
//! in a fixed order, so the states and the counterexample do not depend on the number of threads.
//! The partition by hash is that of Stern and Dill, "Parallelizing the Murφ verifier" (1997).

use std::time::{Duration, Instant};

use super::batch::{Batch, Candidates, Stored};
use super::code::Write;
use super::initial::FirstStates;
use super::layout::Layout;
use super::parallel::Helpers;
use super::sink::Violation;
use super::space::{Space, differences};
use super::store::{SHARDS, Shard, StateId};
use crate::budget::Stop;
use crate::evidence::lasso::{Arrow, Graph, Node};

/// A round aims at this many words of successors for each thread, which its cache can hold.
const ROUND_WORDS: usize = 1 << 18;
/// And at no more than this time, so that the threads at hand are soon taken into account.
const ROUND_TIME: Duration = Duration::from_millis(20);
/// A shorter round is not worth waking threads for.
const SHORTEST_SHARED: Duration = Duration::from_micros(150);
const BATCHES_PER_THREAD: usize = 8;
/// So many first states are taken in at the start, and twice as many at each later level. So a
/// shallow fault is found without listing them all.
const FIRST_INTAKE: usize = 1 << 14;

pub struct Search<'a> {
    pub space: &'a Space<'a>,
    layout: Layout,
    shards: Vec<Shard>,
    /// For each shard, how many states have been expanded, and where the present level ends.
    expanded: [usize; SHARDS],
    level_ends: [usize; SHARDS],
    /// How many levels are over.
    pub depth: usize,
    /// Those not yet taken in.
    first: Option<FirstStates>,
    intake: usize,
    /// Kept only if lassos matter. Nodes are the numbers in [`StateId`]s.
    pub links: Graph,
    batches: Vec<Batch<'a>>,
    helpers: Helpers,
    /// What the last rounds suggest: how many states a thread should get, and what one takes.
    share: usize,
    share_by_size: usize,
    time_per_state: Duration,
    /// Whether the last round had work for several threads.
    pub is_wide: bool,
}

impl<'a> Search<'a> {
    pub fn new(space: &'a Space<'a>) -> Search<'a> {
        let layout = Layout::new(space.slot_types());
        Search {
            space,
            shards: (0..SHARDS).map(|_| Shard::new(layout.words())).collect(),
            batches: vec![Batch::new(space, &layout)],
            layout,
            expanded: [0; SHARDS],
            level_ends: [0; SHARDS],
            depth: 0,
            first: Some(FirstStates::new(space)),
            intake: FIRST_INTAKE,
            links: Graph::default(),
            helpers: Helpers::default(),
            share: 16,
            share_by_size: 16,
            time_per_state: Duration::ZERO,
            is_wide: false,
        }
    }

    pub fn len(&self) -> usize {
        self.shards.iter().map(Shard::len).sum()
    }

    /// Whether every state has been found and expanded.
    pub fn is_over(&self) -> bool {
        self.first.is_none() && self.shards.iter().map(Shard::len).eq(self.expanded)
    }

    /// A deadlock that has been met, if any has. On one thread it is a nearest one.
    pub fn deadlock(&self) -> Option<StateId> {
        self.batches.iter().find_map(|batch| batch.deadlock)
    }

    pub fn has_all_first_states(&self) -> bool {
        self.first.is_none()
    }

    pub fn ids(&self) -> impl Iterator<Item = StateId> + Clone {
        let of_shard = |(at, shard): (usize, &Shard)| {
            (0..shard.len()).map(move |position| StateId::new(at, position))
        };
        self.shards.iter().enumerate().flat_map(of_shard)
    }

    /// Up to so many of the states found last.
    pub fn latest(&self, count: usize) -> impl Iterator<Item = Vec<i64>> {
        let of_shard = move |(at, shard): (usize, &Shard)| {
            (0..shard.len())
                .rev()
                .take(count / SHARDS)
                .map(move |position| StateId::new(at, position))
        };
        self.shards
            .iter()
            .enumerate()
            .flat_map(of_shard)
            .map(|id| self.state(id))
    }

    pub fn state(&self, id: StateId) -> Vec<i64> {
        let mut unpacked = self.layout.origin();
        self.layout
            .unpack(self.shards[id.shard()].packed(id.position()), &mut unpacked);
        unpacked.state
    }

    /// The states on the path by which one was reached, first to last.
    pub fn path(&self, last: StateId) -> Vec<StateId> {
        let parent = |id: &StateId| {
            Some(self.shards[id.shard()].parent(id.position()))
                .filter(|&parent| parent != StateId::NONE)
        };
        let mut path: Vec<StateId> = std::iter::successors(Some(last), parent).collect();
        path.reverse();
        path
    }

    /// Expands some more states, and gives the first that is a counterexample.
    pub fn round(&mut self) -> Result<Option<(StateId, Violation)>, Stop> {
        self.space.budget.check()?;
        if self.is_between_levels() {
            self.take_in_first_states()?;
            self.level_ends = std::array::from_fn(|at| self.shards[at].len());
        }
        let began = Instant::now();
        let left: usize = self
            .level_ends
            .iter()
            .zip(self.expanded)
            .map(|(end, done)| end - done)
            .sum();
        self.is_wide = self.time_per_state.mul_f64(left as f64) >= SHORTEST_SHARED;
        let threads = if self.is_wide {
            self.space.budget.cores()
        } else {
            1
        };
        self.helpers.hire(threads);
        let states = left.min(self.share * threads);
        let count = if threads == 1 {
            1
        } else {
            threads * BATCHES_PER_THREAD
        };
        let expanded = self.deal(states, count);

        let stored = Stored {
            layout: &self.layout,
            shards: &self.shards,
            level_ends: &self.level_ends,
        };
        self.helpers
            .for_each(self.batches[..count].iter_mut(), threads, |batch| {
                batch.expand(stored)
            });
        for batch in &self.batches[..count] {
            if let Some(found) = batch.result.clone()? {
                return Ok(Some(found));
            }
        }
        if self.widen(count, threads)? {
            return Ok(None);
        }
        self.insert(count, threads)?;
        self.expanded = expanded;
        self.depth += usize::from(self.is_between_levels());
        self.pace(states, count, began.elapsed() * threads as u32);
        Ok(None)
    }

    pub fn is_between_levels(&self) -> bool {
        self.expanded == self.level_ends
    }

    /// Gives the next states of the level to the first batches, and tells how far that gets.
    fn deal(&mut self, states: usize, count: usize) -> [usize; SHARDS] {
        while self.batches.len() < count {
            self.batches.push(Batch::new(self.space, &self.layout));
        }
        let mut dealt = self.expanded;
        let mut left = states;
        for (at, batch) in self.batches[..count].iter_mut().enumerate() {
            // Each is smaller than the one before, so that the threads end at nearly the same time.
            let mut room = 2 * left / (count - at + 1);
            left -= room;
            batch.ranges.clear();
            for (shard, (next, end)) in dealt.iter_mut().zip(self.level_ends).enumerate() {
                let taken = room.min(end - *next);
                batch
                    .ranges
                    .extend((taken > 0).then_some((shard, *next..*next + taken)));
                *next += taken;
                room -= taken;
            }
        }
        dealt
    }

    fn pace(&mut self, states: usize, count: usize, work: Duration) {
        let Some(time) = work.checked_div(states as u32) else {
            return;
        };
        let words: usize = self.batches[..count]
            .iter()
            .map(|batch| batch.candidates.size())
            .sum();
        let in_time = ROUND_TIME.as_nanos() / time.as_nanos().max(1);
        self.share_by_size = (ROUND_WORDS * states / words.max(1)).clamp(1, 4 * self.share);
        self.share = self.share_by_size.min(in_time as usize).max(1);
        self.time_per_state = time;
    }

    /// Makes room for the values that the first batches met, if there was none, and tells whether
    /// there was none. Their work then has to be done again.
    fn widen(&mut self, count: usize, threads: usize) -> Result<bool, Stop> {
        let misfits = self.batches[..count]
            .iter()
            .flat_map(|batch| &batch.candidates.misfits);
        let misfits: Vec<Write> = misfits.copied().collect();
        if misfits.is_empty() {
            return Ok(false);
        }
        let wider = self
            .layout
            .widened(&misfits)
            .ok_or_else(|| Stop::Internal("a value lies outside its type".into()))?;
        self.helpers
            .for_each(self.shards.iter_mut(), threads, |shard| {
                shard.repack(&self.layout, &wider)
            });
        self.batches
            .iter_mut()
            .for_each(|batch| batch.current = wider.origin());
        self.layout = wider;
        Ok(true)
    }

    /// Stores the candidates of the first batches.
    fn insert(&mut self, count: usize, threads: usize) -> Result<(), Stop> {
        let mut links: [Vec<(Node, Arrow)>; SHARDS] = Default::default();
        let candidates: Vec<&Candidates> = self.batches[..count]
            .iter()
            .map(|batch| &batch.candidates)
            .collect();
        let translate = |own: &&Candidates| {
            Vec::from_iter(own.palette.iter().map(|&mark| self.links.position(mark)))
        };
        let palettes = Vec::from_iter(candidates.iter().map(translate));
        self.helpers.for_each(
            self.shards.iter_mut().zip(&mut links).enumerate(),
            threads,
            |(at, (shard, links))| {
                for (Candidates { states, marks, .. }, palette) in candidates.iter().zip(&palettes)
                {
                    links.reserve(marks[at].len());
                    let mut marks = marks[at].iter().map(|&own| palette[own as usize]);
                    shard.insert(&states[at], |parent, position| {
                        let to = StateId::new(at, position).node();
                        if let Some(mark) = marks.next() {
                            links.push((parent.node(), Arrow { to, mark }));
                        }
                    });
                }
            },
        );
        self.links.extend(&links);
        let bytes = self.shards.iter().map(Shard::bytes).sum::<usize>()
            + self.space.observers.bytes()
            + self
                .space
                .product
                .subsets
                .as_ref()
                .map_or(0, |subsets| subsets.bytes())
            + self.links.bytes();
        let is_full = bytes > self.space.budget.allowance.memory / 5 * 4
            || self.links.len() > Graph::MOST_LINKS
            || self
                .shards
                .iter()
                .any(|shard| shard.len() > StateId::MOST_IN_SHARD);
        if is_full {
            Err(Stop::OutOfMemory)
        } else {
            Ok(())
        }
    }

    fn take_in_first_states(&mut self) -> Result<(), Stop> {
        let Some(mut first) = self.first.take() else {
            return Ok(());
        };
        let are_all_in = self.take_in(&mut first);
        self.first = (are_all_in != Ok(true)).then_some(first);
        self.intake = self.intake.saturating_mul(2);
        are_all_in.and_then(|_| self.insert(1, 1))
    }

    /// Leaves the last of them as candidates, and tells whether there are no more.
    fn take_in(&mut self, first: &mut FirstStates) -> Result<bool, Stop> {
        let mut state = Vec::new();
        let mut writes = Vec::new();
        let mut origin = self.layout.origin();
        self.batches[0].candidates.clear();
        for _ in 0..self.intake {
            let Some(observers) = first.next(self.space)? else {
                return Ok(true);
            };
            for &(observer, _) in observers.iter() {
                state.clone_from(&first.state);
                state.push(observer);
                loop {
                    writes.clear();
                    writes.extend(differences(&origin.state, &state));
                    if self.batches[0]
                        .candidates
                        .add(&self.layout, &origin, &writes, StateId::NONE)
                        .is_some()
                    {
                        break;
                    }
                    self.insert(1, 1)?;
                    self.widen(1, 1)?;
                    self.batches[0].candidates.clear();
                    origin = self.layout.origin();
                }
            }
            if self.batches[0].candidates.size() > ROUND_WORDS {
                self.space.budget.check()?;
                self.insert(1, 1)?;
                self.batches[0].candidates.clear();
            }
        }
        Ok(false)
    }

    /// Searches until it is over, finds a state that is a counterexample, or has more than so many
    /// states. Its rounds then go by size alone, so where it stops does not depend on the clock.
    pub fn run(&mut self, most_states: usize) -> Result<Option<(StateId, Violation)>, Stop> {
        while !self.is_over() && self.len() <= most_states {
            self.share = self.share_by_size.min((most_states - self.len()) / 8 + 1);
            if let Some(found) = self.round()? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}
