//! Linear constraints: as they are given, and as rows of integers.

use std::cmp::Ordering;

use dashu_base::{Gcd, Sign};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Le,
    Lt,
    Eq,
}

impl Comparison {
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Comparison::Le => order.is_le(),
            Comparison::Lt => order.is_lt(),
            Comparison::Eq => order.is_eq(),
        }
    }
}

/// Compares a sum of multiples of dimensions with a bound.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub terms: Vec<(usize, RBig)>,
    pub comparison: Comparison,
    pub bound: RBig,
}

/// A constraint with a coefficient for each dimension. They are coprime integers, so parallel rows
/// have equal or opposite coefficients.
#[derive(Clone, Debug)]
pub struct Row {
    pub coefficients: Vec<IBig>,
    pub comparison: Comparison,
    pub bound: RBig,
}

/// The least positive integer whose products with `numbers` are all integers.
fn common_denominator<'a>(numbers: impl Iterator<Item = &'a RBig>) -> UBig {
    numbers
        .map(RBig::denominator)
        .fold(UBig::ONE, |multiple, next| {
            next / (&multiple).gcd(next) * multiple
        })
}

fn scaled(number: &RBig, denominator: &UBig) -> IBig {
    number.numerator() * (denominator / number.denominator())
}

impl Row {
    pub fn new(mut coefficients: Vec<IBig>, comparison: Comparison, mut bound: RBig) -> Row {
        let mut divisor = UBig::ZERO;
        for coefficient in &coefficients {
            if !coefficient.is_zero() && !divisor.is_one() {
                divisor = (&divisor).gcd(coefficient);
            }
        }
        if divisor > UBig::ONE {
            coefficients
                .iter_mut()
                .for_each(|coefficient| *coefficient /= &divisor);
            bound = bound / divisor;
        }
        Row {
            coefficients,
            comparison,
            bound,
        }
    }

    /// The row of a constraint whose dimension `k` is put at `place(k)`.
    pub fn of(constraint: &Constraint, dimensions: usize, place: impl Fn(usize) -> usize) -> Row {
        let scale = common_denominator(constraint.terms.iter().map(|(_, factor)| factor));
        let mut coefficients = vec![IBig::ZERO; dimensions];
        for (k, factor) in &constraint.terms {
            coefficients[place(*k)] += scaled(factor, &scale);
        }
        Row::new(
            coefficients,
            constraint.comparison,
            &constraint.bound * scale,
        )
    }

    /// Bounds `x_k` times `sign` by `bound`.
    pub fn axis(dimensions: usize, k: usize, sign: Sign, bound: RBig) -> Row {
        let mut coefficients = vec![IBig::ZERO; dimensions];
        coefficients[k] = sign * IBig::ONE;
        Row::new(coefficients, Comparison::Le, bound)
    }

    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (usize, &IBig)> {
        let terms = self.coefficients.iter().enumerate();
        terms.filter(|(_, coefficient)| !coefficient.is_zero())
    }

    /// The last dimension that the row mentions. An equality is solved for it.
    pub fn pivot(&self) -> Option<usize> {
        self.terms().next_back().map(|(k, _)| k)
    }

    pub fn has_sign(&self, k: usize, sign: Sign) -> bool {
        !self.coefficients[k].is_zero() && self.coefficients[k].sign() == sign
    }

    pub fn with(&self, comparison: Comparison) -> Row {
        Row {
            comparison,
            ..self.clone()
        }
    }

    /// The row with both sides negated, and the same comparison.
    pub fn mirrored(&self) -> Row {
        Row {
            coefficients: self
                .coefficients
                .iter()
                .map(|coefficient| -coefficient)
                .collect(),
            comparison: self.comparison,
            bound: -&self.bound,
        }
    }

    /// The one or two inequalities that say the same.
    pub fn halves(&self) -> Vec<Row> {
        if self.comparison != Comparison::Eq {
            return vec![self.clone()];
        }
        let half = self.with(Comparison::Le);
        vec![half.mirrored(), half]
    }

    /// Adds the multiple of `other` that cancels dimension `k`. Unless `other` is an equality, the
    /// two must have opposite signs there.
    pub fn cancelled(&self, other: &Row, k: usize) -> Row {
        let sign = other.coefficients[k].sign();
        let mine = sign * other.coefficients[k].clone();
        let theirs = -sign * self.coefficients[k].clone();
        let pairs = self.coefficients.iter().zip(&other.coefficients);
        let coefficients = pairs.map(|(a, b)| a * &mine + b * &theirs).collect();
        let comparison = match other.comparison {
            Comparison::Lt => Comparison::Lt,
            Comparison::Le | Comparison::Eq => self.comparison,
        };
        Row::new(
            coefficients,
            comparison,
            &self.bound * mine + &other.bound * theirs,
        )
    }

    /// Whether this inequality implies one with the same coefficients.
    pub fn is_as_tight_as(&self, other: &Row) -> bool {
        match self.comparison {
            Comparison::Lt => self.bound <= other.bound,
            _ => other.comparison.accepts(self.bound.cmp(&other.bound)),
        }
    }

    pub fn holds_at(&self, point: &Point) -> bool {
        let sum: IBig = self
            .terms()
            .map(|(k, factor)| factor * &point.numerators[k])
            .sum();
        let bound = self.bound.numerator() * &point.denominator;
        self.comparison
            .accepts((sum * self.bound.denominator()).cmp(&bound))
    }
}

#[derive(Clone, Debug)]
pub struct Point {
    numerators: Vec<IBig>,
    denominator: UBig,
}

impl Point {
    pub fn new(coordinates: &[RBig]) -> Point {
        let denominator = common_denominator(coordinates.iter());
        let numerators = coordinates
            .iter()
            .map(|value| scaled(value, &denominator))
            .collect();
        Point {
            numerators,
            denominator,
        }
    }
}
