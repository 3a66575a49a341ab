//! The objects whose systems do not say all that the refinement does. Answers that this could change are withdrawn.

use super::encoding::Objects;
use crate::logic::holds;
use crate::model::rewrite::Rewrite;
use crate::model::{Comparison, Operation, Role, Symbol, Term, TermKind, Type};
use crate::prove::prover::Prover;
use crate::prove::state::is_satisfiable;
use crate::verdict::{Method, Obligation, ObligationKind, Outcome};

pub fn withdraw_doubtful(prover: &Prover, objects: Objects, obligations: &mut [Obligation]) {
    let empty = empty_type(prover, objects);
    let lost_runs = empty.clone().or_else(|| ending(objects));
    for obligation in obligations {
        let doubt = match (&obligation.outcome, obligation.kind) {
            (Outcome::Proved(_), ObligationKind::Linearizable) => {
                lost_runs.clone().or_else(|| observed_start(objects))
            }
            (Outcome::Proved(proof), _) if proof.method != Method::Trivial => lost_runs.clone(),
            // The value that a port has between calls is then no value of its type, but the user wrote no such store.
            (Outcome::Refuted(_), ObligationKind::Defined) => empty.clone(),
            _ => None,
        };
        if let Some(why) = doubt {
            obligation.outcome = Outcome::Unknown(why);
            obligation.parts.clear();
        }
    }
}

/// A port whose type has no value leaves its system no initial state, though other operations could be called.
fn empty_type(prover: &Prover, objects: Objects) -> Option<String> {
    let may_be_empty = |cell: &&Symbol| {
        let Type::Between(least, most) = &cell.ty else {
            return false;
        };
        let is_empty = holds(&most.compared(Comparison::Lt, least));
        !matches!(is_satisfiable(prover, is_empty), Ok(false))
    };
    objects.clients.operations().find_map(|own: &Operation| {
        let cell = own.concrete.cells.iter().find(may_be_empty)?;
        Some(format!(
            "the type `{}` in the signature of `{}` may have no values; rule that out with a `where` clause",
            cell.ty, own.name
        ))
    })
}

/// A thread that stops short of its limit stalls, and never ends. So its run counts only on an infinite interval.
fn ending(objects: Objects) -> Option<String> {
    let mut behaviours = objects.concrete.behaviours.iter();
    let own = behaviours.find(|own| !outlasts_runs(&own.term))?;
    Some(format!(
        "the behaviour `{}` may need a run to end, and no finder covers threads that stop early in such a run",
        own.name
    ))
}

/// Whether the term is sure to go on holding if a finite run keeps its last state for ever.
fn outlasts_runs(term: &Term) -> bool {
    let is_infinite = |part: &Term| matches!(*part.kind, TermKind::Infinite);
    match &*term.kind {
        TermKind::And(parts) if parts.iter().any(is_infinite) => true,
        TermKind::And(parts) | TermKind::Or(parts) => parts.iter().all(outlasts_runs),
        TermKind::NonEmpty(inner) | TermKind::Quantified(_, _, inner) => outlasts_runs(inner),
        TermKind::Not(inner) => is_about_states(inner),
        TermKind::Infinite => true,
        _ => is_about_states(term),
    }
}

/// Whether the term speaks only of which states occur, and of the past.
fn is_about_states(term: &Term) -> bool {
    match &*term.kind {
        TermKind::Truth(_)
        | TermKind::Always(_)
        | TermKind::Sometime(_)
        | TermKind::Definitely(_)
        | TermKind::Possibly(_)
        | TermKind::Prev(_)
        | TermKind::Stable(_)
        | TermKind::Before(_) => true,
        TermKind::Not(_)
        | TermKind::And(_)
        | TermKind::Or(_)
        | TermKind::Implies(..)
        | TermKind::Iff(..) => term.children().into_iter().all(is_about_states),
        _ => false,
    }
}

/// Finds an observable that can run out of room.
struct Growing(Option<Symbol>);

impl Rewrite for Growing {
    fn symbol(&mut self, symbol: &Symbol) -> Symbol {
        if symbol.role == Role::Observable && symbol.ty.grows() && self.0.is_none() {
            self.0 = Some(symbol.clone());
        }
        symbol.clone()
    }
}

/// The abstract `init` has become a step, so the check of capacities does not see the observables in it.
fn observed_start(objects: Objects) -> Option<String> {
    let mut growing = Growing(None);
    growing.statement(&objects.clients.start);
    growing.0.map(|observable| {
        format!(
            "`{}` may have any size, and no finder allows that in the `init` of an abstract object",
            observable.name
        )
    })
}
