//! Convex polyhedra over the rationals, not necessarily closed, in constraint form.
//!
//! Projection is Gaussian and then Fourier–Motzkin elimination. The convex hull is a projection too
//! (Benoy, King and Mesnard, "Computing convex hulls with a linear solver", 2005). The widening is
//! that of Halbwachs, Proy and Roumanoff, "Verification of real-time systems using linear relation
//! analysis" (1997).
//!
//! A polyhedron is never empty, and its constraints are minimal: every equality that holds is
//! explicit, and no inequality follows from the others.

use super::simplex::Simplex;
use dashu_base::{Gcd, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use std::cell::OnceCell;
use std::cmp::Ordering;

/// The most inequalities that a step of a join keeps. A hull can have exponentially many.
const JOIN_LIMIT: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Le,
    Lt,
    Eq,
}

impl Comparison {
    fn accepts(self, order: Ordering) -> bool {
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

#[derive(Clone, Copy, Debug)]
pub enum Direction {
    Up,
    Down,
}

/// A constraint with a coefficient for each dimension. They are coprime integers, so parallel rows
/// have equal or opposite coefficients.
#[derive(Clone, Debug)]
struct Row {
    coefficients: Vec<IBig>,
    comparison: Comparison,
    bound: RBig,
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
    fn new(mut coefficients: Vec<IBig>, comparison: Comparison, mut bound: RBig) -> Row {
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
    fn of(constraint: &Constraint, dimensions: usize, place: impl Fn(usize) -> usize) -> Row {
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
    fn axis(dimensions: usize, k: usize, sign: Sign, bound: RBig) -> Row {
        let mut coefficients = vec![IBig::ZERO; dimensions];
        coefficients[k] = sign * IBig::ONE;
        Row::new(coefficients, Comparison::Le, bound)
    }

    fn terms(&self) -> impl DoubleEndedIterator<Item = (usize, &IBig)> {
        let terms = self.coefficients.iter().enumerate();
        terms.filter(|(_, coefficient)| !coefficient.is_zero())
    }

    /// The last dimension that the row mentions. An equality is solved for it.
    fn pivot(&self) -> Option<usize> {
        self.terms().next_back().map(|(k, _)| k)
    }

    fn has_sign(&self, k: usize, sign: Sign) -> bool {
        !self.coefficients[k].is_zero() && self.coefficients[k].sign() == sign
    }

    fn with(&self, comparison: Comparison) -> Row {
        Row {
            comparison,
            ..self.clone()
        }
    }

    /// The row with both sides negated, and the same comparison.
    fn mirrored(&self) -> Row {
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
    fn halves(&self) -> Vec<Row> {
        if self.comparison != Comparison::Eq {
            return vec![self.clone()];
        }
        let half = self.with(Comparison::Le);
        vec![half.mirrored(), half]
    }

    /// Adds the multiple of `other` that cancels dimension `k`. Unless `other` is an equality, the
    /// two must have opposite signs there.
    fn cancelled(&self, other: &Row, k: usize) -> Row {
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
    fn is_as_tight_as(&self, other: &Row) -> bool {
        match self.comparison {
            Comparison::Lt => self.bound <= other.bound,
            _ => other.comparison.accepts(self.bound.cmp(&other.bound)),
        }
    }

    fn holds_at(&self, point: &Point) -> bool {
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
struct Point {
    numerators: Vec<IBig>,
    denominator: UBig,
}

/// A conjunction of rows. No other row mentions the pivot of an equality, and no two inequalities
/// have the same coefficients. A method that returns `None` has found that it has no solution.
#[derive(Clone, Debug)]
struct System {
    dimensions: usize,
    equalities: Vec<Row>,
    inequalities: Vec<Row>,
}

impl System {
    fn of(dimensions: usize, rows: impl IntoIterator<Item = Row>) -> Option<System> {
        let mut system = System {
            dimensions,
            equalities: Vec::new(),
            inequalities: Vec::new(),
        };
        let (equalities, inequalities): (Vec<_>, Vec<_>) = rows
            .into_iter()
            .partition(|row| row.comparison == Comparison::Eq);
        for row in equalities.into_iter().chain(inequalities) {
            system.add(row)?;
        }
        Some(system)
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.equalities.iter().chain(&self.inequalities)
    }

    /// Substitutes the equalities in a row.
    fn reduce(&self, mut row: Row) -> Row {
        for equality in &self.equalities {
            if let Some(k) = equality.pivot().filter(|&k| !row.coefficients[k].is_zero()) {
                row = row.cancelled(equality, k);
            }
        }
        row
    }

    fn parallel_to(&self, row: &Row) -> Option<usize> {
        self.inequalities
            .iter()
            .position(|other| other.coefficients == row.coefficients)
    }

    fn add(&mut self, row: Row) -> Option<()> {
        let row = self.reduce(row);
        let Some(k) = row.pivot() else {
            return row
                .comparison
                .accepts(RBig::ZERO.cmp(&row.bound))
                .then_some(());
        };
        if row.comparison != Comparison::Eq {
            match self.parallel_to(&row) {
                Some(index) if self.inequalities[index].is_as_tight_as(&row) => {}
                Some(index) => self.inequalities[index] = row,
                None => self.inequalities.push(row),
            }
            return Some(());
        }
        for equality in &mut self.equalities {
            if !equality.coefficients[k].is_zero() {
                *equality = equality.cancelled(&row, k);
            }
        }
        self.equalities.push(if row.has_sign(k, Sign::Negative) {
            row.mirrored()
        } else {
            row
        });
        let stale = self.take_mentions(k);
        stale.into_iter().try_for_each(|row| self.add(row))
    }

    fn take_mentions(&mut self, k: usize) -> Vec<Row> {
        self.inequalities
            .extract_if(.., |row| !row.coefficients[k].is_zero())
            .collect()
    }

    /// How many inequalities stop a point that moves along dimension `k`, the way of `sign`.
    fn limits(&self, k: usize, sign: Sign) -> usize {
        self.inequalities
            .iter()
            .filter(|row| row.has_sign(k, sign))
            .count()
    }

    /// A tableau of the inequalities, all made strict.
    fn interior(&self) -> Simplex {
        let mut simplex = Simplex::new(self.dimensions);
        for row in &self.inequalities {
            simplex.add(&row.coefficients, &row.bound);
        }
        simplex
    }

    /// Gives the tableau of the interior its boundary back.
    fn add_boundary(&self, interior: &mut Simplex) {
        for (index, row) in self.inequalities.iter().enumerate() {
            if row.comparison == Comparison::Le {
                interior.weaken(index);
            }
        }
    }

    /// Makes the constraints minimal, and returns a point strictly inside every inequality.
    fn minimise(&mut self) -> Option<Point> {
        let mut simplex = self.interior();
        while let Err(conflict) = simplex.check() {
            // These cannot all have room to spare, and then none has, in any solution.
            let tight = conflict
                .iter()
                .map(|&index| self.inequalities[index].with(Comparison::Eq));
            for row in tight.collect::<Vec<_>>() {
                self.add(row)?;
            }
            simplex = self.interior();
        }
        let mut point = simplex.solution();
        for row in &self.equalities {
            let mut terms = row.terms();
            let (pivot, factor) = terms.next_back().expect("an equality has a pivot");
            let rest = terms.fold(row.bound.clone(), |rest, (k, factor)| {
                rest - &point[k] * factor
            });
            point[pivot] = rest / factor;
        }
        self.add_boundary(&mut simplex);
        let mut index = 0;
        for number in 0..self.inequalities.len() {
            let is_sole_limit = |(k, factor): (usize, &IBig)| self.limits(k, factor.sign()) == 1;
            if !self.inequalities[index].terms().any(is_sole_limit) {
                simplex.negate(number);
                if simplex.check().is_err() {
                    simplex.remove(number);
                    self.inequalities.remove(index);
                    continue;
                }
                simplex.negate(number);
            }
            index += 1;
        }
        let denominator = common_denominator(point.iter());
        let numerators = point
            .iter()
            .map(|value| scaled(value, &denominator))
            .collect();
        Some(Point {
            numerators,
            denominator,
        })
    }

    /// Projects on the first `kept` dimensions. With a `limit`, it gives up the most complicated
    /// inequalities beyond that many, and the result may be too large.
    fn project(mut self, kept: usize, limit: Option<usize>) -> Option<Polyhedron> {
        let mut tolerated = self.inequalities.len();
        loop {
            self.equalities.retain(|row| row.pivot() < Some(kept));
            let growths = (kept..self.dimensions).filter_map(|k| {
                let above = self.limits(k, Sign::Positive);
                let below = self.limits(k, Sign::Negative);
                (above + below > 0)
                    .then(|| ((above * below) as isize - (above + below) as isize, k))
            });
            let Some((_, k)) = growths.min() else { break };
            let mentions = self.take_mentions(k);
            for above in mentions
                .iter()
                .filter(|row| row.has_sign(k, Sign::Positive))
            {
                for below in mentions
                    .iter()
                    .filter(|row| row.has_sign(k, Sign::Negative))
                {
                    self.add(above.cancelled(below, k))?;
                }
            }
            if let Some(limit) = limit.filter(|&limit| self.inequalities.len() > limit) {
                self.inequalities.sort_by_cached_key(|row| {
                    row.terms()
                        .map(|(_, factor)| factor.unsigned_abs())
                        .sum::<UBig>()
                });
                self.inequalities.truncate(limit);
            }
            if self.inequalities.len() > tolerated {
                self.minimise()?;
                tolerated = self.inequalities.len();
            }
        }
        self.dimensions = kept;
        for row in self.equalities.iter_mut().chain(&mut self.inequalities) {
            row.coefficients.truncate(kept);
        }
        let point = self.minimise()?;
        Some(Polyhedron {
            system: self,
            point,
        })
    }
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
        let polyhedron =
            System::of(dimensions, rows).and_then(|system| system.project(kept, limit));
        polyhedron.expect("the rows have a solution")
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
        System::of(width, own.chain(given).chain(copies))?.project(kept.len(), None)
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

#[cfg(test)]
mod tests {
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
            let contains =
                |point: &[i64]| image.as_ref().is_some_and(|image| satisfies(image, point));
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
                let expected =
                    (0..32).any(|distance| satisfies(&before, &[x, y - step * distance]));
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
}
