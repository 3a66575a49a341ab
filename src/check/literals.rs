//! What is known of an expression's value before the run.

use dashu_base::{Abs, BitTest, DivEuclid};
use dashu_int::IBig;

use crate::model::{
    BinaryOp, Expr, ExprKind, Extent, Fold, Function, Place, Role, Sort, Type, UnaryOp, Value,
};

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

/// Whether its form and the types show that it is never undefined.
pub fn is_total(expr: &Expr) -> bool {
    let is_in_domain = match &*expr.kind {
        ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) => {
            integer(divisor).is_some_and(|n| *n != IBig::ZERO)
        }
        ExprKind::Read(Place::Element(array, indices)) => {
            let mut each = indices.iter().zip(&array.dimensions);
            each.all(|(index, (first, count))| stays_among(index, first, *count))
        }
        ExprKind::Apply(Function::Element, operands) => matches!(
            &operands[0].sort,
            Sort::Array(indices, _) if stays_among(&operands[1], &indices.first(), indices.count())
        ),
        ExprKind::Apply(function, _) => !matches!(
            function,
            Function::Head | Function::Tail | Function::Span(Extent::Open(_))
        ),
        ExprKind::Fold { fold, .. } => !matches!(fold, Fold::Min | Fold::Max),
        ExprKind::Literal(_)
        | ExprKind::Read(_)
        | ExprKind::Unary(..)
        | ExprKind::Binary(..)
        | ExprKind::Compare(..)
        | ExprKind::Conditional(..)
        | ExprKind::Quantified { .. } => true,
    };
    is_in_domain && expr.children().into_iter().all(is_total)
}

/// Whether an index is always one of so many, from the first up.
fn stays_among(index: &Expr, first: &IBig, count: usize) -> bool {
    let (least, most) = bounds(index);
    let is_inside = |end: IBig| usize::try_from(end - first).is_ok_and(|at| at < count);
    matches!(index.sort, Sort::Enum(_))
        || least.is_some_and(is_inside) && most.is_some_and(is_inside)
}

/// Whether it needs no evaluation: it mentions no cell, and cannot be undefined.
pub fn is_settled(expr: &Expr) -> bool {
    is_total(expr) && !expr.mentions(&|symbol| symbol.role == Role::Cell)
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
