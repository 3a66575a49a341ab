//! What the size abstraction asks of expressions and statements, and the expressions that it builds.

use crate::model::{
    BinaryOp, Expr, ExprKind, Extent, Function, Sort, Statement, StatementKind, Type,
};

/// Whether its value is, or holds, a collection whose elements are forgotten.
pub fn is_opaque(expr: &Expr) -> bool {
    match &*expr.kind {
        ExprKind::Read(place) => place.ty().grows(),
        ExprKind::Apply(Function::Span(extent), _) => matches!(extent, Extent::Open(_)),
        // No element of a collection grows.
        ExprKind::Apply(Function::Head | Function::Element, all)
            if !matches!(all[0].sort, Sort::Array(..)) =>
        {
            false
        }
        _ => !expr.sort.is_scalar() && expr.children().into_iter().any(is_opaque),
    }
}

/// Whether it may run in more than one way from the same state.
pub fn has_choice(statement: &Statement) -> bool {
    let chooses = match &*statement.kind {
        StatementKind::Havoc(_) => true,
        StatementKind::If(arms) => match &arms[..] {
            [_] => false,
            [_, (otherwise, _)] => !otherwise.is_implied(),
            _ => true,
        },
        _ => false,
    };
    chooses || statement.children().into_iter().any(has_choice)
}

pub fn is_collection(expr: &Expr) -> bool {
    matches!(expr.sort, Sort::Seq(_) | Sort::Set(_))
}

pub fn choice(condition: &Expr, then: &Expr, otherwise: &Expr) -> Expr {
    let kind = ExprKind::Conditional(condition.clone(), then.clone(), otherwise.clone());
    Expr::new(kind, then.sort.clone(), then.span)
}

/// The value, but defined only where the condition is true.
pub fn provided(condition: &Expr, value: &Expr) -> Expr {
    let undefined = value
        .number(1)
        .operation(BinaryOp::Divide, &value.number(0));
    choice(
        condition,
        value,
        &choice(&undefined.evaluates(), value, value),
    )
}

pub fn all(conditions: impl IntoIterator<Item = Expr>, at: &Expr) -> Expr {
    conditions
        .into_iter()
        .fold(Expr::truth(true, at.span), |a, b| a.and(&b))
}

/// The collections that an opaque one has all its elements from.
pub fn sources(whole: &Expr) -> Vec<&Expr> {
    match &*whole.kind {
        ExprKind::Apply(Function::Tail | Function::Without, operands) => sources(&operands[0]),
        ExprKind::Apply(Function::Join, operands) => operands.iter().flat_map(sources).collect(),
        ExprKind::Fold { over, .. } => sources(over),
        _ => vec![whole],
    }
}

/// A type that all the elements of a collection have. One with symbolic bounds might be empty, so it will not do.
pub fn element_type(whole: &Expr) -> Option<Type> {
    let declared = match sources(whole)[..] {
        [only] => match &*only.kind {
            ExprKind::Read(place) => place.ty().collection().map(|own| own.element.clone()),
            _ => None,
        },
        _ => None,
    };
    declared
        .filter(|ty| ty.expressions().is_empty())
        .or_else(|| Type::widest(whole.sort.item(0)))
}
