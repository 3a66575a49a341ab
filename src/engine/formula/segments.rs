//! Counterexamples from Z3's models. The signals have a few constant segments, whose lengths and
//! states it chooses, and the processes have the times and values of their events. That is an
//! under-approximation, so every model is a counterexample.

use super::events::{Cut, Walk};
use super::extent::{Extent, Length};
use super::instantiation::Decider;
use super::matching::Sight;
use super::piecewise::{Piecewise, Segments};
use super::problem::{Problem, Stretch};
use super::start::shared;
use super::stream::{Approximation, fresh_state, given, same, time_domain, typed};
use super::switches::Switches;
use super::task::{Aim, Task, loops};
use super::trace::Witness;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var, assumed, throughout};
use crate::model::{System, Term, TermKind};
use crate::smt::{Assertion, Checked, Solver};
use crate::verdict::{Answer, Goal, Trace};

const MOST_SEGMENTS: usize = 12;

pub fn refute(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let task = Task::of(goal)?;
    if loops(&task.system) > 0 {
        return Err(Stop::Unsupported("it does not unroll loops".into()));
    }
    if let Aim::Misbehaves(abstraction, relation) = task.aim {
        require_functional(&task, abstraction, relation, budget)?;
    }
    let (stretch, fewest) = match task.aim {
        Aim::Violates(_) => (Stretch::Any, 0),
        _ => (Stretch::Run, 1),
    };
    let walk = Walk {
        entry: Cut::Start,
        switches: Switches::none(),
        approximation: Approximation::Under,
        budget,
    };
    let problems = Problem::all(&task, stretch, walk)?;
    let repeats = |problem: &Problem| problem.has(|kind| matches!(kind, TermKind::Omega(_)));
    let is_fixed = task.system.signals.is_empty() && !problems.iter().any(repeats);
    let mut decider = Decider::new(budget);
    for count in fewest..=if is_fixed { 1 } else { MOST_SEGMENTS } {
        for problem in &problems {
            for &length in problem.lengths() {
                if let Some(trace) = search(problem, length, count, &mut decider, budget)? {
                    return Ok(Answer::Refuted(Box::new(trace)));
                }
            }
        }
    }
    Err(Stop::Inconclusive(match is_fixed {
        true => "the formula has no model".to_owned(),
        false => format!("no counterexample was found with up to {MOST_SEGMENTS} segments"),
    }))
}

/// Looks for a counterexample whose signals have so many segments in the interval.
fn search(
    problem: &Problem,
    length: Length,
    count: usize,
    decider: &mut Decider,
    budget: &Budget,
) -> Result<Option<Trace>, Stop> {
    let time = problem.setting.time;
    let zero = Formula::num(0);
    let extent = Extent::new(length, time);
    let looks_back = matches!(problem.stretch, Stretch::Any)
        && problem.has(|kind| matches!(kind, TermKind::Before(_)));
    let past = if looks_back { count } else { 0 };
    let mut segments = Segments::constant(problem.first_signals());
    let mut shape = Vec::new();
    for at in 0..past + count {
        let start = match at == past {
            true => zero,
            false => Formula::var(Var::fresh("segment@start", time_domain(time))),
        };
        shape.push(segments.push(start, &problem.system.signals));
    }
    shape.push(match segments.starts.last() {
        Some(&last) => extent.outlasts(last),
        None => extent.is_finite.and(extent.end.equals(zero)),
    });
    let mut stream = Piecewise::new(&segments, time, Approximation::Under, budget);
    stream.histories.push(&problem.run.history);
    let (mut facts, conditions) = problem.facts(&mut stream, extent, budget)?;
    facts.push(Assertion::new("segments", None, Formula::all(shape)));
    let mut query = problem.query(facts, extent, Sight::Segments(&segments), budget)?;
    let Checked::Model(point) = decider.decide(&mut query, &[])? else {
        return Ok(None);
    };
    let witness = Witness {
        problem,
        segments: &segments,
        conditions: &conditions,
        extent,
        point: &point,
    };
    Ok(Some(witness.trace()))
}

/// One related stream that misbehaves refutes a simulation only if no other stream is related.
fn require_functional(
    task: &Task,
    abstraction: &System,
    relation: &Term,
    budget: &Budget,
) -> Result<(), Stop> {
    let cells = shared(abstraction);
    let related = throughout(relation).and(typed(task.system.cells()));
    let one = fresh_state(&cells, "one");
    let other = fresh_state(&cells, "other");
    let two = Formula::all([
        assumed(task.setting),
        given(related, &one),
        given(related, &other),
        !same(&one, &other),
    ]);
    match Solver::new(budget).solve(two)? {
        None => Ok(()),
        Some(_) => Err(Stop::Unsupported(
            "the relation does not fix the abstract state".into(),
        )),
    }
}
