//! What it takes to ask questions about one claim.

use std::sync::Arc;
use std::time::Duration;

use super::options::Options;
use super::outer::unquantified;
use super::rename::Renaming;
use crate::automata::machine::favours_running;
use crate::budget::Budget;
use crate::model::{Quantifier, Setting, Shows, Symbol, System};
use crate::portfolio::{Finder, decide_by_slices, race};
use crate::verdict::{FaultKind, Goal, Outcome, Question};

/// After a fault a process is never blocked again. To the finders it is as if it had not yet looked, so
/// they lack the runs in which it would then be blocked, and is not. This gives the system, if the
/// outcome speaks of all its runs and those could change it.
fn needs_faulted_runs<'q>(question: &'q Question, outcome: &Outcome) -> Option<&'q System> {
    fn statuses(system: &System) -> impl Iterator<Item = &Symbol> {
        let gauges = system.gauges.iter();
        gauges
            .filter(|gauge| gauge.shows == Shows::Status)
            .map(|gauge| &gauge.cell)
    }
    match (question, outcome) {
        (Question::Safe { system, faults }, Outcome::Proved(_))
            if faults.contains(&FaultKind::Invariant) && !faults.contains(&FaultKind::Defined) =>
        {
            let is_immune = |status| {
                let mut invariants = system.invariants.iter();
                invariants.all(|invariant| favours_running(invariant, status))
                    && !(system.behaviours.iter()).any(|own| own.term.mentions(status))
            };
            (!statuses(system).all(is_immune)).then_some(system)
        }
        (
            Question::Simulates { abstraction, .. } | Question::Includes { abstraction, .. },
            Outcome::Refuted(_),
        ) => statuses(abstraction).next().and(Some(abstraction)),
        _ => None,
    }
}

/// A variable of an abstract process on which it depends whether that starts blocked. It is hidden, but the finders
/// take it for part of the initial state, and so ask too much.
fn needless_start(question: &Question) -> Option<Symbol> {
    let Question::Simulates {
        abstraction,
        relation,
        ..
    } = question
    else {
        return None;
    };
    abstraction.gauges.iter().find_map(|gauge| {
        let own = format!("{}.", abstraction.processes[gauge.process?].name);
        gauge.first_sources().into_iter().find(|cell| {
            cell.name.starts_with(&own)
                && abstraction.vars.contains(cell)
                && !relation.mentions(cell)
                && !(abstraction.initialisers.iter()).any(|(given, _)| given == cell)
        })
    })
}

#[derive(Clone)]
pub struct Prover<'a> {
    pub setting: Setting,
    pub options: &'a Options,
    pub budget: Budget,
}

impl Prover<'_> {
    pub fn within(&self, time: Duration) -> Self {
        Prover {
            budget: self.budget.within(time),
            ..self.clone()
        }
    }

    /// For a question whose answer is good to have, but does not decide the claim.
    pub fn briefly(&self) -> Self {
        self.within((self.budget.remaining() / 8).min(Duration::from_secs(2)))
    }

    /// A prover with a second set of observables, and the renaming to it.
    pub fn observing_again(&self) -> (Self, Renaming) {
        let mut prover = self.clone();
        let second = Renaming::fresh(&self.setting.observables);
        prover
            .setting
            .observables
            .extend(second.0.values().cloned());
        (prover, second)
    }

    /// The finders' answer, unless it needs runs that they lack.
    pub fn ask(&self, question: Question) -> Outcome {
        let outcome = self.race(question.clone());
        if let Outcome::Refuted(_) = outcome
            && let Some(cell) = needless_start(&question)
        {
            return Outcome::Unknown(format!(
                "it fails for some first value of `{}`, which is hidden, and no finder can choose that where `deadlocked` depends on it; give it an initial value",
                cell.name
            ));
        }
        let Some(system) = needs_faulted_runs(&question, &outcome) else {
            return outcome;
        };
        let faultless = Question::Safe {
            system: Arc::new(System {
                invariants: Vec::new(),
                ..system.clone()
            }),
            faults: vec![FaultKind::Defined],
        };
        match self.race(faultless) {
            Outcome::Proved(_) => outcome,
            _ => Outcome::Unknown(format!(
                "`{}` may have a fault under `defined`, and no finder tells what `deadlocked` is after one",
                system.name
            )),
        }
    }

    /// Has the finders race for the answer.
    fn race(&self, mut question: Question) -> Outcome {
        let mut setting = self.setting.clone();
        if let Question::Safe { system, .. }
        | Question::Simulates {
            concrete: system, ..
        } = &mut question
        {
            *system = unquantified(&mut setting, system, Quantifier::Exists);
        }
        let chosen = &self.options.finders;
        let decide = |goal: Goal, budget: &Budget| {
            let finders = Finder::for_goal(&goal, chosen);
            race(goal, &finders, self.options.jobs, budget)
        };
        decide_by_slices(Goal { setting, question }, &self.budget, &decide)
    }
}
