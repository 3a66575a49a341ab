//! Formulas over arrays of any length: the language of a parameterised transition system.
//!
//! The constructors keep three normal forms. Negation stands only on atoms, sums are linear
//! combinations, and a conditional stands only at the top of a number, never inside an atom. So every
//! quantifier outside a `count` or a `max` is in a positive position.
//!
//! A bound variable is named by the height of its binder, and a binder is opened with a fresh variable
//! before anything is put inside it. No substitution can then capture a variable (Axelsson and
//! Claessen, "Using circular programs for higher-order syntax", 2013).

use std::collections::BTreeMap;
use std::ops::{Add, Not, Sub};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A binder over at most this many known values is written out.
pub const MOST_LISTED: i64 = 16;

/// An integer that does not change with time: an index, or an input of a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Bool,
    Int,
}

/// An array of the state, with any number of dimensions. A scalar has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ArrayId {
    pub position: usize,
    pub sort: Sort,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Formula(Arc<Node>);

/// Inclusive, and perhaps empty.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Range {
    pub lo: Formula,
    pub hi: Formula,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    Truth(bool),
    Number(i64),
    Free(Var),
    Bound(usize),
    Read(ArrayId, Vec<Formula>),
    Not(Formula),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    /// Two boolean reads are equal.
    Same(Formula, Formula),
    /// A program counter is at one of these locations, which are in rising order.
    Among(Formula, Vec<i64>),
    Zero(Formula),
    NonPositive(Formula),
    /// Multiples, and a constant.
    Sum(Vec<(Formula, i64)>, i64),
    Apply(Operator, Formula, Formula),
    /// How many of these are true.
    Tally(Vec<Formula>),
    Ite(Formula, Formula, Formula),
    /// With its height, which names its variable.
    Binder(Binder, usize, Range, Formula),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operator {
    /// Only of a sum whose coefficients would overflow.
    Plus,
    Times,
    Quotient,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Binder {
    Forall,
    Exists,
    Count,
    /// Any number, if the range is empty.
    Max,
}

impl Var {
    pub fn fresh() -> Var {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Var(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

impl Operator {
    /// `None` if it is undefined or overflows.
    pub fn apply(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Operator::Plus => a.checked_add(b),
            Operator::Times => a.checked_mul(b),
            Operator::Quotient => a.checked_div_euclid(b),
            Operator::Remainder => a.checked_rem_euclid(b),
        }
    }
}

impl Range {
    pub fn new(lo: impl Into<Formula>, hi: impl Into<Formula>) -> Range {
        Range {
            lo: lo.into(),
            hi: hi.into(),
        }
    }

    pub fn contains(&self, value: &Formula) -> Formula {
        self.lo.at_most(value).and(value.at_most(&self.hi))
    }

    pub fn is_inhabited(&self) -> Formula {
        self.lo.at_most(&self.hi)
    }

    pub fn size(&self) -> Formula {
        let length = self.hi.clone() - self.lo.clone() + 1.into();
        self.is_inhabited().ite(length, 0.into())
    }

    /// Its values, if they are known and few.
    pub fn listed(&self) -> Option<std::ops::RangeInclusive<i64>> {
        let lo = self.lo.as_number()?;
        let hi = self.hi.as_number()?;
        (hi.checked_sub(lo)? < MOST_LISTED).then_some(lo..=hi)
    }

    pub fn map(&self, mut change: impl FnMut(&Formula) -> Formula) -> Range {
        Range::new(change(&self.lo), change(&self.hi))
    }
}

impl From<Node> for Formula {
    fn from(node: Node) -> Formula {
        Formula(Arc::new(node))
    }
}

impl From<bool> for Formula {
    fn from(truth: bool) -> Formula {
        Node::Truth(truth).into()
    }
}

impl From<i64> for Formula {
    fn from(number: i64) -> Formula {
        Node::Number(number).into()
    }
}

impl From<Var> for Formula {
    fn from(var: Var) -> Formula {
        Node::Free(var).into()
    }
}

impl Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        let each = |parts: &[Formula]| parts.iter().cloned().map(Not::not).collect::<Vec<_>>();
        match self.node() {
            Node::Truth(truth) => (!truth).into(),
            Node::Not(atom) => atom.clone(),
            Node::And(parts) => Formula::any(each(parts)),
            Node::Or(parts) => Formula::all(each(parts)),
            Node::NonPositive(sum) => Formula::from(1).at_most(sum),
            Node::Binder(binder, height, range, body) => {
                let dual = match binder {
                    Binder::Forall => Binder::Exists,
                    _ => Binder::Forall,
                };
                Node::Binder(dual, *height, range.clone(), !body.clone()).into()
            }
            _ => Node::Not(self).into(),
        }
    }
}

impl Add for Formula {
    type Output = Formula;

    fn add(self, other: Formula) -> Formula {
        self.by_cases(&|a| {
            other.by_cases(&|b| {
                let opaque = || Node::Apply(Operator::Plus, a.clone(), b.clone()).into();
                combination(&[(a, 1), (b, 1)]).unwrap_or_else(opaque)
            })
        })
    }
}

impl Sub for Formula {
    type Output = Formula;

    fn sub(self, other: Formula) -> Formula {
        Add::add(self, other.times(-1))
    }
}

/// The sum of these multiples, unless a coefficient overflows.
fn combination(parts: &[(&Formula, i64)]) -> Option<Formula> {
    let mut multiples = BTreeMap::<Formula, i64>::new();
    let mut constant = 0i64;
    for (part, factor) in parts {
        let (own, offset) = part.linear();
        constant = constant.checked_add(offset.checked_mul(*factor)?)?;
        for (atom, coefficient) in own {
            let total = multiples.entry(atom).or_default();
            *total = total.checked_add(coefficient.checked_mul(*factor)?)?;
        }
    }
    let multiples: Vec<_> = multiples.into_iter().filter(|(_, n)| *n != 0).collect();
    Some(match (&multiples[..], constant) {
        ([], _) => constant.into(),
        ([(only, 1)], 0) => only.clone(),
        _ => Node::Sum(multiples, constant).into(),
    })
}

/// A conjunction if `unit` is true, and a disjunction if it is false.
fn junction(parts: impl IntoIterator<Item = Formula>, unit: bool) -> Formula {
    let mut kept: Vec<Formula> = Vec::new();
    for part in parts {
        let operands = match (part.node(), unit) {
            (Node::Truth(truth), _) if *truth == unit => continue,
            (Node::Truth(_), _) => return part,
            (Node::And(operands), true) | (Node::Or(operands), false) => &operands[..],
            _ => std::slice::from_ref(&part),
        };
        for operand in operands {
            let denies =
                |a: &Formula, b: &Formula| matches!(a.node(), Node::Not(atom) if atom == b);
            if kept
                .iter()
                .any(|old| denies(old, operand) || denies(operand, old))
            {
                return (!unit).into();
            } else if !kept.contains(operand) {
                kept.push(operand.clone());
            }
        }
    }
    match kept.len() {
        0 => unit.into(),
        1 => kept.remove(0),
        _ if unit => Node::And(kept).into(),
        _ => Node::Or(kept).into(),
    }
}

impl Formula {
    pub fn node(&self) -> &Node {
        &self.0
    }

    pub fn sort(&self) -> Sort {
        match self.node() {
            Node::Read(array, _) => array.sort,
            Node::Number(_)
            | Node::Free(_)
            | Node::Bound(_)
            | Node::Sum(..)
            | Node::Apply(..)
            | Node::Tally(_)
            | Node::Ite(..)
            | Node::Binder(Binder::Count | Binder::Max, ..) => Sort::Int,
            _ => Sort::Bool,
        }
    }

    pub fn as_number(&self) -> Option<i64> {
        match self.node() {
            Node::Number(number) => Some(*number),
            _ => None,
        }
    }

    pub fn is_true(&self) -> bool {
        matches!(self.node(), Node::Truth(true))
    }

    pub fn is_false(&self) -> bool {
        matches!(self.node(), Node::Truth(false))
    }

    pub fn conjuncts(&self) -> &[Formula] {
        match self.node() {
            Node::And(parts) => parts,
            Node::Truth(true) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn disjuncts(&self) -> &[Formula] {
        match self.node() {
            Node::Or(parts) => parts,
            Node::Truth(false) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// A number as multiples and a constant.
    pub fn linear(&self) -> (Vec<(Formula, i64)>, i64) {
        match self.node() {
            Node::Number(number) => (Vec::new(), *number),
            Node::Sum(multiples, constant) => (multiples.clone(), *constant),
            _ => (vec![(self.clone(), 1)], 0),
        }
    }

    /// Applies a function to each case of a conditional number.
    fn by_cases(&self, function: &dyn Fn(&Formula) -> Formula) -> Formula {
        match self.node() {
            Node::Ite(condition, a, b) => condition.ite(a.by_cases(function), b.by_cases(function)),
            _ => function(self),
        }
    }

    pub fn read(array: ArrayId, indices: Vec<Formula>) -> Formula {
        let is_conditional = |index: &Formula| matches!(index.node(), Node::Ite(..));
        let Some(at) = indices.iter().position(is_conditional) else {
            return Node::Read(array, indices).into();
        };
        indices[at].by_cases(&|case| {
            let mut plain = indices.clone();
            plain[at] = case.clone();
            Formula::read(array, plain)
        })
    }

    pub fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
        junction(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
        junction(parts, false)
    }

    pub fn and(&self, other: Formula) -> Formula {
        Formula::all([self.clone(), other])
    }

    pub fn or(&self, other: Formula) -> Formula {
        Formula::any([self.clone(), other])
    }

    pub fn implies(&self, other: Formula) -> Formula {
        (!self.clone()).or(other)
    }

    pub fn ite(&self, a: Formula, b: Formula) -> Formula {
        match (self.node(), a.node(), b.node()) {
            (Node::Truth(true), ..) => a,
            (Node::Truth(false), ..) => b,
            _ if a == b => a,
            (_, Node::Truth(true), _) => self.or(b),
            (_, _, Node::Truth(true)) => self.implies(a),
            _ if a.sort() == Sort::Bool => self.and(a).or((!self.clone()).and(b)),
            _ => Node::Ite(self.clone(), a, b).into(),
        }
    }

    /// Of two booleans, or two numbers.
    pub fn equals(&self, other: &Formula) -> Formula {
        if self.sort() == Sort::Int {
            return (self.clone() - other.clone()).by_cases(&|sum| {
                let (multiples, constant) = sum.linear();
                match multiples.first() {
                    None => (constant == 0).into(),
                    Some((_, ..0)) => Node::Zero(sum.times(-1)).into(),
                    Some(_) => Node::Zero(sum.clone()).into(),
                }
            });
        }
        match (self.node(), other.node()) {
            _ if self == other => true.into(),
            (Node::Read(..), Node::Read(..)) => {
                Node::Same(self.min(other).clone(), self.max(other).clone()).into()
            }
            (Node::Not(atom), _) => !atom.equals(other),
            (_, Node::Not(atom)) => !self.equals(atom),
            (Node::Read(..), _) => other.ite(self.clone(), !self.clone()),
            _ => self.ite(other.clone(), !other.clone()),
        }
    }

    pub fn at_most(&self, other: &Formula) -> Formula {
        (self.clone() - other.clone()).by_cases(&|sum| match sum.as_number() {
            Some(number) => (number <= 0).into(),
            None => Node::NonPositive(sum.clone()).into(),
        })
    }

    pub fn below(&self, other: &Formula) -> Formula {
        !other.at_most(self)
    }

    /// `locations` are in rising order.
    pub fn among(&self, locations: &[i64]) -> Formula {
        self.by_cases(&|case| match case.as_number() {
            Some(location) => locations.contains(&location).into(),
            None if locations.is_empty() => false.into(),
            None => Node::Among(case.clone(), locations.to_vec()).into(),
        })
    }

    pub fn times(&self, factor: i64) -> Formula {
        self.by_cases(&|case| {
            let opaque = || Node::Apply(Operator::Times, case.clone(), factor.into()).into();
            combination(&[(case, factor)]).unwrap_or_else(opaque)
        })
    }

    pub fn apply(&self, operator: Operator, other: &Formula) -> Formula {
        self.by_cases(&|a| {
            other.by_cases(&|b| {
                let numbers = a.as_number().zip(b.as_number());
                if let Some(result) = numbers.and_then(|(a, b)| operator.apply(a, b)) {
                    return result.into();
                }
                match (operator, a.as_number(), b.as_number()) {
                    (Operator::Times, Some(factor), _) => b.times(factor),
                    (Operator::Times, _, Some(factor)) => a.times(factor),
                    _ => Node::Apply(operator, a.clone(), b.clone()).into(),
                }
            })
        })
    }

    pub fn tally(parts: impl IntoIterator<Item = Formula>) -> Formula {
        let possible = parts.into_iter().filter(|part| !part.is_false());
        let (sure, open): (Vec<_>, Vec<_>) = possible.partition(Formula::is_true);
        let sure = Formula::from(sure.len() as i64);
        match open.len() {
            0 => sure,
            _ => sure + Node::Tally(open).into(),
        }
    }
}
