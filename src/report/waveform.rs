//! A timed counterexample to scale, as a timing diagram. The terminal and the page each draw it.

use std::ops::Range;

use dashu_ratio::RBig;

use super::chronology::during;
use super::moment::Doing;
use super::narrative::Narrative;
use crate::model::{Symbol, Value};

/// The most rows of processes, of cells and of continuous signals. The timeline below has them all.
const MOST_ROWS: usize = 8;
/// The axis has at most so many gaps between its ticks.
const MOST_GAPS: u8 = 8;
/// A failure that lies more segments than this beyond the trace is off the diagram.
const MOST_VISITS: usize = 2000;

pub struct Waveform<'a> {
    pub times: Range<RBig>,
    pub ticks: Vec<RBig>,
    pub curves: Vec<Curve>,
    pub lanes: Vec<Row<Doing>>,
    pub cells: Vec<(&'a Symbol, Row<&'a Value>)>,
    pub failure: Option<RBig>,
    /// When the part that repeats for ever begins, if the diagram shows all of it.
    pub repeats: Option<RBig>,
}

pub struct Row<T> {
    pub name: String,
    pub stretches: Vec<(Range<RBig>, T)>,
}

pub struct Curve {
    pub name: String,
    /// The time and the value at both ends, and wherever the slope changes.
    pub corners: Vec<(RBig, RBig)>,
    /// The least and the greatest value.
    pub low: RBig,
    pub high: RBig,
    /// The values that the failed claim compares it with, and that it reaches.
    pub bounds: Vec<RBig>,
}

/// A stretch of the diagram, and the position of the moment that it shows.
type Visit = (Range<RBig>, usize);

/// The moments that bear on the finding, and then the rounds of the loop up to a failure that comes later.
fn visits(narrative: &Narrative) -> Vec<Visit> {
    let times = |at| narrative.start(at).clone()..narrative.start(at + 1).clone();
    let mut visits: Vec<_> = (0..narrative.length()).map(|at| (times(at), at)).collect();
    let Some(failure) = narrative
        .instant_of_failure()
        .filter(|_| narrative.fails_later())
    else {
        return visits;
    };
    let length = narrative.length();
    let end = &failure + (&failure - narrative.start(0)) / RBig::from(2 * MOST_GAPS);
    let mut now = narrative.start(length).clone();
    let Some(first) = narrative.loop_start() else {
        visits[length - 1].0.end = end;
        return visits;
    };
    for at in (first..length).cycle().take(MOST_VISITS) {
        let next = &now + &narrative.moments[at].segment.length;
        visits.push((now..next.clone(), at));
        now = next;
        if now > end {
            break;
        }
    }
    visits
}

impl<'a> Waveform<'a> {
    /// There is none if lengths do not matter, or no time passes before the failure.
    pub fn of(narrative: &Narrative<'a>) -> Option<Waveform<'a>> {
        let visits = narrative.story.is_timed.then(|| visits(narrative))?;
        let start = visits.first()?.0.start.clone();
        let end = visits.last()?.0.end.clone();
        let continuous = narrative.cells.iter().filter(|cell| cell.is_continuous);
        let curves = by_interest(narrative, continuous.copied());
        Some(Waveform {
            ticks: ticks(&start, &end),
            curves: curves
                .map(|cell| Curve::of(narrative, cell, &visits))
                .collect(),
            lanes: lanes(narrative, &visits),
            cells: cells(narrative, &visits),
            failure: narrative.instant_of_failure().filter(|time| *time <= end),
            repeats: narrative.loop_start().map(|at| narrative.start(at).clone()),
            times: start..end,
        })
    }

    /// How far along the axis a time is, from 0 to 1.
    pub fn place(&self, time: &RBig) -> RBig {
        (time - &self.times.start) / (&self.times.end - &self.times.start)
    }
}

impl Curve {
    fn of(narrative: &Narrative, signal: &Symbol, visits: &[Visit]) -> Curve {
        let pieces = stretches(visits, |at| Some(narrative.moments[at].rate(signal)));
        let start = &visits[0].0.start;
        let first = narrative.value_at(signal, start);
        let ends = pieces.iter().map(|(times, _)| &times.end);
        let corners = [start]
            .into_iter()
            .chain(ends)
            .map(|time| (time.clone(), narrative.value_at(signal, time)));
        let corners: Vec<_> = corners.collect();
        let values = || corners.iter().map(|(_, value)| value);
        let low = values().fold(&first, Ord::min).clone();
        let high = values().fold(&first, Ord::max).clone();
        let thresholds = narrative.story.thresholds.iter();
        let reached =
            thresholds.filter(|(cell, bound)| cell == signal && (&low..=&high).contains(&bound));
        Curve {
            name: narrative.values.name(signal),
            bounds: reached.map(|(_, bound)| bound.clone()).collect(),
            corners,
            low,
            high,
        }
    }

    pub fn value(&self, time: &RBig) -> RBig {
        let later = self.corners.partition_point(|(corner, _)| corner <= time);
        let later = later.clamp(1, self.corners.len() - 1);
        let (from, first) = &self.corners[later - 1];
        let (to, last) = &self.corners[later];
        first + (last - first) * (time - from) / (to - from)
    }

