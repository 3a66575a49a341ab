//! Concolic evaluation: runs an automaton's move at one point, and records the path condition.
//!
//! Every point that satisfies the path condition takes the same branches, so the one result holds
//! for all of them. See Godefroid, Klarlund and Sen, "DART" (2005).

use rustc_hash::FxHashMap;

use crate::budget::Stop;
use crate::logic::{Formula, Oracle, Point, Var};
use crate::smt::Solver;

/// Whether a variable has few enough values for each to get a location of its own.
pub fn is_small(var: Var) -> bool {
    var.domain.size().is_some_and(|size| size <= 16)
}

/// On constants it records nothing, and the point may be empty.
#[derive(Default)]
pub struct Concolic {
    pub point: Point,
    conditions: Vec<Formula>,
    representatives: FxHashMap<(usize, Formula), Formula>,
    /// Whether some formula had no value at the point, because of a quantifier.
    stuck: bool,
    /// Whether every state that it meets is made of constants.
    on_constants: bool,
    /// Why some abstract choices were left out, if any were. What is matched stays matched, but a failure shows nothing.
    pub incomplete: Option<&'static str>,
    /// Lists the abstract choices where trying values cannot. Only for work on constants.
    pub solver: Option<Solver>,
}

impl Concolic {
    pub fn at(point: Point) -> Concolic {
        Concolic {
            point,
            ..Concolic::default()
        }
    }

    /// For work in which every state is made of constants, so that its results can be kept.
    pub fn on_constants() -> Concolic {
        Concolic {
            on_constants: true,
            ..Concolic::default()
        }
    }

    pub fn is_on_constants(&self) -> bool {
        self.on_constants
    }

    /// Whether every formula so far had a value, and every choice could be listed.
    pub fn is_exact(&self) -> bool {
        !self.stuck && self.incomplete.is_none()
    }

    /// The formula's value at the point, which the region then has throughout.
    pub fn fix(&mut self, formula: Formula) -> Formula {
        if formula.is_constant() {
            return formula;
        }
        let value = self.point.eval(formula);
        self.stuck |= !value.is_constant();
        self.conditions.push(formula.equals(value));
        value
    }

    /// The first formula met in this place that has the same value at the point, and so throughout the region.
    pub fn representative(&mut self, place: usize, formula: Formula) -> Formula {
        if self.point.0.is_empty() {
            return formula;
        }
        let first = *self
            .representatives
            .entry((place, self.point.eval(formula)))
            .or_insert(formula);
        self.conditions.push(first.equals(formula));
        first
    }

    /// The path condition: where everything decided so far would have been decided the same.
    pub fn path_condition(&self) -> Result<Formula, Stop> {
        if self.stuck {
            return Err(Stop::TooLarge(
                "a quantifier ranges over too many values to try".into(),
            ));
        }
        Ok(Formula::all(self.conditions.iter().copied()))
    }
}

impl Oracle for Concolic {
    fn decide(&mut self, condition: Formula) -> bool {
        self.fix(condition).is_true()
    }

    fn same(&mut self, a: Formula, b: Formula) -> bool {
        self.point.eval(a) == self.point.eval(b) && self.decide(a.equals(b))
    }
}
