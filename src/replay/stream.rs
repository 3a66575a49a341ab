//! A trace laid out on a grid, so that a term has finitely many different intervals to ask about.
//!
//! Time is cut into equal *slots*, such that every change of state and every bound of `len` is a whole number of them.
//! Without `len`, dense time has one slot for each segment. A term's truth on an interval then depends only on the
//! slots of the two ends, on whether each is at the start of its slot, and on which lies further into its slot: the
//! regions of a timed automaton. Six points in a slot are enough to put a cut in every region.
//!
//! The search for a cut in an infinite interval, or in the past, stops at a horizon that grows with the term.

use dashu_base::Gcd;
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::model::{State, Term, TermKind, Time};
use crate::verdict::{Ending, Trace};

/// A time, in sixths of a slot. The trace's interval starts at 0.
pub type Point = i64;
const SLOT: Point = 6;
/// The two points that stand for all those inside a slot.
const EARLY: Point = 2;
const LATE: Point = 4;
const MOST_SLOTS: i64 = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    pub start: Point,
    /// `None` if it is infinite.
    pub end: Option<Point>,
}

impl Interval {
    pub fn finite(start: Point, end: Point) -> Interval {
        Interval {
            start,
            end: Some(end),
        }
    }

    pub fn is_empty(self) -> bool {
        self.end == Some(self.start)
    }
}

pub fn slot(point: Point) -> i64 {
    point.div_euclid(SLOT)
}

pub struct Stream<'a> {
    /// The initial state, the past, then the interval.
    pub states: Vec<&'a State>,
    /// The point at which each state ends.
    ends: Vec<Point>,
    /// The length of a slot. `None` if lengths do not matter.
    unit: Option<RBig>,
    dense: bool,
    /// The length of the part that repeats. 0 for a finite trace.
    period: Point,
    /// From here on, moving an interval by a period changes no truth.
    settled: Point,
    /// How far a search goes into the repeating future, and into the constant past.
    reach_ahead: Point,
    reach_back: Point,
}

fn common_measure(a: RBig, b: &RBig) -> RBig {
    let numerator: UBig = (a.numerator() * b.denominator()).gcd(b.numerator() * a.denominator());
    RBig::from_parts(numerator.into(), a.denominator() * b.denominator())
}

