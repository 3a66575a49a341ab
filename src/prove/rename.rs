//! Copies of expressions and terms that speak of other symbols.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::model::{Expr, ExprKind, Place, Symbol, Term, TermKind, Variable};

pub struct Renaming(pub BTreeMap<Symbol, Symbol>);

impl Renaming {
    /// To new symbols of the same names and types.
    pub fn fresh<'a>(symbols: impl IntoIterator<Item = &'a Symbol>) -> Renaming {
        let twin = |old: &Symbol| {
            Symbol::new(
                old.name.clone(),
                old.system.clone(),
                old.ty.clone(),
                old.role,
                old.span,
            )
        };
        Renaming(
            symbols
                .into_iter()
                .map(|old| (old.clone(), twin(old)))
                .collect(),
        )
    }

    pub fn symbol(&self, symbol: &Symbol) -> Symbol {
        self.0.get(symbol).unwrap_or(symbol).clone()
    }

    pub fn expr(&self, expr: &Expr) -> Expr {
        let go = |inner| self.expr(inner);
        let kind = match &*expr.kind {
            ExprKind::Literal(_) => return expr.clone(),
            ExprKind::Read(Place::Scalar(symbol)) => {
                ExprKind::Read(Place::Scalar(self.symbol(symbol)))
            }
            ExprKind::Read(Place::Element(array, indices)) => {
                let cells = array.cells.iter().map(|cell| self.symbol(cell)).collect();
                let array = Variable {
                    name: array.name.clone(),
                    dimensions: array.dimensions.clone(),
                    cells,
                };
                ExprKind::Read(Place::Element(
                    Arc::new(array),
                    indices.iter().map(go).collect(),
                ))
            }
            ExprKind::Unary(op, a) => ExprKind::Unary(*op, go(a)),
            ExprKind::Binary(op, a, b) => ExprKind::Binary(*op, go(a), go(b)),
            ExprKind::Compare(comparison, a, b) => ExprKind::Compare(*comparison, go(a), go(b)),
            ExprKind::Conditional(c, a, b) => ExprKind::Conditional(go(c), go(a), go(b)),
            ExprKind::Quantified {
                quantifier,
                bound,
                lo,
                hi,
                body,
            } => ExprKind::Quantified {
                quantifier: *quantifier,
                bound: bound.clone(),
                lo: go(lo),
                hi: go(hi),
                body: go(body),
            },
        };
        Expr::new(kind, expr.sort.clone(), expr.span)
    }

    /// Of a law, a behaviour or a relation.
    pub fn term(&self, term: &Term) -> Term {
        let go = |g| self.term(g);
        let all = |terms: &[Term]| terms.iter().map(|g| self.term(g)).collect();
        let kind = match &*term.kind {
            TermKind::Length(comparison, e) => TermKind::Length(*comparison, self.expr(e)),
            TermKind::Always(c) => TermKind::Always(self.expr(c)),
            TermKind::Sometime(c) => TermKind::Sometime(self.expr(c)),
            TermKind::Definitely(c) => TermKind::Definitely(self.expr(c)),
            TermKind::Possibly(c) => TermKind::Possibly(self.expr(c)),
            TermKind::Prev(c) => TermKind::Prev(self.expr(c)),
            TermKind::Stable(values) => {
                TermKind::Stable(values.iter().map(|value| self.expr(value)).collect())
            }
            TermKind::Before(g) => TermKind::Before(go(g)),
            TermKind::NonEmpty(g) => TermKind::NonEmpty(go(g)),
            TermKind::Not(g) => TermKind::Not(go(g)),
            TermKind::Omega(g) => TermKind::Omega(go(g)),
            TermKind::And(terms) => TermKind::And(all(terms)),
            TermKind::Or(terms) => TermKind::Or(all(terms)),
            TermKind::Chop(terms) => TermKind::Chop(all(terms)),
            TermKind::Implies(g, h) => TermKind::Implies(go(g), go(h)),
            TermKind::Iff(g, h) => TermKind::Iff(go(g), go(h)),
            TermKind::Quantified(quantifier, bound, g) => {
                TermKind::Quantified(*quantifier, bound.clone(), go(g))
            }
            _ => return term.clone(),
        };
        Term::new(kind, term.span)
    }
}
