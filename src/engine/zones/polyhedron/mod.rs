//! Convex polyhedra over the rationals, not necessarily closed, in constraint form.
//!
//! Projection is Gaussian and then Fourier–Motzkin elimination. The convex hull is a projection too
//! (Benoy, King and Mesnard, "Computing convex hulls with a linear solver", 2005). The widening is
//! that of Halbwachs, Proy and Roumanoff, "Verification of real-time systems using linear relation
//! analysis" (1997).
//!
//! A polyhedron is never empty, and its constraints are minimal: every equality that holds is
//! explicit, and no inequality follows from the others.

mod row;
mod system;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;

use dashu_base::Sign;
use dashu_int::IBig;
use dashu_ratio::RBig;

pub use self::row::{Comparison, Constraint};
use self::row::{Point, Row};
use self::system::System;
use super::simplex::Simplex;

/// The most inequalities that a step of a join keeps. A hull can have exponentially many.
const JOIN_LIMIT: usize = 64;

#[derive(Clone, Copy, Debug)]
pub enum Direction {
    Up,
    Down,
}

/// Decides which inequalities hold throughout a polyhedron. Most need no tableau.
struct Entailment<'a> {
    polyhedron: &'a Polyhedron,
    simplex: OnceCell<Simplex>,
}

impl Entailment<'_> {
    fn of(polyhedron: &Polyhedron) -> Entailment<'_> {
        Entailment {
            polyhedron,
            simplex: OnceCell::new(),
        }
    }

    fn holds(&self, row: &Row) -> bool {
        let Polyhedron { system, point } = self.polyhedron;
        if !row.holds_at(point) {
            return false;
        }
        let row = system.reduce(row.clone());
        if row.pivot().is_none() {
            return true;
        }
        let is_unbounded = |(k, factor): (usize, &IBig)| system.limits(k, factor.sign()) == 0;
        if row.comparison == Comparison::Eq || row.terms().any(is_unbounded) {
            return false;
        }
        let parallel = system.parallel_to(&row);
        if parallel.is_some_and(|index| system.inequalities[index].is_as_tight_as(&row)) {
            return true;
        }
        let solved = self.simplex.get_or_init(|| {
            let mut simplex = system.interior();
            system.add_boundary(&mut simplex);
            simplex.check().expect("a polyhedron is not empty");
            simplex
        });
        let mut simplex = solved.clone();
        let number = simplex.add(&row.coefficients, &row.bound);
        if row.comparison == Comparison::Le {
            simplex.weaken(number);
        }
        simplex.negate(number);
        simplex.check().is_err()
    }
}

#[derive(Clone, Debug)]
pub struct Polyhedron {
    system: System,
    /// A point inside, which refutes most inclusions at once.
    point: Point,
}

impl Polyhedron {
    pub fn universe(dimensions: usize) -> Polyhedron {
        Polyhedron::satisfying(dimensions, [], dimensions, None)
    }

    /// The projection of rows that are known to have a solution.
    fn satisfying(
        dimensions: usize,
        rows: impl IntoIterator<Item = Row>,
        kept: usize,
        limit: Option<usize>,
    ) -> Polyhedron {
        let projected = System::of(dimensions, rows).and_then(|system| system.project(kept, limit));
        let (system, point) = projected.expect("the rows have a solution");
        Polyhedron { system, point }
    }

    /// Embeds the polyhedron in `dimensions`, intersects it with `constraints`, and projects it so
    /// that dimension `k` of the result is `kept[k]`. It is `None` if that is empty.
    pub fn image(
        &self,
        constraints: &[Constraint],
        dimensions: usize,
        kept: &[usize],
    ) -> Option<Polyhedron> {
        let mut order = kept.to_vec();
        order.extend((0..dimensions).filter(|k| !kept.contains(k)));
        let mut places = vec![0; dimensions];
        for (place, &k) in order.iter().enumerate() {
            places[k] = place;
        }
        let width = order.len();
        let own = self.system.rows().map(|row| {
            let mut coefficients = vec![IBig::ZERO; width];
            for (k, factor) in row.terms() {
                coefficients[places[k]] = factor.clone();
            }
            Row::new(coefficients, row.comparison, row.bound.clone())
        });
        let given = constraints
            .iter()
            .map(|constraint| Row::of(constraint, width, |k| places[k]));
        // A dimension that is kept twice has equal copies.
        let copies = (0..kept.len()).filter(|&k| places[kept[k]] != k).map(|k| {
            let mut coefficients = vec![IBig::ZERO; width];
            coefficients[k] = IBig::ONE;
            coefficients[places[kept[k]]] = IBig::NEG_ONE;
            Row::new(coefficients, Comparison::Eq, RBig::ZERO)
        });
        let whole = System::of(width, own.chain(given).chain(copies))?;
        let (system, point) = whole.project(kept.len(), None)?;
        Some(Polyhedron { system, point })
    }

