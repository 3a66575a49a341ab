//! Small ways to build and combine outcomes.

use std::time::Instant;

use crate::logic::Context;
use crate::verdict::{Method, Obligation, ObligationKind, Outcome, Proof};

/// Why work was interrupted before any finder could say more.
pub const INTERRUPTED: &str = "the time or the memory ran out while its formulas were being built";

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
        (unknown @ Outcome::Unknown(_), Outcome::Proved(_) | Outcome::Unknown(_)) => unknown,
        (_, second) => second,
    }
}

pub fn timed(kind: ObligationKind, decide: impl FnOnce() -> Outcome) -> Obligation {
    let began = Instant::now();
    Obligation {
        kind,
        subject: None,
        outcome: Context::unless_interrupted(decide)
            .unwrap_or_else(|| Outcome::Unknown(INTERRUPTED.to_owned())),
        parts: Vec::new(),
        time: began.elapsed(),
    }
}

/// Whether an invariant is refuted by the state before the run, which no behaviour need show again.
pub fn fails_before_the_run(outcome: &Outcome) -> bool {
    matches!(outcome, Outcome::Refuted(run) if run.story.finding.segment.is_none())
}
