//! How far a search for a cut must go before it may answer "there is none".
//!
//! A stream has two endless *tails*: the constant past, and the loop of an infinite trace. The idea is the pumping
//! lemma: once an interval reaches far enough into a tail, making it some rounds longer does not change a term's
//! truth. So a search that covers that threshold, and one period more, has met every case.
//!
//! The invariant is that of [`Periodicity`]. For terms without `omega` it follows from their shape, as in the proof
//! that star-free languages are aperiodic. For an `omega` it is found by evaluation, and then holds by induction.

use dashu_base::Gcd;

use super::durations::Weights;
use super::expr::Env;
use super::stream::{Interval, Point, SLOT, Stream};
use super::truth::Truth;

/// No search could cover a periodicity with a larger number in it.
const FARTHEST: Point = 1 << 30;
/// How many rounds are searched where no periodicity is known. Such a search can find a cut, and cannot exclude one.
const BLIND_ROUNDS: Point = 8;
/// An `omega` is measured up to this many periods of its piece, or this many of its thresholds if that is farther.
const MOST_PERIODS: Point = 64;
const MOST_THRESHOLDS: Point = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// The intervals end no later than this.
    Past {
        latest: Point,
    },
    Future,
}

/// One endless side of a stream. An interval's *anchor* is its end that is farther from that side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tail {
    pub direction: Direction,
    /// Where the repetition begins.
    origin: Point,
    /// The length of what repeats.
    round: Point,
}

/// What a term's truth does in a tail. All three are distances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Periodicity {
    /// An interval that lies this deep in the tail keeps its truth when it is moved a period deeper.
    settled: Point,
    /// An interval that has this much of the tail in it keeps its truth when it is made a period longer.
    threshold: Point,
    /// A whole number of rounds.
    period: Point,
}

impl Periodicity {
    fn within_reach(self) -> Option<Periodicity> {
        (self.settled.max(self.threshold).max(self.period) <= FARTHEST).then_some(self)
    }

    /// Of any boolean combination of two terms.
    pub fn join(self, other: Periodicity) -> Option<Periodicity> {
        let common = self.period.unsigned_abs().gcd(other.period.unsigned_abs());
        let factor = other.period / Point::try_from(common).ok()?;
        Periodicity {
            settled: self.settled.max(other.settled),
            threshold: self.threshold.max(other.threshold),
            period: self.period.checked_mul(factor)?,
        }
        .within_reach()
    }

    /// Of the chop of two terms. Wherever the cut is, one of the two parts is long enough to be pumped.
    pub fn chop(self, other: Periodicity) -> Option<Periodicity> {
        let both = self.join(other)?;
        let part = |each: Periodicity| each.threshold.max(both.settled);
        Periodicity {
            threshold: part(self) + part(other) + both.period,
            ..both
        }
        .within_reach()
    }

    /// Of `before(g)` in the future, given that of `g`. The earlier interval either lies deep in the tail and can be
    /// moved, or starts early and can be pumped.
    pub fn before(self) -> Option<Periodicity> {
        Periodicity {
            settled: self.settled + self.threshold + self.period,
            threshold: SLOT,
            ..self
        }
        .within_reach()
    }

    /// Of a comparison of `len`, given that of the other atoms.
    pub fn longer_than(self, bound: Point) -> Periodicity {
        Periodicity {
            threshold: self.threshold.max(bound + SLOT),
            ..self
        }
    }

    /// How much of the tail a search must cover.
    pub fn horizon(self) -> Point {
        self.threshold.max(self.settled) + self.period
    }
}

impl Tail {
    pub fn past(stream: &Stream, latest: Point) -> Tail {
        Tail {
            direction: Direction::Past { latest },
            origin: stream.first_change(),
            round: SLOT,
        }
    }

    /// `None` for a finite trace.
    pub fn future(stream: &Stream) -> Option<Tail> {
        let (origin, round) = stream.repetition()?;
        Some(Tail {
            direction: Direction::Future,
            origin,
            round,
        })
    }

    /// The periodicity of a term that sees only which states occur in its interval, and the one just before.
    pub fn atom(self) -> Periodicity {
        Periodicity {
            settled: SLOT,
            threshold: self.round,
            period: self.round,
        }
    }

    /// The periodicity of a comparison of durations in discrete time, on intervals that start at 0 or later.
    pub fn of_duration(self, stream: &Stream, weights: &Weights, env: &Env) -> Option<Periodicity> {
        (self.direction == Direction::Future).then_some(())?;
        let gains = |from, to| {
            let each = stream.times_in(from, to);
            Vec::from_iter(
                each.map(|(state, time)| weights.slope(stream.states[state], env) * time),
            )
        };
        let rounds = weights.rounds_to_settle(
            &gains(0, self.origin),
            &gains(self.origin, self.origin + self.round),
        );
        let reach = Point::try_from(rounds.floor())
            .ok()?
            .checked_mul(self.round)?;
        (reach <= FARTHEST).then(|| self.atom().longer_than(reach))
    }

