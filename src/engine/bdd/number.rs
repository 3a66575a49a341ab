//! Integers as vectors of decision diagrams, one for each bit, with the circuits of school arithmetic.

use biodivine_lib_bdd::{Bdd, BddVariableSet};

/// An offset, and the binary digits of what is added to it, lowest first.
#[derive(Clone)]
pub struct Number {
    offset: i64,
    digits: Vec<Bdd>,
}

/// The operations need the set only for its two constants.
#[derive(Clone, Copy)]
pub struct Arithmetic<'a>(pub &'a BddVariableSet);

impl Number {
    pub fn new(offset: i64, mut digits: Vec<Bdd>) -> Number {
        while digits.pop_if(|digit| digit.is_false()).is_some() {}
        Number { offset, digits }
    }

    pub fn constant(value: i64) -> Number {
        Number::new(value, Vec::new())
    }

    /// The least and the greatest value that its digits allow.
    pub fn range(&self) -> (i64, i64) {
        (self.offset, self.offset + (1 << self.digits.len()) - 1)
    }

    pub fn nodes(&self) -> usize {
        self.digits.iter().map(Bdd::size).sum()
    }

    pub fn negated(&self) -> Number {
        Number::new(-self.range().1, self.digits.iter().map(Bdd::not).collect())
    }
}

impl Arithmetic<'_> {
    fn truth(self, value: bool) -> Bdd {
        if value {
            self.0.mk_true()
        } else {
            self.0.mk_false()
        }
    }

    fn digit(self, number: &Number, at: usize) -> Bdd {
        number
            .digits
            .get(at)
            .cloned()
            .unwrap_or_else(|| self.truth(false))
    }

    pub fn add(self, a: &Number, b: &Number) -> Number {
        if let Some(only) = [(a, b), (b, a)]
            .iter()
            .find(|(_, other)| other.digits.is_empty())
        {
            return Number::new(a.offset + b.offset, only.0.digits.clone());
        }
        let mut carry = self.truth(false);
        let mut digits = Vec::new();
        for at in 0..a.digits.len().max(b.digits.len()) {
            let x = self.digit(a, at);
            let differ = x.xor(&self.digit(b, at));
            digits.push(differ.xor(&carry));
            carry = Bdd::if_then_else(&differ, &carry, &x);
        }
        digits.push(carry);
        Number::new(a.offset + b.offset, digits)
    }

    /// The same number from a lower offset.
    fn rebased(self, number: &Number, offset: i64) -> Number {
        let rise = number.offset - offset;
        let width = i64::BITS - rise.leading_zeros();
        let digits = (0..width).map(|at| self.truth(rise >> at & 1 == 1));
        self.add(number, &Number::new(-rise, digits.collect()))
    }

    pub fn choose(self, condition: &Bdd, yes: &Number, no: &Number) -> Number {
        let offset = yes.offset.min(no.offset);
        let [yes, no] = [yes, no].map(|number| self.rebased(number, offset));
        let digit = |at| Bdd::if_then_else(condition, &self.digit(&yes, at), &self.digit(&no, at));
        let width = yes.digits.len().max(no.digits.len());
        Number::new(offset, (0..width).map(digit).collect())
    }

    fn doubled(self, number: &Number) -> Number {
        let digits = [self.truth(false)].into_iter().chain(number.digits.clone());
        Number::new(2 * number.offset, digits.collect())
    }

    pub fn multiply(self, a: &Number, b: &Number) -> Number {
        let offset = b.offset.min(0);
        let zero = Number::constant(0);
        let mut product = match offset {
            0 => zero.clone(),
            _ => self.multiply(&a.negated(), &Number::constant(-offset)),
        };
        let mut power = a.clone();
        for digit in &self.rebased(b, offset).digits {
            if digit.is_true() {
                product = self.add(&product, &power);
            } else if !digit.is_false() {
                product = self.add(&product, &self.choose(digit, &power, &zero));
            }
            power = self.doubled(&power);
        }
        product
    }

    /// Euclidean, by a positive constant: the quotient and the remainder.
    pub fn divide(self, dividend: &Number, divisor: i64) -> (Number, Number) {
        let offset = dividend.offset.div_euclid(divisor);
        let mut digits = self.rebased(dividend, offset * divisor).digits;
        let width = (i64::BITS - divisor.leading_zeros()) as usize;
        let mut rest = Number::constant(0);
        for digit in digits.iter_mut().rev() {
            rest = Number::new(0, [digit.clone()].into_iter().chain(rest.digits).collect());
            *digit = self.at_most(&rest, divisor - 1).not();
            // Subtracts by adding the complement, and dropping the carry.
            let complement = Number::constant((1 << width) - divisor);
            let less = self.rebased(&self.add(&rest, &complement), 0);
            rest = self.choose(digit, &less, &rest);
            rest.digits.truncate(width);
        }
        (Number::new(offset, digits), rest)
    }

    pub fn at_most(self, number: &Number, bound: i64) -> Bdd {
        let (least, most) = number.range();
        if !(least..most).contains(&bound) {
            return self.truth(bound >= most);
        }
        let digits = number.digits.iter().enumerate();
        digits.fold(self.truth(true), |lower, (at, digit)| {
            match (bound - least) >> at & 1 {
                1 => digit.imp(&lower),
                _ => lower.and_not(digit),
            }
        })
    }

    pub fn equal(self, a: &Number, b: &Number) -> Bdd {
        let offset = a.offset.min(b.offset);
        let [a, b] = [a, b].map(|number| self.rebased(number, offset));
        let same = |at| self.digit(&a, at).iff(&self.digit(&b, at));
        let width = a.digits.len().max(b.digits.len());
        (0..width).fold(self.truth(true), |all, at| all.and(&same(at)))
    }
}
