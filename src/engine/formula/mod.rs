//! Terms as formulas with quantifiers over time. This route covers real lengths and unbounded signals, and has no
//! processes. It sees only a few pieces of an `omega`.

mod encode;
mod ground;
mod problem;
mod segments;

pub use ground::prove;

use super::Finder;
use crate::verdict::Goal;

/// One that proves and one that refutes, if the goal is of their kind.
pub fn finders(goal: &Goal) -> Option<(Finder, Finder)> {
    let both = (
        Finder {
            name: "formula",
            run: prove,
        },
        Finder {
            name: "segments",
            run: segments::refute,
        },
    );
    problem::suits(goal).then_some(both)
}
