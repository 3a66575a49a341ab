//! Chooses the moments of a long counterexample that are worth telling.
//!
//! This is dynamic slicing (Korel and Laski, 1988). Walking back from the failure, a step bears on it if it writes a
//! cell that something later in the slice reads, and a guard does if its process has a later event in the slice. What
//! remains may still be hundreds of rounds of a loop, so of events that are alike only the first and last few are kept.
//!
//! So a moment is left out only if it has no bearing on the failure, or if others like it are told before and after.

use std::collections::BTreeSet;

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::chronology::told_when;
use super::narrative::{Narrative, is_illusory};
use crate::model::{Status, Symbol, Value};
use crate::source::Span;
use crate::verdict::{Action, Event, FaultKind};

/// A run of up to this many moments is told in full.
const IN_FULL: usize = 48;
/// The same for a timed run, which has a diagram of the whole as well. Only its eventful moments count.
const TIMED_IN_FULL: usize = 12;
/// So many moments before the failure are told, whatever they hold.
const CLOSING: usize = 6;
/// Of events that are alike, so many are told at each end.
const EXAMPLES: usize = 2;
/// Saying that so few moments are left out would take as long as telling them.
const BRIDGED: usize = 3;

/// What events that are alike have in common.
#[derive(PartialEq, Eq, Hash)]
enum Kind<'a> {
    Guard(usize, Span, bool, Sight),
    Evaluation(usize, Span, Sight),
    Step(usize, Span, Vec<&'a Symbol>, Vec<Span>),
    Delay(usize, Span),
    Abstract(usize, Span),
    Signal(&'a Symbol, &'a Value),
}

/// How what an evaluation read compares with the actual states. The unusual kinds are the causes of races.
#[derive(PartialEq, Eq, Hash)]
enum Sight {
    Fresh,
    Stale,
    Illusory,
}

/// The positions of the moments to tell, in order.
pub fn told(narrative: &Narrative) -> Vec<usize> {
    let length = narrative.length();
    let is_short = match narrative.story.is_timed {
        true => (0..length).filter(|&at| narrative.is_eventful(at)).count() <= TIMED_IN_FULL,
        false => length <= IN_FULL,
    };
    if is_short {
        return (0..length).collect();
    }
    let end = narrative.failure().map_or(length, |failure| failure + 1);
    let mut kept: BTreeSet<_> = (end.saturating_sub(CLOSING)..end).collect();
    kept.extend(narrative.landmarks().filter(|at| *at < length));
    for moments in slice(narrative).into_values() {
        let ends = moments.iter().take(EXAMPLES);
        kept.extend(ends.chain(moments.iter().rev().take(EXAMPLES)));
    }
    let mut told = Vec::new();
    let mut next = 0;
    for at in kept {
        let is_quiet =
            narrative.story.is_timed && !(next..at).any(|between| narrative.is_eventful(between));
        told.extend(
            if at - next <= BRIDGED || is_quiet {
                next
            } else {
                at
            }..=at,
        );
        next = at + 1;
    }
    told
}

/// An event that gets a line.
pub struct Entry<'a> {
    pub lane: usize,
    pub event: &'a Event,
    pub time: RBig,
    /// How many events just before it are left out.
    pub skipped: usize,
}

/// The events to tell of a moment, in order of time. One segment may hold many periods, in which all is the same.
pub fn entries<'a>(narrative: &Narrative<'a>, at: usize) -> Vec<Entry<'a>> {
    let events = narrative.moments[at].events.iter();
    let own = events.filter(|&&(lane, event)| {
        narrative.told_at(event) == at && !narrative.is_routine(lane, event)
    });
    let mut all = Vec::from_iter(own.map(|&(lane, event)| Entry {
        lane,
        event,
        time: told_when(narrative, lane, event),
        skipped: 0,
    }));
    all.sort_by(|a, b| a.time.cmp(&b.time));
    if narrative.story.finding.fault == Some(FaultKind::Invariant)
        && let Some(failure) = narrative.instant_of_failure()
    {
        all.retain(|entry| entry.time <= failure);
    }
    let mut alike = FxHashMap::<_, BTreeSet<RBig>>::default();
    for entry in &all {
        alike
            .entry((entry.lane, entry.event.span))
            .or_default()
            .insert(entry.time.clone());
    }
    let mut skipped = 0;
    all.retain_mut(|entry| {
        let times = &alike[&(entry.lane, entry.event.span)];
        let mut ends = times
            .iter()
            .take(EXAMPLES)
            .chain(times.iter().rev().take(EXAMPLES));
        let is_told = ends.any(|time| *time == entry.time);
        match is_told {
            true => entry.skipped = std::mem::take(&mut skipped),
            false => skipped += 1,
        }
        is_told
    });
    all
}

