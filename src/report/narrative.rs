//! A counterexample put into words, once for the terminal and the page.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::names::distinct;
use super::text::quote;
use crate::model::{Sort, State, Symbol, Value};
use crate::source::Source;
use crate::verdict::{Action, Counterexample, Ending, Event, Read, Segment, Story, Trace};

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
}

fn show_time(time: &RBig) -> String {
    Value::Num(time.clone()).show(if time.is_int() { &Sort::Int } else { &Sort::Real })
}

impl Moment<'_> {
    pub fn changes(&self, cell: &Symbol) -> bool {
        self.segment.state.get(cell).is_some_and(|value| self.before.get(cell) != Some(value))
    }
}

impl<'a> Narrative<'a> {
    pub fn new(source: &'a Source, Counterexample { trace, story, .. }: &'a Counterexample) -> Narrative<'a> {
        let mut now = trace.past.iter().fold(RBig::ZERO, |time, segment| time - &segment.length);
        let (mut moments, mut before) = (Vec::new(), &trace.initial);
        for segment in trace.past.iter().chain(&trace.segments) {
            moments.push(Moment { start: now.clone(), segment, before, events: Vec::new() });
            now += &segment.length;
            before = &segment.state;
        }
        for (lane, events) in story.lanes.iter().map(|lane| &lane.events).enumerate() {
            for event in events {
                let touched =
                    moments.iter_mut().skip(trace.past.len() + event.first).take(event.last + 1 - event.first);
                touched.for_each(|moment| moment.events.push((lane, event)));
            }
        }
        let symbols = || trace.initial.keys().chain(trace.rigid.keys());
        let names = symbols().zip(distinct(symbols())).collect();
        let cells = trace.initial.keys().filter(|cell| story.cells.is_empty() || story.cells.contains(cell)).collect();
        Narrative { source, trace, story, cells, moments, end: now, names }
    }

    /// The position among the moments of a segment of the interval.
    pub fn moment_of(&self, segment: usize) -> usize {
        self.trace.past.len() + segment
    }

    pub fn failure(&self) -> Option<usize> {
        self.story.finding.segment.map(|segment| self.moment_of(segment))
    }

    /// The positions of the moments to tell: the opening, and those that lead up to the failure.
    pub fn told(&self) -> Vec<usize> {
        let last = self.failure().map_or(self.moments.len(), |failure| failure + 1);
        let closing = last.saturating_sub(IN_FULL - OPENING)..last.max(IN_FULL);
        (0..self.moments.len()).filter(|at| *at < OPENING || closing.contains(at)).collect()
    }

    /// When a moment starts. Past the last one, when the trace ends.
    pub fn time(&self, moment: usize) -> String {
        show_time(self.moments.get(moment).map_or(&self.end, |moment| &moment.start))
    }

    pub fn name<'b>(&'b self, symbol: &'b Symbol) -> &'b str {
        self.names.get(symbol).unwrap_or(&symbol.name)
    }

    pub fn binding(&self, symbol: &Symbol, value: &Value) -> String {
        format!("{} = {}", self.name(symbol), value.show(&symbol.ty.sort()))
    }

    pub fn bindings<'b>(&self, state: impl IntoIterator<Item = (&'b Symbol, &'b Value)>) -> Vec<String> {
        state.into_iter().map(|(symbol, value)| self.binding(symbol, value)).collect()
    }

    /// The values of the cells that matter.
    pub fn values(&self, state: &State) -> Vec<String> {
        self.bindings(self.cells.iter().filter_map(|cell| state.get_key_value(cell)))
    }

    pub fn change(&self, cell: &Symbol, before: &State, value: &Value) -> String {
        let sort = cell.ty.sort();
        match before.get(cell) {
            Some(old) if old != value => format!("{}: {} → {}", self.name(cell), old.show(&sort), value.show(&sort)),
            _ => format!("{} stays {}", self.name(cell), value.show(&sort)),
        }
    }

    /// The statement or the guard, and how a guard came out.
    pub fn headline(&self, event: &Event) -> String {
        let text = quote(self.source, event.span);
        match &event.action {
            Action::Guard { .. } if text == "skip" => text,
            Action::Guard { holds, .. } => format!("finds `{text}` {holds}"),
            Action::Evaluate { .. } => format!("evaluates `{text}`"),
            Action::Step { .. } => text,
        }
    }

    /// What an event read, and when, or what it wrote.
    pub fn details(&self, event: &Event) -> Vec<String> {
        match &event.action {
            Action::Guard { reads, .. } | Action::Evaluate { reads, .. } => {
                reads.iter().map(|read| self.read(event, read)).collect()
            }
            Action::Step { writes } => {
                let before = self.moments[self.moment_of(event.first)].before;
                writes.iter().map(|(cell, value)| self.change(cell, before, value)).collect()
            }
        }
    }

    fn read(&self, event: &Event, read: &Read) -> String {
        let binding = self.binding(&read.cell, &read.value);
        if event.first == event.last {
            binding
        } else {
            format!("{binding} at {}", self.time(self.moment_of(read.segment)))
        }
    }

    pub fn ending(&self) -> String {
        match self.trace.ending {
            Ending::Finite if self.trace.segments.is_empty() => "the interval is empty".to_owned(),
            Ending::Finite => "the interval ends".to_owned(),
            Ending::RepeatsFrom(first) => match self.trace.segments.get(first..) {
                Some([only]) if only.steps.is_empty() => "nothing changes again, for ever".to_owned(),
                _ => format!("everything from time {} on repeats for ever", self.time(self.moment_of(first))),
            },
        }
    }
}

pub const NEVER_EXISTED: &str = "that state never existed";

/// Whether an event saw an apparent state that was never an actual one.
pub fn is_illusory(event: &Event) -> bool {
    matches!(event.action, Action::Guard { existed: false, .. } | Action::Evaluate { existed: false, .. })
}
