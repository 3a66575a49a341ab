//! An expression as formulas: its value, and whether it has one.

use super::{Formula, Var};
use crate::model::{Comparison, Type, Value};

#[derive(Clone, Debug)]
pub struct Lowered {
    /// One formula, or two for an `xint`, as in [`Var::of`]. They mean nothing where it is not defined. What is not a
    /// scalar has any number, and the methods that speak of its value do not apply to it.
    pub parts: Vec<Formula>,
    pub defined: Formula,
}

impl Lowered {
    pub fn total(parts: Vec<Formula>) -> Lowered {
        Lowered {
            parts,
            defined: Formula::truth(true),
        }
    }

    pub fn literal(value: &Value) -> Lowered {
        Lowered::total(match value {
            Value::Bool(truth) => vec![Formula::truth(*truth)],
            Value::Num(n) => vec![Formula::num(n.clone())],
            Value::NegInf => vec![Formula::num(-1), Formula::num(0)],
            Value::PosInf => vec![Formula::num(1), Formula::num(0)],
            Value::Tuple(_) | Value::Seq(_) | Value::Set(_) => {
                unreachable!("only a scalar is lowered without its type")
            }
        })
    }

    /// The variables on which its value, or whether it has one, depends.
    pub fn vars(&self) -> Vec<Var> {
        self.parts
            .iter()
            .chain([&self.defined])
            .flat_map(|formula| formula.vars())
            .collect()
    }

    /// The boolean, or the finite value.
    pub fn scalar(&self) -> Formula {
        self.parts[self.parts.len() - 1]
    }

    /// -1, 0 or 1.
    pub fn infinity(&self) -> Formula {
        if self.parts.len() == 2 {
            self.parts[0]
        } else {
            Formula::num(0)
        }
    }

    /// The parts that a cell of this type would hold.
    pub fn parts_as(&self, ty: &Type) -> Vec<Formula> {
        if matches!(ty, Type::XInt) {
            vec![self.infinity(), self.scalar()]
        } else {
            vec![self.scalar()]
        }
    }

    /// The value of constant parts.
    pub fn value(&self) -> Value {
        match (
            self.infinity().as_num().map(|n| n.cmp(&0.into())),
            self.scalar().as_num(),
        ) {
            (Some(std::cmp::Ordering::Less), _) => Value::NegInf,
            (Some(std::cmp::Ordering::Greater), _) => Value::PosInf,
            (_, Some(n)) => Value::Num(n.clone()),
            (_, None) => Value::Bool(self.scalar().is_true()),
        }
    }

    pub fn compare(&self, comparison: Comparison, other: &Lowered) -> Formula {
        let level = self.infinity().equals(other.infinity());
        match comparison {
            Comparison::Eq => level.and(self.scalar().equals(other.scalar())),
            Comparison::Le => self
                .infinity()
                .lt(other.infinity())
                .or(level.and(self.scalar().le(other.scalar()))),
            Comparison::Ne => !self.compare(Comparison::Eq, other),
            Comparison::Gt => !self.compare(Comparison::Le, other),
            Comparison::Ge => other.compare(Comparison::Le, self),
            Comparison::Lt => !other.compare(Comparison::Le, self),
        }
    }

    pub(super) fn choose(condition: Formula, a: &Lowered, b: &Lowered) -> Vec<Formula> {
        let scalar = condition.ite(a.scalar(), b.scalar());
        if a.parts.len() + b.parts.len() > 2 {
            vec![condition.ite(a.infinity(), b.infinity()), scalar]
        } else {
            vec![scalar]
        }
    }
}
