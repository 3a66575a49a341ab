//! The control locations of a process, and the registers that it holds values in.

use indexmap::IndexMap;

use super::edge::Edge;
use super::outline::Spot;
use crate::logic::{Formula, Var};
use crate::source::Span;

#[derive(Clone, Default)]
pub struct Location {
    pub edges: Vec<Edge>,
    /// The process has run to its end.
    pub done: bool,
    /// The statement that it is at.
    pub span: Span,
    /// That place in words, such as ``at `x := 1` ``.
    pub label: String,
    /// Whether it has begun that statement.
    pub midway: bool,
    /// Whether that is an assignment whose evaluation is over.
    pub is_evaluated: bool,
    /// Whether its edges only guess how an evaluation with a fault ends. They allow every real run, and others.
    pub guesses: bool,
    pub priority: Priority,
    /// Its status here, if a claim sees that. The variables in it stay live.
    pub status: Option<Formula>,
    /// For a process that the run must be fair to, the states in which it rests here, if any. These stay live too.
    pub resting: Option<Formula>,
    /// Where it is in the body of a deadline, if it is in one.
    pub spot: Option<Box<Spot>>,
    /// Slots that will not be read again before they are written, in order.
    pub dead: Vec<usize>,
}

impl Location {
    /// The counters that bear on whether it can meet its deadlines.
    pub fn timed_counters(&self) -> impl Iterator<Item = Formula> {
        let counters = self.spot.iter().flat_map(|spot| &spot.counters);
        counters.map(|&counter| Formula::var(counter))
    }

    pub fn is_dead(&self, slot: usize) -> bool {
        self.dead.binary_search(&slot).is_ok()
    }
}

/// Whether a process moves on from a location before anything else happens.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Priority {
    #[default]
    None,
    /// Its edges only tick off parts of one guard. A process that has done so can do all that it could before, since
    /// it may stall. So any one enabled edge will do, unless a fault is enabled too.
    Eager,
    /// Its edges read only stable cells and write only the process's own. They commute with all that others do, and
    /// stay enabled, so it is enough to try the enabled ones first.
    Local,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum RegisterKind {
    Copy,
    Position,
    Value,
    /// What was read beside a choice that is put off.
    Held,
    /// That a part of a wide guard has held. The number tells apart those that test one variable.
    Mark(usize),
}

/// By their kind, and the variable that they are for.
pub type Registers = IndexMap<(RegisterKind, Var), Var>;
