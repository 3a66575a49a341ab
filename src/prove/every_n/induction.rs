//! The obligations of a template, as tasks for the engine that proves them for every size.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::super::outcome::INTERRUPTED;
use super::work::{Work, subject};
use crate::model::{
    ClaimKind, Evidence, Expr, Shows, Statement, StatementKind, System, Template, TermKind,
};
use crate::verdict::{FaultKind, Method, ObligationKind, Proof, Unproved};

use brab::Task;

/// The entry point of the engine, which has yet to be written.
mod brab {
    use crate::verdict::{FaultKind, Proof, Unproved};

    pub enum Task {
        Safe(Vec<FaultKind>),
        Init,
        Simulation,
        Final,
        RelationDefined,
    }

    pub fn prove(
        _: &crate::model::Template,
        _: Task,
        _: &crate::budget::Budget,
    ) -> Result<Proof, Unproved> {
        Err(Unproved {
            reason: "no finder takes this on".to_owned(),
            induction: None,
        })
    }
}

const FAULTS: [(ObligationKind, FaultKind); 3] = [
    (ObligationKind::Invariant, FaultKind::Invariant),
    (ObligationKind::Assert, FaultKind::Assert),
    (ObligationKind::Defined, FaultKind::Defined),
];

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
    match &template.claim {
        ClaimKind::System(system) => {
            faults(work, template, system);
            denials(work, template, system);
        }
        _ => simulation(work, template),
    }
}

/// A proof that the system of the claim has no initial state, whatever the sizes.
pub fn has_no_start(work: &Work, template: &Template) -> bool {
    subject(&template.claim).is_some_and(|system| {
        let never = claiming(template, system, vec![Expr::truth(false, system.span)]);
        let faults = vec![FaultKind::Invariant, FaultKind::Defined];
        run(work, &never, Task::Safe(faults)).is_ok()
    })
}

fn run(work: &Work, template: &Template, task: Task) -> Result<Proof, Unproved> {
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
            brab::prove(template, task, &prover.budget)
        })
    };
    let mut proof = catch_unwind(AssertUnwindSafe(attempt))
        .unwrap_or_else(|_| Some(failed("an internal error stopped it")))
        .unwrap_or_else(|| failed(INTERRUPTED))?;
    let every = &work.ledger().every;
    proof.detail = match proof.detail.as_str() {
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
            ledger.induction = ledger.induction.take().or(induction);
        }
    }
}

fn has_assertion(system: &System) -> bool {
    fn asserts(statement: &Statement) -> bool {
        matches!(*statement.kind, StatementKind::Assert(_))
            || statement.children().into_iter().any(asserts)
    }
    let mut terms = system.processes.iter().flat_map(|own| own.term.subterms());
    terms.any(|term| matches!(&*term.kind, TermKind::Atomic(body) if asserts(body)))
}

/// One invariant serves for all the kinds of fault. If there is none, the first kind is left out.
fn faults(work: &Work, template: &Template, system: &System) {
    let began = Instant::now();
    let idle = [
        (ObligationKind::Invariant, system.invariants.is_empty()),
        (ObligationKind::Assert, !has_assertion(system)),
    ];
    for (kind, _) in idle.into_iter().filter(|(_, is_idle)| *is_idle) {
        let trivial = Proof::new(Method::Trivial, "nothing can fail");
        record(work, kind, Ok(trivial), began);
    }
    let mut open = FAULTS.to_vec();
    open.retain(|(kind, _)| work.ledger().is_open(*kind));
    // What `deadlocked` is after a fault is not modelled.
    let sees_deadlock = system.gauges.iter().any(|own| own.shows == Shows::Status);
    if sees_deadlock && work.ledger().is_refuted(ObligationKind::Defined) {
        open.retain(|(kind, _)| *kind != ObligationKind::Invariant);
    }
    for first in 0..open.len() {
        let rest = &open[first..];
        let own = match first {
            0 => work.within(work.remaining()),
            _ => work.briefly(),
        };
        let task = Task::Safe(rest.iter().map(|(_, fault)| *fault).collect());
        let mut answer = run(&own, template, task);
        for (kind, _) in rest {
            record(work, *kind, answer.clone(), began);
            // It is enough to tell the invariant once.
            answer.iter_mut().for_each(|own| own.invariant.clear());
        }
        if answer.is_ok() || work.is_over() {
            return;
        }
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
        if !open.contains(&at) || work.is_over() {
            continue;
        }
        let mut invariants = vec![condition.negated()];
        if work.ledger().is_proved(ObligationKind::Invariant) {
            invariants.extend(system.invariants.iter().cloned());
        }
        let mut faults = vec![FaultKind::Invariant];
        if system.gauges.iter().any(|own| own.shows == Shows::Status) {
            faults.push(FaultKind::Defined);
        }
        let own = work.within(work.remaining() / open.len().min(2) as u32);
        let denial = claiming(template, system, invariants);
        let answer = run(&own, &denial, Task::Safe(faults));
        let answer = answer.map_err(|unproved| unproved.reason);
        work.ledger().denials.insert(at, answer);
    }
}

fn simulation(work: &Work, template: &Template) {
    let tasks = [
        (ObligationKind::Init, Task::Init),
        (ObligationKind::Final, Task::Final),
        (ObligationKind::Simulation, Task::Simulation),
        (ObligationKind::Defined, Task::RelationDefined),
    ];
    for (kind, task) in tasks {
        if !work.ledger().is_open(kind) || work.is_over() {
            continue;
        }
        let began = Instant::now();
        let mut answer = run(work, template, task);
        if let (ObligationKind::Defined, Ok(relation)) = (kind, &answer) {
            let system = run(work, template, Task::Safe(vec![FaultKind::Defined]));
            answer = system.map(|mut own| {
                if own.method == Method::Trivial {
                    return relation.clone();
                }
                let besides = ("the relation is defined".to_owned(), relation.clone());
                own.premises.push(besides);
                own
            });
        }
        record(work, kind, answer, began);
    }
}
