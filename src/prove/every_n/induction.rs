//! The obligations of a template, as they are put to the engine that proves them for every size.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::super::outcome::INTERRUPTED;
use super::work::{Work, subject};
use crate::engine::parameterised;
use crate::model::{ClaimKind, Evidence, Expr, Shows, System, Template};
use crate::verdict::{Method, ObligationKind, Proof, Unproved};

const AFTER_FAULT: &str = "there may be a fault under `defined`, and the method does not tell what `deadlocked` is after one";

/// Why the method does not cover a kind of claim, if it does not.
pub fn uncovered(claim: &ClaimKind) -> Option<String> {
    let what = match claim {
        ClaimKind::System(_) => return None,
        ClaimKind::Refinement { evidence, .. } => match evidence {
            Evidence::Relation(_) => return None,
            Evidence::Chain(_) => "chains",
            Evidence::Observations => "refinements with no relation",
            Evidence::Histories(_) => "objects",
        },
        ClaimKind::Law { .. } => "laws",
        ClaimKind::Property { .. } => "properties",
    };
    Some(format!("the method does not cover {what}"))
}

/// Tries all that is open in the ledger.
pub fn prove_for_all(work: &Work) {
    let Ok(template) = work.template else { return };
    obligations(work, template);
    if let ClaimKind::System(system) = &template.claim {
        denials(work, template, system);
    }
}

/// A proof that the system of the claim has no initial state, whatever the sizes.
pub fn has_no_start(work: &Work, template: &Template) -> bool {
    subject(&template.claim).is_some_and(|system| {
        let never = claiming(template, system, vec![Expr::truth(false, system.span)]);
        let kinds = [ObligationKind::Invariant, ObligationKind::Defined];
        kinds
            .into_iter()
            .all(|kind| run(work, &never, kind).is_ok())
    })
}

fn run(work: &Work, template: &Template, kind: ObligationKind) -> Result<Proof, Unproved> {
    let failed = |reason: &str| {
        Err(Unproved {
            reason: reason.to_owned(),
            induction: None,
        })
    };
    let mut work = work.within(work.remaining());
    work.options.certificates |= work.options.keep_queries;
    // SAFETY: `verdict` does not import `logic`.
    let attempt = || unsafe {
        work.ask(work.spec, |prover| {
            parameterised::prove(template, kind, &prover.budget)
        })
    };
    let mut proof = catch_unwind(AssertUnwindSafe(attempt))
        .unwrap_or_else(|_| Some(failed("an internal error stopped it")))
        .unwrap_or_else(|| failed(INTERRUPTED))?;
    let every = &work.ledger().every;
    proof.detail = match proof.detail.as_str() {
        _ if proof.method == Method::Trivial => "nothing can fail".to_owned(),
        "" => format!("for {every}"),
        detail => format!("for {every}, {detail}"),
    };
    Ok(proof)
}

/// Enters what came of an obligation. The first reason stands, since later attempts have less time.
fn record(work: &Work, kind: ObligationKind, answer: Result<Proof, Unproved>, began: Instant) {
    if answer.is_err() && work.is_over() && !work.remaining().is_zero() {
        return;
    }
    let mut ledger = work.ledger();
    let time = began.elapsed();
    match answer {
        Ok(proof) => _ = ledger.general.insert(kind, (Ok(proof), time)),
        Err(Unproved { reason, induction }) => {
            ledger.general.entry(kind).or_insert((Err(reason), time));
            ledger.induction = ledger.induction.take().or(induction.map(|own| *own));
        }
    }
}

/// What `deadlocked` is after a fault is not modelled, so a proof about it counts only if there is no fault.
fn may_mislead(work: &Work, template: &Template) -> bool {
    let gauges = subject(&template.claim)
        .into_iter()
        .flat_map(|own| &own.gauges);
    let mut shown = gauges.map(|gauge| &gauge.shows);
    shown.any(|own| *own == Shows::Status) && !work.ledger().is_proved(ObligationKind::Defined)
}

fn obligations(work: &Work, template: &Template) {
    let mut kinds = work.ledger().kinds.clone();
    if may_mislead(work, template) {
        kinds.rotate_right(1);
    }
    for (at, &kind) in kinds.iter().enumerate() {
        if !work.ledger().is_open(kind) || work.is_over() {
            continue;
        }
        let began = Instant::now();
        // One that is hard leaves a little time for those after it.
        let own = match at + 1 == kinds.len() {
            true => work.within(work.remaining()),
            false => work.within(work.remaining() / 8 * 7),
        };
        let answer = match kind != ObligationKind::Defined && may_mislead(work, template) {
            true => Err(Unproved {
                reason: AFTER_FAULT.to_owned(),
                induction: None,
            }),
            false => run(&own, template, kind),
        };
        record(work, kind, answer, began);
    }
}

/// The system as a claim of its own, with these invariants.
fn claiming(template: &Template, system: &System, invariants: Vec<Expr>) -> Template {
    let system = System {
        invariants,
        ..system.clone()
    };
    Template {
        claim: ClaimKind::System(system.into()),
        ..template.clone()
    }
}

/// Tries to show of each `reachable` that it is never true.
fn denials(work: &Work, template: &Template, system: &System) {
    for (at, condition) in system.reachable.iter().enumerate() {
        let open = work.ledger().open_conditions();
        if !open.contains(&at) || work.is_over() || may_mislead(work, template) {
            continue;
        }
        let mut invariants = vec![condition.negated()];
        if work.ledger().is_proved(ObligationKind::Invariant) {
            invariants.extend(system.invariants.iter().cloned());
        }
        let own = work.within(work.remaining() / open.len().min(2) as u32);
        let denial = claiming(template, system, invariants);
        let answer = run(&own, &denial, ObligationKind::Invariant);
        let answer = answer.map_err(|unproved| unproved.reason);
        work.ledger().denials.insert(at, answer);
    }
}
