//! Conjunctions of rows: keeping them minimal, and Gaussian and Fourier–Motzkin elimination.

use dashu_base::{Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::row::{Comparison, Point, Row};
use crate::engine::zones::simplex::Simplex;

/// A conjunction of rows. No other row mentions the pivot of an equality, and no two inequalities
/// have the same coefficients. A method that returns `None` has found that it has no solution.
#[derive(Clone, Debug)]
pub struct System {
    pub dimensions: usize,
    pub equalities: Vec<Row>,
    pub inequalities: Vec<Row>,
}

impl System {
    pub fn of(dimensions: usize, rows: impl IntoIterator<Item = Row>) -> Option<System> {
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

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.equalities.iter().chain(&self.inequalities)
    }

    /// Substitutes the equalities in a row.
    pub fn reduce(&self, mut row: Row) -> Row {
        for equality in &self.equalities {
            if let Some(k) = equality.pivot().filter(|&k| !row.coefficients[k].is_zero()) {
                row = row.cancelled(equality, k);
            }
        }
        row
    }

    pub fn parallel_to(&self, row: &Row) -> Option<usize> {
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
    pub fn limits(&self, k: usize, sign: Sign) -> usize {
        self.inequalities
            .iter()
            .filter(|row| row.has_sign(k, sign))
            .count()
    }

    /// A tableau of the inequalities, all made strict.
    pub fn interior(&self) -> Simplex {
        let mut simplex = Simplex::new(self.dimensions);
        for row in &self.inequalities {
            simplex.add(&row.coefficients, &row.bound);
        }
        simplex
    }

    /// Gives the tableau of the interior its boundary back.
    pub fn add_boundary(&self, interior: &mut Simplex) {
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
        Some(Point::new(&point))
    }

    /// Projects on the first `kept` dimensions. With a `limit`, it gives up the most complicated
    /// inequalities beyond that many, and the result may be too large. The result is minimal, and comes
    /// with a point inside it.
    pub fn project(mut self, kept: usize, limit: Option<usize>) -> Option<(System, Point)> {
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
        Some((self, point))
    }
}
