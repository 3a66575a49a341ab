//! The systems that are derived from one to ask whether it passes its capacity.

use super::limit::{constant_conditions, has_room, is_total};
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    Behaviour, Expr, Fairness, Place, Process, Statement, StatementKind, System, Term, TermKind,
};

/// Fails an assertion just where a store has no room, and nowhere else.
pub struct Alarms;

fn room_for(place: &Place, value: &Expr) -> Option<Expr> {
    fn cells(value: &Expr) -> Vec<Expr> {
        let items = value.sort.item_count();
        if items == 0 {
            return vec![value.clone()];
        }
        (0..items)
            .flat_map(|position| cells(&value.item(position)))
            .collect()
    }
    let each = place.each().iter().zip(cells(value));
    each.filter_map(|(one, own)| has_room(one.ty(), &own))
        .reduce(|a, b| a.and(&b))
}

impl Rewrite for Alarms {
    fn expr(&mut self, old: &Expr) -> Expr {
        old.clone()
    }

    fn statement(&mut self, old: &Statement) -> Statement {
        let at = |kind| Statement::new(kind, old.span);
        match &*old.kind {
            // It must still stop the run where it is undefined.
            StatementKind::Assert(c) => at(StatementKind::Await(c.evaluates())),
            StatementKind::Assign(place, value) => {
                room_for(place, value).map_or(old.clone(), |room| {
                    at(StatementKind::Sequence(vec![
                        at(StatementKind::Assert(room)),
                        old.clone(),
                    ]))
                })
            }
            _ => rewrite::statement(self, old),
        }
    }

    fn term(&mut self, old: &Term) -> Term {
        let at = |kind| Term::new(kind, old.span);
        let TermKind::Assign(place, value) = &*old.kind else {
            return rewrite::term(self, old);
        };
        room_for(place, value).map_or(old.clone(), |room| {
            let alarm = Statement::new(
                StatementKind::Assert(Expr::truth(false, old.span)),
                old.span,
            );
            let overflow = vec![
                at(TermKind::Eval(room.negated())),
                at(TermKind::NonEmpty(at(TermKind::Quiet))),
                at(TermKind::Atomic(alarm)),
            ];
            at(TermKind::Or(vec![
                at(TermKind::Chop(vec![old.clone()])),
                at(TermKind::Chop(overflow)),
            ]))
        })
    }
}

pub fn always(condition: Expr) -> Behaviour {
    Behaviour {
        name: String::new(),
        span: condition.span,
        term: Term::new(TermKind::Always(condition.clone()), condition.span),
    }
}

/// The system's runs and perhaps more, with nothing claimed. A run that is cut short for want of room may fail a
/// `behaviour` that the real one meets, so only those are kept that stalling cannot break. Every process may stall.
pub fn runs_of(system: &System) -> System {
    let lasting = system
        .behaviours
        .iter()
        .flat_map(|own| constant_conditions(&own.term));
    let total = lasting.filter(|condition| is_total(condition, &|symbol| symbol.ty.grows()));
    let unfair = |process: &Process| Process {
        fairness: Fairness::Unfair,
        ..process.clone()
    };
    System {
        name: system.name.clone(),
        span: system.span,
        vars: system.vars.clone(),
        signals: system.signals.clone(),
        initialisers: system.initialisers.clone(),
        init: system.init.clone(),
        processes: system.processes.iter().map(unfair).collect(),
        gauges: system.gauges.clone(),
        behaviours: total.cloned().map(always).collect(),
        ..System::default()
    }
}
