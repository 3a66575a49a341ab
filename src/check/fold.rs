//! Constant folding. It never drops a mention of a cell, since an atomic step locks the cells that it mentions.

use std::sync::Arc;

use dashu_base::{Abs, BitTest, DivEuclid};
use dashu_int::IBig;

use super::Checker;
use crate::model::{BinaryOp, Expr, ExprKind, Fold, Function, Role, Sort, Type, UnaryOp, Value};
use crate::source::{Span, limits};

pub fn literal(expr: &Expr) -> Option<&Value> {
    match &*expr.kind {
        ExprKind::Literal(value) => Some(value),
        _ => None,
    }
}

pub fn integer(expr: &Expr) -> Option<&IBig> {
    match literal(expr)? {
        Value::Num(n) if matches!(expr.sort, Sort::Int | Sort::Enum(_)) => Some(n.numerator()),
        _ => None,
    }
}

/// The least and the greatest value of an integer, each as far as the types show.
pub fn bounds(expr: &Expr) -> (Option<IBig>, Option<IBig>) {
    let up_to = |most: Option<usize>| (Some(IBig::ZERO), most.map(IBig::from));
    let most_members = |whole: &Expr| match &*whole.kind {
        ExprKind::Read(place) => place.ty().universe().map(<[Value]>::len),
        _ => None,
    };
    match &*expr.kind {
        ExprKind::Literal(_) => (integer(expr).cloned(), integer(expr).cloned()),
        ExprKind::Read(place) => match place.ty() {
            Type::Nat => up_to(None),
            Type::Range(lo, hi) => (Some(lo.clone()), Some(hi.clone())),
            _ => (None, None),
        },
        ExprKind::Unary(UnaryOp::Negate, a) => {
            let (lo, hi) = bounds(a);
            (hi.map(|n| -n), lo.map(|n| -n))
        }
        ExprKind::Binary(op, a, b) => bounds_of_operation(*op, bounds(a), bounds(b)),
        ExprKind::Conditional(_, a, b) => {
            let [a, b] = [a, b].map(bounds);
            (both(a.0, b.0, IBig::min), both(a.1, b.1, IBig::max))
        }
        ExprKind::Apply(Function::Size, whole) => up_to(most_members(&whole[0])),
        ExprKind::Fold {
            fold: Fold::Count,
            over,
            ..
        } => up_to(most_members(over)),
        _ => (None, None),
    }
}

type Bounds = (Option<IBig>, Option<IBig>);

fn both(a: Option<IBig>, b: Option<IBig>, join: fn(IBig, IBig) -> IBig) -> Option<IBig> {
    Some(join(a?, b?))
}

fn bounds_of_operation(op: BinaryOp, a: Bounds, b: Bounds) -> Bounds {
    let factor = b.0.clone().filter(|k| *k > IBig::ZERO && b.0 == b.1);
    match (op, factor) {
        (BinaryOp::Add, _) => (both(a.0, b.0, |a, b| a + b), both(a.1, b.1, |a, b| a + b)),
        (BinaryOp::Subtract, _) => (both(a.0, b.1, |a, b| a - b), both(a.1, b.0, |a, b| a - b)),
        (BinaryOp::Min, _) => (both(a.0, b.0, IBig::min), a.1.into_iter().chain(b.1).min()),
        (BinaryOp::Max, _) => (a.0.into_iter().chain(b.0).max(), both(a.1, b.1, IBig::max)),
        (BinaryOp::Remainder, _) => (
            Some(IBig::ZERO),
            both(b.0, b.1, |a, b| a.abs().max(b.abs()) - 1),
        ),
        (BinaryOp::Divide, Some(k)) => {
            (a.0.map(|n| n.div_euclid(&k)), a.1.map(|n| n.div_euclid(&k)))
        }
        // A long factor could make the bounds as long as the expression is big.
        (BinaryOp::Multiply, Some(k)) if k.bit_len() <= 16 => {
            (a.0.map(|n| n * &k), a.1.map(|n| n * &k))
        }
        _ => (None, None),
    }
}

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
