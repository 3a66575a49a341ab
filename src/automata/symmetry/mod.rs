//! Symmetry among the instances of a process.
//!
//! A swap exchanges two instances, with their array elements and their numbers wherever cells hold those. It is used
//! only once it is shown to map moves to moves in both systems, and to keep the relation and the invariants. A state
//! and its image then lead to counterexamples alike, so either may stand for both, whatever the first states are.

mod check;
mod guess;
mod permutation;

pub use permutation::{Swap, canonicalise};

use crate::automata::product::Product;
use crate::budget::{Budget, Reduction};
use crate::logic::is_pointwise;

/// The swaps that are shown to be symmetries.
pub fn swaps(product: &Product, budget: &Budget) -> Vec<Swap> {
    let plain = product
        .subsets
        .iter()
        .all(|f| f.system.behaviours.is_empty() && is_pointwise(&f.relation));
    if !budget.allows(Reduction::Symmetry) || !plain || product.needs_lassos() {
        return Vec::new();
    }
    guess::swaps(product, &budget.within(budget.remaining() / 4))
}
