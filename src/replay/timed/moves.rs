//! All that a process can do in one stretch of a trace.

use std::collections::VecDeque;

use dashu_base::BitTest;
use dashu_ratio::RBig;

use super::arrival::{arrive, event, pass};
use super::config::{Antichain, Config, Entry, Phase, STRETCH_CLOCK};
use super::steps::{attempt, evaluation, misread, take};
use super::subject::Subject;
use crate::model::{Expr, TermKind, Time};
use crate::replay::continuous::Probe;
use crate::replay::control::Edge;
use crate::verdict::{Action, Event};

/// From the configurations at the start of a stretch, those at its end. `before` is the stretch that has just ended.
pub fn cross(
    subject: &Subject,
    mut configs: Vec<Config>,
    before: Option<usize>,
    at: usize,
) -> Vec<Config> {
    for step in subject.steps_at(at) {
        let each = configs
            .iter()
            .filter_map(|config| Some(take(subject, config, step, before?, at)));
        configs = each.flatten().collect();
    }
    let mut reached = Antichain::default();
    let mut open = VecDeque::from(configs);
    while let Some(config) = open.pop_front().filter(|_| subject.env.context.goes_on()) {
        if reached.add(&config) {
            open.extend(acts(subject, &config, at));
            open.extend(waits(subject, config, at));
        }
    }
    let mut ends = Antichain::default();
    for config in reached
        .into_configs()
        .filter_map(|config| carried_over(subject, config, at))
    {
        ends.add(&config);
    }
    ends.into_configs().collect()
}

fn at_the_end(subject: &Subject, mut config: Config, at: usize) -> Option<Config> {
    config.zone =
        config
            .zone
            .at_least(STRETCH_CLOCK, &subject.stretch(at).length, subject.time())?;
    Some(config)
}

fn carried_over(subject: &Subject, config: Config, at: usize) -> Option<Config> {
    let mut config = at_the_end(subject, config, at)?;
    config.zone.reset(STRETCH_CLOCK);
    match &mut config.key.phase {
        Phase::Stepping(usize::MAX, _) => {}
        Phase::Stepping(left, _) if subject.stretch(at).closes_segment => {
            *left -= 1;
            (*left > 0).then_some(())?;
        }
        _ => {}
    }
    Some(config)
}

/// What comes of letting some time pass within the stretch.
fn waits(subject: &Subject, mut config: Config, at: usize) -> Vec<Config> {
    if !subject.fits(&config, at) {
        return Vec::new();
    }
    let stretch = subject.stretch(at);
    let position = config.key.position.clone();
    let latest = config.log.entries().next();
    if !matches!(latest, Some(Entry::Stay(_, known)) if *known == position) {
        config.tell(Entry::Stay(stretch.segment, position));
    }
    let edges = subject.control.edges(&config.key.position).iter();
    let mut actions = edges.map(|edge| &*edge.action.kind);
    let looks = actions.any(|kind| {
        matches!(
            kind,
            TermKind::Eval(_) | TermKind::Assign(..) | TermKind::Atomic(_)
        )
    });
    let mut all = Vec::new();
    if looks && config.key.phase == Phase::Quiet {
        config.seen.touched.set_bit(at);
        if !stretch.is_moving() {
            config.seen.starts.set_bit(at);
            config.seen.covered.set_bit(at);
        } else if !subject.is_ray(at)
            && let Some(zone) =
                config
                    .zone
                    .clone()
                    .at_most(STRETCH_CLOCK, &RBig::ZERO, subject.time())
        {
            let mut early = Config {
                zone,
                ..config.clone()
            };
            early.seen.starts.set_bit(at);
            let early = elapsed(subject, early, at);
            all.extend(early.clone());
            if let Some(mut whole) = early.and_then(|early| at_the_end(subject, early, at)) {
                whole.seen.covered.set_bit(at);
                all.push(whole);
            }
        }
    }
    all.extend(elapsed(subject, config, at));
    all
}

