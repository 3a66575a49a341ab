//! The steps that a trace lists, and the faults of evaluations and atomic blocks.

use super::arrival::{event, halted, marked, spend};
use super::config::{Config, Entry, Phase, STRETCH_CLOCK, Seen};
use super::subject::{Subject, stated};
use crate::model::{State, Statement, Symbol, TermKind};
use crate::replay::atomic::{Havocs, Path, Runner};
use crate::replay::continuous::{Probe, Sighting};
use crate::replay::control::{Crossing, Edge, Position};
use crate::replay::expr::{Undefined, listed};
use crate::verdict::{Action, Event, FaultKind, Inside, Step};

/// The event of an evaluation that ends in a segment.
pub fn evaluation<T>(edge: &Edge, seen: &Sighting<T>, segment: usize, action: Action) -> Event {
    let first = seen.reads.iter().map(|read| read.segment).min();
    Event {
        first: first.unwrap_or(segment).min(segment),
        ..event(edge, segment, action)
    }
}

fn reading<T>(edge: &Edge, seen: &Sighting<T>, segment: usize) -> Event {
    let action = Action::Evaluate {
        reads: seen.reads.clone(),
        existed: seen.existed,
    };
    let last = seen.reads.iter().map(|read| read.segment).max();
    evaluation(edge, seen, last.unwrap_or(segment), action)
}

/// Where a step that begins with a stretch leads. `before` is the stretch that has just ended.
pub fn take(
    subject: &Subject,
    config: &Config,
    step: &Step,
    before: usize,
    at: usize,
) -> Vec<Config> {
    let stretch = subject.stretch(at);
    let writes = step
        .writes
        .iter()
        .map(|cell| Some((cell.clone(), stretch.first.get(cell)?.clone())));
    let Some(writes) = writes.collect::<Option<Vec<_>>>() else {
        return Vec::new();
    };
    if config.key.phase != Phase::Quiet || config.seen.touched.is_zero() {
        return Vec::new();
    }
    let written = State::from_iter(writes.iter().cloned());
    let position = &config.key.position;
    let env = subject.env_at(position);
    let mut all = Vec::new();
    for edge in subject
        .control
        .edges(position)
        .iter()
        .filter(|edge| edge.action.span == step.span)
    {
        let mut config = config.clone();
        let exits = match &*edge.action.kind {
            TermKind::Assign(place, value) => {
                let probe = Probe {
                    exprs: edge.action.expressions(),
                    targets: written.values().cloned().collect(),
                };
                let Some(seen) = subject.sight(&config.seen, &probe, &env, |read| {
                    env.store(place, value, step.span, read)
                        .ok()
                        .filter(|stored| *stored == written)
                }) else {
                    continue;
                };
                if !seen.reads.is_empty() {
                    config.tell(Entry::Event(reading(edge, &seen, stretch.segment)));
                }
                vec![(None, Inside::default())]
            }
            TermKind::Atomic(body) if !subject.stores_drift(body, at) => {
                let state = &subject.stretch(before).last;
                let mut runner = Runner::new(&env, state, Havocs::Given(&step.havocs));
                let mut paths = runner.run(body, Path::default());
                let is_barred = |cell: &Symbol| {
                    subject
                        .permissions
                        .is_written_beside(stretch.segment, step, cell)
                };
                paths
                    .retain(|path| path.writes == written && !path.mentioned.iter().any(is_barred));
                let paths = Vec::from_iter(paths.iter().map(|path| (path.left, path.inside())));
                for fault in runner.faults {
                    config = with_fault(subject, &config, edge, fault, at);
                }
                paths
            }
            _ => continue,
        };
        spend(subject, &mut config, edge.action);
        config.seen = Seen::default();
        for (left, inside) in exits {
            let mut config = config.clone();
            let action = Action::Step {
                writes: writes.clone(),
            };
            let last = subject.trace.segments.len() - 1;
            config.tell(Entry::Event(Event {
                last: stretch.segment.saturating_add(step.lasts - 1).min(last),
                inside,
                ..event(edge, stretch.segment, action)
            }));
            let onward = edge
                .target(left)
                .map(|to| past_idling(subject, to, position, &stretch.first));
            for (position, crossings) in onward.unwrap_or_default() {
                let mut config = config.clone();
                config.key.position = position;
                config.key.phase = Phase::Stepping(step.lasts, crossings);
                all.push(config);
            }
        }
    }
    all
}

