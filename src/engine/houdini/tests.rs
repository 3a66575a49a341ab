//! Inference on small systems. Unit tests have no solver, so trying every point in a box stands in for it.

use super::*;
use crate::automata::product::Interleavings;
use crate::logic::Point;
use crate::testing::safety_goal;

/// A point with small values at which the query holds.
fn model(query: Formula) -> Option<Point> {
    let mut points = vec![Point::default()];
    for var in query.vars() {
        let values = (-4..=12).map(Formula::num);
        let values = Vec::from_iter(values.filter(|&value| var.domain.admits(value).is_true()));
        let longer = |point: &Point| {
            let with = |&value| point.0.clone().into_iter().chain([(var, value)]).collect();
            Vec::<Point>::from_iter(values.iter().map(with))
        };
        points = points.iter().flat_map(longer).collect();
    }
    points.into_iter().find(|point| point.eval(query).is_true())
}

/// Whether the facts come to exclude every fault.
fn is_inductive(system: &str, precision: Precision) -> bool {
    let budget = Budget::ample();
    let product = Product::new(&safety_goal(system), Interleavings::Reduced, &budget).unwrap();
    let mut inference = Inference::new(&product, None, precision, Formula::truth(true), &budget);
    while let Some((case, point)) =
        (0..inference.cases.len()).find_map(|case| Some((case, model(inference.escape(case))?)))
    {
        if !inference.spread(case, point).unwrap() {
            return false;
        }
    }
    true
}

#[test]
fn an_equation_between_counters_is_found() {
    let system = |invariant| {
        format!(
            "var x, y: int = 0; invariant {invariant};
            process p {{ do true -> x := x + 1; y := y + 2 od }}"
        )
    };
    assert!(is_inductive(&system("y <= 2 * x"), Precision::Whole));
    assert!(!is_inductive(&system("y == 2 * x"), Precision::Whole));
}

#[test]
fn a_fault_beyond_the_points_that_were_run_is_met_as_a_counterexample_to_induction() {
    let system = "var x: int = 0; invariant x != 9; process p { do true -> x := x + 1 od }";
    assert!(!is_inductive(system, Precision::Whole));
}

#[test]
fn a_disjunction_needs_cases() {
    let system = "var x, y: int = 0;
        process p { do x < 4 -> x := x + 1 [] x >= 4 && x < 8 -> atomic { x := x + 1; y := y + 1 } od; assert y == 4 }";
    assert!(!is_inductive(system, Precision::Whole));
    assert!(is_inductive(system, Precision::Guards));
}
