//! One segment of a counterexample, with what happens in it.

use dashu_ratio::RBig;

use crate::model::{State, Symbol, Value};
use crate::verdict::{Action, Event, Segment, Turn};

pub struct Moment<'a> {
    /// The interval starts at 0.
    pub start: RBig,
    pub segment: &'a Segment,
    pub before: &'a State,
    /// The events that touch it, each with the position of its lane.
    pub events: Vec<(usize, &'a Event)>,
    /// What the abstract system does meanwhile, each turn with the state before it.
    pub turns: Vec<(&'a State, &'a Turn)>,
}

/// What a process is busy with. Where there is room for only one, the greatest is shown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doing {
    Delay,
    Read,
    Step,
}

impl Doing {
    pub fn of(event: &Event) -> Doing {
        match event.action {
            Action::Delay { .. } | Action::Period { .. } => Doing::Delay,
            Action::Guard { .. } | Action::Evaluate { .. } => Doing::Read,
            Action::Step { .. } => Doing::Step,
        }
    }
}

pub fn number(value: Option<&Value>) -> RBig {
    match value {
        Some(Value::Num(number)) => number.clone(),
        _ => RBig::ZERO,
    }
}

impl Moment<'_> {
    /// The slope of a continuous signal. For any other cell it is zero.
    pub fn rate(&self, signal: &Symbol) -> RBig {
        if !signal.is_continuous {
            return RBig::ZERO;
        }
        let mut cells = self.segment.state.iter();
        let rate = cells.find(|(cell, _)| cell.rate_of.as_ref() == Some(signal));
        number(rate.map(|(_, value)| value))
    }

    /// The value of a continuous signal, so long after the moment starts.
    pub fn value(&self, signal: &Symbol, offset: &RBig) -> RBig {
        number(self.segment.state.get(signal)) + self.rate(signal) * offset
    }

    /// The state in which it ends.
    pub fn last_state(&self) -> State {
        let mut state = self.segment.state.clone();
        for (signal, value) in state.iter_mut().filter(|(cell, _)| cell.is_continuous) {
            *value = Value::Num(self.value(signal, &self.segment.length));
        }
        state
    }

    pub fn writes(&self, cell: &Symbol) -> bool {
        let mut steps = self.segment.steps.iter();
        steps.any(|step| step.writes.contains(cell))
    }

    /// Whether a cell jumps as the moment starts, which a continuous signal never does.
    pub fn changes(&self, cell: &Symbol) -> bool {
        !cell.is_continuous
            && self
                .segment
                .state
                .get(cell)
                .is_some_and(|value| self.before.get(cell) != Some(value))
    }
}
