//! The meaning of each term as a first-order formula over time.
//!
//! Each operator is its definition: `always` is "for all times", a chop is "for some cut". Negation
//! is pushed inwards, so that the stream sees each quantifier's true kind, and can Skolemise it,
//! list its instances or leave it to Z3. Only `omega` has no such definition. It is spelt out for a
//! few pieces, and approximated in the direction that the stream asks for.

use std::rc::Rc;

use dashu_ratio::RBig;

use super::stream::{Approximation, Encoded, Moment, Over, Stream, Values, given};
use crate::budget::Stop;
use crate::logic::{Formula, Lowered, Var, holds, lower, well_typed};
use crate::model::{Comparison, Expr, Quantifier, Role, Symbol, Term, TermKind, Value};

/// Whether a term is asserted or denied. Denying one turns each connective into its dual.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    Holds,
    Fails,
}

impl std::ops::Not for Polarity {
    type Output = Polarity;
    fn not(self) -> Polarity {
        match self {
            Polarity::Holds => Polarity::Fails,
            Polarity::Fails => Polarity::Holds,
        }
    }
}

impl Polarity {
    fn of(self, formula: Formula) -> Formula {
        formula.is(self == Polarity::Holds)
    }

    /// A conjunction, of operands that already have this polarity.
    fn all(self, operands: impl IntoIterator<Item = Formula>) -> Formula {
        match self {
            Polarity::Holds => Formula::all(operands),
            Polarity::Fails => Formula::any(operands),
        }
    }

    fn any(self, operands: impl IntoIterator<Item = Formula>) -> Formula {
        (!self).all(operands)
    }

    fn forall(self) -> Quantifier {
        match self {
            Polarity::Holds => Quantifier::Forall,
            Polarity::Fails => Quantifier::Exists,
        }
    }

    fn exists(self) -> Quantifier {
        (!self).forall()
    }
}

/// The body of a quantifier that ranges only where `guard` holds.
pub fn guarded(quantifier: Quantifier, guard: Formula, body: impl FnOnce() -> Encoded) -> Encoded {
    let body = if guard.is_false() { guard } else { body()? };
    Ok(match quantifier {
        Quantifier::Forall => guard.implies(body),
        Quantifier::Exists => guard.and(body),
    })
}

/// `omega(g)` with so many pieces spelt out, and then the rest.
fn unrolled(g: &Term, pieces: usize, rest: TermKind) -> Term {
    let new = |kind| Term::new(kind, g.span);
    let longer = |rest| {
        let piece = new(TermKind::NonEmpty(g.clone()));
        new(TermKind::Or(vec![
            new(TermKind::Empty),
            new(TermKind::Chop(vec![piece, rest])),
        ]))
    };
    (0..pieces).fold(new(rest), |rest, _| longer(rest))
}

/// An interval, with the values of the term quantifiers around it.
#[derive(Clone)]
pub struct Interval {
    lo: Formula,
    /// `None` if it is infinite.
    hi: Option<Formula>,
    bound: Values,
}

impl Interval {
    pub fn new(lo: Formula, hi: Option<Formula>) -> Interval {
        Interval {
            lo,
            hi,
            bound: Values::default(),
        }
    }

    /// Another interval under the same quantifiers.
    fn part(&self, lo: Formula, hi: Option<Formula>) -> Interval {
        Interval {
            lo,
            hi,
            bound: self.bound.clone(),
        }
    }

