//! A trace, cut wherever some conditions on continuous signals may change.
//!
//! In each *stretch* those conditions have one truth at its first instant, and one at all its other times.
//! A loop in which a signal drifts is unrolled until they are the same in every round.

use std::borrow::Cow;
use std::collections::BTreeSet;

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::motion::{Drift, advanced, has_slope, is_ray, number};
use super::walls::{Forms, Walls};
use crate::model::{Expr, State, Symbol, show_time};
use crate::replay::expr::Env;
use crate::verdict::{Ending, Finding, Segment, Trace};

/// How many segments the unrolled rounds of a loop may have.
const MOST_UNROLLED: usize = 1 << 16;

pub struct Stretch<'a> {
    /// The segment that it is a part of.
    pub segment: usize,
    pub opens_segment: bool,
    pub closes_segment: bool,
    /// Whether it lies in a later round of the loop than the first.
    pub is_repeat: bool,
    /// From the start of that segment in the first round.
    pub offset: RBig,
    /// From the start of the run.
    pub start: RBig,
    pub length: RBig,
    pub first: Cow<'a, State>,
    /// The state at some other time of it.
    pub inner: Cow<'a, State>,
    /// The state just before its end, where each continuous signal has its value at the end.
    pub last: Cow<'a, State>,
}

/// A time at which something is so, in the first stretch where it is.
pub struct Instant<'a> {
    pub stretch: &'a Stretch<'a>,
    pub time: RBig,
    pub state: &'a State,
}

pub struct Timeline<'a> {
    pub stretches: Vec<Stretch<'a>>,
    /// The stretch at which the loop starts.
    pub repeats: Option<usize>,
    /// Whether the loop is one stretch, which goes on in a straight line.
    pub is_ray: bool,
    pub drift: Drift,
}

/// A number strictly between two others, with as few decimals as there can be.
pub fn roundest(lo: &RBig, hi: &RBig) -> RBig {
    let middle = (lo + hi) / RBig::from(2);
    let scales = std::iter::successors(Some(RBig::ONE), |scale| Some(scale * RBig::from(10)));
    let mut rounded = scales.map(|scale| RBig::from((&middle * &scale).round()) / scale);
    rounded
        .find(|n| lo < n && n < hi)
        .expect("the scales do not end")
}

/// The walls of the expressions, given the cells of a state that are not continuous.
fn walls_in(state: &State, watched: &[(&Expr, Env)]) -> Forms {
    let mut read = |cell: &Symbol| state.get(cell).cloned();
    let mut walls = Walls::new(&mut read);
    for (expr, env) in watched.iter().filter(|(expr, _)| expr.is_continuous()) {
        walls.visit(expr, env);
    }
    walls.found
}

/// The times after a state, on its straight line, at which one of the expressions may change its form.
fn turns(state: &State, watched: &[(&Expr, Env)]) -> BTreeSet<RBig> {
    if !has_slope(state) {
        return BTreeSet::new();
    }
    let later = advanced(state, &RBig::ONE);
    let roots = walls_in(state, watched).into_iter().filter_map(|wall| {
        let now = wall.at(|cell| number(state, cell));
        let fall = &now - wall.at(|cell| number(&later, cell));
        (!fall.is_zero()).then(|| now / fall)
    });
    roots.filter(|root| *root > RBig::ZERO).collect()
}

/// The first round of a drifting loop, after its first, in which the signals have left behind each wall that they
/// drift across. The expressions cannot tell later rounds from that one.
fn settled_round(round: &[Segment], drift: &Drift, watched: &[(&Expr, Env)]) -> usize {
    let mut rounds = IBig::ONE;
    for segment in round {
        let ends = [&RBig::ZERO, &segment.length].map(|time| advanced(&segment.state, time));
        for wall in walls_in(&segment.state, watched) {
            let gain = wall.at(|cell| drift.gain(cell)) - &wall.constant;
            for end in ends.iter().filter(|_| !gain.is_zero()) {
                let crossed = -wall.at(|cell| number(end, cell)) / &gain;
                rounds = rounds.max(crossed.floor() + 1);
            }
        }
    }
    let rounds = usize::try_from(rounds)
        .ok()
        .filter(|&rounds| rounds <= MOST_UNROLLED / round.len());
    rounds.unwrap_or_else(|| {
        for (_, env) in watched {
            env.context
                .give_up("a continuous signal drifts for too many rounds of the loop");
        }
        1
    })
}

