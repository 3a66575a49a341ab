//! From the control-flow graph of one process to its locations and edges.

mod builder;
mod evaluation;
mod step;

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use self::builder::{Builder, Phase, Task};
use crate::automata::machine::edge::{Edge, Pause};
use crate::automata::machine::fairness::rests;
use crate::automata::machine::flow::{Flow, Point, Way};
use crate::automata::machine::gauges::Gauges;
use crate::automata::machine::location::{Location, Priority, RegisterKind, Registers};
use crate::automata::machine::needs::Needs;
use crate::automata::machine::outline::Outline;
use crate::automata::machine::reading::Reader;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var, assigned, lower};
use crate::model::{Process, Symbol, TermKind};
use crate::verdict::FaultKind;

const MOST_LOCATIONS: usize = 1 << 20;

/// The locations of a process, and its registers. `counter` holds the location of the process at `index`.
pub fn build(
    process: &Process,
    flow: &Flow,
    gauges: &Gauges,
    (index, counter): (usize, Var),
    unstable: &dyn Fn(&Symbol) -> bool,
    needs: &Needs,
    budget: &Budget,
) -> Result<(Vec<Location>, Registers), Stop> {
    if (needs.ticked || !gauges.is_empty()) && flow.misses_idling() {
        return Err(Stop::Unsupported(format!(
            "{} has an `idle` in a counted `for`, or too many in a row, and the claim can tell when one takes no time",
            process.name
        )));
    }
    let outline = &Arc::new(Outline::of(flow));
    let mut tangled = FxHashSet::default();
    'anew: loop {
        let phases = IndexSet::new();
        let counters = flow.counters.iter().copied();
        let waiting = gauges
            .waiting
            .iter()
            .map(|waiting| (waiting.status, waiting.register));
        let registers = counters
            .chain(waiting)
            .map(|(of, register)| ((RegisterKind::Copy, of), register))
            .collect();
        let reader = Reader(unstable);
        let mut builder = Builder {
            process,
            index,
            counter,
            reader,
            needs,
            flow,
            outline,
            gauges,
            phases,
            registers,
            tangled,
            marks: FxHashSet::default(),
            budget,
        };
        builder.phases.insert(Phase::At(flow.start));
        let mut locations = Vec::new();
        let mut room = FxHashMap::default();
        while let Some(phase) = builder.phases.get_index(locations.len()).cloned() {
            budget.check()?;
            if locations.len() > MOST_LOCATIONS {
                return Err(Stop::TooLarge(format!(
                    "{} can read its cells in too many orders",
                    process.name
                )));
            }
            // A location costs a tick, and a gauge would have to show it.
            if let Phase::At(point) = phase
                && matches!(flow.points[point], Point::Passage(..))
                && !locations.is_empty()
                && (needs.ticked || !gauges.is_empty())
            {
                return Err(Stop::Unsupported(format!(
                    "{} has a `for` whose rounds may take no time, and the claim can tell",
                    process.name
                )));
            }
            if let Phase::Reading(Task { point, .. }) = phase {
                let left = room
                    .entry(point)
                    .or_insert_with(|| builder.most_phases(point));
                *left = left.saturating_sub(1);
                if *left == 0 && builder.tangled.insert(point) {
                    tangled = builder.tangled;
                    continue 'anew;
                }
            }
            locations.push(builder.location(&phase, locations.len()));
        }
        return Ok((locations, builder.registers));
    }
}