    pub fn includes(&self, other: &Polyhedron) -> bool {
        debug_assert_eq!(self.system.dimensions, other.system.dimensions);
        let inside = Entailment::of(other);
        self.system.equalities.len() <= other.system.equalities.len()
            && self.system.rows().all(|row| row.holds_at(&other.point))
            && self.system.rows().all(|row| inside.holds(row))
    }

    /// Adds the points that are reached by moving any distance along the rays.
    pub fn relax(&self, rays: &[(usize, Direction)]) -> Polyhedron {
        // Each ray has a new dimension for the distance, and the rows hold of where the move began.
        let dimensions = self.system.dimensions;
        let width = dimensions + rays.len();
        let origins = self.system.rows().map(|row| {
            let mut moved = row.clone();
            moved
                .coefficients
                .extend(rays.iter().map(|&(k, direction)| match direction {
                    Direction::Up => -&row.coefficients[k],
                    Direction::Down => row.coefficients[k].clone(),
                }));
            moved
        });
        let distances =
            (dimensions..width).map(|k| Row::axis(width, k, Sign::Negative, RBig::ZERO));
        Polyhedron::satisfying(width, origins.chain(distances), dimensions, None)
    }

    pub fn constraints(&self) -> Vec<Constraint> {
        let constraint = |row: &Row| Constraint {
            terms: row
                .terms()
                .map(|(k, factor)| (k, factor.clone().into()))
                .collect(),
            comparison: row.comparison,
            bound: row.bound.clone(),
        };
        self.system.rows().map(constraint).collect()
    }

    /// A polyhedron that includes both: their convex hull, unless that is very complicated. A face
    /// is open if neither touches it, and a constraint of one that the other satisfies is kept.
    pub fn join(&self, other: &Polyhedron) -> Polyhedron {
        if self.includes(other) {
            return self.clone();
        }
        if other.includes(self) {
            return other.clone();
        }
        let sides = [self, other].map(Entailment::of);
        let is_shared = |row: &Row| sides.iter().all(|side| side.holds(row));
        let hull = self.closed_hull(other).system;
        let open = hull.inequalities.iter().map(|row| row.with(Comparison::Lt));
        let own = self
            .system
            .rows()
            .chain(other.system.rows())
            .flat_map(Row::halves);
        let rows = hull
            .rows()
            .cloned()
            .chain(open.chain(own).filter(is_shared));
        Polyhedron::satisfying(hull.dimensions, rows, hull.dimensions, None)
    }

    /// The points `x = y + z`, with `y` in `λ` times this polyhedron's closure, `z` in `1 - λ` times
    /// the other's, and `λ` from 0 to 1. The dimensions are those of `x`, then of `y`, then `λ`.
    fn closed_hull(&self, other: &Polyhedron) -> Polyhedron {
        let dimensions = self.system.dimensions;
        let lambda = 2 * dimensions;
        let lift = |row: &Row, of_x: i8, of_y: i8, bound: RBig| {
            let scale = row.bound.denominator();
            let part = |times: i8| {
                row.coefficients
                    .iter()
                    .map(move |factor| factor * scale * times)
            };
            let coefficients = part(of_x)
                .chain(part(of_y))
                .chain([row.bound.numerator() * -of_y]);
            let comparison = match row.comparison {
                Comparison::Eq => Comparison::Eq,
                Comparison::Le | Comparison::Lt => Comparison::Le,
            };
            Row::new(coefficients.collect(), comparison, bound * scale)
        };
        let mine = self.system.rows().map(|row| lift(row, 0, 1, RBig::ZERO));
        let theirs = other
            .system
            .rows()
            .map(|row| lift(row, 1, -1, row.bound.clone()));
        let rows = mine.chain(theirs).chain([
            Row::axis(lambda + 1, lambda, Sign::Negative, RBig::ZERO),
            Row::axis(lambda + 1, lambda, Sign::Positive, RBig::ONE),
        ]);
        Polyhedron::satisfying(lambda + 1, rows, dimensions, Some(JOIN_LIMIT))
    }

    /// Includes `larger`, which must include this polyhedron, and drops the constraints that moved
    /// between the two, so that a chain of widenings with the same thresholds ends. It keeps each
    /// threshold that `larger` satisfies, and an equality among them counts as its two halves.
    pub fn widen(&self, larger: &Polyhedron, thresholds: &[Constraint]) -> Polyhedron {
        let system = &self.system;
        let dimensions = system.dimensions;
        let inside = Entailment::of(larger);
        let thresholds = thresholds
            .iter()
            .map(|threshold| Row::of(threshold, dimensions, |k| k));
        let candidates = system
            .rows()
            .cloned()
            .chain(thresholds)
            .flat_map(|row| row.halves());
        // Equalities let a constraint be written in many ways, and `larger` may have a better one.
        let restated = larger.system.rows().filter(|&row| {
            let row = system.reduce(row.clone());
            match system.parallel_to(&row) {
                Some(index) => system.inequalities[index].bound == row.bound,
                None => row.pivot().is_none() && row.bound.is_zero(),
            }
        });
        let rows = candidates
            .filter(|row| inside.holds(row))
            .chain(restated.cloned());
        Polyhedron::satisfying(dimensions, rows, dimensions, None)
    }
}
