//! The truth of a term on a whole trace, by whichever of the two evaluators suits it.
//!
//! `term` tries cuts on a grid. It takes every operator, but in dense time it knows only of step functions and of
//! `len`, and its cost grows with the bounds. `matching` works on exact sets of intervals, and takes all but `before`
//! and a discrete `dur`.

use dashu_ratio::RBig;

use super::continuous::is_moving;
use super::expr::Env;
use super::matching::by_matching;
use super::term::on_grid;
use super::truth::{Doubt, Truth};
use crate::model::{Role, Symbol, System, Term, TermKind, Time};
use crate::verdict::{Ending, Segment, Trace};

pub fn evaluate(term: &Term, trace: &Trace, env: &Env) -> Truth {
    if trace.ending == Ending::Open {
        return Truth::Unknown(Doubt::Open);
    }
    let parts = term.subterms();
    let has = |test: fn(&TermKind) -> bool| parts.iter().any(|part| test(&part.kind));
    let mut conditions = parts.iter().flat_map(|part| part.expressions());
    let needs_matching = has(|kind| matches!(kind, TermKind::Duration(_)))
        || conditions.any(|condition| condition.is_continuous()) && is_moving(trace);
    let gains = has(|kind| matches!(kind, TermKind::Length(..)))
        && !has(|kind| matches!(kind, TermKind::Omega(_) | TermKind::Before(_)));
    let is_matched = match env.context.setting.time {
        Time::Dense => needs_matching || gains,
        Time::Discrete => gains && !needs_matching,
    };
    if !is_matched {
        return on_grid(term, trace, env);
    }
    let part = |g| evaluate(g, trace, env);
    match &*term.kind {
        TermKind::Not(g) => !part(g),
        TermKind::And(all) => Truth::all(all.iter().map(part)),
        TermKind::Or(all) => Truth::any(all.iter().map(part)),
        TermKind::Implies(g, h) => (!part(g)).or(|| part(h)),
        TermKind::Before(g) if trace.past.is_empty() => at_rest(g, trace, env),
        TermKind::Before(_) => Truth::Unknown(Doubt::Past),
        _ => by_matching(term, trace, env),
    }
}

/// Whether a `behaviour` holds on a trace with an open end, once its signals keep their last values for ever.
pub fn holds_onwards(term: &Term, system: &System, trace: &Trace, env: &Env) -> Truth {
    let may_change = |symbol: &Symbol| {
        symbol.role == Role::Cell && (symbol.flows() || !system.signals.contains(symbol))
    };
    match &*term.kind {
        TermKind::Infinite => Truth::True,
        TermKind::And(all) => Truth::all(all.iter().map(|g| holds_onwards(g, system, trace, env))),
        TermKind::Always(c) if !c.mentions(&may_change) => {
            Truth::from(trace.segments.iter().all(|own| env.holds(c, &own.state)))
        }
        _ => Truth::Unknown(Doubt::Open),
    }
}

/// Whether the term holds on some finite interval of the stream that keeps the initial state.
fn at_rest(term: &Term, trace: &Trace, env: &Env) -> Truth {
    let at = |kind| Term::new(kind, term.span);
    let finite = at(TermKind::And(vec![at(TermKind::Finite), term.clone()]));
    let constant = Trace {
        initial: trace.initial.clone(),
        segments: vec![Segment {
            length: RBig::ONE,
            state: trace.initial.clone(),
            steps: Vec::new(),
        }],
        ending: Ending::RepeatsFrom(0),
        ..Trace::default()
    };
    evaluate(
        &at(TermKind::Chop(vec![finite, at(TermKind::Truth(true))])),
        &constant,
        env,
    )
}
