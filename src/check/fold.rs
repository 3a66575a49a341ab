//! Constant folding. It never drops a mention of a cell, since an atomic step locks the cells that it mentions.

use std::sync::Arc;

use dashu_base::BitTest;

use super::Checker;
use super::literals::literal;
use crate::model::{BinaryOp, Expr, ExprKind, Role, Sort, Value};
use crate::source::{Span, limits};

/// How many values it is made of.
fn weight(value: &Value) -> usize {
    1 + value.items().into_iter().map(weight).sum::<usize>()
}

/// The expression that a name stands for, at the place of its use. A constant remembers its name.
pub fn used(name: &str, value: Expr, span: Span) -> Expr {
    let scalar = literal(&value).filter(|_| value.sort.is_scalar());
    let shown = scalar.map(|constant| constant.show(&value.sort));
    // A member of an enumeration is its own name.
    let named = shown.filter(|shown| shown != name);
    Expr {
        span,
        constants: named.map(|shown| Arc::new(vec![(name.to_owned(), shown)])),
        ..value
    }
}

/// The named constants of an expression's operands. A few are enough for a message.
fn constants(expr: &Expr) -> Option<Arc<Vec<(String, String)>>> {
    const MOST: usize = 8;
    let operands = expr.children().into_iter();
    let lists = operands.filter_map(|operand| operand.constants.clone());
    lists.reduce(|mut all, more| {
        for constant in more.iter() {
            if all.len() < MOST && !all.contains(constant) {
                Arc::make_mut(&mut all).push(constant.clone());
            }
        }
        all
    })
}

impl Checker<'_> {
    /// The expression, or its value if that is known and defined.
    pub(super) fn folded(&mut self, kind: ExprKind, sort: Sort, span: Span) -> Option<Expr> {
        let Some(value) = value(&kind, &sort) else {
            return Some(Expr::new(kind, sort, span));
        };
        if let Value::Num(n) = &value {
            // Ten bits hold a little over three digits.
            let bits = n.numerator().bit_len().max(n.denominator().bit_len());
            self.count_digits(bits * 3 / 10, span)?;
        }
        self.count_nodes(weight(&value) - 1, span)?;
        let constants = constants(&Expr::new(kind, sort.clone(), span));
        Some(Expr {
            constants,
            ..Expr::literal(value, sort, span)
        })
    }

    pub(super) fn count_digits(&mut self, digits: usize, span: Span) -> Option<()> {
        self.within(&limits::DIGITS, digits, span)?;
        self.count_text(digits, span)
    }
}

fn value(kind: &ExprKind, sort: &Sort) -> Option<Value> {
    let droppable = |expr: &Expr| !expr.mentions(&|symbol| symbol.role == Role::Cell);
    match kind {
        ExprKind::Unary(op, a) => op.apply(literal(a)?),
        ExprKind::Compare(op, a, b) => Some(Value::Bool(op.holds(literal(a)?.cmp(literal(b)?)))),
        ExprKind::Binary(op, a, b) => match (op, literal(a)?) {
            (BinaryOp::And, Value::Bool(false)) => droppable(b).then_some(Value::Bool(false)),
            (BinaryOp::Or, Value::Bool(true)) | (BinaryOp::Implies, Value::Bool(false)) => {
                droppable(b).then_some(Value::Bool(true))
            }
            (_, a) => op.apply(a, literal(b)?, sort),
        },
        ExprKind::Conditional(c, a, b) => {
            let (taken, dropped) = if *literal(c)? == Value::Bool(true) {
                (a, b)
            } else {
                (b, a)
            };
            literal(taken).filter(|_| droppable(dropped)).cloned()
        }
        ExprKind::Apply(function, arguments) => {
            let known = arguments.iter().map(|argument| literal(argument).cloned());
            let first = arguments
                .first()
                .map_or(&Sort::Nothing, |first| &first.sort);
            function.apply(&known.collect::<Option<Vec<_>>>()?, first, sort)
        }
        ExprKind::Literal(_)
        | ExprKind::Read(_)
        | ExprKind::Quantified { .. }
        | ExprKind::Fold { .. } => None,
    }
}
