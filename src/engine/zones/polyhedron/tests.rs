//! The operations on polyhedra agree with a grid of points, and with each other.

use super::Comparison::{Eq, Le, Lt};
use super::*;
use fastrand::Rng;

fn constraint(factors: &[i64], comparison: Comparison, bound: i64) -> Constraint {
    // Thirds, so that rows have denominators to clear.
    let third = |number: i64| RBig::from(number) / RBig::from(3);
    let terms = factors
        .iter()
        .map(|&factor| third(factor))
        .enumerate()
        .collect();
    Constraint {
        terms,
        comparison,
        bound: third(bound),
    }
}

fn polyhedron(dimensions: usize, constraints: &[Constraint]) -> Option<Polyhedron> {
    let all: Vec<usize> = (0..dimensions).collect();
    Polyhedron::universe(0).image(constraints, dimensions, &all)
}

fn plane(rows: &[([i64; 2], Comparison, i64)]) -> Polyhedron {
    let constraints = rows
        .iter()
        .map(|(factors, comparison, bound)| constraint(factors, *comparison, *bound));
    polyhedron(2, &constraints.collect::<Vec<_>>()).unwrap()
}

fn assert_same(left: &Polyhedron, right: &Polyhedron) {
    assert!(
        left.includes(right) && right.includes(left),
        "{left:?}\n{right:?}"
    );
}

fn random_constraints(rng: &mut Rng, dimensions: usize) -> Vec<Constraint> {
    let count = rng.usize(1..=2 * dimensions + 1);
    let random = |_| {
        let factors: Vec<i64> = (0..dimensions).map(|_| rng.i64(-1..=1)).collect();
        constraint(
            &factors,
            [Le, Le, Le, Le, Lt, Lt, Eq][rng.usize(..7)],
            rng.i64(-1..=2),
        )
    };
    (0..count).map(random).collect()
}

fn random_polyhedron(rng: &mut Rng, dimensions: usize) -> Polyhedron {
    loop {
        if let Some(found) = polyhedron(dimensions, &random_constraints(rng, dimensions)) {
            return found;
        }
    }
}

/// Whether the point whose coordinates are these quarters satisfies the constraints.
fn satisfies(constraints: &[Constraint], quarters: &[i64]) -> bool {
    constraints.iter().all(
        |Constraint {
             terms,
             comparison,
             bound,
         }| {
            let sum = terms.iter().fold(RBig::ZERO, |sum, (k, factor)| {
                sum + factor * IBig::from(quarters[*k])
            });
            comparison.accepts(sum.cmp(&(bound * IBig::from(4))))
        },
    )
}

/// Halves, in quarters. With factors of at most 1, a quarter then witnesses any projection.
fn grid() -> impl Iterator<Item = [i64; 2]> {
    let axis = || (-6..=6).step_by(2);
    axis().flat_map(move |x| axis().map(move |y| [x, y]))
}

#[test]
fn images_agree_with_a_grid() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..150 {
        let start = random_polyhedron(rng, 2);
        let given = random_constraints(rng, 3);
        let all = [start.constraints(), given.clone()].concat();
        let image = start
            .image(&given, 3, &[2, 0, 2])
            .map(|image| image.constraints());
        let contains = |point: &[i64]| image.as_ref().is_some_and(|image| satisfies(image, point));
        for [z, x] in grid() {
            assert_eq!(
                contains(&[z, x, z]),
                (-24..=24).any(|y| satisfies(&all, &[x, y, z]))
            );
            assert!(!contains(&[z, x, z + 1]));
        }
    }
}

#[test]
fn rays_agree_with_a_grid() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..100 {
        let start = random_polyhedron(rng, 2);
        let (direction, step) = [(Direction::Up, 1), (Direction::Down, -1)][rng.usize(..2)];
        let before = start.constraints();
        let after = start.relax(&[(1, direction)]).constraints();
        for [x, y] in grid() {
            let expected = (0..32).any(|distance| satisfies(&before, &[x, y - step * distance]));
            assert_eq!(satisfies(&after, &[x, y]), expected);
        }
    }
}