    /// Whether no term at all can count the rounds: one state lasts for ever, in dense time, and no length matters.
    pub fn is_uniform(self, stream: &Stream) -> bool {
        self.round == SLOT && stream.is_elastic()
    }

    /// How much of the tail to search if no periodicity is known.
    pub fn blind_horizon(self, stream: &Stream) -> Point {
        BLIND_ROUNDS * self.round + 2 * stream.longest_bound()
    }

    /// The interval from the anchor that has this much of the tail in it.
    pub fn stretch(self, anchor: Point, depth: Point) -> Interval {
        match self.direction {
            Direction::Past { .. } => Interval::finite(anchor.min(self.origin) - depth, anchor),
            Direction::Future => Interval::finite(anchor, anchor.max(self.origin) + depth),
        }
    }

    /// One period of the future, from where the term has settled. Every later start is like one of these.
    pub fn settled_period(self, of: Periodicity) -> Interval {
        let start = self.origin + of.settled;
        Interval::finite(start, start + of.period)
    }

    /// Moves an interval that starts deep in the future back by whole periods, as far as keeps the term's truth.
    pub fn fold(self, of: Periodicity, interval: Interval) -> Interval {
        let excess = (interval.start - self.origin - of.settled).max(0);
        let shift = excess / of.period * of.period;
        Interval {
            start: interval.start - shift,
            end: interval.end.map(|end| end - shift),
        }
    }

    /// The periodicity of an `omega`, given that of its piece and a way to evaluate the `omega` on finite intervals.
    /// In the future, it holds only for intervals that start at 0 or later.
    pub fn measure(
        self,
        stream: &Stream,
        piece: Periodicity,
        mut omega: impl FnMut(Interval) -> Truth,
    ) -> Option<Periodicity> {
        // Any other anchor can be moved to one of these.
        let anchors = match self.direction {
            Direction::Past { latest } => {
                Interval::finite(self.origin - SLOT, latest.max(self.origin))
            }
            Direction::Future => Interval::finite(0, self.origin + piece.settled + piece.period),
        };
        stream.starts(anchors).try_fold(piece, |so_far, anchor| {
            let at_depth = |depth| omega(self.stretch(anchor, depth)).definite().ok();
            so_far.join(repetition(piece, stream.step(), at_depth)?)
        })
    }
}

/// Finds where the truth of an `omega` from one anchor starts to repeat, as its interval grows.
///
/// It is enough to see a repetition over a window that is longer than the piece's threshold. A partition of a longer
/// interval either has a cut in the window, and the pieces after that cut can be moved by a period, or it has a piece
/// that spans the window, and that piece can be pumped.
fn repetition(
    piece: Periodicity,
    step: usize,
    mut at_depth: impl FnMut(Point) -> Option<bool>,
) -> Option<Periodicity> {
    let farthest = (MOST_PERIODS * piece.period).max(MOST_THRESHOLDS * piece.threshold);
    let mut reach = piece.period;
    while reach <= farthest {
        let threshold = piece.settled + reach;
        'periods: for period in (1..=reach / piece.period).map(|count| count * piece.period) {
            for depth in (threshold..=threshold + piece.threshold + period).step_by(step) {
                if at_depth(depth)? != at_depth(depth + period)? {
                    continue 'periods;
                }
            }
            return Some(Periodicity {
                threshold,
                period,
                ..piece
            });
        }
        reach *= 2;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The periodicity of a piece that is at most this many ticks long, in a constant tail.
    fn piece(ticks: Point) -> Periodicity {
        Periodicity {
            settled: SLOT,
            threshold: (ticks + 1) * SLOT,
            period: SLOT,
        }
    }

    #[test]
    fn pieces_of_one_length_repeat_with_that_length() {
        let found = repetition(piece(7), SLOT as usize, |depth| Some(depth / SLOT % 7 == 0));
        assert_eq!(found.unwrap().period, 7 * SLOT);
    }

    #[test]
    fn pieces_of_two_lengths_repeat_only_after_the_last_gap() {
        let is_sum = |ticks: Point| (0..=ticks / 5).any(|fives| (ticks - 5 * fives) % 7 == 0);
        let found =
            repetition(piece(7), SLOT as usize, |depth| Some(is_sum(depth / SLOT))).unwrap();
        assert_eq!(found.period, SLOT);
        assert!(found.threshold > 23 * SLOT);
    }

    #[test]
    fn a_doubt_in_the_window_gives_no_periodicity() {
        assert_eq!(repetition(piece(1), 1, |_| None), None);
    }
}
