//! How control comes to a position: the clocks that start and stop on the way, and the faults of deadlines.
//!
//! The fault of a path that cannot meet its deadline lies at the first point from which every way on is too long.

use std::rc::Rc;

use dashu_ratio::RBig;

use super::config::{Config, Deadline, Entry, Phase, STRETCH_CLOCK, Seen};
use super::need::{Need, to_leave};
use super::subject::Subject;
use crate::model::{State, Term, TermKind, show_time};
use crate::replay::control::{Crossing, Edge, Position, calls, within};
use crate::replay::expr::Undefined;
use crate::source::Span;
use crate::verdict::{Action, Event, FaultKind, Finding};

/// An event of one segment, with nothing inside.
pub fn event(edge: &Edge, segment: usize, action: Action) -> Event {
    Event {
        span: edge.action.span,
        first: segment,
        last: segment,
        action,
        within: within(edge),
        inside: Default::default(),
    }
}

/// The configuration with the fault, if it is its first of a kind that is asked for. The event is the one that faults.
pub fn marked(
    subject: &Subject,
    config: &Config,
    mut finding: Finding,
    event: Option<Event>,
) -> Config {
    let mut config = config.clone();
    if !config.key.has_fault
        && finding
            .fault
            .is_some_and(|kind| subject.faults.contains(&kind))
    {
        let edges = subject.control.edges(&config.key.position);
        finding.notes.extend(edges.iter().take(1).flat_map(calls));
        let mut log = config.log.clone();
        event
            .into_iter()
            .for_each(|event| log.push(Entry::Event(event)));
        config.fault = Some(Rc::new((finding, log)));
        config.key.has_fault = true;
    }
    config
}

/// After a fault under `defined`, the process is quiet for ever and has no deadlines.
pub fn halted(mut config: Config) -> Config {
    config.key.phase = Phase::Faulted;
    config.key.deadlines.clear();
    config.seen = Seen::default();
    config.zone.keep(STRETCH_CLOCK);
    config
}

/// Counts an action against each deadline around it.
pub fn spend(subject: &Subject, config: &mut Config, action: &Term) {
    let need = Need::of(action, &subject.env_at(&config.key.position));
    for deadline in &mut config.key.deadlines {
        deadline.spent = deadline.spent.plus(&need);
    }
    config.key.has_moved = true;
}

/// Where control comes to when an action that is no step is over.
pub fn pass(subject: &Subject, mut config: Config, edge: &Edge, at: usize) -> Vec<Config> {
    spend(subject, &mut config, edge.action);
    let counters = config.key.position.counters.clone();
    let state = Some(&*subject.stretch(at).first);
    match subject
        .control
        .advance(edge.to, counters, state, subject.env)
    {
        Some((position, crossings)) => arrive(subject, config, position, &crossings, at),
        None => Vec::new(),
    }
}

pub fn arrive(
    subject: &Subject,
    mut config: Config,
    position: Position,
    crossings: &[Crossing],
    at: usize,
) -> Vec<Config> {
    let env = subject.env_at(&position);
    config.key.position = position;
    config.key.phase = Phase::Quiet;
    config.seen = Seen::default();
    let fault = |config: &Config, Undefined { span, message }| {
        let finding = subject.finding(FaultKind::Defined, span, message, config, at);
        halted(marked(subject, config, finding, None))
    };
    for (passed, crossing) in crossings.iter().enumerate() {
        match crossing {
            Crossing::Exit => {
                config.key.deadlines.pop();
                config.zone.keep(config.zone.newest() - 1);
            }
            Crossing::Enter { node, counters } => {
                match deadline(subject, *node, counters.clone()) {
                    Ok(deadline) => {
                        config.key.deadlines.push(deadline);
                        config.zone.push();
                    }
                    Err(undefined) => {
                        let is_beyond = crossings[passed..].contains(&Crossing::Exit);
                        if is_beyond && !subject.gauges.is_empty() {
                            let why = "it has no place for a process that faults at an empty body";
                            env.context.give_up(why);
                        }
                        return vec![fault(&config, undefined)];
                    }
                }
            }
        }
    }
    if let Some(undefined) = overrun(subject, &config) {
        return vec![fault(&config, undefined)];
    }
    let next = subject.control.edges(&config.key.position).first();
    if let Some(TermKind::Delay(bound)) = next.map(|edge| &*edge.action.kind) {
        match env.number(bound) {
            Ok(wait) if wait > RBig::ZERO => {
                config.key.phase = Phase::Delayed(wait);
                config.zone.push();
            }
            Ok(_) => {}
            Err(undefined) => return vec![fault(&config, undefined)],
        }
    }
    vec![config]
}

/// Such as ``the deadline `T` (2)``.
fn named(subject: &Subject, statement: &Term, bound: &RBig) -> String {
    let noun = match *statement.kind {
        TermKind::Every(..) => "period",
        _ => "deadline",
    };
    let written = subject.env.quote(statement.expressions()[0].span);
    let value = show_time(bound);
    match written.trim_matches('`') == value {
        true => format!("the {noun} of {value}"),
        false => format!("the {noun} {written} of {value}"),
    }
}

fn deadline(subject: &Subject, node: usize, counters: State) -> Result<Deadline, Undefined> {
    let statement = subject.control.entered_at(node);
    let written = statement.expressions()[0];
    let bound = subject.env.with(counters).number(written)?;
    let flaw = match *statement.kind {
        TermKind::Every(..) if bound <= RBig::ZERO => "is not positive",
        _ if bound < RBig::ZERO => "is negative, and cannot be met",
        _ => {
            return Ok(Deadline {
                node,
                bound,
                spent: Need::default(),
            });
        }
    };
    Err(Undefined {
        span: written.span,
        message: format!("{} {flaw}", named(subject, statement, &bound)),
    })
}

/// The fault of the innermost deadline that no way on can meet.
fn overrun(subject: &Subject, config: &Config) -> Option<Undefined> {
    let mut outwards = config.key.deadlines.iter().rev().zip(1..);
    outwards.find_map(|(deadline, bodies)| {
        let rest = to_leave(&subject.control, &config.key.position, bodies, subject.env);
        let need = deadline.spent.plus(&rest);
        let statement = subject.control.entered_at(deadline.node);
        need.overruns(&deadline.bound).then(|| Undefined {
            span: Span::new(statement.span.start, statement.expressions()[0].span.end),
            message: format!(
                "this path takes {}, and cannot meet {}",
                need.words(),
                named(subject, statement, &deadline.bound)
            ),
        })
    })
}