impl Builder<'_> {
    /// A few for each set of cells that may have been read.
    fn most_phases(&self, point: usize) -> usize {
        let values = self.term_at(point).0.expressions().into_iter().map(lower);
        let formulas: Vec<Formula> = values
            .flat_map(|value| value.parts.into_iter().chain([value.defined]))
            .collect();
        4 << self.reader.unstable(&formulas).len().min(20)
    }

    fn location(&mut self, phase: &Phase, here: usize) -> Location {
        let (point, mut arms) = match phase {
            Phase::At(point) => (*point, self.arms(*point, here)),
            Phase::Reading(task) => (task.point, vec![self.read(task)]),
            Phase::Marking(task) => (task.point, vec![self.go_on_marking(task)]),
            Phase::Ready(task) => (task.point, vec![self.assign(task)]),
            Phase::Guessing(point) => (*point, vec![self.guess(*point)]),
            Phase::Failing(point) => (*point, vec![vec![self.get_stuck(*point, Edge::idle())]]),
            Phase::Stuck(point) => (*point, Vec::new()),
            Phase::Passed(point, way) => (*point, vec![vec![self.leave(*point, *way)]]),
        };
        arms.iter_mut()
            .for_each(|arm| arm.retain(|edge| !edge.guard.is_false()));
        // A fault that stable cells decide is either there at once, or not at all.
        let is_settled = |edge: &Edge| {
            edge.fault.is_some() && edge.attempt.is_none() && self.reader.is_stable(edge.guard)
        };
        let alone = arms
            .iter()
            .filter(|arm| !arm.iter().all(is_settled))
            .count()
            == 1;
        let mut edges = Vec::with_capacity(arms.iter().map(Vec::len).sum());
        edges.extend(arms.into_iter().flatten());
        let only_tests = edges.iter().all(|edge| {
            edge.updates[1..]
                .iter()
                .all(|(var, _)| self.marks.contains(var))
                && edge.steps.is_empty()
                && (edge.fault.is_none() || is_settled(edge))
        });
        let guard = matches!(
            phase,
            Phase::At(_)
                | Phase::Reading(Task { fault: None, .. })
                | Phase::Marking(Task { fault: None, .. })
        ) && edges.iter().all(|edge| {
            !matches!(
                &self.phases[edge.target],
                Phase::Ready(_)
                    | Phase::Reading(Task { fault: Some(_), .. })
                    | Phase::Marking(Task { fault: Some(_), .. })
            )
        }) && !matches!(&*self.term_at(point).0.kind, TermKind::Assign(..));
        let commits = |edge: &Edge| matches!(&self.phases[edge.target], Phase::Reading(task) if self.tangled.contains(&task.point));
        // A fair process may let a guard go by that is true only now and then.
        let eager = !self.is_fair()
            && alone
            && only_tests
            && guard
            && self.needs.reduced
            && !edges.iter().any(commits);
        // A finite run may end just as the last evaluation does.
        let resting = match *phase {
            Phase::Passed(point, way) => self.way(point, way).to,
            _ => point,
        };
        let (term, next) = self.term_at(point);
        let is_last = |way: &Way| way.guard.is_true() && way.to == Flow::END;
        let idles_to_end = term.is_idle() && self.flow.ways_past_idling(next).iter().any(is_last);
        let excuse = self.is_fair().then(|| match phase {
            Phase::At(_) => rests(self.flow, point),
            _ => Formula::truth(matches!(phase, Phase::Stuck(_))),
        });
        Location {
            edges,
            done: idles_to_end || matches!(self.flow.points[resting], Point::End),
            resting: excuse.filter(|excuse| !excuse.is_false()),
            status: self.gauges.waiting.as_ref().map(|waiting| match phase {
                Phase::Stuck(_) => waiting.after_fault(),
                _ => waiting.at(point),
            }),
            span: self.term_at(point).0.span,
            label: self.label(point, phase),
            midway: !matches!(phase, Phase::At(_)),
            is_evaluated: matches!(phase, Phase::Ready(_)),
            guesses: matches!(phase, Phase::Guessing(_)),
            priority: if eager {
                Priority::Eager
            } else {
                Priority::None
            },
            spot: self.outline.spot(self.flow, point).map(Box::new),
            dead: Vec::new(),
        }
    }

    fn label(&self, point: usize, phase: &Phase) -> String {
        let mut first = point;
        while let Point::Choice(_, arms) = &self.flow.points[first] {
            first = arms[0];
        }
        let relation = match phase {
            Phase::At(_) => "before",
            Phase::Reading(_)
            | Phase::Marking(_)
            | Phase::Guessing(_)
            | Phase::Passed(..)
            | Phase::Failing(_) => "reading for",
            Phase::Ready(_) => "about to store in",
            Phase::Stuck(_) => "stuck at",
        };
        match (&self.flow.points[first], &*self.term_at(first).0.kind) {
            (Point::End, _) => "ended".to_owned(),
            (_, TermKind::Assign(place, value)) => format!("{relation} `{place} := {value}`"),
            (_, TermKind::Eval(guard)) => format!("{relation} `{guard}`"),
            _ if self.term_at(first).0.is_idle() => "idle".to_owned(),
            (_, TermKind::Delay(bound)) => format!("in `delay {bound}`"),
            (Point::Before(..), TermKind::Every(..)) => "between periods".to_owned(),
            (_, TermKind::Within(..) | TermKind::Every(..)) => format!("{relation} a deadline"),
            (Point::Passage(..), _) => format!("{relation} a `for`"),
            _ => format!("{relation} an atomic step"),
        }
    }

    /// The first edges of each way to go on from a point. Taking one commits to that way, which loses nothing,
    /// since a process may stall on any.
    fn arms(&mut self, point: usize, here: usize) -> Vec<Vec<Edge>> {
        let (term, next) = match &self.flow.points[point] {
            Point::End => return Vec::new(),
            Point::Passage(..) => {
                let any = Edge {
                    pause: Some(Pause::Passage),
                    ..Edge::new(Formula::truth(true))
                };
                let ways = self.flow.ways(point);
                return vec![
                    ways.iter()
                        .map(|way| self.along(point, &any, way))
                        .collect(),
                ];
            }
            Point::Choice(_, arms) => {
                return arms
                    .clone()
                    .into_iter()
                    .flat_map(|arm| self.arms(arm, here))
                    .collect();
            }
            Point::Before(term, next) => (*term, *next),
        };
        if let Some(pause) = self.flow.pause(point) {
            return vec![self.end_pause(point, pause, next)];
        }
        let (defined, condition, outputs) = match &*term.kind {
            TermKind::Eval(condition) => {
                let value = lower(condition);
                (value.defined, value.scalar(), Vec::new())
            }
            TermKind::Assign(place, value) => {
                let outputs = assigned(place, value);
                (outputs.defined, Formula::truth(true), outputs.parts)
            }
            TermKind::Atomic(_) => {
                let effect = self.effect(point);
                return vec![self.step(point, effect, Some(here))];
            }
            _ => {
                return vec![vec![Edge {
                    completes: true,
                    ..self.edge(point, Formula::truth(true), Phase::At(next))
                }]];
            }
        };
        let around = self.flow.around(point);
        let defined = around.read(defined);
        let mut arms = vec![
            self.read(&Task {
                point,
                goal: defined.and(around.read(condition)),
                outputs: outputs
                    .into_iter()
                    .map(|output| around.read(output))
                    .collect(),
                fault: None,
            }),
        ];
        if self.is_fair() && !defined.is_true() {
            let waiting = self.gauges.waiting.as_ref();
            let stuck = match waiting.filter(|waiting| self.is_visible(waiting.register)) {
                Some(_) => Phase::Failing(point),
                None => Phase::Stuck(point),
            };
            let stuck = self.phases.insert_full(stuck).0;
            arms.push(self.read(&Task {
                point,
                goal: !defined,
                outputs: Vec::new(),
                fault: Some(stuck),
            }));
        }
        if self.needs.faults.contains(&FaultKind::Defined) && !defined.is_true() {
            let may_end = self.needs.watched && !self.reader.is_stable(defined);
            let guessing = may_end.then(|| self.phases.insert_full(Phase::Guessing(point)).0);
            for after in [here].into_iter().chain(guessing) {
                arms.push(self.read(&Task {
                    point,
                    goal: !defined,
                    outputs: Vec::new(),
                    fault: Some(after),
                }));
            }
        }
        arms
    }
}
