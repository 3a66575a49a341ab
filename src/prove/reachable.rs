//! The obligation `reachable`. Each condition is denied as the invariant of a claim of its own: a
//! counterexample to that is the run that reaches it, and a proof shows that none does.

use std::time::Instant;

use super::outcome::timed;
use super::variants::restricted;
use crate::model::{Expr, Role, Symbol, System, Term, TermKind, Type};
use crate::verdict::{ClaimResult, Obligation, ObligationKind, Outcome, Verdict};

/// The system, claiming only that the condition is never true during a run, and a signal that it has
/// been given for the purpose.
fn denying(system: &System, condition: &Expr) -> (System, Option<Symbol>) {
    let mut denial = System {
        invariants: vec![condition.negated()],
        reachable: Vec::new(),
        finals: Vec::new(),
        ..system.clone()
    };
    if system.may_stall() {
        return (denial, None);
    }
    // An invariant speaks of the state before the run too, which a `behaviour` may not let last.
    let span = condition.span;
    let running = Symbol::new("running".to_owned(), None, Type::Bool, Role::Cell, span);
    let is_running = Expr::symbol(&running, span);
    denial.signals.push(running.clone());
    denial.init.push(is_running.negated());
    denial.invariants = vec![is_running.and(condition).negated()];
    let throughout = Term::new(TermKind::Always(is_running), span);
    (restricted(&denial, [throughout]), Some(running))
}

fn reach(system: &System, condition: &Expr, decide: &dyn Fn(System) -> ClaimResult) -> Outcome {
    let (denial, running) = denying(system, condition);
    let result = decide(denial);
    let mut obligations = result.obligations.into_iter();
    match obligations
        .find(|own| own.kind == ObligationKind::Invariant)
        .map(|own| own.outcome)
    {
        Some(Outcome::Refuted(mut run)) => {
            if let Some(running) = &running {
                run.story.cells.retain(|cell| cell != running);
                run.story.suspects.retain(|cell| cell != running);
                run.trace.initial.remove(running);
                for segment in &mut run.trace.segments {
                    segment.state.remove(running);
                }
            }
            let finding = &mut run.story.finding;
            finding.fault = None;
            finding.notes.clear();
            finding.span = condition.span;
            finding.message = "this run reaches the condition".to_owned();
            Outcome::Reached(run)
        }
        Some(Outcome::Proved(proof)) => Outcome::Unreachable(proof),
        Some(unknown) => unknown,
        None => Outcome::Unknown(result.reason.unwrap_or_default()),
    }
}

/// Adds the obligation to the result of a system's claim. `decide` takes a system, and how many are
/// still to come with it.
pub fn add_reachable(
    result: &mut ClaimResult,
    system: &System,
    decide: &dyn Fn(System, u32) -> ClaimResult,
) {
    if system.reachable.is_empty() || result.verdict == Verdict::Vacuous {
        return;
    }
    let began = Instant::now();
    let still_to_come = (1..=system.reachable.len() as u32).rev();
    let part = |(condition, count): (&Expr, u32)| Obligation {
        subject: Some(condition.span),
        ..timed(ObligationKind::Reachable, || {
            reach(system, condition, &|denial| decide(denial, count))
        })
    };
    let parts: Vec<Obligation> = system
        .reachable
        .iter()
        .zip(still_to_come)
        .map(part)
        .collect();
    let find = |test: fn(&Outcome) -> bool| parts.iter().find(|part| test(&part.outcome));
    let worst = find(|outcome| matches!(outcome, Outcome::Unreachable(_)))
        .or_else(|| find(|outcome| matches!(outcome, Outcome::Unknown(_))))
        .unwrap_or(&parts[0]);
    let outcome = worst.outcome.clone();
    match (&outcome, result.verdict) {
        (Outcome::Unreachable(_), _) => {
            result.verdict = Verdict::Refuted;
            result.reason = None;
        }
        (Outcome::Unknown(_), Verdict::Proved) => result.verdict = Verdict::Unknown,
        _ => {}
    }
    if result.verdict != Verdict::Proved {
        result.warnings.clear();
    }
    result.time += began.elapsed();
    result.obligations.push(Obligation {
        parts,
        time: began.elapsed(),
        ..timed(ObligationKind::Reachable, || outcome)
    });
}
