//! The first states of a search, one at a time. Finitely many are all listed, however many they are.

use super::assignments::Assignments;
use super::observers::{Answers, Query};
use super::space::{MOST_WITNESSES, Space};
use crate::budget::Stop;
use crate::logic::{Formula, Point, Var, witnesses};
use crate::model::Role;
use crate::smt::Solver;

/// Of first states that cannot all be listed. More would keep the search from getting deep.
const MOST_SAMPLES: usize = 1 << 10;
/// A longer list may never be got through, so samples from all over it go first.
const LONG_LIST: f64 = (1 << 26) as f64;

/// Lists words for the product's unknowns.
pub struct FirstStates {
    unknowns: Vec<Var>,
    /// The slot of each unknown, unless it is the abstract system's.
    slots: Vec<Option<usize>>,
    /// The positions of the unknowns that the observer can depend on.
    observed: Vec<usize>,
    samples: std::vec::IntoIter<Point>,
    all: Option<Assignments>,
    words: Vec<i64>,
    /// What the last observers depend on, and those observers.
    key: Vec<i64>,
    observers: Option<Answers>,
    /// The last state given, without its observer.
    pub state: Vec<i64>,
}

impl FirstStates {
    pub fn new(space: &Space) -> FirstStates {
        let product = space.product;
        let unknowns = Vec::from_iter(product.unknowns.iter().copied());
        let slots: Vec<Option<usize>> = unknowns
            .iter()
            .map(|var| product.machine.slots.get(var).copied())
            .collect();
        let has_observer =
            product.behaviours.is_some() && space.conditions.is_none() || product.subsets.is_some();
        let is_observed = |&at: &usize| {
            let is_cell = unknowns[at]
                .symbol
                .as_ref()
                .is_some_and(|symbol| symbol.role == Role::Cell);
            has_observer
                && slots[at]
                    .is_none_or(|slot| !is_cell || product.letter.binary_search(&slot).is_ok())
        };
        let (samples, all) = match space.guide {
            Some(guide) => (vec![guide.first.clone()], None),
            None => sources(space, &unknowns),
        };
        FirstStates {
            observed: (0..unknowns.len()).filter(is_observed).collect(),
            unknowns,
            slots,
            samples: samples.into_iter(),
            all,
            words: Vec::new(),
            key: Vec::new(),
            observers: None,
            state: Vec::new(),
        }
    }

    /// Moves `state` on, and gives the observers that it can have.
    pub fn next(&mut self, space: &Space) -> Result<Option<Answers>, Stop> {
        self.words.clear();
        if let Some(point) = self.samples.next() {
            for &var in &self.unknowns {
                self.words.push(space.words.word(point.get(var))?);
            }
        } else if let Some(words) = self
            .all
            .as_mut()
            .map(|all| all.next(space.budget))
            .transpose()?
            .flatten()
        {
            self.words.extend(words);
        } else {
            return Ok(None);
        }
        self.state.clone_from(&space.blank);
        for (slot, &word) in self.slots.iter().zip(&self.words) {
            slot.iter().for_each(|&slot| self.state[slot] = word);
        }
        space.forget(&mut self.state);
        space
            .normal_form
            .iter()
            .for_each(|form| form.apply(&mut self.state));
        let observed = self.observed.iter().map(|&at| self.words[at]);
        if self.observers.is_none() || !observed.clone().eq(self.key[1..].iter().copied()) {
            self.key = [Query::Start as i64].into_iter().chain(observed).collect();
            self.observers = Some(space.first_observers(&self.key, &|| self.point(space))?);
        }
        Ok(self.observers.clone())
    }

    /// The values of the last state given, the dead and the abstract ones too.
    pub fn point(&self, space: &Space) -> Point {
        let values = self.unknowns.iter().zip(&self.words);
        values
            .map(|(&var, &word)| (var, space.words.constant(var, word)))
            .collect()
    }
}

/// Some first states, and a list of all of them if those are not.
fn sources(space: &Space, unknowns: &[Var]) -> (Vec<Point>, Option<Assignments>) {
    let start = space.product.start;
    let all = Assignments::new(start, unknowns);
    if all.as_ref().is_some_and(|all| all.bound() <= LONG_LIST) {
        return (Vec::new(), all);
    }
    let tried = witnesses(
        start,
        unknowns,
        &space.hints,
        if all.is_some() {
            MOST_SAMPLES
        } else {
            MOST_WITNESSES
        },
    );
    let are_all = tried.are_all();
    let points: Vec<Point> = tried
        .solutions()
        .map(|values| unknowns.iter().copied().zip(values).collect())
        .collect();
    if are_all {
        return (points, None);
    }
    if all.is_none() {
        space.mark_sampled();
    }
    let stride = points.len().div_ceil(MOST_SAMPLES).max(1);
    (
        points
            .into_iter()
            .step_by(stride)
            .chain(solved_points(space))
            .collect(),
        all,
    )
}

/// First states that make each condition of the goal true, and false.
fn solved_points(space: &Space) -> Vec<Point> {
    let product = space.product;
    let mut solver = Solver::new(&space.budget.within(space.budget.remaining() / 10));
    let mut atoms: Vec<Formula> = product
        .formulas
        .iter()
        .flat_map(|formula| formula.atoms())
        .collect();
    atoms.sort_unstable();
    atoms.dedup();
    let wishes = atoms.into_iter().take(32).flat_map(|atom| [atom, !atom]);
    let wishes = wishes.chain([Formula::truth(true), product.bad]);
    wishes
        .filter_map(|wish| solver.solve(product.start.and(wish)).ok().flatten())
        .collect()
}
