//! Checking comparisons of `len` and `dur`, which are brought to one sum against one bound.

use super::Checker;
use super::scope::Scope;
use crate::model::{
    BinaryOp, Comparison, Durations, Expr, ExprKind, Sort, TermKind, UnaryOp, Value,
};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree::{self, ExprKind as Written};

/// A sum of durations with their coefficients, and of numbers.
#[derive(Default)]
struct Sum {
    parts: Vec<(Expr, Expr)>,
    constants: Vec<Expr>,
}

fn real(n: i32, span: Span) -> Expr {
    Expr::literal(Value::int(n), Sort::Real, span)
}

impl Checker<'_> {
    pub(super) fn compared_lengths(
        &mut self,
        left: &tree::Expr,
        comparison: Comparison,
        right: &tree::Expr,
        scope: &Scope,
    ) -> Option<TermKind> {
        let span = left.span.to(right.span);
        // There it is the interval's length even if a variable has that name.
        let is_length = matches!(&*left.kind, Written::Name(name) if name.text == "len");
        let mut sum = Sum::default();
        match (is_length, self.measures(right, scope)) {
            (true, false) => {
                let bound = self.duration("len", right, scope)?;
                return Some(TermKind::Length(comparison, bound));
            }
            (true, true) => sum
                .parts
                .push((real(1, span), Expr::truth(true, left.span))),
            (false, false) if !self.measures(left, scope) => return self.not_a_term(span),
            (false, _) => self.add_up(left, real(1, span), scope, &mut sum)?,
        }
        self.add_up(right, real(-1, span), scope, &mut sum)?;
        let mut bound = real(0, right.span);
        for constant in &sum.constants {
            bound = self.on_reals(BinaryOp::Subtract, &bound, constant, right.span)?;
        }
        Some(TermKind::Duration(Durations {
            parts: sum.parts,
            comparison,
            bound,
        }))
    }

    /// Whether the built-in `len` or `dur` is an operand of its arithmetic.
    fn measures(&self, expr: &tree::Expr, scope: &Scope) -> bool {
        match &*expr.kind {
            Written::Name(name) => name.text == "len" && !self.is_value(name, scope),
            Written::Call(name, _) => {
                name.text == "dur"
                    && self.callable(name, scope).is_none()
                    && !self.names_record(name)
            }
            Written::Unary(UnaryOp::Negate, a) => self.measures(a, scope),
            Written::Binary(_, a, b) => self.measures(a, scope) || self.measures(b, scope),
            _ => false,
        }
    }

    fn on_reals(&mut self, op: BinaryOp, a: &Expr, b: &Expr, span: Span) -> Option<Expr> {
        self.folded(ExprKind::Binary(op, a.clone(), b.clone()), Sort::Real, span)
    }

    /// The factor, multiplied or divided by an expression that measures nothing.
    fn scaled(
        &mut self,
        factor: &Expr,
        op: BinaryOp,
        by: &tree::Expr,
        scope: &Scope,
    ) -> Option<Expr> {
        let by = self.duration("dur", by, scope)?;
        if by.sort == Sort::XInt {
            return self.no_arithmetic(by.span);
        }
        self.on_reals(op, factor, &by, by.span)
    }

    /// Adds `factor * expr` to the sum.
    fn add_up(
        &mut self,
        expr: &tree::Expr,
        factor: Expr,
        scope: &Scope,
        sum: &mut Sum,
    ) -> Option<()> {
        let span = expr.span;
        if !self.measures(expr, scope) {
            let constant = self.scaled(&factor, BinaryOp::Multiply, expr, scope)?;
            sum.constants.push(constant);
            return Some(());
        }
        let negated = |this: &mut Self| {
            this.folded(
                ExprKind::Unary(UnaryOp::Negate, factor.clone()),
                Sort::Real,
                span,
            )
        };
        self.nested(span, |this| match &*expr.kind {
            Written::Name(_) => {
                sum.parts.push((factor.clone(), Expr::truth(true, span)));
                Some(())
            }
            Written::Call(name, arguments) => {
                this.arity(name, 1, arguments)?;
                let condition = this.condition(&arguments[0], scope)?;
                sum.parts.push((factor.clone(), condition));
                Some(())
            }
            Written::Unary(_, a) => {
                let opposite = negated(this)?;
                this.add_up(a, opposite, scope, sum)
            }
            Written::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), a, b) => {
                let second = match op {
                    BinaryOp::Add => factor.clone(),
                    _ => negated(this)?,
                };
                let first = this.add_up(a, factor.clone(), scope, sum);
                first.and(this.add_up(b, second, scope, sum))
            }
            Written::Binary(op @ (BinaryOp::Multiply | BinaryOp::Divide), a, b)
                if !this.measures(b, scope) =>
            {
                let factor = this.scaled(&factor, *op, b, scope)?;
                this.add_up(a, factor, scope, sum)
            }
            Written::Binary(BinaryOp::Multiply, a, b) if !this.measures(a, scope) => {
                let factor = this.scaled(&factor, BinaryOp::Multiply, a, scope)?;
                this.add_up(b, factor, scope, sum)
            }
            _ => {
                let error = Diagnostic::error(span, "this is not linear in `len` and `dur`");
                let help = "they may be added, and multiplied or divided by a constant";
                this.reject(error.with_help(help))
            }
        })
    }
}
