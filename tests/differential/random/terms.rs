//! Random behaviours, laws, and relations that are not pointwise.
//!
//! Any term may speak of a finite interval. Of an infinite one only *weak* terms do, which the oracle can judge: the
//! boolean combinations of terms that a finite prefix proves, or disproves.

use super::expressions::{Context, Generator};
use super::shape::Terms;
use crate::case::{Expr, MOST_CONSTANT, Modality, Operator, Quantifier, Role, Sort, Term};

/// What interval a weak term speaks of.
#[derive(Clone, Copy, PartialEq)]
enum Stretch {
    /// All of a run, the only one whose length the oracle knows in dense time.
    Run,
    Other,
}

impl Generator<'_> {
    /// For the concrete and the abstract system, often much the same. `true` stands for none.
    pub fn behaviours(&mut self) -> [Term; 2] {
        if self.shape.terms == Terms::None
            || (self.shape.terms == Terms::BesidePrograms && self.chance(25))
        {
            return [Term::True, Term::True];
        }
        let first = self.behaviour();
        let second = match self.rng.u8(..8) {
            0..2 => first.clone(),
            2 => Term::True,
            3 => first.clone().or(self.weak_term(0, Stretch::Run)),
            4 => first.clone().and(self.weak_term(0, Stretch::Run)),
            5..7 => self.vary(first.clone()),
            _ => self.behaviour(),
        };
        let mut pair = [first, second];
        self.rng.shuffle(&mut pair);
        pair
    }

    /// That one behaviour entails the other, if the case has no processes.
    pub fn law(&mut self, [premise, conclusion]: [&Term; 2]) -> Option<Term> {
        (self.shape.terms == Terms::Alone).then(|| premise.clone().negated().or(conclusion.clone()))
    }

    fn behaviour(&mut self) -> Term {
        let depth = self.pick(&[0, 1, 1, 1, 2]);
        self.in_claim(|this| this.weak_term(depth, Stretch::Run))
    }

    /// `links` tie each variable to its namesake.
    pub fn relation(&mut self, mut links: Vec<Expr>) -> Term {
        if self.shape.terms == Terms::None || self.chance(25) {
            return Term::Atom(Modality::Always, Expr::all(links));
        }
        if links.len() > 1 && self.rng.bool() {
            links.swap_remove(self.rng.usize(..links.len()));
        }
        let tied = Term::Atom(Modality::Always, Expr::all(links));
        let context = Context {
            in_relation: true,
            may_be_undefined: self.shape.has_partial_claims,
            ..self.context
        };
        self.within(context, |this| {
            let depth = this.pick(&[0, 0, 1, 1, 2]);
            let other = this.weak_term(depth, Stretch::Other);
            match this.rng.u8(..8) {
                0..3 => tied.and(other),
                3 => tied.or(other),
                4 => tied.chop(other),
                5 => Term::Omega(Box::new(tied.or(this.always()))),
                6 => Term::NonEmpty(Box::new(tied)).and(other),
                _ => other,
            }
        })
    }

    /// The term with one atom changed, in a way that keeps it weak.
    fn vary(&mut self, term: Term) -> Term {
        let mut in_one = |mut both: Box<[Term; 2]>| {
            let at = self.rng.usize(..2);
            both[at] = self.vary(both[at].clone());
            both
        };
        match term {
            Term::And(both) => Term::And(in_one(both)),
            Term::Or(both) => Term::Or(in_one(both)),
            Term::Chop(both) => Term::Chop(in_one(both)),
            Term::Not(g) => self.vary(*g).negated(),
            Term::NonEmpty(g) => *g,
            Term::Omega(g) => Term::Omega(Box::new(self.vary(*g))),
            Term::Quantified(quantifier, least, most, body) => {
                Term::Quantified(quantifier, least, most, Box::new(self.vary(*body)))
            }
            Term::Length(operator, _) => Term::Length(operator, self.bound()),
            Term::Atom(Modality::Definitely, c) => Term::Atom(Modality::Always, c),
            Term::Atom(Modality::Possibly, c) => Term::Atom(Modality::Sometime, c),
            Term::Atom(Modality::Sometime, c) => Term::Atom(Modality::Possibly, c),
            Term::Atom(modality @ (Modality::Always | Modality::Prev), c) => {
                Term::Atom(modality, c.join(Operator::Or, self.term_condition()))
            }
            other => other,
        }
    }

    fn weak_term(&mut self, depth: usize, stretch: Stretch) -> Term {
        if depth == 0 {
            let is_timed = stretch == Stretch::Run && self.chance(15);
            return if is_timed {
                self.length()
            } else {
                self.term_atom()
            };
        }
        let part = |this: &mut Self| this.weak_term(depth - 1, stretch);
        let some_prefix = |g: Term| Term::Finite.and(g).chop(Term::True);
        match self.rng.u8(..14) {
            0..2 => part(self).and(part(self)),
            2..4 => part(self).or(part(self)),
            4 => part(self).negated(),
            5 => Term::Finite.and(self.any_term(depth)),
            6 => some_prefix(self.any_term(depth)),
            7..9 => {
                let forbidden = Term::NonEmpty(Box::new(self.any_term(depth)));
                some_prefix(Term::True.chop(forbidden)).negated()
            }
            9 => self
                .always()
                .chop(self.weak_term(depth - 1, Stretch::Other)),
            10 if !self.is_dense => self
                .short_term()
                .chop(self.weak_term(depth - 1, Stretch::Other)),
            11 if !self.is_dense => Term::Omega(Box::new(self.short_term())),
            10 | 11 => Term::Omega(Box::new(self.always().or(self.always()))),
            _ => self.quantified_term(part),
        }
    }

    fn any_term(&mut self, depth: usize) -> Term {
        if depth == 0 {
            return self.term_atom();
        }
        let part = |this: &mut Self| {
            let depth = this.rng.usize(..depth);
            this.any_term(depth)
        };
        match self.rng.u8(..12) {
            0..2 => part(self).and(part(self)),
            2 => part(self).or(part(self)),
            3 => part(self).negated(),
            4..8 => part(self).chop(part(self)),
            8 => Term::NonEmpty(Box::new(part(self))),
            9..11 => Term::Omega(Box::new(part(self))),
            _ => self.quantified_term(part),
        }
    }

    /// One that lasts for few ticks.
    fn short_term(&mut self) -> Term {
        let operator = self.pick(&[Operator::Equal, Operator::AtMost]);
        Term::Length(operator, self.bound()).and(self.any_term(0))
    }

    /// Quantifiers of terms are not nested. The range may be empty for some values of the constant.
    fn quantified_term(&mut self, body: impl FnOnce(&mut Self) -> Term) -> Term {
        if self.context.has_witness {
            return body(self);
        }
        let inside = Context {
            has_witness: true,
            ..self.context
        };
        let quantifier = self.pick(&[Quantifier::Exists, Quantifier::Exists, Quantifier::Forall]);
        let most = match self.shape.has_constant && self.rng.bool() {
            true => Expr::Constant,
            false => Expr::Number(self.rng.i32(1..=MOST_CONSTANT)),
        };
        let least = self.pick(&[0, 0, 1]);
        Term::Quantified(quantifier, least, most, Box::new(self.within(inside, body)))
    }

    fn always(&mut self) -> Term {
        Term::Atom(Modality::Always, self.term_condition())
    }

    fn term_atom(&mut self) -> Term {
        let modality = match self.rng.u8(..20) {
            0 => return Term::Finite,
            1 => return Term::Infinite,
            2 => return Term::Empty.negated(),
            3..6 if !self.is_dense => return self.length(),
            6..8 => return self.stable(),
            8..10 => Modality::Prev,
            10 => Modality::Definitely,
            11 => Modality::Possibly,
            12..15 => Modality::Sometime,
            _ => Modality::Always,
        };
        Term::Atom(modality, self.term_condition())
    }

    fn length(&mut self) -> Term {
        let operator = self.pick(&[
            Operator::AtMost,
            Operator::Less,
            Operator::Equal,
            Operator::Differ,
        ]);
        let term = Term::Length(operator, self.bound());
        if self.rng.bool() {
            term
        } else {
            term.negated()
        }
    }

    fn bound(&mut self) -> Expr {
        match self.rigid() {
            Some(rigid) if self.rng.bool() => rigid,
            _ => Expr::Number(
                self.rng
                    .i32(1..=if self.is_dense { MOST_CONSTANT } else { 3 }),
            ),
        }
    }

    fn stable(&mut self) -> Term {
        let place = self.insist(|this| this.place(|variable| variable.role != Role::Counter));
        Term::Atom(Modality::Stable, self.on_either_side(Expr::Read(place)))
    }

    fn term_condition(&mut self) -> Expr {
        if self.context.in_relation && self.chance(55) {
            let mut links = self.links();
            return links.swap_remove(self.rng.usize(..links.len()));
        }
        let pinned = (self.context.has_witness && self.chance(70)).then(|| {
            self.place(|variable| variable.sort == Sort::Number && variable.role != Role::Counter)
        });
        let condition = match pinned.flatten() {
            Some(place) => Expr::Read(place).join(
                self.pick(&[Operator::Equal, Operator::AtMost]),
                Expr::Witness,
            ),
            None => self.insist(Self::claim_condition),
        };
        self.on_either_side(condition)
    }

    fn on_either_side(&mut self, expr: Expr) -> Expr {
        match self.context.in_relation && self.rng.bool() {
            true => Expr::Abstract(Box::new(expr)),
            false => expr,
        }
    }
}
