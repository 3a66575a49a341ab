//! The truth of a term that has no term inside it. It is always definite.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::apparent::Window;
use super::expr::Env;
use super::stream::{Interval, Stream};
use crate::model::{Comparison, Expr, ExprKind, TermKind, Value};

pub struct Atoms<'a> {
    stream: &'a Stream<'a>,
    env: Env<'a>,
    /// For an expression's address and a state's position. `None` where it is undefined.
    values: FxHashMap<(*const ExprKind, usize), Option<Value>>,
}

impl<'a> Atoms<'a> {
    pub fn new(stream: &'a Stream<'a>, env: Env<'a>) -> Atoms<'a> {
        Atoms {
            stream,
            env,
            values: FxHashMap::default(),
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
