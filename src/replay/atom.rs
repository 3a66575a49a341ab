//! The truth of a term that has no term inside it. It is always definite.

use std::sync::Arc;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::apparent::Window;
use super::durations::Weights;
use super::expr::Env;
use super::stream::{Interval, Stream};
use crate::model::{Comparison, Durations, Expr, ExprKind, TermKind, Value};

pub struct Atoms<'a> {
    stream: &'a Stream<'a>,
    env: Env<'a>,
    /// For an expression's address and a state's position. `None` where it is undefined.
    values: FxHashMap<(*const ExprKind, usize), Option<Value>>,
    /// For the address of a comparison of durations, how fast its sum grows in each state.
    slopes: FxHashMap<*const Durations, Vec<RBig>>,
}

impl<'a> Atoms<'a> {
    pub fn new(stream: &'a Stream<'a>, env: Env<'a>) -> Atoms<'a> {
        Atoms {
            stream,
            env,
            values: FxHashMap::default(),
            slopes: FxHashMap::default(),
        }
    }

    /// `None` for a term that is no atom of a law, a behaviour or a relation.
    pub fn holds(&mut self, atom: &TermKind, interval: Interval) -> Option<bool> {
        let stream = self.stream;
        let mut states = stream.states_in(interval);
        Some(match atom {
            TermKind::Truth(truth) => *truth,
            TermKind::Empty => interval.is_empty(),
            TermKind::Finite => interval.end.is_some(),
            TermKind::Infinite => interval.end.is_none(),
            TermKind::Length(op, bound) => self.length(*op, bound, interval),
            TermKind::Duration(durations) => self.duration(durations, interval),
            TermKind::Initially(c) => states.next().is_some_and(|state| self.is_true(c, state)),
            TermKind::Always(c) => states.all(|state| self.is_true(c, state)),
            TermKind::Sometime(c) => states.any(|state| self.is_true(c, state)),
            TermKind::Definitely(c) => !self.can_appear(c, false, interval),
            TermKind::Possibly(c) => self.can_appear(c, true, interval),
            TermKind::Prev(c) => self.is_true(c, stream.state_before(interval.start)),
            TermKind::Stable(all) => all.iter().all(|e| self.is_stable(e, interval)),
            _ => return None,
        })
    }

    fn value(&mut self, expr: &Expr, state: usize) -> &Option<Value> {
        let compute = || self.env.value_in(expr, self.stream.states[state]).ok();
        self.values
            .entry((Arc::as_ptr(&expr.kind), state))
            .or_insert_with(compute)
    }

    fn is_true(&mut self, condition: &Expr, state: usize) -> bool {
        *self.value(condition, state) == Some(Value::Bool(true))
    }

    fn is_stable(&mut self, expr: &Expr, interval: Interval) -> bool {
        let stream = self.stream;
        let before = self
            .value(expr, stream.state_before(interval.start))
            .clone();
        stream
            .states_in(interval)
            .all(|state| before.is_some() && *self.value(expr, state) == before)
    }

    fn length(&self, op: Comparison, bound: &Expr, interval: Interval) -> bool {
        let length = self
            .stream
            .length(interval)
            .map_or(Value::PosInf, Value::Num);
        self.env
            .constant(bound)
            .is_some_and(|bound| op.holds(length.cmp(&bound)))
    }

    /// Only in discrete time do the points of the grid stand for exact times.
    fn duration(&mut self, durations: &Durations, interval: Interval) -> bool {
        let stream = self.stream;
        let env = &self.env;
        let Some(weights) = Weights::of(durations, env) else {
            return false;
        };
        let end = match (interval.end, stream.repetition()) {
            (None, Some((origin, round))) => {
                let states = stream.states_in(Interval::finite(origin, origin + round));
                match weights.beyond_numbers(states.map(|state| stream.states[state]), env) {
                    Some(truth) => return truth,
                    None => origin,
                }
            }
            (end, _) => end.unwrap_or(interval.start),
        };
        let slopes = self.slopes.entry(durations).or_insert_with(|| {
            let states = stream.states.iter();
            states.map(|state| weights.slope(state, env)).collect()
        });
        let times = stream.times_in(interval.start, end);
        let sum = times.fold(RBig::ZERO, |sum, (state, time)| sum + &slopes[state] * time);
        weights.comparison.holds(sum.cmp(&weights.bound))
    }

    fn can_appear(&self, condition: &Expr, truth: bool, interval: Interval) -> bool {
        let mut window = Window::over(
            self.stream
                .states_in(interval)
                .map(|state| (state, self.stream.states[state])),
        );
        window
            .find(self.env.context, |read| {
                (self.env.truth(condition, read).unwrap_or(false) == truth).then_some(())
            })
            .is_some()
    }
}
