//! Takes the moves of one list from a state, and hands each result to a sink as a list of writes.
//!
//! Most successors are just what an edge's code records. The others are made in place and undone
//! again: the observer reads the move, forced moves follow it, and symmetry picks the state that
//! stands for the result.

use super::code::{Overflow, Record, Routine, Workspace, Write};
use super::moves::{Moves, Signature};
use super::observers::{Answers, Query};
use super::sink::{Hop, Sink};
use super::space::{Space, differences};
use crate::automata::machine::{FairSet, Priority};
use crate::automata::product::Mark;
use crate::automata::symmetry::Symmetry;
use crate::budget::Stop;
use crate::logic::Formula;

/// A process that moves before all others. Its records are the last of the output.
pub struct Forced<'a> {
    pub moves: &'a Moves,
    /// Its one move, if it has no choice.
    only: Option<Record>,
}

pub struct Stepper<'a> {
    space: &'a Space<'a>,
    work: Workspace,
    /// The old values of the slots that are changed in place.
    trail: Vec<Write>,
    writes: Vec<Write>,
    hops: Vec<Hop>,
    key: Vec<i64>,
    image: Vec<i64>,
    swaps: Vec<usize>,
    /// The words that the normal form changes, each with its slot.
    renamed: Vec<(i64, usize)>,
    /// The slots that processes with priority are waiting on. All, if one is not waiting.
    pub awaited: Signature,
    /// Whether a stubborn set is being tried, and has yet to show that it puts no process off for ever.
    pub owes_proviso: bool,
    /// The fair processes that rest in the state at hand.
    pub resting: FairSet,
}

