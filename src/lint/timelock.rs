//! A state in which time stops. No endless run through it is a behaviour, so little is proved about what leads there.

use std::sync::Arc;

use dashu_ratio::RBig;

use super::name::{Lint, Warnings};
use crate::budget::Budget;
use crate::engine::zones::timelock;
use crate::model::{Behaviour, Setting, System, Term, TermKind, Time, show_time};
use crate::source::Diagnostic;
use crate::verdict::{Goal, Question, Trace};

/// Of a longer run, only the last steps are told.
const MOST_TOLD: usize = 24;

pub fn of_timing(setting: &Setting, system: &Arc<System>, budget: &Budget) -> Warnings {
    let mut parts = system.behaviours.iter().flat_map(|own| own.term.subterms());
    let has_length = parts.any(|part: &Term| matches!(*part.kind, TermKind::Length(..)));
    // In dense time, processes alone meet their deadlines by being quick.
    let may_be_quick = setting.time == Time::Dense && system.behaviours.is_empty();
    if may_be_quick || !(has_length || system.has_deadlines() || system.has_continuous_signal()) {
        return Warnings::default();
    }
    let goal = Goal {
        setting: setting.clone(),
        question: Question::Safe {
            system: system.clone(),
            faults: Vec::new(),
        },
    };
    let found = timelock(&goal, budget);
    Warnings {
        gap: found
            .as_ref()
            .err()
            .map(|stop| format!("the search for a state in which time stops ended early: {stop}")),
        found: Vec::from_iter(
            found
                .ok()
                .flatten()
                .map(|trace| describe(&trace, system, setting)),
        ),
    }
}

fn describe(trace: &Trace, system: &System, setting: &Setting) -> Diagnostic {
    let source = &setting.source;
    let mut told = Vec::new();
    let mut now = RBig::ZERO;
    let mut before = &trace.initial;
    for segment in &trace.segments {
        let time = show_time(&now);
        for step in &segment.steps {
            let (line, _) = source.position(step.span.start);
            let name = &system.processes[step.process].name;
            told.push(format!(
                "\nat {time}, {name} on line {line}: {}",
                source.quote(step.span)
            ));
        }
        for cell in system
            .signals
            .iter()
            .filter(|cell| !cell.is_continuous && before[*cell] != segment.state[*cell])
        {
            told.push(format!(
                "\nat {time}, {} becomes {}",
                cell.name,
                segment.state[cell].show(&cell.ty.sort())
            ));
        }
        now += &segment.length;
        before = &segment.state;
    }
    let skipped = told.len().saturating_sub(MOST_TOLD);
    let end = show_time(&now);
    let opening = match (told.len(), skipped) {
        (0, _) => format!("it is reached by time {end}, with no step and no change"),
        (_, 0) => format!("it is reached by time {end}, on this run:"),
        _ => format!("it is reached by time {end}, after {skipped} changes and then these:"),
    };
    let label = |own: &Behaviour| (own.term.span, "this has to hold as well".to_owned());
    Diagnostic {
        labels: system.behaviours.iter().map(label).collect(),
        help: Some([opening].into_iter().chain(told.drain(skipped..)).collect()),
        ..Lint::Timelock.at(
            system.span,
            "a state can be reached in which time stops, so no run goes on from it for ever",
        )
    }
}
