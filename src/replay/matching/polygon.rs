//! Convex sets of intervals. An interval is the point (start, end) of the plane.
//!
//! A polygon is bounded and not empty. It keeps its inequalities, each strict or not, beside the corners of its
//! closure, which Sutherland and Hodgman's clipping maintains.
//!
//! In discrete time it stands for its whole points. Each inequality then bounds only the start, the end or the length,
//! and is rounded to one that is not strict. That makes the corners whole, and the elimination of a cut exact.

use std::cmp::Ordering;

use dashu_base::Abs;
use dashu_ratio::RBig;

use crate::model::{Comparison, Time};

/// `start * s + end * e <= limit`, or `<`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inequality {
    start: RBig,
    end: RBig,
    limit: RBig,
    is_strict: bool,
}

type Corner = [RBig; 2];

/// The least and the greatest of some numbers.
pub type Extent = [RBig; 2];

#[derive(Clone, Debug)]
pub struct Polygon {
    sides: Vec<Inequality>,
    corners: Vec<Corner>,
    pub starts: Extent,
    pub ends: Extent,
    time: Time,
}

impl Inequality {
    /// The comparison is one of the four that give an order.
    pub fn new(start: RBig, end: RBig, comparison: Comparison, limit: RBig) -> Inequality {
        let is_strict = matches!(comparison, Comparison::Lt | Comparison::Gt);
        let size = if start.is_zero() { &end } else { &start }.clone().abs();
        let size = if size.is_zero() { RBig::ONE } else { size };
        let scale = match comparison {
            Comparison::Gt | Comparison::Ge => -size,
            _ => size,
        };
        Inequality {
            start: start / &scale,
            end: end / &scale,
            limit: limit / &scale,
            is_strict,
        }
    }

    pub fn on_start(comparison: Comparison, limit: &RBig) -> Inequality {
        Inequality::new(RBig::ONE, RBig::ZERO, comparison, limit.clone())
    }

    pub fn on_end(comparison: Comparison, limit: &RBig) -> Inequality {
        Inequality::new(RBig::ZERO, RBig::ONE, comparison, limit.clone())
    }

    pub fn on_length(comparison: Comparison, limit: &RBig) -> Inequality {
        Inequality::new(RBig::NEG_ONE, RBig::ONE, comparison, limit.clone())
    }

    fn negated(&self) -> Inequality {
        Inequality {
            start: -&self.start,
            end: -&self.end,
            limit: -&self.limit,
            is_strict: !self.is_strict,
        }
    }

    /// The tightest one that the same whole points meet.
    fn rounded(&self) -> Inequality {
        let limit = match self.is_strict {
            true => self.limit.ceil() - 1,
            false => self.limit.floor(),
        };
        Inequality {
            limit: limit.into(),
            is_strict: false,
            ..self.clone()
        }
    }

    fn slack(&self, [start, end]: &Corner) -> RBig {
        &self.limit - &self.start * start - &self.end * end
    }
}

fn extent<'a>(all: impl Iterator<Item = &'a RBig> + Clone) -> Option<Extent> {
    Some([all.clone().min()?.clone(), all.max()?.clone()])
}

fn overlap([a, b]: &Extent, [c, d]: &Extent) -> bool {
    a <= d && c <= b
}

/// The corners of the part that has no negative slack.
fn clipped(corners: &[Corner], slacks: &[RBig]) -> Vec<Corner> {
    let mut kept: Vec<Corner> = Vec::new();
    for (at, (corner, slack)) in corners.iter().zip(slacks).enumerate() {
        let next = (at + 1) % corners.len();
        let side = slack.cmp(&RBig::ZERO);
        if side.is_ge() {
            kept.push(corner.clone());
        }
        if side.is_ne() && side.reverse() == slacks[next].cmp(&RBig::ZERO) {
            let share = slack / (slack - &slacks[next]);
            let along =
                |axis: usize| &corner[axis] + (&corners[next][axis] - &corner[axis]) * &share;
            kept.push([along(0), along(1)]);
        }
    }
    kept.dedup();
    if kept.len() > 1 && kept.first() == kept.last() {
        kept.pop();
    }
    kept
}

impl Polygon {
    /// The one interval from 0 to this end.
    pub fn only(end: RBig, time: Time) -> Polygon {
        Polygon::rectangle(&[RBig::ZERO; 2], &[end.clone(), end], time)
    }

    /// The limits are in order, and in discrete time they are whole.
    fn rectangle(starts: &Extent, ends: &Extent, time: Time) -> Polygon {
        let [a, b] = starts;
        let [c, d] = ends;
        let corners = [[a, c], [b, c], [b, d], [a, d]].map(|own| own.map(RBig::clone));
        Polygon {
            sides: vec![
                Inequality::on_start(Comparison::Ge, a),
                Inequality::on_start(Comparison::Le, b),
                Inequality::on_end(Comparison::Ge, c),
                Inequality::on_end(Comparison::Le, d),
            ],
            corners: clipped(&corners, &[RBig::ZERO; 4]),
            starts: starts.clone(),
            ends: ends.clone(),
            time,
        }
    }

    /// The intervals that start and end within these closed limits. Here and below, only the kind of time is this
    /// polygon's.
    pub fn between(&self, starts: &Extent, ends: &Extent) -> Option<Polygon> {
        let [starts, ends] = [starts, ends].map(|[lo, hi]| match self.time {
            Time::Dense => [lo.clone(), hi.clone()],
            Time::Discrete => [lo.ceil().into(), hi.floor().into()],
        });
        (starts[0] <= starts[1] && ends[0] <= ends[1]).then_some(())?;
        Polygon::rectangle(&starts, &ends, self.time)
            .with(&[Inequality::on_length(Comparison::Ge, &RBig::ZERO)])
    }

