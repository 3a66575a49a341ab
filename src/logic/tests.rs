//! Simplifying never changes what a formula means.

use proptest::prelude::*;

use super::testing::{Shape, seeded};
use super::{Domain, Formula, Point, Var, witnesses};

const LEAST: i64 = -2;
const MOST: i64 = 3;

/// Bounded, since bounds decide some comparisons.
fn vars() -> [Var; 3] {
    ["x", "y", "z"].map(|name| Var::fresh(name, Domain::range(LEAST, MOST)))
}

fn values() -> impl Strategy<Value = [i64; 3]> {
    [LEAST..=MOST, LEAST..=MOST, LEAST..=MOST]
}

#[test]
fn a_disjunction_confines_an_unbounded_variable_only_if_each_arm_does() {
    let var = Var::fresh("x", Domain::INT);
    let x = Formula::var(var);
    let [zero, five, six] = [0, 5, 6].map(Formula::num);
    let tried = witnesses(
        x.equals(zero).or(five.le(x).and(x.le(six))),
        &[var],
        &[],
        100,
    );
    assert!(tried.are_all());
    assert_eq!(tried.solutions().count(), 3);
    assert!(!witnesses(x.equals(zero).or(five.le(x)), &[var], &[], 100).are_all());
}

#[test]
fn a_conjunction_takes_no_operand_after_a_false_one() {
    let [yes, no] = [true, false].map(Formula::truth);
    let p = Formula::var(Var::fresh("p", Domain::Bool));
    for start in [vec![no], vec![yes, no], vec![p, no], vec![p, yes, !p, no]] {
        let rest = std::iter::from_fn(|| panic!("it went on"));
        assert_eq!(Formula::all(start.into_iter().chain(rest)), no);
    }
    assert_eq!(Formula::all([yes, p, yes]), p);
    assert_eq!(Formula::all([yes, yes]), yes);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_formula_has_the_value_of_what_was_written(shape in Shape::number().prop_union(Shape::condition()), values in values()) {
        let vars = vars();
        let formula = shape.formula(&vars);
        let pairs: Vec<(Var, Formula)> = vars.into_iter().zip(values.map(Formula::num)).collect();
        let expected = Some(shape.value(values));
        prop_assert_eq!(Point::from_iter(pairs.clone()).eval(formula).as_word(), expected);
        prop_assert_eq!(formula.with(&pairs[..1]).with(&pairs[1..]).as_word(), expected);
    }

    #[test]
    fn a_number_lies_within_its_range(shape in Shape::number(), values in values()) {
        let (least, most) = shape.formula(&vars()).range();
        let value = shape.value(values).into();
        prop_assert!(least.is_none_or(|least| *least <= value) && most.is_none_or(|most| *most >= value));
    }

    #[test]
    fn sums_have_one_normal_form(a in Shape::number(), b in Shape::number()) {
        let vars = vars();
        let [a, b] = [a, b].map(|shape| shape.formula(&vars));
        prop_assert_eq!(a + b, b + a);
        prop_assert_eq!(a + b - b, a);
    }

    #[test]
    fn witnesses_over_small_domains_are_all_the_solutions(shape in Shape::condition(), values in values()) {
        let vars = vars();
        let tried = witnesses(shape.formula(&vars), &vars, &[], 1000);
        prop_assert!(tried.are_all());
        let is_listed = tried.solutions().any(|solution| solution == values.map(Formula::num));
        prop_assert_eq!(is_listed, shape.value(values) == 1);
    }
}
