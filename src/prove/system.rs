//! The obligations of a system: its invariants, its assertions, and that all it does is defined.

use std::sync::Arc;

use super::portfolio::Prover;
use super::state::Decided;
use crate::budget::Stop;
use crate::engine::machine::initial_condition;
use crate::engine::product::possible_faults;
use crate::logic::{Formula, admits, lower};
use crate::model::{Behaviour, Comparison, Expr, ExprKind, Role, Sort, System, Term, TermKind};
use crate::verdict::{FaultKind, Method, Outcome, Proof, Question};

pub const FAULTS: [FaultKind; 3] = [FaultKind::Invariant, FaultKind::Assert, FaultKind::Defined];

pub fn trivial(detail: &str) -> Outcome {
    Outcome::Proved(Proof::new(Method::Trivial, detail))
}

/// Both must hold. The second is not asked if the first is refuted.
pub fn both(first: Outcome, second: impl FnOnce() -> Outcome) -> Outcome {
    if matches!(first, Outcome::Refuted(_)) {
        return first;
    }
    match (first, second()) {
        (Outcome::Proved(a), Outcome::Proved(b)) if a.method == Method::Trivial || b.method == Method::Trivial => {
            Outcome::Proved(if b.method == Method::Trivial { a } else { b })
        }
        (Outcome::Proved(mut a), Outcome::Proved(b)) => {
            a.premises.push(("and besides".to_owned(), b));
            Outcome::Proved(a)
        }
        (unknown @ Outcome::Unknown(_), Outcome::Proved(_)) => unknown,
        (_, second) => second,
    }
}

/// A system that stays in its first state.
pub fn frozen(system: &System) -> System {
    System {
        vars: system.cells().cloned().collect(),
        signals: Vec::new(),
        processes: Vec::new(),
        behaviours: Vec::new(),
        ..system.clone()
    }
}

/// Only those runs of the system on which the terms hold.
pub fn restricted(system: &System, terms: impl IntoIterator<Item = Term>) -> System {
    let mut system = system.clone();
    system.behaviours.extend(terms.into_iter().map(|term| Behaviour { name: String::new(), span: term.span, term }));
    system
}

pub fn with_invariants(system: &System, invariants: Vec<Expr>, faults: &[FaultKind]) -> Question {
    Question::Safe { system: Arc::new(System { invariants, ..system.clone() }), faults: faults.to_vec() }
}

pub fn is_partial(expr: &Expr) -> bool {
    !lower(expr).defined.is_true()
}

/// The expressions of a term that may be undefined, and whether each is evaluated in actual states only.
pub fn partial_in(term: &Term) -> Vec<(Expr, bool)> {
    let each = |g: &Term| {
        let actual = !matches!(*g.kind, TermKind::Possibly(_) | TermKind::Definitely(_));
        g.expressions().into_iter().filter(|e| is_partial(e)).map(|e| (e.clone(), actual)).collect::<Vec<_>>()
    };
    term.subterms().into_iter().flat_map(each).collect()
}