    /// Round values in its range, for a scale.
    pub fn ticks(&self) -> Vec<RBig> {
        match self.low == self.high {
            true => vec![self.low.clone()],
            false => ticks(&self.low, &self.high),
        }
    }

    /// How far up its range a value is, from 0 to 1. A flat curve runs along the middle.
    pub fn height(&self, value: &RBig) -> RBig {
        match self.low == self.high {
            true => RBig::ONE / RBig::from(2),
            false => (value - &self.low) / (&self.high - &self.low),
        }
    }
}

/// As many cells as there is room for, with those that the finding is about first.
fn by_interest<'a>(
    narrative: &Narrative,
    cells: impl Iterator<Item = &'a Symbol>,
) -> impl Iterator<Item = &'a Symbol> {
    let mut cells: Vec<_> = cells.collect();
    cells.sort_by_key(|cell| !narrative.story.suspects.contains(cell));
    cells.truncate(MOST_ROWS);
    cells.sort();
    cells.into_iter()
}

/// The stretches over which something is the same, where it is anything.
fn stretches<T: PartialEq>(
    visits: &[Visit],
    of_moment: impl Fn(usize) -> Option<T>,
) -> Vec<(Range<RBig>, T)> {
    let mut stretches: Vec<(Range<RBig>, T)> = Vec::new();
    for (times, at) in visits {
        match (of_moment(*at), stretches.last_mut()) {
            (Some(new), Some((earlier, old))) if new == *old && earlier.end == times.start => {
                earlier.end = times.end.clone();
            }
            (Some(new), _) => stretches.push((times.clone(), new)),
            (None, _) => {}
        }
    }
    stretches
}

fn lane(narrative: &Narrative, visits: &[Visit], lane: usize) -> Row<Doing> {
    let mut stretches = Vec::new();
    for (times, at) in visits {
        let moment = &narrative.moments[*at];
        let shifted = |time: RBig| {
            (time - &moment.start + &times.start).clamp(times.start.clone(), times.end.clone())
        };
        for (_, event) in moment.events.iter().filter(|(owner, _)| *owner == lane) {
            let Range { start, end } = during(narrative, lane, event);
            stretches.push((shifted(start)..shifted(end), Doing::of(event)));
        }
    }
    // A short stretch is drawn too long, and must not hide one that matters more.
    stretches.sort_by_key(|(_, doing)| *doing);
    let name = narrative.story.lanes[lane].process.clone();
    Row { name, stretches }
}

fn lanes(narrative: &Narrative, visits: &[Visit]) -> Vec<Row<Doing>> {
    let rows = (0..narrative.story.lanes.len()).map(|position| lane(narrative, visits, position));
    let busy = rows.filter(|row| !row.stretches.is_empty());
    busy.take(MOST_ROWS).collect()
}

/// The cells that change. A process's own variables are left to the timeline, unless the finding is about them.
fn cells<'a>(narrative: &Narrative<'a>, visits: &[Visit]) -> Vec<(&'a Symbol, Row<&'a Value>)> {
    let story = narrative.story;
    let moments = &narrative.moments[..narrative.length()];
    let is_private = |cell: &Symbol| {
        let mut owners = story.lanes.iter().map(|lane| &lane.process);
        owners.any(|owner| {
            cell.name
                .strip_prefix(owner)
                .is_some_and(|rest| rest.starts_with('.'))
        })
    };
    let shown = narrative.cells.iter().copied().filter(|cell| {
        !cell.flows()
            && (story.suspects.contains(cell) || !is_private(cell))
            && moments.iter().any(|moment| moment.changes(cell))
    });
    let row = |cell: &'a Symbol| Row {
        name: narrative.values.name(cell),
        stretches: stretches(visits, |at| moments[at].segment.state.get(cell)),
    };
    let shown = by_interest(narrative, shown);
    shown.map(|cell| (cell, row(cell))).collect()
}

/// The multiples, between two numbers, of the least of 1, 2 or 5 times a power of ten that leaves few enough.
fn ticks(start: &RBig, end: &RBig) -> Vec<RBig> {
    let least = (end - start) / RBig::from(MOST_GAPS);
    let ten = RBig::from(10);
    let mut power = RBig::ONE;
    while power > least {
        power /= &ten;
    }
    while &power * &ten <= least {
        power *= &ten;
    }
    let mut steps = [1, 2, 5]
        .into_iter()
        .map(|factor| &power * RBig::from(factor));
    let step = steps.find(|step| *step >= least).unwrap_or(&power * ten);
    let first = RBig::from((start / &step).ceil()) * &step;
    let multiples = std::iter::successors(Some(first), |tick| Some(tick + &step));
    multiples.take_while(|tick| tick <= end).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::show_time;

    fn shown(start: &str, end: &str) -> String {
        let ticks = ticks(&start.parse().unwrap(), &end.parse().unwrap());
        ticks.iter().map(show_time).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_at_any_scale() {
        assert_eq!(shown("0", "8"), "0 1 2 3 4 5 6 7 8");
        assert_eq!(shown("0", "201/10"), "0 5 10 15 20");
        assert_eq!(shown("0", "1/3"), "0 0.05 0.1 0.15 0.2 0.25 0.3");
        assert_eq!(shown("0", "45000"), "0 10000 20000 30000 40000");
        assert_eq!(shown("-3", "7"), "-2 0 2 4 6");
    }
}
