//! Checking that a value suits the place or the type that it is given to.

use dashu_int::IBig;

use super::Checker;
use super::literals::literal;
use super::part::Part;
use super::sorts::{common_sort, conversion, describe};
use crate::model::{
    BinaryOp, Expr, ExprKind, Function, Indices, Role, Sort, StatementKind, Type, Value,
};
use crate::source::{Diagnostic, Span};

/// A number in the value that is plainly outside its type, and that type.
fn outside<'a>(value: &'a Value, ty: &'a Type) -> Option<(&'a IBig, &'a Type)> {
    match (value, ty) {
        (Value::Num(n), Type::Nat) if *n.numerator() < IBig::ZERO => Some((n.numerator(), ty)),
        (Value::Num(n), Type::Range(lo, hi)) if !(lo..=hi).contains(&n.numerator()) => {
            Some((n.numerator(), ty))
        }
        _ => {
            let types = ty.children().into_iter().cycle();
            let mut items = value.items().into_iter().zip(types);
            items.find_map(|(item, ty)| outside(item, ty))
        }
    }
}

/// How many `array … of`s it starts with.
pub fn dimensions(sort: &Sort) -> usize {
    let inwards = std::iter::successors(Some(sort), |sort| sort.element());
    inwards
        .take_while(|sort| matches!(sort, Sort::Array(..)))
        .count()
}

fn any_part(expr: &Expr, test: fn(&ExprKind) -> bool) -> bool {
    test(&expr.kind)
        || expr
            .children()
            .into_iter()
            .any(|child| any_part(child, test))
}

impl Checker<'_> {
    /// Accepts an expression where one of `sort` is wanted.
    pub(super) fn expect(&mut self, expr: Expr, sort: &Sort) -> Option<Expr> {
        if common_sort(&expr.sort, sort).as_ref() == Some(sort) {
            return Some(expr);
        }
        let message = format!(
            "expected {}, found {}",
            describe(sort),
            describe(&expr.sort)
        );
        self.reject(Diagnostic {
            help: conversion(sort, &expr.sort).map(str::to_owned),
            ..Diagnostic::error(expr.span, message)
        })
    }

    /// Like [`Self::expect`], but an integer that stands for a real then divides like one, and `[a, b]` has the
    /// indices that are wanted.
    pub(super) fn coerce(&mut self, expr: Expr, sort: &Sort) -> Option<Expr> {
        let expr = self.expect(expr, sort)?;
        if !sort.is_scalar() {
            return Some(Expr {
                sort: sort.clone(),
                ..expr
            });
        }
        if expr.sort == *sort || *sort != Sort::Real {
            return Some(expr);
        }
        let span = expr.span;
        let zero = Expr::literal(Value::int(0), Sort::Real, expr.span);
        self.folded(
            ExprKind::Binary(BinaryOp::Add, expr, zero),
            Sort::Real,
            span,
        )
    }

    /// Accepts an expression whose value does not change with time.
    pub(super) fn fixed(&mut self, expr: Expr, what: &str) -> Option<Expr> {
        let binds =
            |kind: &ExprKind| matches!(kind, ExprKind::Quantified { .. } | ExprKind::Fold { .. });
        let selects = |kind: &ExprKind| {
            matches!(
                kind,
                ExprKind::Apply(Function::Element | Function::Head | Function::Tail, _)
            )
        };
        if expr.mentions(&|symbol| symbol.role == Role::Cell) {
            self.fail(expr.span, format!("{what} cannot mention a variable"))
        } else if literal(&expr).is_some() || expr.mentions(&|_| true) || any_part(&expr, binds) {
            Some(expr)
        } else if any_part(&expr, selects) {
            self.fail(expr.span, format!("{what} cannot be undefined"))
        } else {
            self.fail(expr.span, format!("{what} cannot divide by zero"))
        }
    }

    /// The first value of a variable of a type. That of an array may be given as that of each element.
    pub(super) fn initial_value(&mut self, value: Expr, ty: &Type) -> Option<Expr> {
        let sort = ty.sort();
        if let Type::Array(indices, element) = ty
            && dimensions(&value.sort) < dimensions(&sort)
        {
            let each = self.initial_value(value, element)?;
            let span = each.span;
            if matches!(indices, Indices::Symbolic(_)) {
                self.obstacle(span, "a value that is an array of symbolic size");
            }
            self.count_nodes(ty.size(), span)?;
            return self.applied(Function::Compose, vec![each; indices.count()], sort, span);
        }
        let value = self.coerce(value, &sort)?;
        let value = self.fixed(value, "an initial value")?;
        match literal(&value).and_then(|known| outside(known, ty)) {
            Some((n, ty)) => self.fail(value.span, format!("{n} is outside the type `{ty}`")),
            None => Some(value),
        }
    }

    pub(super) fn assignment(
        &mut self,
        target: &Part,
        value: Expr,
        span: Span,
    ) -> Option<StatementKind> {
        self.count_copies(target, span)?;
        // To store an infinity in an integer cell is a fault under `defined`, as for any value outside the type.
        let sort = target.ty().sort();
        let may_fit = sort == Sort::Int && value.sort == Sort::XInt && literal(&value).is_none();
        let value = if may_fit {
            value
        } else {
            self.expect(value, &sort)?
        };
        Some(StatementKind::Assign(target.place(span), value))
    }

    /// To use a record or an array whole repeats its indices for each of its cells.
    pub(super) fn count_copies(&mut self, part: &Part, span: Span) -> Option<()> {
        if part.ty().is_cell() {
            return Some(());
        }
        if part.ty().is_symbolic() {
            self.obstacle(span, "the use of a whole array of symbolic size");
        }
        let indices: usize = part.indices.iter().map(Expr::nodes).sum();
        self.count_nodes(part.ty().size().saturating_mul(1 + indices), span)
    }

    /// The type of a variable that is declared by giving it a value of this sort.
    pub(super) fn widened(&mut self, sort: &Sort, span: Span) -> Option<Type> {
        Type::widest(sort).or_else(|| {
            let error = Diagnostic::error(span, "nothing here tells the type of the elements");
            self.reject(error.with_help("state the type, as in `var s: seq of int := seq()`"))
        })
    }
}
