//! Symbolic constants that only `assume`s and each other's types mention, as when they belong to another claim
//! of the file. Every value of them gives the same runs, so one is enough to try.

use rustc_hash::FxHashSet;

use super::system::Product;
use crate::budget::Budget;
use crate::logic::{Formula, Point, Var, witnesses};
use crate::model::Role;
use crate::smt::Solver;

/// Gives them one value in the first states, if one can be found. That keeps whether there is a
/// counterexample, but not for which constants.
pub fn pin_spectators(product: &mut Product, budget: &Budget) {
    let is_unread = |var: &Var| {
        let role = var.symbol.as_ref().map(|symbol| symbol.role);
        role == Some(Role::Constant) && !product.read.contains(var)
    };
    let mut spectators: FxHashSet<Var> =
        product.unknowns.iter().copied().filter(is_unread).collect();
    if spectators.is_empty() {
        return;
    }
    // A condition that ties one to anything else makes it count.
    let mut conditions = product.start.conjuncts();
    while let Some(at) = conditions.iter().position(|condition| {
        let vars = condition.vars();
        vars.iter().any(|var| spectators.contains(var))
            && !vars.iter().all(|var| spectators.contains(var))
    }) {
        for var in conditions.swap_remove(at).vars() {
            spectators.remove(&var);
        }
    }
    conditions.retain(|condition| condition.vars().iter().any(|var| spectators.contains(var)));
    let condition = Formula::all(conditions);
    let mut vars = Vec::from_iter(spectators);
    vars.sort_unstable();
    let guessed = witnesses(condition, &vars, &[], 16).solutions().next();
    let point = guessed
        .map(|values| Point::from_iter(vars.iter().copied().zip(values)))
        .or_else(|| Solver::new(budget).solve(condition).ok().flatten());
    if let Some(point) = point.filter(|point| point.eval(condition).is_true()) {
        let pinned = vars
            .iter()
            .map(|&var| Formula::var(var).equals(point.get(var)));
        let rest = product
            .start
            .substitute(&|var| vars.contains(&var).then(|| point.get(var)));
        product.start = Formula::all(pinned.chain([rest]));
    }
}
