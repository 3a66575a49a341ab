//! The values of expressions: scalars, tuples of them, and sets of numbers.

use super::formula::{Binder, Formula, Node, Range, Sort, Var};
use super::system::Index;
use crate::budget::Stop;

#[derive(Clone)]
pub enum Lowered {
    Scalar(Formula),
    /// A record, or an array with known bounds.
    Tuple(Vec<Lowered>),
    Set(Set),
}

/// The numbers that meet a condition.
#[derive(Clone)]
pub struct Set {
    member: Var,
    /// Each member lies in one of these ranges, and meets the condition that goes with it.
    pieces: Vec<(Range, Formula)>,
}

pub fn unsupported(what: &str) -> Stop {
    Stop::Unsupported(format!("the prover for every size does not cover {what}"))
}

impl Lowered {
    pub fn scalar(self) -> Result<Formula, Stop> {
        match self {
            Lowered::Scalar(value) => Ok(value),
            _ => Err(unsupported("this use of a compound value")),
        }
    }

    pub fn set(self) -> Result<Set, Stop> {
        match self {
            Lowered::Set(set) => Ok(set),
            _ => Err(unsupported("a binder over this collection")),
        }
    }

    /// What each cell of a variable with this value holds.
    pub fn into_cells(self) -> Vec<Lowered> {
        match self {
            Lowered::Tuple(items) => items.into_iter().flat_map(Lowered::into_cells).collect(),
            cell => vec![cell],
        }
    }

    pub fn choice(condition: &Formula, a: Lowered, b: Lowered) -> Result<Lowered, Stop> {
        Ok(match (a, b) {
            (Lowered::Tuple(a), Lowered::Tuple(b)) => {
                let each = a
                    .into_iter()
                    .zip(b)
                    .map(|(a, b)| Lowered::choice(condition, a, b));
                Lowered::Tuple(each.collect::<Result<_, _>>()?)
            }
            (Lowered::Set(a), Lowered::Set(b)) => {
                let first = a.such_that(&|_| condition.clone());
                Lowered::Set(first.union(&b.such_that(&|_| !condition.clone())))
            }
            (a, b) => Lowered::Scalar(condition.ite(a.scalar()?, b.scalar()?)),
        })
    }

    pub fn equals(&self, other: &Lowered) -> Result<Formula, Stop> {
        Ok(match (self, other) {
            (Lowered::Tuple(a), Lowered::Tuple(b)) => {
                let each = a.iter().zip(b).map(|(a, b)| a.equals(b));
                Formula::all(each.collect::<Result<Vec<_>, _>>()?)
            }
            (Lowered::Set(a), Lowered::Set(b)) => {
                let included = |a: &Set, b: &Set| a.all(&|member| b.contains(member));
                included(a, b).and(included(b, a))
            }
            (a, b) => a.clone().scalar()?.equals(&b.clone().scalar()?),
        })
    }

    /// Changes each formula in it. That of a set comes with the index that runs over its members.
    pub fn map(&self, change: &mut dyn FnMut(&Formula, &[Index]) -> Formula) -> Lowered {
        match self {
            Lowered::Scalar(value) => Lowered::Scalar(change(value, &[])),
            Lowered::Tuple(items) => {
                Lowered::Tuple(items.iter().map(|item| item.map(change)).collect())
            }
            Lowered::Set(Set { member, pieces }) => {
                let piece = |(range, condition): &(Range, Formula)| {
                    let index = Index {
                        var: *member,
                        range: range.clone(),
                    };
                    (
                        range.map(|end| change(end, &[])),
                        change(condition, &[index]),
                    )
                };
                Lowered::Set(Set {
                    member: *member,
                    pieces: pieces.iter().map(piece).collect(),
                })
            }
        }
    }
}

impl Set {
    pub fn filtered(member: Var, range: &Range, condition: Formula) -> Set {
        let pieces = vec![(range.clone(), condition)];
        Set { member, pieces }
    }

