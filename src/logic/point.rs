//! Values for variables, and who answers questions about formulas that still have some.

use rustc_hash::FxHashMap;

use super::{Formula, Lowered, Var};
use crate::model::{Symbol, Value};

/// A constant for each variable. One that is missing has the default value of its domain.
#[derive(Clone, Debug, Default)]
pub struct Point(pub FxHashMap<Var, Formula>);

impl Point {
    pub fn get(&self, var: Var) -> Formula {
        self.0.get(&var).copied().unwrap_or_else(|| var.domain.default_value())
    }

    pub fn insert(&mut self, var: Var, constant: Formula) {
        self.0.insert(var, constant);
    }

    /// A constant, unless the formula has a quantifier.
    pub fn eval(&self, formula: Formula) -> Formula {
        formula.substitute(&|var| Some(self.get(var)))
    }

    pub fn value(&self, symbol: &Symbol) -> Value {
        Lowered::total(Var::of(symbol).into_iter().map(|var| self.get(var)).collect()).value()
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
