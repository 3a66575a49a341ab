//! Turns paths of the zone graph into counterexamples, and keeps only one that the evaluator accepts.

use super::domain::Domain;
use super::graph::{Graph, Hop};
use super::lasso::Walk;
use super::schedule::{Leg, ROUNDS, Schedule, Sequel};
use super::trace::{Timeline, solve};

use crate::budget::{Budget, Stop};
use crate::logic::Formula;
use crate::smt::Solver;
use crate::verdict::{Ending, Finding, Goal, Question, Trace};

/// A walk gives up after so many rounds, or after so many lassos that could not be given times.
const MOST_ROUNDS: usize = 60;
const MOST_FAILURES: usize = 4;
/// After so many rounds that come back to one place and cannot repeat, it tries another.
const MOST_ON_THE_SPOT: usize = 2;

/// Says why a trace is no counterexample, if it is none.
pub type Judge<'a> = &'a dyn Fn(&Trace) -> Result<(), String>;

pub struct Witnesses<'a> {
    goal: &'a Goal,
    judge: Judge<'a>,
    solver: Solver,
    budget: &'a Budget,
    /// Why the last trace was rejected.
    pub rejection: Option<String>,
}

pub fn legs<'g, D: Domain>(graph: &'g Graph<D>, path: &[Hop]) -> Vec<Leg<'g>> {
    let leg = |&(place, exit): &Hop| {
        let exit = &graph.exits(place)[exit];
        Some(Leg {
            transition: &exit.transition,
            state: graph.state(exit.target)?,
            shape: &graph.places[exit.target].shape,
        })
    };
    path.iter().filter_map(leg).collect()
}

impl<'a> Witnesses<'a> {
    pub fn new(goal: &'a Goal, judge: Judge<'a>, budget: &'a Budget) -> Self {
        Witnesses {
            goal,
            judge,
            solver: Solver::new(budget),
            budget,
            rejection: None,
        }
    }

    pub fn along<D: Domain>(
        &mut self,
        graph: &Graph<D>,
        stem: &[Hop],
        sequel: Sequel<Hop>,
    ) -> Result<Option<Trace>, Stop> {
        let network = graph.domain.network();
        if !network.follows_completely() {
            return Err(Stop::Inconclusive(
                "the abstract system has more choices than can be listed".into(),
            ));
        }
        let cycle = legs(graph, sequel.cycle());
        let sequel = match sequel {
            Sequel::End => Sequel::End,
            Sequel::Open => Sequel::Open,
            Sequel::Loop(_) => Sequel::Loop(&cycle),
        };
        let schedule = Schedule::new(network, &legs(graph, stem), &sequel);
        let Some(solution) = solve(
            &schedule,
            network.setting.time,
            &mut self.solver,
            self.budget,
        )?
        else {
            return Ok(None);
        };
        let followed = match &self.goal.question {
            Question::Simulates {
                abstraction,
                relation,
                ..
            } if network.task.is_followed() => Some((abstraction, relation)),
            _ => None,
        };
        let timeline = Timeline {
            network,
            schedule: &schedule,
            solution: &solution,
        };
        // An earlier round makes a shorter trace, and mostly repeats as well.
        let rounds = if cycle.is_empty() {
            vec![None]
        } else {
            (0..ROUNDS - 1).map(Some).collect()
        };
        for round in rounds {
            let (mut trace, segment) = timeline.trace(round);
            if let Sequel::Open = sequel {
                trace.ending = Ending::Open;
            }
            trace.mismatch = followed.map(|(abstraction, relation)| {
                let how_far = if segment.is_some() {
                    "this far"
                } else {
                    "and ends with it"
                };
                let message = format!(
                    "no behaviour of {} keeps the relation with this run {how_far}",
                    abstraction.name
                );
                Finding::new(relation.span, segment, message)
            });
            match (self.judge)(&trace) {
                Ok(()) => return Ok(Some(trace)),
                Err(why) => self.rejection = Some(why),
            }
            self.budget.check()?;
        }
        Ok(None)
    }

    pub fn on<D: Domain>(
        &mut self,
        graph: &mut Graph<D>,
        mut walk: Walk<D>,
    ) -> Result<Option<Trace>, Stop> {
        let mut failures = 0;
        while walk.ends.len() <= MOST_ROUNDS
            && failures < MOST_FAILURES
            && walk.go_round(graph, self.budget)?
        {
            let (last, earlier) = walk.ends.split_last().expect("it has gone round");
            let mut shortest = None;
            for first in earlier
                .iter()
                .rev()
                .filter(|first| first.place == last.place)
            {
                let (stem, cycle) = walk.path.split_at(first.length);
                // Data that cannot repeat after one such round seldom can after several, and asking is slow.
                let unit: &[Hop] = shortest.get_or_insert(cycle);
                let is_power = cycle.len() > unit.len()
                    && cycle.chunks(unit.len().max(1)).all(|part| part == unit);
                if is_power && !graph.domain.network().has_only_clocks()
                    || !self.may_repeat(graph, cycle, [&first.zone, &last.zone])?
                {
                    continue;
                }
                match self.along(graph, stem, Sequel::Loop(cycle))? {
                    Some(trace) => return Ok(Some(trace)),
                    None => {
                        tracing::debug!(
                            stem = stem.len(),
                            cycle = cycle.len(),
                            rejection = self.rejection,
                            "no times"
                        );
                        failures += 1
                    }
                }
                break;
            }
            let mut latest = earlier.iter().rev().take(MOST_ON_THE_SPOT);
            if earlier.len() >= MOST_ON_THE_SPOT && latest.all(|end| end.place == last.place) {
                walk.move_on(graph, self.budget)?;
            }
        }
        Ok(None)
    }

    fn may_repeat<D: Domain>(
        &mut self,
        graph: &Graph<D>,
        cycle: &[Hop],
        [from, to]: [&D::Zone; 2],
    ) -> Result<bool, Stop> {
        let network = graph.domain.network();
        let shape = &graph.places[cycle[0].0].shape;
        if shape.dimensions.iter().all(|own| own.is_clock()) {
            return Ok(graph.domain.includes(from, to) || graph.domain.includes(to, from));
        }
        let values: Vec<Formula> = shape
            .dimensions
            .iter()
            .map(|&own| network.variables.of(own))
            .collect();
        let round = Schedule::of_one_round(network, &legs(graph, cycle), shape);
        Ok(self
            .solver
            .solve(round.and(graph.domain.contains(from, &values)))?
            .is_some())
    }
}
