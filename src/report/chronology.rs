//! The times of events.
//!
//! A trace says only in which segments an event lies, and one segment may hold many periods or a whole `delay`. So an
//! event is put as early as it can be: at the start of its segment, or else when the wait before it is over.

use std::ops::Range;

use dashu_ratio::RBig;

use super::moment::{Doing, number};
use super::narrative::Narrative;
use crate::model::show_time;
use crate::verdict::{Action, Ending, Event, Read};

/// When an event that waits is over.
pub fn end_of_wait(narrative: &Narrative, event: &Event) -> Option<RBig> {
    let (Action::Delay { offset } | Action::Period { offset }) = &event.action else {
        return None;
    };
    Some(narrative.start(narrative.moment_of(event.last)) + offset)
}

/// The time that an event takes. An evaluation within one segment is put at an instant.
pub fn during(narrative: &Narrative, lane: usize, event: &Event) -> Range<RBig> {
    let start = |segment| narrative.start(narrative.moment_of(segment)).clone();
    let earlier = narrative
        .around(lane, event)
        .map_or(&[][..], |(earlier, _)| earlier);
    let mut recent = earlier
        .iter()
        .rev()
        .take_while(|other| other.last >= event.first);
    let ready = recent.find_map(|other| end_of_wait(narrative, other));
    let from = ready.unwrap_or_else(|| start(event.first));
    let to = match event.action {
        Action::Step { .. } => start(event.last + 1),
        _ => end_of_wait(narrative, event).unwrap_or_else(|| start(event.last)),
    };
    from.clone()..to.max(from)
}

/// The time of an event's line: when a step or a delay begins, and when an evaluation has its result.
pub fn told_when(narrative: &Narrative, lane: usize, event: &Event) -> RBig {
    let times = during(narrative, lane, event);
    match Doing::of(event) {
        Doing::Delay | Doing::Step => times.start,
        Doing::Read => times.end,
    }
}

/// What a process is doing at a time of a moment.
pub fn doing(narrative: &Narrative, at: usize, lane: usize, time: &RBig) -> Option<Doing> {
    let own = narrative.moments[at]
        .events
        .iter()
        .filter(|&&(owner, event)| {
            owner == lane
                && (during(narrative, lane, event).contains(time)
                    || told_when(narrative, lane, event) == *time)
        });
    own.map(|(_, event)| Doing::of(event)).max()
}

/// When a value was read. A signal that is moving has it at only one instant of the segment.
pub fn time_of(narrative: &Narrative, read: &Read) -> RBig {
    let moment = &narrative.moments[narrative.moment_of(read.segment)];
    let rate = moment.rate(&read.cell);
    if rate.is_zero() {
        return moment.start.clone();
    }
    let moved = number(Some(&read.value)) - moment.value(&read.cell, &RBig::ZERO);
    &moment.start + moved / rate
}

/// How long a process's step goes on, if that is for more than the segment in which it begins.
pub fn extent(narrative: &Narrative, lane: usize, step: &Event) -> Option<String> {
    let segments = &narrative.trace.segments;
    let own = segments[step.first]
        .steps
        .iter()
        .find(|own| own.process == lane)?;
    let repeated = match narrative.trace.ending {
        Ending::Finite | Ending::Open => &[],
        Ending::RepeatsFrom(first) => &segments[first..],
    };
    match own.lasts {
        1 => None,
        usize::MAX => Some("the step never ends".to_owned()),
        lasts => {
            let spanned = segments[step.first..].iter().chain(repeated.iter().cycle());
            let start = narrative.start(narrative.moment_of(step.first)).clone();
            let end = spanned
                .take(lasts)
                .fold(start, |time, each| time + &each.length);
            Some(format!("until {}", show_time(&end)))
        }
    }
}
