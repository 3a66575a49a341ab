//! Values that satisfy a formula, found without a solver.

use dashu_ratio::RBig;
use indexmap::IndexSet;

use super::{Domain, Formula, Node, Relation, Var};

/// A domain with more values than this is sampled, unless the formula narrows it.
const MOST_VALUES: usize = 1 << 12;

pub struct Witnesses {
    /// Values for the variables, in their order, and what is left of the formula then. That is `true` unless the
    /// formula has other variables, which the values may mention too.
    pub found: Vec<(Vec<Formula>, Formula)>,
    /// Whether these are all that there are.
    pub complete: bool,
}

/// Up to `limit` ways to satisfy the formula. A variable that an equation fixes, or that has few values, is settled
/// exactly. Any other is tried at the `hints` and around the points where an atom changes its truth.
pub fn witnesses(formula: Formula, vars: &[Var], hints: &[Formula], limit: usize) -> Witnesses {
    let mut search = Search {
        vars,
        hints,
        limit,
        tries: limit.saturating_mul(16),
        result: Witnesses { found: Vec::new(), complete: true },
    };
    search.extend(formula, vec![None; vars.len()]);
    search.result
}

struct Search<'a> {
    vars: &'a [Var],
    hints: &'a [Formula],
    limit: usize,
    tries: usize,
    result: Witnesses,
}

impl Search<'_> {
    fn extend(&mut self, formula: Formula, chosen: Vec<Option<Formula>>) {
        if formula.is_false() {
            return;
        }
        if self.result.found.len() >= self.limit || self.tries == 0 {
            self.result.complete = false;
            return;
        }
        self.tries -= 1;
        let open: Vec<usize> = (0..self.vars.len()).filter(|&i| chosen[i].is_none()).collect();
        let size = |&i: &usize| self.vars[i].domain.size().unwrap_or(usize::MAX);
        let Some(smallest) = open.iter().copied().min_by_key(size) else {
            self.result.found.push((chosen.into_iter().flatten().collect(), formula));
            return;
        };
        let is_open = |var: Var| open.iter().any(|&i| self.vars[i] == var);
        let fixed = formula.conjuncts().into_iter().find_map(|conjunct| equation(conjunct, &is_open));
        let (var, values) = match fixed {
            Some((var, value)) => (var, vec![value]),
            None => (self.vars[smallest], self.candidates(formula, self.vars[smallest], &is_open)),
        };
        for value in values {
            let inside = var.domain.admits(value);
            if !inside.is_false() {
                let chosen =
                    self.vars.iter().zip(&chosen).map(|(&other, &old)| if other == var { Some(value) } else { old });
                self.extend(inside.and(formula.substitute(&|other| (other == var).then_some(value))), chosen.collect());
            }
        }
    }

    fn candidates(&mut self, formula: Formula, var: Var, is_open: &dyn Fn(Var) -> bool) -> Vec<Formula> {
        if let Some(all) = narrowed(formula, var).values(MOST_VALUES) {
            return all;
        }
        self.result.complete = false;
        let integer = var.domain != Domain::Real;
        let base = var.domain.default_value();
        let mut values = vec![base, base + Formula::num(1)];
        values.extend(self.hints.iter().filter(|hint| !hint.is_boolean() && (hint.is_integer() || !integer)));
        values.extend(turning_points(formula, var, is_open));
        let mut seen = rustc_hash::FxHashSet::default();
        values.retain(|&value| seen.insert(value));
        values
    }
}

/// Values of a variable at which an atom of the formula changes its truth, and then their neighbours.
pub fn turning_points(formula: Formula, var: Var, is_open: &dyn Fn(Var) -> bool) -> Vec<Formula> {
    let mut edges: Vec<Formula> = formula.atoms().into_iter().filter_map(|atom| edge(atom, var, is_open)).collect();
    edges.retain(|edge| edge.is_integer() || var.domain == Domain::Real);
    let shifted = [0, 1, -1].into_iter().flat_map(|step| edges.iter().map(move |&edge| edge + Formula::num(step)));
    shifted.collect::<IndexSet<_>>().into_iter().collect()
}

/// A variable's domain, less what conjuncts that bound it by numbers rule out.
pub(super) fn narrowed(formula: Formula, var: Var) -> Domain {
    let Domain::Int { mut lo, mut hi } = var.domain.clone() else { return var.domain.clone() };
    for conjunct in formula.conjuncts() {
        let bound_of = |atom: Formula| match atom.node() {
            Node::Compare(Relation::Le, left, bound) if left.as_var() == Some(var) => Some(bound.floor()),
            _ => None,
        };
        hi = hi.into_iter().chain(bound_of(conjunct)).min();
        lo = lo.into_iter().chain(bound_of(!conjunct).map(|below| below + 1)).max();
    }
    Domain::Int { lo, hi }
}

/// An open variable that the conjunct leaves only one value.
fn equation(conjunct: Formula, is_open: &dyn Fn(Var) -> bool) -> Option<(Var, Formula)> {
    let (atom, truth) = if let Node::Not(inner) = conjunct.node() { (*inner, false) } else { (conjunct, true) };
    match atom.node() {
        Node::Var(var) if is_open(*var) => Some((*var, Formula::truth(truth))),
        Node::Compare(Relation::Eq, ..) if truth => {
            let var = atom.vars().into_iter().find(|&var| is_open(var))?;
            let value = edge(atom, var, is_open)?;
            if value.is_integer() || var.domain == Domain::Real {
                Some((var, value))
            } else {
                // No integer solves it. The nearest makes the conjunct false, which ends the search exactly.
                value.as_num().map(|fraction| (var, Formula::num(fraction.floor())))
            }
        }
        _ => None,
    }
}

/// The value of a variable at which the two sides of a comparison meet, if no open variable is needed to say it.
fn edge(atom: Formula, var: Var, is_open: &dyn Fn(Var) -> bool) -> Option<Formula> {
    let Node::Compare(_, left, bound) = atom.node() else { return None };
    let (k, term) = left.linear().1.into_iter().find(|(_, term)| term.as_var() == Some(var))?;
    let value = (Formula::num(bound.clone()) - *left).scaled(RBig::ONE / k) + term;
    (!value.vars().into_iter().any(is_open)).then_some(value)
}
