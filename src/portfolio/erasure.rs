//! Erasing time from processes, which leaves more behaviours.
//!
//! A `delay` becomes an `idle`, since control is in it for any time and is not blocked. A `within` becomes its body,
//! and an `every` repeats its body and an `idle`. What is lost is the fault of a deadline that cannot be met.

use dashu_ratio::RBig;

use crate::logic::lower;
use crate::model::rewrite::{self, Rewrite};
use crate::model::{Expr, ExprKind, Region, RegionKind, System, Term, TermKind, Time, Value};
use crate::source::Span;

struct Eraser;

fn idle(span: Span) -> Term {
    let region = Region::new(RegionKind::Idle, span);
    let quiet = Term::new(TermKind::Quiet, span);
    Term::new(TermKind::Region(region, quiet), span)
}

impl Rewrite for Eraser {
    fn expr(&mut self, old: &Expr) -> Expr {
        old.clone()
    }

    fn term(&mut self, old: &Term) -> Term {
        let at = |kind| Term::new(kind, old.span);
        match &*old.kind {
            TermKind::Delay(_) => idle(old.span),
            TermKind::Within(_, body) => self.term(body),
            TermKind::Every(_, body) => {
                let round = TermKind::Chop(vec![self.term(body), idle(old.span)]);
                at(TermKind::Repeat(at(round)))
            }
            _ => rewrite::term(self, old),
        }
    }
}

/// Whether every path through the term has a guard or a step. `None` if a jump comes first.
fn has_event(term: &Term) -> Option<bool> {
    match &*term.kind {
        TermKind::Eval(_) | TermKind::Assign(..) | TermKind::Atomic(_) | TermKind::Or(_) => {
            Some(true)
        }
        TermKind::Leave(_) => None,
        TermKind::Region(_, body) | TermKind::Within(_, body) => has_event(body),
        TermKind::Chop(pieces) => pieces
            .iter()
            .try_fold(false, |is_found, piece| Some(is_found || has_event(piece)?)),
        _ => Some(false),
    }
}

/// The system with no `delay`, `within` or `every`. `None` if a round of an `every` might then take no time, or if a
/// claim could see a process pass the empty body of a deadline at which it may fault.
pub fn erased(system: &System) -> Option<System> {
    let is_hollow = |term: &Term| match &*term.kind {
        TermKind::Every(_, body) => has_event(body) != Some(true),
        TermKind::Within(bound, body) => {
            let may_be_negative = number(bound).is_none_or(|bound| *bound < RBig::ZERO);
            may_be_negative && !system.gauges.is_empty() && has_event(body) != Some(true)
        }
        _ => false,
    };
    let mut terms = system.processes.iter().flat_map(|own| own.term.subterms());
    (!terms.any(is_hollow)).then(|| rewrite::system(&mut Eraser, system))
}

fn number(bound: &Expr) -> Option<&RBig> {
    match &*bound.kind {
        ExprKind::Literal(Value::Num(n)) => Some(n),
        _ => None,
    }
}

/// At least the time that any path needs, alone. In dense time a guard or a step needs only a moment.
fn need(term: &Term, time: Time) -> Option<RBig> {
    let ticks = |n: u8| Some(RBig::from(if time == Time::Discrete { n } else { 0 }));
    let mut inner = term.children().into_iter().map(|part| need(part, time));
    match &*term.kind {
        TermKind::Delay(bound) => {
            let wait = number(bound)?.clone().max(RBig::ZERO);
            Some(match time {
                Time::Dense => wait,
                Time::Discrete => wait.ceil().into(),
            })
        }
        TermKind::Eval(_) | TermKind::Atomic(_) | TermKind::NonEmpty(_) => ticks(1),
        TermKind::Assign(..) => ticks(2),
        TermKind::For(_, body) => need(body, time).filter(RBig::is_zero),
        TermKind::Or(_) => inner.try_fold(RBig::ZERO, |most, own| Some(most.max(own?))),
        _ => inner.try_fold(RBig::ZERO, |sum, own| Some(sum + own?)),
    }
}

/// Whether the form of the processes shows that each bound is defined, and that each deadline can be met.
pub fn has_time_enough(system: &System, time: Time) -> bool {
    let mut terms = system.processes.iter().flat_map(|own| own.term.subterms());
    terms.all(|term| match &*term.kind {
        TermKind::Delay(bound) => lower(bound).defined.is_true(),
        TermKind::Within(bound, body) | TermKind::Every(bound, body) => {
            let both = number(bound).zip(need(body, time));
            both.is_some_and(|(bound, need)| match time {
                Time::Dense => need < *bound,
                Time::Discrete => need <= *bound && *bound > RBig::ZERO,
            })
        }
        _ => true,
    })
}
