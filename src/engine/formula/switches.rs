//! Switch literals, by which Z3's unsat cores point at source. The idea is that of Caesar's slicing.
//!
//! Each part of a spec that a proof may rest on has a boolean variable, found by its span. Off, an
//! assumption says nothing, a guard is `true` and an assignment writes any value. So turning one off
//! only adds behaviours, and what is proved with it off does not depend on it.

use crate::logic::{Domain, Formula, Var};
use crate::model::{Expr, ExprKind, Symbol, Term, TermKind, Value};
use crate::source::Span;

pub struct Switches(Vec<(Span, Var)>);

impl Switches {
    /// Everything is on.
    pub fn none() -> &'static Switches {
        static NONE: Switches = Switches(Vec::new());
        &NONE
    }

    pub fn at(spans: &[Span]) -> Switches {
        let literal = |&span| (span, Var::fresh("on", Domain::Bool));
        Switches(spans.iter().map(literal).collect())
    }

    pub fn on(&self, span: Span) -> Formula {
        let literal = self.0.iter().find(|(at, _)| *at == span);
        literal.map_or(Formula::truth(true), |(_, var)| Formula::var(*var))
    }

    /// In the order of the spans given.
    pub fn literals(&self) -> Vec<Var> {
        self.0.iter().map(|(_, var)| *var).collect()
    }

    pub fn spans_of(&self, literals: &[Var]) -> Vec<Span> {
        let chosen = self.0.iter().filter(|(_, var)| literals.contains(var));
        chosen.map(|(span, _)| *span).collect()
    }
}

/// The conjuncts of a term, those inside `nonempty` and `always` too. Each has the span of its
/// switch, but for the bare `!empty`, which has none.
pub fn term_parts(term: &Term) -> Vec<(Option<Span>, Term)> {
    match &*term.kind {
        TermKind::And(all) => all.iter().flat_map(term_parts).collect(),
        TermKind::NonEmpty(g) => {
            let anything = Term::new(TermKind::Truth(true), term.span);
            let bare = Term::new(TermKind::NonEmpty(anything), term.span);
            [vec![(None, bare)], term_parts(g)].concat()
        }
        TermKind::Always(c) if c.conjuncts().len() > 1 => {
            let always = |c: &Expr| (Some(c.span), Term::new(TermKind::Always(c.clone()), c.span));
            c.conjuncts().into_iter().map(always).collect()
        }
        _ => vec![(Some(term.span), term.clone())],
    }
}

/// The parts of a guard that have switches. An `else`, or the exit from a loop, shares those of
/// the guards that it denies. `skip` has none.
pub fn guard_parts(guard: &Expr) -> Vec<&Expr> {
    let parts = if guard.is_implied() {
        guard.conjuncts()
    } else {
        vec![guard]
    };
    let is_true = |part: &&Expr| matches!(&*part.kind, ExprKind::Literal(Value::Bool(true)));
    parts.into_iter().filter(|part| !is_true(part)).collect()
}

/// From the name of a cell to its first value.
pub fn initialiser_span((cell, value): &(Symbol, Expr)) -> Span {
    cell.span.to(value.span)
}
