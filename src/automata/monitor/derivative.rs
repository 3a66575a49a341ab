//! Brzozowski derivatives of terms, by one segment at a time.
//!
//! After each segment, the residual holds on exactly those continuations that make the whole term
//! hold. In dense time a chop may also cut the segment just read. See Brzozowski, "Derivatives of
//! regular expressions" (1964).

use std::sync::Arc;

use dashu_ratio::RBig;

use super::compile::Letter;
use super::compile::{Bindings, Form, Forms, bound};
use super::residual::{Later, Residual};
use crate::budget::Stop;
use crate::logic::{Formula, Lowered, Oracle, Var};
use crate::model::{Comparison, Value};

const MOST_APPARENT_STATES: usize = 1 << 12;

/// What a term that starts now needs to know of earlier times.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Past {
    /// The last value of each of [`Forms::recalled`].
    pub values: Vec<Formula>,
    /// For each `before`, what is left of its operand from any starting point so far.
    pub befores: Vec<Residual>,
}

/// Reads one segment. `past` takes that segment in, so it serves for whatever starts inside it or at its end.
pub struct Deriver<'a> {
    pub forms: &'a Forms,
    pub dense: bool,
    pub letter: Letter<'a>,
    pub oracle: &'a mut dyn Oracle,
    pub past: Past,
}

