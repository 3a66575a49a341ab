//! Quantifiers of terms over a range with symbolic bounds, as quantifiers over integers with a condition.

use crate::logic::{Domain, Formula, Var, lower};
use crate::model::{Comparison, Expr, ExprKind, Quantifier, Sort, Symbol, Term, TermKind, Type};

/// A quantifier over at most this many values is spelt out.
pub const MOST_INSTANCES: usize = 1 << 10;

/// The body that says the same if the variable ranges over all integers. A range with an undefined bound is empty.
pub fn guarded(quantifier: Quantifier, bound: &Symbol, body: &Term) -> Term {
    let Type::Between(lo, hi) = &bound.ty else {
        return body.clone();
    };
    let value = Expr::symbol(bound, bound.span);
    let at_most = |a: &Expr, b: &Expr| {
        let kind = ExprKind::Compare(Comparison::Le, a.clone(), b.clone());
        Expr::new(kind, Sort::Bool, bound.span)
    };
    // The condition mentions no cell, and `prev` judges it even on an empty interval.
    let inside = TermKind::Prev(at_most(lo, &value).and(&at_most(&value, hi)));
    let inside = Term::new(inside, bound.span);
    let kind = match quantifier {
        Quantifier::Exists => TermKind::And(vec![inside, body.clone()]),
        Quantifier::Forall => TermKind::Implies(inside, body.clone()),
    };
    Term::new(kind, body.span)
}

/// The values that a variable of the symbol can have for any constants, given those of the variables that are `fixed`.
pub fn widest_domain(bound: &Symbol, var: Var, fixed: &dyn Fn(Var) -> Option<Formula>) -> Domain {
    let Type::Between(lo, hi) = &bound.ty else {
        return var.domain.clone();
    };
    let range = |end| lower(end).scalar().substitute(fixed).range();
    Domain::Int {
        lo: range(lo).0.map(|lo| lo.ceil()),
        hi: range(hi).1.map(|hi| hi.floor()),
    }
}
