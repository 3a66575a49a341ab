//! The calls and returns of a run, and why no order of those calls fits the abstract object.

use crate::source::Span;

#[derive(Clone, Debug)]
pub struct History {
    /// The name of the abstract object.
    pub specification: String,
    /// In the order in which they were made.
    pub calls: Vec<Call>,
    /// Those that get furthest come first.
    pub dead_ends: Vec<DeadEnd>,
    /// How many more dead ends there are.
    pub omitted: usize,
}

#[derive(Clone, Debug)]
pub struct Call {
    /// A position among the processes.
    pub thread: usize,
    pub operation: String,
    /// Values, as the user would write them.
    pub arguments: Vec<String>,
    pub result: Option<String>,
    /// The segments at whose starts it was made, and returned if it did.
    pub called: usize,
    pub returned: Option<usize>,
}

impl Call {
    /// Such as `push(1)`.
    pub fn text(&self) -> String {
        format!("{}({})", self.operation, self.arguments.join(", "))
    }

    /// Whether it returned before the other was made, and so has to take effect first.
    pub fn precedes(&self, other: &Call) -> bool {
        self.returned.is_some_and(|end| end < other.called)
    }
}

/// An order of some calls that the abstract object can follow, and a call that then cannot come next.
#[derive(Clone, Debug)]
pub struct DeadEnd {
    /// Positions in [`History::calls`].
    pub order: Vec<usize>,
    pub call: usize,
    pub misfit: Misfit,
}

#[derive(Clone, Debug)]
pub enum Misfit {
    /// It could only have one of these results.
    Gives(Vec<String>),
    /// It would block, or be undefined.
    Stops,
}

/// Where an operation takes effect.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinearizationPoint {
    pub operation: String,
    /// Each call takes effect while it runs one of these. Empty if no such statements were found.
    pub statements: Vec<Span>,
}