impl<'a> Stepper<'a> {
    pub fn new(space: &'a Space<'a>) -> Stepper<'a> {
        Stepper {
            space,
            work: Workspace::default(),
            trail: Vec::new(),
            writes: Vec::new(),
            hops: Vec::new(),
            key: Vec::new(),
            image: Vec::new(),
            swaps: Vec::new(),
            renamed: Vec::new(),
            awaited: 0,
            owes_proviso: false,
            resting: 0,
        }
    }

    /// The routine is the condition's code.
    pub fn holds(
        &mut self,
        condition: Formula,
        routine: &Routine,
        state: &mut [i64],
    ) -> Result<bool, Stop> {
        let space = self.space;
        let truth = routine.evaluate(state, &mut self.work);
        Ok(truth.or_else(|Overflow| space.words.word(space.open(condition, state)))? != 0)
    }

    /// Adds a record for each way to take one of the edges.
    #[inline]
    fn record(&mut self, moves: &Moves, state: &mut [i64]) -> Result<(), Stop> {
        match moves.routine.run(state, &mut self.work) {
            Ok(()) if moves.uncompiled.is_empty() => Ok(()),
            Ok(()) => self.record_exactly(moves, &mut moves.uncompiled.iter().copied(), state),
            Err(Overflow) => self.record_exactly(moves, &mut (0..moves.edges.len()), state),
        }
    }

    fn record_exactly(
        &mut self,
        moves: &Moves,
        edges: &mut dyn Iterator<Item = usize>,
        state: &[i64],
    ) -> Result<(), Stop> {
        for at in edges {
            let edge = &moves.edges[at];
            for inputs in self.space.choices(edge, state)?.iter() {
                self.space.budget.check()?;
                let next = self.space.apply(edge, inputs, state)?;
                self.work.output.record(at, differences(state, &next));
            }
        }
        Ok(())
    }

    /// The first process whose move is forced, of those that read a slot that has `changed`.
    pub fn forced(
        &mut self,
        state: &mut [i64],
        changed: Signature,
    ) -> Result<Option<Forced<'a>>, Stop> {
        let space = self.space;
        let earlier = self.work.output.records.len();
        for process in 0..space.processes() {
            let moves = space.moves(process, state);
            if moves.reads & changed == 0 {
                continue;
            }
            self.record(moves, state)?;
            let records = &self.work.output.records[earlier..];
            let faults = records
                .iter()
                .filter(|record| moves.traits[record.edge].is_fault)
                .count();
            let is_eager = moves.priority == Priority::Eager;
            if faults < records.len() && !(is_eager && faults > 0) {
                let first = &records[0];
                let has_choice =
                    !is_eager && (records.len() > 1 || moves.traits[first.edge].has_inputs);
                return Ok(Some(Forced {
                    moves,
                    only: (!has_choice).then(|| first.clone()),
                }));
            }
            self.work.output.truncate(earlier);
        }
        Ok(None)
    }

    #[inline]
    pub fn take_all(
        &mut self,
        moves: &Moves,
        state: &mut [i64],
        sink: &mut impl Sink,
    ) -> Result<(), Stop> {
        self.record(moves, state)?;
        self.take_recorded(moves, state, sink)
    }

    #[inline]
    pub fn take_recorded<S: Sink>(
        &mut self,
        moves: &Moves,
        state: &mut [i64],
        sink: &mut S,
    ) -> Result<(), Stop> {
        let is_direct = !S::TRACES
            && self.trail.is_empty()
            && self.space.symmetry.get().is_none()
            && self.space.normal_form.is_none();
        for at in 0..self.work.output.records.len() {
            let record = self.work.output.records[at].clone();
            let traits = &moves.traits[record.edge];
            // The first time, the idle moves are really made, so that they count as taken.
            if is_direct
                && traits.is_simple
                && traits.writes & self.awaited == 0
                && moves.is_taken(record.edge)
                && let Some(writes) = at_rest(
                    &mut self.work.output.writes[record.writes.clone()],
                    traits.rest,
                )
            {
                sink.successor(
                    writes,
                    Mark {
                        moved: traits.moved,
                        resting: self.resting,
                        ..Mark::NONE
                    },
                    &[],
                );
                self.owes_proviso = self.owes_proviso && !sink.is_last_deeper();
            } else {
                self.take(moves, &record, state, sink)?;
            }
        }
        self.work.output.truncate(0);
        Ok(())
    }

    fn take<S: Sink>(
        &mut self,
        moves: &Moves,
        record: &Record,
        state: &mut [i64],
        sink: &mut S,
    ) -> Result<(), Stop> {
        let space = self.space;
        let traits = moves.traits[record.edge];
        let start = self.trail.len();
        self.hops.clear();
        if traits.is_visible && space.conditions.is_none() {
            space.key(Query::Advance, state, &mut self.key);
        }
        let mut changed = self.hop::<S>(moves, record, state);
        let mut observers = traits.is_visible.then(|| self.advance(state)).transpose()?;

        // States with one forced move are passed through, and never stored.
        let mut is_forced = traits.is_fault;
        if self.awaited == Signature::MAX {
            changed = Signature::MAX;
        }
        let earlier = self.work.output.records.len();
        while !is_forced && let Some(Forced { moves, only }) = self.forced(state, changed)? {
            is_forced = only.is_none();
            if let Some(record) = only {
                // Only a mover is both forced and visible. Its system has no `behaviour`, so there is one observer.
                let is_visible = moves.traits[record.edge].is_visible;
                if is_visible {
                    if let Some(&[(observer, _)]) = observers.as_deref() {
                        self.set(state, space.observer_slot(), observer);
                    }
                    space.key(Query::Advance, state, &mut self.key);
                }
                changed |= self.hop::<S>(moves, &record, state);
                if is_visible {
                    observers = Some(space.advance(&mut self.key, state)?);
                }
            }
            self.work.output.truncate(earlier);
        }

        let unchanged = [(state[space.observer_slot()], Mark::NONE)];
        for &(observer, mark) in observers.as_deref().unwrap_or(&unchanged) {
            self.set(state, space.observer_slot(), observer);
            if traits.is_fault {
                self.violate(state)?;
            }
            // Every loop of a process has a move that is not forced, so the forced ones need no credit.
            let mark = Mark {
                moved: traits.moved,
                resting: self.resting,
                ..mark
            };
            self.deliver(state, mark, sink)?;
            self.owes_proviso = self.owes_proviso && (is_forced || !sink.is_last_deeper());
        }
        self.undo(state, start);
        Ok(())
    }

    /// The observers after a visible move to this state.
    fn advance(&mut self, state: &mut [i64]) -> Result<Answers, Stop> {
        let space = self.space;
        let Some(conditions) = &space.conditions else {
            return space.advance(&mut self.key, state);
        };
        let mut truths = 0;
        for (condition, routine) in conditions {
            truths = truths << 1 | i64::from(self.holds(*condition, routine, state)?);
        }
        space.advance_by_truths(truths, state)
    }

    /// Makes a record's writes, and gives the slots that its edge may write.
    #[inline]
    fn hop<S: Sink>(&mut self, moves: &Moves, record: &Record, state: &mut [i64]) -> Signature {
        let space = self.space;
        for at in record.writes.clone() {
            let Write { slot, word } = self.work.output.writes[at];
            self.set(state, slot, word);
        }
        if moves.traits[record.edge].leaves_dead {
            self.writes.clear();
            self.writes
                .extend(space.dead_slots(state).map(|slot| Write {
                    slot,
                    word: space.blank[slot],
                }));
            (0..self.writes.len())
                .for_each(|at| self.set(state, self.writes[at].slot, self.writes[at].word));
        }
        if let Some(form) = &space.normal_form {
            form.changes(state, &mut self.renamed);
            while let Some((word, slot)) = self.renamed.pop() {
                self.set(state, slot, word);
            }
        }
        moves.mark_taken(record.edge);
        if S::TRACES {
            self.hops.push(Hop {
                edge: moves.edges[record.edge].clone(),
                state: state.to_vec(),
            });
        }
        moves.traits[record.edge].writes
    }

    fn deliver<S: Sink>(&mut self, state: &[i64], mark: Mark, sink: &mut S) -> Result<(), Stop> {
        self.writes.clear();
        self.writes.extend(self.trail.iter().map(|old| Write {
            slot: old.slot,
            word: state[old.slot],
        }));
        if let Some(symmetry) = self.space.symmetry.get().filter(|_| S::TAKES_IMAGES) {
            state.clone_into(&mut self.image);
            represent(self.space, symmetry, &mut self.image, &mut self.swaps)?;
            if !self.swaps.is_empty() {
                self.writes.extend(differences(state, &self.image));
            }
        }
        sink.successor(&self.writes, mark, &self.hops);
        Ok(())
    }

    pub fn violate(&mut self, state: &mut [i64]) -> Result<(), Stop> {
        let slot = self.space.observer_slot();
        let violated = self.space.observers.violated(state[slot])?;
        self.set(state, slot, violated);
        Ok(())
    }

    #[inline]
    fn set(&mut self, state: &mut [i64], slot: usize, word: i64) {
        if state[slot] != word {
            self.trail.push(Write {
                slot,
                word: std::mem::replace(&mut state[slot], word),
            });
        }
    }

    #[inline]
    pub fn undo(&mut self, state: &mut [i64], length: usize) {
        self.trail
            .drain(length..)
            .rev()
            .for_each(|old| state[old.slot] = old.word);
    }
}

/// The writes, with the process at the location where it comes to rest, if that is another.
#[inline]
fn at_rest(writes: &mut [Write], rest: Option<Write>) -> Option<&[Write]> {
    if let Some(rest) = rest {
        *writes.iter_mut().rfind(|write| write.slot == rest.slot)? = rest;
    }
    Some(writes)
}

/// Puts the state that stands for a state in its place, and lists the permutations that lead there.
pub fn represent(
    space: &Space,
    symmetry: &Symmetry,
    state: &mut [i64],
    made: &mut Vec<usize>,
) -> Result<(), Stop> {
    let (slots, observer) = state.split_at_mut(space.observer_slot());
    symmetry.canonicalise(&space.product.machine, slots, &space.blank, made);
    for &permutation in made.iter().filter(|_| space.product.subsets.is_some()) {
        let image = |observer: &_| symmetry.observer(permutation, space.product, observer);
        observer[0] = space
            .observers
            .map(Query::Mirror, permutation, observer[0], image)?;
    }
    Ok(())
}
