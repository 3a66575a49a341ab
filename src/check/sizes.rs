//! The values that the types and the `where` clauses allow the sizes, least first.

use dashu_int::IBig;

use super::frame::Frame;
use super::literals::integer;
use crate::model::{
    Comparison, Expr, ExprKind, Generality, Place, Setting, Symbol, Type, Valuation, Value,
};

/// No more instances than this are tried one by one.
const MOST_INSTANCES: usize = 64;

/// The search for them ends after this many candidates.
const MOST_CANDIDATES: usize = 20_000;

/// What the types and the `where` clauses say.
pub fn constraints(setting: &Setting, sizes: &[Symbol]) -> Vec<Expr> {
    let typed = sizes.iter().flat_map(|size| {
        let value = Expr::symbol(size, size.span);
        let number = |n: &IBig| Expr::literal(Value::int(n.clone()), value.sort.clone(), size.span);
        let (lo, hi) = match &size.ty {
            Type::Nat => (Some(value.number(0)), None),
            Type::Range(lo, hi) => (Some(number(lo)), Some(number(hi))),
            Type::Between(lo, hi) => (Some(lo.clone()), Some(hi.clone())),
            _ => (None, None),
        };
        let lo = lo.map(|lo| value.compared(Comparison::Ge, &lo));
        lo.into_iter()
            .chain(hi.map(|hi| value.compared(Comparison::Le, &hi)))
    });
    let assumed = setting.assumptions.iter().flat_map(Expr::conjuncts);
    typed.chain(assumed.cloned()).collect()
}

/// Whether no constraint is plainly false. One that mentions another symbolic constant is left to the instance.
pub fn allows(constraints: &[Expr], valuation: &Valuation) -> bool {
    let mut frame = Frame::default();
    let known = valuation.0.iter().cloned();
    frame
        .known
        .extend(known.map(|(size, value)| (size, Value::int(value))));
    let is_false = |constraint| frame.value(constraint) == Some(Value::Bool(false));
    !constraints.iter().any(is_false)
}

/// The least and the greatest value of a size, as far as constraints such as `N >= 2` show.
fn bounds(size: &Symbol, constraints: &[Expr]) -> (Option<IBig>, Option<IBig>) {
    use Comparison::{Eq, Ge, Gt, Le, Lt};
    let is_size = |e: &Expr| matches!(&*e.kind, ExprKind::Read(Place::Scalar(own)) if own == size);
    let mut lows = Vec::new();
    let mut highs = Vec::new();
    for constraint in constraints {
        let (op, small, large) = match &*constraint.kind {
            ExprKind::Compare(op @ (Lt | Le | Eq), a, b) => (*op, a, b),
            ExprKind::Compare(op @ (Gt | Ge), a, b) => (*op, b, a),
            _ => continue,
        };
        let gap = usize::from(matches!(op, Lt | Gt));
        let low = integer(small).filter(|_| is_size(large)).map(|n| n + gap);
        let high = integer(large).filter(|_| is_size(small)).map(|n| n - gap);
        if op == Eq {
            lows.extend(high.clone());
            highs.extend(low.clone());
        }
        lows.extend(low);
        highs.extend(high);
    }
    (lows.into_iter().max(), highs.into_iter().min())
}

/// Adds the lists of offsets that start with `first`, have this total, and keep within the widths.
fn offsets(widths: &[usize], total: usize, first: Vec<usize>, all: &mut Vec<Vec<usize>>) {
    match widths {
        [] => all.push(first),
        [width, rest @ ..] => {
            let room = rest.iter().copied().fold(0, usize::saturating_add);
            for offset in total.saturating_sub(room)..=total.min(*width) {
                if all.len() < MOST_CANDIDATES {
                    offsets(rest, total - offset, [&first[..], &[offset]].concat(), all);
                }
            }
        }
    }
}

/// The first valuations, by the sum of their values, and whether there may be more.
pub fn valuations(sizes: &[Symbol], constraints: &[Expr]) -> (Vec<Valuation>, Generality) {
    let bounds: Vec<_> = sizes.iter().map(|size| bounds(size, constraints)).collect();
    let least = |lo: &Option<IBig>| lo.clone().unwrap_or_default();
    let width = |(lo, hi): &(Option<IBig>, Option<IBig>)| {
        let width = hi.as_ref().map(|hi| (hi - least(lo)).max(IBig::ZERO));
        let width = width.and_then(|width| usize::try_from(width).ok());
        width.unwrap_or(usize::MAX)
    };
    let widths: Vec<usize> = bounds.iter().map(width).collect();
    let mut found = Vec::new();
    let mut tried = 0;
    for total in 0..=widths.iter().copied().fold(0, usize::saturating_add) {
        let mut candidates = Vec::new();
        offsets(&widths, total, Vec::new(), &mut candidates);
        tried += candidates.len();
        let valuation = |offsets: Vec<usize>| {
            let values = bounds.iter().zip(offsets);
            let values = values.map(|((lo, _), offset)| least(lo) + offset);
            Valuation(sizes.iter().cloned().zip(values).collect())
        };
        let candidates = candidates.into_iter().map(valuation);
        found.extend(candidates.filter(|candidate| allows(constraints, candidate)));
        if found.len() > MOST_INSTANCES || tried >= MOST_CANDIDATES {
            found.truncate(MOST_INSTANCES);
            return (found, Generality::Unbounded);
        }
    }
    match bounds.iter().all(|(lo, _)| lo.is_some()) {
        true => (found, Generality::Listed),
        false => (found, Generality::Unbounded),
    }
}
