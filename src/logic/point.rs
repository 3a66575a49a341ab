//! Values for variables, and who answers questions about formulas that still have some.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::{Formula, Node, Relation, Var, decode, encode};
use crate::model::{Symbol, Value};

/// A constant for each variable. One that is missing has the default value of its domain.
#[derive(Clone, Debug, Default)]
pub struct Point(pub FxHashMap<Var, Formula>);

impl Point {
    pub fn of<'a>(values: impl IntoIterator<Item = (&'a Symbol, &'a Value)>) -> Point {
        let parts = |(symbol, value): (&Symbol, _)| {
            Var::of(symbol).into_iter().zip(encode(&symbol.ty, value))
        };
        values.into_iter().flat_map(parts).collect()
    }

    pub fn get(&self, var: Var) -> Formula {
        self.0
            .get(&var)
            .copied()
            .unwrap_or_else(|| var.domain.default_value())
    }

    pub fn insert(&mut self, var: Var, constant: Formula) {
        self.0.insert(var, constant);
    }

    /// A constant, unless the formula has a quantifier.
    pub fn eval(&self, formula: Formula) -> Formula {
        match self.word(formula, &mut 2000) {
            Some(word) if formula.is_boolean() => Formula::truth(word != 0),
            Some(word) => Formula::num(word),
            None => formula.substitute(&|var| Some(self.get(var))),
        }
    }

    /// The value of a number.
    pub fn number(&self, formula: Formula) -> RBig {
        self.word(formula, &mut 2000).map_or_else(
            || self.eval(formula).as_num().cloned().unwrap_or_default(),
            RBig::from,
        )
    }

    /// The common case, in machine words. `fuel` stops it on a formula with much sharing, which it does not exploit.
    fn word(&self, formula: Formula, fuel: &mut usize) -> Option<i64> {
        *fuel = fuel.checked_sub(1)?;
        let small = |n: &RBig| i64::try_from(n.numerator()).ok().filter(|_| n.is_int());
        let mut go = |inner: &Formula| self.word(*inner, fuel);
        Some(match formula.node() {
            Node::Bool(truth) => i64::from(*truth),
            Node::Num(n) => small(n)?,
            Node::Var(var) => go(&self.get(*var))?,
            Node::Not(a) => 1 - go(a)?,
            Node::And(all) => all
                .iter()
                .map(go)
                .find(|word| *word != Some(1))
                .unwrap_or(Some(1))?,
            Node::Compare(Relation::Le, a, bound) => i64::from(go(a)? <= small(bound)?),
            Node::Compare(Relation::Eq, a, bound) => i64::from(go(a)? == small(bound)?),
            Node::Sum(constant, terms) => terms
                .iter()
                .try_fold(small(constant)?, |total, (k, term)| {
                    total.checked_add(small(k)?.checked_mul(go(term)?)?)
                })?,
            Node::Ite(c, a, b) => go(c).and_then(|holds| go(if holds == 0 { b } else { a }))?,
            _ => return None,
        })
    }

    pub fn value(&self, symbol: &Symbol) -> Value {
        let parts = Var::of(symbol).into_iter().map(|var| self.get(var));
        decode(&symbol.ty, parts)
    }
}

impl FromIterator<(Var, Formula)> for Point {
    fn from_iter<I: IntoIterator<Item = (Var, Formula)>>(pairs: I) -> Point {
        Point(pairs.into_iter().collect())
    }
}

/// Lets one piece of code run on constants and on symbolic data.
pub trait Oracle {
    /// The truth of a condition. The caller's result need only be right where the condition has that truth.
    fn decide(&mut self, condition: Formula) -> bool;

    /// Whether two values may be treated as one. Unlike `decide`, a `false` promises nothing.
    fn same(&mut self, a: Formula, b: Formula) -> bool;
}
