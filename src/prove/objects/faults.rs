//! The obligations of a concrete object as a system.

use std::sync::Arc;
use std::time::Instant;

use crate::model::System;
use crate::prove::invariants::itemise;
use crate::prove::outcome::timed;
use crate::prove::prover::Prover;
use crate::prove::system::{FAULTS, decide_faults};
use crate::verdict::{Obligation, ObligationKind};

pub fn fault_obligations(prover: &Prover, system: &Arc<System>) -> Vec<Obligation> {
    let began = Instant::now();
    let kinds = [
        ObligationKind::Invariant,
        ObligationKind::Assert,
        ObligationKind::Defined,
    ];
    let obligation = |(kind, outcome)| Obligation {
        parts: match kind {
            ObligationKind::Invariant => itemise(prover, system, &outcome),
            _ => Vec::new(),
        },
        time: began.elapsed(),
        ..timed(kind, || outcome)
    };
    let outcomes = decide_faults(prover, system, &FAULTS);
    kinds.into_iter().zip(outcomes).map(obligation).collect()
}
