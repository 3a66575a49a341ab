//! The values that the abstract system may choose in one move: all of them if they can be listed, and else a sample.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::automata::concolic::Concolic;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Oracle, Point, Var, witnesses};
use crate::smt::Solver;

const MOST_CHOICES: usize = 1 << 12;
const MOST_SOLVED_CHOICES: usize = 16;
/// A query costs as much as thousands of moves, so only this many conditions get one.
const MOST_QUERIES: usize = 64;

pub struct Chooser {
    /// For conditions that no guessed value meets. It keeps each answer.
    solved: Mutex<(Solver, FxHashMap<Formula, Option<Point>>)>,
}

impl Chooser {
    pub fn new(budget: &Budget) -> Chooser {
        Chooser {
            solved: Mutex::new((Solver::new(budget), FxHashMap::default())),
        }
    }

    /// Values of the open variables that meet a condition. Of those with the same effects, one is enough.
    pub fn choices(
        &self,
        condition: Formula,
        open: &[Var],
        effects: &dyn Fn() -> Vec<Formula>,
        hints: &[Formula],
        oracle: &mut Concolic,
    ) -> Result<Vec<Vec<Formula>>, Stop> {
        let values = |point: &Point| open.iter().map(|&var| point.get(var)).collect();
        let all = witnesses(condition, open, hints, MOST_CHOICES);
        if !all.complete {
            if let Some(solver) = &mut oracle.solver
                && let Some(points) = solver.distinct(condition, &effects(), MOST_SOLVED_CHOICES)?
            {
                return Ok(points.iter().map(values).collect());
            }
            oracle.incomplete =
                Some("the abstract system chooses among more values than can be tried");
            if all.found.is_empty() && condition.vars().iter().all(|var| open.contains(var)) {
                return Ok(self.solve(condition).iter().map(values).collect());
            }
        }
        let found = all
            .found
            .into_iter()
            .filter(|(_, rest)| oracle.decide(*rest));
        Ok(found.map(|(values, _)| values).collect())
    }

    /// One solution, if the solver finds any. A sample may leave it out, so a solver that stops does no harm.
    fn solve(&self, condition: Formula) -> Option<Point> {
        let mut solved = self.solved.lock().unwrap_or_else(PoisonError::into_inner);
        let (solver, known) = &mut *solved;
        if known.len() < MOST_QUERIES && !known.contains_key(&condition) {
            let point = solver.solve(condition).ok().flatten();
            known.insert(
                condition,
                point.filter(|point| point.eval(condition).is_true()),
            );
        }
        known.get(&condition)?.clone()
    }
}
