//! Whether an interval can be partitioned into pieces: the meaning of `omega`.
//!
//! A depth-first search through what is left of the interval, its *rest*. There are finitely many canonical rests.
//! The search succeeds when nothing is left, when one piece covers the rest, or when an infinite rest comes round
//! again with time having passed. It follows only definite pieces, so a success is definite.

use rustc_hash::FxHashMap;

use super::context::Context;
use super::stream::{Interval, Stream, slot};
use super::truth::Truth;

pub trait Pieces {
    fn is_piece(&mut self, interval: Interval) -> Truth;
    /// The rest that stands for all those with the same partitions.
    fn canonical(&self, rest: Interval) -> Interval;
    /// The finite prefix of a rest in which to try cuts.
    fn within(&self, rest: Interval) -> Interval;
    /// What the cuts after that prefix may add.
    fn beyond(&self) -> Truth;
    /// What an earlier search found for this rest.
    fn recall(&self, rest: Interval) -> Option<Truth>;
    fn remember(&mut self, rest: Interval, truth: Truth);
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    OnPath,
    Finished,
}

pub fn partition(
    pieces: &mut impl Pieces,
    stream: &Stream,
    context: &Context,
    interval: Interval,
) -> Truth {
    let start = pieces.canonical(interval);
    let mut visits = FxHashMap::from_iter([(start, Visit::OnPath)]);
    let mut path = vec![(start, stream.cuts(pieces.within(start)))];
    // The answer if the search fails. Each doubt that it meets makes it unknown.
    let mut otherwise = pieces.beyond();
    let mut holds = |truth: Truth| {
        if otherwise == Truth::False && truth != Truth::True {
            otherwise = truth.clone();
        }
        truth == Truth::True
    };
    let mut found = start.is_empty() || holds(pieces.is_piece(start));
    while let Some((left, cuts)) = path.last_mut().filter(|_| !found && context.goes_on()) {
        let left = *left;
        let Some(cut) = cuts.next() else {
            visits.insert(left, Visit::Finished);
            path.pop();
            continue;
        };
        let rest = pieces.canonical(left.after(cut));
        let visit = visits.get(&rest).copied();
        let stands_still = rest == left && slot(cut) == slot(left.start);
        if stands_still
            || visit == Some(Visit::Finished)
            || !holds(pieces.is_piece(Interval::finite(left.start, cut)))
        {
            continue;
        }
        if visit == Some(Visit::OnPath) {
            found = left.end.is_none();
        } else if let Some(known) = pieces.recall(rest) {
            found = holds(known);
        } else {
            found = rest.is_empty() || holds(pieces.is_piece(rest));
            visits.insert(rest, Visit::OnPath);
            path.push((rest, stream.cuts(pieces.within(rest))));
        }
    }
    if found {
        for (rest, _) in path {
            pieces.remember(rest, Truth::True);
        }
        return Truth::True;
    }
    if otherwise == Truth::False {
        for rest in visits.into_keys() {
            pieces.remember(rest, Truth::False);
        }
    }
    otherwise
}
