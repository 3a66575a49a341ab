//! Goals about programs, as safety and acceptance in the product of the concrete machine and an observer.

mod explicit;
mod follower;
mod judge;
mod lasso;
mod observer;
mod problem;
mod timeline;

use super::Finder;
use crate::verdict::{Goal, Question};

pub fn finders(goal: &Goal) -> Vec<Finder> {
    let search = Finder { name: "search", run: explicit::find };
    match &goal.question {
        Question::Safe { .. } | Question::Simulates { .. } => vec![search],
        Question::Valid { .. } | Question::Includes { .. } => Vec::new(),
    }
}
