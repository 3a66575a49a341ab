//! One stream on one interval, as an engine found it.

use dashu_ratio::RBig;

use super::{Finding, Following, History};
use crate::model::{State, Symbol, Value};
use crate::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The symbolic constants and the first observation.
    pub rigid: State,
    /// The state that holds for ever before `past`, with every cell. For a simulation it has the abstract cells too;
    /// those of abstract processes are the abstract side's to choose, and are left out.
    pub initial: State,
    /// What lies between that and the interval. Only a law's witness has any.
    pub past: Vec<Segment>,
    /// The interval. Neighbours may have the same state.
    pub segments: Vec<Segment>,
    pub ending: Ending,
    /// The run of an atomic block that faults, if one does. It need not get as far as a step, and has no `writes`.
    pub attempt: Option<Step>,
    /// For inclusion, the second observation.
    pub observation: State,
    /// For a simulation, how far the abstract system gets.
    pub following: Option<Following>,
    /// Why it gets no further.
    pub mismatch: Option<Finding>,
    /// For an object that is not linearizable, its calls and returns.
    pub history: Option<History>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    Finite,
    /// The segments from this one on repeat for ever. A run that stalls ends in one segment with no steps.
    RepeatsFrom(usize),
    /// The run goes on for ever, in a way that is not shown. It can, if time is dense, no `behaviour` stands in its
    /// way, no step is under way, and no process is in the body of a `within` or an `every`: each path of such a
    /// body that has no fault has time to spare, and steps can be as short as that needs.
    Open,
}

/// A stretch of time in which nothing changes but continuous signals. Each of those has its value at the start of the
/// segment, and its rate as its slope. If a lasso's loop does not bring one back to its value, each round adds as much to
/// it as the first does. So a loop of one segment goes on in a straight line for ever.
#[derive(Clone, Debug)]
pub struct Segment {
    /// Positive. Whole in discrete time.
    pub length: RBig,
    /// Every cell of the law or of the concrete system, the processes' own too.
    pub state: State,
    /// The steps that begin with this segment. A process that is in no step is quiet.
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub struct Step {
    /// A position in the system's processes.
    pub process: usize,
    /// The span of its `Assign` or `Atomic` term.
    pub span: Span,
    /// How many segments it spans, from the one that lists it, counted on round the loop of a lasso. It is
    /// `usize::MAX` if the step never ends.
    pub lasts: usize,
    pub writes: Vec<Symbol>,
    /// What each `havoc` of an atomic block gives if it is run, by the statement's span.
    pub havocs: Vec<(Span, Value)>,
}
