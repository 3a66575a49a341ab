//! What the expansion of a state gives, and to whom.

use super::code::Write;
use crate::automata::machine::Edge;
use crate::automata::product::Mark;

/// An edge, and the state after it.
#[derive(Clone)]
pub struct Hop {
    pub edge: Edge,
    pub state: Vec<i64>,
}

pub trait Sink {
    /// Whether it wants the hops to each successor.
    const TRACES: bool;
    /// Whether a successor may be given as the state that stands for it under symmetry.
    const TAKES_IMAGES: bool = !Self::TRACES;

    fn successor(&mut self, writes: &[Write], mark: Mark, hops: &[Hop]);

    /// Whether the last successor lies deeper than the state that is being expanded.
    fn is_last_deeper(&self) -> bool;
}

/// How a state is a counterexample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    /// The run goes on for ever without a change.
    Stall,
    /// The run ends here.
    End,
}