fn elapsed(subject: &Subject, mut config: Config, at: usize) -> Option<Config> {
    let time = subject.time();
    config.zone.elapse(time);
    let wait = match &config.key.phase {
        Phase::Delayed(wait) if time == Time::Discrete => Some(RBig::from(wait.ceil())),
        Phase::Delayed(wait) => Some(wait.clone()),
        _ => None,
    };
    let deadlines = config.key.deadlines.iter().map(|deadline| &deadline.bound);
    let limits = [&subject.stretch(at).length]
        .into_iter()
        .chain(deadlines)
        .chain(&wait);
    for (clock, limit) in (STRETCH_CLOCK..).zip(limits) {
        config.zone = config.zone.at_most(clock, limit, time)?;
    }
    Some(config)
}

/// What may happen with no time passing.
fn acts(subject: &Subject, config: &Config, at: usize) -> Vec<Config> {
    let newest = config.zone.newest();
    let after = |bound: &RBig| {
        let zone = config
            .zone
            .clone()
            .at_least(newest, bound, subject.time())?;
        Some(Config {
            zone,
            ..config.clone()
        })
    };
    match &config.key.phase {
        Phase::Stepping(1, crossings) if subject.stretch(at).closes_segment => {
            let position = config.key.position.clone();
            let over = at_the_end(subject, config.clone(), at);
            over.map(|config| arrive(subject, config, position, crossings, at))
                .unwrap_or_default()
        }
        Phase::Stepping(..) | Phase::Stalled | Phase::Faulted => Vec::new(),
        Phase::Delayed(wait) => Vec::from_iter(after(wait).map(|mut config| {
            config.key.phase = Phase::Quiet;
            config.zone.keep(newest - 1);
            config.tell(Entry::Event(delay(subject, &config, at)));
            config
        })),
        Phase::Quiet => {
            let edges = subject.control.edges(&config.key.position).iter();
            let each = edges.map(|edge| match &*edge.action.kind {
                TermKind::Every(..) => {
                    let due = config
                        .key
                        .deadlines
                        .last()
                        .and_then(|period| after(&period.bound));
                    let Some(mut config) = due else {
                        return Vec::new();
                    };
                    let action = Action::Period {
                        offset: earliest(subject, &config, at),
                    };
                    config.tell(Entry::Event(event(
                        edge,
                        subject.stretch(at).segment,
                        action,
                    )));
                    pass(subject, config, edge, at)
                }
                TermKind::Delay(_) | TermKind::Region(..) => {
                    pass(subject, config.clone(), edge, at)
                }
                _ if config.seen.touched.is_zero() => Vec::new(),
                TermKind::Atomic(_) if !config.seen.touched.bit(at) => Vec::new(),
                TermKind::Atomic(body) => attempt(subject, config, edge, body, at),
                TermKind::Eval(guard) => [
                    guarded(subject, config, edge, guard, at),
                    misread(subject, config, edge, at),
                ]
                .concat(),
                _ => misread(subject, config, edge, at),
            });
            each.flatten().collect()
        }
    }
}

/// The earliest time that a configuration may be at, from the start of its segment.
fn earliest(subject: &Subject, config: &Config, at: usize) -> RBig {
    &subject.stretch(at).offset + config.zone.earliest(STRETCH_CLOCK)
}

/// The event of a `delay` that has just lasted long enough.
fn delay(subject: &Subject, config: &Config, at: usize) -> Event {
    let edge = &subject.control.edges(&config.key.position)[0];
    let last = subject.stretch(at).segment;
    let first = match config.log.entries().next() {
        Some(Entry::Stay(since, _)) => *since,
        _ => last,
    };
    let offset = earliest(subject, config, at);
    Event {
        first,
        ..event(edge, last, Action::Delay { offset })
    }
}

fn guarded(
    subject: &Subject,
    config: &Config,
    edge: &Edge,
    guard: &Expr,
    at: usize,
) -> Vec<Config> {
    let env = subject.env_at(&config.key.position);
    let Some(seen) = subject.sight(&config.seen, &Probe::of(guard), &env, |read| {
        env.truth(guard, read).ok().filter(|holds| *holds)
    }) else {
        return Vec::new();
    };
    let action = Action::Guard {
        holds: !guard.is_implied(),
        reads: seen.reads.clone(),
        existed: seen.existed,
    };
    let mut config = config.clone();
    config.tell(Entry::Event(evaluation(
        edge,
        &seen,
        subject.stretch(at).segment,
        action,
    )));
    pass(subject, config, edge, at)
}
