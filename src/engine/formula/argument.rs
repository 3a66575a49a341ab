//! A proof in the making: queries that are each to be unsatisfiable, and the solvers that decide them.

use super::events::{Cut, Walk};
use super::extent::Extent;
use super::ground::{Ground, ROUNDS};
use super::instantiation::Decider;
use super::matching::Sight;
use super::piecewise::{Piecewise, Segments};
use super::problem::{Failure, Problem};
use super::query::{Precision, Query};
use super::stream::{Approximation, Values};
use super::switches::Switches;
use crate::budget::{Budget, Stop};
use crate::logic::{Point, Var};
use crate::smt::Checked;

pub struct Argument<'a> {
    pub switches: &'a Switches,
    pub budget: &'a Budget,
    /// All but the last are known to be unsatisfiable, with every switch on.
    pub queries: Vec<Query>,
    decider: Decider,
}

impl<'a> Argument<'a> {
    pub fn new(switches: &'a Switches, budget: &'a Budget) -> Argument<'a> {
        Argument {
            switches,
            budget,
            queries: Vec::new(),
            decider: Decider::new(budget),
        }
    }

    pub fn walk(&self, entry: Cut) -> Walk<'a> {
        Walk {
            entry,
            switches: self.switches,
            approximation: Approximation::Over,
            budget: self.budget,
        }
    }

    /// Adds the query, and gives a model of it if there is one.
    pub fn ask(&mut self, query: Query) -> Result<Option<Point>, Stop> {
        self.queries.push(query);
        let last = self.queries.len() - 1;
        let on = self.switches.literals();
        Ok(match self.decider.decide(&mut self.queries[last], &on)? {
            Checked::Model(point) => Some(point),
            Checked::Core(_) => None,
        })
    }

    /// Adds queries that rule out the problem, or gives a model of the one that does not.
    pub fn rule_out(&mut self, problem: &Problem) -> Result<Option<Point>, Stop> {
        for &length in problem.lengths() {
            let extent = Extent::new(length, problem.setting.time);
            let model = if problem.system.signals.is_empty() && problem.is_pointwise() {
                self.by_steps(problem, extent)?
            } else {
                self.by_instances(problem, extent)?
            };
            if model.is_some() {
                return Ok(model);
            }
        }
        Ok(None)
    }

    /// With no signals, the steps of the processes are the whole stream.
    fn by_steps(&mut self, problem: &Problem, extent: Extent) -> Result<Option<Point>, Stop> {
        let budget = self.budget;
        let none = Segments::constant(Values::default());
        let mut stream = Piecewise::new(&none, problem.setting.time, Approximation::Over, budget);
        stream.histories.push(&problem.run.history);
        let (facts, _) = problem.facts(&mut stream, extent, budget)?;
        self.ask(problem.query(facts, extent, Sight::Segments(&none), budget)?)
    }

    fn by_instances(&mut self, problem: &Problem, extent: Extent) -> Result<Option<Point>, Stop> {
        let budget = self.budget;
        let mut ground = Ground::new(problem, extent, budget)?;
        // A pointwise term names no new times, so a second round would add nothing.
        let rounds = if problem.is_pointwise() { 1 } else { ROUNDS };
        let earlier = self.queries.len();
        let mut model = None;
        for _ in 0..rounds {
            ground.next_round()?;
            let mut facts = ground.assertions();
            let mut windows = Vec::new();
            match &problem.failure {
                Failure::Unmatched(matcher) if matcher.sees(&problem.system.signals) => {
                    let placed;
                    (windows, placed) = ground.windows();
                    facts.push(placed);
                }
                Failure::Unmatched(_) => {}
                _ => {
                    self.queries.truncate(earlier);
                    let query =
                        problem.query(facts.clone(), extent, Sight::Windows(&[]), budget)?;
                    if self.ask(query)?.is_none() {
                        return Ok(None);
                    }
                }
            }
            facts.push(ground.congruences());
            self.queries.truncate(earlier);
            model = self.ask(problem.query(facts, extent, Sight::Windows(&windows), budget)?)?;
            if model.is_none() {
                break;
            }
        }
        Ok(model)
    }

    /// Turns a model of the last query into the reason why there is no proof.
    pub fn require(&self, model: Option<Point>) -> Result<(), Stop> {
        match (model, self.queries.last()) {
            (Some(_), Some(query)) => Err(Stop::Inconclusive(match query.precision {
                Precision::Exact => format!("the formula has a model: {}", query.title),
                Precision::Approximate => format!("the formula does not rule out {}", query.title),
            })),
            _ => Ok(()),
        }
    }

    /// The switches that Z3's refutations of all the queries use, if these are enough for them.
    pub fn core_within(&mut self, on: &[Var]) -> Result<Option<Vec<Var>>, Stop> {
        let mut used = Vec::new();
        for query in &mut self.queries {
            match self.decider.decide(query, on)? {
                Checked::Core(core) => used.extend(core),
                Checked::Model(_) => return Ok(None),
            }
        }
        Ok(Some(used))
    }
}
