//! Breadth-first search on actual values. It decides finite models, and finds short counterexamples in any.

mod certificate;
mod code;

mod retrace;
mod space;
mod store;

pub use certificate::certificate;

use space::Space;
use store::Store;

use crate::automata::product::Interleavings;
use crate::automata::product::Product;
use crate::budget::{Budget, Stop};
use crate::evidence::End;
use crate::evidence::Guide;
use crate::evidence::lasso::{Link, bad_cycle};
use crate::logic::{Formula, Point};
use crate::smt::Solver;
use crate::verdict::{Answer, Goal, Method, Proof};

/// Of first states that cannot all be listed. More would keep the search from getting deep.
const MOST_SAMPLES: usize = 1 << 10;
/// A search that is over within so many states does not look for symmetry.
const BEFORE_SYMMETRY: usize = 32;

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
    let mut search = match guide {
        Some(guide) => Search::at(
            Space::guided(product, &guide.inputs, budget),
            vec![guide.first.clone()],
            budget,
        )?,
        None => Search::new(product, budget)?,
    };
    search.may_swap = guide.is_none();
    let found = search
        .run(&mut |_, _| false)
        .map_err(|stop| stop.after(search.established()))?;
    match found {
        Some((last, end)) => Ok(Answer::Refuted(Box::new(search.trace(
            &goal.setting,
            last,
            &end,
        )?))),
        None if search.space.sampled => Err(Stop::Inconclusive(
            "no counterexample among sample values of the unbounded choices".into(),
        )),
        None => {
            let certificate = budget
                .allowance
                .certificates
                .then(|| certificate(goal, budget));
            Ok(Answer::Proved(Proof {
                certificate,
                ..Proof::new(
                    Method::Exhaustive,
                    format!(
                        "{} states{}",
                        search.store.len(),
                        if search.space.is_symmetric() {
                            ", up to symmetry"
                        } else {
                            ""
                        }
                    ),
                )
            }))
        }
    }
}

pub struct Search<'a> {
    pub space: Space<'a>,
    pub store: Store,
    budget: &'a Budget,
    /// The point that each first state came from.
    first: Vec<Point>,
    /// Kept only if lassos matter.
    pub links: Vec<Link>,
    expanded: usize,
    /// Whether a state may stand for those that are symmetric to it.
    may_swap: bool,
}

/// First states that make each condition of the goal true, and false. Listing may miss them where types are large.
fn solved_points(product: &Product, budget: &Budget) -> Vec<Point> {
    let mut solver = Solver::new(&budget.within(budget.remaining() / 10));
    let mut atoms: Vec<Formula> = product
        .formulas
        .iter()
        .flat_map(|formula| formula.atoms())
        .collect();
    atoms.sort_unstable();
    atoms.dedup();
    let wishes = atoms
        .into_iter()
        .take(32)
        .flat_map(|atom| [atom, !atom])
        .chain([Formula::truth(true), product.bad]);
    let points = wishes.filter_map(|wish| solver.solve(product.start.and(wish)).ok().flatten());
    points
        .map(|point| {
            product
                .unknowns
                .iter()
                .map(|&var| (var, point.get(var)))
                .collect()
        })
        .collect()
}

impl<'a> Search<'a> {
    pub fn new(product: &'a Product, budget: &'a Budget) -> Result<Search<'a>, Stop> {
        let mut space = Space::new(product, budget);
        let mut points = space.first_points();
        if space.sampled {
            let stride = points.len().div_ceil(MOST_SAMPLES).max(1);
            points = points
                .into_iter()
                .step_by(stride)
                .chain(solved_points(product, budget))
                .collect();
        }
        Search::at(space, points, budget)
    }

    fn at(
        mut space: Space<'a>,
        points: Vec<Point>,
        budget: &'a Budget,
    ) -> Result<Search<'a>, Stop> {
        let mut store = Store::default();
        let mut first = Vec::new();
        for point in points {
            budget.check()?;
            for state in space.first_states(&point)? {
                first.extend(store.insert(&state, None).1.then(|| point.clone()));
            }
        }
        Ok(Search {
            space,
            store,
            budget,
            first,
            links: Vec::new(),
            expanded: 0,
            may_swap: false,
        })
    }

    fn established(&self) -> String {
        let depth = if self.expanded < self.store.len() {
            self.store.lineage(self.expanded).len() - 1
        } else {
            0
        };
        format!(
            "no counterexample within {depth} moves{}",
            if self.space.sampled {
                " on sample values"
            } else {
                ""
            }
        )
    }

    /// Searches for a counterexample, or a state that is `wanted`: its last state, and how it goes on from there.
    pub fn run(
        &mut self,
        wanted: &mut dyn FnMut(&Space, &[i64]) -> bool,
    ) -> Result<Option<(usize, End)>, Stop> {
        let product = self.space.product;
        let mut successors = Vec::new();
        let lassos = product.needs_lassos();
        while self.expanded < self.store.len() {
            let id = self.expanded;
            let state = self.store.get(self.expanded);
            if id % 64 == 0 {
                self.budget.check()?;
                let size = self.store.size() + self.space.size() + 4 * size_of_val(&self.links[..]);
                if size > self.budget.allowance.memory / 5 * 3
                    || self.store.len() > u32::MAX as usize / 2
                {
                    return Err(Stop::TooLarge(
                        "the states do not fit in the memory allowed".into(),
                    ));
                }
            }
            if self.may_swap && id == BEFORE_SYMMETRY {
                self.space.find_symmetry();
            }
            if self.space.ends_badly(&state)? {
                return Ok(Some((id, End::Finite)));
            }
            self.space.successors(&state, &mut successors)?;
            for mut next in successors.drain(..) {
                self.space.represent(&mut next.state);
                let (to, new) = self.store.insert(&next.state, Some(id));
                if new
                    && (product.is_counterexample(self.space.observer(&next.state))
                        || wanted(&self.space, &next.state))
                {
                    return Ok(Some((to, End::Stall)));
                }
                self.links.extend(lassos.then_some(Link {
                    from: id,
                    to,
                    mark: next.mark,
                }));
            }
            self.expanded += 1;
            if (self.expanded.is_power_of_two() || self.expanded == self.store.len())
                && let Some(cycle) = bad_cycle(&self.links)
            {
                let moves = cycle
                    .iter()
                    .map(|link| Ok(self.link(link.from, link.to, Some(link.mark))?.0.moves));
                return Ok(Some((
                    cycle[0].from,
                    End::Loop(moves.collect::<Result<Vec<_>, Stop>>()?.concat()),
                )));
            }
        }
        Ok(None)
    }
}
