//! The truth of a term on an interval, straight from its definition.

use std::collections::BTreeMap;
use std::sync::Arc;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::apparent::Window;
use super::binder::candidates;
use super::expr::Env;

use super::stream::{Interval, Stream, slot};
use crate::model::{Comparison, Expr, ExprKind, Quantifier, Role, Symbol, Term, TermKind, Value};
use crate::verdict::Trace;

/// Whether the term holds on the trace's interval.
pub fn holds(term: &Term, trace: &Trace, env: &Env) -> bool {
    let mut bounds = Vec::new();
    length_bounds(term, trace, env, &mut bounds);
    let Some(stream) = Stream::new(trace, env.context.setting.time, term, &bounds) else {
        env.context
            .give_up("the lengths in the trace need too fine a grid");
        return false;
    };
    Judge::new(trace, &stream, env.clone()).holds(term, stream.whole())
}

/// Collects the positive numbers that `len` is compared with.
fn length_bounds(term: &Term, trace: &Trace, env: &Env, bounds: &mut Vec<RBig>) {
    let varies = |part: &&Term| matches!(&*part.kind, TermKind::Length(_, e) if e.mentions(&|symbol| symbol.role == Role::Bound));
    match &*term.kind {
        TermKind::Length(_, bound) => match env.constant(bound) {
            Some(Value::Num(bound)) if bound > RBig::ZERO => bounds.push(bound),
            _ => {}
        },
        TermKind::Quantified(_, bound, body) if body.subterms().iter().any(varies) => {
            // Each number counts as often as it occurs in one instance.
            let mut counts = BTreeMap::<RBig, usize>::new();
            for value in candidates(bound, body, trace, env)
                .values
                .into_iter()
                .take_while(|_| env.context.goes_on())
            {
                let mut inner = Vec::new();
                length_bounds(body, trace, &env.with([(bound.clone(), value)]), &mut inner);
                inner.sort();
                for same in inner.chunk_by(|a, b| a == b) {
                    let count = counts.entry(same[0].clone()).or_default();
                    *count = same.len().max(*count);
                }
            }
            bounds.extend(
                counts
                    .into_iter()
                    .flat_map(|(bound, count)| std::iter::repeat_n(bound, count)),
            );
        }
        _ => term
            .children()
            .into_iter()
            .for_each(|child| length_bounds(child, trace, env, bounds)),
    }
}

/// Evaluates terms for one value of each variable bound so far. Terms and expressions are known by their addresses.
struct Judge<'a> {
    trace: &'a Trace,
    stream: &'a Stream<'a>,
    env: Env<'a>,
    truths: FxHashMap<(*const TermKind, Interval), bool>,
    /// The truth of a chop's operands from the given one on.
    tails: FxHashMap<(*const Term, Interval), bool>,
    values: FxHashMap<(*const ExprKind, usize), Option<Value>>,
    /// For each quantifier: a judge for each candidate, and whether the candidates are complete.
    instances: FxHashMap<Symbol, (Vec<Judge<'a>>, bool)>,
}

