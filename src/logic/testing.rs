//! Random formulas for property tests, with a meaning of their own to compare with.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::formula::{Formula, Operator};
use super::var::Var;

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2013),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A formula over three integer variables, as it is written, before any simplification.
#[derive(Clone, Debug)]
pub enum Shape {
    Number(i64),
    Var(usize),
    Add(Box<[Shape; 2]>),
    Subtract(Box<[Shape; 2]>),
    Arith(Operator, Box<[Shape; 2]>),
    Ite(Box<[Shape; 3]>),
    AtMost(Box<[Shape; 2]>),
    Equal(Box<[Shape; 2]>),
    Not(Box<Shape>),
    And(Box<[Shape; 2]>),
}

fn pair(of: BoxedStrategy<Shape>) -> impl Strategy<Value = Box<[Shape; 2]>> {
    [of.clone(), of].prop_map(Box::new)
}

fn conditions(numbers: BoxedStrategy<Shape>) -> BoxedStrategy<Shape> {
    let atom = prop_oneof![
        pair(numbers.clone()).prop_map(Shape::AtMost),
        pair(numbers).prop_map(Shape::Equal)
    ];
    let compound = |inner: BoxedStrategy<Shape>| {
        prop_oneof![
            inner.clone().prop_map(|shape| Shape::Not(Box::new(shape))),
            pair(inner.clone()).prop_map(Shape::And),
            pair(inner).prop_map(Shape::Equal),
        ]
    };
    atom.prop_recursive(2, 6, 2, compound).boxed()
}

impl Shape {
    pub fn number() -> BoxedStrategy<Shape> {
        let leaf = prop_oneof![
            (-4..5_i64).prop_map(Shape::Number),
            (0..3_usize).prop_map(Shape::Var)
        ];
        let compound = |inner: BoxedStrategy<Shape>| {
            let operator = prop::sample::select(vec![
                Operator::Product,
                Operator::Quotient,
                Operator::Remainder,
            ]);
            prop_oneof![
                pair(inner.clone()).prop_map(Shape::Add),
                pair(inner.clone()).prop_map(Shape::Subtract),
                (operator, pair(inner.clone()))
                    .prop_map(|(operator, both)| Shape::Arith(operator, both)),
                [conditions(inner.clone()), inner.clone(), inner]
                    .prop_map(|all| Shape::Ite(Box::new(all))),
            ]
        };
        leaf.prop_recursive(3, 24, 2, compound).boxed()
    }

    pub fn condition() -> BoxedStrategy<Shape> {
        conditions(Shape::number())
    }

    pub fn formula(&self, vars: &[Var; 3]) -> Formula {
        let of = |shape: &Shape| shape.formula(vars);
        match self {
            Shape::Number(n) => Formula::num(*n),
            Shape::Var(at) => Formula::var(vars[*at]),
            Shape::Add(both) => of(&both[0]) + of(&both[1]),
            Shape::Subtract(both) => of(&both[0]) - of(&both[1]),
            Shape::Arith(operator, both) => Formula::arith(*operator, of(&both[0]), of(&both[1])),
            Shape::Ite(all) => of(&all[0]).ite(of(&all[1]), of(&all[2])),
            Shape::AtMost(both) => of(&both[0]).le(of(&both[1])),
            Shape::Equal(both) => of(&both[0]).equals(of(&both[1])),
            Shape::Not(inner) => !of(inner),
            Shape::And(both) => of(&both[0]).and(of(&both[1])),
        }
    }

    /// A truth is 0 or 1.
    pub fn value(&self, values: [i64; 3]) -> i64 {
        let of = |shape: &Shape| shape.value(values);
        match self {
            Shape::Number(n) => *n,
            Shape::Var(at) => values[*at],
            Shape::Add(both) => of(&both[0]) + of(&both[1]),
            Shape::Subtract(both) => of(&both[0]) - of(&both[1]),
            Shape::Arith(Operator::Product, both) => of(&both[0]) * of(&both[1]),
            Shape::Arith(Operator::Remainder, both) => {
                of(&both[0]).checked_rem_euclid(of(&both[1])).unwrap_or(0)
            }
            Shape::Arith(_, both) => of(&both[0]).checked_div_euclid(of(&both[1])).unwrap_or(0),
            Shape::Ite(all) => of(&all[if of(&all[0]) == 0 { 2 } else { 1 }]),
            Shape::AtMost(both) => i64::from(of(&both[0]) <= of(&both[1])),
            Shape::Equal(both) => i64::from(of(&both[0]) == of(&both[1])),
            Shape::Not(inner) => 1 - of(inner),
            Shape::And(both) => of(&both[0]) & of(&both[1]),
        }
    }
}
