//! A counterexample as a row of moments, and which of its events are worth telling. The terminal and the page share it.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use dashu_ratio::RBig;

use super::values::Values;
use crate::model::{State, Symbol, Value, show_time};
use crate::source::{Source, Span};
use crate::verdict::{Action, Counterexample, Ending, Event, Read, Segment, Story, Trace, Turn};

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

pub struct Moment<'a> {
    /// The interval starts at 0.
    start: RBig,
    pub segment: &'a Segment,
    pub before: &'a State,
    /// The events that touch it, each with the position of its lane.
    pub events: Vec<(usize, &'a Event)>,
    /// What the abstract system does meanwhile, each turn with the state before it.
    pub turns: Vec<(&'a State, &'a Turn)>,
}

/// What a process is busy with. Where there is room for only one, the greatest is shown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doing {
    Delay,
    Read,
    Step,
}

impl Doing {
    pub fn of(event: &Event) -> Doing {
        match event.action {
            Action::Delay => Doing::Delay,
            Action::Guard { .. } | Action::Evaluate { .. } => Doing::Read,
            Action::Step { .. } => Doing::Step,
        }
    }
}

fn number(value: Option<&Value>) -> RBig {
    match value {
        Some(Value::Num(number)) => number.clone(),
        _ => RBig::ZERO,
    }
}

impl Moment<'_> {
    pub fn doing(&self, lane: usize) -> Option<Doing> {
        let own = self.events.iter().filter(|(owner, _)| *owner == lane);
        own.map(|(_, event)| Doing::of(event)).max()
    }

    /// The slope of a continuous signal. For any other cell it is zero.
    pub fn rate(&self, signal: &Symbol) -> RBig {
        if !signal.is_continuous {
            return RBig::ZERO;
        }
        let mut cells = self.segment.state.iter();
        let rate = cells.find(|(cell, _)| cell.rate_of.as_ref() == Some(signal));
        number(rate.map(|(_, value)| value))
    }

    /// The value of a continuous signal, so long after the moment starts.
    pub fn value(&self, signal: &Symbol, offset: &RBig) -> RBig {
        number(self.segment.state.get(signal)) + self.rate(signal) * offset
    }

    /// The state in which it ends.
    pub fn last_state(&self) -> State {
        let mut state = self.segment.state.clone();
        for (signal, value) in state.iter_mut().filter(|(cell, _)| cell.is_continuous) {
            *value = Value::Num(self.value(signal, &self.segment.length));
        }
        state
    }

    pub fn writes(&self, cell: &Symbol) -> bool {
        let mut steps = self.segment.steps.iter();
        steps.any(|step| step.writes.contains(cell))
    }

    /// Whether a cell jumps as the moment starts, which a continuous signal never does.
    pub fn changes(&self, cell: &Symbol) -> bool {
        !cell.is_continuous
            && self
                .segment
                .state
                .get(cell)
                .is_some_and(|value| self.before.get(cell) != Some(value))
    }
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
            for event in events {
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

    /// Such as `it fails here, as level reaches 12`.
    pub fn failure_in_words(&self) -> String {
        let reached = self.story.thresholds.iter().find(|(signal, bound)| {
            self.instant_of_failure()
                .is_some_and(|time| self.value_at(signal, &time) == *bound)
        });
        match reached {
            Some((signal, bound)) => {
                let name = self.values.name(signal);
                format!("it fails here, as {name} reaches {}", show_time(bound))
            }
            None => "it fails here".to_owned(),
        }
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

    /// When a value was read. A signal that is moving has it at only one instant of the segment.
    pub fn time_of(&self, read: &Read) -> String {
        let moment = &self.moments[self.moment_of(read.segment)];
        let rate = moment.rate(&read.cell);
        if rate.is_zero() {
            return show_time(&moment.start);
        }
        let moved = number(Some(&read.value)) - moment.value(&read.cell, &RBig::ZERO);
        show_time(&(&moment.start + moved / rate))
    }

    /// How long a process's step goes on, if that is for more than the segment in which it begins.
    pub fn extent(&self, process: &str, step: &Event) -> Option<String> {
        let lane = self
            .story
            .lanes
            .iter()
            .position(|lane| lane.process == process)?;
        let segments = &self.trace.segments;
        let own = segments[step.first]
            .steps
            .iter()
            .find(|own| own.process == lane)?;
        let repeated = match self.trace.ending {
            Ending::Finite | Ending::Open => &[],
            Ending::RepeatsFrom(first) => &segments[first..],
        };
        match own.lasts {
            1 => None,
            usize::MAX => Some("the step never ends".to_owned()),
            lasts => {
                let spanned = segments[step.first..].iter().chain(repeated.iter().cycle());
                let start = self.start(self.moment_of(step.first)).clone();
                let end = spanned
                    .take(lasts)
                    .fold(start, |time, each| time + &each.length);
                Some(format!("until {}", show_time(&end)))
            }
        }
    }

    /// Where each continuous signal is, and how it goes on, if it starts or turns at a moment.
    pub fn turns_of_signals(&self, at: usize) -> Vec<String> {
        let moment = &self.moments[at];
        let earlier = at.checked_sub(1).map(|earlier| &self.moments[earlier]);
        let signals = self.cells.iter().filter(|cell| {
            cell.is_continuous && earlier.is_none_or(|old| old.rate(cell) != moment.rate(cell))
        });
        let told = signals.map(|signal| {
            let name = self.values.name(signal);
            let value = show_time(&moment.value(signal, &RBig::ZERO));
            let rate = moment.rate(signal);
            match rate.cmp(&RBig::ZERO) {
                Ordering::Less => format!("{name} falls from {value} at rate {}", show_time(&rate)),
                Ordering::Equal => format!("{name} stays at {value}"),
                Ordering::Greater => {
                    format!("{name} rises from {value} at rate {}", show_time(&rate))
                }
            }
        });
        told.collect()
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
    fn around(&self, lane: usize, event: &Event) -> Option<(&'a [Event], &'a [Event])> {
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
            Action::Delay => false,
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
