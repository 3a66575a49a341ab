//! Decides whether linear inequalities have a rational solution, by the simplex method of Dutertre
//! and de Moura, "A fast linear-arithmetic solver for DPLL(T)" (2006).
//!
//! An inequality `a·x < b` has a slack `b - a·x - δ`, which must not be negative; δ stands for a
//! small enough positive number, and `a·x <= b` does without it. The tableau writes each basic
//! variable in terms of the others, which are zero. A coordinate of `x` may have any sign, so it
//! becomes basic as soon as a slack depends on it, and stays so. Bland's rule ensures termination.

use dashu_base::{Gcd, Signed};
use dashu_int::IBig;
use dashu_ratio::RBig;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Variable {
    Coordinate(usize),
    /// Inequalities are numbered from 0, as they are added.
    Slack(usize),
}

/// A basic variable, as a sum of integer multiples over a positive denominator.
#[derive(Clone)]
struct Row {
    basic: Variable,
    denominator: IBig,
    /// The multiples of the columns' variables, then of 1, then of δ.
    entries: Vec<IBig>,
}

impl Row {
    fn is_slack(&self) -> bool {
        matches!(self.basic, Variable::Slack(_))
    }

    /// The numerator of the variable's value: its multiples of 1 and of δ.
    fn value(&self) -> (&IBig, &IBig) {
        let columns = self.entries.len() - 2;
        (&self.entries[columns], &self.entries[columns + 1])
    }

    /// Adds `factor` times the variable that `other` defines to the numerator.
    fn add_multiple(&mut self, factor: &IBig, other: &Row) {
        let is_whole = other.denominator.is_one();
        for (entry, theirs) in self.entries.iter_mut().zip(&other.entries) {
            if !is_whole && !entry.is_zero() {
                *entry *= &other.denominator;
            }
            if !theirs.is_zero() {
                *entry += factor * theirs;
            }
        }
        self.denominator *= &other.denominator;
    }

    fn cancel(&mut self) {
        let mut divisor = self.denominator.clone();
        for entry in self.entries.iter().filter(|entry| !entry.is_zero()) {
            if divisor.is_one() {
                return;
            }
            divisor = (&divisor).gcd(entry).into();
        }
        for entry in self.entries.iter_mut().chain([&mut self.denominator]) {
            *entry /= &divisor;
        }
    }
}

fn flip(number: &mut IBig) {
    *number = -std::mem::take(number);
}

#[derive(Clone)]
pub struct Simplex {
    rows: Vec<Row>,
    columns: Vec<Variable>,
    added: usize,
}

impl Simplex {
    pub fn new(dimensions: usize) -> Simplex {
        Simplex {
            rows: Vec::new(),
            columns: (0..dimensions).map(Variable::Coordinate).collect(),
            added: 0,
        }
    }

    /// Adds the strict inequality `coefficients·x < bound`, and returns its number.
    pub fn add(&mut self, coefficients: &[IBig], bound: &RBig) -> usize {
        // The slack is scaled by the bound's denominator, which does not change its sign.
        let scale = -IBig::from(bound.denominator().clone());
        let entries = self.columns.iter().map(|column| match *column {
            Variable::Coordinate(k) => &coefficients[k] * &scale,
            Variable::Slack(_) => IBig::ZERO,
        });
        let mut new = Row {
            basic: Variable::Slack(self.added),
            denominator: IBig::ONE,
            entries: entries
                .chain([bound.numerator().clone(), IBig::NEG_ONE])
                .collect(),
        };
        for row in &self.rows {
            if let Variable::Coordinate(k) = row.basic
                && !coefficients[k].is_zero()
            {
                new.add_multiple(&(&coefficients[k] * &scale * &new.denominator), row);
            }
        }
        new.cancel();
        let coordinate = (0..self.columns.len()).find(|&column| {
            matches!(self.columns[column], Variable::Coordinate(_))
                && !new.entries[column].is_zero()
        });
        self.rows.push(new);
        if let Some(column) = coordinate {
            self.pivot(self.rows.len() - 1, column);
        }
        self.added += 1;
        self.added - 1
    }

    fn column_of(&self, inequality: usize) -> Option<usize> {
        let slack = Variable::Slack(inequality);
        self.columns.iter().position(|&column| column == slack)
    }

    fn row_of(&mut self, inequality: usize) -> &mut Row {
        let slack = Variable::Slack(inequality);
        let row = self.rows.iter_mut().find(|row| row.basic == slack);
        row.expect("a slack that has no column has a row")
    }

    /// Turns a strict inequality into one that allows equality: its slack grows by δ.
    pub fn weaken(&mut self, inequality: usize) {
        let delta = self.columns.len() + 1;
        if let Some(column) = self.column_of(inequality) {
            for row in &mut self.rows {
                row.entries[delta] = &row.entries[delta] - &row.entries[column];
            }
        } else {
            let row = self.row_of(inequality);
            row.entries[delta] += &row.denominator;
        }
    }

    /// Replaces an inequality by its negation, whose slack is `-(slack + δ)` whether it is strict
    /// or not.
    pub fn negate(&mut self, inequality: usize) {
        self.weaken(inequality);
        match self.column_of(inequality) {
            Some(column) => self
                .rows
                .iter_mut()
                .for_each(|row| flip(&mut row.entries[column])),
            None => self.row_of(inequality).entries.iter_mut().for_each(flip),
        }
    }

