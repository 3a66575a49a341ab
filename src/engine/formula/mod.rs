//! Terms as formulas with quantifiers over time. This route covers real lengths and unbounded signals, and has no
//! `omega` and no processes.

mod encode;
mod ground;
mod problem;
mod segments;

use super::Finder;
use crate::verdict::Goal;

pub fn finders(goal: &Goal) -> Vec<Finder> {
    if !problem::suits(goal) {
        return Vec::new();
    }
    vec![Finder { name: "formula", run: ground::prove }, Finder { name: "segments", run: segments::refute }]
}
