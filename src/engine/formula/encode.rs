//! The meaning of each term, with negation pushed inwards, so that a stream sees each quantifier's true kind.

use std::rc::Rc;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::budget::Stop;
use crate::logic::{Domain, Formula, Lowered, Var, holds, lower, well_typed};
use crate::model::{Comparison, Expr, Quantifier, Role, Symbol, Term, TermKind, Time, Value};

pub type Values = FxHashMap<Var, Formula>;
pub type Encoded = Result<Formula, Stop>;
pub type Body = Rc<dyn Fn(&mut dyn Stream, Formula) -> Encoded>;

#[derive(Clone)]
pub enum Over {
    /// A time at which an interval is cut, and those that give a piece a length that its term names.
    Cut(Vec<Formula>),
    /// A time at which the state is read. The body asks only that it lie in an interval that starts here.
    Instant(Formula),
    Value(Domain),
}

pub trait Stream {
    fn at(&mut self, time: Formula) -> Values;
    fn just_before(&mut self, time: Formula) -> Result<Values, Stop>;
    /// A formula that the quantified one implies. It is only ever used unnegated.
    fn quantify(&mut self, universal: bool, over: Over, body: Body) -> Encoded;
    /// Whether a formula may say less than its term, as in a proof, or more, as in a counterexample.
    fn proves(&self) -> bool;
    /// How many pieces of an `omega` to spell out.
    fn pieces(&self) -> usize;
}

pub fn time_domain(time: Time) -> Domain {
    if time == Time::Dense {
        Domain::Real
    } else {
        Domain::INT
    }
}

pub fn given(formula: Formula, values: &Values) -> Formula {
    formula.substitute(&|var| values.get(&var).copied())
}

pub fn same(a: &Values, b: &Values) -> Formula {
    Formula::all(a.iter().map(|(var, value)| value.equals(b[var])))
}

/// The body of a quantifier that ranges only where `guard` holds.
fn guarded(universal: bool, guard: Formula, body: impl FnOnce() -> Encoded) -> Encoded {
    let body = if guard.is_false() { guard } else { body()? };
    Ok(if universal {
        guard.implies(body)
    } else {
        guard.and(body)
    })
}

fn join(conjunction: bool, operands: impl IntoIterator<Item = Formula>) -> Formula {
    if conjunction {
        Formula::all(operands)
    } else {
        Formula::any(operands)
    }
}

/// A Skolem constant. Only a stream that `proves` has any.
fn some_cut(stream: &mut dyn Stream) -> Encoded {
    stream.quantify(false, Over::Cut(Vec::new()), Rc::new(|_, cut| Ok(cut)))
}

/// `omega(g)` with so many pieces spelt out. After them comes anything if it is `open`, and nothing if not.
fn unrolled(g: &Term, pieces: usize, open: bool) -> Term {
    let new = |kind| Term::new(kind, g.span);
    let longer = |rest| {
        new(TermKind::Or(vec![
            new(TermKind::Empty),
            new(TermKind::Chop(vec![
                new(TermKind::NonEmpty(g.clone())),
                rest,
            ])),
        ]))
    };
    (0..pieces).fold(
        new(if open {
            TermKind::Truth(true)
        } else {
            TermKind::Empty
        }),
        |rest, _| longer(rest),
    )
}

/// An interval, with the values of the term quantifiers around it.
#[derive(Clone)]
pub struct Interval {
    pub lo: Formula,
    /// `None` if it is infinite.
    pub hi: Option<Formula>,
    pub bound: Values,
}

