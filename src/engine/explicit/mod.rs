//! Explicit-state model checking: a breadth-first search of the product on actual values. It decides
//! finite models, and finds short counterexamples in any.
//!
//! Edges are compiled (`code`), states are packed (`layout`, `store`), and all cores work on one
//! search (`bfs`). A large one also tries random walks (`walks`). See Holzmann, "The Spin model checker" (2003).

mod assignments;
mod batch;
mod bfs;
mod certificate;
mod code;
mod coverage;
mod explore;
mod initial;
mod layout;
mod moves;
mod observers;
mod order;
mod parallel;
mod retrace;
mod sink;
mod space;
mod stepper;
mod store;
mod stubborn;
mod successors;
mod survey;
#[cfg(test)]
mod tests;
mod tracer;
mod walks;
mod words;

pub use bfs::Search;
pub use certificate::certificate;
pub use order::prove_by_order;
pub use retrace::violation_trace;
pub use space::Space;
pub use store::StateId;
pub use survey::{Deadlock, Survey, survey};

use self::coverage::established;
use self::explore::{Counterexample, counterexample};
use self::retrace::{lasso_trace, run_trace};
use crate::automata::product::{Interleavings, Product, pin_spectators};
use crate::budget::{Budget, Stop};
use crate::evidence::Guide;
use crate::model::Setting;
use crate::verdict::{Answer, Goal, Method, Proof, Trace};

/// A counterexample with no guess in it is sure to replay, so one is preferred.
pub fn decide(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let mut product = Product::new(goal, Interleavings::Reduced, budget)?;
    pin_spectators(&mut product, budget);
    let answer = follow(goal, &product, None, budget)?;
    if matches!(answer, Answer::Refuted(_))
        && product.machine.drop_guesses()
        && let Ok(real @ Answer::Refuted(_)) =
            follow(goal, &product, None, &budget.within(budget.remaining() / 2))
    {
        return Ok(real);
    }
    Ok(answer)
}

/// Runs a search until it meets a counterexample. `None` once it is over without one.
pub fn first_trace(search: &mut Search, setting: &Setting) -> Result<Option<Trace>, Stop> {
    let found = counterexample(search)?;
    let traced = |found| match found {
        Counterexample::Violation(at) => violation_trace(search, setting, at),
        Counterexample::Walk(states, end) => run_trace(search.space, setting, &states, end),
        Counterexample::Cycle(cycle) => lasso_trace(search, setting, &cycle),
    };
    found.map(traced).transpose()
}

/// With a guide, only its values are tried, so the search cannot prove.
pub fn follow(
    goal: &Goal,
    product: &Product,
    guide: Option<&Guide>,
    budget: &Budget,
) -> Result<Answer, Stop> {
    let space = Space::new(product, guide, budget)?;
    let mut search = Search::new(&space);
    match first_trace(&mut search, &goal.setting) {
        Ok(Some(trace)) => Ok(Answer::Refuted(Box::new(trace))),
        Ok(None) if space.is_sampled() => Err(Stop::Inconclusive(
            "no counterexample among sample values of the unbounded choices".into(),
        )),
        Ok(None) => {
            let symmetry = space.symmetry.get().map_or("", |_| ", up to symmetry");
            let plural = if search.len() == 1 { "" } else { "s" };
            let detail = format!("{} state{plural}{symmetry}", search.len());
            Ok(Answer::Proved(Proof {
                states: search.len(),
                ..Proof::new(Method::Exhaustive, detail)
            }))
        }
        Err(stop @ (Stop::Cancelled | Stop::Internal(_) | Stop::Inconclusive(_))) => Err(stop),
        Err(stop) => Err(stop.after(established(&search))),
    }
}