/// The ways to break a constraint.
fn negations(constraint: &Constraint) -> Vec<Constraint> {
    let above = |comparison| Constraint {
        terms: constraint
            .terms
            .iter()
            .map(|(k, factor)| (*k, -factor))
            .collect(),
        comparison,
        bound: -&constraint.bound,
    };
    match constraint.comparison {
        Le => vec![above(Lt)],
        Lt => vec![above(Le)],
        Eq => vec![
            above(Lt),
            Constraint {
                comparison: Lt,
                ..constraint.clone()
            },
        ],
    }
}

#[test]
fn inclusion_and_minimality_agree_with_emptiness() {
    let rng = &mut Rng::with_seed(3);
    let can_break = |inside: &Polyhedron, constraint: &Constraint| {
        negations(constraint)
            .into_iter()
            .any(|outside| inside.image(&[outside], 4, &[]).is_some())
    };
    for _ in 0..300 {
        let left = random_polyhedron(rng, 4);
        let constraints = left.constraints();
        assert!(left.system.rows().all(|row| row.holds_at(&left.point)));
        for (index, constraint) in constraints.iter().enumerate() {
            let others = [&constraints[..index], &constraints[index + 1..]].concat();
            assert!(can_break(&polyhedron(4, &others).unwrap(), constraint));
        }
        for constraint in random_constraints(rng, 4) {
            if let Some(right) = polyhedron(4, std::slice::from_ref(&constraint)) {
                assert_eq!(right.includes(&left), !can_break(&left, &constraint));
            }
        }
    }
}

#[test]
fn joins_and_widenings_include_their_arguments() {
    let rng = &mut Rng::with_seed(4);
    for _ in 0..150 {
        let dimensions = rng.usize(1..=4);
        let left = random_polyhedron(rng, dimensions);
        let right = random_polyhedron(rng, dimensions);
        let joined = left.join(&right);
        assert!(joined.includes(&left) && joined.includes(&right));
        let thresholds = random_constraints(rng, dimensions);
        let widened = left.widen(&joined, &thresholds);
        assert!(widened.includes(&joined));
        for half in thresholds
            .into_iter()
            .filter_map(|row| polyhedron(dimensions, &[row]))
        {
            assert_eq!(half.includes(&widened), half.includes(&joined));
            if half.constraints().iter().all(|row| row.comparison != Lt) {
                assert_eq!(
                    half.includes(&joined),
                    half.includes(&left) && half.includes(&right)
                );
            }
        }
    }
}

#[test]
fn a_cycle_of_inequalities_becomes_equalities_unless_one_is_strict() {
    let cycle = |last| {
        let rows = [([1, -1, 0], Le), ([0, 1, -1], Le), ([-1, 0, 1], last)];
        polyhedron(
            3,
            &rows.map(|(factors, comparison)| constraint(&factors, comparison, 0)),
        )
    };
    let comparisons = cycle(Le)
        .unwrap()
        .constraints()
        .into_iter()
        .map(|row| row.comparison);
    assert_eq!(comparisons.collect::<Vec<_>>(), [Eq, Eq]);
    assert!(cycle(Lt).is_none());
}

#[test]
fn a_join_keeps_open_faces() {
    let low = plane(&[([0, 1], Eq, 0), ([-1, 0], Lt, 0), ([1, 0], Le, 1)]);
    let high = plane(&[([0, 1], Eq, 1), ([-1, 0], Lt, -1), ([1, 0], Le, 2)]);
    let hull = plane(&[
        ([0, -1], Le, 0),
        ([0, 1], Le, 1),
        ([-1, 1], Lt, 0),
        ([1, -1], Le, 1),
    ]);
    assert_same(&low.join(&high), &hull);
}

#[test]
fn widening_keeps_the_relation_between_counters_and_stops_at_a_threshold() {
    let start = plane(&[([1, 0], Eq, 0), ([0, 1], Eq, 0)]);
    let both = start.join(&plane(&[([1, 0], Eq, 1), ([0, 1], Eq, 2)]));
    let thresholds = [constraint(&[1, 0], Lt, 9), constraint(&[0, 1], Le, 1)];
    let expected = plane(&[([2, -1], Eq, 0), ([-1, 0], Le, 0), ([1, 0], Lt, 9)]);
    assert_same(&start.widen(&both, &thresholds), &expected);
}
