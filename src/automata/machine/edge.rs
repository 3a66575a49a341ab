//! One move of a machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::logic::{Formula, Var, well_typed};
use crate::model::Statement;
use crate::model::{Symbol, Type};
use crate::source::Span;
use crate::verdict::FaultKind;
use std::collections::BTreeMap;

/// A step, or a run of an atomic block. Its formulas speak of the state before it, and of the edge's inputs.
#[derive(Clone, Default)]
pub struct StepInfo {
    pub process: usize,
    pub span: Span,
    /// The permissions, each with the condition under which it is held.
    pub writes: Vec<(Symbol, Formula)>,
    pub reads: Vec<(Symbol, Formula)>,
    pub havocs: Vec<Havoc>,
}

/// One `havoc` of an atomic block.
#[derive(Clone)]
pub struct Havoc {
    pub span: Span,
    pub ty: Type,
    /// They stand for its value.
    pub inputs: Vec<Var>,
    /// That the run comes this way.
    pub when: Formula,
}

impl StepInfo {
    /// Those under which its permissions are held.
    pub fn conditions(&self) -> impl Iterator<Item = Formula> {
        self.reads.iter().chain(&self.writes).map(|(_, when)| *when)
    }
}

/// What an edge ends, other than a step or an evaluation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pause {
    Idle,
    Delay(Formula),
    /// The rest of a period of an `every`. The next begins with it.
    Period,
    /// Nothing: control passes on in no time.
    Passage,
}

/// The beginning or the end of a body that has a time limit.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Deadline {
    Within(Formula),
    /// The first period. It never ends.
    Every(Formula),
    /// Of the innermost `within`.
    End,
}

impl Deadline {
    pub fn map(self, change: impl FnOnce(Formula) -> Formula) -> Deadline {
        match self {
            Deadline::Within(bound) => Deadline::Within(change(bound)),
            Deadline::Every(bound) => Deadline::Every(change(bound)),
            Deadline::End => self,
        }
    }
}

#[derive(Clone)]
pub struct Edge {
    /// No two edges that differ share one.
    pub id: usize,
    pub guard: Formula,
    /// Chosen freely, within the guard.
    pub inputs: Vec<Var>,
    /// Made all at once. Each value lies in its variable's domain wherever the guard holds.
    pub updates: Vec<(Var, Formula)>,
    /// For an edge of one process, where it leads.
    pub target: usize,
    /// Of the guard or statement, for an edge of one process.
    pub span: Span,
    pub steps: Vec<Arc<StepInfo>>,
    pub fault: Option<FaultKind>,
    /// The atomic block that has the fault.
    pub attempt: Option<Arc<StepInfo>>,
    /// Whether it ends an evaluation, and so uses up its process's tick.
    pub completes: bool,
    /// If it ends the evaluation of a guard, the truth of that guard as it is written.
    pub finds: Option<bool>,
    /// Whether it starts a new segment of the stream that is looked at.
    pub visible: bool,
    /// The atomic block that it was made from, if any.
    pub origin: Option<Arc<Origin>>,
    pub pause: Option<Pause>,
    /// Passed in this order when its statement is over. Only a timed automaton looks at these, and at the pause.
    pub deadlines: Vec<Deadline>,
}

/// An atomic block, and the formulas that running it gave. Wherever an edge still has just these
/// formulas, running the statement is another way to take it.
pub struct Origin {
    pub statement: Statement,
    /// What some variables stand for, in place of what the state holds.
    pub known: BTreeMap<Var, Formula>,
    pub guard: Formula,
    pub values: BTreeMap<Var, Formula>,
    pub faults: Vec<(FaultKind, Formula)>,
}

impl Edge {
    pub fn new(guard: Formula) -> Edge {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        Edge {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            guard,
            inputs: Vec::new(),
            updates: Vec::new(),
            target: 0,
            span: Span::default(),
            steps: Vec::new(),
            fault: None,
            attempt: None,
            completes: false,
            finds: None,
            visible: false,
            origin: None,
            pause: None,
            deadlines: Vec::new(),
        }
    }

    /// A new segment in which nothing has changed.
    pub fn idle() -> Edge {
        Edge {
            visible: true,
            ..Edge::new(Formula::truth(true))
        }
    }

    pub(super) fn environment(signals: &[Symbol]) -> Edge {
        let vars: Vec<Var> = signals.iter().flat_map(Var::of).collect();
        let inputs: Vec<Var> = vars.iter().map(|var| var.primed()).collect();
        let updates = vars
            .into_iter()
            .zip(inputs.iter().map(|&input| Formula::var(input)))
            .collect();
        let mut edge = Edge {
            inputs,
            updates,
            ..Edge::idle()
        };
        edge.guard = edge.after(Formula::all(signals.iter().map(well_typed)));
        edge
    }

    /// Whether the two are the same but for their formulas and their processes.
    pub fn is_like(&self, other: &Edge) -> bool {
        let shape = |edge: &Edge| {
            (
                edge.span,
                edge.fault,
                edge.visible,
                edge.completes,
                edge.steps.len(),
            )
        };
        shape(self) == shape(other)
            && self.pause == other.pause
            && self.deadlines == other.deadlines
    }

    pub fn update_of(&self, var: Var) -> Option<Formula> {
        self.updates
            .iter()
            .find(|(updated, _)| *updated == var)
            .map(|(_, value)| *value)
    }

    /// A formula about the state after the edge, as one about the state before.
    pub fn after(&self, formula: Formula) -> Formula {
        formula.substitute(&|var| self.update_of(var))
    }

    /// Those of its delay and its deadlines.
    pub fn bounds(&self) -> impl Iterator<Item = Formula> {
        let delay = self.pause.and_then(|pause| {
            if let Pause::Delay(bound) = pause {
                Some(bound)
            } else {
                None
            }
        });
        let deadlines = self.deadlines.iter().filter_map(|deadline| match deadline {
            Deadline::Within(bound) | Deadline::Every(bound) => Some(*bound),
            Deadline::End => None,
        });
        deadlines.chain(delay)
    }

    /// All that bears on whether and when it can be taken: the guard, the conditions under which permissions are held,
    /// and the bounds.
    pub fn conditions(&self) -> impl Iterator<Item = Formula> {
        self.steps
            .iter()
            .flat_map(|step| step.conditions())
            .chain([self.guard])
            .chain(self.bounds())
    }

    pub fn formulas(&self) -> impl Iterator<Item = Formula> {
        self.updates
            .iter()
            .map(|(_, value)| *value)
            .chain([self.guard])
    }
}
