//! What the form of a relation shows: its conditions, and the cells that they define.

use dashu_int::IBig;

use super::formula::{Binder, Formula, Node, Sort, Var};
use super::system::Array;
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::{self, Expr, ExprKind, Quantifier, Term, TermKind, Type, Value};

/// The conditions of a relation that says only that they always hold.
pub fn pointwise(relation: &Term) -> Result<Vec<Expr>, Stop> {
    match &*relation.kind {
        TermKind::Truth(true) => Ok(Vec::new()),
        TermKind::Always(condition) => Ok(vec![condition.clone()]),
        TermKind::Quantified(quantifier @ Quantifier::Forall, bound, inner) => {
            let number =
                |n: &IBig| Expr::literal(Value::int(n.clone()), model::Sort::Int, bound.span);
            let (lo, hi) = match &bound.ty {
                Type::Between(lo, hi) => (lo.clone(), hi.clone()),
                Type::Range(lo, hi) => (number(lo), number(hi)),
                _ => return Err(unsupported("a relation with a `forall` over such a type")),
            };
            let for_all = |body: Expr| {
                let span = body.span;
                let kind = ExprKind::Quantified {
                    quantifier: *quantifier,
                    bound: bound.clone(),
                    lo: lo.clone(),
                    hi: hi.clone(),
                    body,
                };
                Expr::new(kind, model::Sort::Bool, span)
            };
            Ok(pointwise(inner)?.into_iter().map(for_all).collect())
        }
        // A run is never empty.
        TermKind::NonEmpty(inner) => pointwise(inner),
        TermKind::And(parts) => Ok(parts
            .iter()
            .map(pointwise)
            .collect::<Result<Vec<_>, _>>()?
            .concat()),
        _ => Err(unsupported(
            "a relation that is not of the form `always(…)`",
        )),
    }
}

/// What a condition says that every cell of an array is, in terms that pass a test.
pub fn definition(
    condition: &Formula,
    array: &Array,
    is_known: &dyn Fn(&Formula) -> bool,
) -> Option<Formula> {
    if let (Node::Binder(Binder::Forall, ..), Some((_, _, body))) =
        (condition.node(), condition.opened())
    {
        return definition(&body, array, is_known);
    } else if let Node::And(parts) = condition.node() {
        return parts
            .iter()
            .find_map(|part| definition(part, array, is_known));
    }
    let parts = condition.parts();
    let cell = parts
        .into_iter()
        .find(|part| matches!(part.node(), Node::Read(id, _) if *id == array.id))?;
    let value = match array.id.sort {
        Sort::Bool => {
            let [set, clear] = [true, false].map(|truth| condition.replacing(cell, &truth.into()));
            (!clear == set).then_some(set)?
        }
        Sort::Int => solution(condition, cell)?,
    };
    let as_var = |index: &Formula| match index.node() {
        Node::Free(var) => Some(*var),
        _ => None,
    };
    let vars: Vec<Var> = cell
        .children()
        .into_iter()
        .map(as_var)
        .collect::<Option<_>>()?;
    let is_stray = |node: &Node| matches!(node, Node::Free(var) if !vars.contains(var));
    let renaming: Vec<_> = vars
        .iter()
        .copied()
        .zip(array.vars().into_iter().map(Formula::from))
        .collect();
    (is_known(&value) && !value.has(&is_stray)).then(|| value.substitute(&renaming))
}

/// The value that an equation, or a choice between equations, gives a number.
fn solution(condition: &Formula, unknown: &Formula) -> Option<Formula> {
    let cases = condition.disjuncts().iter().map(|case| {
        let (fixing, others): (Vec<_>, Vec<_>) = case
            .conjuncts()
            .iter()
            .cloned()
            .partition(|part| part.has(&|node| node == unknown.node()));
        Some((
            Formula::all(others),
            match fixing.first()? {
                nested if matches!(nested.node(), Node::Or(_)) => solution(nested, unknown)?,
                equation => equation.solved_for(unknown)?,
            },
        ))
    });
    let mut cases = cases.collect::<Option<Vec<_>>>()?;
    let (_, last) = cases.pop()?;
    Some(
        cases
            .into_iter()
            .rfold(last, |others, (holds, value)| holds.ite(value, others)),
    )
}
