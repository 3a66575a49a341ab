//! Formulas over a machine's variables, put in the words of the spec.
//!
//! A machine keeps a member of an enumeration as a number and a collection as a row of variables, and it has registers
//! and inputs of its own. None of that may show in a message.

use std::collections::BTreeSet;

use crate::logic::{Formula, Node, Point, Relation, Var};
use crate::model::{Symbol, Value};

/// The choices of a step are listed if they are this few.
const MOST_CHOICES: usize = 512;
const MOST_OUTCOMES: usize = 4;

/// The cells that the variables are parts of.
pub fn cells(vars: impl IntoIterator<Item = Var>) -> BTreeSet<Symbol> {
    vars.into_iter()
        .filter_map(|var| var.symbol.clone())
        .collect()
}

/// That the cells have their values at a point.
pub fn state(cells: &BTreeSet<Symbol>, point: &Point) -> String {
    let each = cells.iter().map(|cell| match point.value(cell) {
        Value::Bool(true) => cell.name.clone(),
        Value::Bool(false) => format!("!{}", cell.name),
        value => format!("{} == {}", cell.name, value.show(&cell.ty.sort())),
    });
    each.collect::<Vec<_>>().join(" && ")
}

/// A condition on cells. A collection that it fixes is given as one value.
pub fn condition(formula: Formula) -> String {
    // What is said of an element is guarded by the size, at each level of nesting.
    let settled = propagate(propagate(formula));
    let conjuncts = settled.conjuncts();
    let pinned = pins(settled);
    let mut wholes = cells(pinned.0.keys().copied());
    wholes.retain(|cell| is_fixed(cell, &pinned));
    let is_said = |part: &Formula| {
        let var = pin(*part).map(|(var, _)| var);
        var.is_some_and(|var| {
            var.symbol
                .as_ref()
                .is_some_and(|cell| wholes.contains(cell))
        })
    };
    let rest = Formula::all(conjuncts.iter().copied().filter(|part| !is_said(part)));
    match rest.node() {
        _ if wholes.is_empty() => formula.to_string(),
        Node::Bool(_) => state(&wholes, &pinned),
        Node::Not(_) | Node::Iff(..) => format!("{} && ({rest})", state(&wholes, &pinned)),
        _ => format!("{} && {rest}", state(&wholes, &pinned)),
    }
}

/// The same condition, with the values that some conjuncts give put into the others.
fn propagate(formula: Formula) -> Formula {
    let pinned = pins(formula);
    let simplified = |part: Formula| match pin(part) {
        Some(_) => part,
        None => part.substitute(&|var| pinned.0.get(&var).copied()),
    };
    Formula::all(formula.conjuncts().into_iter().map(simplified))
}

fn pins(formula: Formula) -> Point {
    formula.conjuncts().into_iter().filter_map(pin).collect()
}

/// The variable to which a conjunct gives one value, and that value.
fn pin(conjunct: Formula) -> Option<(Var, Formula)> {
    match conjunct.node() {
        Node::Var(var) => Some((*var, Formula::truth(true))),
        Node::Not(inner) => Some((inner.as_var()?, Formula::truth(false))),
        Node::Compare(Relation::Eq, left, bound) => {
            Some((left.as_var()?, Formula::num(bound.clone())))
        }
        _ => None,
    }
}

/// Whether the cell is a collection, and the point has all of it but the unused end of its row.
fn is_fixed(cell: &Symbol, point: &Point) -> bool {
    let parts = Var::of(cell);
    let used = match cell.ty.capacity() {
        _ if cell.ty.collection().is_none() => return false,
        Some(capacity) => {
            let size = usize::try_from(point.number(point.get(parts[0])).floor());
            1 + size.unwrap_or(0).min(capacity) * (parts.len() - 1) / capacity.max(1)
        }
        None => parts.len(),
    };
    parts[..used].iter().all(|var| point.0.contains_key(var))
}

/// What a step can do to some cells, to go after "can". `after` gives their parts in terms of the step's choices.
pub fn effect(
    cells: &BTreeSet<Symbol>,
    after: &dyn Fn(Var) -> Option<Formula>,
    guard: Formula,
) -> String {
    let parts = cells.iter().flat_map(Var::of);
    let parts: Vec<_> = parts.filter_map(|var| Some((var, after(var)?))).collect();
    let open: BTreeSet<Var> = parts.iter().flat_map(|(_, value)| value.vars()).collect();
    let made = |choice: &Point| {
        let point = parts.iter().map(|&(var, value)| (var, choice.eval(value)));
        state(cells, &point.collect())
    };
    if open.is_empty() {
        return format!("make `{}`", made(&Point::default()));
    }
    if let Some(choices) = choices(open.iter().copied().chain(guard.vars()).collect()) {
        let allowed = choices.iter().filter(|choice| choice.eval(guard).is_true());
        let outcomes: indexmap::IndexSet<_> = allowed.map(made).collect();
        if (1..=MOST_OUTCOMES).contains(&outcomes.len()) {
            return format!("make `{}`", Vec::from_iter(outcomes).join("`, or `"));
        }
    }
    let names: Vec<_> = cells.iter().map(|cell| cell.name.as_str()).collect();
    let names = names.join(", ");
    // After a `havoc`, what the guard says of the choice it says of the cell.
    let chosen = |choice| {
        parts
            .iter()
            .find(|(_, value)| value.as_var() == Some(choice))
    };
    let renamed = guard.substitute(&|choice| Some(Formula::var(chosen(choice)?.0)));
    let is_legible = |formula: Formula| formula.vars().iter().all(|var| var.symbol.is_some());
    if parts.iter().all(|(_, value)| is_legible(*value)) {
        let equations = parts
            .iter()
            .map(|&(var, value)| Formula::var(var).equals(value));
        format!("make `{}`", condition(Formula::all(equations)))
    } else if !parts.iter().all(|(_, value)| value.as_var().is_some()) || !is_legible(renamed) {
        format!("change `{names}`")
    } else if renamed.is_true() {
        format!("give `{names}` any value")
    } else {
        format!("give `{names}` any value with `{}`", condition(renamed))
    }
}

/// Every way to give the variables values, if there are few.
fn choices(vars: BTreeSet<Var>) -> Option<Vec<Point>> {
    vars.into_iter()
        .try_fold(vec![Point::default()], |points, var| {
            let values = var.domain.values(MOST_CHOICES / points.len().max(1))?;
            let extend = |point: &Point, value| {
                let mut longer = point.clone();
                longer.insert(var, value);
                longer
            };
            let each = points
                .iter()
                .flat_map(|point| values.iter().map(move |&value| extend(point, value)));
            Some(each.collect())
        })
}