impl Deriver<'_> {
    /// Moves `past` on by the segment. Inner `before`s come first, so the outer ones find them up to date.
    pub fn pass(&mut self) -> Result<(), Stop> {
        self.past.values = self
            .forms
            .recalled
            .iter()
            .map(|&var| self.now(Formula::var(var), &[]))
            .collect();
        for (at, &operand) in self.forms.befores.iter().enumerate() {
            let older = self.step(&self.past.befores[at].clone())?;
            self.past.befores[at] =
                Residual::any(vec![older, self.start_within(&Later(operand, Vec::new()))?]);
        }
        Ok(())
    }

    fn now(&self, formula: Formula, bindings: &[(Var, Formula)]) -> Formula {
        formula.substitute(&|var| bound(bindings, var).or_else(|| (self.letter)(var)))
    }

    fn earlier(&self, formula: Formula, bindings: &Bindings) -> Formula {
        let recalled = |var| {
            self.forms
                .recalled
                .binary_search(&var)
                .ok()
                .map(|at| self.past.values[at])
        };
        formula.substitute(&|var| bound(bindings, var).or_else(|| recalled(var)))
    }

    /// A term that starts at the end of the segment or, if time is dense, inside it.
    pub fn start_within(&mut self, later: &Later) -> Result<Residual, Stop> {
        let at_end = self.start(later.0, &later.1)?;
        Ok(if self.dense {
            Residual::any(vec![self.step(&at_end)?, at_end])
        } else {
            at_end
        })
    }

    pub fn start(&mut self, form: usize, bindings: &Bindings) -> Result<Residual, Stop> {
        let later = |form| Later(form, bindings.clone());
        Ok(match &self.forms.all[form] {
            Form::Empty => Residual::Empty,
            Form::Finite => Residual::Finite,
            Form::Duration(..) | Form::Initially(_) => return Err(Stop::timed()),
            Form::Length(comparison, limit) => {
                let parts: Vec<Formula> = limit
                    .parts
                    .iter()
                    .map(|&part| self.earlier(part, bindings))
                    .collect();
                let known = parts
                    .iter()
                    .all(|part| part.is_constant())
                    .then(|| Lowered::total(parts).value());
                let Some(Value::Num(limit)) = known else {
                    return Err(Stop::Unsupported(
                        "automata need a number as the bound of `len`".into(),
                    ));
                };
                length(*comparison, &limit)
            }
            Form::Always(condition) if condition.is_true() => Residual::Truth(true),
            Form::Always(condition) => Residual::Always(*condition, bindings.clone()),
            Form::Definitely(_, cells) => {
                Residual::Definitely(later(form), vec![Vec::new(); cells.len()])
            }
            Form::Prev(condition) => {
                Residual::Truth(self.oracle.decide(self.earlier(*condition, bindings)))
            }
            Form::Before(at) => Residual::Truth(self.past.befores[*at].can_end()),
            Form::Not(g) => !self.start(*g, bindings)?,
            Form::And(all) => Residual::all(
                all.iter()
                    .map(|&g| self.start(g, bindings))
                    .collect::<Result<_, _>>()?,
            ),
            Form::Chop(g, h) => {
                let left = self.start(*g, bindings)?;
                let right = if left.can_end() {
                    self.start(*h, bindings)?
                } else {
                    Residual::Truth(false)
                };
                Residual::any(vec![Residual::chop(left, &later(*h)), right])
            }
            Form::Omega(g) => self.restart(&later(*g))?,
            Form::Recall(recalled, g) => {
                let values = recalled
                    .iter()
                    .map(|&(var, value)| (var, self.earlier(value, bindings)));
                self.start(*g, &bindings.iter().copied().chain(values).collect())?
            }
            Form::Observe(var, value, g) => {
                let inner =
                    self.start(*g, &[&bindings[..], &[(*var, Formula::var(*var))]].concat())?;
                Residual::Observe(*var, *value, Arc::new(inner))
            }
        })
    }

    /// An `omega` of this body that starts at the end of the segment.
    pub fn restart(&mut self, body: &Later) -> Result<Residual, Stop> {
        Ok(Residual::omega(
            vec![self.start(body.0, &body.1)?],
            true,
            body,
        ))
    }

    /// The chop with its left part moved on, and the right part wherever that has just ended.
    pub fn step_chop(
        &mut self,
        left: &Residual,
        right: &Later,
    ) -> Result<(Residual, Residual), Stop> {
        let left = self.step(left)?;
        let begun = if left.can_end() {
            self.start_within(right)?
        } else {
            Residual::Truth(false)
        };
        Ok((Residual::chop(left, right), begun))
    }

    pub fn step(&mut self, residual: &Residual) -> Result<Residual, Stop> {
        Ok(match residual {
            Residual::Truth(_) | Residual::Finite => residual.clone(),
            Residual::Empty => Residual::Truth(false),
            Residual::Within(ticks) => within(ticks - RBig::ONE),
            Residual::Always(condition, bindings) => {
                match self.oracle.decide(self.now(*condition, bindings)) {
                    true => residual.clone(),
                    false => Residual::Truth(false),
                }
            }
            Residual::Definitely(later, seen) => self.step_definitely(later, seen.clone())?,
            Residual::Not(inner) => !self.step(inner)?,
            Residual::And(all) => Residual::all(
                all.iter()
                    .map(|operand| self.step(operand))
                    .collect::<Result<_, _>>()?,
            ),
            Residual::Chop(left, right) => {
                Residual::any(<[_; 2]>::from(self.step_chop(left, right)?).into())
            }
            Residual::Omega(pieces, _, body) => {
                let mut pieces: Vec<Residual> = pieces
                    .iter()
                    .map(|piece| self.step(piece))
                    .collect::<Result<_, _>>()?;
                let cut = pieces.iter().any(Residual::can_end);
                if cut {
                    let next = self.start(body.0, &body.1)?;
                    pieces.extend(
                        self.dense
                            .then(|| self.step(&next))
                            .transpose()?
                            .into_iter()
                            .chain([next]),
                    );
                }
                Residual::omega(pieces, cut, body)
            }
            Residual::Observe(var, value, inner) => {
                let mut inner = Residual::clone(inner);
                inner.bind(*var, self.now(*value, &[]));
                self.step(&inner)?
            }
        })
    }

    fn step_definitely(
        &mut self,
        later: &Later,
        mut seen: Vec<Vec<Vec<Formula>>>,
    ) -> Result<Residual, Stop> {
        let Form::Definitely(condition, cells) = &self.forms.all[later.0] else {
            unreachable!("it was started from one")
        };
        let mut apparent = vec![later.1.clone()];
        for (parts, values) in cells.iter().zip(&mut seen) {
            let value: Vec<Formula> = parts
                .iter()
                .map(|&part| self.now(Formula::var(part), &[]))
                .collect();
            if !values.iter().any(|old| {
                old.iter()
                    .zip(&value)
                    .all(|(&a, &b)| self.oracle.same(a, b))
            }) {
                values.push(value);
                values.sort_unstable();
            }
            let with = |state: &Bindings, value: &Vec<Formula>| {
                state
                    .iter()
                    .copied()
                    .chain(parts.iter().copied().zip(value.clone()))
                    .collect()
            };
            apparent = apparent
                .iter()
                .flat_map(|state| values.iter().map(move |value| with(state, value)))
                .collect();
            if apparent.len() > MOST_APPARENT_STATES {
                return Err(Stop::TooLarge(
                    "`possibly` or `definitely` has too many apparent states".into(),
                ));
            }
        }
        let holds = self.oracle.decide(Formula::all(
            apparent.iter().map(|state| self.now(*condition, state)),
        ));
        Ok(if holds {
            Residual::Definitely(later.clone(), seen)
        } else {
            Residual::Truth(false)
        })
    }
}

fn within(ticks: RBig) -> Residual {
    if ticks < RBig::ZERO {
        Residual::Truth(false)
    } else {
        Residual::Within(ticks)
    }
}

fn length(comparison: Comparison, limit: &RBig) -> Residual {
    let at_most = within(limit.floor().into());
    let under = within(RBig::from(limit.ceil()) - RBig::ONE);
    match comparison {
        Comparison::Le => at_most,
        Comparison::Lt => under,
        Comparison::Gt => !at_most,
        Comparison::Ge => !under,
        Comparison::Eq => Residual::all(vec![at_most, !under]),
        Comparison::Ne => !Residual::all(vec![at_most, !under]),
    }
}
