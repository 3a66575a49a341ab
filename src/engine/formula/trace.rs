//! A model of a problem, as a trace that the evaluator can replay and a report can show.

use std::collections::BTreeSet;

use dashu_ratio::RBig;

use super::events::Action;
use super::extent::Extent;
use super::piecewise::Segments;
use super::problem::{Failure, Problem};
use super::run::Conditions;
use super::stream::{Moment, Values, given};
use crate::logic::{Formula, Point, Var, decode};
use crate::model::{State, Symbol, TermKind, Time};
use crate::verdict::{Ending, Segment, Step, Trace};

pub struct Witness<'a> {
    pub problem: &'a Problem<'a>,
    pub segments: &'a Segments,
    pub conditions: &'a Conditions,
    pub extent: Extent,
    pub point: &'a Point,
}

impl Witness<'_> {
    pub fn trace(&self) -> Trace {
        let Problem {
            setting,
            system,
            run,
            ..
        } = self.problem;
        let cuts = Vec::from_iter(self.cuts());
        let segment = |pair: &[RBig]| self.segment(&pair[0], &pair[1]);
        let mut past: Vec<Segment> = cuts.windows(2).map(segment).collect();
        let segments = past.split_off(cuts.partition_point(|cut| *cut < RBig::ZERO));
        let mut initial = self.state(system.cells(), &run.history.initial);
        if let Failure::Unmatched(matcher) = &self.problem.failure {
            let (cells, values) = matcher.start();
            initial.extend(self.state(&cells, values));
        }
        let rigid = setting.constants.iter().chain(&setting.observables);
        Trace {
            rigid: rigid.map(|s| (s.clone(), self.point.value(s))).collect(),
            initial,
            ending: match self.holds(self.extent.is_finite) {
                true => Ending::Finite,
                false => Ending::RepeatsFrom(segments.len() - 1),
            },
            past,
            segments,
            attempt: self.attempt(),
            ..Trace::default()
        }
    }

    fn holds(&self, formula: Formula) -> bool {
        self.point.eval(formula).is_true()
    }

    fn state<'s>(&self, cells: impl IntoIterator<Item = &'s Symbol>, values: &Values) -> State {
        let value = |cell: &Symbol| {
            let parts = Var::of(cell)
                .into_iter()
                .map(|var| self.point.eval(values[&var]));
            (cell.clone(), decode(&cell.ty, parts))
        };
        cells.into_iter().map(value).collect()
    }

    /// The numbers of the steps that are taken, each with its time.
    fn steps(&self) -> impl Iterator<Item = (usize, RBig)> {
        let run = &self.problem.run;
        let all = run.events.iter().zip(&run.timings);
        all.filter(|(event, _)| self.holds(event.done))
            .filter_map(|(event, timing)| {
                Some((event.position.number, self.point.number(timing.step?)))
            })
    }

    /// Where the segments start, and then where the last one ends.
    fn cuts(&self) -> BTreeSet<RBig> {
        let run = &self.problem.run;
        let number = |time: Formula| self.point.number(time);
        let mut cuts: BTreeSet<RBig> = self.segments.starts.iter().copied().map(number).collect();
        cuts.insert(RBig::ZERO);
        cuts.extend(self.steps().map(|(_, time)| time));
        let changes = run.history.changes().into_iter();
        cuts.extend(
            changes
                .filter(|(_, when)| self.holds(*when))
                .map(|(time, _)| number(time)),
        );
        cuts.extend(
            self.holds(self.extent.is_finite)
                .then(|| number(self.extent.end)),
        );
        let mut instants = cuts.clone();
        for (event, timing) in run.events.iter().zip(&run.timings) {
            if self.holds(event.reached) {
                let times = timing
                    .instants
                    .iter()
                    .map(|(_, time)| *time)
                    .chain(timing.step);
                instants.extend(times.map(number));
            }
        }
        // A step is over before the next instant at which anything happens.
        let gaps = instants
            .iter()
            .zip(instants.iter().skip(1))
            .map(|(a, b)| b - a);
        let step = match (self.problem.setting.time, gaps.min()) {
            (Time::Dense, Some(least)) => least / RBig::from(2),
            _ => RBig::ONE,
        };
        cuts.extend(self.steps().map(|(_, time)| time + &step));
        if !self.holds(self.extent.is_finite) {
            let last = cuts
                .last()
                .max(instants.last())
                .cloned()
                .unwrap_or_default();
            cuts.insert(last + RBig::ONE);
        }
        cuts
    }

    fn segment(&self, from: &RBig, to: &RBig) -> Segment {
        let problem = self.problem;
        let now = Moment::At(Formula::num(from.clone()));
        let mut values = self.segments.state(now);
        values.extend(problem.run.history.state(now));
        // With no `len`, only the order of dense times matters, and Z3's numbers would distract.
        let is_untimed = problem.setting.time == Time::Dense
            && !problem.has(|kind| matches!(kind, TermKind::Length(..)));
        let starting = self.steps().filter(|(_, time)| time == from);
        Segment {
            length: if is_untimed { RBig::ONE } else { to - from },
            state: self.state(problem.system.cells(), &values),
            steps: starting.map(|(number, _)| self.step(number)).collect(),
        }
    }

    fn step(&self, number: usize) -> Step {
        let event = &self.problem.run.events[number];
        let seen = &self.conditions.seen[number];
        let writes = self.problem.run.timings[number].writes.iter();
        let writes = writes.filter(|(_, when)| self.holds(**when));
        let havocs = event.effect.havocs.iter();
        let havocs = havocs.filter(|havoc| self.holds(given(havoc.store.when, seen)));
        Step {
            lasts: 1,
            process: event.position.process,
            span: event.span,
            writes: writes.map(|(cell, _)| cell.clone()).collect(),
            havocs: havocs
                .map(|havoc| {
                    let parts = havoc.store.parts.iter().map(|&part| self.point.eval(part));
                    (havoc.span, decode(&havoc.cell.ty, parts))
                })
                .collect(),
        }
    }

    /// The atomic block that faults, if one does.
    fn attempt(&self) -> Option<Step> {
        let Failure::Process(kinds) = &self.problem.failure else {
            return None;
        };
        let mut faults = self.conditions.faults.iter();
        let (_, number, _) =
            faults.find(|(kind, _, when)| kinds.contains(kind) && self.holds(*when))?;
        (self.problem.run.events[*number].action == Action::Atomic).then(|| self.step(*number))
    }
}
