//! What a process does in a counterexample, in words.

use super::chronology::{end_of_wait, extent, time_of, told_when};
use super::narrative::{Narrative, is_illusory};
use super::text::clip;
use crate::model::{Phase, Region, RegionKind, State, Symbol, show_time};
use crate::source::Span;
use crate::verdict::{Action, Chosen, Event, Read};

pub const NEVER_EXISTED: &str = "that state never existed";

/// One event of one process, concrete or abstract.
pub struct Told<'a> {
    pub narrative: &'a Narrative<'a>,
    pub process: String,
    pub event: &'a Event,
    pub before: &'a State,
}

/// The calls that an event lies in, outermost first.
pub fn calls(event: &Event) -> impl Iterator<Item = Span> {
    let is_call = |region: &&Region| matches!(region.kind, RegionKind::Call(_));
    event.within.iter().filter(is_call).map(|call| call.span)
}

impl Told<'_> {
    /// The position of the process, unless it is an abstract one.
    fn lane(&self) -> Option<usize> {
        let mut lanes = self.narrative.story.lanes.iter();
        lanes.position(|lane| lane.process == self.process)
    }

    /// The process, with the label that it is at.
    pub fn actor(&self) -> String {
        match self.event.within.iter().rev().find_map(Region::label) {
            Some(label) => format!("{}@{label}", self.process),
            None => self.process.clone(),
        }
    }

    /// The statement or the guard, and how a guard came out, in so many columns.
    pub fn headline(&self, width: usize) -> String {
        let Told {
            narrative, event, ..
        } = self;
        let text = narrative.source.quote(event.span);
        let quoted = |verb: &str, text: &str, rest: &str| {
            let room = width.saturating_sub(verb.len() + rest.len() + 3).max(2);
            format!("{verb} `{}`{rest}", clip(text, room))
        };
        let mut writes = event.writes().iter();
        match writes.find(|(cell, _)| Phase::is_in(cell)) {
            Some((_, phase)) if *phase == Phase::Called.value() => {
                return clip(&format!("calls {text}"), width);
            }
            Some(_) => return "returns".to_owned(),
            None => {}
        }
        match &event.action {
            Action::Delay { .. } | Action::Period { .. } => clip(&text, width),
            Action::Guard { holds, .. } if text != "skip" => {
                let condition = text.strip_prefix("await ").unwrap_or(&text);
                quoted("finds", condition, &format!(" {holds}"))
            }
            Action::Evaluate { .. } if text == "}" => {
                "comes to the end of the procedure".to_owned()
            }
            Action::Evaluate { reads, .. } if reads.is_empty() => quoted("runs", &text, ""),
            Action::Evaluate { .. } => quoted("evaluates", &text, ""),
            Action::Guard { .. } | Action::Step { .. } => match narrative.passes_to(event) {
                Some(call) => clip(&format!("calls {}", narrative.source.quote(call)), width),
                None => clip(&text, width),
            },
        }
    }

    /// What it read, and when, or what it wrote over the state before it.
    pub fn details(&self) -> Vec<String> {
        let Told {
            narrative, event, ..
        } = self;
        let values = &narrative.values;
        let reads = event.reads();
        let details = match &event.action {
            Action::Step { .. } => {
                let steps = narrative.with_earlier_arguments(event).into_iter();
                let writes = steps.flat_map(Event::writes);
                let writes = writes.filter(|(cell, _)| !Phase::is_in(cell));
                let mut changes =
                    values.changes(self.before, writes.map(|(cell, value)| (cell, value)));
                changes.extend(self.lane().and_then(|lane| extent(narrative, lane, event)));
                changes
            }
            Action::Delay { .. } => Vec::from_iter(
                end_of_wait(narrative, event).map(|end| format!("until {}", show_time(&end))),
            ),
            _ if reads.iter().any(|read| self.needs_time(read)) => {
                reads.iter().flat_map(|read| self.timed(read)).collect()
            }
            _ => values.each(reads.iter().map(|read| (&read.cell, &read.value))),
        };
        details.iter().map(|detail| self.as_own(detail)).collect()
    }

    /// What an atomic block chose on its way, each with its place, in so many columns.
    pub fn choices(&self, width: usize) -> Vec<(Span, String)> {
        // A lone `havoc` is told by what it writes.
        let choices = self.event.inside.choices.iter();
        let choices = choices.filter(|choice| choice.span != self.event.span);
        let told = choices.map(|choice| {
            let words = match &choice.chosen {
                Chosen::Value(cell, value) => {
                    let binding = self.narrative.values.each([(cell, value)]).concat();
                    format!("picks {}", self.as_own(&binding))
                }
                Chosen::Arm { holds } => {
                    let guard = self.narrative.source.quote(choice.span);
                    let verb = if *holds { "takes the arm" } else { "goes past" };
                    let room = width.saturating_sub(verb.len() + 3).max(2);
                    format!("{verb} `{}`", clip(&guard, room))
                }
            };
            (choice.span, words)
        });
        let told: Vec<_> = told.collect();
        let once = told.chunk_by(|a, b| a == b).map(|same| match same {
            [(span, words), _, ..] => (*span, format!("{words}, {} times", same.len())),
            _ => same[0].clone(),
        });
        once.collect()
    }

    /// Words that start with a variable's name, as the process itself would write that.
    fn as_own(&self, words: &str) -> String {
        let own = format!("{}.", self.process);
        Symbol::without_line(words.strip_prefix(&own).unwrap_or(words))
    }

    /// Whether a read's value is not that of the whole evaluation.
    fn needs_time(&self, read: &Read) -> bool {
        let Event { first, last, .. } = *self.event;
        let narrative = self.narrative;
        if first == last {
            // That of a moving signal needs none if it is the value at the time of its line.
            return read.cell.is_continuous
                && self.lane().is_some_and(|lane| {
                    time_of(narrative, read) > told_when(narrative, lane, self.event)
                });
        }
        is_illusory(self.event) || !narrative.is_steady(read, first..=last)
    }

    fn timed(&self, read: &Read) -> Option<String> {
        let narrative = self.narrative;
        let binding = narrative.values.each([(&read.cell, &read.value)]).pop()?;
        let time = show_time(&time_of(narrative, read));
        Some(match self.needs_time(read) {
            true => format!("{binding} at {time}"),
            false => binding,
        })
    }
}
