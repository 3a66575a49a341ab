//! One thread's share of a round: stored states to expand, and their successors, sorted by shard.

use std::ops::Range;

use super::code::Write;
use super::layout::{Layout, Unpacked};
use super::sink::{Hop, Sink, Violation};
use super::space::Space;
use super::store::{SHARDS, Shard, StateId, shard_of};
use super::successors::Expander;
use crate::automata::product::Mark;
use crate::budget::Stop;
use crate::evidence::lasso::Palette;

/// More values that do not fit add little to what is known of the layout to come.
const MOST_MISFITS: usize = 64;

/// States that are yet to be looked up.
#[derive(Default)]
pub struct Candidates {
    /// For each shard, packed states, each followed by its parent.
    pub states: [Vec<u64>; SHARDS],
    /// If lassos matter, the position of each one's mark in the palette.
    pub marks: [Vec<u32>; SHARDS],
    pub palette: Palette,
    /// Values for which the layout has no room. Their states are left out.
    pub misfits: Vec<Write>,
    packed: Vec<u64>,
}

impl Candidates {
    pub fn clear(&mut self) {
        self.states.iter_mut().for_each(Vec::clear);
        self.marks.iter_mut().for_each(Vec::clear);
        self.palette.clear();
        self.misfits.clear();
    }

    /// Their length in words.
    pub fn size(&self) -> usize {
        self.states.iter().map(Vec::len).sum()
    }

    /// Adds the state that the writes make of another, and gives its shard if it fits.
    #[inline]
    pub fn add(
        &mut self,
        layout: &Layout,
        from: &Unpacked,
        writes: &[Write],
        parent: StateId,
    ) -> Option<usize> {
        self.packed.clear();
        self.packed.extend(from.packed.iter().copied());
        match layout.patch(&mut self.packed, from.sum, writes) {
            Ok(sum) => {
                let shard = shard_of(sum);
                self.states[shard].extend(self.packed.iter().copied());
                self.states[shard].push(u64::from(parent.0));
                Some(shard)
            }
            Err(misfit) => {
                self.misfits
                    .extend((self.misfits.len() < MOST_MISFITS).then_some(misfit));
                None
            }
        }
    }
}

/// The store, as a round sees it.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    pub layout: &'a Layout,
    pub shards: &'a [Shard],
    /// For each shard, where the states end that are no deeper than those being expanded.
    pub level_ends: &'a [usize; SHARDS],
}

pub struct Batch<'a> {
    /// Shards, and positions in them.
    pub ranges: Vec<(usize, Range<usize>)>,
    pub candidates: Candidates,
    /// The first of its states that is a counterexample.
    pub result: Result<Option<(StateId, Violation)>, Stop>,
    /// The first deadlock that it has met, in any round.
    pub deadlock: Option<StateId>,
    /// The state at hand, which is kept from round to round while the layout stays.
    pub current: Unpacked,
    space: &'a Space<'a>,
    expander: Expander<'a>,
}

struct Packer<'a> {
    stored: Stored<'a>,
    candidates: &'a mut Candidates,
    from: &'a Unpacked,
    parent: StateId,
    keeps_marks: bool,
    last_shard: Option<usize>,
    has_successor: bool,
}

impl Sink for Packer<'_> {
    const TRACES: bool = false;

    #[inline]
    fn successor(&mut self, writes: &[Write], mark: Mark, _: &[Hop]) {
        self.has_successor = true;
        self.last_shard = self
            .candidates
            .add(self.stored.layout, self.from, writes, self.parent);
        if let Some(shard) = self.last_shard.filter(|_| self.keeps_marks) {
            let (position, _) = self.candidates.palette.insert_full(mark);
            self.candidates.marks[shard].push(position as u32);
        }
    }

    fn is_last_deeper(&self) -> bool {
        self.last_shard.is_some_and(|shard| {
            let position = self.stored.shards[shard].find(&self.candidates.packed);
            position.is_none_or(|position| position >= self.stored.level_ends[shard])
        })
    }
}

impl<'a> Batch<'a> {
    pub fn new(space: &'a Space<'a>, layout: &Layout) -> Batch<'a> {
        Batch {
            ranges: Vec::new(),
            candidates: Candidates::default(),
            result: Ok(None),
            deadlock: None,
            current: layout.origin(),
            space,
            expander: Expander::new(space),
        }
    }

    pub fn expand(&mut self, stored: Stored) {
        self.candidates.clear();
        self.result = self.first_violation(stored);
    }

    fn first_violation(&mut self, stored: Stored) -> Result<Option<(StateId, Violation)>, Stop> {
        let keeps_marks = self.space.product.needs_lassos();
        let budget = self.space.budget;
        let ids = self.ranges.iter().flat_map(|(shard, range)| {
            range.clone().map(|position| StateId::new(*shard, position))
        });
        for (count, id) in ids.enumerate() {
            if count % 64 == 63 {
                budget.check()?;
                if size_of::<u64>() * self.candidates.size() > budget.allowance.memory / 8 {
                    return Err(Stop::OutOfMemory);
                }
            }
            stored.layout.unpack(
                stored.shards[id.shard()].packed(id.position()),
                &mut self.current,
            );
            // The expander changes the words in place, and the packer reads only the packed form.
            let mut state = std::mem::take(&mut self.current.state);
            let mut packer = Packer {
                stored,
                candidates: &mut self.candidates,
                from: &self.current,
                parent: id,
                keeps_marks,
                last_shard: None,
                has_successor: false,
            };
            let violation = self.expander.expand(&mut state, &mut packer);
            if !packer.has_successor && self.deadlock.is_none() && self.space.is_deadlock(&state) {
                self.deadlock = Some(id);
            }
            self.current.state = state;
            if let Some(violation) = violation? {
                return Ok(Some((id, violation)));
            }
        }
        Ok(None)
    }
}
