//! A counterexample put into words, once for the terminal and the page.

use std::ops::RangeInclusive;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::names::{distinct, owners};
use super::shape::assemble;
use super::text::clip;
use crate::model::{State, Symbol, Value, show_time};
use crate::source::{Source, Span};
use crate::verdict::{Action, Counterexample, Ending, Event, Read, Segment, Story, Trace, Turn};

pub struct Narrative<'a> {
    source: &'a Source,
    pub trace: &'a Trace,
    pub story: &'a Story,
    /// The cells that matter, in the order of their declarations.
    pub cells: Vec<&'a Symbol>,
    /// One for each segment of the past and of the interval.
    pub moments: Vec<Moment<'a>>,
    end: RBig,
    names: FxHashMap<&'a Symbol, String>,
    owners: Vec<&'a str>,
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

impl Moment<'_> {
    pub fn writes(&self, cell: &Symbol) -> bool {
        let mut steps = self.segment.steps.iter();
        steps.any(|step| step.writes.contains(cell))
    }

    pub fn changes(&self, cell: &Symbol) -> bool {
        self.segment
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
        let symbols = || trace.initial.keys().chain(trace.rigid.keys());
        let names = symbols().zip(distinct(symbols())).collect();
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
            names,
            owners: owners(counterexample),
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

    pub fn fails_initially(&self) -> bool {
        self.failure().is_none() && self.story.finding.fault.is_some()
    }

    /// How many moments bear on the finding. What processes do after a failure does not.
    pub fn length(&self) -> usize {
        match self.failure() {
            _ if self.story.lanes.is_empty() => self.moments.len(),
            _ if self.fails_initially() => 0,
            Some(failure) => failure + 1,
            None => self.moments.len(),
        }
    }

    /// The moments at which the interval and its loop start.
    pub fn landmarks(&self) -> impl Iterator<Item = usize> {
        let repeated = match self.trace.ending {
            Ending::RepeatsFrom(first) if first + 1 < self.trace.segments.len() => Some(first),
            Ending::RepeatsFrom(_) | Ending::Finite => None,
        };
        [0].into_iter().chain(repeated).map(|at| self.moment_of(at))
    }

    /// If the run has steps that overlap, a sentence for those who expect interleaving.
    pub fn overlap(&self) -> Option<String> {
        let moments = self.moments[..self.length()].iter().enumerate();
        let (at, moment) = moments
            .rev()
            .find(|(_, moment)| moment.segment.steps.len() > 1)?;
        let name = |at: usize| {
            Some(
                &self
                    .story
                    .lanes
                    .get(moment.segment.steps[at].process)?
                    .process,
            )
        };
        Some(format!(
            "`concurrency interleaved;` would exclude this run, in which steps of {} and {} overlap at time {}",
            name(0)?,
            name(1)?,
            self.time(at)
        ))
    }

    /// When a moment starts. Past the last one, when the trace ends.
    pub fn time(&self, moment: usize) -> String {
        show_time(
            self.moments
                .get(moment)
                .map_or(&self.end, |moment| &moment.start),
        )
    }

    pub fn name<'b>(&'b self, symbol: &'b Symbol) -> &'b str {
        self.names.get(symbol).unwrap_or(&symbol.name)
    }

    pub fn abstract_process(&self, position: usize) -> String {
        let following = self.trace.following.as_ref();
        following
            .map(|run| format!("{}.{}", run.system, run.processes[position]))
            .unwrap_or_default()
    }

    pub fn binding(&self, symbol: &Symbol, value: &Value) -> String {
        format!("{} = {}", self.name(symbol), value.show(&symbol.ty.sort()))
    }

    /// The cells of an array or a record come together.
    pub fn bindings<'b>(
        &'b self,
        state: impl IntoIterator<Item = (&'b Symbol, &'b Value)>,
    ) -> Vec<String> {
        let cells = state
            .into_iter()
            .map(|(symbol, value)| (self.name(symbol), value.show(&symbol.ty.sort())));
        let variables = assemble(cells, &self.owners).into_iter();
        variables.map(|(name, shape)| shape.binding(name)).collect()
    }

    /// Those of the values that matter.
    pub fn values(&self, state: &State) -> Vec<String> {
        self.bindings(
            state
                .iter()
                .filter(|(symbol, _)| self.story.cells.contains(symbol)),
        )
    }

    pub fn change(&self, cell: &Symbol, before: &State, value: &Value) -> String {
        let sort = cell.ty.sort();
        match before.get(cell) {
            Some(old) if old != value => format!(
                "{}: {} → {}",
                self.name(cell),
                old.show(&sort),
                value.show(&sort)
            ),
            _ => format!("{} stays {}", self.name(cell), value.show(&sort)),
        }
    }

    /// The statement or the guard, and how a guard came out, in so many columns.
    pub fn headline(&self, event: &Event, width: usize) -> String {
        let text = self.source.quote(event.span);
        let quoted = |verb: &str, rest: &str| {
            format!(
                "{verb} `{}`{rest}",
                clip(
                    &text,
                    width.saturating_sub(verb.len() + rest.len() + 3).max(2)
                )
            )
        };
        match &event.action {
            Action::Guard { holds, .. } if text != "skip" => quoted("finds", &format!(" {holds}")),
            Action::Evaluate { reads, .. } => quoted(
                if reads.is_empty() {
                    "runs"
                } else {
                    "evaluates"
                },
                "",
            ),
            Action::Guard { .. } | Action::Step { .. } => clip(&text, width),
        }
    }

    /// What an event read, and when, or what it wrote over the state before it.
    pub fn details(&self, process: &str, event: &Event, before: &State) -> Vec<String> {
        let details: Vec<String> = match &event.action {
            Action::Guard { reads, .. } | Action::Evaluate { reads, .. } => {
                reads.iter().map(|read| self.read(event, read)).collect()
            }
            Action::Step { writes } => writes
                .iter()
                .map(|(cell, value)| self.change(cell, before, value))
                .collect(),
        };
        let own = format!("{process}.");
        details
            .iter()
            .map(|detail| detail.strip_prefix(&own).unwrap_or(detail).to_owned())
            .collect()
    }

    /// What an atomic block chose on its way, each with its place, in so many columns.
    pub fn choices(&self, _: &str, _: &Event, _: usize) -> Vec<(Span, String)> {
        Vec::new()
    }

    /// Whether the cell has the value that was read in all these segments.
    fn is_steady(&self, read: &Read, mut segments: RangeInclusive<usize>) -> bool {
        segments.all(|at| self.trace.segments[at].state.get(&read.cell) == Some(&read.value))
    }

    fn read(&self, event: &Event, read: &Read) -> String {
        let binding = self.binding(&read.cell, &read.value);
        match event.first == event.last
            || !is_illusory(event) && self.is_steady(read, event.first..=event.last)
        {
            true => binding,
            false => format!("{binding} at {}", self.time(self.moment_of(read.segment))),
        }
    }

    /// The event of the same process that follows this one.
    fn next(&self, lane: usize, event: &Event) -> Option<&'a Event> {
        let events = &self.story.lanes[lane].events;
        let from = events.partition_point(|other| other.last < event.last);
        let mut later = events[from..].iter();
        later.find(|other| std::ptr::eq(*other, event))?;
        later.next()
    }

    /// Whether something that an event read has changed by the time that its process acts again.
    pub fn is_overtaken(&self, lane: usize, event: &Event) -> bool {
        self.next(lane, event).is_some_and(|next| {
            let waited = event.first..=next.first.saturating_sub(1);
            let mut reads = reads(event).iter();
            reads.any(|read| !self.is_steady(read, waited.clone()))
        })
    }

    /// Whether an event says nothing: a guard that reads nothing, or an evaluation whose step comes before any of
    /// its reads is out of date.
    pub fn is_routine(&self, lane: usize, event: &Event) -> bool {
        match &event.action {
            Action::Guard { reads, .. } => reads.is_empty(),
            Action::Evaluate { .. } => {
                self.next(lane, event).is_some() && !self.is_overtaken(lane, event)
            }
            Action::Step { .. } => false,
        }
    }

    /// How the trace ends, unless it has failed before that.
    pub fn ending(&self) -> Option<String> {
        let has_failed = self.failure().is_some() || self.fails_initially();
        if has_failed && !self.story.lanes.is_empty() {
            return None;
        }
        Some(match self.trace.ending {
            Ending::Finite if self.trace.segments.is_empty() => "the interval is empty".to_owned(),
            Ending::Finite => "the interval ends".to_owned(),
            Ending::RepeatsFrom(first) => match self.trace.segments.get(first..) {
                Some([only]) if only.steps.is_empty() => {
                    "nothing changes again, for ever".to_owned()
                }
                _ => format!(
                    "everything from time {} on repeats for ever",
                    self.time(self.moment_of(first))
                ),
            },
        })
    }
}

pub const NEVER_EXISTED: &str = "that state never existed";

/// Whether an event saw an apparent state that was never an actual one.
pub fn is_illusory(event: &Event) -> bool {
    matches!(
        event.action,
        Action::Guard { existed: false, .. } | Action::Evaluate { existed: false, .. }
    )
}

pub fn reads(event: &Event) -> &[Read] {
    match &event.action {
        Action::Guard { reads, .. } | Action::Evaluate { reads, .. } => reads,
        Action::Step { .. } => &[],
    }
}
