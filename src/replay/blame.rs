//! Names the part of a false term that makes it false.

use dashu_ratio::RBig;

use super::apparent::Window;
use super::continuous::Timeline;
use super::culprit::Culprit;
use super::expr::{Env, listed};
use super::truth::Truth;
use super::whole::evaluate;
use crate::model::{Expr, Term, TermKind, show_time};
use crate::source::Span;
use crate::verdict::{Ending, Finding, Read, Trace};

/// The term must be definitely false on the trace.
pub fn explain(term: &Term, trace: &Trace, env: &Env) -> Finding {
    let interval = match trace.ending {
        Ending::Finite if trace.segments.is_empty() => "this empty interval",
        Ending::Finite => "this interval",
        Ending::RepeatsFrom(_) | Ending::Open => "this infinite interval",
    };
    let quoted = env.quote(term.span);
    let plain = || {
        Finding::new(
            term.span,
            None,
            format!("{quoted} does not hold on {interval}"),
        )
    };
    let fails = |c: &Expr| {
        let timeline = Timeline::watching(trace, [c], env);
        let ((), instant) =
            timeline.first(|instant| (!env.holds(c, instant.state)).then_some(()))?;
        let message = Culprit::of(c, instant.state, env).sentence(&quoted, &instant.clause(c));
        Some(instant.place(Finding::new(term.span, None, message)))
    };
    let precise = match &*term.kind {
        TermKind::And(all) => all
            .iter()
            .find(|part| evaluate(part, trace, env) == Truth::False)
            .map(|part| explain(part, trace, env)),
        TermKind::NonEmpty(g) if !trace.segments.is_empty() => Some(explain(g, trace, env)),
        TermKind::Implies(premise, conclusion) => {
            let mut found = explain(conclusion, trace, env);
            found.notes.push((premise.span, "this holds".to_owned()));
            found.notes.extend(apparent_notes(premise, trace, env));
            Some(found)
        }
        TermKind::Iff(g, h) => {
            let (held, failed) = if evaluate(g, trace, env) == Truth::True {
                (g, h)
            } else {
                (h, g)
            };
            Some(explain(
                &Term::new(TermKind::Implies(held.clone(), failed.clone()), term.span),
                trace,
                env,
            ))
        }
        TermKind::Always(c) => fails(c),
        TermKind::Definitely(c) => apparent(c, false, trace, env)
            .map(|seen| Finding::new(term.span, None, format!("{quoted} fails {seen}"))),
        TermKind::Not(g) => {
            let notes = apparent_notes(g, trace, env);
            Some(Finding {
                notes,
                ..Finding::new(
                    g.span,
                    None,
                    format!("{} holds on {interval}, and must not", env.quote(g.span)),
                )
            })
        }
        _ => None,
    };
    precise.unwrap_or_else(plain)
}

/// For each `possibly` among the conjuncts of a true term, the apparent state that it sees.
fn apparent_notes(term: &Term, trace: &Trace, env: &Env) -> Vec<(Span, String)> {
    match &*term.kind {
        TermKind::And(all) => all
            .iter()
            .flat_map(|g| apparent_notes(g, trace, env))
            .collect(),
        TermKind::Possibly(c) => apparent(c, true, trace, env)
            .map(|seen| (term.span, format!("{} holds {seen}", env.quote(c.span))))
            .into_iter()
            .collect(),
        _ => Vec::new(),
    }
}

/// An apparent state of the interval in which the condition has this truth, in words.
fn apparent(condition: &Expr, truth: bool, trace: &Trace, env: &Env) -> Option<String> {
    let mut window = Window::over(
        trace
            .segments
            .iter()
            .map(|segment| &segment.state)
            .enumerate(),
    );
    let ((), reads) = window.find(env.context, |read| {
        (env.truth(condition, read).unwrap_or(false) == truth).then_some(())
    })?;
    let timed = |read: &Read| {
        let time = trace.segments[..read.segment]
            .iter()
            .fold(RBig::ZERO, |time, segment| time + &segment.length);
        format!(
            "{} at time {}",
            listed([(&read.cell, &read.value)]),
            show_time(&time)
        )
    };
    let doubt = if window.existed(&reads) {
        ""
    } else {
        "; that state never existed"
    };
    let reads: Vec<String> = reads.iter().map(timed).collect();
    (!reads.is_empty()).then(|| format!("on reading {}{doubt}", reads.join(" and ")))
}
