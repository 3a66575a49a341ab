//! Random expressions of each sort.
//!
//! An attempt gives `None` if it needs something that is not in scope. Instances are only compared for equality and
//! used as indices, unless the generator slips, so a family of processes is symmetric by default.

use fastrand::Rng;

use super::focus::Focus;
use super::shape::Shape;
use crate::case::{
    Expr, MOST_CONSTANT, Mutability, Operator, Place, Quantifier, Role, Sort, Temporary, Variable,
};

/// Where the generated text will stand.
#[derive(Clone, Copy, Default)]
pub struct Context {
    pub in_process: bool,
    pub in_family: bool,
    pub in_relation: bool,
    pub sees_processes: bool,
    pub in_loop: bool,
    /// Whether a `for` is running, perhaps in the caller.
    pub is_counting: bool,
    /// In a procedure, the sort of its result if it has one.
    pub returns: Option<Option<Sort>>,
    /// Of `t`, if that is in scope.
    pub named: Option<Mutability>,
    /// Whether a quantifier of a term, or a `for`, is around.
    pub has_witness: bool,
    pub may_be_undefined: bool,
    /// The number of quantifiers around.
    pub depth: usize,
}

pub struct Generator<'a> {
    pub rng: &'a mut Rng,
    pub shape: Shape,
    pub is_dense: bool,
    pub variables: &'a [Variable],
    pub context: Context,
}

