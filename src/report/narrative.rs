//! A counterexample as a row of moments, and which of its events are worth telling. The terminal and the page share it.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use dashu_ratio::RBig;

use super::moment::{Doing, Moment};
use super::values::Values;
use crate::model::{Symbol, show_time};
use crate::source::{Source, Span};
use crate::verdict::{Action, Counterexample, Ending, Event, Read, Story, Trace};

pub struct Narrative<'a> {
    pub source: &'a Source,
    pub trace: &'a Trace,
    pub story: &'a Story,
    /// The cells that matter, in the order of their declarations.
    pub cells: Vec<&'a Symbol>,
    /// One for each segment of the past and of the interval.
    pub moments: Vec<Moment<'a>>,
    end: RBig,
    pub values: Values<'a>,
}

impl<'a> Narrative<'a> {
    pub fn new(source: &'a Source, counterexample: &'a Counterexample) -> Narrative<'a> {
        let Counterexample { trace, story, .. } = counterexample;
        let mut now = trace
            .past
            .iter()
            .fold(RBig::ZERO, |time, segment| time - &segment.length);
        let mut moments = Vec::new();
        let mut before = &trace.initial;
        for segment in trace.past.iter().chain(&trace.segments) {
            moments.push(Moment {
                start: now.clone(),
                segment,
                before,
                events: Vec::new(),
                turns: Vec::new(),
            });
            now += &segment.length;
            before = &segment.state;
        }
        for (lane, events) in story.lanes.iter().map(|lane| &lane.events).enumerate() {
            // The start of a period only gives the time of what follows it.
            for event in events
                .iter()
                .filter(|event| !matches!(event.action, Action::Period { .. }))
            {
                let touched = moments
                    .iter_mut()
                    .skip(trace.past.len() + event.first)
                    .take(event.last + 1 - event.first);
                touched.for_each(|moment| moment.events.push((lane, event)));
            }
        }
        if let Some(following) = &trace.following {
            let befores = [&following.initial]
                .into_iter()
                .chain(following.turns.iter().map(|turn| &turn.state));
            befores
                .zip(&following.turns)
                .for_each(|(before, turn)| moments[turn.segment].turns.push((before, turn)));
        }
        let cells = trace
            .initial
            .keys()
            .filter(|cell| story.cells.contains(cell))
            .collect();
        Narrative {
            source,
            trace,
            story,
            cells,
            moments,
            end: now,
            values: Values::of(counterexample),
        }
    }

    /// The position among the moments of a segment of the interval.
    pub fn moment_of(&self, segment: usize) -> usize {
        self.trace.past.len() + segment
    }

    pub fn failure(&self) -> Option<usize> {
        self.story
            .finding
            .segment
            .map(|segment| self.moment_of(segment))
    }

    /// The time at which it begins to fail. A continuous signal may put that inside a moment.
    pub fn instant_of_failure(&self) -> Option<RBig> {
        Some(self.start(self.failure()?) + &self.story.finding.offset)
    }

    /// Whether it fails only as the loop goes on, which takes a continuous signal ever further.
    pub fn fails_later(&self) -> bool {
        matches!(self.trace.ending, Ending::RepeatsFrom(_))
            && self
                .instant_of_failure()
                .is_some_and(|time| time >= self.end)
    }

    /// The value of a continuous signal at a time of the trace, or of a later round of its loop.
    pub fn value_at(&self, signal: &Symbol, time: &RBig) -> RBig {
        if let Ending::RepeatsFrom(first) = self.trace.ending
            && *time > self.end
        {
            let start = self.start(self.moment_of(first));
            let period = &self.end - start;
            let rounds = RBig::from(((time - start) / &period).floor());
            let gain = self.value_at(signal, &self.end) - self.value_at(signal, start);
            return self.value_at(signal, &(time - &rounds * period)) + rounds * gain;
        }
        let later = self.moments.partition_point(|moment| moment.start <= *time);
        let moment = &self.moments[later.saturating_sub(1)];
        moment.value(signal, &(time - &moment.start))
    }

    pub fn fails_initially(&self) -> bool {
        self.failure().is_none() && self.story.finding.fault.is_some()
    }

    /// How many moments bear on the finding. What processes do after a failure does not.
    pub fn length(&self) -> usize {
        match self.failure() {
            _ if self.story.lanes.is_empty() || self.fails_later() => self.moments.len(),
            _ if self.fails_initially() => 0,
            Some(failure) => failure + 1,
            None => self.moments.len(),
        }
    }

    /// The moments at which the interval and its loop start.
    pub fn landmarks(&self) -> impl Iterator<Item = usize> {
        let repeated = match self.trace.ending {
            Ending::RepeatsFrom(first) if first + 1 < self.trace.segments.len() => Some(first),
            Ending::RepeatsFrom(_) | Ending::Finite | Ending::Open => None,
        };
        [0].into_iter().chain(repeated).map(|at| self.moment_of(at))
    }

    /// Whether there is anything to tell of a moment. In a timed run, many only let time pass.
    pub fn is_eventful(&self, at: usize) -> bool {
        let moment = &self.moments[at];
        !moment.events.is_empty()
            || !moment.turns.is_empty()
            || self.failure() == Some(at)
            || self.landmarks().any(|landmark| landmark == at)
            || self.cells.iter().any(|cell| moment.changes(cell))
    }

    /// The moment at which a loop of several starts, unless the run has failed before it goes round.
    pub fn loop_start(&self) -> Option<usize> {
        self.ending().and(self.landmarks().nth(1))
    }

    /// When a moment starts. Past the last one, when the trace ends.
    pub fn start(&self, moment: usize) -> &RBig {
        let moment = self.moments.get(moment);
        moment.map_or(&self.end, |moment| &moment.start)
    }

    pub fn time(&self, moment: usize) -> String {
        show_time(self.start(moment))
    }

    /// The moment at which an event is told: where a step or a delay begins, and where an evaluation has its result.
    pub fn told_at(&self, event: &Event) -> usize {
        self.moment_of(match Doing::of(event) {
            Doing::Delay | Doing::Step => event.first,
            Doing::Read => event.last,
        })
    }

    pub fn abstract_process(&self, position: usize) -> String {
        let following = self.trace.following.as_ref();
        following
            .map(|run| format!("{}.{}", run.system, run.processes[position]))
            .unwrap_or_default()
    }

    /// Whether the cell has the value that was read in all these segments.
    pub fn is_steady(&self, read: &Read, mut segments: RangeInclusive<usize>) -> bool {
        segments.all(|at| {
            let moment = &self.moments[self.moment_of(at)];
            moment.segment.state.get(&read.cell) == Some(&read.value)
                && moment.rate(&read.cell).is_zero()
        })
    }

    /// The events of one process before and after one of them.
    pub fn around(&self, lane: usize, event: &Event) -> Option<(&'a [Event], &'a [Event])> {
        let events = &self.story.lanes[lane].events;
        let from = events.partition_point(|other| other.last < event.last);
        let mut alike = events[from..]
            .iter()
            .take_while(|other| other.last == event.last);
        let at = from + alike.position(|other| std::ptr::eq(other, event))?;
        Some((&events[..at], &events[at + 1..]))
    }

    fn next(&self, lane: usize, event: &Event) -> Option<&'a Event> {
        self.around(lane, event)?.1.first()
    }

    /// The call to which an event passes an argument. Each has a step of its own, at the argument's place.
    pub fn passes_to(&self, event: &Event) -> Option<Span> {
        let span = event.span;
        let call = self.story.calls.range(..span).next_back()?;
        (call.start < span.start && span.end <= call.end).then_some(*call)
    }

    /// A step, after those that passed the earlier arguments of the same call.
    pub fn with_earlier_arguments<'e>(&'e self, step: &'e Event) -> Vec<&'e Event> {
        let mut steps = vec![step];
        if let Some(call) = self.passes_to(step)
            && let Some((earlier, _)) =
                (0..self.story.lanes.len()).find_map(|lane| self.around(lane, step))
        {
            let is_earlier =
                |event: &&Event| self.passes_to(event) == Some(call) && event.span <= step.span;
            let passing = earlier.iter().rev().take_while(is_earlier);
            steps.extend(passing.filter(|event| event.span != step.span));
        }
        steps.reverse();
        steps
    }

    /// Whether something that an event read has changed by the time that its process acts again.
    pub fn is_overtaken(&self, lane: usize, event: &Event) -> bool {
        self.next(lane, event).is_some_and(|next| {
            let waited = event.first..=next.first.saturating_sub(1);
            let mut reads = event.reads().iter();
            reads.any(|read| !self.is_steady(read, waited.clone()))
        })
    }

    /// Whether an event says nothing by itself: a guard that reads nothing, an evaluation whose step comes before any
    /// of its reads is out of date, or the passing of an argument that is told with the next one.
    pub fn is_routine(&self, lane: usize, event: &Event) -> bool {
        match &event.action {
            Action::Delay { .. } => false,
            Action::Period { .. } => true,
            Action::Guard { reads, .. } => reads.is_empty(),
            Action::Evaluate { .. } => {
                self.next(lane, event).is_some() && !self.is_overtaken(lane, event)
            }
            Action::Step { .. } => self.passes_to(event).is_some_and(|call| {
                let later = self.around(lane, event).map_or(&[][..], |(_, later)| later);
                let mut passing = later
                    .iter()
                    .take_while(|next| self.passes_to(next) == Some(call));
                passing.any(|next| {
                    !next.writes().is_empty() && self.moment_of(next.last) < self.length()
                })
            }),
        }
    }

    /// Such as `, with level 2 higher each time`, if the loop from a moment does not bring a continuous signal back.
    fn drift(&self, first: usize) -> String {
        let signals = self.cells.iter().filter(|cell| cell.is_continuous);
        let drifts = signals.filter_map(|signal| {
            let gain = self.value_at(signal, &self.end) - self.value_at(signal, self.start(first));
            let name = self.values.name(signal);
            match gain.cmp(&RBig::ZERO) {
                Ordering::Less => Some(format!("{name} {} lower", show_time(&-gain))),
                Ordering::Equal => None,
                Ordering::Greater => Some(format!("{name} {} higher", show_time(&gain))),
            }
        });
        match drifts.collect::<Vec<_>>().join(" and ") {
            none if none.is_empty() => none,
            drifts => format!(", with {drifts} each time"),
        }
    }

    /// How the trace ends, unless it has failed before that.
    pub fn ending(&self) -> Option<String> {
        let has_failed = self.failure().is_some() || self.fails_initially();
        if has_failed && !self.story.lanes.is_empty() && !self.fails_later() {
            return None;
        }
        Some(match self.trace.ending {
            Ending::Finite if self.trace.segments.is_empty() => "the interval is empty".to_owned(),
            Ending::Finite => "the interval ends".to_owned(),
            Ending::Open => "the run can go on from here, and meet every deadline".to_owned(),
            Ending::RepeatsFrom(first) => match self.trace.segments.get(first..) {
                Some([only]) if only.steps.is_empty() => {
                    let moment = &self.moments[self.moment_of(first)];
                    match only.state == moment.last_state() {
                        true => "nothing changes again, for ever".to_owned(),
                        false => "the signals go on at these rates for ever".to_owned(),
                    }
                }
                _ => format!(
                    "everything from time {} on repeats for ever{}",
                    self.time(self.moment_of(first)),
                    self.drift(self.moment_of(first))
                ),
            },
        })
    }
}

/// Whether an event saw an apparent state that was never an actual one.
pub fn is_illusory(event: &Event) -> bool {
    matches!(
        event.action,
        Action::Guard { existed: false, .. } | Action::Evaluate { existed: false, .. }
    )
}
