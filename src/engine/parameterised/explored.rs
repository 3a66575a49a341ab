//! The known states of one instance, and what holds in them.
//!
//! An instance is searched breadth first while that is cheap, and then by random walks. For each ground
//! literal a bit says in which states it holds, so a conjunction is tested 64 states at a time.

use super::instance::{Instance, Point, State};
use crate::automata::parameterised::{Formula, Node, Var};
use crate::budget::{Budget, Stop};
use fastrand::Rng;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

const STEPS_PER_STATE: usize = 8;

/// A formula, as the oracle knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Literal(pub usize);

/// In which of the first so many states a ground formula holds.
struct Column {
    formula: Formula,
    bits: Vec<u64>,
    states: usize,
    /// On how many states it has been evaluated outside those.
    spent: usize,
}

pub struct Explored<'a> {
    pub instance: Instance<'a>,
    pub states: IndexSet<State, FxBuildHasher>,
    pub is_complete: bool,
    columns: Vec<Column>,
    by_formula: FxHashMap<Formula, usize>,
    by_values: FxHashMap<(Literal, Vec<i64>), usize>,
}

impl<'a> Explored<'a> {
    pub fn new(instance: Instance<'a>, random: &mut Rng) -> Explored<'a> {
        Explored {
            states: instance.first_states(random).into_iter().collect(),
            instance,
            is_complete: false,
            columns: Vec::new(),
            by_formula: FxHashMap::default(),
            by_values: FxHashMap::default(),
        }
    }

    pub fn search(&mut self, most: usize, budget: &Budget) -> Result<(), Stop> {
        let mut next = 0;
        while next < self.states.len() && self.states.len() < most {
            if next % 64 == 0 {
                budget.check()?;
            }
            self.states
                .extend(self.instance.successors(&self.states[next]));
            next += 1;
        }
        self.is_complete = next == self.states.len();
        Ok(())
    }

    /// Walks on from states at or after `first`. Each process has a speed of its own, and moves in bursts,
    /// so that one may get far ahead of another. A walk starts from any combination of locations with the
    /// same chance, however rare it is, and a state is the less likely to be kept the more have its locations.
    pub fn walk(
        &mut self,
        first: usize,
        more: usize,
        random: &mut Rng,
        budget: &Budget,
    ) -> Result<(), Stop> {
        const LENGTH: usize = 100;
        const ALWAYS_KEPT: usize = 3;
        if self.is_complete {
            return Ok(());
        }
        let mut by_control = IndexMap::<u64, Vec<usize>, FxBuildHasher>::default();
        for at in first..self.states.len() {
            by_control
                .entry(self.instance.control(&self.states[at]))
                .or_default()
                .push(at);
        }
        let wanted = self.states.len() + more;
        for _ in 0..STEPS_PER_STATE * more / LENGTH {
            budget.check()?;
            if by_control.is_empty() || self.states.len() >= wanted {
                break;
            }
            let alike = &by_control[random.usize(..by_control.len())];
            let mut state = self.states[alike[random.usize(..alike.len())]].clone();
            let speeds = (0..self.instance.agents())
                .flat_map(|agent| std::iter::repeat_n(agent, 1 << random.u32(0..4)));
            let agents: Vec<usize> = speeds.collect();
            let burst = 1 << random.u32(0..4);
            let mut mover = None;
            for _ in 0..LENGTH {
                let agent = mover
                    .filter(|_| random.u32(0..burst) > 0)
                    .or_else(|| random.choice(&agents).copied());
                mover =
                    agent.filter(|agent| self.instance.move_at_random(*agent, &mut state, random));
                if mover.is_none() {
                    continue;
                }
                let alike = by_control.entry(self.instance.control(&state)).or_default();
                if random.usize(..=alike.len()) < ALWAYS_KEPT && !self.states.contains(&state) {
                    alike.push(self.states.insert_full(state.clone()).0);
                } else if alike.is_empty() {
                    alike.extend(self.states.get_index_of(&state));
                }
            }
        }
        Ok(())
    }

    /// The position of a literal's column at some values of its variables.
    pub fn column(
        &mut self,
        literal: Literal,
        (formula, vars): &(Formula, Vec<Var>),
        values: &[(Var, i64)],
    ) -> usize {
        let own = values.iter().filter(|(var, _)| vars.contains(var));
        let key = (literal, own.clone().map(|(_, value)| *value).collect());
        *self.by_values.entry(key).or_insert_with(|| {
            let own: Vec<_> = own
                .map(|(var, value)| (*var, Formula::from(*value)))
                .collect();
            let formula = self.instance.specialise(&formula.substitute(&own));
            *self.by_formula.entry(formula.clone()).or_insert_with(|| {
                self.columns.push(Column {
                    formula,
                    bits: Vec::new(),
                    states: 0,
                    spent: 0,
                });
                self.columns.len() - 1
            })
        })
    }

    /// Keeps the states in which a column's formula holds. The column is filled in only when that has
    /// become cheaper than going on with the states at hand.
    pub fn restrict(&mut self, at: usize, bits: &mut [u64]) {
        let column = &mut self.columns[at];
        if matches!(column.formula.node(), Node::Truth(_)) {
            return bits
                .iter_mut()
                .filter(|_| column.formula.is_false())
                .for_each(|word| *word = 0);
        }
        let holds = |at: usize| {
            self.instance.holds(
                &column.formula,
                &Point {
                    state: &self.states[at],
                    free: &[],
                },
            )
        };
        let missing = self.states.len() - column.states;
        if missing > 0 {
            column.spent += bits
                .iter()
                .map(|word| word.count_ones() as usize)
                .sum::<usize>();
            if 2 * column.spent < missing {
                let failing: Vec<usize> = members(bits).filter(|at| !holds(*at)).collect();
                return failing
                    .into_iter()
                    .for_each(|at| bits[at / 64] &= !(1 << (at % 64)));
            }
            column.bits.resize(bits.len(), 0);
            for at in column.states..self.states.len() {
                column.bits[at / 64] |= u64::from(holds(at)) << (at % 64);
            }
            column.states = self.states.len();
        }
        bits.iter_mut()
            .zip(&column.bits)
            .for_each(|(word, own)| *word &= own);
    }
}

pub fn members(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter().enumerate().flat_map(|(at, word)| {
        let rests = std::iter::successors(Some(*word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|rest| *rest != 0)
            .map(move |rest| 64 * at + rest.trailing_zeros() as usize)
    })
}
