//! Runs a search until it meets a counterexample, and takes up reductions as they become worth their cost.

use super::bfs::Search;
use super::coverage::Outlook;
use super::sink::Violation;
use super::space::Space;
use super::store::StateId;
use super::stubborn::Footprints;
use super::walks::walk;
use crate::automata::symmetry::Symmetry;
use crate::budget::{Reduction, Standing, Stop};
use crate::evidence::lasso::{FEWEST_SHARED_LINKS, Link, bad_cycle};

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

/// Random walks are tried once the search has so many states, and look at so many successors. A smaller
/// search soon ends by itself, with a shortest counterexample.
const WALKS: [(usize, usize); 2] = [(200_000, 80_000), (3_000_000, 400_000)];
/// Of the first states that they start from.
const MOST_STARTS: usize = 16;

pub enum Counterexample {
    /// The states of a run, which need not be stored ones.
    Walk(Vec<Vec<i64>>, Violation),
    Violation((StateId, Violation)),
    Cycle(Vec<Link>),
}

/// `None` once the search is over without one.
pub fn counterexample(search: &mut Search) -> Result<Option<Counterexample>, Stop> {
    let space = search.space;
    // Their arguments are about the machine's own states and moves, of which an abstraction has more.
    let is_exact = space.guide.is_none() && space.normal_form.is_none();
    let mut upgrades = UPGRADES.iter().filter(|_| is_exact).peekable();
    let has_observer = space.product.behaviours.is_some() || space.product.subsets.is_some();
    let mut walks = WALKS
        .iter()
        .filter(|_| is_exact && !has_observer)
        .peekable();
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
        let is_large = search.links.len() >= FEWEST_SHARED_LINKS;
        // Each look starts afresh, so they grow rarer once they cost something.
        let growth = if is_large { 4 } else { 2 };
        if search.is_over() || search.links.len() > growth * checked_links {
            checked_links = search.links.len();
            if is_large && space.guide.is_none() {
                space.budget.report(Standing {
                    cores: usize::MAX,
                    ..outlook.standing(search)
                });
            }
            let scheduling = &space.product.machine.scheduling;
            if let Some(cycle) = bad_cycle(&search.links, scheduling, space.budget)? {
                return Ok(Some(Counterexample::Cycle(cycle)));
            }
        }
        while let Some((_, upgrade)) =
            upgrades.next_if(|(states, _)| search.len() >= *states && !search.is_over())
        {
            take_up(*upgrade, space);
        }
        if let Some((_, successors)) =
            walks.next_if(|(states, _)| search.len() >= *states && !search.is_over())
            // What stops a walk may lie beyond a fault that the search has yet to meet.
            && let Ok(Some((states, violation))) = walk(space, &some_first_states(search), *successors)
        {
            return Ok(Some(Counterexample::Walk(states, violation)));
        }
    }
    Ok(None)
}

fn some_first_states(search: &Search) -> Vec<Vec<i64>> {
    let spread = search.ids().step_by(search.len().div_ceil(MOST_STARTS));
    spread.map(|id| search.state(search.path(id)[0])).collect()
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
