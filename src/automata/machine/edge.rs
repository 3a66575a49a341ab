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

    /// The guard, and the conditions under which permissions are held.
    pub fn conditions(&self) -> impl Iterator<Item = Formula> {
        self.steps
            .iter()
            .flat_map(|step| step.conditions())
            .chain([self.guard])
    }

    pub fn formulas(&self) -> impl Iterator<Item = Formula> {
        self.updates
            .iter()
            .map(|(_, value)| *value)
            .chain([self.guard])
    }
}
