//! A counterexample put into words, once for the terminal and the page.

use std::ops::RangeInclusive;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::names::distinct;
use super::text::{clip, quote};
use crate::model::{State, Symbol, Value, show_time};
use crate::source::Source;
use crate::verdict::{Action, Counterexample, Ending, Event, Read, Segment, Story, Trace, Turn};

/// A run of up to this many moments is told in full. Of a longer one, the start and the end are.
const IN_FULL: usize = 48;
const OPENING: usize = 12;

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
    pub fn changes(&self, cell: &Symbol) -> bool {
        self.segment
            .state
            .get(cell)
            .is_some_and(|value| self.before.get(cell) != Some(value))
    }
}

impl<'a> Narrative<'a> {
    pub fn new(
        source: &'a Source,
        Counterexample { trace, story, .. }: &'a Counterexample,
    ) -> Narrative<'a> {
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

    /// How many moments bear on the finding. What processes do after a failure does not.
    pub fn length(&self) -> usize {
        self.failure()
            .filter(|_| !self.story.lanes.is_empty())
            .map_or(self.moments.len(), |failure| failure + 1)
    }

    /// The positions of the moments to tell: the opening, and those that lead up to the failure.
    pub fn told(&self) -> Vec<usize> {
        let last = self
            .failure()
            .map_or(self.moments.len(), |failure| failure + 1);
        let closing = last.saturating_sub(IN_FULL - OPENING)..last.max(IN_FULL);
        (0..self.length())
            .filter(|at| *at < OPENING || closing.contains(at))
            .collect()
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

    pub fn bindings<'b>(
        &self,
        state: impl IntoIterator<Item = (&'b Symbol, &'b Value)>,
    ) -> Vec<String> {
        state
            .into_iter()
            .map(|(symbol, value)| self.binding(symbol, value))
            .collect()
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
        let text = quote(self.source, event.span);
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

    /// Whether an event says nothing: a guard that reads nothing, or an evaluation whose step comes before any of
    /// its reads is out of date.
    pub fn is_routine(&self, lane: &[Event], event: &Event) -> bool {
        match &event.action {
            Action::Guard { reads, .. } => reads.is_empty(),
            Action::Evaluate { reads, .. } => {
                let next = lane
                    .iter()
                    .skip_while(|other| !std::ptr::eq(*other, event))
                    .nth(1);
                next.is_some_and(|step| {
                    reads
                        .iter()
                        .all(|read| self.is_steady(read, event.first..=step.first - 1))
                })
            }
            Action::Step { .. } => false,
        }
    }

    pub fn ending(&self) -> String {
        match self.trace.ending {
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
        }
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
