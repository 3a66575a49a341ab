//! The obligation `progress`, as properties of the concrete object.
//!
//! A thread is at `idle` between its calls. If no call returns from some time on, each thread stays in a call or
//! out of one from a later time on, and the converse is plain. So each condition denies that the run ends
//! up with a thread in a call for good: by itself, or while nothing changes for the others either.

use super::independence::any;
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    Clients, Comparison, Expr, Fairness, Guarantee, Phase, Region, RegionKind, System, Term,
    TermKind, Thread,
};
use crate::prove::property::{all_of, endless, on_every_run};
use crate::prove::prover::Prover;
use crate::prove::vacuity::vacuity;
use crate::source::Span;
use crate::verdict::Outcome;

/// Puts an `idle` before the choice of a call, which alone has the place of the `threads` line and no guard.
struct Idling(Span);

impl Rewrite for Idling {
    fn term(&mut self, old: &Term) -> Term {
        let at = |kind| Term::new(kind, old.span);
        match &*old.kind {
            TermKind::Or(calls)
                if old.span == self.0 && calls.iter().all(|call| call.span != self.0) =>
            {
                let region = Region::new(RegionKind::Idle, old.span);
                let idle = at(TermKind::Region(region, at(TermKind::Quiet)));
                at(TermKind::Chop(vec![idle, old.clone()]))
            }
            _ => rewrite::term(self, old),
        }
    }
}

fn in_call(thread: &Thread, span: Span) -> Expr {
    let each = thread.operations.iter().map(|operation| {
        let phase = Expr::symbol(&operation.concrete.phase, span);
        phase.compared(
            Comparison::Eq,
            &Expr::literal(Phase::Called.value(), phase.sort.clone(), span),
        )
    });
    any(each, span)
}

pub fn decide_progress(
    prover: &Prover,
    object: &System,
    clients: &Clients,
    guarantee: Guarantee,
    span: Span,
) -> Outcome {
    let at = |kind| Term::new(kind, span);
    let busy = Vec::from_iter(clients.threads.iter().map(|thread| in_call(thread, span)));
    // `thread` is the one in a call, or `None` for any.
    let decide = |prover: &Prover, thread: &Option<usize>| {
        let stuck = thread.map_or_else(
            || any(busy.iter().cloned(), span),
            |thread| busy[thread].clone(),
        );
        let mut lasting = vec![at(TermKind::Always(stuck))];
        let who = thread.map_or("some thread", |thread| &object.processes[thread].name);
        let mut failure = format!("{who} makes a call that never returns");
        if matches!(guarantee, Guarantee::LockFree | Guarantee::DeadlockFree) {
            lasting.push(at(TermKind::Stable(busy.clone())));
            failure += ", and in the end no other call does";
        }
        let fault = at(TermKind::Chop(vec![
            at(TermKind::Finite),
            at(TermKind::And(lasting)),
        ]));
        let mut system = object.exposing(
            &clients
                .operations()
                .map(|own| own.concrete.phase.clone())
                .collect(),
        );
        for (position, (process, own)) in system
            .processes
            .iter_mut()
            .zip(&clients.threads)
            .enumerate()
        {
            process.term = Idling(own.span).term(&process.term);
            if *thread == Some(position)
                || matches!(
                    guarantee,
                    Guarantee::StarvationFree | Guarantee::DeadlockFree
                )
            {
                process.fairness = Fairness::Weak;
            }
        }
        let mut outcome = on_every_run(prover, &system, &at(TermKind::Not(fault)), &failure);
        if let Outcome::Refuted(run) = &mut outcome {
            // A thread has no declaration to make fair, so that advice is left out.
            for (_, note) in &mut run.story.finding.notes {
                note.truncate(note.find(';').unwrap_or(note.len()));
            }
        }
        outcome
    };
    let cases = match guarantee {
        Guarantee::DeadlockFree => vec![(String::new(), None)],
        _ => (0..busy.len())
            .map(|thread| {
                (
                    format!("for {}", object.processes[thread].name),
                    Some(thread),
                )
            })
            .collect(),
    };
    let outcome = all_of(prover, &cases, decide);
    if !matches!(outcome, Outcome::Proved(_)) || object.runs_freely(&prover.setting) {
        return outcome;
    }
    // With no endless run, any condition would hold.
    match vacuity(prover, &endless(object)) {
        Ok(None) => outcome,
        Ok(Some(why)) => Outcome::Unknown(why),
        Err(stop) => Outcome::Unknown(stop.to_string()),
    }
}
