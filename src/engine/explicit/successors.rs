//! One thread's work on one state: whether it is a counterexample, and which of its moves to take.
//!
//! A forced move is taken alone. Otherwise those of a stubborn set are, and all if they are not enough.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::moves::{Moves, Signature};
use super::observers::{has_begun, is_violated};
use super::sink::{Sink, Violation};
use super::space::Space;
use super::stepper::{Forced, Stepper};
use super::stubborn::Processes;
use crate::budget::Stop;

pub struct Expander<'a> {
    space: &'a Space<'a>,
    stepper: Stepper<'a>,
    key: Vec<i64>,
    together: FxHashMap<Box<[i64]>, Arc<Moves>>,
}

impl<'a> Expander<'a> {
    pub fn new(space: &'a Space<'a>) -> Expander<'a> {
        Expander {
            space,
            stepper: Stepper::new(space),
            key: Vec::new(),
            together: FxHashMap::default(),
        }
    }

    /// Gives the sink the successors of a state, unless it is a counterexample. The state is left as
    /// it was, except after an error.
    pub fn expand(
        &mut self,
        state: &mut [i64],
        sink: &mut impl Sink,
    ) -> Result<Option<Violation>, Stop> {
        if self.is_bad(state)? {
            self.stepper.violate(state)?;
        }
        let violation = self.violation(state)?;
        if violation.is_none() {
            self.all_moves(state, sink)?;
        }
        self.stepper.undo(state, 0);
        Ok(violation)
    }

    fn is_bad(&mut self, state: &mut [i64]) -> Result<bool, Stop> {
        let space = self.space;
        let observer = state[space.observer_slot()];
        let counts = !is_violated(observer) && (has_begun(observer) || space.product.checks_start);
        let Some(bad) = space.bad.as_ref().filter(|_| counts) else {
            return Ok(false);
        };
        self.stepper.holds(space.product.bad, bad, state)
    }

    fn violation(&mut self, state: &[i64]) -> Result<Option<Violation>, Stop> {
        let product = self.space.product;
        let observer = state[self.space.observer_slot()];
        if product.behaviours.is_none() && is_violated(observer) && has_begun(observer) {
            return Ok(Some(Violation::Stall));
        }
        let mut located = product.machine.processes.iter().zip(state);
        let may_end_badly = (product.behaviours.is_some() || product.subsets.is_some())
            && located.all(|(locations, &at)| locations[at as usize].done);
        Ok(
            (may_end_badly && self.space.ends_badly(state, &mut self.key)?)
                .then_some(Violation::End),
        )
    }

    fn all_moves(&mut self, state: &mut [i64], sink: &mut impl Sink) -> Result<(), Stop> {
        let space = self.space;
        let machine = &space.product.machine;
        let has_signals = !machine.environment.inputs.is_empty();
        self.stepper.resting =
            machine
                .scheduling
                .select(|process| match &space.moves(process, state).resting {
                    None => Ok(false),
                    Some((rests, routine)) => self.stepper.holds(*rests, routine, state),
                })?;
        self.stepper.awaited = Signature::MAX;
        if machine.ticked {
            let ticks = self.together(state)?;
            return self.stepper.take_all(&ticks, state, sink);
        }
        if !has_begun(state[space.observer_slot()]) {
            return self.stepper.take_all(&space.openings, state, sink);
        }
        if space.product.needs_lassos() && !has_signals {
            self.stepper.take_all(&space.idle, state, sink)?;
        }
        let mut awaited = 0;
        let mut visible = 0;
        for process in 0..space.processes() {
            let moves = space.moves(process, state);
            awaited |= moves.reads;
            visible += moves.visible;
        }
        if awaited != 0
            && let Some(Forced { moves, .. }) = self.stepper.forced(state, Signature::MAX)?
        {
            return self.stepper.take_recorded(moves, state, sink);
        }
        self.stepper.awaited = awaited;
        let Some(tried) = self.take_stubborn(state, sink)? else {
            return Ok(());
        };
        for process in
            (0..space.processes()).filter(|&process| tried.unbounded_shr(process as u32) & 1 == 0)
        {
            self.stepper
                .take_all(space.moves(process, state), state, sink)?;
        }
        if visible > 1 || has_signals {
            let together = self.together(state)?;
            self.stepper.take_all(&together, state, sink)?;
        }
        Ok(())
    }

    /// Takes the moves of a stubborn set. `None` if they are enough, and otherwise the processes whose
    /// moves were taken.
    ///
    /// They are enough if one leads to a deeper state in which no move is forced. In a finite search
    /// every chain of such states ends in one that is expanded in full, so no process is put off for
    /// ever. This is the proviso of Bošnački and Holzmann, "Improving Spin's partial-order reduction for breadth-first
    /// search" (2005).
    fn take_stubborn(
        &mut self,
        state: &mut [i64],
        sink: &mut impl Sink,
    ) -> Result<Option<Processes>, Stop> {
        let space = self.space;
        let Some(footprints) = space.footprints.get() else {
            return Ok(Some(0));
        };
        let mut failed: Processes = 0;
        let mut tried: Processes = 0;
        self.stepper.owes_proviso = true;
        for seed in 0..space.processes() {
            if tried >> seed & 1 == 1 || space.moves(seed, state).traits.is_empty() {
                continue;
            }
            let Some(set) = footprints.closure(seed, failed, state) else {
                failed |= 1 << seed;
                continue;
            };
            for process in
                (0..space.processes()).filter(|process| (set & !tried) >> process & 1 == 1)
            {
                self.stepper
                    .take_all(space.moves(process, state), state, sink)?;
            }
            if !self.stepper.owes_proviso {
                return Ok(None);
            }
            tried |= set;
        }
        self.stepper.owes_proviso = false;
        Ok(Some(tried))
    }

    fn together(&mut self, state: &[i64]) -> Result<Arc<Moves>, Stop> {
        let space = self.space;
        let ticked = space.product.machine.ticked;
        let matters = |process: usize| ticked || space.moves(process, state).visible > 0;
        self.key.clear();
        self.key.extend(
            (0..space.processes())
                .map(|process| if matters(process) { state[process] } else { -1 }),
        );
        if let Some(known) = self.together.get(&self.key[..]) {
            return Ok(known.clone());
        }
        let moves = space.together(state)?;
        self.together.insert(self.key[..].into(), moves.clone());
        Ok(moves)
    }
}
