//! The engines. Each starts from interval terms, and offers finders for the goals that it can take on.

mod formula;
mod laws;
pub mod machine;
pub mod monitor;
pub mod product;
mod untimed;

use std::time::Duration;

use crate::budget::{Budget, Stop};
use crate::verdict::{Answer, Certificate, Goal, Proof};

pub const FINDERS: [&str; 10] = [
    "search",
    "infer",
    "diagrams",
    "observations",
    "automaton",
    "predicates",
    "apparent",
    "formula",
    "segments",
    "untimed",
];
pub const REDUCTIONS: [&str; 7] = [
    "stable", "dead", "unread", "late", "priority", "serial", "symmetry",
];

#[derive(Clone, Copy)]
pub struct Finder {
    pub name: &'static str,
    pub run: fn(&Goal, &Budget) -> Result<Answer, Stop>,
}

/// The automaton of a law is no formula. A direct formula is the better certificate, where one is found.
pub fn certificate_of_law(goal: &Goal, budget: &Budget) -> Certificate {
    match formula::prove(
        goal,
        &budget.within((budget.remaining() / 4).min(Duration::from_secs(1))),
    ) {
        Ok(Answer::Proved(Proof {
            certificate: Some(certificate),
            ..
        })) => certificate,
        _ => product::certificate(goal, &budget.within(budget.remaining() / 2)),
    }
}

/// Those that apply, the most promising first.
pub fn finders(goal: &Goal) -> Vec<Finder> {
    let (proof, refutation) = formula::finders(goal).unzip();
    let laws = laws::finders(goal);
    let product = product::finders(goal);
    laws.into_iter()
        .chain(proof)
        .chain(product)
        .chain(refutation)
        .chain(untimed::finder(goal))
        .collect()
}
