//! The intervals on which a term with no term inside it holds.
//!
//! Time falls into *pieces*: the first instant of each stretch, and the rest of it. A condition has one truth in each.

use dashu_ratio::RBig;

use super::polygon::{Inequality, Polygon};
use super::sets::Set;
use crate::model::Comparison::{Ge, Gt, Le, Lt};
use crate::model::{Expr, State, TermKind, Value};
use crate::replay::continuous::{Coverage, Probe, Ranges, Stretch, Timeline};
use crate::replay::durations::Weights;
use crate::replay::expr::Env;
use crate::verdict::Trace;

/// Which way an answer may err, where it cannot be exact.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bias {
    /// The term holds on each interval that is given.
    Surely,
    /// It holds on no other.
    Maybe,
}

impl Bias {
    pub fn reversed(self) -> Bias {
        match self {
            Bias::Surely => Bias::Maybe,
            Bias::Maybe => Bias::Surely,
        }
    }
}

/// Whether intervals have an end. An infinite one is held as the empty one with its start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Finite,
    Infinite,
}

/// An instant if its ends are equal, and else the times strictly between them.
struct Piece<'a> {
    stretch: &'a Stretch<'a>,
    /// Of the stretch.
    position: usize,
    from: RBig,
    to: RBig,
}

impl Piece<'_> {
    fn is_instant(&self) -> bool {
        self.from == self.to
    }

    fn state(&self) -> &State {
        if self.is_instant() {
            &self.stretch.first
        } else {
            &self.stretch.inner
        }
    }

    /// That an interval starts in it or later.
    fn not_before(&self) -> Inequality {
        Inequality::on_start(if self.is_instant() { Ge } else { Gt }, &self.from)
    }

    /// That an interval starts in it or earlier.
    fn not_after(&self) -> Inequality {
        Inequality::on_start(if self.is_instant() { Le } else { Lt }, &self.to)
    }

    /// That an interval that is not empty, and starts in it or earlier, has a time of it.
    fn reached(&self) -> Inequality {
        Inequality::on_end(Gt, &self.from)
    }
}

fn nonempty() -> Inequality {
    Inequality::on_length(Gt, &RBig::ZERO)
}

/// Whether nothing changes in the loop but what goes on in a straight line.
pub fn is_still(timeline: &Timeline) -> bool {
    let round = timeline.round();
    timeline.is_ray
        || round
            .iter()
            .all(|own| own.first == round[0].first && !own.is_moving())
}

/// The pieces that bear on intervals within these limits, from the one before the first.
fn pieces<'a>(
    timeline: &'a Timeline<'a>,
    earliest: &RBig,
    latest: &RBig,
    env: &Env,
) -> Vec<Piece<'a>> {
    let round = timeline.round();
    let period = round.iter().fold(RBig::ZERO, |sum, own| sum + &own.length);
    let is_still = is_still(timeline);
    let mut all = Vec::new();
    let mut shift = RBig::ZERO;
    let mut position = 0;
    while let Some(stretch) = timeline
        .stretches
        .get(position)
        .filter(|_| env.context.goes_on())
    {
        let from = &stretch.start + &shift;
        let is_last = is_still && timeline.repeats == Some(position);
        let to = match is_last {
            true => latest.max(&from) + RBig::ONE,
            false => &from + &stretch.length,
        };
        if from > *latest {
            break;
        }
        if to >= *earliest {
            for to in [from.clone(), to] {
                all.push(Piece {
                    stretch,
                    position,
                    from: from.clone(),
                    to,
                });
            }
        }
        position += 1;
        match timeline.repeats {
            _ if is_last => break,
            Some(first) if position == timeline.stretches.len() => {
                position = first;
                shift += &period;
            }
            _ => {}
        }
    }
    all
}

/// One atom beside one trace, asked about the finite intervals of a polygon.
pub struct Atom<'a> {
    trace: &'a Trace,
    timeline: &'a Timeline<'a>,
    pieces: Vec<Piece<'a>>,
    within: &'a Polygon,
    env: &'a Env<'a>,
    /// If it is infinite, the intervals end far enough into the loop to stand for infinite ones.
    reach: Reach,
}

