//! The edges of a step: the store of an assignment, or the run of an atomic block.

use std::sync::Arc;

use super::builder::{Builder, Task};
use crate::automata::machine::atomic::Effect;
use crate::automata::machine::edge::{Edge, Origin, StepInfo};
use crate::logic::{Domain, Formula, Var};
use crate::model::TermKind;
use crate::verdict::FaultKind;

impl Builder<'_> {
    pub fn effect(&self, point: usize) -> Effect {
        let info = StepInfo {
            process: self.index,
            span: self.term_at(point).0.span,
            ..StepInfo::default()
        };
        self.flow.effect(point, info)
    }

    pub fn assign(&mut self, task: &Task) -> Vec<Edge> {
        let mut effect = self.effect(task.point);
        effect.goes_on = task.goal;
        if let TermKind::Assign(place, _) = &*self.term_at(task.point).0.kind {
            effect.assign(place, &task.outputs, Formula::truth(true));
        }
        self.step(task.point, effect, None)
    }

    pub fn guess(&mut self, point: usize) -> Vec<Edge> {
        let (term, _) = self.term_at(point);
        let TermKind::Assign(place, _) = &*term.kind else {
            let any = Edge {
                completes: true,
                ..Edge::new(Formula::truth(true))
            };
            return self.pass(point, any);
        };
        let mut effect = self.effect(point);
        for one in place.each() {
            let position = Var::fresh("index", Domain::range(0, one.cells().len() - 1));
            effect.inputs.push(position);
            effect.store_any(one, Formula::var(position), Formula::truth(true));
        }
        self.step(point, effect, None)
    }

    /// The edges of a step, and then those of its faults, which stay at `here`.
    pub fn step(&mut self, point: usize, mut effect: Effect, here: Option<usize>) -> Vec<Edge> {
        effect.info.writes.shrink_to_fit();
        let info = Arc::new(std::mem::take(&mut effect.info));
        let mut edges = Vec::new();
        let origin = match &*self.term_at(point).0.kind {
            TermKind::Atomic(statement) => Some(Arc::new(Origin {
                statement: statement.clone(),
                known: self.flow.around(point).known.clone(),
                guard: effect.goes_on,
                values: effect.values.clone(),
                faults: self
                    .needs
                    .faults
                    .iter()
                    .map(|&kind| (kind, effect.fault(kind)))
                    .collect(),
            })),
            _ => None,
        };
        for (left, guard) in effect.endings() {
            let step = Edge {
                origin: origin.clone(),
                inputs: effect.inputs.clone(),
                updates: Vec::from_iter(effect.values.iter().map(|(&var, &value)| (var, value))),
                steps: vec![info.clone()],
                ..Edge::new(guard)
            };
            let next = left.map_or(self.term_at(point).1, |left| {
                self.flow.around(point).exit(left)
            });
            edges.extend(self.onwards(point, step, next));
        }
        if self.is_fair() && here.is_some() {
            let edge = self.get_stuck(point, Edge::new(effect.fault(FaultKind::Defined)));
            edges.push(Edge {
                fault: self.undefined(),
                attempt: self.undefined().map(|_| info.clone()),
                inputs: effect.inputs.clone(),
                ..edge
            });
        }
        for (&kind, here) in self.needs.faults.iter().zip(here.into_iter().cycle()) {
            let when = effect.fault(kind);
            let edge = self.edge(point, when, self.phases[here].clone());
            edges.push(Edge {
                fault: Some(kind),
                attempt: Some(info.clone()),
                inputs: effect.inputs.clone(),
                ..edge
            });
        }
        edges
    }
}