/// Where control moves on to as a step begins, and beyond if each `idle` there takes no time.
fn past_idling(
    subject: &Subject,
    node: usize,
    from: &Position,
    state: &State,
) -> Vec<(Position, Vec<Crossing>)> {
    let advance = |node, from: &Position| {
        subject
            .control
            .advance(node, from.counters.clone(), Some(state), subject.env)
    };
    let onward = |(position, crossed): &(Position, Vec<Crossing>)| {
        let idle = subject
            .control
            .edges(position)
            .first()
            .filter(|edge| edge.action.is_idle())?;
        let (next, more) = advance(idle.to, position)?;
        Some((next, [crossed.clone(), more].concat()))
    };
    std::iter::successors(advance(node, from), onward).collect()
}

fn with_fault(
    subject: &Subject,
    config: &Config,
    edge: &Edge,
    (kind, undefined, inside): (FaultKind, Undefined, Inside),
    at: usize,
) -> Config {
    let finding = subject.finding(kind, undefined.span, undefined.message, config, at);
    let action = Action::Evaluate {
        reads: Vec::new(),
        existed: true,
    };
    let event = Event {
        inside,
        ..event(edge, subject.stretch(at).segment, action)
    };
    marked(subject, config, finding, Some(event))
}

/// What may come of running an atomic block now, with no step. A failed assertion counts only if no step could follow
/// it, or if nothing depends on whether one does.
pub fn attempt(
    subject: &Subject,
    config: &Config,
    edge: &Edge,
    body: &Statement,
    at: usize,
) -> Vec<Config> {
    let stretch = subject.stretch(at);
    let zone = config.zone.clone();
    let zone = match stretch.is_moving()
        && stated(body, &[])
            .iter()
            .any(|(expr, _)| expr.is_continuous())
    {
        true => zone.at_least(STRETCH_CLOCK, &stretch.length, subject.time()),
        false => zone.running(STRETCH_CLOCK, subject.time()),
    };
    // A block is run as its step begins, and at a deadline that is too late.
    let mut deadlines = (STRETCH_CLOCK + 1..).zip(&config.key.deadlines);
    let zone = zone.and_then(|zone| {
        deadlines.try_fold(zone, |zone, (clock, deadline)| {
            zone.short_of(clock, &deadline.bound, subject.time())
        })
    });
    let Some(zone) = zone.filter(|_| !subject.stores_drift(body, at)) else {
        return Vec::new();
    };
    let config = Config {
        zone,
        ..config.clone()
    };
    let env = subject.env_at(&config.key.position);
    let tried = subject.trace.attempt.iter();
    let tried =
        tried.filter(|step| step.process == subject.process && step.span == edge.action.span);
    let mut all = Vec::new();
    for havocs in tried.map(|step| &step.havocs[..]).chain([&[][..]]) {
        let mut runner = Runner::new(&env, &stretch.last, Havocs::Given(havocs));
        let is_stuck = runner.run(body, Path::default()).is_empty();
        let is_undefined = runner
            .faults
            .iter()
            .any(|(kind, ..)| *kind == FaultKind::Defined);
        let faults = runner.faults.into_iter();
        let faulty = faults.fold(config.clone(), |config, fault| {
            with_fault(subject, &config, edge, fault, at)
        });
        if is_undefined {
            all.push(halted(faulty));
        } else if faulty.key.has_fault && (is_stuck || subject.may_stall) {
            all.push(faulty);
        }
    }
    all
}

/// What may come of a guard or an assignment that can see something undefined: the process stops, or it goes on by
/// another apparent state.
pub fn misread(subject: &Subject, config: &Config, edge: &Edge, at: usize) -> Vec<Config> {
    let action = edge.action;
    let env = subject.env_at(&config.key.position);
    let probe = Probe {
        exprs: action.expressions(),
        targets: Vec::new(),
    };
    let Some(seen) = subject.sight(&config.seen, &probe, &env, |read| match &*action.kind {
        TermKind::Assign(place, value) => env.store(place, value, action.span, read).err(),
        TermKind::Eval(guard) => env.value(guard, read).err(),
        _ => None,
    }) else {
        return Vec::new();
    };
    let Undefined { span, mut message } = seen.result.clone();
    if !seen.reads.is_empty() {
        let reads = seen.reads.iter().map(|read| (&read.cell, &read.value));
        message += &format!(", after reading {}", listed(reads));
    }
    let finding = subject.finding(FaultKind::Defined, span, message, config, at);
    let event = reading(edge, &seen, subject.stretch(at).segment);
    let faulty = marked(subject, config, finding, Some(event));
    vec![halted(faulty.clone()), faulty]
}