impl Generator<'_> {
    pub fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    pub fn insist<T>(&mut self, attempt: impl Fn(&mut Self) -> Option<T>) -> T {
        std::iter::repeat_with(|| attempt(self))
            .flatten()
            .next()
            .expect("the attempts never run out")
    }

    pub fn within<T>(&mut self, context: Context, generate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let generated = generate(self);
        self.context = outer;
        generated
    }

    /// Whether to break the symmetry here.
    fn slips(&mut self) -> bool {
        self.chance(self.shape.asymmetry)
    }

    /// Whether to risk a fault here.
    pub fn dares(&mut self) -> bool {
        self.context.may_be_undefined && self.chance(45)
    }

    pub fn place(&mut self, is_wanted: impl Fn(&Variable) -> bool) -> Option<Place> {
        let is_visible = |variable: &Variable| match (variable.role, variable.temporary) {
            (_, Some(temporary)) => temporary == Temporary::Named && self.context.named.is_some(),
            (Role::Own, _) => self.context.in_process,
            (Role::Gauge(_), _) => self.context.sees_processes,
            _ => true,
        };
        let candidates = self
            .variables
            .iter()
            .enumerate()
            .filter(|(_, each)| is_visible(each) && is_wanted(each));
        let (variable, Variable { is_array, .. }) =
            self.rng.choice(candidates.collect::<Vec<_>>())?;
        Some(Place {
            variable,
            index: if *is_array {
                Some(Box::new(self.index()?))
            } else {
                None
            },
        })
    }

    fn read(&mut self, sort: Sort) -> Option<Expr> {
        let is_own =
            self.shape.focus == Focus::Choice && self.context.in_process && self.rng.bool();
        let has_role = |role| {
            if is_own {
                role == Role::Own
            } else {
                role != Role::Counter
            }
        };
        self.place(|variable| variable.sort == sort && has_role(variable.role))
            .map(Expr::Read)
    }

    fn index(&mut self) -> Option<Expr> {
        let width = Expr::Number(self.shape.width);
        if self.slips() {
            let index = if self.rng.bool() {
                self.number()?
            } else {
                self.instance()?
            };
            return Some(if self.dares() {
                index
            } else {
                index.join(Operator::Remainder, width)
            });
        }
        if self.chance(30) && (!self.shape.has_nobody || self.dares()) {
            self.read(Sort::Instance)
        } else {
            self.named_instance()
        }
    }

    fn named_instance(&mut self) -> Option<Expr> {
        if self.context.depth > 0 && self.chance(85) {
            return Some(Expr::Bound(self.rng.usize(..self.context.depth)));
        }
        self.context.in_family.then_some(Expr::Parameter)
    }

    fn instance(&mut self) -> Option<Expr> {
        let width = Expr::Number(self.shape.width);
        match self.rng.u8(..6) {
            0..4 if self.slips() => Some(Expr::Number(self.rng.i32(0..self.shape.width))),
            4..6 if self.slips() => Some(
                self.instance()?
                    .join(Operator::Add, Expr::Number(1))
                    .join(Operator::Remainder, width),
            ),
            0 if self.shape.has_nobody => Some(width),
            0..4 => self.named_instance(),
            _ => self.read(Sort::Instance),
        }
    }

    /// One of the values of a numeric variable, unless the generator dares.
    pub fn number(&mut self) -> Option<Expr> {
        let values = Expr::Number(self.shape.numbers);
        if let Some(rigid) = self.rigid()
            && self.chance(25)
        {
            let fits = self.shape.numbers > MOST_CONSTANT;
            return Some(if fits {
                rigid
            } else {
                rigid.join(Operator::Remainder, values)
            });
        }
        match self.rng.u8(..16) {
            0..3 => Some(Expr::Number(self.rng.i32(0..self.shape.numbers))),
            3..7 => Some(Expr::Number(self.rng.i32(1..self.shape.numbers))),
            7..11 => self.read(Sort::Number),
            11..14 => {
                let operator = self.pick(&[Operator::Add, Operator::Add, Operator::Subtract]);
                let sum = self.read(Sort::Number)?.join(operator, self.number()?);
                Some(if self.dares() {
                    sum
                } else {
                    sum.join(Operator::Remainder, values)
                })
            }
            14 => Some(Expr::Conditional(Box::new([
                self.atom()?,
                self.number()?,
                self.number()?,
            ]))),
            _ if self.slips() => Some(self.instance()?.join(Operator::Remainder, values)),
            _ => self.quotient().filter(|_| self.context.may_be_undefined),
        }
    }

    /// A name whose value does not change with time, if one is in scope.
    pub fn rigid(&self) -> Option<Expr> {
        let witness = self.context.has_witness.then_some(Expr::Witness);
        witness.or(self.shape.has_constant.then_some(Expr::Constant))
    }

    pub fn quotient(&mut self) -> Option<Expr> {
        let operator = self.pick(&[Operator::Divide, Operator::Remainder]);
        Some(self.number()?.join(operator, self.read(Sort::Number)?))
    }

    pub fn value(&mut self, sort: Sort) -> Option<Expr> {
        match sort {
            Sort::Truth if self.chance(60) => Some(Expr::Truth(self.chance(65))),
            Sort::Truth => self.condition(),
            Sort::Number => self.number(),
            Sort::Instance => self.instance(),
        }
    }

    pub fn atom(&mut self) -> Option<Expr> {
        let sort = self.pick(&[Sort::Truth, Sort::Number, Sort::Instance]);
        let cell = self.read(sort)?;
        let operator = match sort {
            Sort::Truth => {
                return Some(if self.rng.bool() {
                    cell
                } else {
                    cell.negated()
                });
            }
            Sort::Instance if !self.slips() => self.pick(&[Operator::Equal, Operator::Differ]),
            _ => self.pick(&[
                Operator::Equal,
                Operator::Equal,
                Operator::Differ,
                Operator::Less,
                Operator::AtMost,
            ]),
        };
        let other = self.value(sort)?;
        let is_constant = other == cell || (operator == Operator::Less && other == Expr::Number(0));
        (!is_constant).then(|| cell.join(operator, other))
    }

    pub fn condition(&mut self) -> Option<Expr> {
        match self.rng.u8(..24) {
            0 => Some(Expr::Truth(true)),
            1..14 => self.atom(),
            14 => Some(self.condition()?.negated()),
            15..21 => {
                let operator = self.pick(&[
                    Operator::And,
                    Operator::And,
                    Operator::Or,
                    Operator::Or,
                    Operator::Implies,
                ]);
                Some(self.atom()?.join(operator, self.condition()?))
            }
            21 if self.context.may_be_undefined => self.guarded_division(),
            _ if self.context.depth < 2
                && self.variables.iter().any(|variable| variable.is_array) =>
            {
                self.about_others()
            }
            _ => None,
        }
    }

    /// Defined only because `&&` protects its second operand.
    fn guarded_division(&mut self) -> Option<Expr> {
        let divisor = self.read(Sort::Number)?;
        let test = self
            .number()?
            .join(Operator::Divide, divisor.clone())
            .join(Operator::Equal, Expr::Number(1));
        Some(
            divisor
                .join(Operator::Differ, Expr::Number(0))
                .join(Operator::And, test),
        )
    }

    /// A quantifier, which mostly leaves out an instance that has a name.
    fn about_others(&mut self) -> Option<Expr> {
        let bound = Expr::Bound(self.context.depth);
        let excepted = self.named_instance().filter(|_| self.chance(70));
        let quantifier = self.pick(&[Quantifier::Forall, Quantifier::Exists]);
        self.quantified(quantifier, |this| {
            let body = this.condition()?;
            Some(match (excepted, quantifier) {
                (None, _) => body,
                (Some(other), Quantifier::Forall) => {
                    bound.join(Operator::Equal, other).join(Operator::Or, body)
                }
                (Some(other), Quantifier::Exists) => bound
                    .join(Operator::Differ, other)
                    .join(Operator::And, body),
            })
        })
    }

    /// The body is always defined, since the language does not say in which order its instances are evaluated.
    pub fn quantified(
        &mut self,
        quantifier: Quantifier,
        body: impl FnOnce(&mut Self) -> Option<Expr>,
    ) -> Option<Expr> {
        let inside = Context {
            depth: self.context.depth + 1,
            may_be_undefined: false,
            ..self.context
        };
        Some(Expr::Quantified(
            quantifier,
            Box::new(self.within(inside, body)?),
        ))
    }
}
