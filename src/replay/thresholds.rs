//! What a plot of a run needs from its claim: whether lengths matter, and the bounds on continuous signals.

use dashu_ratio::RBig;

use super::expr::Env;
use crate::model::{Expr, ExprKind, State, Symbol, System, Term, TermKind, Value};
use crate::verdict::{Finding, Goal, Question, Trace};

/// Here a plain `len` counts too.
pub fn is_timed(goal: &Goal) -> bool {
    let (_, terms) = parts(&goal.question);
    goal.is_timed()
        || terms
            .iter()
            .any(|term| matches!(*term.kind, TermKind::Length(..)))
}

/// Each signal and value at which a comparison in the finding's span turns, in the state where it fails.
pub fn thresholds(
    question: &Question,
    finding: &Finding,
    trace: &Trace,
    env: &Env,
) -> Vec<(Symbol, RBig)> {
    let segment = trace.segments.get(finding.segment.unwrap_or(0));
    let state = segment.map_or(&trace.initial, |segment| &segment.state);
    let (systems, terms) = parts(question);
    let invariants = systems.iter().flat_map(|system| &system.invariants);
    let mut found = Vec::new();
    for condition in invariants.chain(terms.into_iter().flat_map(Term::expressions)) {
        if condition.span.start < finding.span.end && finding.span.start < condition.span.end {
            collect(condition, state, env, &mut found);
        }
    }
    found.sort();
    found.dedup();
    found
}

/// The systems of a question, and every part of its terms but the processes'.
fn parts(question: &Question) -> (Vec<&System>, Vec<&Term>) {
    let (systems, term): (Vec<&System>, _) = match question {
        Question::Valid { term, .. } => (Vec::new(), Some(term)),
        Question::Safe { system, .. } => (vec![system], None),
        Question::Simulates {
            concrete,
            abstraction,
            relation,
            ..
        } => (vec![concrete, abstraction], Some(relation)),
        Question::Includes { concrete, .. } => (vec![concrete], None),
    };
    let behaviours = systems.iter().flat_map(|system| &system.behaviours);
    let terms = behaviours.map(|own| &own.term).chain(term);
    let terms = terms.flat_map(Term::subterms).collect();
    (systems, terms)
}

fn collect(expr: &Expr, state: &State, env: &Env, found: &mut Vec<(Symbol, RBig)>) {
    if !expr.is_continuous() {
        return;
    }
    let is_open = |symbol: &Symbol| !state.contains_key(symbol) && !env.rigid.contains_key(symbol);
    match &*expr.kind {
        ExprKind::Compare(_, left, right) if !expr.mentions(&is_open) => {
            found.extend(threshold(left, right, state, env));
        }
        ExprKind::Quantified {
            bound,
            lo,
            hi,
            body,
            ..
        } if !lo.mentions(&is_open) && !hi.mentions(&is_open) => {
            let read = &mut |cell: &Symbol| state.get(cell).cloned();
            for instance in env.instances(bound, lo, hi, read).into_iter().flatten() {
                collect(body, state, &instance, found);
            }
            return;
        }
        _ => {}
    }
    for child in expr.children() {
        collect(child, state, env, found);
    }
}

/// The value that makes the two sides equal, if their difference depends on just one continuous signal.
fn threshold(left: &Expr, right: &Expr, state: &State, env: &Env) -> Option<(Symbol, RBig)> {
    let difference = |signal: &Symbol, value: &RBig| {
        let read = &mut |cell: &Symbol| match cell == signal {
            true => Some(Value::Num(value.clone())),
            false => state.get(cell).cloned(),
        };
        match (env.value(left, read).ok()?, env.value(right, read).ok()?) {
            (Value::Num(left), Value::Num(right)) => Some(left - right),
            _ => None,
        }
    };
    let signals = state.keys().filter(|cell| cell.is_continuous);
    let mut roots = signals.filter_map(|signal| {
        let at_zero = difference(signal, &RBig::ZERO)?;
        let slope = difference(signal, &RBig::ONE)? - &at_zero;
        (!slope.is_zero()).then(|| (signal.clone(), -at_zero / slope))
    });
    let (signal, root) = roots.next()?;
    // With `min`, `max` or `?:`, the line through those two values may miss.
    (roots.next().is_none() && difference(&signal, &root)?.is_zero()).then_some((signal, root))
}
