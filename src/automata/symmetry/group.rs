//! The symmetries of a product, and the state that stands for the others of its orbit.

use std::cmp::Ordering;
use std::sync::Arc;

use super::guess::automorphisms;
use super::permutation::{Automorphism, Renumbering};
use crate::automata::machine::Machine;
use crate::automata::product::{Observer, Product};
use crate::budget::{Budget, Reduction};
use crate::logic::{Formula, is_pointwise};
use crate::model::System;

/// Stands in a dead slot while a state is permuted. No renumbering changes it.
const DEAD: i64 = i64::MIN;

/// A slot that a permutation changes, and where its value comes from.
struct Change {
    slot: usize,
    source: usize,
    renumbering: Renumbering,
}

pub struct Symmetry {
    automorphisms: Vec<Automorphism>,
    /// For each of those, what it does to the concrete machine, in the order of the slots.
    changes: Vec<Vec<Change>>,
    /// Whether some cell holds an instance's number.
    renumbers_data: bool,
}

impl Symmetry {
    /// Looks among the processes that have at least so many instances.
    pub fn find(product: &Product, fewest: usize, budget: &Budget) -> Option<Symmetry> {
        let is_plain = product
            .subsets
            .iter()
            .all(|subsets| subsets.system.behaviours.is_empty() && is_pointwise(&subsets.relation));
        if !budget.allows(Reduction::Symmetry) || !is_plain || product.needs_lassos() {
            return None;
        }
        let automorphisms = automorphisms(product, fewest, &budget.within(budget.remaining() / 4));
        let changes = |automorphism: &Automorphism| {
            let all = automorphism.concrete.sources.iter().cloned().enumerate();
            let all = all.map(|(slot, (source, renumbering))| Change {
                slot,
                source,
                renumbering,
            });
            all.filter(|change| {
                change.slot != change.source || change.renumbering.changes().next().is_some()
            })
            .collect()
        };
        let changes: Vec<Vec<Change>> = automorphisms.iter().map(changes).collect();
        let is_data = |change: &Change| {
            change.slot >= product.machine.processes.len()
                && change.renumbering.changes().next().is_some()
        };
        let renumbers_data = changes.iter().flatten().any(is_data);
        (!automorphisms.is_empty()).then_some(Symmetry {
            automorphisms,
            changes,
            renumbers_data,
        })
    }

    /// Those of a machine with no observer, which keep its bad states.
    pub fn of_machine(
        system: &Arc<System>,
        machine: &Arc<Machine>,
        bad: Formula,
        budget: &Budget,
    ) -> Option<Symmetry> {
        /// Among fewer, the search is quicker than finding a symmetry.
        const FEWEST_INSTANCES: usize = 3;
        let product = Product {
            bad,
            ..Product::unobserved(system, machine.clone())
        };
        Symmetry::find(&product, FEWEST_INSTANCES, budget)
    }

    /// For each permutation, the process that each takes the place of.
    pub fn sources(&self, processes: usize) -> Vec<Vec<usize>> {
        let of = |own: &Automorphism| {
            own.concrete.sources[..processes]
                .iter()
                .map(|(source, _)| *source)
                .collect()
        };
        self.automorphisms.iter().map(of).collect()
    }

    /// Whether no permutation changes a slot.
    pub fn keeps(&self, slot: usize) -> bool {
        self.changes
            .iter()
            .flatten()
            .all(|change| change.slot != slot)
    }

    /// The permutations that leave a state as it is.
    pub fn stabilisers(&self, state: &[i64]) -> Vec<usize> {
        let is_idle =
            |change: &Change| change.renumbering.word(state[change.source]) == state[change.slot];
        (0..self.changes.len())
            .filter(|&at| self.changes[at].iter().all(is_idle))
            .collect()
    }

    /// Permutes a state for as long as that makes it less, and lists the permutations `made`. That
    /// gives the least state of a ring, and sorts instances that do not refer to each other. Where
    /// they do, an orbit may keep more than one state. Dead slots hold their `blank` words.
    pub fn canonicalise(
        &self,
        machine: &Machine,
        state: &mut [i64],
        blank: &[i64],
        made: &mut Vec<usize>,
    ) {
        made.clear();
        for (process, locations) in machine
            .processes
            .iter()
            .enumerate()
            .filter(|_| self.renumbers_data)
        {
            locations[state[process] as usize]
                .dead
                .iter()
                .for_each(|&slot| state[slot] = DEAD);
        }
        let image = |change: &Change, state: &[i64]| change.renumbering.word(state[change.source]);
        let mut words = Vec::new();
        let mut at = 0;
        let mut idle = 0;
        while idle < self.changes.len() {
            let changes = &self.changes[at];
            let mut orders = changes
                .iter()
                .map(|change| image(change, state).cmp(&state[change.slot]));
            if orders.find(|order| order.is_ne()) == Some(Ordering::Less) {
                words.clear();
                words.extend(changes.iter().map(|change| image(change, state)));
                changes
                    .iter()
                    .zip(&words)
                    .for_each(|(change, &word)| state[change.slot] = word);
                made.push(at);
                idle = 0;
                // The instance may have further to go, as in an insertion sort.
                at = at.saturating_sub(1);
            } else {
                idle += 1;
                at = if at + 1 == self.changes.len() {
                    0
                } else {
                    at + 1
                };
            }
        }
        if self.renumbers_data {
            state
                .iter_mut()
                .zip(blank)
                .filter(|(word, _)| **word == DEAD)
                .for_each(|(word, &blank)| *word = blank);
        }
    }

    /// Undoes permutations. Dead slots may be left with any value.
    pub fn restore(&self, state: &mut [i64], made: &[usize]) {
        for &at in made.iter().rev() {
            state.copy_from_slice(&self.automorphisms[at].concrete.inverse().words(state));
        }
    }

    /// The image of a concrete state whose data may be symbolic.
    pub fn formulas(&self, at: usize, machine: &Machine, state: &[Formula]) -> Vec<Formula> {
        self.automorphisms[at].concrete.formulas(machine, state)
    }

    /// The image of an observer. The run of a pointwise relation holds no values, so it stays.
    pub fn observer(&self, at: usize, product: &Product, observer: &Observer) -> Observer {
        let mut image = observer.clone();
        if let Some((subsets, permutation)) = product
            .subsets
            .as_ref()
            .zip(self.automorphisms[at].abstraction.as_ref())
        {
            for branch in &mut image.tree {
                for config in &mut branch.configs {
                    config.state = permutation.formulas(&subsets.machine, &config.state);
                }
                branch.configs.sort_unstable();
            }
        }
        image
    }
}
