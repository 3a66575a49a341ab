//! The interval that a goal speaks of. It starts at 0, and whether it ends may be left to Z3.

use std::rc::Rc;

use super::encode::{Interval, Polarity, guarded};
use super::stream::{Encoded, Moment, Over, Stream, given, time_domain};
use crate::logic::{Domain, Formula, Var, holds};
use crate::model::{Quantifier, Term, TermKind, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Length {
    Finite,
    Infinite,
    Either,
}

#[derive(Clone, Copy)]
pub struct Extent {
    pub is_finite: Formula,
    /// It means nothing unless the interval is finite.
    pub end: Formula,
}

impl Extent {
    pub fn new(length: Length, time: Time) -> Extent {
        Extent {
            is_finite: match length {
                Length::Finite => Formula::truth(true),
                Length::Infinite => Formula::truth(false),
                Length::Either => Formula::var(Var::fresh("interval@finite", Domain::Bool)),
            },
            end: Formula::var(Var::fresh("interval@end", time_domain(time))),
        }
    }

    /// That the interval does not end at or before a time.
    pub fn outlasts(self, time: Formula) -> Formula {
        self.is_finite.implies(time.lt(self.end))
    }

    pub fn contains(self, time: Formula) -> Formula {
        Formula::num(0).le(time).and(self.outlasts(time))
    }

    /// That a state formula holds at every time, or at some.
    pub fn instants(
        self,
        stream: &mut dyn Stream,
        quantifier: Quantifier,
        condition: Formula,
    ) -> Encoded {
        let body = move |stream: &mut dyn Stream, time| {
            guarded(quantifier, self.contains(time), || {
                Ok(given(condition, &stream.state(Moment::At(time))?))
            })
        };
        stream.quantify(quantifier, Over::Instant(Formula::num(0)), Rc::new(body))
    }

    pub fn has(self, stream: &mut dyn Stream, term: &Term) -> Encoded {
        if let TermKind::Always(c) = &*term.kind {
            return self.instants(stream, Quantifier::Forall, holds(c));
        }
        let mut case = |when: Formula, end| {
            guarded(Quantifier::Forall, when, || {
                Interval::new(Formula::num(0), end).has(stream, term, Polarity::Holds)
            })
        };
        Ok(case(self.is_finite, Some(self.end))?.and(case(!self.is_finite, None)?))
    }
}
