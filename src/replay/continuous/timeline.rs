//! A trace, cut wherever some conditions on continuous signals may change.
//!
//! In each *stretch* those conditions have one truth at its first instant, and one at all its other times.

use std::borrow::Cow;
use std::collections::BTreeSet;

use dashu_ratio::RBig;

use super::walls::Walls;
use crate::model::{Expr, State, Symbol, Value, show_time};
use crate::replay::context::require;
use crate::replay::expr::Env;
use crate::verdict::{Ending, Finding, Trace};

pub struct Stretch<'a> {
    /// The segment that it is a part of.
    pub segment: usize,
    pub opens_segment: bool,
    pub closes_segment: bool,
    /// From the start of that segment.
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
    /// Whether the loop is one stretch, which goes on in a straight line. The conditions no longer change there.
    pub is_ray: bool,
}

pub(super) fn number(state: &State, cell: &Symbol) -> RBig {
    match state.get(cell) {
        Some(Value::Num(n)) => n.clone(),
        _ => RBig::ZERO,
    }
}

/// Each continuous signal that changes, with its slope.
fn slopes(state: &State) -> impl Iterator<Item = (&Symbol, &RBig)> {
    state.iter().filter_map(|(cell, value)| match value {
        Value::Num(slope) if !slope.is_zero() => Some((cell.rate_of.as_ref()?, slope)),
        _ => None,
    })
}

fn advanced<'a>(state: &'a State, time: &RBig) -> Cow<'a, State> {
    let mut later = Cow::Borrowed(state);
    for (cell, slope) in slopes(state).filter(|_| !time.is_zero()) {
        let value = Value::Num(number(state, cell) + slope * time);
        later.to_mut().insert(cell.clone(), value);
    }
    later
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

/// Whether some continuous signal changes.
pub fn is_moving(trace: &Trace) -> bool {
    let mut segments = trace.past.iter().chain(&trace.segments);
    segments.any(|segment| slopes(&segment.state).next().is_some())
}

/// Whether its last segment goes on in a straight line for ever, and is not level.
pub fn is_ray(trace: &Trace) -> bool {
    trace.segments.last().is_some_and(|last| {
        trace.ending == Ending::RepeatsFrom(trace.segments.len() - 1)
            && last.steps.is_empty()
            && slopes(&last.state).next().is_some()
    })
}

/// Rejects a trace in which a continuous signal jumps, or changes before the run.
pub fn check_continuity(trace: &Trace) -> Result<(), String> {
    let earlier = trace.past.iter().map(|segment| &segment.state);
    let mut earlier = earlier.chain([&trace.initial]);
    require(earlier.all(|state| slopes(state).next().is_none()), || {
        "a rate is not 0 before the run".to_owned()
    })?;
    let again = match trace.ending {
        Ending::RepeatsFrom(first) if !is_ray(trace) => trace.segments.get(first),
        _ => None,
    };
    let mut before = Cow::Borrowed(&trace.initial);
    for (at, segment) in trace.segments.iter().chain(again).enumerate() {
        for (cell, value) in segment.state.iter().filter(|(cell, _)| cell.is_continuous) {
            require(before.get(cell) == Some(value), || {
                format!("`{}` jumps at the start of segment {at}", cell.name)
            })?;
        }
        before = advanced(&segment.state, &segment.length);
    }
    Ok(())
}

/// The times after a state, on its straight line, at which one of the expressions may change its form.
fn turns(state: &State, watched: &[(&Expr, Env)]) -> BTreeSet<RBig> {
    if slopes(state).next().is_none() {
        return BTreeSet::new();
    }
    let mut read = |cell: &Symbol| state.get(cell).cloned();
    let mut walls = Walls::new(&mut read);
    for (expr, env) in watched.iter().filter(|(expr, _)| expr.is_continuous()) {
        walls.visit(expr, env);
    }
    let later = advanced(state, &RBig::ONE);
    let roots = walls.found.iter().filter_map(|wall| {
        let now = wall.at(|cell| number(state, cell));
        let fall = &now - wall.at(|cell| number(&later, cell));
        (!fall.is_zero()).then(|| now / fall)
    });
    roots.filter(|root| *root > RBig::ZERO).collect()
}

impl Stretch<'_> {
    pub fn end(&self) -> RBig {
        &self.start + &self.length
    }

    pub fn is_moving(&self) -> bool {
        matches!(self.last, Cow::Owned(_))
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
        };
        let mut start = RBig::ZERO;
        for (at, segment) in trace.segments.iter().enumerate() {
            let mut cuts = turns(&segment.state, watched);
            let is_endless = timeline.is_ray && at + 1 == trace.segments.len();
            if is_endless {
                let last = cuts.last().cloned().unwrap_or_default();
                let settled = RBig::from((last / &segment.length).floor() + 1) * &segment.length;
                cuts.extend([&settled + &segment.length, settled]);
            } else {
                cuts.retain(|cut| *cut < segment.length);
            }
            cuts.insert(segment.length.clone());
            if trace.ending == Ending::RepeatsFrom(at) {
                let before = if is_endless { cuts.len() - 1 } else { 0 };
                timeline.repeats = Some(timeline.stretches.len() + before);
            }
            let mut from = RBig::ZERO;
            for cut in cuts {
                let begins = &start + &from;
                let inner = match slopes(&segment.state).next() {
                    Some(_) => roundest(&begins, &(&start + &cut)) - &start,
                    None => RBig::ZERO,
                };
                timeline.stretches.push(Stretch {
                    segment: at,
                    opens_segment: from.is_zero(),
                    closes_segment: cut == segment.length,
                    offset: from.clone(),
                    start: begins,
                    length: &cut - &from,
                    first: advanced(&segment.state, &from),
                    inner: advanced(&segment.state, &inner),
                    last: advanced(&segment.state, &cut),
                });
                from = cut;
            }
            start += from;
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
