//! Houdini-style inference of an inductive invariant over unbounded data: for each control location
//! and case, the strongest facts of fixed templates.
//!
//! Facts start as strong as one point allows, and weaken as points arrive. Most points come from
//! running the machine, and the rest from the solver, as counterexamples to induction. The answer is
//! `proved` only when a plain query has shown, for the facts as they finally stand, that no move leaves
//! them. See Flanagan and Leino, "Houdini, an annotation assistant for ESC/Java" (2001), and Reps,
//! Sagiv and Yorsh, "Symbolic implementation of the best transformer" (2004).

mod core;
mod facts;
mod inference;
mod measures;
mod path;
mod proof;
mod ranking;
mod regions;
mod templates;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub use self::core::{MOST_CASES, core};
use self::inference::Inference;
use self::templates::Precision;
use crate::automata::product::Product;
use crate::automata::symmetry::Symmetry;
use crate::budget::{Budget, Stop};
use crate::evidence::Guide;
use crate::logic::{Formula, holds};
use crate::smt::Solver;
use crate::verdict::{Answer, Goal, Question};

/// Looks for a counterexample with the values of a guide.
pub type Refuter<'a> = &'a dyn Fn(&Guide, &Budget) -> Result<Answer, Stop>;

pub fn decide(
    goal: &Goal,
    product: &Product,
    refute: Refuter,
    budget: &Budget,
) -> Result<Answer, Stop> {
    let lemmas = if let Question::Simulates { lemmas, .. } = &goal.question {
        &lemmas[..]
    } else {
        &[]
    };
    let mut solver = Solver::started(budget)?;
    // A certificate has to cover every state as it stands.
    let symmetry = if budget.allowance.certificates {
        None
    } else {
        Symmetry::find(product, 3, budget)
    };
    for detail in [
        Precision::Whole,
        Precision::Guards,
        Precision::Reads,
        Precision::Orders,
    ] {
        let mut inference = Inference::new(
            product,
            symmetry.as_ref(),
            detail,
            Formula::all(lemmas.iter().map(holds)),
            budget,
        );
        if inference.candidates.adds_nothing() {
            continue;
        }
        let outcome = inference.run(&mut solver);
        tracing::debug!(
            ?detail,
            ?outcome,
            locations = inference.sites.len(),
            cases = inference.cases.len(),
            queries = inference.shown.len()
        );
        if outcome.map_err(|stop| stop.after("no inductive invariant was found yet"))? {
            return Ok(Answer::Proved(inference.proof(&mut solver)));
        }
        let patience = (budget.remaining() / 8).min(Duration::from_secs(1));
        if let Some(guide) = inference.guide(&mut solver)?
            && let Ok(answer) = refute(&guide, &budget.within(patience))
        {
            return Ok(answer);
        }
    }
    if product.system.never_ends() {
        return Err(Stop::Inconclusive(
            "no invariant and ranking were found that exclude every fair run".into(),
        ));
    }
    Err(Stop::Inconclusive("no inductive invariant was found; an `invariant` that says why the system works would serve as a lemma".into()))
}
