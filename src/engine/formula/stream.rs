//! What the encoder of terms needs of a stream: its state at a time, and a way to quantify.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::budget::Stop;
use crate::logic::{Domain, Formula, Var, well_typed};
use crate::model::{Quantifier, Symbol, Time};

/// A state: a formula for each variable of each cell.
pub type Values = FxHashMap<Var, Formula>;
pub type Encoded = Result<Formula, Stop>;
pub type Body = Rc<dyn Fn(&mut dyn Stream, Formula) -> Encoded>;

/// The way in which a formula may differ from what it stands for, where it cannot be exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approximation {
    /// It may have more models. If it has none, that is a proof.
    Over,
    /// It may have fewer. Each that it has is real.
    Under,
}

impl Approximation {
    /// The way in which a formula that is to be denied may differ.
    pub fn dual(self) -> Approximation {
        match self {
            Approximation::Over => Approximation::Under,
            Approximation::Under => Approximation::Over,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Moment {
    At(Formula),
    /// Throughout some non-empty stretch that ends at this time.
    Before(Formula),
}

impl Moment {
    /// That a change made at a time shows by this moment.
    pub fn sees(self, change: Formula) -> Formula {
        match self {
            Moment::At(time) => change.le(time),
            Moment::Before(time) => change.lt(time),
        }
    }
}

#[derive(Clone)]
pub enum Over {
    /// A time at which an interval is cut, and those that give a piece a length that its term names.
    Cut(Vec<Formula>),
    /// A time at which the state is read. The body asks only that it lie in an interval that starts here.
    Instant(Formula),
    Value(Domain),
}

pub trait Stream {
    fn state(&mut self, moment: Moment) -> Result<Values, Stop>;
    /// The quantified formula, or an approximation of it. It is only ever used unnegated.
    fn quantify(&mut self, quantifier: Quantifier, over: Over, body: Body) -> Encoded;
    fn approximation(&self) -> Approximation;
    /// How many pieces of an `omega` to spell out.
    fn pieces(&self) -> usize;
}

pub fn time_domain(time: Time) -> Domain {
    match time {
        Time::Dense => Domain::Real,
        Time::Discrete => Domain::INT,
    }
}

pub fn given(formula: Formula, values: &Values) -> Formula {
    formula.substitute(&|var| values.get(&var).copied())
}

/// That the second state agrees with the first on the cells of the first.
pub fn same(a: &Values, b: &Values) -> Formula {
    let mut vars = Vec::from_iter(a.keys());
    vars.sort_unstable();
    Formula::all(vars.into_iter().map(|var| a[var].equals(b[var])))
}

/// What the types of cells say beyond the domains of their variables.
pub fn typed<'a>(cells: impl IntoIterator<Item = &'a Symbol>) -> Formula {
    Formula::all(cells.into_iter().map(well_typed))
}

/// New variables for the cells, named `System.cell@label`.
pub fn fresh_state<'a>(cells: impl IntoIterator<Item = &'a Symbol>, label: &str) -> Values {
    let mut state = Values::default();
    for cell in cells {
        let owner = cell.system.as_ref().map(|name| format!("{name}."));
        let owner = owner.unwrap_or_default();
        for var in Var::of(cell) {
            let copy = Var::fresh(format!("{owner}{}@{label}", var.name), var.domain.clone());
            state.insert(var, Formula::var(copy));
        }
    }
    state
}
