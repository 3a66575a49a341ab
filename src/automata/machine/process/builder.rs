//! The phases that a process can be in, which become its locations, and the edges that take control on.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use crate::automata::machine::edge::{Edge, Pause};
use crate::automata::machine::flow::{Flow, Way};
use crate::automata::machine::gauges::{Gauges, Waiting};
use crate::automata::machine::location::{RegisterKind, Registers};
use crate::automata::machine::needs::Needs;
use crate::automata::machine::outline::Outline;
use crate::automata::machine::reading::Reader;
use crate::budget::Budget;
use crate::logic::{Domain, Formula, Var};
use crate::model::{Fairness, Process, Term};
use crate::verdict::FaultKind;

/// What is left of an evaluation.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Task {
    pub point: usize,
    /// What the apparent state must still satisfy.
    pub goal: Formula,
    /// For an assignment, the position of its cell, and then its value.
    pub outputs: Vec<Formula>,
    /// If the goal is that of a fault, the location to go to after reporting it.
    pub fault: Option<usize>,
}

impl Task {
    pub fn substitute(&self, with: &dyn Fn(Var) -> Option<Formula>) -> Task {
        let outputs = self
            .outputs
            .iter()
            .map(|output| output.substitute(with))
            .collect();
        Task {
            goal: self.goal.substitute(with),
            outputs,
            ..*self
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Phase {
    At(usize),
    Reading(Task),
    /// Some parts of a wide goal have held, and marks say which.
    Marking(Task),
    /// An assignment's evaluation is over, and its step comes next.
    Ready(Task),
    /// An evaluation has shown a fault. It may have read other values too, so it is let end with any result.
    Guessing(usize),
    /// A guard has been seen to hold, and control is to take the way at this position. The evaluation may go on
    /// for any time, and a claim sees when it ends.
    Passed(usize, usize),
    /// A fair process has read something undefined. Its evaluation may go on, and a claim sees when it ends.
    Failing(usize),
    /// A fair process has met something undefined, and is excused from going on.
    Stuck(usize),
}

pub struct Builder<'a> {
    pub process: &'a Process,
    pub index: usize,
    pub counter: Var,
    pub reader: Reader<'a>,
    pub needs: &'a Needs<'a>,
    pub flow: &'a Flow<'a>,
    pub outline: &'a Arc<Outline>,
    pub gauges: &'a Gauges<'a>,
    pub phases: IndexSet<Phase>,
    pub registers: Registers,
    /// The evaluations of which so many different parts can be left that it is better to commit to one alternative.
    pub tangled: FxHashSet<usize>,
    /// Those of the registers that are marks.
    pub marks: FxHashSet<Var>,
    pub budget: &'a Budget,
}

impl<'a> Builder<'a> {
    pub fn term_at(&self, point: usize) -> (&'a Term, usize) {
        self.flow.term_at(point)
    }

    /// Whether the run has to be fair to this process.
    pub fn is_fair(&self) -> bool {
        self.needs.repeats && self.process.fairness != Fairness::Unfair
    }

    /// Only a gauge or a count of ticks can tell an `idle` that takes no time from one that is soon left.
    pub fn ways(&self, point: usize) -> Vec<Way> {
        if self.gauges.is_empty() && !self.needs.ticked {
            self.flow.ways(point)
        } else {
            self.flow.ways_past_idling(point)
        }
    }

    pub fn edge(&mut self, point: usize, guard: Formula, to: Phase) -> Edge {
        let target = if guard.is_false() {
            0
        } else {
            self.phases.insert_full(to).0
        };
        Edge {
            target,
            updates: vec![(self.counter, Formula::num(target))],
            span: self.term_at(point).0.span,
            ..Edge::new(guard)
        }
    }

    /// The move with its guard and its updates, as it takes a way from a point.
    pub fn along(&mut self, point: usize, base: &Edge, way: &Way) -> Edge {
        let guard = base.guard.and(base.after(way.guard));
        let Edge {
            id,
            target,
            mut updates,
            span,
            ..
        } = self.edge(point, guard, Phase::At(way.to));
        updates.reserve_exact(base.updates.len() + way.updates.len());
        updates.extend(&base.updates);
        updates.extend(
            way.updates
                .iter()
                .map(|&(var, value)| (var, base.after(value))),
        );
        updates.extend(self.gauges.updates(point, way.to));
        let mut edge = Edge {
            id,
            guard,
            target,
            updates,
            span,
            deadlines: way
                .deadlines
                .iter()
                .map(|own| own.map(|bound| base.after(bound)))
                .collect(),
            ..base.clone()
        };
        edge.visible |=
            !edge.steps.is_empty() && edge.updates.iter().any(|(var, _)| self.is_visible(*var));
        edge
    }

    /// The same move for each way in which control goes on from `next`.
    pub fn onwards(&mut self, point: usize, base: Edge, next: usize) -> Vec<Edge> {
        let ways = self.ways(next);
        ways.iter()
            .map(|way| self.along(point, &base, way))
            .collect()
    }

    pub fn is_visible(&self, written: Var) -> bool {
        self.needs.visible.contains(&self.gauges.shown_by(written))
    }

    pub fn way(&self, point: usize, position: usize) -> Way {
        self.ways(self.term_at(point).1).swap_remove(position)
    }

    /// Whether it matters when control takes this way from a point.
    fn is_shown(&self, point: usize, way: &Way) -> bool {
        let changes = self.gauges.updates(point, way.to);
        changes
            .iter()
            .any(|(var, _)| self.needs.ticked || self.is_visible(*var))
    }

    pub fn end_pause(&mut self, point: usize, pause: Pause, next: usize) -> Vec<Edge> {
        let ways = self.ways(next);
        let edges = ways.iter().map(|way| {
            let base = Edge {
                visible: self.is_shown(point, way),
                pause: Some(pause),
                ..Edge::idle()
            };
            self.along(point, &base, way)
        });
        edges.collect()
    }

    /// What an undefined evaluation counts as.
    pub fn undefined(&self) -> Option<FaultKind> {
        self.needs
            .faults
            .iter()
            .copied()
            .find(|&kind| kind == FaultKind::Defined)
    }

    /// Ends the evaluation of a guard. If that changes a gauge, and it matters when, a move of its own does so.
    pub fn pass(&mut self, point: usize, base: Edge) -> Vec<Edge> {
        let ways = self.ways(self.term_at(point).1);
        let edges = ways.iter().enumerate().map(|(position, way)| {
            if !self.is_shown(point, way) {
                return self.along(point, &base, way);
            }
            Edge {
                completes: base.completes,
                finds: base.finds,
                ..self.edge(
                    point,
                    base.guard.and(way.guard),
                    Phase::Passed(point, position),
                )
            }
        });
        edges.collect()
    }

    pub fn leave(&mut self, point: usize, position: usize) -> Edge {
        let way = Way {
            guard: Formula::truth(true),
            ..self.way(point, position)
        };
        self.along(point, &Edge::idle(), &way)
    }

    /// The move by which a fair process comes to rest after a fault. It is never blocked again.
    pub fn get_stuck(&mut self, point: usize, base: Edge) -> Edge {
        let mut edge = self.edge(point, base.guard, Phase::Stuck(point));
        let waiting = self.gauges.waiting.iter();
        edge.updates.extend(waiting.map(Waiting::fault_update));
        edge.visible = base.visible;
        edge
    }

    pub fn register(&mut self, kind: RegisterKind, of: Var, domain: Domain) -> Var {
        let role = match kind {
            RegisterKind::Copy | RegisterKind::Held => "read",
            RegisterKind::Position => "index",
            RegisterKind::Mark(_) => "seen",
            RegisterKind::Value => "next",
        };
        *self.registers.entry((kind, of)).or_insert_with(|| {
            Var::fresh(format!("{}.{role}({})", self.process.name, of.name), domain)
        })
    }
}
