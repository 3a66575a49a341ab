//! The numbers that a term compares `len` with. The grid of a stream has to measure each of them.

use std::collections::BTreeSet;

use dashu_ratio::RBig;

use super::binder::candidates;
use super::expr::Env;
use crate::model::{Role, Term, TermKind, Value};
use crate::verdict::Trace;

/// Whether some bound of `len` in the term mentions a quantified variable.
pub fn has_quantified_length(term: &Term) -> bool {
    term.subterms().iter().any(|part| match &*part.kind {
        TermKind::Length(_, bound) => bound.mentions(&|symbol| symbol.role == Role::Bound),
        _ => false,
    })
}

/// The positive bounds, under every value that the evaluator tries for the quantified variables.
pub fn length_bounds(term: &Term, trace: &Trace, env: &Env) -> BTreeSet<RBig> {
    match &*term.kind {
        TermKind::Length(_, bound) => match env.constant(bound) {
            Some(Value::Num(bound)) if bound > RBig::ZERO => BTreeSet::from([bound]),
            _ => BTreeSet::new(),
        },
        TermKind::Quantified(_, bound, body) if has_quantified_length(body) => {
            candidates(bound, body, trace, env)
                .values
                .into_iter()
                .take_while(|_| env.context.goes_on())
                .flat_map(|value| length_bounds(body, trace, &env.with([(bound.clone(), value)])))
                .collect()
        }
        _ => term
            .children()
            .into_iter()
            .flat_map(|child| length_bounds(child, trace, env))
            .collect(),
    }
}

pub fn has_duration(term: &Term) -> bool {
    let is_duration = |part: &&Term| matches!(*part.kind, TermKind::Duration(_));
    term.subterms().iter().any(is_duration)
}