    /// That the term holds here, or that it fails.
    pub fn has(&self, stream: &mut dyn Stream, term: &Term, sign: Polarity) -> Encoded {
        let condition = |c: &Expr| sign.of(given(holds(c), &self.bound));
        let mut each = |operands: &[(&Term, Polarity)]| -> Result<Vec<Formula>, Stop> {
            operands
                .iter()
                .map(|(term, sign)| self.has(stream, term, *sign))
                .collect()
        };
        Ok(match &*term.kind {
            TermKind::Truth(value) => sign.of(Formula::truth(*value)),
            TermKind::Empty => sign.of(self.is_empty()),
            TermKind::Finite => sign.of(Formula::truth(self.hi.is_some())),
            TermKind::Infinite => sign.of(Formula::truth(self.hi.is_none())),
            TermKind::Length(comparison, bound) => sign.of(self.length(*comparison, bound)?),
            TermKind::Always(c) => self.instants(stream, sign.forall(), condition(c))?,
            TermKind::Sometime(c) => self.instants(stream, sign.exists(), condition(c))?,
            TermKind::Definitely(c) => self.apparent(stream, sign.forall(), condition(c))?,
            TermKind::Possibly(c) => self.apparent(stream, sign.exists(), condition(c))?,
            TermKind::Prev(c) => given(condition(c), &stream.state(Moment::Before(self.lo))?),
            TermKind::Stable(all) => self.stable(stream, all, sign)?,
            TermKind::Before(g) => self.before(stream, g.clone(), sign)?,
            TermKind::NonEmpty(g) => {
                sign.all([sign.of(!self.is_empty()), self.has(stream, g, sign)?])
            }
            TermKind::Not(g) => self.has(stream, g, !sign)?,
            TermKind::And(all) => sign.all(each(&Vec::from_iter(all.iter().map(|g| (g, sign))))?),
            TermKind::Or(all) => sign.any(each(&Vec::from_iter(all.iter().map(|g| (g, sign))))?),
            TermKind::Implies(g, h) => sign.any(each(&[(g, !sign), (h, sign)])?),
            TermKind::Iff(g, h) => {
                let with = Formula::all(each(&[(g, Polarity::Holds), (h, sign)])?);
                let without = Formula::all(each(&[(g, Polarity::Fails), (h, !sign)])?);
                with.or(without)
            }
            TermKind::Chop(pieces) => self.chop(stream, pieces, sign)?,
            TermKind::Omega(g) => self.omega(stream, g, sign)?,
            TermKind::Quantified(quantifier, k, g) => {
                let quantifier = match quantifier {
                    Quantifier::Forall => sign.forall(),
                    Quantifier::Exists => sign.exists(),
                };
                self.bind(stream, quantifier, k, &Var::of(k), g, sign)?
            }
            _ => return Err(Stop::Unsupported(format!("`{term}` has no formula"))),
        })
    }

    fn omega(&self, stream: &mut dyn Stream, g: &Term, sign: Polarity) -> Encoded {
        let pieces = stream.pieces();
        let weaker = unrolled(g, pieces, TermKind::Truth(true));
        let stronger = unrolled(g, pieces, TermKind::Empty);
        match (stream.approximation(), sign) {
            (Approximation::Over, Polarity::Holds) => Ok(self
                .has(stream, &weaker, sign)?
                .and(self.covered(stream, g)?)),
            (Approximation::Under, Polarity::Fails) => self.has(stream, &weaker, sign),
            _ => self.has(stream, &stronger, sign),
        }
    }

