//! A trace laid out on a grid, so that a term has finitely many different intervals to ask about.
//!
//! Time is cut into equal *slots*, such that every change of state and every bound of `len` is a whole number of them.
//! Without `len`, dense time has one slot for each segment. A term's truth on an interval then depends only on the
//! slots of the two ends, on whether each is at the start of its slot, and on which lies further into its slot: the
//! regions of a timed automaton. Six points in a slot are enough to put a cut in every region.

use std::collections::BTreeSet;

use dashu_base::Gcd;
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::model::{State, Time};
use crate::verdict::{Ending, Trace};

/// A time, in sixths of a slot. The trace's interval starts at 0.
pub type Point = i64;
pub const SLOT: Point = 6;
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

    /// What is left of it after a cut.
    pub fn after(self, cut: Point) -> Interval {
        Interval { start: cut, ..self }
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
    time: Time,
    /// The length of the part that repeats. 0 for a finite trace.
    period: Point,
    longest_bound: Point,
}

fn common_measure(a: RBig, b: &RBig) -> RBig {
    let numerator: UBig = (a.numerator() * b.denominator()).gcd(b.numerator() * a.denominator());
    RBig::from_parts(numerator.into(), a.denominator() * b.denominator())
}

fn points(length: &RBig, unit: Option<&RBig>) -> Option<Point> {
    let slots = unit.map_or(Some(1), |unit| i64::try_from((length / unit).ceil()).ok())?;
    (slots <= MOST_SLOTS).then(|| slots * SLOT)
}

impl<'a> Stream<'a> {
    /// `bounds` are the positive numbers that the term compares `len` with. Fails if the grid would be too fine.
    pub fn new(trace: &'a Trace, time: Time, bounds: &BTreeSet<RBig>) -> Option<Stream<'a>> {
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
        let mut ends = vec![0];
        for segment in segments() {
            ends.push(ends[ends.len() - 1] + points(&segment.length, unit.as_ref())?);
        }
        let origin = ends[trace.past.len()];
        ends.iter_mut().for_each(|end| *end -= origin);
        let period = match trace.ending {
            Ending::Finite | Ending::Open => 0,
            Ending::RepeatsFrom(first) => ends[ends.len() - 1] - ends[trace.past.len() + first],
        };
        let longest_bound = bounds
            .last()
            .map_or(Some(0), |bound| points(bound, unit.as_ref()))?;
        let states = [&trace.initial]
            .into_iter()
            .chain(segments().map(|each| &each.state))
            .collect();
        Some(Stream {
            states,
            ends,
            unit,
            time,
            period,
            longest_bound,
        })
    }

    /// A positive length on the grid, rounded up. `None` if it has too many slots.
    pub fn points(&self, length: &RBig) -> Option<Point> {
        points(length, self.unit.as_ref())
    }

    /// The largest number that `len` is compared with, on the grid.
    pub fn longest_bound(&self) -> Point {
        self.longest_bound
    }

    /// Whether time can be stretched at will with no change to any truth.
    pub fn is_elastic(&self) -> bool {
        self.unit.is_none()
    }

    /// The distance between neighbouring points at which an interval may end.
    pub fn step(&self) -> usize {
        match self.time {
            Time::Dense => 1,
            Time::Discrete => SLOT as usize,
        }
    }

    /// Where the constant past ends.
    pub fn first_change(&self) -> Point {
        self.ends[0]
    }

    /// Where an infinite trace starts to repeat, and the length of a round. One state repeats with every slot.
    pub fn repetition(&self) -> Option<(Point, Point)> {
        let start = (self.period > 0).then(|| self.last() - self.period)?;
        let repeated = &self.states[self.state_at(start).0..];
        let is_constant = repeated.iter().all(|state| *state == repeated[0]);
        Some((start, if is_constant { SLOT } else { self.period }))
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

    /// The position of each state from one point to another, and how long it lasts there.
    pub fn times_in(&self, mut from: Point, to: Point) -> impl Iterator<Item = (usize, RBig)> {
        std::iter::from_fn(move || {
            let (position, end) = (from < to).then(|| self.state_at(from))?;
            let stay = Interval::finite(from, end.min(to));
            from = end;
            Some((position, self.length(stay)?))
        })
    }

    /// The one interval that stands for all those in the same region.
    pub fn canonical(&self, Interval { start, end }: Interval) -> Interval {
        let place = |point: Point, other: Option<Point>| {
            let offset = point.rem_euclid(SLOT);
            let comparable = |other: &Point| !self.is_elastic() || slot(*other) == slot(point);
            let is_later = other
                .filter(comparable)
                .is_some_and(|other| (1..offset).contains(&other.rem_euclid(SLOT)));
            let inside = if is_later { LATE } else { EARLY };
            point - offset + if offset == 0 { 0 } else { inside }
        };
        Interval {
            start: place(start, end),
            end: end.map(|end| place(end, Some(start))),
        }
    }

    /// A cut in every region of a finite canonical interval, its ends included, earliest first.
    pub fn cuts(&self, interval: Interval) -> impl DoubleEndedIterator<Item = Point> + use<> {
        let first = interval.start;
        let last = interval.end.unwrap_or(first);
        let is_dense = self.time == Time::Dense;
        let is_timed = !self.is_elastic();
        let is_near_an_end = move |point| slot(point) == slot(first) || slot(point) == slot(last);
        (first..=last).filter(move |&point| match point.rem_euclid(SLOT) {
            0 => true,
            offset => is_dense && (is_timed || offset == EARLY || is_near_an_end(point)),
        })
    }

    /// The start of each slot of a finite interval, and in dense time one point inside each.
    pub fn starts(&self, interval: Interval) -> impl Iterator<Item = Point> + use<> {
        self.cuts(interval)
            .filter(|point| matches!(point.rem_euclid(SLOT), 0 | EARLY))
    }
}
