//! Progress: which systems are fair, and the terms that say that something good happens.

use super::{Comparison, Expr, Fairness, RegionKind, System, Term, TermKind};
use crate::source::Span;

impl System {
    pub fn has_fair_process(&self) -> bool {
        self.processes
            .iter()
            .any(|process| process.fairness != Fairness::Unfair)
    }

    /// Whether a `behaviour` says outright that the run is infinite, as in the question of a property.
    pub fn never_ends(&self) -> bool {
        self.behaviours
            .iter()
            .any(|own| matches!(*own.term.kind, TermKind::Infinite))
    }
}

impl Term {
    /// Whether it is the term of an `idle`.
    pub fn is_idle(&self) -> bool {
        matches!(&*self.kind, TermKind::Region(region, _) if region.kind == RegionKind::Idle)
    }

    /// `finite ; nonempty(always(c))`.
    pub fn settles(condition: Expr, span: Span) -> Term {
        let at = |kind| Term::new(kind, span);
        let lasting = at(TermKind::NonEmpty(at(TermKind::Always(condition))));
        at(TermKind::Chop(vec![at(TermKind::Finite), lasting]))
    }

    /// That no rest of the interval starts with the cause and lacks the effect, within the bound if there is one.
    pub fn leads_to(cause: Expr, effect: Expr, bound: Option<Expr>, span: Span) -> Term {
        let at = |kind| Term::new(kind, span);
        let starts_with = |condition: Expr| {
            if condition.is_continuous() {
                return at(TermKind::Initially(condition));
            }
            let first = at(TermKind::NonEmpty(at(TermKind::Always(condition))));
            at(TermKind::Chop(vec![first, at(TermKind::Truth(true))]))
        };
        // With no bound, a cause anywhere in a rest that lacks the effect will do.
        let caused = match bound.is_none() && cause.is_continuous() {
            true => at(TermKind::Sometime(cause)),
            false => starts_with(cause),
        };
        let follows = match bound {
            None => TermKind::Sometime(effect),
            Some(bound) => {
                let soon = at(TermKind::Length(Comparison::Le, bound));
                let wait = at(TermKind::And(vec![at(TermKind::Finite), soon]));
                TermKind::Chop(vec![wait, starts_with(effect)])
            }
        };
        let in_vain = at(TermKind::And(vec![caused, at(TermKind::Not(at(follows)))]));
        at(TermKind::Not(at(TermKind::Chop(vec![
            at(TermKind::Finite),
            in_vain,
        ]))))
    }

    /// The cause, the bound if there is one, and the effect, if [`Term::leads_to`] made it. For messages only.
    pub fn as_leads_to(&self) -> Option<Vec<&Expr>> {
        let parts = self.subterms();
        let is_one = matches!(*self.kind, TermKind::Not(_))
            && parts.iter().all(|part| part.span == self.span);
        let stated: Vec<&Expr> = parts.into_iter().flat_map(Term::expressions).collect();
        (is_one && stated.len() > 1).then_some(stated)
    }
}
