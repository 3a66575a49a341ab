//! The engines. Each starts from interval terms, and offers finders for the goals that it can take on.

mod formula;
mod laws;
pub mod machine;
pub mod monitor;
pub mod product;
mod untimed;

use crate::budget::{Budget, Stop};
use crate::verdict::{Answer, Goal};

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
pub const REDUCTIONS: [&str; 6] = ["stable", "dead", "unread", "priority", "serial", "symmetry"];

#[derive(Clone, Copy)]
pub struct Finder {
    pub name: &'static str,
    pub run: fn(&Goal, &Budget) -> Result<Answer, Stop>,
}

/// Those that apply, the most promising first.
pub fn finders(goal: &Goal) -> Vec<Finder> {
    let (proof, refutation) = formula::finders(goal).unzip();
    let (laws, product) = (laws::finders(goal), product::finders(goal));
    laws.into_iter().chain(proof).chain(product).chain(refutation).chain(untimed::finder(goal)).collect()
}
