//! The limits that `init`, `final`, `where` clauses and relations put on collections that nothing assigns.
//!
//! No search with a capacity can show that there is no longer value, so a limit must be written out: a conjunct
//! `s == e`, `size(s) == e`, `size(s) <= e` or `size(s) < e`, where `e` mentions no collection that is still in
//! doubt. A longer value must also be ruled out before anything that could be undefined for it is evaluated.

use crate::logic::lower;
use crate::model::{
    BinaryOp, Comparison, Expr, ExprKind, Fold, Function, Place, Symbol, Term, TermKind, Type,
};

pub type InDoubt<'a> = &'a dyn Fn(&Symbol) -> bool;

pub enum Limit {
    Value(Expr),
    Size(Expr),
}

impl Limit {
    /// An expression that is at least the collection's size.
    pub fn size(&self) -> Expr {
        match self {
            Limit::Value(value) => value.size(),
            Limit::Size(size) => size.clone(),
        }
    }

    /// That a type has room for whatever keeps within this limit.
    pub fn leaves_room(&self, ty: &Type) -> Option<Expr> {
        match self {
            Limit::Value(value) => has_room(ty, value),
            Limit::Size(size) => Some(size.compared(Comparison::Le, &size.number(ty.capacity()?))),
        }
    }
}

/// That a type has room for a value. `None` if it has room for any.
pub fn has_room(ty: &Type, value: &Expr) -> Option<Expr> {
    if !ty.grows() {
        return None;
    }
    value.throughout(ty, &|ty, part| Limit::Size(part.size()).leaves_room(ty))
}

/// Whether it is defined in every state, however long the collections in doubt are.
pub fn is_total(expr: &Expr, in_doubt: InDoubt) -> bool {
    if !expr.mentions(in_doubt) {
        return lower(expr).defined.is_true();
    }
    let is_partial = matches!(
        &*expr.kind,
        ExprKind::Read(Place::Element(..))
            | ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, ..)
            | ExprKind::Apply(
                Function::Element | Function::Head | Function::Tail | Function::Span(_),
                _
            )
            | ExprKind::Fold {
                fold: Fold::Min | Fold::Max,
                ..
            }
    );
    !is_partial
        && expr
            .children()
            .into_iter()
            .all(|child| is_total(child, in_doubt))
}

/// The conditions `c` for which the term has a conjunct `always(c)`.
pub fn constant_conditions(term: &Term) -> Vec<&Expr> {
    match &*term.kind {
        TermKind::Always(condition) => vec![condition],
        TermKind::And(_) | TermKind::NonEmpty(_) => term
            .children()
            .into_iter()
            .flat_map(constant_conditions)
            .collect(),
        _ => Vec::new(),
    }
}

fn is_symbol(expr: &Expr, symbol: &Symbol) -> bool {
    matches!(&*expr.kind, ExprKind::Read(Place::Scalar(read)) if read == symbol)
}

/// Where `side` stands for the symbol, or for a record or an array that holds it, the same part of `other`.
fn counterpart(symbol: &Symbol, side: &Expr, other: &Expr) -> Option<Expr> {
    match &*side.kind {
        ExprKind::Apply(Function::Whole(_), items) => {
            let mut items = items.iter().enumerate();
            items.find_map(|(position, item)| counterpart(symbol, item, &other.item(position)))
        }
        _ => is_symbol(side, symbol).then(|| other.clone()),
    }
}

fn stated(symbol: &Symbol, conjunct: &Expr, in_doubt: InDoubt) -> Option<Limit> {
    let ExprKind::Compare(comparison, a, b) = &*conjunct.kind else {
        return None;
    };
    let is_flat = symbol
        .ty
        .collection()
        .is_some_and(|own| !own.element.grows());
    let of_size = |side: &Expr, other: &Expr| {
        let is_size = matches!(&*side.kind, ExprKind::Apply(Function::Size, whole) if is_symbol(&whole[0], symbol));
        (is_size && is_flat && !other.mentions(in_doubt)).then(|| Limit::Size(other.clone()))
    };
    let of_value = |side, other: &Expr| {
        counterpart(symbol, side, other)
            .filter(|_| !other.mentions(in_doubt))
            .map(Limit::Value)
    };
    match comparison {
        Comparison::Eq => of_value(a, b)
            .or_else(|| of_value(b, a))
            .or_else(|| of_size(a, b))
            .or_else(|| of_size(b, a)),
        Comparison::Le | Comparison::Lt => of_size(a, b),
        Comparison::Ge | Comparison::Gt => of_size(b, a),
        Comparison::Ne => None,
    }
}

/// The limit that conditions put on a symbol, where they are evaluated in order until one fails.
pub fn limit_in<'a>(
    symbol: &Symbol,
    conditions: impl IntoIterator<Item = &'a Expr>,
    in_doubt: InDoubt,
) -> Option<Limit> {
    let conjuncts: Vec<&Expr> = conditions.into_iter().flat_map(Expr::conjuncts).collect();
    conjuncts.iter().enumerate().find_map(|(at, conjunct)| {
        let limit = stated(symbol, conjunct, in_doubt)?;
        let is_first = !conjuncts[..at]
            .iter()
            .any(|earlier| earlier.mentions(&|other| other == symbol));
        (is_first || conjuncts[..=at].iter().all(|each| is_total(each, in_doubt))).then_some(limit)
    })
}

/// The limit that a term puts on a symbol at all times. When the term is checked for being defined, only its total
/// conjuncts narrow the states, so a partial one counts only if no other mentions the symbol.
pub fn limit_throughout(symbol: &Symbol, term: &Term, in_doubt: InDoubt) -> Option<Limit> {
    let stated = term.subterms().into_iter().flat_map(Term::stated);
    let mentions = stated
        .filter(|expr| expr.mentions(&|other| other == symbol))
        .count();
    constant_conditions(term)
        .into_iter()
        .filter(|condition| mentions == 1 || is_total(condition, in_doubt))
        .find_map(|condition| limit_in(symbol, [condition], in_doubt))
}