impl Interval {
    /// That the term has this truth here.
    pub fn has(&self, stream: &mut dyn Stream, term: &Term, truth: bool) -> Encoded {
        let condition = |c: &Expr| given(holds(c), &self.bound).is(truth);
        let mut each = |operands: &[(&Term, bool)]| -> Result<Vec<Formula>, Stop> {
            operands
                .iter()
                .map(|(term, truth)| self.has(stream, term, *truth))
                .collect()
        };
        Ok(match &*term.kind {
            TermKind::Truth(value) => Formula::truth(*value == truth),
            TermKind::Empty => self.is_empty().is(truth),
            TermKind::Finite => Formula::truth(self.hi.is_some() == truth),
            TermKind::Infinite => Formula::truth(self.hi.is_none() == truth),
            TermKind::Length(comparison, bound) => self.length(*comparison, bound)?.is(truth),
            TermKind::Always(c) => self.instants(stream, truth, condition(c))?,
            TermKind::Sometime(c) => self.instants(stream, !truth, condition(c))?,
            TermKind::Definitely(c) => self.apparent(stream, truth, condition(c))?,
            TermKind::Possibly(c) => self.apparent(stream, !truth, condition(c))?,
            TermKind::Prev(c) => given(condition(c), &stream.just_before(self.lo)?),
            TermKind::Stable(all) => self.stable(stream, all, truth)?,
            TermKind::Before(g) => self.before(stream, g.clone(), truth)?,
            TermKind::NonEmpty(g) => join(
                truth,
                [self.is_empty().is(!truth), self.has(stream, g, truth)?],
            ),
            TermKind::Not(g) => self.has(stream, g, !truth)?,
            TermKind::And(all) => join(
                truth,
                each(&all.iter().map(|g| (g, truth)).collect::<Vec<_>>())?,
            ),
            TermKind::Or(all) => join(
                !truth,
                each(&all.iter().map(|g| (g, truth)).collect::<Vec<_>>())?,
            ),
            TermKind::Implies(g, h) => join(!truth, each(&[(g, !truth), (h, truth)])?),
            TermKind::Iff(g, h) => Formula::all(each(&[(g, true), (h, truth)])?)
                .or(Formula::all(each(&[(g, false), (h, !truth)])?)),
            TermKind::Chop(pieces) => self.chop(stream, pieces, truth)?,
            TermKind::Omega(g) => {
                let unrolled = unrolled(g, stream.pieces(), stream.proves() == truth);
                let unrolled = self.has(stream, &unrolled, truth)?;
                if truth && stream.proves() {
                    unrolled.and(self.covered(stream, g)?)
                } else {
                    unrolled
                }
            }
            TermKind::Quantified(quantifier, k, g) => self.bind(
                stream,
                (*quantifier == Quantifier::Forall) == truth,
                k,
                &Var::of(k),
                g,
                truth,
            )?,
            _ => return Err(Stop::Unsupported(format!("`{term}` has no formula"))),
        })
    }

    pub fn is_empty(&self) -> Formula {
        self.hi.map_or(Formula::truth(false), |hi| hi.le(self.lo))
    }

    fn contains(&self, time: Formula) -> Formula {
        Formula::all(
            [self.lo.le(time)]
                .into_iter()
                .chain(self.hi.map(|hi| time.lt(hi))),
        )
    }

    fn length(&self, comparison: Comparison, bound: &Expr) -> Encoded {
        let bound = lower(bound);
        let length = match self.hi {
            Some(hi) => Lowered::total(vec![hi - self.lo]),
            None if bound.infinity() == Formula::num(0) => Lowered::literal(&Value::PosInf),
            None => {
                return Err(Stop::Unsupported(
                    "an infinite length is compared with an `xint`".into(),
                ));
            }
        };
        Ok(given(
            bound.defined.and(length.compare(comparison, &bound)),
            &self.bound,
        ))
    }

    /// That a state formula holds at every time, or at some.
    pub fn instants(
        &self,
        stream: &mut dyn Stream,
        universal: bool,
        condition: Formula,
    ) -> Encoded {
        let this = self.clone();
        let body = move |stream: &mut dyn Stream, time| {
            guarded(universal, this.contains(time), || {
                Ok(given(condition, &stream.at(time)))
            })
        };
        stream.quantify(universal, Over::Instant(self.lo), Rc::new(body))
    }

    /// That it holds in every apparent state, or in some. Each cell is read at a time of its own.
    fn apparent(&self, stream: &mut dyn Stream, universal: bool, condition: Formula) -> Encoded {
        let cell = |var: &Var| {
            var.symbol
                .clone()
                .filter(|symbol| symbol.role == Role::Cell)
        };
        let mut cells: Vec<Symbol> = condition.vars().iter().filter_map(cell).collect();
        cells.dedup();
        if cells.len() <= 1 {
            return self.instants(stream, universal, condition);
        }
        let this = self.clone();
        let first = Var::of(&cells[0]);
        let body = move |stream: &mut dyn Stream, time| {
            guarded(universal, this.contains(time), || {
                let mut read = stream.at(time);
                read.retain(|var, _| first.contains(var));
                this.apparent(stream, universal, given(condition, &read))
            })
        };
        stream.quantify(universal, Over::Instant(self.lo), Rc::new(body))
    }

    fn stable(&self, stream: &mut dyn Stream, all: &[Expr], truth: bool) -> Encoded {
        let lowered: Vec<_> = all.iter().map(lower).collect();
        if !lowered.iter().all(|each| each.defined.is_true()) {
            return Err(Stop::Unsupported(
                "`stable` has an operand that may be undefined".into(),
            ));
        }
        let before = stream.just_before(self.lo)?;
        let parts = lowered
            .iter()
            .flat_map(|each| &each.parts)
            .map(|&part| given(part, &self.bound));
        self.instants(
            stream,
            truth,
            Formula::all(parts.map(|part| part.equals(given(part, &before)))).is(truth),
        )
    }

