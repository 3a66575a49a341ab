//! Values that satisfy a formula, found without a solver.

use dashu_ratio::RBig;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Domain, Formula, Node, Operator, Relation, Var};

/// A domain with more values than this is sampled, unless the formula narrows it.
const MOST_VALUES: usize = 1 << 12;
/// Where remainders repeat with a period of up to this, each sample is tried with each of them.
const LONGEST_PERIOD: usize = 16;

pub struct Witnesses {
    /// Values for the variables, in their order, and what is left of the formula then. That is `true` unless the
    /// formula has other variables, which the values may mention too.
    pub found: Vec<(Vec<Formula>, Formula)>,
    /// Whether these are all that there are.
    pub complete: bool,
}

impl Witnesses {
    /// Whether the solutions are all that there are, and nothing is left open.
    pub fn are_all(&self) -> bool {
        self.complete && self.found.iter().all(|(_, rest)| rest.is_true())
    }

    /// The values that make the formula true outright.
    pub fn solutions(self) -> impl Iterator<Item = Vec<Formula>> {
        self.found
            .into_iter()
            .filter(|(_, rest)| rest.is_true())
            .map(|(values, _)| values)
    }
}

/// Up to `limit` ways to satisfy the formula. A variable that an equation fixes, or that has few values, is settled
/// exactly. Any other is tried at the `hints` and around the points where an atom changes its truth.
pub fn witnesses(formula: Formula, vars: &[Var], hints: &[Formula], limit: usize) -> Witnesses {
    let mut search = Search {
        vars,
        hints,
        limit,
        tries: limit.saturating_mul(16),
        result: Witnesses {
            found: Vec::new(),
            complete: true,
        },
    };
    search.extend(formula, &mut FxHashMap::default());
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
    fn extend(&mut self, formula: Formula, chosen: &mut FxHashMap<Var, Formula>) {
        if formula.is_false() {
            return;
        }
        if self.result.found.len() >= self.limit || self.tries == 0 {
            self.result.complete = false;
            return;
        }
        self.tries -= 1;
        let open = self
            .vars
            .iter()
            .copied()
            .filter(|var| !chosen.contains_key(var));
        let Some(smallest) = open
            .clone()
            .min_by_key(|var| var.domain.size().unwrap_or(usize::MAX))
        else {
            return self
                .result
                .found
                .push((self.vars.iter().map(|var| chosen[var]).collect(), formula));
        };
        let open: FxHashSet<Var> = open.collect();
        let is_open = |var: Var| open.contains(&var);
        let fixed: FxHashMap<Var, Formula> = formula
            .conjuncts()
            .into_iter()
            .filter_map(|conjunct| equation(conjunct, &is_open))
            .collect();
        if !fixed.is_empty() {
            return self.choose(formula, &fixed, chosen);
        }
        for value in self.candidates(formula, smallest, &is_open) {
            self.choose(formula, &FxHashMap::from_iter([(smallest, value)]), chosen);
        }
    }

    fn choose(
        &mut self,
        formula: Formula,
        values: &FxHashMap<Var, Formula>,
        chosen: &mut FxHashMap<Var, Formula>,
    ) {
        let inside = Formula::all(values.iter().map(|(var, &value)| var.domain.admits(value)));
        if !inside.is_false() {
            chosen.extend(values);
            self.extend(
                inside.and(formula.substitute(&|var| values.get(&var).copied())),
                chosen,
            );
            values.keys().for_each(|var| _ = chosen.remove(var));
        }
    }

    fn candidates(
        &mut self,
        formula: Formula,
        var: Var,
        is_open: &dyn Fn(Var) -> bool,
    ) -> Vec<Formula> {
        if let Some(all) = narrowed(formula, var).values(MOST_VALUES) {
            return all;
        }
        if let Some(all) = confined(formula, var) {
            return all.into_iter().collect();
        }
        self.result.complete = false;
        let integer = var.domain != Domain::Real;
        let base = var.domain.default_value();
        let mut values = vec![base, base + Formula::num(1)];
        values.extend(
            self.hints
                .iter()
                .filter(|hint| !hint.is_boolean() && (hint.is_integer() || !integer)),
        );
        values.extend(turning_points(formula, var, is_open));
        let steps = 1..period(formula, var).filter(|_| integer).unwrap_or(1);
        let shifted: Vec<_> = steps
            .map(Formula::num)
            .flat_map(|step| {
                values
                    .iter()
                    .flat_map(move |&value| [value + step, value - step])
            })
            .collect();
        values.extend(shifted);
        let mut seen = FxHashSet::default();
        values.retain(|&value| seen.insert(value));
        values
    }
}

