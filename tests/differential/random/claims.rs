//! Random invariants, observations and links between the two systems' variables.

use super::expressions::{Context, Generator};
use super::shape::Terms;
use crate::case::{
    Declarations, Expr, OBSERVATIONS, Operator, Place, Quantifier, Role, Sort, Variable,
};
use crate::oracle::{State, violations};

impl Generator<'_> {
    /// Outside the processes, where an expression is total unless the shape says otherwise.
    pub fn in_claim<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        let context = Context {
            may_be_undefined: self.shape.has_partial_claims,
            ..self.context
        };
        self.within(context, generate)
    }

    /// A condition that may well divide, if it is allowed to.
    pub fn claim_condition(&mut self) -> Option<Expr> {
        if self.context.may_be_undefined && self.chance(20) {
            return Some(self.quotient()?.join(Operator::AtMost, Expr::Number(0)));
        }
        self.condition()
    }

    /// One that holds or only just fails, where a state that irv loses would show. The states come nearest first.
    pub fn invariant(&mut self, declarations: &Declarations, states: &[State]) -> Expr {
        if self.shape.terms != Terms::Alone && self.chance(25) {
            return self.description(states[states.len() - 1]).negated();
        }
        let should_fail = self.chance(40);
        let candidates =
            (0..8).map(|_| self.in_claim(|this| this.insist(Self::forbidden)).negated());
        let rank = |failures: usize| (should_fail && failures == 0, failures);
        candidates
            .min_by_key(|each| rank(violations(declarations, states, each)))
            .expect("there are candidates")
    }

    /// Holds where the shared variables are as in this state.
    fn description(&self, state: State) -> Expr {
        let shared = self
            .variables
            .iter()
            .enumerate()
            .filter(|(_, variable)| variable.role == Role::Shared);
        Expr::all(shared.flat_map(|(number, variable)| {
            state[variable.cells.clone()]
                .iter()
                .zip(0..)
                .map(move |(value, index)| {
                    let index = variable.is_array.then(|| Box::new(Expr::Number(index)));
                    let value = Expr::literal(variable.sort, (*value).into());
                    Expr::Read(Place {
                        variable: number,
                        index,
                    })
                    .join(Operator::Equal, value)
                })
        }))
    }

    fn forbidden(&mut self) -> Option<Expr> {
        if self.context.depth < 2
            && self.variables.iter().any(|variable| variable.is_array)
            && self.chance(60)
        {
            return self.quantified(Quantifier::Exists, Self::forbidden);
        }
        let distinct = (self.context.depth == 2)
            .then(|| Expr::Bound(0).join(Operator::Differ, Expr::Bound(1)));
        let is_gauge = |variable: &Variable| {
            matches!(variable.role, Role::Gauge(_)) && variable.sort == Sort::Truth
        };
        let seen = self
            .variables
            .iter()
            .any(is_gauge)
            .then(|| self.place(is_gauge))
            .flatten();
        let seen = seen.filter(|_| self.chance(70)).map(Expr::Read);
        let parts: Option<Vec<_>> = (0..self.rng.u8(1..4))
            .map(|_| self.claim_condition())
            .collect();
        Some(Expr::all(distinct.into_iter().chain(seen).chain(parts?)))
    }

    /// A value of the observable.
    pub fn shown(&mut self) -> Option<Expr> {
        let last = Expr::Number(OBSERVATIONS - 1);
        Some(Expr::Conditional(Box::new([
            self.in_claim(Self::claim_condition)?,
            self.number()?,
            last,
        ])))
    }

    pub fn init(&mut self) -> Option<Expr> {
        if self.rng.bool() {
            self.in_claim(Self::claim_condition)
        } else {
            Some(Expr::Observable.join(Operator::Equal, self.shown()?))
        }
    }

    /// Ties each variable to its namesake, tightly, loosely or not at all.
    pub fn links(&mut self) -> Vec<Expr> {
        let looseness = self.pick(&[0, 25, 60]);
        let mut links = Vec::new();
        for (number, variable) in self.variables.iter().enumerate() {
            let is_linked = match variable.role {
                Role::Shared | Role::Signal => true,
                Role::Gauge(_) => self.chance(50),
                Role::Own | Role::Counter => false,
            };
            if is_linked {
                let is_loose = self.chance(looseness);
                links.push(self.insist(|this| this.link(number, is_loose)));
            }
        }
        links
    }

    fn link(&mut self, variable: usize, is_loose: bool) -> Option<Expr> {
        if !self.variables[variable].is_array {
            return self.cell_link(
                Place {
                    variable,
                    index: None,
                },
                is_loose,
            );
        }
        let element = Place {
            variable,
            index: Some(Box::new(Expr::Bound(0))),
        };
        if is_loose && self.chance(30) {
            return Some(equal(self.census(variable)?));
        }
        self.quantified(Quantifier::Forall, |this| this.cell_link(element, is_loose))
    }

    /// How many elements of an array have some value. Steps that coincide change it by more than one.
    fn census(&mut self, variable: usize) -> Option<Expr> {
        let value = self.value(self.variables[variable].sort)?;
        let count = |index| {
            let element = Expr::Read(Place {
                variable,
                index: Some(Box::new(Expr::Number(index))),
            });
            Expr::Conditional(Box::new([
                element.join(Operator::Equal, value.clone()),
                Expr::Number(1),
                Expr::Number(0),
            ]))
        };
        (0..self.shape.width)
            .map(count)
            .reduce(|sum, next| sum.join(Operator::Add, next))
    }

    fn cell_link(&mut self, place: Place, is_loose: bool) -> Option<Expr> {
        let sort = self.variables[place.variable].sort;
        let cell = Expr::Read(place);
        let other = Expr::Abstract(Box::new(cell.clone()));
        Some(match (self.rng.u8(..9), sort) {
            _ if !is_loose => equal(cell),
            (0..2, _) => Expr::Truth(true),
            (2, _) => self.condition()?.join(Operator::Or, equal(cell)),
            (3, _) => Expr::Abstract(Box::new(self.condition()?)).join(Operator::Or, equal(cell)),
            (4, _) => equal(self.condition()?),
            (5, Sort::Number) => cell.join(Operator::AtMost, other),
            (6, Sort::Number) => other.join(Operator::AtMost, cell),
            (7, Sort::Number) => equal(cell.join(Operator::Add, self.number()?)),
            (5, Sort::Truth) => cell.join(Operator::Implies, other),
            (6, Sort::Truth) => other.join(Operator::Implies, cell),
            _ => equal(cell.join(Operator::Equal, self.value(sort)?)),
        })
    }
}

/// That an expression has the same value in both systems.
fn equal(expr: Expr) -> Expr {
    expr.clone()
        .join(Operator::Equal, Expr::Abstract(Box::new(expr)))
}
