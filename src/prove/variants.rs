//! Variants of a system, by which one question is put as another.

use std::sync::Arc;

use super::prover::Prover;
use crate::model::{Behaviour, Expr, System, Term};
use crate::verdict::{FaultKind, Outcome, Question};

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

/// Proved if the system has no behaviour, and refuted by any that it has.
pub fn no_behaviour(prover: &Prover, system: &System) -> Outcome {
    prover.ask(with_invariants(
        system,
        vec![Expr::truth(false, system.span)],
        &[FaultKind::Invariant],
    ))
}
