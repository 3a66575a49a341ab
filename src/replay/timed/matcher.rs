//! Following one process through a whole trace.

use super::arrival::arrive;
use super::config::{Config, Entry, Key, Log, Phase, Seen};
use super::lasso::go_round;
use super::moves::cross;
use super::subject::{Subject, timeline_of};
use super::zone::Zone;
use crate::model::{Fairness, State, System, TermKind};
use crate::replay::control::Control;
use crate::replay::gauge::agree;
use crate::replay::permissions::Permissions;
use crate::replay::process::{Matched, Matcher};
use crate::verdict::{Activity, Conduct, Ending, Trace};

fn start(subject: &Subject) -> Option<Vec<Config>> {
    let initial = &subject.trace.initial;
    let (position, crossings) =
        subject
            .control
            .advance(Control::START, State::new(), Some(initial), subject.env)?;
    let edges = subject.control.edges(&position);
    agree(&subject.gauges, edges, initial, &subject.env_at(&position)).then_some(())?;
    let mut log = Log::default();
    log.push(Entry::Stay(0, position.clone()));
    let config = Config {
        key: Key {
            position: position.clone(),
            phase: Phase::Quiet,
            deadlines: Vec::new(),
            has_fault: false,
            has_moved: false,
        },
        seen: Seen::default(),
        zone: Zone::start(),
        fault: None,
        log,
        rounds: 0,
    };
    Some(arrive(subject, config, position, &crossings, 0))
}

/// Whether it is in no step, and under no deadline but that of a period whose body is done.
fn has_time_in_hand(subject: &Subject, config: &Config) -> bool {
    let next = subject.control.edges(&config.key.position).first();
    let is_between = next.is_some_and(|edge| matches!(*edge.action.kind, TermKind::Every(..)));
    !matches!(config.key.phase, Phase::Stepping(..))
        && (config.key.deadlines.is_empty() || is_between)
}

/// Checks that the trace has a run of the process at this position in the system.
pub fn matches(
    matcher: &Matcher,
    trace: &Trace,
    permissions: &Permissions,
    system: &System,
    index: usize,
) -> Result<Matched, String> {
    let process = &system.processes[index];
    let name = &process.name;
    let subject = &Subject {
        env: matcher.env,
        trace,
        timeline: timeline_of(&process.term, trace, matcher.env),
        permissions,
        process: index,
        control: Control::of(&process.term),
        gauges: system.gauges_of(index).collect(),
        faults: matcher.faults,
        may_stall: system.may_stall(),
    };
    let mut configs = start(subject)
        .ok_or_else(|| format!("`{name}` does not start where the trace shows it"))?;
    for (at, stretch) in subject.timeline.stretches.iter().enumerate() {
        if stretch.is_repeat {
            configs.iter_mut().for_each(|config| config.rounds = 1);
        }
        configs = cross(subject, configs, at.checked_sub(1), at);
        if configs.is_empty() {
            let what = match subject.steps_at(at).is_empty() {
                true => "misses a deadline, or is not where the trace shows it,",
                false => "cannot take its step",
            };
            return Err(format!("`{name}` {what} in segment {}", stretch.segment));
        }
    }
    let fairness = match matcher.fair_loop {
        Some(_) => process.fairness,
        None => Fairness::Unfair,
    };
    let (config, activity) = match subject.timeline.repeats {
        Some(first) => {
            go_round(subject, configs, first, fairness).ok_or_else(|| match fairness {
                Fairness::Unfair => format!("`{name}` cannot go round the loop for ever"),
                _ => format!(
                    "`{name}` cannot go round the loop for ever, or the loop is not fair to it"
                ),
            })?
        }
        None if trace.ending == Ending::Open => {
            configs.retain(|config| has_time_in_hand(subject, config));
            let free = configs
                .into_iter()
                .min_by_key(|config| !config.key.has_fault);
            let why = || format!("`{name}` is under a deadline where the trace stops");
            (free.ok_or_else(why)?, Activity::Moves)
        }
        None => {
            configs.retain(|config| {
                config.key.phase == Phase::Quiet
                    && subject.control.edges(&config.key.position).is_empty()
            });
            let ended = configs
                .into_iter()
                .min_by_key(|config| !config.key.has_fault);
            (
                ended.ok_or_else(|| format!("`{name}` has not ended"))?,
                Activity::Ended,
            )
        }
    };
    let next = subject.control.edges(&config.key.position).first();
    let conduct = Conduct {
        fairness,
        activity,
        span: next.map_or(process.term.span, |edge| edge.action.span),
    };
    let stays = config.log.entries().filter_map(|entry| match entry {
        Entry::Stay(segment, position) => Some((*segment, position.clone())),
        Entry::Event(_) => None,
    });
    Ok(Matched {
        events: config.log.events(),
        fault: config
            .fault
            .as_deref()
            .map(|(finding, log)| (finding.clone(), log.events())),
        conduct: matcher.fair_loop.as_ref().map(|_| conduct),
        stays: stays.collect(),
    })
}