    fn is_empty(&self) -> Formula {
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
    fn instants(
        &self,
        stream: &mut dyn Stream,
        quantifier: Quantifier,
        condition: Formula,
    ) -> Encoded {
        let this = self.clone();
        let body = move |stream: &mut dyn Stream, time| {
            guarded(quantifier, this.contains(time), || {
                Ok(given(condition, &stream.state(Moment::At(time))?))
            })
        };
        stream.quantify(quantifier, Over::Instant(self.lo), Rc::new(body))
    }

    /// That it holds in every apparent state, or in some. Each cell is read at a time of its own.
    fn apparent(
        &self,
        stream: &mut dyn Stream,
        quantifier: Quantifier,
        condition: Formula,
    ) -> Encoded {
        let cell = |var: &Var| {
            var.symbol
                .clone()
                .filter(|symbol| symbol.role == Role::Cell)
        };
        let mut cells: Vec<Symbol> = condition.vars().iter().filter_map(cell).collect();
        cells.dedup();
        if cells.len() <= 1 {
            return self.instants(stream, quantifier, condition);
        }
        let this = self.clone();
        let first = Var::of(&cells[0]);
        let body = move |stream: &mut dyn Stream, time| {
            guarded(quantifier, this.contains(time), || {
                let mut read = stream.state(Moment::At(time))?;
                read.retain(|var, _| first.contains(var));
                this.apparent(stream, quantifier, given(condition, &read))
            })
        };
        stream.quantify(quantifier, Over::Instant(self.lo), Rc::new(body))
    }

    fn stable(&self, stream: &mut dyn Stream, all: &[Expr], sign: Polarity) -> Encoded {
        let lowered: Vec<_> = all.iter().map(lower).collect();
        if !lowered.iter().all(|each| each.defined.is_true()) {
            return Err(Stop::Unsupported(
                "`stable` has an operand that may be undefined".into(),
            ));
        }
        let before = stream.state(Moment::Before(self.lo))?;
        let parts = lowered
            .iter()
            .flat_map(|each| &each.parts)
            .map(|&part| given(part, &self.bound));
        self.instants(
            stream,
            sign.forall(),
            sign.of(Formula::all(
                parts.map(|part| part.equals(given(part, &before))),
            )),
        )
    }

    fn before(&self, stream: &mut dyn Stream, term: Term, sign: Polarity) -> Encoded {
        let this = self.clone();
        let named = self
            .lengths(&term)
            .into_iter()
            .map(|length| self.lo - length)
            .collect();
        let body = move |stream: &mut dyn Stream, start: Formula| {
            let earlier = this.part(start, Some(this.lo));
            guarded(sign.exists(), start.le(this.lo), || {
                earlier.has(stream, &term, sign)
            })
        };
        stream.quantify(sign.exists(), Over::Cut(named), Rc::new(body))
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

    /// What `omega(g)` says of each instant: it lies in a piece, after which the interval ends or
    /// another follows.
    fn covered(&self, stream: &mut dyn Stream, g: &Term) -> Encoded {
        let this = self.clone();
        let g = g.clone();
        let body = move |stream: &mut dyn Stream, time: Formula| {
            let whole = this.clone();
            let g = g.clone();
            let piece = move |stream: &mut dyn Stream, from: Formula| {
                let starts = whole.lo.le(from).and(from.le(time));
                Ok(starts.and(whole.part(from, whole.hi).first_piece(stream, &g, time)?))
            };
            guarded(Quantifier::Forall, this.contains(time), || {
                stream.quantify(Quantifier::Exists, Over::Cut(Vec::new()), Rc::new(piece))
            })
        };
        stream.quantify(Quantifier::Forall, Over::Instant(self.lo), Rc::new(body))
    }

    /// That a piece with `g` starts this interval and goes past `time`, and another follows it if
    /// anything does.
    fn first_piece(&self, stream: &mut dyn Stream, g: &Term, time: Formula) -> Encoded {
        let endless = match self.hi {
            None => self.has(stream, g, Polarity::Holds)?,
            Some(_) => Formula::truth(false),
        };
        let this = self.clone();
        let g = g.clone();
        let next = unrolled(&g, 1, TermKind::Truth(true));
        let ends = move |stream: &mut dyn Stream, to: Formula| {
            let all = [
                time.lt(to),
                this.part(this.lo, Some(to))
                    .has(stream, &g, Polarity::Holds)?,
                this.part(to, this.hi).has(stream, &next, Polarity::Holds)?,
            ];
            Ok(Formula::all(
                all.into_iter().chain(this.hi.map(|hi| to.le(hi))),
            ))
        };
        Ok(
            endless.or(stream.quantify(
                Quantifier::Exists,
                Over::Cut(Vec::new()),
                Rc::new(ends),
            )?),
        )
    }

    fn chop(&self, stream: &mut dyn Stream, pieces: &[Term], sign: Polarity) -> Encoded {
        let (this, first, rest) = match pieces {
            [] => return Ok(sign.of(self.is_empty())),
            [only] => return self.has(stream, only, sign),
            [first, rest @ ..] => (self.clone(), first.clone(), rest.to_vec()),
        };
        let endless = self
            .hi
            .is_none()
            .then(|| self.has(stream, &first, sign))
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
            guarded(sign.exists(), inside, || {
                let left = this.part(this.lo, Some(cut)).has(stream, &first, sign)?;
                Ok(sign.all([left, this.part(cut, this.hi).chop(stream, &rest, sign)?]))
            })
        };
        let split = stream.quantify(sign.exists(), Over::Cut(named), Rc::new(body))?;
        Ok(sign.any(endless.into_iter().chain([split])))
    }

    /// Quantifies over those of `k`'s variables that are still open.
    fn bind(
        &self,
        stream: &mut dyn Stream,
        quantifier: Quantifier,
        k: &Symbol,
        open: &[Var],
        g: &Term,
        sign: Polarity,
    ) -> Encoded {
        let Some((&var, rest)) = open.split_first() else {
            return guarded(quantifier, given(well_typed(k), &self.bound), || {
                self.has(stream, g, sign)
            });
        };
        let this = self.clone();
        let k = k.clone();
        let rest = rest.to_vec();
        let g = g.clone();
        let body = move |stream: &mut dyn Stream, value| {
            let mut inner = this.clone();
            inner.bound.insert(var, value);
            inner.bind(stream, quantifier, &k, &rest, &g, sign)
        };
        stream.quantify(quantifier, Over::Value(var.domain.clone()), Rc::new(body))
    }
}
