//! A counterexample put into words, once for the terminal and the page.

use std::ops::RangeInclusive;
use std::sync::Arc;

use dashu_ratio::RBig;
use rustc_hash::FxHashSet;

use super::names::{Binding, Naming};
use super::shape::assemble;
use super::text::clip;
use crate::model::{Region, RegionKind, Sort, State, Status, Symbol, Value, show_time};
use crate::source::{Source, Span};
use crate::verdict::{
    Action, Chosen, Counterexample, Ending, Event, Read, Segment, Story, Trace, Turn,
};

pub struct Narrative<'a> {
    source: &'a Source,
    pub trace: &'a Trace,
    pub story: &'a Story,
    /// The cells that matter, in the order of their declarations.
    pub cells: Vec<&'a Symbol>,
    /// One for each segment of the past and of the interval.
    pub moments: Vec<Moment<'a>>,
    end: RBig,
    naming: Naming<'a>,
    /// The symbols whose values are told: those that matter, and the other fields of their records.
    telling: FxHashSet<&'a Symbol>,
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
        let record = |cell: &Symbol| cell.record.as_ref().map(Arc::as_ptr);
        let records: FxHashSet<_> = story.cells.iter().filter_map(record).collect();
        let fields =
            symbols().filter(|cell| record(cell).is_some_and(|own| records.contains(&own)));
        let telling = story.cells.iter().chain(fields).collect();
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
            naming: Naming::among(symbols()),
            telling,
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

    /// When a moment starts. Past the last one, when the trace ends.
    pub fn time(&self, moment: usize) -> String {
        show_time(
            self.moments
                .get(moment)
                .map_or(&self.end, |moment| &moment.start),
        )
    }

    pub fn name(&self, symbol: &Symbol) -> String {
        self.naming.cell(symbol)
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
        &self,
        state: impl IntoIterator<Item = (&'b Symbol, &'b Value)>,
    ) -> Vec<String> {
        let (statuses, cells): (Vec<_>, Vec<_>) =
            self.naming.bindings(state).into_iter().partition(is_status);
        let variables = assemble(cells.iter().map(|own| (own.name.as_str(), own.text())));
        let stopped = statuses
            .iter()
            .filter(|own| own.value != Status::Running.value());
        let values = variables.iter().map(|(name, shape)| shape.binding(name));
        values.chain(stopped.map(status)).collect()
    }

    /// Those of the values that matter.
    pub fn values(&self, state: &State) -> Vec<String> {
        self.bindings(
            state
                .iter()
                .filter(|(symbol, _)| self.telling.contains(symbol)),
        )
    }

    /// How some cells come to have these values.
    pub fn changes<'b>(
        &self,
        before: &State,
        after: impl IntoIterator<Item = (&'b Symbol, &'b Value)>,
    ) -> Vec<String> {
        let after: Vec<_> = after.into_iter().collect();
        let old = after
            .iter()
            .map(|&(cell, value)| (cell, before.get(cell).unwrap_or(value)));
        let old = self.naming.bindings(old);
        let change = |(old, new): (Binding, Binding)| match old.value == new.value {
            _ if is_status(&new) => status(&new),
            true => format!("{} stays {}", new.name, new.text()),
            false => format!("{}: {} → {}", new.name, old.text(), new.text()),
        };
        old.into_iter()
            .zip(self.naming.bindings(after))
            .map(change)
            .collect()
    }

    /// A process, with the label that an event of it is at.
    pub fn actor(&self, process: &str, event: &Event) -> String {
        match event.within.iter().rev().find_map(Region::label) {
            Some(label) => format!("{process}@{label}"),
            None => process.to_owned(),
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
        let reads = event.reads();
        let details = match &event.action {
            Action::Step { writes } => {
                self.changes(before, writes.iter().map(|(cell, value)| (cell, value)))
            }
            _ if reads.iter().any(|read| self.needs_time(event, read)) => {
                reads.iter().map(|read| self.read(event, read)).collect()
            }
            _ => {
                let bindings = self
                    .naming
                    .bindings(reads.iter().map(|read| (&read.cell, &read.value)));
                bindings
                    .iter()
                    .map(|own| format!("{} = {}", own.name, own.text()))
                    .collect()
            }
        };
        let own = format!("{process}.");
        details
            .iter()
            .map(|detail| detail.strip_prefix(&own).unwrap_or(detail).to_owned())
            .collect()
    }

    /// What an atomic block chose on its way, each with its place, in so many columns.
    pub fn choices(&self, process: &str, event: &Event, width: usize) -> Vec<(Span, String)> {
        let own = format!("{process}.");
        // A lone `havoc` is told by what it writes.
        let choices = event.inside.choices.iter();
        let told = choices
            .filter(|choice| choice.span != event.span)
            .map(|choice| {
                let words = match &choice.chosen {
                    Chosen::Value(cell, value) => {
                        let binding = self.binding(cell, value);
                        format!("picks {}", binding.strip_prefix(&own).unwrap_or(&binding))
                    }
                    Chosen::Arm { holds } => {
                        let guard = self.source.quote(choice.span);
                        let verb = if *holds { "takes the arm" } else { "goes past" };
                        let room = width.saturating_sub(verb.len() + 3).max(2);
                        format!("{verb} `{}`", clip(&guard, room))
                    }
                };
                (choice.span, words)
            });
        told.collect()
    }

    /// Whether the cell has the value that was read in all these segments.
    fn is_steady(&self, read: &Read, mut segments: RangeInclusive<usize>) -> bool {
        segments.all(|at| self.trace.segments[at].state.get(&read.cell) == Some(&read.value))
    }

    /// Whether a read's value is not that of the whole evaluation.
    fn needs_time(&self, event: &Event, read: &Read) -> bool {
        event.first != event.last
            && (is_illusory(event) || !self.is_steady(read, event.first..=event.last))
    }

    fn read(&self, event: &Event, read: &Read) -> String {
        let binding = self.binding(&read.cell, &read.value);
        match self.needs_time(event, read) {
            true => format!("{binding} at {}", self.time(self.moment_of(read.segment))),
            false => binding,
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
            let mut reads = event.reads().iter();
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

/// The calls that an event lies in, outermost first.
pub fn calls(event: &Event) -> impl Iterator<Item = &Region> {
    let is_call = |region: &&Region| matches!(region.kind, RegionKind::Call(_));
    event.within.iter().filter(is_call)
}

/// Whether a cell is one of those that `deadlocked` is read from, which are named `status(p)`.
fn is_status(binding: &Binding) -> bool {
    binding.sort == Sort::Enum(Status::enumeration())
}

fn status(binding: &Binding) -> String {
    let process = binding.name.replacen("status(", "", 1);
    let process = process.strip_suffix(')').unwrap_or(&process);
    let verb = if binding.value == Status::Ended.value() {
        "has"
    } else {
        "is"
    };
    format!("{process} {verb} {}", binding.text())
}
