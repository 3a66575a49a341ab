//! Explicit-state model checking: a breadth-first search of the product on actual values. It decides
//! finite models, and finds short counterexamples in any.
//!
//! Edges are compiled (`code`), states are packed (`layout`, `store`), and all cores work on one
//! search (`bfs`). See Holzmann, "The Spin model checker" (2003).

mod assignments;
mod batch;
mod bfs;
mod certificate;
mod code;
mod coverage;
mod initial;
mod layout;
mod moves;
mod observers;
mod order;
mod parallel;
mod retrace;
mod space;
mod store;
mod stubborn;
mod successors;
mod survey;
#[cfg(test)]
mod tests;
mod words;

pub use bfs::Search;
pub use certificate::certificate;
pub use order::prove_by_order;
pub use retrace::violation_trace;
pub use space::Space;
pub use store::StateId;
pub use survey::{Deadlock, Survey, survey};

use self::coverage::{Outlook, established};
use self::retrace::lasso_trace;
use self::stubborn::Footprints;
use self::successors::Violation;
use crate::automata::product::{Interleavings, Product};
use crate::automata::symmetry::Symmetry;
use crate::budget::{Budget, Reduction, Stop};
use crate::evidence::Guide;
use crate::evidence::lasso::{Link, bad_cycle};
use crate::verdict::{Answer, Goal, Method, Proof};

/// A reduction that takes some work to set up.
#[derive(Clone, Copy)]
enum Upgrade {
    /// Among families of at least so many instances.
    Symmetry(usize),
    StubbornSets,
}

/// Each with the number of states from which it is worth trying.
const UPGRADES: [(usize, Upgrade); 3] = [
    (32, Upgrade::Symmetry(3)),
    (32, Upgrade::StubbornSets),
    (20_000, Upgrade::Symmetry(2)),
];

/// A counterexample with no guess in it is sure to replay, so one is preferred.
pub fn decide(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let mut product = Product::new(goal, Interleavings::Reduced, budget)?;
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

/// With a guide, only its values are tried, so the search cannot prove.
pub fn follow(
    goal: &Goal,
    product: &Product,
    guide: Option<&Guide>,
    budget: &Budget,
) -> Result<Answer, Stop> {
    let space = Space::new(product, guide, budget)?;
    let mut search = Search::new(&space);
    let found = counterexample(&mut search);
    let traced = |found| match found {
        Counterexample::Violation(at) => violation_trace(&search, &goal.setting, at),
        Counterexample::Cycle(cycle) => lasso_trace(&search, &goal.setting, &cycle),
    };
    match found.and_then(|found| found.map(traced).transpose()) {
        Ok(Some(trace)) => Ok(Answer::Refuted(Box::new(trace))),
        Ok(None) if space.is_sampled() => Err(Stop::Inconclusive(
            "no counterexample among sample values of the unbounded choices".into(),
        )),
        Ok(None) => {
            let symmetry = space.symmetry.get().map_or("", |_| ", up to symmetry");
            let plural = if search.len() == 1 { "" } else { "s" };
            Ok(Answer::Proved(Proof::new(
                Method::Exhaustive,
                format!("{} state{plural}{symmetry}", search.len()),
            )))
        }
        Err(stop @ (Stop::Cancelled | Stop::Internal(_) | Stop::Inconclusive(_))) => Err(stop),
        Err(stop) => Err(stop.after(established(&search))),
    }
}

enum Counterexample {
    Violation((StateId, Violation)),
    Cycle(Vec<Link>),
}

fn counterexample(search: &mut Search) -> Result<Option<Counterexample>, Stop> {
    let space = search.space;
    // Their arguments are about the machine's own states and moves, of which an abstraction has more.
    let is_exact = space.guide.is_none() && space.normal_form.is_none();
    let mut upgrades = UPGRADES.iter().filter(|_| is_exact).peekable();
    let mut outlook = Outlook::default();
    let mut checked_links = 0;
    while !search.is_over() {
        if let Some(found) = search.round()? {
            return Ok(Some(Counterexample::Violation(found)));
        }
        if space.guide.is_none() {
            space.budget.report(outlook.standing(search));
        }
        if !search.is_between_levels() {
            continue;
        }
        if search.is_over() || search.links.len() > 2 * checked_links {
            checked_links = search.links.len();
            if let Some(cycle) = bad_cycle(&search.links) {
                return Ok(Some(Counterexample::Cycle(cycle)));
            }
        }
        while let Some((_, upgrade)) =
            upgrades.next_if(|(states, _)| search.len() >= *states && !search.is_over())
        {
            take_up(*upgrade, space);
        }
    }
    Ok(None)
}

fn take_up(upgrade: Upgrade, space: &Space) {
    match upgrade {
        Upgrade::Symmetry(fewest) if space.symmetry.get().is_none() => {
            if let Some(symmetry) = Symmetry::find(space.product, fewest, space.budget) {
                space.symmetry.get_or_init(|| symmetry);
            }
        }
        Upgrade::StubbornSets if space.budget.allows(Reduction::Stubborn) => {
            if let Some(footprints) = Footprints::new(space.product) {
                space.footprints.get_or_init(|| footprints);
            }
        }
        _ => {}
    }
}
