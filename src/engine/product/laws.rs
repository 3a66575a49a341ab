//! Laws, as searches for a stream of free signals on which the negation holds.
//!
//! A search starts from a constant past, which is all that `prev` and `stable` can tell from any other. `before` can
//! tell more, so there the search also reads a stretch of past ahead of the interval.

use super::problem::Problem;
use super::{explicit, infer};
use crate::budget::{Budget, Stop};
use crate::model::{Term, TermKind};
use crate::replay::replay;
use crate::verdict::{Answer, Ending, Goal, Question, Trace};

type Decide = fn(&Goal, &Problem, &Budget) -> Result<Answer, Stop>;

pub fn search(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    on_any_past(goal, explicit::decide, budget)
}

pub fn infer(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    on_any_past(goal, infer::decide, budget)
}

fn befores(term: &Term) -> Vec<&Term> {
    term.subterms().into_iter().filter(|g| matches!(*g.kind, TermKind::Before(_))).collect()
}

fn on_any_past(goal: &Goal, decide: Decide, budget: &Budget) -> Result<Answer, Stop> {
    let answer = decide(goal, &Problem::new(goal, true, budget)?, budget)?;
    let (Question::Valid { cells, term }, Answer::Proved(_)) = (&goal.question, &answer) else { return Ok(answer) };
    if befores(term).is_empty() {
        return Ok(answer);
    }
    let new = |kind| Term::new(kind, term.span);
    let later = new(TermKind::Not(new(TermKind::Chop(vec![new(TermKind::Finite), new(TermKind::Not(term.clone()))]))));
    let later = Goal { setting: goal.setting.clone(), question: Question::Valid { cells: cells.clone(), term: later } };
    let mut problem = Problem::new(&later, true, budget)?;
    if let Answer::Refuted(trace) = decide(&later, &problem, budget)? {
        return split(goal, *trace, budget);
    }
    // Whatever the past, all that a `before` finds in it lies in some finite stretch. So it is enough that the law
    // holds when `before` sees only the stretch that was read. That fails for one `before` inside another.
    problem.watch.iter_mut().for_each(|watch| watch.has_past = false);
    match decide(&later, &problem, budget)? {
        proved @ Answer::Proved(_) if befores(term).iter().all(|g| befores(g).len() == 1) => Ok(proved),
        _ => {
            Err(Stop::new("the law holds if the stream was once constant, but `before` may see a past that never was"))
        }
    }
}

/// Finds where in a witness the past ends, and the interval starts.
fn split(goal: &Goal, mut trace: Trace, budget: &Budget) -> Result<Answer, Stop> {
    for _ in 0..4 * trace.segments.len() {
        let Some(first) = trace.segments.first().cloned() else { break };
        trace.past.push(first.clone());
        let inside = trace.clone();
        trace.segments.remove(0);
        match &mut trace.ending {
            Ending::RepeatsFrom(0) => trace.segments.push(first),
            Ending::RepeatsFrom(start) => *start -= 1,
            Ending::Finite => {}
        }
        if let Some(witness) =
            [&trace, &inside].into_iter().find(|t| replay(goal, t, &|| budget.check().is_err()).is_ok())
        {
            return Ok(Answer::Refuted(Box::new(witness.clone())));
        }
    }
    Err(Stop::new("a witness with a changing past was found, but not where its interval starts"))
}
