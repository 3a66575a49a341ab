//! The obligations of one system, and the observations that it shows.

use std::collections::BTreeSet;

use super::automaton::Automaton;
use super::evaluate::{Scope, State};
use super::graph::{all_states, initialised};
use super::runs::Behaviours;
use super::step::Faults;
use crate::case::{Declarations, OBSERVATIONS, System, Term};
use crate::verdicts::{Fact, both};

/// The value that `final` gives the observable.
pub fn shown(declarations: &Declarations, system: &System, state: State) -> Option<i32> {
    Scope::new(declarations, state).value(&system.shown)
}

/// False if something surely fails, true if nothing may, and open in between.
pub fn unless(surely_fails: bool, may_fail: bool) -> Fact {
    (surely_fails || !may_fail).then_some(!surely_fails)
}

pub struct Obligations<'a> {
    pub declarations: &'a Declarations,
    pub system: &'a System,
    pub behaviours: Behaviours<'a>,
    pub term: Automaton<'a>,
}

impl Obligations<'_> {
    /// The invariant's values before the run and during it.
    fn invariant_values(&self) -> BTreeSet<Option<i32>> {
        let states: BTreeSet<State> = self
            .behaviours
            .initial_states()
            .chain(self.behaviours.states())
            .collect();
        let value = |state| Scope::new(self.declarations, state).value(&self.system.invariant);
        states.into_iter().map(value).collect()
    }

    pub fn invariant(&self) -> Fact {
        let values = self.invariant_values();
        unless(values.contains(&Some(0)), values.contains(&None))
    }

    pub fn assert(&self) -> Fact {
        self.lacks(|faults| faults.failed_assertion)
    }

    pub fn defined(&self) -> Fact {
        let of_processes = self.lacks(|faults| faults.undefined);
        if !self.declarations.has_partial_claims {
            return of_processes;
        }
        let init_fails = |state| {
            (0..OBSERVATIONS).any(|observable| {
                let scope = Scope {
                    observable,
                    ..Scope::new(self.declarations, state)
                };
                scope.value(&self.system.init).is_none()
            })
        };
        let final_fails = |state| shown(self.declarations, self.system, state).is_none();
        let fails = self.invariant_values().contains(&None)
            || initialised(self.declarations).into_iter().any(init_fails)
            || self.behaviours.states().any(final_fails);
        both(both(of_processes, Some(!fails)), self.term_defined())
    }

    /// A conjunct of the term may rule out the states in which another is undefined.
    fn term_defined(&self) -> Fact {
        let fails = |state| !self.term.is_defined([state, State::default()]);
        let graph = self.behaviours.graph;
        let surely_fails = match self.system.behaviour {
            Term::And(_) | Term::NonEmpty(_) => self.behaviours.states().any(fails),
            _ => graph.states().into_iter().any(fails),
        };
        unless(
            surely_fails,
            all_states(self.declarations).into_iter().any(fails),
        )
    }

    /// A fault counts in a run that extends to a behaviour. It is open whether it does if the process has to get
    /// past the fault for that, or if only some of the next ticks will do.
    fn lacks(&self, fault: fn(&Faults) -> bool) -> Fact {
        let mut surely = false;
        let mut perhaps = false;
        for node in &self.behaviours.runs.nodes {
            let place = &self.behaviours.graph.nodes[node.key.0];
            surely |= node.is_live && fault(&place.step_faults);
            surely |= node.next.len() == place.next.len() && fault(&place.tick_faults);
            perhaps |= fault(&place.step_faults) || fault(&place.tick_faults);
        }
        unless(surely, perhaps)
    }

    /// The pairs of observations that the system shows.
    pub fn observations(&self) -> BTreeSet<(usize, i32)> {
        let mut pairs = BTreeSet::new();
        for (first, starts) in self.behaviours.graph.starts.iter().enumerate() {
            let reached = self.behaviours.runs.after(starts.iter().copied());
            let states: BTreeSet<State> = reached
                .into_iter()
                .map(|node| self.behaviours.state(node))
                .collect();
            let seconds = states
                .into_iter()
                .filter_map(|state| shown(self.declarations, self.system, state));
            pairs.extend(seconds.map(|second| (first, second)));
        }
        pairs
    }
}
