//! What replay saw in a trace: who did what and when, and what is wrong with it.

use std::collections::BTreeSet;

use dashu_ratio::RBig;

use super::{Conduct, FaultKind};
use crate::model::{Region, State, Symbol, Value};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Story {
    /// One for each process of the concrete system.
    pub lanes: Vec<Lane>,
    /// The cells, constants and observables that bear on the finding.
    pub cells: Vec<Symbol>,
    /// The cells whose values the finding is about. A long trace is cut down to what leads to those.
    pub suspects: Vec<Symbol>,
    /// Each call of a procedure that the processes make, in this run or not.
    pub calls: BTreeSet<Span>,
    pub finding: Finding,
    /// A collection or a range that had no room at some point of the replay. That counted as a fault, as it does for
    /// the engines, so the story may not be true of the spec.
    pub overflow: Option<String>,
    /// Whether the claim depends on how long the segments are.
    pub is_timed: bool,
    /// Each continuous signal that the failed condition compares with a value, and that value.
    pub thresholds: Vec<(Symbol, RBig)>,
}

#[derive(Clone, Debug)]
pub struct Lane {
    pub process: String,
    /// In order of time.
    pub events: Vec<Event>,
    /// What it does in the loop of the run, if the claim is about progress.
    pub conduct: Option<Conduct>,
}

impl Lane {
    pub fn note(&self) -> Option<(Span, String)> {
        Some(self.conduct?.note(&self.process))
    }
}

#[derive(Clone, Debug)]
pub struct Event {
    /// Of the guard or the statement.
    pub span: Span,
    /// The first and the last segment that it touches.
    pub first: usize,
    pub last: usize,
    pub action: Action,
    /// The labelled statements and the calls that it lies in, outermost first.
    pub within: Vec<Region>,
    pub inside: Inside,
}

impl Event {
    pub fn writes(&self) -> &[(Symbol, Value)] {
        match &self.action {
            Action::Step { writes } => writes,
            Action::Guard { .. }
            | Action::Evaluate { .. }
            | Action::Delay { .. }
            | Action::Period { .. } => &[],
        }
    }

    pub fn reads(&self) -> &[Read] {
        match &self.action {
            Action::Guard { reads, .. } | Action::Evaluate { reads, .. } => reads,
            Action::Step { .. } | Action::Delay { .. } | Action::Period { .. } => &[],
        }
    }
}

/// What the run of an atomic block did on its way. Any other event has nothing inside.
#[derive(Clone, Debug, Default)]
pub struct Inside {
    /// The cells that it may have read.
    pub mentioned: Vec<Symbol>,
    /// Whether it tested a condition, and so may have had to wait for another process.
    pub has_guard: bool,
    pub choices: Vec<Choice>,
}

#[derive(Clone, Debug)]
pub struct Choice {
    /// Of the `havoc` or the guard.
    pub span: Span,
    pub chosen: Chosen,
}

#[derive(Clone, Debug)]
pub enum Chosen {
    Value(Symbol, Value),
    /// The guard came out as `holds`: false for an `else`.
    Arm {
        holds: bool,
    },
}

#[derive(Clone, Debug)]
pub enum Action {
    /// The guard at the span came out as `holds`: false for an `else` or the exit of a loop.
    Guard {
        holds: bool,
        reads: Vec<Read>,
        existed: bool,
    },
    /// The evaluation that comes before an assignment's step, or one that faults.
    Evaluate {
        reads: Vec<Read>,
        existed: bool,
    },
    Step {
        writes: Vec<(Symbol, Value)>,
    },
    /// The time that a `delay` must take. It is over so far into the last segment, at the earliest.
    Delay {
        offset: RBig,
    },
    /// A period of an `every` ends, and the next begins, so far into the segment at the earliest.
    Period {
        offset: RBig,
    },
}

/// Part of an apparent state. `existed`, beside it, says whether all its reads were ever true at once in that evaluation.
#[derive(Clone, Debug)]
pub struct Read {
    pub cell: Symbol,
    pub value: Value,
    pub segment: usize,
}

#[derive(Clone, Debug)]
pub struct Finding {
    /// For a fault of a system, its kind.
    pub fault: Option<FaultKind>,
    /// One sentence, in the spec's own names and with the values.
    pub message: String,
    /// The invariant, assertion, operator, relation or law that fails.
    pub span: Span,
    /// Where in the trace it shows, if at one place. `None` for the initial state or the interval as a whole.
    pub segment: Option<usize>,
    /// How far into that segment it begins. It may be wrong only just after that time. In a last segment that goes on
    /// in a straight line, this may pass the segment's length.
    pub offset: RBig,
    /// Other places that explain it, such as why each abstract process cannot follow.
    pub notes: Vec<(Span, String)>,
}

impl Finding {
    /// One that is no fault of a system, and has no notes.
    pub fn new(span: Span, segment: Option<usize>, message: String) -> Finding {
        Finding {
            fault: None,
            message,
            span,
            segment,
            offset: RBig::ZERO,
            notes: Vec::new(),
        }
    }
}

/// One run of the abstract system that keeps up with the concrete one as far as any does.
#[derive(Clone, Debug)]
pub struct Following {
    pub system: String,
    pub processes: Vec<String>,
    /// Of its `var`s and signals.
    pub initial: State,
    pub turns: Vec<Turn>,
}

/// One move of the abstract system. In dense time, a concrete segment has room for any number.
#[derive(Clone, Debug)]
pub struct Turn {
    pub segment: usize,
    /// Each with the position of its process.
    pub events: Vec<(usize, Event)>,
    /// After the move.
    pub state: State,
}