    /// The intervals that start within some limits, and end by a time.
    pub fn up_to(&self, starts: &Extent, latest: &RBig) -> Option<Polygon> {
        self.between(starts, &[starts[0].clone(), latest.clone()])
    }

    /// The empty intervals that start within some limits.
    pub fn diagonal(&self, starts: &Extent) -> Option<Polygon> {
        self.between(starts, starts)?
            .with(&[Inequality::on_length(Comparison::Le, &RBig::ZERO)])
    }

    /// The least closed polygon around some others that bounds only starts, ends and lengths.
    pub fn around(all: &[Polygon]) -> Option<Polygon> {
        let corners = all.iter().flat_map(|own| &own.corners);
        let lengths = Vec::from_iter(corners.clone().map(|[start, end]| end - start));
        let [shortest, longest] = extent(lengths.iter())?;
        let starts = extent(corners.clone().map(|[start, _]| start))?;
        all.first()?
            .between(&starts, &extent(corners.map(|[_, end]| end))?)?
            .with(&[
                Inequality::on_length(Comparison::Ge, &shortest),
                Inequality::on_length(Comparison::Le, &longest),
            ])
    }

    /// Its part that meets the inequalities, if there is one.
    pub fn with(&self, more: &[Inequality]) -> Option<Polygon> {
        let mut corners = std::borrow::Cow::Borrowed(&self.corners);
        let rounded = (self.time == Time::Discrete)
            .then(|| Vec::from_iter(more.iter().map(Inequality::rounded)));
        let mut added = Vec::new();
        for side in rounded.as_deref().unwrap_or(more) {
            let slacks = Vec::from_iter(corners.iter().map(|corner| side.slack(corner)));
            match slacks.iter().min()?.cmp(&RBig::ZERO) {
                Ordering::Less => corners = std::borrow::Cow::Owned(clipped(&corners, &slacks)),
                Ordering::Equal if side.is_strict => {}
                _ => continue,
            }
            added.push(side);
        }
        if added.is_empty() {
            return Some(self.clone());
        }
        let starts = extent(corners.iter().map(|[start, _]| start))?;
        let ends = extent(corners.iter().map(|[_, end]| end))?;
        let mut sides = Vec::new();
        for side in self.sides.iter().chain(added) {
            let touched = corners
                .iter()
                .filter(|own| side.slack(own).is_zero())
                .count();
            if side.is_strict && touched == corners.len() {
                return None;
            }
            let is_needed = touched > 1 || touched == 1 && (side.is_strict || corners.len() < 3);
            if is_needed && !sides.contains(side) {
                sides.push(side.clone());
            }
        }
        Some(Polygon {
            sides,
            corners: corners.into_owned(),
            starts,
            ends,
            time: self.time,
        })
    }

    pub fn meet(&self, other: &Polygon) -> Option<Polygon> {
        (overlap(&self.starts, &other.starts) && overlap(&self.ends, &other.ends)).then_some(())?;
        self.with(&other.sides)
    }

    pub fn contains(&self, other: &Polygon) -> bool {
        let spans = |[a, b]: &Extent, [c, d]: &Extent| a <= c && d <= b;
        let admits = |side: &Inequality| {
            let least = other.corners.iter().map(|corner| side.slack(corner)).min();
            match least.unwrap_or_default().cmp(&RBig::ZERO) {
                Ordering::Equal if side.is_strict => other.with(&[side.negated()]).is_none(),
                order => order.is_ge(),
            }
        };
        spans(&self.starts, &other.starts)
            && spans(&self.ends, &other.ends)
            && self.sides.iter().all(admits)
    }

    /// Its parts outside another. They may overlap.
    pub fn outside<'s>(&'s self, other: &'s Polygon) -> impl Iterator<Item = Polygon> + 's {
        let sides = other.sides.iter();
        sides.filter_map(|side| self.with(&[side.negated()]))
    }

    /// Its intervals that split into one of `first` and one of `second`, by Fourier and Motzkin's elimination of the
    /// cut. With no `second`, any end will do.
    pub fn chopped(&self, first: &Polygon, second: Option<&Polygon>) -> Option<Polygon> {
        let may_join = |second: &Polygon| {
            overlap(&first.ends, &second.starts) && overlap(&second.ends, &self.ends)
        };
        (overlap(&first.starts, &self.starts) && second.is_none_or(may_join)).then_some(())?;
        // Each inequality as the coefficients of the start, the cut and the end.
        let zero = RBig::ZERO;
        let early = first
            .sides
            .iter()
            .map(|side| ([&side.start, &side.end, &zero], side));
        let late = second.into_iter().flat_map(|second| &second.sides);
        let late = late.map(|side| ([&zero, &side.start, &side.end], side));
        let all = Vec::from_iter(early.chain(late));
        let order = |is_strict| {
            if is_strict {
                Comparison::Lt
            } else {
                Comparison::Le
            }
        };
        let mut sides = Vec::new();
        for &([start, cut, end], side) in &all {
            if cut.is_zero() {
                let limit = side.limit.clone();
                sides.push(Inequality::new(
                    start.clone(),
                    end.clone(),
                    order(side.is_strict),
                    limit,
                ));
            }
            let opposed = all
                .iter()
                .filter(|([_, other, _], _)| *cut > zero && **other < zero);
            for &([other_start, other_cut, other_end], other) in opposed {
                let factor = -(cut / other_cut);
                sides.push(Inequality::new(
                    start + &factor * other_start,
                    end + &factor * other_end,
                    order(side.is_strict || other.is_strict),
                    &side.limit + &factor * &other.limit,
                ));
            }
        }
        self.with(&sides)
    }
}
