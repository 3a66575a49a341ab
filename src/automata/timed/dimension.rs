//! The real-valued parts of a state.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use crate::logic::{Domain, Formula, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Dimension {
    /// The time since the last move of the process at this position.
    Wait(usize),
    /// For a process, the clock of the deadline that lies inside so many others.
    Deadline(usize, usize),
    /// The time since a part of the monitored term began. The oldest is the first.
    Age(usize),
    /// The sum so far of the durations in the form at this position.
    Total(usize),
    /// A continuous signal, a symbolic constant, or data with too many values to list.
    Cell(Var),
}

/// The largest bounds with which a dimension is still to be compared. With no `upper` one, a larger value can do all that a
/// smaller one can, and the other way round.
#[derive(Clone, Copy)]
pub struct Use {
    /// It must be at least this.
    pub lower: Option<Formula>,
    /// It must be at most this.
    pub upper: Option<Formula>,
}

impl Dimension {
    pub fn is_clock(self) -> bool {
        !matches!(self, Dimension::Total(_) | Dimension::Cell(_))
    }

    /// The same dimension of another process.
    pub fn moved(self, to: &[usize]) -> Dimension {
        match self {
            Dimension::Wait(process) => Dimension::Wait(to[process]),
            Dimension::Deadline(process, depth) => Dimension::Deadline(to[process], depth),
            other => other,
        }
    }
}

impl Use {
    pub fn exact(bound: Formula) -> Use {
        Use {
            lower: Some(bound),
            upper: Some(bound),
        }
    }

    pub fn at_least(bound: Formula) -> Use {
        Use {
            lower: Some(bound),
            upper: None,
        }
    }

    pub fn at_most(bound: Formula) -> Use {
        Use {
            lower: None,
            upper: Some(bound),
        }
    }
}

/// The variables that stand for dimensions in formulas.
pub struct Variables {
    processes: Vec<String>,
    made: RefCell<FxHashMap<Dimension, Var>>,
}

impl Variables {
    pub fn new(processes: Vec<String>) -> Variables {
        Variables {
            processes,
            made: RefCell::default(),
        }
    }

    pub fn var(&self, dimension: Dimension) -> Var {
        let name = || match dimension {
            Dimension::Wait(process) => format!("waited({})", self.processes[process]),
            Dimension::Deadline(process, 0) => format!("elapsed({})", self.processes[process]),
            Dimension::Deadline(process, depth) => {
                format!("elapsed{}({})", depth + 1, self.processes[process])
            }
            Dimension::Age(at) => format!("len{}", at + 1),
            Dimension::Total(_) | Dimension::Cell(_) => "dur".to_owned(),
        };
        match dimension {
            Dimension::Cell(var) => var,
            _ => {
                let mut made = self.made.borrow_mut();
                *made
                    .entry(dimension)
                    .or_insert_with(|| Var::fresh(name(), Domain::Real))
            }
        }
    }

    pub fn dimension(&self, var: Var) -> Dimension {
        let made = self.made.borrow();
        let found = made.iter().find(|(_, own)| **own == var);
        found.map_or(Dimension::Cell(var), |(dimension, _)| *dimension)
    }

    pub fn of(&self, dimension: Dimension) -> Formula {
        Formula::var(self.var(dimension))
    }
}
