//! Reachable states of a few small instances. A conjecture that one of them breaks is false, and one that
//! none breaks is worth trying to prove.

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::explored::{Explored, Literal, members};
use super::instance::{Instance, Point, State, product, with_constants};
use crate::automata::parameterised::{
    ArrayId, ArraySystem, Formula, Index, Node, Origin, Sort, Var,
};
use crate::budget::{Budget, Stop};

const MOST_INSTANCES: usize = 8;

/// How much of the system the oracle looks at.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The largest constant, unless the assumptions allow few so small.
    pub size: i64,
    /// An instance with at most about this many states is searched in full.
    pub listed: usize,
    /// How many states random walks add to any other.
    pub walked: usize,
}

/// States of one instance in which some literals hold.
pub struct Witness {
    instance: usize,
    values: Vec<(Var, i64)>,
    states: Vec<usize>,
}

pub struct Oracle<'a> {
    explored: Vec<Explored<'a>>,
    /// Each with its variables.
    literals: IndexSet<(Formula, Vec<Var>), FxBuildHasher>,
    random: Rng,
}

/// Small values of the constants that meet the assumptions, smallest first.
pub fn valuations(system: &ArraySystem, size: i64) -> Vec<Vec<(ArrayId, i64)>> {
    const MOST_TRIED: usize = 4096;
    let stated = system
        .assumptions
        .parts()
        .into_iter()
        .filter_map(|part| match part.node() {
            Node::Sum(_, constant) => Some(constant.abs()),
            _ => None,
        });
    let mut values: Vec<i64> = (0..=size)
        .chain(stated.flat_map(|n| [n, n + 1, n + 2]))
        .collect();
    values.sort_unstable();
    values.dedup();
    let largest = |valuation: &Vec<(ArrayId, i64)>| {
        valuation.iter().map(|(_, value)| *value).max().unwrap_or(0)
    };
    let mut all = vec![Vec::new()];
    for array in system
        .arrays
        .iter()
        .filter(|array| array.origin == Origin::Constant)
    {
        let own = values
            .iter()
            .filter(|value| array.id.sort == Sort::Int || **value < 2);
        let own: Vec<Vec<(ArrayId, i64)>> = own.map(|value| vec![(array.id, *value)]).collect();
        all = product(&[all, own])
            .into_iter()
            .map(|pair| pair.concat())
            .collect();
        all.retain(|constants| !with_constants(&system.assumptions, constants).is_false());
        all.sort_by_key(largest);
        all.truncate(MOST_TRIED / values.len());
    }
    let most = all
        .first()
        .map_or(size, |least| size.max(largest(least) + 1));
    all.retain(|valuation| largest(valuation) <= most);
    if all.len() > MOST_INSTANCES {
        all.sort_by_key(|valuation| valuation.iter().map(|(_, value)| *value).sum::<i64>());
        all = (0..MOST_INSTANCES)
            .map(|at| all[at * (all.len() - 1) / (MOST_INSTANCES - 1)].clone())
            .collect();
    }
    all
}