/// The moments at which something of each kind bears on the failure, latest first.
fn slice<'a>(narrative: &Narrative<'a>) -> FxHashMap<Kind<'a>, Vec<usize>> {
    let mut wanted: FxHashSet<&Symbol> = narrative.story.suspects.iter().collect();
    let mut involved = FxHashSet::default();
    if narrative.story.is_timed {
        // Any process may bear on the failure by the time that it takes, or through a signal's rate.
        involved.extend(0..narrative.story.lanes.len());
    }
    // For each process, the assignment whose step is in the slice, and whose evaluation comes next going back.
    let mut assigning = FxHashMap::default();
    let mut slice = FxHashMap::<Kind, Vec<usize>>::default();
    let loop_start = narrative.loop_start();
    for at in (0..narrative.length()).rev() {
        let moment = &narrative.moments[at];
        if loop_start.is_some_and(|start| start <= at) {
            // Whatever happens in the loop is part of why the run goes on like this.
            involved.extend(moment.events.iter().map(|(lane, _)| *lane));
            wanted.extend(moment.segment.steps.iter().flat_map(|step| &step.writes));
        }
        let mut keep = |kind| slice.entry(kind).or_default().push(at);
        let told = moment.events.iter().rev();
        for &(lane, event) in told.filter(|(_, event)| narrative.told_at(event) == at) {
            let span = event.span;
            let assigned = assigning.remove(&lane);
            let kind = match &event.action {
                Action::Step { writes } => {
                    let cells = writes.iter().map(|(cell, _)| cell);
                    let cells: Vec<_> = cells.filter(|cell| wanted.contains(cell)).collect();
                    let way = event.inside.choices.iter().map(|choice| choice.span);
                    let is_guarded = event.inside.has_guard && involved.contains(&lane);
                    (is_guarded || !cells.is_empty()).then(|| {
                        assigning.insert(lane, span);
                        Kind::Step(lane, span, cells, way.collect())
                    })
                }
                Action::Evaluate { .. } => (assigned == Some(span)
                    || narrative.failure() == Some(at))
                .then(|| Kind::Evaluation(lane, span, sight(narrative, lane, event))),
                Action::Period { .. } => None,
                Action::Delay { .. } => involved.contains(&lane).then_some(Kind::Delay(lane, span)),
                Action::Guard { holds, .. } => involved
                    .contains(&lane)
                    .then(|| Kind::Guard(lane, span, *holds, sight(narrative, lane, event))),
            };
            if let Some(kind) = kind {
                involved.insert(lane);
                wanted.extend(event.reads().iter().map(|read| &read.cell));
                wanted.extend(&event.inside.mentioned);
                if !narrative.is_routine(lane, event) {
                    keep(kind);
                }
            }
        }
        for (cell, value) in &moment.segment.state {
            // A continuous signal has its value because of its rates.
            let is_wanted =
                wanted.contains(cell.rate_of.as_ref().unwrap_or(cell)) || wanted.contains(cell);
            if is_wanted && moment.changes(cell) && !moment.writes(cell) {
                keep(Kind::Signal(cell, value));
                // A label changes because its process has moved.
                involved.extend(
                    narrative
                        .story
                        .lanes
                        .iter()
                        .position(|lane| is_gauge_of(cell, &lane.process)),
                );
            }
        }
        for (process, event) in moment.turns.iter().flat_map(|(_, turn)| &turn.events) {
            keep(Kind::Abstract(*process, event.span));
        }
    }
    slice
}

fn sight(narrative: &Narrative, lane: usize, event: &Event) -> Sight {
    if is_illusory(event) {
        Sight::Illusory
    } else if narrative.is_overtaken(lane, event) {
        Sight::Stale
    } else {
        Sight::Fresh
    }
}

/// Whether a cell shows where a process is: `p@label`, `ended(p)` or `p's status`.
fn is_gauge_of(cell: &Symbol, process: &str) -> bool {
    let label = cell.name.split_once('@').map(|(owner, _)| owner);
    let call = cell
        .name
        .strip_suffix(')')
        .and_then(|name| name.split_once('('));
    let status = cell.name.strip_suffix(Status::SUFFIX);
    label.or(status).or(call.map(|(_, owner)| owner)) == Some(process)
}
