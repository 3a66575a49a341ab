//! The obligations of a system: its invariants, its assertions, and that all it does is defined.

use std::sync::Arc;

use super::defined::{declarations_defined, is_partial};
use super::outcome::{both, trivial};
use super::prover::Prover;
use super::variants::{frozen, with_invariants};
use crate::automata::product::possible_faults;
use crate::model::System;
use crate::portfolio::{erased, has_time_enough};
use crate::verdict::{FaultKind, Outcome, Question};

pub const FAULTS: [FaultKind; 3] = [FaultKind::Invariant, FaultKind::Assert, FaultKind::Defined];

/// The report of one fault does not wait for a long search after others.
const MOST_STATES_AFTER_FAULT: usize = 200_000;

/// The kinds of fault that the form of a system does not rule out.
fn conceivable(prover: &Prover, system: &Arc<System>) -> Option<Vec<FaultKind>> {
    let of = |system: &Arc<System>| possible_faults(&prover.setting, system, &prover.budget).ok();
    if !system.is_timed() {
        return of(system);
    }
    // Which values a signal takes makes no difference to that.
    let mut plain = erased(system)?;
    plain.behaviours.clear();
    plain.vars.append(&mut plain.signals);
    let mut kinds = of(&Arc::new(plain))?;
    if !has_time_enough(system, prover.setting.time) && !kinds.contains(&FaultKind::Defined) {
        kinds.push(FaultKind::Defined);
    }
    Some(kinds)
}

/// The outcome for each of the kinds. One search serves for all, until it finds a fault.
pub fn decide_faults(prover: &Prover, system: &Arc<System>, kinds: &[FaultKind]) -> Vec<Outcome> {
    let mut open = conceivable(prover, system).unwrap_or(FAULTS.to_vec());
    open.retain(|kind| kinds.contains(kind));
    let mut outcomes = vec![trivial("nothing can fail"); kinds.len()];
    let mut prover = prover.clone();
    while !open.is_empty() {
        let outcome = prover.ask(Question::Safe {
            system: system.clone(),
            faults: open.clone(),
        });
        let found = if let Outcome::Refuted(run) = &outcome {
            run.story.finding.fault.filter(|kind| open.contains(kind))
        } else {
            None
        };
        for (kind, slot) in kinds
            .iter()
            .zip(&mut outcomes)
            .filter(|(kind, _)| open.contains(kind))
        {
            if found.is_none_or(|found| found == *kind) {
                *slot = outcome.clone();
            }
        }
        open.retain(|&kind| found.is_some_and(|found| found != kind));
        prover = prover.briefly();
        prover.budget.most_states = MOST_STATES_AFTER_FAULT;
    }
    let besides = |(&kind, mut outcome): (&FaultKind, Outcome)| {
        let can_fail = |invariant| {
            kind == FaultKind::Invariant || kind == FaultKind::Defined && is_partial(invariant)
        };
        // An initial state counts even if no behaviour starts from it.
        if !system.may_stall() && system.invariants.iter().any(can_fail) {
            outcome = both(outcome, || {
                prover.ask(with_invariants(
                    &frozen(system),
                    system.invariants.clone(),
                    &[kind],
                ))
            });
        }
        if kind == FaultKind::Defined {
            both(outcome, || declarations_defined(&prover, system))
        } else {
            outcome
        }
    };
    kinds.iter().zip(outcomes).map(besides).collect()
}
