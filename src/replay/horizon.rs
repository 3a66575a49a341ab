//! Where the evaluator's horizon may be too near.
//!
//! A search for a cut that stops early can only miss a cut, so it matters where a term has to be false. The horizon
//! allows for the sum of the lengths in a term. Two `omega`s may first fall in step at a product of their lengths.

use crate::model::{Term, TermKind};
use crate::verdict::{Ending, Goal, Question, Trace};

/// Whether a replay settles that the trace is a run, or breaks the law. A finder that relies on the replay for that
/// has to ask.
pub fn is_conclusive(goal: &Goal, trace: &Trace) -> bool {
    let endless = trace.ending != Ending::Finite;
    match &goal.question {
        Question::Valid { term, .. } => is_within_reach(term, false, endless),
        Question::Safe { system, .. }
        | Question::Simulates {
            concrete: system, ..
        }
        | Question::Includes {
            concrete: system, ..
        } => system
            .behaviours
            .iter()
            .all(|behaviour| is_within_reach(&behaviour.term, true, endless)),
    }
}

fn repeats(term: &Term) -> bool {
    term.subterms()
        .iter()
        .any(|part| matches!(*part.kind, TermKind::Omega(_)))
}

/// Whether the term has this truth if the evaluator finds that it has.
fn is_within_reach(term: &Term, truth: bool, endless: bool) -> bool {
    let go = |g: &Term, truth| is_within_reach(g, truth, endless);
    match &*term.kind {
        TermKind::Not(g) => go(g, !truth),
        TermKind::Implies(g, h) => go(g, !truth) && go(h, truth),
        TermKind::Iff(g, h) => [g, h].iter().all(|side| go(side, true) && go(side, false)),
        // Such a `before` need not repeat with the trace either.
        TermKind::Before(g) if (endless || !truth) && repeats(g) => false,
        TermKind::Omega(piece) if endless && !truth && repeats(piece) => false,
        TermKind::Chop(all) if endless && !truth && all.iter().rev().skip(1).any(repeats) => false,
        _ => term.children().into_iter().all(|g| go(g, truth)),
    }
}