impl<'a> Judge<'a> {
    fn new(trace: &'a Trace, stream: &'a Stream<'a>, env: Env<'a>) -> Judge<'a> {
        let (truths, tails, values, instances) = Default::default();
        Judge {
            trace,
            stream,
            env,
            truths,
            tails,
            values,
            instances,
        }
    }

    fn holds(&mut self, term: &Term, interval: Interval) -> bool {
        let key = (Arc::as_ptr(&term.kind), self.stream.canonical(interval));
        if let Some(&known) = self.truths.get(&key) {
            return known;
        }
        let truth = self.env.context.goes_on() && self.decide(term, key.1);
        self.truths.insert(key, truth);
        truth
    }

    fn decide(&mut self, term: &Term, interval: Interval) -> bool {
        let stream = self.stream;
        let context = self.env.context;
        match &*term.kind {
            TermKind::Truth(truth) => *truth,
            TermKind::Empty => interval.is_empty(),
            TermKind::Finite => interval.end.is_some(),
            TermKind::Infinite => interval.end.is_none(),
            TermKind::Length(op, bound) => self.length(*op, bound, interval),
            TermKind::Always(c) => stream
                .states_in(interval)
                .all(|state| self.is_true(c, state)),
            TermKind::Sometime(c) => stream
                .states_in(interval)
                .any(|state| self.is_true(c, state)),
            TermKind::Definitely(c) => !self.can_appear(c, false, interval),
            TermKind::Possibly(c) => self.can_appear(c, true, interval),
            TermKind::Prev(c) => self.is_true(c, stream.state_before(interval.start)),
            TermKind::Stable(all) => all.iter().all(|expr| {
                let before = self
                    .value(expr, stream.state_before(interval.start))
                    .clone();
                stream
                    .states_in(interval)
                    .all(|state| before.is_some() && *self.value(expr, state) == before)
            }),
            TermKind::Before(g) => {
                let mut starts = stream
                    .starts_before(interval.start)
                    .take_while(|_| context.goes_on());
                starts.any(|start| self.holds(g, Interval::finite(start, interval.start)))
            }
            TermKind::NonEmpty(g) => !interval.is_empty() && self.holds(g, interval),
            TermKind::Not(g) => !self.holds(g, interval),
            TermKind::And(all) => all.iter().all(|g| self.holds(g, interval)),
            TermKind::Or(all) => all.iter().any(|g| self.holds(g, interval)),
            TermKind::Implies(g, h) => !self.holds(g, interval) || self.holds(h, interval),
            TermKind::Iff(g, h) => self.holds(g, interval) == self.holds(h, interval),
            TermKind::Chop(all) => self.chop(all, interval),
            TermKind::Omega(g) => self.omega(g, interval),
            TermKind::Quantified(quantifier, bound, body) => {
                self.quantified(*quantifier, bound, body, interval)
            }
            TermKind::Quiet | TermKind::Eval(_) | TermKind::Assign(..) | TermKind::Atomic(_) => {
                context.give_up("a part of a process stands outside it");
                false
            }
        }
    }

    fn value(&mut self, expr: &Expr, state: usize) -> &Option<Value> {
        let evaluate = || self.env.value_in(expr, self.stream.states[state]).ok();
        self.values
            .entry((Arc::as_ptr(&expr.kind), state))
            .or_insert_with(evaluate)
    }

    fn is_true(&mut self, condition: &Expr, state: usize) -> bool {
        *self.value(condition, state) == Some(Value::Bool(true))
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

    fn chop(&mut self, operands: &[Term], interval: Interval) -> bool {
        let (first, rest) = match operands {
            [] => return interval.is_empty(),
            [only] => return self.holds(only, interval),
            [first, rest @ ..] => (first, rest),
        };
        let interval = self.stream.canonical(interval);
        let context = self.env.context;
        if let Some(&known) = self.tails.get(&(operands.as_ptr(), interval)) {
            return known;
        }
        let truth = (interval.end.is_none() && self.holds(first, interval))
            || self
                .stream
                .cuts(interval)
                .take_while(|_| context.goes_on())
                .any(|cut| {
                    self.holds(first, Interval::finite(interval.start, cut))
                        && self.chop(
                            rest,
                            Interval {
                                start: cut,
                                ..interval
                            },
                        )
                });
        self.tails.insert((operands.as_ptr(), interval), truth);
        truth
    }

    /// A depth-first search through what is left of the interval. It succeeds when nothing is left, when one infinite
    /// piece covers the rest, or when it comes round to the same rest with time having passed.
    fn omega(&mut self, piece: &Term, interval: Interval) -> bool {
        let mut on_path = FxHashMap::from_iter([(interval, true)]);
        let mut path = vec![(interval, self.stream.cuts(interval))];
        while let Some((left, cuts)) = path.last_mut().filter(|_| self.env.context.goes_on()) {
            let left = *left;
            if left.is_empty() || self.holds(piece, left) {
                return true;
            }
            let Some(cut) = cuts.next() else {
                on_path.insert(left, false);
                path.pop();
                continue;
            };
            let rest = self.stream.canonical(Interval { start: cut, ..left });
            let stands_still = rest == left && slot(cut) == slot(left.start);
            if stands_still
                || on_path.get(&rest) == Some(&false)
                || !self.holds(piece, Interval::finite(left.start, cut))
            {
                continue;
            }
            if on_path.insert(rest, true).is_none() {
                path.push((rest, self.stream.cuts(rest)));
            } else if left.end.is_none() {
                return true;
            }
        }
        false
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        bound: &Symbol,
        body: &Term,
        interval: Interval,
    ) -> bool {
        let (judges, complete) = self.instances.entry(bound.clone()).or_insert_with(|| {
            let found = candidates(bound, body, self.trace, &self.env);
            let judge = |value| {
                Judge::new(
                    self.trace,
                    self.stream,
                    self.env.with([(bound.clone(), value)]),
                )
            };
            (
                found.values.into_iter().map(judge).collect(),
                found.complete,
            )
        });
        let decisive = quantifier == Quantifier::Exists;
        let decided = judges
            .iter_mut()
            .any(|judge| judge.holds(body, interval) == decisive);
        if !decided && !*complete {
            self.env.context.give_up(format!(
                "the evaluator cannot try every value of `{}`",
                bound.name
            ));
        }
        decided == decisive
    }
}