    pub fn span(range: Range) -> Set {
        Set::filtered(Var::fresh(), &range, true.into())
    }

    pub fn of(items: Vec<Lowered>) -> Result<Set, Stop> {
        let piece = |item: Lowered| match item {
            Lowered::Scalar(item) if item.sort() == Sort::Int => {
                Ok((Range::new(item.clone(), item), true.into()))
            }
            _ => Err(unsupported("a set of such values")),
        };
        Ok(Set {
            member: Var::fresh(),
            pieces: items.into_iter().map(piece).collect::<Result<_, _>>()?,
        })
    }

    /// The one range in which it lies.
    pub fn range(&self) -> Result<Range, Stop> {
        match &self.pieces[..] {
            [(range, _)] => Ok(range.clone()),
            _ => Err(unsupported("this use of a union of sets")),
        }
    }

    /// The range that it is.
    pub fn as_span(&self) -> Result<Range, Stop> {
        match &self.pieces[..] {
            [(range, condition)] if condition.is_true() => Ok(range.clone()),
            _ => Err(unsupported("this binder over a set that is no range")),
        }
    }

    pub fn contains(&self, item: &Formula) -> Formula {
        Formula::any(self.pieces.iter().map(|(range, condition)| {
            let inside = if range.lo == range.hi {
                item.equals(&range.lo)
            } else {
                range.contains(item)
            };
            inside.and(condition.with(self.member, item.clone()))
        }))
    }

    pub fn all(&self, holds: &dyn Fn(&Formula) -> Formula) -> Formula {
        Formula::all(self.pieces.iter().map(|(range, condition)| {
            if range.lo == range.hi {
                return condition
                    .with(self.member, range.lo.clone())
                    .implies(holds(&range.lo));
            }
            let var = Var::fresh();
            Formula::forall(
                var,
                range,
                condition.with(self.member, var).implies(holds(&var.into())),
            )
        }))
    }

    pub fn such_that(&self, holds: &dyn Fn(&Formula) -> Formula) -> Set {
        let member = Var::fresh();
        let narrowed = |(range, condition): &(Range, Formula)| {
            (
                range.clone(),
                condition
                    .with(self.member, member)
                    .and(holds(&member.into())),
            )
        };
        let pieces = self.pieces.iter().map(narrowed).collect();
        Set { member, pieces }
    }

    pub fn union(&self, other: &Set) -> Set {
        let mut both = self.clone();
        let renamed = |(range, condition): &(Range, Formula)| {
            (range.clone(), condition.with(other.member, self.member))
        };
        both.pieces.extend(other.pieces.iter().map(renamed));
        both
    }

    pub fn size(&self) -> Result<Formula, Stop> {
        let range = self.range()?;
        Ok(Formula::bind(
            Binder::Count,
            self.member,
            &range,
            self.pieces[0].1.clone(),
        ))
    }

    /// The sum of a number that mentions a member. Over a range of any size, it must choose between
    /// values that do not, so that the sum is made of counts.
    pub fn sum(&self, var: Var, body: &Formula) -> Result<Formula, Stop> {
        if let Some(values) = self.range()?.listed() {
            let each = values.map(|at| self.contains(&at.into()).ite(body.with(var, at), 0.into()));
            return each.into_iter().try_fold(Formula::from(0), |sum, next| {
                match sum.parts().len() {
                    0..1000 => Ok(sum + next),
                    _ => Err(unsupported("a `sum` with so many cases")),
                }
            });
        }
        match body.node() {
            Node::Number(n) => Ok(self.size()?.times(*n)),
            Node::Ite(condition, a, b) => {
                let meets = |member: &Formula| condition.with(var, member.clone());
                let others = self.such_that(&|member| !meets(member));
                Ok(self.such_that(&meets).sum(var, a)? + others.sum(var, b)?)
            }
            _ => Err(unsupported("a `sum` of any number of cells")),
        }
    }
}