impl Prover<'_> {
    /// The outcome for each of the kinds. One search serves for all, until it finds a fault.
    pub fn faults(&self, system: &Arc<System>, kinds: &[FaultKind]) -> Vec<Outcome> {
        let mut open = possible_faults(&self.setting, system, &self.budget).unwrap_or(FAULTS.to_vec());
        open.retain(|kind| kinds.contains(kind));
        let (mut outcomes, mut prover) = (vec![trivial("nothing can fail"); kinds.len()], self.clone());
        while !open.is_empty() {
            let outcome = prover.ask(Question::Safe { system: system.clone(), faults: open.clone() });
            let found = if let Outcome::Refuted(run) = &outcome {
                run.story.finding.fault.filter(|kind| open.contains(kind))
            } else {
                None
            };
            for (kind, slot) in kinds.iter().zip(&mut outcomes).filter(|(kind, _)| open.contains(kind)) {
                if found.is_none_or(|found| found == *kind) {
                    *slot = outcome.clone();
                }
            }
            open.retain(|&kind| found.is_some_and(|found| found != kind));
            prover = self.briefly();
        }
        let besides = |(kind, outcome): (&FaultKind, Outcome)| match kind {
            // An initial state counts even if no behaviour starts from it.
            FaultKind::Invariant if !system.behaviours.is_empty() && !system.invariants.is_empty() => {
                both(outcome, || self.ask(with_invariants(&frozen(system), system.invariants.clone(), &[*kind])))
            }
            FaultKind::Defined => both(outcome, || self.declarations_defined(system)),
            _ => outcome,
        };
        kinds.iter().zip(outcomes).map(besides).collect()
    }

    /// That the initialisers, `init`, `final` and the `behaviour`s are defined.
    fn declarations_defined(&self, system: &System) -> Outcome {
        let stray = Formula::any(system.initialisers.iter().map(|(cell, value)| {
            let value = lower(value);
            !value.defined.and(admits(&cell.ty, &value))
        }));
        let mut outcome = match self.decide(stray, "every initialiser is of its cell's type") {
            _ if stray.is_false() => trivial("nothing can fail"),
            Ok(Decided::Never(proof)) => Outcome::Proved(proof),
            Ok(Decided::At(_)) => {
                Outcome::Unknown("for some values of the constants an initialiser is not of its cell's type".to_owned())
            }
            Err(Stop(reason)) => Outcome::Unknown(reason),
        };
        for (at, condition) in system.init.iter().enumerate().filter(|(_, condition)| is_partial(condition)) {
            let earlier = System { init: system.init[..at].to_vec(), ..frozen(system) };
            outcome = both(outcome, || self.defined_in(&earlier, vec![(condition.clone(), true)]));
        }
        // A `behaviour` would hide the states in which it is undefined, since it does not hold there.
        let (partial, total): (Vec<&Behaviour>, Vec<_>) =
            system.behaviours.iter().partition(|b| !partial_in(&b.term).is_empty());
        let wider = System { behaviours: total.into_iter().cloned().collect(), ..system.clone() };
        outcome = both(outcome, || self.defined_in(&wider, partial.iter().flat_map(|b| partial_in(&b.term)).collect()));
        let (prover, second) = self.observing_again();
        both(outcome, || {
            prover.defined_in(
                system,
                system.finals.iter().filter(|e| is_partial(e)).map(|e| (second.expr(e), true)).collect(),
            )
        })
    }

    /// That expressions are defined in every state of a system. The flags are as [`partial_in`] gives them.
    pub fn defined_in(&self, system: &System, exprs: Vec<(Expr, bool)>) -> Outcome {
        if exprs.is_empty() {
            return trivial("nothing can fail");
        }
        if let Some(proof) =
            self.never(Formula::any(exprs.iter().map(|(e, _)| !lower(e).defined)), "defined in every state")
        {
            return Outcome::Proved(proof);
        }
        let closed = |e: &Expr| {
            lower(e).defined.vars().iter().all(|var| var.symbol.as_ref().is_none_or(|s| s.role != Role::Bound))
        };
        let evaluated = |(e, _): &(Expr, bool)| {
            Expr::new(ExprKind::Compare(Comparison::Eq, e.clone(), e.clone()), Sort::Bool, e.span)
        };
        let invariants = exprs.iter().filter(|(e, _)| closed(e)).map(evaluated).collect();
        both(self.ask(with_invariants(system, invariants, &[FaultKind::Defined])), || {
            match exprs.iter().find(|(e, actual)| !(closed(e) && *actual)) {
                Some((e, _)) => {
                    Outcome::Unknown(format!("`{e}` may be undefined in an apparent state, or for a quantified value"))
                }
                None => trivial("nothing can fail"),
            }
        })
    }

    /// Why the system is vacuous, if it is.
    pub fn vacuity(&self, system: &System) -> Result<Option<String>, Stop> {
        if !self.is_satisfiable(initial_condition(system))? {
            return Ok(Some(format!("{} has no initial state", system.name)));
        }
        if system.behaviours.is_empty() {
            return Ok(None);
        }
        match self.ask(with_invariants(system, vec![Expr::truth(false, system.span)], &[FaultKind::Invariant])) {
            Outcome::Refuted(_) => Ok(None),
            Outcome::Proved(_) => Ok(Some(format!("{} has no behaviour", system.name))),
            Outcome::Unknown(reason) => {
                Err(Stop(format!("{} was not shown to have any behaviour: {reason}", system.name)))
            }
        }
    }
}