impl Stretch<'_> {
    pub fn end(&self) -> RBig {
        &self.start + &self.length
    }

    pub fn is_moving(&self) -> bool {
        has_slope(&self.first)
    }

    /// The state at a time, on this stretch's straight line.
    fn at(&self, time: &RBig) -> Cow<'_, State> {
        advanced(&self.first, &(time - &self.start))
    }

    /// The state at yet another time than those of `first` and `inner`. What is linear, and the same there as in
    /// `inner`, is constant.
    pub fn second_inner(&self) -> Cow<'_, State> {
        let inner = roundest(&self.start, &self.end());
        self.at(&((inner + &self.start) / RBig::from(2)))
    }
}

impl<'a> Timeline<'a> {
    /// Each expression comes with the values of the variables that are bound around it.
    pub fn new(trace: &'a Trace, watched: &[(&Expr, Env)]) -> Timeline<'a> {
        let mut timeline = Timeline {
            stretches: Vec::new(),
            repeats: None,
            is_ray: is_ray(trace),
            drift: Drift::of(trace),
        };
        let count = trace.segments.len();
        let first = match trace.ending {
            Ending::RepeatsFrom(first) => first,
            _ => count,
        };
        let settled = match timeline.is_ray || timeline.drift.is_none() {
            true => 0,
            false => settled_round(&trace.segments[first..], &timeline.drift, watched),
        };
        let later = (1..=settled).flat_map(|round| (first..count).map(move |at| (round, at)));
        let mut origins = Vec::new();
        for (round, at) in (0..count).map(|at| (0, at)).chain(later) {
            let segment = &trace.segments[at];
            let start = timeline
                .stretches
                .last()
                .map(Stretch::end)
                .unwrap_or_default();
            origins.extend((round == 0).then(|| start.clone()));
            let state = |time: &RBig| {
                timeline
                    .drift
                    .shifted(advanced(&segment.state, time), round)
            };
            let mut cuts = turns(&state(&RBig::ZERO), watched);
            let is_endless = timeline.is_ray && at == first;
            if is_endless {
                let last = cuts.last().cloned().unwrap_or_default();
                let past = RBig::from((last / &segment.length).floor() + 1) * &segment.length;
                cuts.extend([&past + &segment.length, past]);
            } else {
                cuts.retain(|cut| *cut < segment.length);
            }
            cuts.insert(segment.length.clone());
            if (round, at) == (settled, first) {
                let before = if is_endless { cuts.len() - 1 } else { 0 };
                timeline.repeats = Some(timeline.stretches.len() + before);
            }
            let mut from = RBig::ZERO;
            for cut in cuts {
                let begins = &start + &from;
                let inner = match has_slope(&segment.state) {
                    true => roundest(&begins, &(&start + &cut)) - &start,
                    false => RBig::ZERO,
                };
                timeline.stretches.push(Stretch {
                    segment: at,
                    opens_segment: from.is_zero(),
                    closes_segment: cut == segment.length,
                    is_repeat: round > 0 || from >= segment.length,
                    offset: &begins - &origins[at],
                    start: begins,
                    length: &cut - &from,
                    first: state(&from),
                    inner: state(&inner),
                    last: state(&cut),
                });
                from = cut;
            }
        }
        timeline
    }

    pub fn watching<'e>(
        trace: &'a Trace,
        exprs: impl IntoIterator<Item = &'e Expr>,
        env: &Env,
    ) -> Timeline<'a> {
        let watched = exprs.into_iter().map(|expr| (expr, env.clone()));
        Timeline::new(trace, &Vec::from_iter(watched))
    }

    /// The stretches of the loop.
    pub fn round(&self) -> &[Stretch<'a>] {
        self.repeats.map_or(&[], |first| &self.stretches[first..])
    }

    /// The first result of a test of the watched conditions.
    pub fn first<T>(&self, test: impl Fn(&Instant) -> Option<T>) -> Option<(T, Instant<'_>)> {
        self.stretches.iter().find_map(|stretch| {
            let first = (stretch.start.clone(), &stretch.first);
            let inner = stretch
                .is_moving()
                .then(|| (roundest(&stretch.start, &stretch.end()), &stretch.inner));
            [first].into_iter().chain(inner).find_map(|(time, state)| {
                let instant = Instant {
                    stretch,
                    time,
                    state,
                };
                Some((test(&instant)?, instant))
            })
        })
    }
}

impl Instant<'_> {
    /// Such as ` at time 2.5`, if the condition may change within a segment.
    pub fn clause(&self, condition: &Expr) -> String {
        match condition.is_continuous() {
            true => format!(" at time {}", show_time(&self.time)),
            false => String::new(),
        }
    }

    /// The finding, placed where the stretch begins.
    pub fn place(&self, finding: Finding) -> Finding {
        Finding {
            segment: Some(self.stretch.segment),
            offset: self.stretch.offset.clone(),
            ..finding
        }
    }
}