    /// Removes an inequality of the conflict that `check` has just returned.
    pub fn remove(&mut self, inequality: usize) {
        if let Some(column) = self.column_of(inequality) {
            let depends = |row: &Row| row.is_slack() && !row.entries[column].is_zero();
            let row = self.rows.iter().position(depends);
            self.pivot(row.expect("the conflict's row depends on it"), column);
        }
        self.rows
            .retain(|row| row.basic != Variable::Slack(inequality));
    }

    /// Finds a solution, or else a conflict: inequalities of which a sum of positive multiples has
    /// no variables, and is false.
    pub fn check(&mut self) -> Result<(), Vec<usize>> {
        loop {
            let rows = self.rows.iter().enumerate();
            let negative = rows
                .filter(|(_, row)| row.is_slack() && row.value() < (&IBig::ZERO, &IBig::ZERO))
                .min_by_key(|(_, row)| row.basic);
            let Some((index, row)) = negative else {
                return Ok(());
            };
            let columns = 0..self.columns.len();
            let raising = columns
                .clone()
                .filter(|&column| row.entries[column] > IBig::ZERO);
            if let Some(column) = raising.min_by_key(|&column| self.columns[column]) {
                self.pivot(index, column);
                continue;
            }
            let lowering = columns.filter(|&column| !row.entries[column].is_zero());
            let conflict = lowering
                .map(|column| self.columns[column])
                .chain([row.basic]);
            return Err(conflict
                .map(|variable| match variable {
                    Variable::Slack(inequality) => inequality,
                    Variable::Coordinate(_) => unreachable!("no slack depends on a coordinate"),
                })
                .collect());
        }
    }

    /// Exchanges the basic variable of a row with the variable of a column.
    fn pivot(&mut self, index: usize, column: usize) {
        let mut solved = self.rows.swap_remove(index);
        std::mem::swap(&mut solved.basic, &mut self.columns[column]);
        std::mem::swap(&mut solved.denominator, &mut solved.entries[column]);
        flip(&mut solved.entries[column]);
        if solved.denominator.is_negative() {
            flip(&mut solved.denominator);
        } else {
            solved.entries.iter_mut().for_each(flip);
        }
        for row in &mut self.rows {
            if !row.entries[column].is_zero() {
                let factor = std::mem::take(&mut row.entries[column]);
                row.add_multiple(&factor, &solved);
                row.cancel();
            }
        }
        self.rows.push(solved);
    }

    /// The solution that `check` has just found, with a number for δ.
    pub fn solution(&self) -> Vec<RBig> {
        let slacks = self.rows.iter().filter(|row| row.is_slack());
        let delta = slacks
            .map(Row::value)
            .filter(|(_, deltas)| deltas.is_negative())
            .map(|(ones, deltas)| RBig::from_parts_signed(ones.clone(), -deltas))
            .fold(RBig::from_parts_signed(IBig::ONE, 64.into()), RBig::min);
        let mut point = vec![RBig::ZERO; self.columns.len()];
        for row in &self.rows {
            if let Variable::Coordinate(k) = row.basic {
                let (ones, deltas) = row.value();
                point[k] = (&delta * deltas + ones) / &row.denominator;
            }
        }
        point
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    /// `a·x <= b`, or `a·x < b` if the last part is 1.
    type Inequality = ([i64; 3], i64, u8);

    /// Decides by Fourier–Motzkin elimination, with no shortcuts.
    fn is_solvable(mut system: Vec<Inequality>) -> bool {
        for k in 0..3 {
            let mut next: Vec<_> = system.iter().copied().filter(|row| row.0[k] == 0).collect();
            for (a, b, strict) in system.iter().filter(|row| row.0[k] > 0) {
                for (c, d, other) in system.iter().filter(|row| row.0[k] < 0) {
                    let sum = [0, 1, 2].map(|i| c[i] * a[k] - a[i] * c[k]);
                    next.push((sum, d * a[k] - b * c[k], strict | other));
                }
            }
            system = next;
        }
        system.iter().all(|&(_, b, strict)| b >= i64::from(strict))
    }

    #[test]
    fn answers_agree_with_elimination_while_the_system_changes() {
        let mut rng = Rng::with_seed(1);
        let mut conflicts = 0;
        for _ in 0..300 {
            let mut simplex = Simplex::new(3);
            let mut system: Vec<Option<Inequality>> = Vec::new();
            for _ in 0..8 {
                let a = [(); 3].map(|()| rng.i64(-2..=2));
                let b = rng.i64(-2..=2);
                let strict = rng.u8(..2);
                let halved = RBig::from(b) / RBig::from(2);
                let number = simplex.add(&a.map(IBig::from), &halved);
                if strict == 0 {
                    simplex.weaken(number);
                }
                system.push(Some((a.map(|a| 2 * a), b, strict)));
                let negated = rng.usize(..system.len());
                if let Some((a, b, strict)) = system[negated] {
                    simplex.negate(negated);
                    system[negated] = Some((a.map(|a| -a), -b, 1 - strict));
                }
                while let Err(conflict) = simplex.check() {
                    conflicts += 1;
                    assert!(!is_solvable(
                        conflict.iter().map(|&k| system[k].unwrap()).collect()
                    ));
                    let removed = conflict[rng.usize(..conflict.len())];
                    simplex.remove(removed);
                    system[removed] = None;
                }
                let point = simplex.solution();
                for &(a, b, strict) in system.iter().flatten() {
                    let sum = (0..3).fold(RBig::ZERO, |sum, k| sum + &point[k] * RBig::from(a[k]));
                    assert!(sum < RBig::from(b) || strict == 0 && sum == RBig::from(b));
                }
            }
        }
        assert!(conflicts > 100);
    }
}