impl<'a> Atom<'a> {
    pub fn new(
        trace: &'a Trace,
        timeline: &'a Timeline<'a>,
        within: &'a Polygon,
        reach: Reach,
        env: &'a Env<'a>,
    ) -> Atom<'a> {
        Atom {
            trace,
            timeline,
            pieces: pieces(timeline, &within.starts[0], &within.ends[1], env),
            within,
            env,
            reach,
        }
    }

    /// `None` for a term that is no atom about states.
    pub fn holds(&self, atom: &TermKind, bias: Bias) -> Option<Set> {
        let context = self.env.context;
        Some(match atom {
            TermKind::Always(c) => self.always(c),
            TermKind::Sometime(c) => self.sometime(c, true),
            TermKind::Initially(c) => {
                let runs = self.runs(c, true).into_iter();
                runs.filter_map(|(first, last)| {
                    self.within
                        .with(&[first.not_before(), last.not_after(), nonempty()])
                })
                .collect()
            }
            TermKind::Prev(c) => self.prev(c),
            TermKind::Possibly(c) => self.appears(c, true, bias),
            TermKind::Definitely(c) => self
                .appears(c, false, bias.reversed())
                .complement(self.within, context),
            TermKind::Stable(all) => all.iter().fold(Set::of(self.within), |set, e| {
                set.meet(&self.stable(e), context)
            }),
            TermKind::Duration(durations) => Weights::of(durations, self.env)
                .map(|weights| self.duration(&weights))
                .unwrap_or_default(),
            _ => return None,
        })
    }

    /// A value for each piece, worked out once for all rounds of the loop.
    fn each<T: Clone>(&self, value: impl Fn(&Piece) -> T) -> Vec<T> {
        let mut known = vec![[None, None]; self.timeline.stretches.len()];
        let of = |piece: &Piece| {
            let slot: &mut Option<T> = &mut known[piece.position][usize::from(piece.is_instant())];
            slot.get_or_insert_with(|| value(piece)).clone()
        };
        self.pieces.iter().map(of).collect()
    }

    /// The first and the last piece of each longest run in which the condition has this truth.
    fn runs(&self, condition: &Expr, truth: bool) -> Vec<(&Piece<'a>, &Piece<'a>)> {
        let fits = self.each(|piece| self.env.holds(condition, piece.state()) == truth);
        let all = Vec::from_iter(self.pieces.iter().zip(fits));
        let runs = all.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1);
        runs.map(|run| (run[0].0, run[run.len() - 1].0)).collect()
    }

    fn empties(&self) -> Set {
        Set::from_iter(self.within.with(&[Inequality::on_length(Le, &RBig::ZERO)]))
    }

    fn always(&self, condition: &Expr) -> Set {
        let mut set = self.empties();
        for (first, last) in self.runs(condition, true) {
            set.extend(
                self.within
                    .with(&[first.not_before(), Inequality::on_end(Le, &last.to)]),
            );
        }
        set
    }

    fn sometime(&self, condition: &Expr, truth: bool) -> Set {
        let runs = self.runs(condition, truth).into_iter();
        runs.filter_map(|(first, last)| {
            self.within
                .with(&[last.not_after(), first.reached(), nonempty()])
        })
        .collect()
    }

    fn state_before_all(&self) -> &State {
        self.trace
            .past
            .last()
            .map_or(&self.trace.initial, |last| &last.state)
    }

    fn prev(&self, condition: &Expr) -> Set {
        let mut set = Set::default();
        if self.env.holds(condition, self.state_before_all()) {
            set.extend(self.within.with(&[Inequality::on_start(Le, &RBig::ZERO)]));
        }
        for (first, last) in self.runs(condition, true) {
            let sides = [
                Inequality::on_start(Gt, &first.from),
                Inequality::on_start(Le, &last.to),
            ];
            set.extend(self.within.with(&sides));
        }
        set
    }

    fn stable(&self, expr: &Expr) -> Set {
        let value = |state: &State| self.env.value_in(expr, state).ok();
        // `None` where it is undefined, or keeps changing.
        let values = self.each(|piece| {
            let is_level = |own: &Value| {
                piece.is_instant() || value(&piece.stretch.second_inner()).as_ref() == Some(own)
            };
            value(piece.state()).filter(is_level)
        });
        let mut set = self.empties();
        let mut until = None;
        for (at, piece) in self.pieces.iter().enumerate().rev() {
            if values.get(at + 1) != Some(&values[at]) {
                until = Some(Inequality::on_end(Le, &piece.to));
            }
            let before = match at.checked_sub(1) {
                _ if !piece.is_instant() => values[at].clone(),
                Some(earlier) => value(&self.pieces[earlier].stretch.last),
                // Unless it starts the run, no interval that is asked about starts here.
                None => value(self.state_before_all()),
            };
            if before.is_some() && before == values[at] {
                let sides = [piece.not_before(), piece.not_after()]
                    .into_iter()
                    .chain(until.clone());
                set.extend(self.within.with(&Vec::from_iter(sides)));
            }
        }
        set
    }

    /// The intervals that have an apparent state in which the condition has this truth. Of a continuous signal, an
    /// interval surely has the values of the pieces that it covers, and maybe those of the pieces that it touches.
    fn appears(&self, condition: &Expr, truth: bool, bias: Bias) -> Set {
        let is_wary = bias == Bias::Surely && condition.is_continuous();
        let mut set = if is_wary {
            self.sometime(condition, truth)
        } else {
            Set::default()
        };
        // Two rounds of the loop show all that it has.
        let most = 4 * self.timeline.stretches.len();
        for (at, first) in self.pieces.iter().enumerate() {
            let start = if is_wary {
                Inequality::on_start(Le, &first.from)
            } else {
                first.not_after()
            };
            if self.within.with(std::slice::from_ref(&start)).is_none()
                || first.from > self.within.starts[1]
            {
                continue;
            }
            let mut ranges = Ranges::default();
            let mut stretches = Vec::new();
            for last in self.pieces[at..].iter().take(most) {
                let is_ray = self.timeline.is_ray && self.timeline.repeats == Some(last.position);
                let (coverage, end) = match (last.is_instant(), is_ray) {
                    (true, _) if is_wary && is_ray && std::ptr::eq(first, last) => break,
                    (true, _) => (Coverage::Start, last.reached()),
                    (false, true)
                        if is_wary
                            && (self.reach == Reach::Finite || std::ptr::eq(first, last)) =>
                    {
                        break;
                    }
                    (false, true) => (Coverage::Onwards, last.reached()),
                    (false, false) if is_wary && last.stretch.is_moving() => {
                        (Coverage::Inside, Inequality::on_end(Ge, &last.to))
                    }
                    (false, false) => (Coverage::Inside, last.reached()),
                };
                ranges.add(last.stretch, coverage);
                stretches.push(last.stretch);
                let seen = ranges.find(&stretches, &Probe::of(condition), self.env, |read| {
                    (self.env.truth(condition, read).unwrap_or(false) == truth).then_some(())
                });
                if seen.is_some() {
                    set.extend(self.within.with(&[start, end, nonempty()]));
                    break;
                }
            }
        }
        set
    }

    fn duration(&self, weights: &Weights) -> Set {
        if self.reach == Reach::Infinite {
            let round = self.timeline.round().iter().map(|own| &*own.inner);
            match weights.beyond_numbers(round, self.env) {
                Some(true) => return Set::of(self.within),
                Some(false) => return Set::default(),
                None => {}
            }
        }
        // Where the sum so far is `slope * time + offset`.
        let mut lines: Vec<([RBig; 2], RBig, RBig)> = Vec::new();
        let slopes = self.each(|piece| weights.slope(piece.state(), self.env));
        for (piece, slope) in self
            .pieces
            .iter()
            .zip(slopes)
            .filter(|(piece, _)| !piece.is_instant())
        {
            let offset = match lines.last_mut() {
                Some(([_, to], last, _)) if *last == slope => {
                    to.clone_from(&piece.to);
                    continue;
                }
                Some((_, last, offset)) => (&*last - &slope) * &piece.from + &*offset,
                None => RBig::ZERO,
            };
            lines.push(([piece.from.clone(), piece.to.clone()], slope, offset));
        }
        if lines.is_empty() {
            lines.push((self.within.ends.clone(), RBig::ZERO, RBig::ZERO));
        }
        let mut set = Set::default();
        for (at, ([from, to], early, base)) in lines.iter().enumerate() {
            let starts = [Inequality::on_start(Ge, from), Inequality::on_start(Le, to)];
            let Some(starting) = self.within.with(&starts) else {
                continue;
            };
            for ([from, to], late, top) in lines[at..]
                .iter()
                .take_while(|_| self.env.context.goes_on())
            {
                if let Some(both) =
                    starting.with(&[Inequality::on_end(Ge, from), Inequality::on_end(Le, to)])
                {
                    let limit = &weights.bound - top + base;
                    set.extend(Set::compared(
                        &both,
                        [&-early, late],
                        weights.comparison,
                        &limit,
                    ));
                }
            }
        }
        set
    }
}
