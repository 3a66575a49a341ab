//! A verdict for each of a system's invariants, once one of them has failed.
//!
//! One search looks for a fault in any invariant, and stops at the first. The rest are then asked again without that
//! one, until they are proved together or the time for this is up.

use std::sync::Arc;
use std::time::Instant;

use super::outcome::timed;
use super::prover::Prover;
use super::system::decide_faults;
use crate::model::{Expr, System};
use crate::verdict::{FaultKind, Obligation, ObligationKind, Outcome};

/// The parts of the `invariant` obligation, in the order of the source. There are none if the whole says it all.
pub fn itemise(prover: &Prover, system: &System, whole: &Outcome) -> Vec<Obligation> {
    if system.invariants.len() < 2 || !matches!(whole, Outcome::Refuted(_)) {
        return Vec::new();
    }
    let began = Instant::now();
    let prover = prover.briefly();
    let part = |invariant: &Expr, outcome: Outcome| Obligation {
        subject: Some(invariant.span),
        time: began.elapsed(),
        ..timed(ObligationKind::Invariant, || outcome)
    };
    let mut parts = Vec::new();
    let mut open = system.invariants.clone();
    let mut outcome = whole.clone();
    while let Outcome::Refuted(run) = &outcome {
        let Some(broken) = open.iter().position(|c| c.span == run.story.finding.span) else {
            return Vec::new();
        };
        parts.push(part(&open.remove(broken), outcome.clone()));
        if open.is_empty() {
            break;
        }
        let rest = Arc::new(System {
            invariants: open.clone(),
            ..system.clone()
        });
        outcome = decide_faults(&prover, &rest, &[FaultKind::Invariant]).remove(0);
    }
    parts.extend(open.iter().map(|c| part(c, outcome.clone())));
    parts.sort_by_key(|part| part.subject);
    parts
}
