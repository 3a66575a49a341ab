//! Counterexamples made of a few constant segments, whose lengths and states the solver chooses. Every model is one.

use super::encode::{Body, Encoded, Over, Stream, Values, time_domain};
use super::problem::{Problem, require_functional};
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Point, Var, decode};
use crate::model::{State, Symbol, TermKind};
use crate::smt::Solver;
use crate::verdict::{Answer, Ending, Goal, Segment, Trace};

const MOST_SEGMENTS: usize = 12;

pub fn refute(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let problem = Problem::of(goal)?;
    require_functional(goal, budget)?;
    let looks_back = problem
        .term
        .subterms()
        .iter()
        .any(|part| matches!(*part.kind, TermKind::Before(_)));
    let mut solver = Solver::new(budget);
    for count in 0..=MOST_SEGMENTS {
        let past = if looks_back && problem.start.is_none() {
            count
        } else {
            0
        };
        for is_finite in [true, false]
            .into_iter()
            .filter(|&is_finite| is_finite || count > 0)
        {
            let mut stream = Segments::new(
                &problem,
                time_domain(goal.setting.time),
                past,
                count,
                budget,
            );
            let end = is_finite.then_some(stream.bounds[past + count]);
            let counterexample = problem.encode(&mut stream, end)?.and(stream.well_formed);
            if let Some(point) = solver.solve_quantified(counterexample)? {
                return Ok(Answer::Refuted(Box::new(
                    stream.trace(goal, &point, past, is_finite),
                )));
            }
        }
    }
    Err(Stop::Inconclusive(format!(
        "no counterexample was found with up to {MOST_SEGMENTS} segments"
    )))
}

struct Segments<'a> {
    problem: &'a Problem,
    budget: &'a Budget,
    domain: Domain,
    /// Where each segment starts, and then where the last one ends.
    bounds: Vec<Formula>,
    /// The state before the first segment, and then that of each. The last lasts for ever.
    states: Vec<Values>,
    well_formed: Formula,
}

impl<'a> Segments<'a> {
    fn new(
        problem: &'a Problem,
        domain: Domain,
        past: usize,
        count: usize,
        budget: &'a Budget,
    ) -> Segments<'a> {
        let bound = |at| {
            if at == past {
                Formula::num(0)
            } else {
                Formula::var(Var::fresh("t", domain.clone()))
            }
        };
        let bounds: Vec<_> = (0..=past + count).map(bound).collect();
        let (states, typed): (Vec<_>, Vec<_>) =
            bounds.iter().map(|_| problem.fresh_state()).unzip();
        let well_formed = Formula::all(
            bounds
                .windows(2)
                .map(|pair| pair[0].lt(pair[1]))
                .chain(typed),
        );
        Segments {
            problem,
            budget,
            domain,
            bounds,
            states,
            well_formed,
        }
    }

    /// The state of the last segment whose start has been reached.
    fn latest(&self, reached: impl Fn(Formula) -> Formula) -> Values {
        let later = || self.bounds.iter().zip(&self.states[1..]);
        let value = |var, first| {
            later().fold(first, |value, (&start, state)| {
                reached(start).ite(state[&var], value)
            })
        };
        self.states[0]
            .iter()
            .map(|(&var, &first)| (var, value(var, first)))
            .collect()
    }

    fn trace(&self, goal: &Goal, point: &Point, past: usize, is_finite: bool) -> Trace {
        let state = |values: &Values| -> State {
            let value = |cell: &Symbol| {
                let parts = Var::of(cell).into_iter();
                decode(&cell.ty, parts.map(|var| point.eval(values[&var])))
            };
            self.problem
                .cells
                .iter()
                .map(|cell| (cell.clone(), value(cell)))
                .collect()
        };
        let mut segments = self
            .bounds
            .windows(2)
            .zip(&self.states[1..])
            .map(|(pair, values)| {
                let length = point
                    .eval(pair[1] - pair[0])
                    .as_num()
                    .cloned()
                    .unwrap_or_default();
                Segment {
                    length,
                    state: state(values),
                    steps: Vec::new(),
                }
            });
        let past: Vec<_> = segments.by_ref().take(past).collect();
        let segments: Vec<_> = segments.collect();
        let rigid = goal
            .setting
            .constants
            .iter()
            .chain(&goal.setting.observables);
        Trace {
            rigid: rigid
                .map(|symbol| (symbol.clone(), point.value(symbol)))
                .collect(),
            initial: state(&self.states[0]),
            ending: if is_finite {
                Ending::Finite
            } else {
                Ending::RepeatsFrom(segments.len() - 1)
            },
            past,
            segments,
            ..Trace::default()
        }
    }
}

impl Stream for Segments<'_> {
    fn at(&mut self, time: Formula) -> Values {
        self.latest(|start| start.le(time))
    }

    fn proves(&self) -> bool {
        false
    }

    fn pieces(&self) -> usize {
        self.bounds.len()
    }

    fn just_before(&mut self, time: Formula) -> Result<Values, Stop> {
        Ok(self.latest(|start| start.lt(time)))
    }

    fn quantify(&mut self, universal: bool, over: Over, body: Body) -> Encoded {
        self.budget.check()?;
        let domain = match over {
            // Every state of an interval shows at its start, or where a segment starts.
            Over::Instant(lo) => {
                let times = [vec![lo], self.bounds[..self.bounds.len() - 1].to_vec()].concat();
                let instances = times
                    .into_iter()
                    .map(|time| body(self, time))
                    .collect::<Result<Vec<_>, _>>()?;
                return Ok(if universal {
                    Formula::all(instances)
                } else {
                    Formula::any(instances)
                });
            }
            Over::Cut(_) => self.domain.clone(),
            Over::Value(domain) => domain,
        };
        let var = Var::fresh("k", domain);
        Ok(Formula::forall(var, body(self, Formula::var(var))?.is(universal)).is(universal))
    }
}
