//! The obligations of a system: its invariants, its assertions, and that all it does is defined.

use std::sync::Arc;

use super::defined::is_partial;
use super::portfolio::Prover;
use crate::budget::Stop;
use crate::engine::machine::initial_condition;
use crate::engine::product::possible_faults;
use crate::model::{Behaviour, Expr, System, Term};
use crate::verdict::{FaultKind, Method, Outcome, Proof, Question};

pub const FAULTS: [FaultKind; 3] = [FaultKind::Invariant, FaultKind::Assert, FaultKind::Defined];

pub fn trivial(detail: &str) -> Outcome {
    Outcome::Proved(Proof::new(Method::Trivial, detail))
}

/// Both must hold. The second is not asked if the first is refuted.
pub fn both(first: Outcome, second: impl FnOnce() -> Outcome) -> Outcome {
    if matches!(first, Outcome::Refuted(_)) {
        return first;
    }
    match (first, second()) {
        (Outcome::Proved(a), Outcome::Proved(b))
            if a.method == Method::Trivial || b.method == Method::Trivial =>
        {
            Outcome::Proved(if b.method == Method::Trivial { a } else { b })
        }
        (Outcome::Proved(mut a), Outcome::Proved(b)) => {
            a.premises.push(("and besides".to_owned(), b));
            Outcome::Proved(a)
        }
        (unknown @ Outcome::Unknown(_), Outcome::Proved(_)) => unknown,
        (_, second) => second,
    }
}

/// A system that stays in its first state.
pub fn frozen(system: &System) -> System {
    System {
        vars: system.cells().cloned().collect(),
        signals: Vec::new(),
        processes: Vec::new(),
        behaviours: Vec::new(),
        ..system.clone()
    }
}

/// Only those runs of the system on which the terms hold.
pub fn restricted(system: &System, terms: impl IntoIterator<Item = Term>) -> System {
    let mut system = system.clone();
    system
        .behaviours
        .extend(terms.into_iter().map(|term| Behaviour {
            name: String::new(),
            span: term.span,
            term,
        }));
    system
}

pub fn with_invariants(system: &System, invariants: Vec<Expr>, faults: &[FaultKind]) -> Question {
    Question::Safe {
        system: Arc::new(System {
            invariants,
            ..system.clone()
        }),
        faults: faults.to_vec(),
    }
}

impl Prover<'_> {
    /// The outcome for each of the kinds. One search serves for all, until it finds a fault.
    pub fn faults(&self, system: &Arc<System>, kinds: &[FaultKind]) -> Vec<Outcome> {
        let mut open =
            possible_faults(&self.setting, system, &self.budget).unwrap_or(FAULTS.to_vec());
        open.retain(|kind| kinds.contains(kind));
        let mut outcomes = vec![trivial("nothing can fail"); kinds.len()];
        let mut prover = self.clone();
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
            prover = self.briefly();
        }
        let besides = |(&kind, mut outcome): (&FaultKind, Outcome)| {
            let can_fail = |invariant| {
                kind == FaultKind::Invariant || kind == FaultKind::Defined && is_partial(invariant)
            };
            // An initial state counts even if no behaviour starts from it.
            if !system.behaviours.is_empty() && system.invariants.iter().any(can_fail) {
                outcome = both(outcome, || {
                    self.ask(with_invariants(
                        &frozen(system),
                        system.invariants.clone(),
                        &[kind],
                    ))
                });
            }
            if kind == FaultKind::Defined {
                both(outcome, || self.declarations_defined(system))
            } else {
                outcome
            }
        };
        kinds.iter().zip(outcomes).map(besides).collect()
    }

    /// Proved if the system has no behaviour, and refuted by any that it has.
    pub fn no_behaviour(&self, system: &System) -> Outcome {
        self.ask(with_invariants(
            system,
            vec![Expr::truth(false, system.span)],
            &[FaultKind::Invariant],
        ))
    }

    /// Why the system is vacuous, if it is.
    pub fn vacuity(&self, system: &System) -> Result<Option<String>, Stop> {
        let name = &system.name;
        let lacks = match self.is_satisfiable(initial_condition(system))? {
            false => "initial state",
            true if system.behaviours.is_empty() => return Ok(None),
            true => match self.no_behaviour(system) {
                Outcome::Refuted(_) => return Ok(None),
                Outcome::Proved(_) => "behaviour",
                Outcome::Unknown(why) => {
                    return Err(Stop(format!(
                        "{name} was not shown to have any behaviour: {why}"
                    )));
                }
            },
        };
        // What is undefined does not hold, but that is a fault to report, and no mere lack of runs.
        match self.declarations_defined(system) {
            Outcome::Refuted(_) => Ok(None),
            _ => Ok(Some(format!("{name} has no {lacks}"))),
        }
    }
}