/// A few values among which a variable must be, as after `x == 0 || 5 <= x && x <= 7`.
fn confined(formula: Formula, var: Var) -> Option<IndexSet<Formula>> {
    if let Some(all) = narrowed(formula, var).values(MOST_VALUES) {
        return Some(all.into_iter().collect());
    }
    formula.conjuncts().into_iter().find_map(|conjunct| {
        let arms = conjunct.disjuncts();
        if arms.len() == 1 {
            let (_, value) = equation(conjunct, &|other| other == var)?;
            return value.is_constant().then(|| IndexSet::from([value]));
        }
        arms.into_iter().try_fold(IndexSet::new(), |mut all, arm| {
            all.extend(confined(arm, var)?);
            (all.len() <= MOST_VALUES).then_some(all)
        })
    })
}

/// The period of the remainders that the formula takes of a variable, if it is short.
fn period(formula: Formula, var: Var) -> Option<usize> {
    let divisors = formula
        .subformulas()
        .into_iter()
        .filter_map(|part| match part.node() {
            Node::Arith(Operator::Remainder, dividend, divisor)
                if dividend.vars().contains(&var) =>
            {
                usize::try_from(divisor.as_word()?.unsigned_abs()).ok()
            }
            _ => None,
        });
    let divisors: Vec<usize> = divisors.collect();
    (1..=LONGEST_PERIOD).find(|period| {
        divisors
            .iter()
            .all(|divisor| period.is_multiple_of(*divisor))
    })
}

/// Values of a variable at which an atom of the formula changes its truth, and then their neighbours.
pub fn turning_points(formula: Formula, var: Var, is_open: &dyn Fn(Var) -> bool) -> Vec<Formula> {
    let edges: Vec<Formula> = formula
        .atoms()
        .into_iter()
        .filter_map(|atom| edge(atom, var, is_open))
        .filter_map(|edge| nearest(edge, var))
        .collect();
    let shifted = [0, 1, -1]
        .into_iter()
        .flat_map(|step| edges.iter().map(move |&edge| edge + Formula::num(step)));
    shifted.collect::<IndexSet<_>>().into_iter().collect()
}

/// A variable's domain, less what conjuncts that bound it by numbers rule out.
pub fn narrowed(formula: Formula, var: Var) -> Domain {
    let Domain::Int { mut lo, mut hi } = var.domain.clone() else {
        return var.domain.clone();
    };
    for conjunct in formula.conjuncts() {
        let bound_of = |atom: Formula| match atom.node() {
            Node::Compare(Relation::Le, left, bound) if left.as_var() == Some(var) => {
                Some(bound.floor())
            }
            _ => None,
        };
        hi = hi.into_iter().chain(bound_of(conjunct)).min();
        lo = lo
            .into_iter()
            .chain(bound_of(!conjunct).map(|below| below + 1))
            .max();
    }
    Domain::Int { lo, hi }
}

/// An open variable that the conjunct leaves only one value.
pub fn equation(conjunct: Formula, is_open: &dyn Fn(Var) -> bool) -> Option<(Var, Formula)> {
    let (atom, truth) = if let Node::Not(inner) = conjunct.node() {
        (*inner, false)
    } else {
        (conjunct, true)
    };
    match atom.node() {
        Node::Var(var) if is_open(*var) => Some((*var, Formula::truth(truth))),
        Node::Iff(a, b) => [(a, b), (b, a)].into_iter().find_map(|(side, other)| {
            let var = side.as_var().filter(|&var| is_open(var))?;
            (!other.vars().into_iter().any(is_open)).then(|| (var, other.is(truth)))
        }),
        Node::Compare(Relation::Eq, ..) if truth => {
            let var = atom.vars().into_iter().find(|&var| is_open(var))?;
            // Where no integer solves it, the nearest makes the conjunct false, which ends the search exactly.
            Some((var, nearest(edge(atom, var, is_open)?, var)?))
        }
        _ => None,
    }
}

/// The number, rounded down if the variable is an integer.
fn nearest(value: Formula, var: Var) -> Option<Formula> {
    if value.is_integer() || var.domain == Domain::Real {
        return Some(value);
    }
    let common = value.common_denominator();
    let floor = Formula::arith(
        Operator::Quotient,
        value.scaled(common.clone()),
        Formula::num(common),
    );
    floor.is_integer().then_some(floor)
}

/// The value of a variable at which the two sides of a comparison meet, if no open variable is needed to say it.
fn edge(atom: Formula, var: Var, is_open: &dyn Fn(Var) -> bool) -> Option<Formula> {
    let Node::Compare(_, left, bound) = atom.node() else {
        return None;
    };
    let (k, term) = left
        .linear()
        .1
        .into_iter()
        .find(|(_, term)| term.as_var() == Some(var))?;
    let value = (Formula::num(bound.clone()) - *left).scaled(RBig::ONE / k) + term;
    (!value.vars().into_iter().any(is_open)).then_some(value)
}