impl<'a> Stream<'a> {
    /// `bounds` are the positive numbers that the term compares `len` with. Fails if the grid would be too fine.
    pub fn new(trace: &'a Trace, time: Time, term: &Term, bounds: &[RBig]) -> Option<Stream<'a>> {
        let segments = || trace.past.iter().chain(&trace.segments);
        let unit = match time {
            Time::Discrete => Some(RBig::ONE),
            Time::Dense => bounds.first().map(|first| {
                segments()
                    .map(|each| &each.length)
                    .chain(bounds)
                    .fold(first.clone(), common_measure)
            }),
        };
        let points = |length: &RBig| {
            let slots = unit
                .as_ref()
                .map_or(Some(1), |unit| i64::try_from((length / unit).ceil()).ok());
            slots
                .filter(|slots| *slots <= MOST_SLOTS)
                .map(|slots| slots * SLOT)
        };
        let mut ends = vec![0];
        for segment in segments() {
            ends.push(ends[ends.len() - 1] + points(&segment.length)?);
        }
        let origin = ends[trace.past.len()];
        ends.iter_mut().for_each(|end| *end -= origin);
        let last = ends[ends.len() - 1];
        let period = match trace.ending {
            Ending::Finite => 0,
            Ending::RepeatsFrom(first) => last - ends[trace.past.len() + first],
        };
        let measured = bounds.iter().map(points).sum::<Option<Point>>()?;
        let (reach_ahead, reach_back) = reach(term, measured, period)?;
        let looks_back = term
            .subterms()
            .iter()
            .any(|part| matches!(*part.kind, TermKind::Before(_)));
        let settled = last + if looks_back { reach_ahead } else { 0 };
        let states = [&trace.initial]
            .into_iter()
            .chain(segments().map(|each| &each.state))
            .collect();
        Some(Stream {
            states,
            ends,
            unit,
            dense: time == Time::Dense,
            period,
            settled,
            reach_ahead,
            reach_back,
        })
    }

    fn last(&self) -> Point {
        self.ends[self.ends.len() - 1]
    }

    pub fn whole(&self) -> Interval {
        Interval {
            start: 0,
            end: (self.period == 0).then(|| self.last()),
        }
    }

    /// `None` if it is infinite. Where lengths do not matter, only its sign is right.
    pub fn length(&self, interval: Interval) -> Option<RBig> {
        let slots = RBig::from(interval.end? - interval.start) / RBig::from(SLOT);
        Some(slots * self.unit.as_ref().unwrap_or(&RBig::ONE))
    }

    /// The position of the state at a point, and the point at which that state ends.
    fn state_at(&self, point: Point) -> (usize, Point) {
        let rounds = if point >= self.last() && self.period > 0 {
            (point - self.last()) / self.period + 1
        } else {
            0
        };
        let position = self
            .ends
            .partition_point(|end| *end <= point - rounds * self.period);
        (position, self.ends[position] + rounds * self.period)
    }

    pub fn state_before(&self, point: Point) -> usize {
        self.state_at(point - 1).0
    }

    /// The positions of the states that the interval passes through.
    pub fn states_in(&self, interval: Interval) -> impl Iterator<Item = usize> {
        let mut at = interval.start;
        let states = std::iter::from_fn(move || {
            let (position, end) = interval
                .end
                .is_none_or(|end| at < end)
                .then(|| self.state_at(at))?;
            at = end;
            Some(position)
        });
        states.take(self.states.len())
    }

    /// The one interval that stands for all those that no term can tell from this one.
    pub fn canonical(&self, Interval { start, end }: Interval) -> Interval {
        let shift = if self.period > 0 && start > self.settled {
            (start - self.settled) / self.period * self.period
        } else {
            0
        };
        let place = |point: Point, other: Option<Point>| {
            let offset = point.rem_euclid(SLOT);
            let comparable = |other: &Point| self.unit.is_some() || slot(*other) == slot(point);
            let is_later = other
                .filter(comparable)
                .is_some_and(|other| (1..offset).contains(&other.rem_euclid(SLOT)));
            let inside = if is_later { LATE } else { EARLY };
            point - offset - shift + if offset == 0 { 0 } else { inside }
        };
        Interval {
            start: place(start, end),
            end: end.map(|end| place(end, Some(start))),
        }
    }

    /// The points at which to cut a canonical interval, its ends included, earliest first.
    pub fn cuts(&self, interval: Interval) -> impl DoubleEndedIterator<Item = Point> + use<> {
        let last = interval
            .end
            .unwrap_or(interval.start.max(self.settled) + self.reach_ahead);
        let dense = self.dense;
        let timed = self.unit.is_some();
        let is_near_an_end =
            move |point| slot(point) == slot(interval.start) || slot(point) == slot(last);
        (interval.start..=last).filter(move |&point| match point.rem_euclid(SLOT) {
            0 => true,
            offset => dense && (timed || offset == EARLY || is_near_an_end(point)),
        })
    }

    /// The starts of the intervals that end at a canonical point, latest first.
    pub fn starts_before(&self, end: Point) -> impl Iterator<Item = Point> + use<> {
        let earliest = slot(end.min(self.ends[0])) * SLOT - self.reach_back;
        self.cuts(Interval::finite(earliest, end)).rev()
    }
}

/// Each piece of a term may need a round of the loop to itself. Repeating a length may fall in step with the loop
/// only after as many rounds as that length has slots.
fn reach(term: &Term, measured: Point, period: Point) -> Option<(Point, Point)> {
    let parts = term.subterms();
    let cutting = parts.iter().filter(|part| {
        matches!(
            *part.kind,
            TermKind::Chop(_) | TermKind::Omega(_) | TermKind::Before(_)
        )
    });
    let pieces = 2 + i64::try_from(cutting.flat_map(|part| part.children()).count()).ok()?;
    let repeats = parts
        .iter()
        .any(|part| matches!(*part.kind, TermKind::Omega(_)));
    let rounds = pieces + if repeats { slot(measured) } else { 0 };
    Some((
        period.checked_mul(rounds)?.checked_add(measured)?,
        measured + pieces * SLOT,
    ))
}
