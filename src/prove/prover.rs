//! What it takes to ask questions about one claim.

use std::time::Duration;

use super::options::Options;
use super::outer::unquantified;
use super::rename::Renaming;
use crate::budget::Budget;
use crate::model::{Quantifier, Setting};
use crate::portfolio::{Finder, decide_by_slices, race};
use crate::verdict::{Goal, Outcome, Question};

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

    /// Has the finders race for the answer.
    pub fn ask(&self, mut question: Question) -> Outcome {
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
