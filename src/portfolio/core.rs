//! The core of a goal that has switches in its model, from an inductive invariant.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::slice::decide_by_slices;
use super::{observations, untimed};
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Stop};
use crate::engine::houdini;
use crate::logic::Var;
use crate::model::{Setting, Symbol};
use crate::verdict::{Goal, Method, Outcome, Proof, Question};

/// Symbolic constants by which the parts of a model can be left out.
pub struct Switchboard<'a> {
    /// Each is on while it is 0.
    pub switches: Vec<Symbol>,
    /// They are written in place of a value whose switch is off.
    pub spares: Vec<Symbol>,
    /// The setting as it was without them.
    pub plain: &'a Setting,
}

/// The switches that have to be on for the goal to hold.
pub fn invariant_core(
    goal: Goal,
    board: &Switchboard,
    budget: &Budget,
) -> Result<Vec<Symbol>, Stop> {
    let vars = |all: &[Symbol]| Vec::from_iter(all.iter().flat_map(Var::of));
    let switches = vars(&board.switches);
    let spares = vars(&board.spares);
    let goal = match goal.is_timed() || untimed::suits(&goal) {
        true => untimed::enough_for(&goal)?,
        false => goal,
    };
    let is_sliced_simulation = Cell::new(false);
    let needed = RefCell::new(Vec::new());
    let of_slice = |slice: Goal, budget: &Budget| {
        if let (Question::Simulates { concrete: part, .. }, Question::Simulates { concrete, .. }) =
            (&slice.question, &goal.question)
        {
            is_sliced_simulation.set(!Arc::ptr_eq(part, concrete));
        }
        let product = match slice.question {
            Question::Includes { .. } => observations::watching(&slice, board.plain, budget),
            _ => Product::new(&slice, Interleavings::Reduced, budget),
        };
        match product.and_then(|product| houdini::core(product, &switches, &spares, budget)) {
            Ok(core) => {
                needed.borrow_mut().extend(core);
                Outcome::Proved(Proof::new(Method::Invariant, ""))
            }
            Err(stop) => Outcome::Unknown(stop.to_string()),
        }
    };
    let mut outcome = decide_by_slices(goal.clone(), budget, &of_slice);
    // A slice may end where the system cannot, and the abstract system need not be able to follow that.
    if matches!(outcome, Outcome::Unknown(_)) && is_sliced_simulation.get() {
        needed.take();
        outcome = of_slice(goal.clone(), budget);
    }
    if let Outcome::Unknown(why) = outcome {
        return Err(Stop::Inconclusive(why));
    }
    let needed = needed.into_inner().into_iter();
    Ok(needed.filter_map(|switch| switch.symbol.clone()).collect())
}
