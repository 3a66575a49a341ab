//! Checking expressions.

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::Checker;
use super::declared::Global;
use super::scope::Scope;
use super::sorts::{common_sort, conversion, describe};
use crate::model::{
    BinaryOp, Comparison, Expr, ExprKind, Fold, Function, Indices, Quantifier, Sort, Type, UnaryOp,
    Value,
};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree::{self, Aggregate, ExprKind as Written, Name};

impl Checker<'_> {
    pub(super) fn expr(&mut self, expr: &tree::Expr, scope: &Scope) -> Option<Expr> {
        let span = expr.span;
        self.nested(span, |this| match &*expr.kind {
            Written::Truth(value) => Some(Expr::truth(*value, span)),
            Written::Number(digits) => this.number(digits, span),
            Written::Infinity => Some(Expr::literal(Value::PosInf, Sort::XInt, span)),
            Written::Name(_) | Written::Index(..) | Written::Field(..) => this
                .reference(expr, scope)
                .and_then(|named| this.value(named, span)),
            Written::Call(name, arguments) => this
                .member_call(name, arguments, span, scope)
                .unwrap_or_else(|| this.call(name, arguments, span, scope)),
            Written::Unary(op, a) => this.unary(*op, a, span, scope),
            Written::Binary(op, a, b) => this.binary(*op, [a, b], span, scope),
            Written::Compare(op, a, b) => this.comparison(*op, [a, b], span, scope),
            Written::Iff(a, b) => {
                let a = this.condition(a, scope);
                let b = this.condition(b, scope);
                this.folded(ExprKind::Compare(Comparison::Eq, a?, b?), Sort::Bool, span)
            }
            Written::Conditional(c, a, b) => {
                let c = this.condition(c, scope);
                let (a, b, sort) = this.alike([a, b], span, scope)?;
                this.folded(ExprKind::Conditional(c?, a, b), sort, span)
            }
            Written::Quantified(quantifier, names, domain, body) => {
                let fold = match quantifier {
                    Quantifier::Forall => Fold::Forall,
                    Quantifier::Exists => Fold::Exists,
                };
                this.binder(fold, names, domain, body, span, scope)
            }
            Written::Aggregated(aggregate, names, domain, body) => {
                let fold = match aggregate {
                    Aggregate::Count => Fold::Count,
                    Aggregate::Sum => Fold::Sum,
                    Aggregate::Min => Fold::Min,
                    Aggregate::Max => Fold::Max,
                };
                this.binder(fold, names, domain, body, span, scope)
            }
            Written::Collected(word, all) if word.text == "set" => {
                let names = std::slice::from_ref(&all.name);
                this.binder(Fold::Filter, names, &all.domain, &all.body, span, scope)
            }
            Written::Collected(word, _) => {
                let error =
                    Diagnostic::error(word.span, format!("`{}` takes no binder", word.text));
                this.reject(
                    error.with_help("write `set(j in R :: c)`, or `[j in R :: e]` for an array"),
                )
            }
            Written::Array(items) => {
                let sort = |element| Sort::Array(Indices::Any(items.len()), element);
                this.listed(items, sort, span, scope)
            }
            Written::Table(table) => this.table(table, span, scope),
            Written::In(item, domain) => this.membership(item, domain, span, scope),
            Written::At(process, label) => this.at_label(process, label, span, scope),
        })
    }

    pub(super) fn typed(&mut self, expr: &tree::Expr, sort: &Sort, scope: &Scope) -> Option<Expr> {
        let checked = self.expr(expr, scope)?;
        self.expect(checked, sort)
    }

    pub(super) fn condition(&mut self, expr: &tree::Expr, scope: &Scope) -> Option<Expr> {
        self.typed(expr, &Sort::Bool, scope)
    }

    pub(super) fn numeric(&mut self, expr: Expr) -> Option<Expr> {
        match expr.sort {
            Sort::Int | Sort::Real | Sort::XInt => Some(expr),
            _ => {
                let message = format!("expected a number, found {}", describe(&expr.sort));
                self.reject(Diagnostic {
                    help: conversion(&Sort::Int, &expr.sort).map(str::to_owned),
                    ..Diagnostic::error(expr.span, message)
                })
            }
        }
    }

    pub(super) fn no_arithmetic<T>(&mut self, span: Span) -> Option<T> {
        let error = Diagnostic::error(span, "an `xint` has no arithmetic");
        self.reject(error.with_help("it has comparison, `min`, `max` and negation"))
    }

    fn number(&mut self, text: &str, span: Span) -> Option<Expr> {
        let digits = text.replace('.', "");
        self.count_digits(digits.len(), span)?;
        let (sort, places) = text
            .split_once('.')
            .map_or((Sort::Int, 0), |(_, fraction)| (Sort::Real, fraction.len()));
        let numerator: IBig = digits.parse().expect("the lexer accepts only digits");
        Some(Expr::literal(
            Value::Num(RBig::from_parts(numerator, UBig::from(10u8).pow(places))),
            sort,
            span,
        ))
    }

    fn unary(
        &mut self,
        op: UnaryOp,
        operand: &tree::Expr,
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        let operand = self.expr(operand, scope)?;
        let operand = match op {
            UnaryOp::Not => self.expect(operand, &Sort::Bool)?,
            UnaryOp::Negate => self.numeric(operand)?,
        };
        let sort = operand.sort.clone();
        self.folded(ExprKind::Unary(op, operand), sort, span)
    }

    /// Two operands, and the sort that holds both.
    fn alike(
        &mut self,
        [a, b]: [&tree::Expr; 2],
        span: Span,
        scope: &Scope,
    ) -> Option<(Expr, Expr, Sort)> {
        let a = self.expr(a, scope);
        let b = self.expr(b, scope);
        self.unified(a?, b?, span)
    }

    fn unified(&mut self, a: Expr, b: Expr, span: Span) -> Option<(Expr, Expr, Sort)> {
        match common_sort(&a.sort, &b.sort) {
            Some(sort) => Some((a, b, sort)),
            None => {
                let message = format!(
                    "the types do not match: {} and {}",
                    describe(&a.sort),
                    describe(&b.sort)
                );
                let help = conversion(&a.sort, &b.sort).or_else(|| conversion(&b.sort, &a.sort));
                self.reject(Diagnostic {
                    help: help.map(str::to_owned),
                    ..Diagnostic::error(span, message)
                })
            }
        }
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        operands: [&tree::Expr; 2],
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        if matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Implies) {
            let [a, b] = operands.map(|operand| self.condition(operand, scope));
            return self.folded(ExprKind::Binary(op, a?, b?), Sort::Bool, span);
        }
        let (a, b, sort) = self.alike(operands, span, scope)?;
        if matches!(sort, Sort::Seq(_) | Sort::Set(_)) {
            return self.combined(op, [a, b], sort, span);
        }
        let a = self.numeric(a)?;
        match (op, &sort) {
            (BinaryOp::Min | BinaryOp::Max, _) => {}
            (_, Sort::XInt) => return self.no_arithmetic(span),
            (BinaryOp::Remainder, Sort::Real) => {
                return self.fail(span, "`%` takes integers, not a `real`");
            }
            _ => self.linear(op, [&a, &b], span)?,
        }
        self.folded(ExprKind::Binary(op, a, b), sort, span)
    }

    fn comparison(
        &mut self,
        op: Comparison,
        operands: [&tree::Expr; 2],
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        let [a, b] = operands.map(|operand| self.named(operand, scope));
        let (a, b) = a.zip(b)?;
        if let Some(compared) = self.columns_compared(op, [&a, &b], span) {
            return Some(compared);
        }
        let a = self.value(a, operands[0].span)?;
        let b = self.value(b, operands[1].span)?;
        let (a, b, _) = self.unified(a, b, span)?;
        let a = if matches!(op, Comparison::Eq | Comparison::Ne) {
            a
        } else {
            self.numeric(a)?
        };
        self.not_differential([&a, &b], span)?;
        self.folded(ExprKind::Compare(op, a, b), Sort::Bool, span)
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        if let Some(&(_, Global::Def(def))) = self.globals.values.get(name.text.as_str()) {
            return self
                .expand(def, name, arguments, scope, None, Self::expr)
                .map(|body| Expr { span, ..body });
        }
        if self.names_record(name)
            && let Type::Record(record) = self.named_type(name)?
        {
            return self.constructed(name, &record, arguments, span, scope);
        }
        let mut inspected = |function| self.inspected(function, name, arguments, span, scope);
        let op = match name.text.as_str() {
            "size" => return inspected(Function::Size),
            "head" => return inspected(Function::Head),
            "tail" => return inspected(Function::Tail),
            "seq" => return self.listed(arguments, Sort::Seq, span, scope),
            "set" => return self.listed(arguments, Sort::Set, span, scope),
            "rate" => return self.rate(name, arguments, span, scope),
            "dur" => {
                let message = "`dur` speaks of an interval, so it cannot stand in an expression";
                let help = "compare it in a term, as in `dur(c) <= len / 2`";
                return self.reject(Diagnostic::error(name.span, message).with_help(help));
            }
            "min" => BinaryOp::Min,
            "max" => BinaryOp::Max,
            _ => return self.unknown_def(name, scope),
        };
        self.arity(name, 2, arguments)?;
        self.binary(op, [&arguments[0], &arguments[1]], span, scope)
    }
}