    fn before(&self, stream: &mut dyn Stream, term: Term, truth: bool) -> Encoded {
        let this = self.clone();
        let named = self
            .lengths(&term)
            .into_iter()
            .map(|length| self.lo - length)
            .collect();
        let body = move |stream: &mut dyn Stream, start: Formula| {
            let earlier = Interval {
                lo: start,
                hi: Some(this.lo),
                ..this.clone()
            };
            guarded(!truth, start.le(this.lo), || {
                earlier.has(stream, &term, truth)
            })
        };
        stream.quantify(!truth, Over::Cut(named), Rc::new(body))
    }

    /// The lengths that a term compares its own interval with.
    fn lengths(&self, term: &Term) -> Vec<Formula> {
        match &*term.kind {
            TermKind::Length(_, bound) => vec![given(lower(bound).scalar(), &self.bound)],
            TermKind::Chop(_)
            | TermKind::Omega(_)
            | TermKind::Before(_)
            | TermKind::Quantified(..) => Vec::new(),
            _ => term
                .children()
                .into_iter()
                .flat_map(|part| self.lengths(part))
                .collect(),
        }
    }

    /// What `omega(g)` says of each instant: it lies in a piece, after which the interval ends or another follows.
    fn covered(&self, stream: &mut dyn Stream, g: &Term) -> Encoded {
        let this = self.clone();
        let g = g.clone();
        let body = move |stream: &mut dyn Stream, time: Formula| {
            guarded(true, this.contains(time), || {
                let from = some_cut(stream)?;
                let to = some_cut(stream)?;
                let part = |lo, hi| Interval {
                    lo,
                    hi,
                    ..this.clone()
                };
                let endless = this
                    .hi
                    .is_none()
                    .then(|| part(from, None).has(stream, &g, true))
                    .transpose()?;
                let ends = [
                    time.lt(to),
                    part(from, Some(to)).has(stream, &g, true)?,
                    part(to, this.hi).has(stream, &unrolled(&g, 1, true), true)?,
                ];
                let ends = Formula::all(ends.into_iter().chain(this.hi.map(|hi| to.le(hi))));
                Ok(Formula::all([
                    this.lo.le(from),
                    from.le(time),
                    Formula::any(endless.into_iter().chain([ends])),
                ]))
            })
        };
        stream.quantify(true, Over::Instant(self.lo), Rc::new(body))
    }

    fn chop(&self, stream: &mut dyn Stream, pieces: &[Term], truth: bool) -> Encoded {
        let (this, first, rest) = match pieces {
            [] => return Ok(self.is_empty().is(truth)),
            [only] => return self.has(stream, only, truth),
            [first, rest @ ..] => (self.clone(), first.clone(), rest.to_vec()),
        };
        let endless = self
            .hi
            .is_none()
            .then(|| self.has(stream, &first, truth))
            .transpose()?;
        let mut named: Vec<Formula> = self
            .lengths(&first)
            .into_iter()
            .map(|length| self.lo + length)
            .collect();
        if let (Some(hi), [last]) = (self.hi, &rest[..]) {
            named.extend(self.lengths(last).into_iter().map(|length| hi - length));
            // Between the two, a cut gives both pieces some of what is to spare.
            let (first, last) = if let [first, last] = named[..] {
                (first, last)
            } else {
                (self.lo, hi)
            };
            named.push((first + last).scaled(RBig::ONE / RBig::from(2)));
        }
        let body = move |stream: &mut dyn Stream, cut: Formula| {
            let inside = Formula::all(
                [this.lo.le(cut)]
                    .into_iter()
                    .chain(this.hi.map(|hi| cut.le(hi))),
            );
            guarded(!truth, inside, || {
                let left = Interval {
                    hi: Some(cut),
                    ..this.clone()
                }
                .has(stream, &first, truth)?;
                Ok(join(
                    truth,
                    [
                        left,
                        Interval {
                            lo: cut,
                            ..this.clone()
                        }
                        .chop(stream, &rest, truth)?,
                    ],
                ))
            })
        };
        let split = stream.quantify(!truth, Over::Cut(named), Rc::new(body))?;
        Ok(join(!truth, endless.into_iter().chain([split])))
    }

    /// Quantifies over those of `k`'s variables that are still open.
    fn bind(
        &self,
        stream: &mut dyn Stream,
        universal: bool,
        k: &Symbol,
        open: &[Var],
        g: &Term,
        truth: bool,
    ) -> Encoded {
        let Some((&var, rest)) = open.split_first() else {
            return guarded(universal, given(well_typed(k), &self.bound), || {
                self.has(stream, g, truth)
            });
        };
        let this = self.clone();
        let k = k.clone();
        let rest = rest.to_vec();
        let g = g.clone();
        let body = move |stream: &mut dyn Stream, value| {
            let mut inner = this.clone();
            inner.bound.insert(var, value);
            inner.bind(stream, universal, &k, &rest, &g, truth)
        };
        stream.quantify(universal, Over::Value(var.domain.clone()), Rc::new(body))
    }
}
