//! Removes a quantifier over too many integers to list, where a few of them stand for all.
//!
//! These are the easy cases of Cooper's method: "Theorem proving in arithmetic without multiplication"
//! (1972).

use std::collections::BTreeSet;

use dashu_int::IBig;

use super::witness::equation;
use super::{Domain, Formula, Node, Operator, Var};

const LONGEST_PERIOD: i64 = 1 << 10;

/// `forall bound :: body` with no quantifier, if an equation leaves one value at which the body can be false.
pub(super) fn one_point(bound: Var, body: Formula) -> Option<Formula> {
    let mut conjuncts = (!body).conjuncts().into_iter();
    let (_, value) = conjuncts.find_map(|conjunct| equation(conjunct, &|var| var == bound))?;
    let instance = body.with(&[(bound, value)]);
    Some(bound.domain.admits(value).implies(instance))
}

/// Values among which a body takes every truth that it can, if it has no other variable, and only compares
/// this one with numbers and takes its remainders. Between two of those numbers the body is periodic, so a
/// period on each side of each is enough.
pub(super) fn test_points(bound: Var, body: Formula) -> Option<Vec<Formula>> {
    let Domain::Int { lo, hi } = &bound.domain else {
        return None;
    };
    let mut roots: Vec<IBig> = lo.iter().chain(hi).cloned().chain([IBig::ZERO]).collect();
    let mut period = 1;
    let is_bound = |formula: Formula| formula.as_var() == Some(bound);
    let is_linear = |sum: Formula| {
        sum.is_integer() && sum.linear().1.into_iter().all(|(_, term)| is_bound(term))
    };
    let mut seen = rustc_hash::FxHashSet::default();
    let mut open = vec![body];
    while let Some(formula) = open.pop() {
        match formula.node() {
            _ if !seen.insert(formula) => {}
            Node::Var(_) | Node::Forall(..) => return None,
            Node::Compare(_, left, root) if is_bound(*left) => roots.push(root.floor()),
            Node::Arith(Operator::Remainder, dividend, divisor) if is_linear(*dividend) => {
                let divisor = divisor.as_word()?;
                let mut multiples = (period..=LONGEST_PERIOD).step_by(period as usize);
                period = multiples.find(|multiple| multiple % divisor == 0)?;
            }
            _ => open.extend(formula.children()),
        }
    }
    let around = |root: &IBig| {
        (-period..=period)
            .map(|step| root + step)
            .collect::<Vec<_>>()
    };
    let points: BTreeSet<IBig> = roots.iter().flat_map(around).collect();
    let points = points.into_iter().map(Formula::num);
    Some(
        points
            .filter(|&k| bound.domain.admits(k).is_true())
            .collect(),
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::testing::{Shape, seeded};

    fn remainder(dividend: Formula, divisor: i64) -> Formula {
        Formula::arith(Operator::Remainder, dividend, Formula::num(divisor))
    }

    #[test]
    fn an_equation_removes_a_quantifier_whatever_else_is_free() {
        let [k, n] = ["k", "n"].map(|name| Var::fresh(name, Domain::INT));
        let is_half = Formula::var(k).scaled(2.into()).equals(Formula::var(n));
        let is_odd = one_point(k, !is_half).unwrap();
        for value in -3..4 {
            let there = is_odd.with(&[(n, Formula::num(value))]);
            assert_eq!(there.as_bool(), Some(value % 2 != 0));
        }
    }

    #[test]
    fn remainders_are_tried_for_a_whole_period() {
        let var = Var::fresh("k", Domain::INT);
        let k = Formula::var(var);
        let has = |divisor, rest| remainder(k, divisor).equals(Formula::num(rest));
        let far = Formula::num(1_i64 << 40).le(k);
        let none = |a: Formula, b| Formula::forall(var, !Formula::all([far, a, b])).as_bool();
        assert_eq!(none(has(4, 3), has(6, 5)), Some(false));
        assert_eq!(none(has(4, 3), has(6, 4)), Some(true));
        assert_eq!(none((k * k).equals(Formula::num(2)), far), None);
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn the_test_points_decide_as_all_values_do(shape in Shape::condition()) {
            let k = Var::fresh("k", Domain::range(-30, 30));
            let body = shape.formula(&[k; 3]);
            let truths = |values: Vec<Formula>| -> BTreeSet<Formula> {
                values.into_iter().map(|value| body.with(&[(k, value)])).collect()
            };
            if let Some(points) = test_points(k, body) {
                prop_assert_eq!(truths(points), truths(k.domain.values(100).unwrap()));
            }
        }
    }
}