impl<'a> Oracle<'a> {
    pub fn new(system: &'a ArraySystem, reach: Reach, budget: &Budget) -> Result<Oracle<'a>, Stop> {
        let mut random = Rng::with_seed(budget.allowance.seed.into());
        let mut explored: Vec<Explored> = Vec::new();
        for instance in valuations(system, reach.size)
            .into_iter()
            .filter_map(|own| Instance::new(system, own))
        {
            let mut own = Explored::new(instance, &mut random);
            let first = own.states.len();
            // The first states of an instance that is too large say little, so guess its size from the last two.
            let is_promising = match &explored[..] {
                [.., last] if !last.is_complete => false,
                [.., a, b] => b.states.len().pow(2) / a.states.len() <= 2 * reach.listed,
                _ => true,
            };
            own.search(
                if is_promising {
                    reach.listed
                } else {
                    reach.walked / 16
                },
                budget,
            )?;
            own.walk(0, reach.walked, &mut random, budget)?;
            tracing::debug!(constants = ?own.instance.constants, states = own.states.len(), own.is_complete, "instance");
            explored.extend((first > 0).then_some(own));
        }
        Ok(Oracle {
            explored,
            literals: IndexSet::default(),
            random,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.explored.is_empty()
    }

    pub fn instances(&self) -> impl Iterator<Item = &Instance<'a>> {
        self.explored.iter().map(|own| &own.instance)
    }

    /// Those about control come first, since they are soon known, and those with a binder last.
    fn literals(&mut self, formulas: &[Formula], indices: &[Index]) -> Vec<Literal> {
        let mut formulas: Vec<&Formula> = formulas.iter().collect();
        formulas.sort_by_key(|own| (own.has_binder(), !matches!(own.node(), Node::Among(..))));
        let literal = |formula: &Formula| {
            let vars = indices
                .iter()
                .map(|index| index.var)
                .filter(|var| formula.mentions(*var));
            Literal(
                self.literals
                    .insert_full((formula.clone(), vars.collect()))
                    .0,
            )
        };
        formulas.into_iter().map(literal).collect()
    }

    /// Where the formulas all hold, for some values of the indices.
    pub fn find(&mut self, indices: &[Index], formulas: &[Formula]) -> Option<Witness> {
        let literals = self.literals(formulas, indices);
        (0..self.explored.len()).find_map(|instance| self.find_in(instance, indices, &literals))
    }

    fn find_in(
        &mut self,
        instance: usize,
        indices: &[Index],
        literals: &[Literal],
    ) -> Option<Witness> {
        let own = &self.explored[instance];
        let ranges = indices
            .iter()
            .map(|index| Some((index.var, own.instance.bounds(&index.range)?)));
        let ranges: Vec<_> = ranges.collect::<Option<_>>()?;
        let mut values = Vec::new();
        let count = own.states.len();
        let mut all = vec![u64::MAX; count.div_ceil(64)];
        *all.last_mut()? >>= (64 - count % 64) % 64;
        let bits = self.narrow(instance, &ranges, literals, &mut values, all)?;
        let states = members(&bits);
        Some(Witness {
            instance,
            values,
            states: states.collect(),
        })
    }

    /// Applies the literals whose last variable has just been given a value, and goes on to the next.
    fn narrow(
        &mut self,
        instance: usize,
        ranges: &[(Var, (i64, i64))],
        literals: &[Literal],
        values: &mut Vec<(Var, i64)>,
        mut bits: Vec<u64>,
    ) -> Option<Vec<u64>> {
        for literal in literals {
            let known = &self.literals[literal.0];
            let is_due = match known.0.has_binder() {
                true => values.len() == ranges.len(),
                false => known.1.last() == values.last().map(|(var, _)| var),
            };
            if is_due {
                let own = &mut self.explored[instance];
                let column = own.column(*literal, known, values);
                own.restrict(column, &mut bits);
                bits.iter().find(|word| **word != 0)?;
            }
        }
        let Some(&(var, (lo, hi))) = ranges.get(values.len()) else {
            return Some(bits);
        };
        (lo..=hi).take(64).find_map(|value| {
            values.push((var, value));
            let found = self.narrow(instance, ranges, literals, values, bits.clone());
            values.truncate(values.len() - usize::from(found.is_none()));
            found
        })
    }

    /// As many of the formulas as one state of a witness is found to meet, as a bit for each. Indices
    /// that the witness leaves open get values of their own.
    pub fn met_by(
        &self,
        witness: &Witness,
        indices: &[Index],
        formulas: &[(Formula, Vec<Var>)],
    ) -> u128 {
        const TRIED: usize = 6;
        let own = &self.explored[witness.instance];
        let met = |state: &State, free: &[(Var, i64)]| {
            let has_values = |vars: &[Var]| {
                vars.iter()
                    .all(|var| free.iter().any(|(own, _)| own == var))
            };
            let each = formulas.iter().map(|(formula, vars)| {
                has_values(vars) && own.instance.holds(formula, &Point { state, free })
            });
            each.enumerate()
                .fold(0u128, |bits, (at, holds)| bits | u128::from(holds) << at)
        };
        let best = |at: &usize| {
            let state = &own.states[*at];
            let mut free = witness.values.clone();
            for index in indices
                .iter()
                .filter(|index| witness.values.iter().all(|(var, _)| *var != index.var))
            {
                let (lo, hi) = own.instance.bounds(&index.range).unwrap_or((1, 0));
                let unused = (lo..=hi)
                    .take(16)
                    .filter(|value| free.iter().all(|(_, taken)| taken != value));
                let longer = unused.map(|value| [&free[..], &[(index.var, value)]].concat());
                free = longer
                    .max_by_key(|free| met(state, free).count_ones())
                    .unwrap_or(free);
            }
            met(state, &free)
        };
        let spread = witness
            .states
            .iter()
            .step_by(witness.states.len().div_ceil(TRIED).max(1));
        spread
            .map(best)
            .max_by_key(|bits| bits.count_ones())
            .unwrap_or(0)
    }

    /// Adds what follows the states in which the formulas hold, and tells whether any of that is new.
    pub fn look_past(
        &mut self,
        indices: &[Index],
        formulas: &[Formula],
        budget: &Budget,
    ) -> Result<bool, Stop> {
        const EXPANDED: usize = 16;
        const WALKED: usize = 500;
        let literals = self.literals(formulas, indices);
        let mut has_grown = false;
        for instance in 0..self.explored.len() {
            if let Some(witness) = self.find_in(instance, indices, &literals) {
                let own = &mut self.explored[instance];
                let known = own.states.len();
                for at in witness.states.into_iter().rev().take(EXPANDED) {
                    own.states.extend(own.instance.successors(&own.states[at]));
                }
                own.walk(known, WALKED, &mut self.random, budget)?;
                has_grown |= own.states.len() > known;
            }
        }
        Ok(has_grown)
    }

    pub fn constants_of(&self, witness: &Witness) -> &[(ArrayId, i64)] {
        &self.explored[witness.instance].instance.constants
    }
}
