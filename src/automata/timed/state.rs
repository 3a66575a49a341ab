//! The discrete part of a state of the network.

use super::control::{Control, Permissions};
use super::monitor::Watch;
use crate::automata::product::Config;
use crate::logic::Formula;

/// How far the present instant has got. Its steps begin first, then the signals change, and then cells are read.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Phase {
    /// With the permissions of the steps that have begun, if any has.
    Steps(Option<Permissions>),
    Reads,
    /// Nothing more happens before time passes.
    Done,
    /// The run is finite, and has ended.
    Over,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    /// A constant for each slot of the machine, or its variable if it is a dimension.
    pub values: Vec<Formula>,
    pub controls: Vec<Control>,
    pub phase: Phase,
    /// Whether any time has passed.
    pub has_begun: bool,
    /// Whether the run has had a fault that is looked for. It is then a counterexample if it can be completed.
    pub has_fault: bool,
    pub watch: Option<Watch>,
    /// Where an abstract system with processes can be.
    pub configs: Vec<Config>,
}

impl State {
    pub fn location(&self, process: usize) -> usize {
        self.values[process].as_word().map_or(0, |at| at as usize)
    }

    /// Whether no step and no read of an instant is under way.
    pub fn is_settled(&self) -> bool {
        self.phase == Phase::Steps(None)
    }

    /// Whether it ends a finite counterexample.
    pub fn ends_badly(&self) -> bool {
        self.has_fault && self.phase == Phase::Over
    }
}
