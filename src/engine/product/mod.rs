//! Goals about programs, as safety and acceptance in the product of the concrete machine and an observer.

mod diagrams;
mod explicit;
mod follower;
mod hollow;
mod inclusion;
mod infer;
mod judge;
mod lasso;
mod observer;
mod problem;
mod timeline;

pub use hollow::hollow;

use super::Finder;
use crate::logic::Var;
use crate::model::System;
use crate::verdict::{Goal, Question};

pub fn finders(goal: &Goal) -> Vec<Finder> {
    let search = Finder { name: "search", run: explicit::find };
    let infer = Finder { name: "infer", run: infer::find };
    let small = |system: &System| system.cells().chain(&goal.setting.constants).flat_map(Var::of).all(judge::is_small);
    match &goal.question {
        Question::Safe { system, .. } if small(system) => vec![search, Finder { name: "diagrams", run: diagrams::find }],
        Question::Simulates { concrete, abstraction, .. } if small(concrete) && small(abstraction) => vec![search],
        Question::Safe { .. } | Question::Simulates { .. } => vec![infer, search],
        Question::Includes { .. } => vec![Finder { name: "observations", run: inclusion::find }],
        Question::Valid { .. } => Vec::new(),
    }
}
