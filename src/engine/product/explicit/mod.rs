//! Breadth-first search on actual values. It decides finite models, and finds short counterexamples in any.

mod certificate;
mod code;

mod retrace;
mod space;
mod store;

pub use certificate::certificate;

use space::Space;
use store::Store;

use super::lasso::{Link, bad_cycle};
use super::problem::Problem;
use super::timeline::End;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Point};
use crate::smt::Solver;
use crate::verdict::{Answer, Goal, Method, Proof};

/// Of first states that cannot all be listed. More would keep the search from getting deep.
const MOST_SAMPLES: usize = 1 << 10;
/// A search that is over within so many states does not look for symmetry.
const BEFORE_SYMMETRY: usize = 32;

pub fn decide(goal: &Goal, problem: &Problem, budget: &Budget) -> Result<Answer, Stop> {
    follow(goal, problem, None, budget)
}

/// Values that are likely to lead to a counterexample.
pub struct Tips {
    pub first: Point,
    /// By the id of the edge.
    pub inputs: Vec<(usize, Vec<Formula>)>,
}

/// With tips, only their values are tried, so the search cannot prove.
pub fn follow(
    goal: &Goal,
    problem: &Problem,
    tips: Option<&Tips>,
    budget: &Budget,
) -> Result<Answer, Stop> {
    let mut search = match tips {
        Some(tips) => Search::at(
            Space::tipped(problem, &tips.inputs, budget),
            vec![tips.first.clone()],
            budget,
        )?,
        None => Search::new(problem, budget)?,
    };
    search.may_swap = tips.is_none();
    let found = search
        .run(&mut |_, _| false)
        .map_err(|stop| stop.after(search.established()))?;
    match found {
        Some((last, end)) => Ok(Answer::Refuted(Box::new(search.trace(
            &goal.setting,
            last,
            &end,
        )?))),
        None if search.space.sampled => Err(Stop::new(
            "no counterexample among sample values of the unbounded choices",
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
fn solved_points(problem: &Problem, budget: &Budget) -> Vec<Point> {
    let mut solver = Solver::new(&budget.within(budget.remaining() / 10));
    let mut atoms: Vec<Formula> = problem
        .material
        .iter()
        .flat_map(|formula| formula.atoms())
        .collect();
    atoms.sort_unstable();
    atoms.dedup();
    let wishes = atoms
        .into_iter()
        .take(32)
        .flat_map(|atom| [atom, !atom])
        .chain([Formula::truth(true), problem.broken]);
    let points = wishes.filter_map(|wish| solver.solve(problem.start.and(wish)).ok().flatten());
    points
        .map(|point| {
            problem
                .unknowns
                .iter()
                .map(|&var| (var, point.get(var)))
                .collect()
        })
        .collect()
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem, budget: &'a Budget) -> Result<Search<'a>, Stop> {
        let mut space = Space::new(problem, budget);
        let mut points = space.first_points();
        if space.sampled {
            let stride = points.len().div_ceil(MOST_SAMPLES).max(1);
            points = points
                .into_iter()
                .step_by(stride)
                .chain(solved_points(problem, budget))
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
        let problem = self.space.problem;
        let mut successors = Vec::new();
        let lassos = problem.needs_lassos();
        while self.expanded < self.store.len() {
            let id = self.expanded;
            let state = self.store.get(self.expanded);
            if id % 64 == 0 {
                self.budget.check()?;
                let size = self.store.size() + self.space.size() + 4 * size_of_val(&self.links[..]);
                if size > self.budget.allowance.memory / 5 * 3
                    || self.store.len() > u32::MAX as usize / 2
                {
                    return Err(Stop::new("the states do not fit in the memory allowed"));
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
                    && (problem.is_lost(self.space.observer(&next.state))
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
