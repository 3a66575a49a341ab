//! Symmetry among the instances of a timed process: a permutation of the machine moves their clocks with them.
//!
//! See Hendriks and others, "Adding symmetry reduction to UPPAAL" (2003). It keeps which faults can be reached, and not
//! the cycles, so it is for blurred instants only.

use super::dimension::Dimension;
use super::network::Network;
use super::state::State;
use super::transition::Transition;
use crate::automata::symmetry::Symmetry;
use crate::logic::{Formula, Var};
use crate::model::Role;

pub struct Exchanges<'a> {
    symmetry: &'a Symmetry,
    /// For each of its permutations, the process that each takes the place of.
    sources: Vec<Vec<usize>>,
    blank: Vec<i64>,
}

/// A permutation that leaves a discrete state as it is, and moves only clocks.
pub struct Exchange {
    /// For each process, and for each dimension, the position that it comes from.
    pub processes: Vec<usize>,
    pub dimensions: Vec<usize>,
}

fn permuted<T: Clone>(all: &[T], sources: &[usize]) -> Vec<T> {
    sources.iter().map(|&source| all[source].clone()).collect()
}

impl<'a> Exchanges<'a> {
    pub fn find(network: &'a Network) -> Option<Self> {
        let is_rigid = |var: Var| {
            var.symbol
                .as_ref()
                .is_some_and(|own| own.role == Role::Constant)
        };
        network.slots.numeric().all(is_rigid).then_some(())?;
        let machine = &network.machine;
        let symmetry = network.symmetry.as_ref()?;
        let blank = machine
            .vars
            .iter()
            .map(|var| var.domain.default_value().as_word());
        Some(Exchanges {
            sources: symmetry.sources(machine.processes.len()),
            blank: blank.collect::<Option<_>>()?,
            symmetry,
        })
    }

    /// `None` if it is not to be permuted. A step under way names its cells, and the constants stay in place.
    fn words(&self, state: &State) -> Option<Vec<i64>> {
        state
            .controls
            .iter()
            .all(|control| control.holds().is_none())
            .then_some(())?;
        let word = |(slot, value): (usize, &Formula)| {
            value
                .as_word()
                .or_else(|| self.symmetry.keeps(slot).then_some(0))
        };
        state.values.iter().enumerate().map(word).collect()
    }

    /// Leads a transition to the state that stands for its target. It gives the process that each one there was.
    pub fn canonicalise(
        &self,
        network: &Network,
        transition: &mut Transition,
        state: &mut State,
    ) -> Option<Vec<usize>> {
        let old = self.words(state)?;
        let mut words = old.clone();
        let mut made = Vec::new();
        self.symmetry
            .canonicalise(&network.machine, &mut words, &self.blank, &mut made);
        let mut order: Vec<usize> = (0..state.controls.len()).collect();
        made.iter()
            .for_each(|&at| order = permuted(&order, &self.sources[at]));
        let ties = self.symmetry.stabilisers(&words);
        let controls =
            |order: &[usize]| Vec::from_iter(order.iter().map(|&process| &state.controls[process]));
        let improves = |order: &[usize], sources: &[usize]| {
            let moved = sources
                .iter()
                .enumerate()
                .filter(|(at, source)| at != *source);
            let mut orders = moved
                .map(|(at, &source)| state.controls[order[source]].cmp(&state.controls[order[at]]));
            orders
                .find(|order| order.is_ne())
                .is_some_and(|order| order.is_lt())
        };
        while let Some(&at) = ties.iter().find(|&&at| improves(&order, &self.sources[at])) {
            order = permuted(&order, &self.sources[at]);
        }
        state.controls = controls(&order).into_iter().cloned().collect();
        for (slot, _) in old
            .iter()
            .zip(&words)
            .enumerate()
            .filter(|(_, (old, new))| old != new)
        {
            state.values[slot] = network.machine.vars[slot].domain.constant(words[slot]);
        }
        for (process, control) in state.controls.iter().enumerate() {
            let deadlines = control
                .running()
                .map(|(depth, ..)| Dimension::Deadline(process, depth));
            let clocks = deadlines.chain(control.measured_wait().map(|_| Dimension::Wait(process)));
            transition
                .renamed
                .extend(clocks.map(|clock| (clock, clock.moved(&order))));
        }
        Some(order)
    }

    /// Those of a state that has these dimensions.
    pub fn of(&self, state: &State, dimensions: &[Dimension]) -> Vec<Exchange> {
        let ties = self
            .words(state)
            .map(|words| self.symmetry.stabilisers(&words));
        let exchange = |at: usize| {
            let processes = self.sources[at].clone();
            (permuted(&state.controls, &processes) == state.controls).then_some(())?;
            let source = |own: &Dimension| {
                dimensions
                    .iter()
                    .position(|&other| other == own.moved(&processes))
            };
            let dimensions: Vec<usize> = dimensions.iter().map(source).collect::<Option<_>>()?;
            (!dimensions.is_sorted()).then_some(Exchange {
                processes,
                dimensions,
            })
        };
        ties.into_iter().flatten().filter_map(exchange).collect()
    }
}
