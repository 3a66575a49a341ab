//! Goals with lengths that automata cannot count, decided without them.
//!
//! An automaton still tells an empty interval from a finite one and an infinite one. Where that does not settle a
//! comparison of `len`, it is taken as true or as false, whichever errs on the safe side. So is one of `dur`, and
//! the concrete processes lose their delays and deadlines (`erasure`).

use std::sync::Arc;

use dashu_ratio::RBig;

use super::erasure::{erased, has_time_enough};
use crate::budget::{Budget, Stop};
use crate::logic::lower;
use crate::model::{Comparison, Expr, Sort, Symbol, System, Term, TermKind, Time};
use crate::replay::replay;
use crate::verdict::{Answer, FaultKind, Goal, Question, Trace};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    /// The result holds wherever the original does.
    Weaker,
    /// It holds only where the original does.
    Stronger,
}

impl Direction {
    fn reversed(self) -> Direction {
        match self {
            Direction::Weaker => Direction::Stronger,
            Direction::Stronger => Direction::Weaker,
        }
    }
}

pub fn suits(goal: &Goal) -> bool {
    let uncounted = |bound: &&Expr| goal.setting.time == Time::Dense || number(bound).is_none();
    bounds(goal).iter().any(uncounted)
}

fn number(bound: &Expr) -> Option<&'static RBig> {
    lower(bound)
        .scalar()
        .as_num()
        .filter(|_| bound.sort != Sort::XInt)
}

fn bounds(goal: &Goal) -> Vec<&Expr> {
    let (systems, term) = match &goal.question {
        Question::Valid { term, .. } => (vec![], Some(term)),
        Question::Safe { system, .. } => (vec![system], None),
        Question::Simulates {
            concrete,
            abstraction,
            relation,
            ..
        } => (vec![concrete, abstraction], Some(relation)),
        Question::Includes {
            concrete,
            abstraction,
        } => (vec![concrete, abstraction], None),
    };
    let behaviours = systems
        .into_iter()
        .flat_map(|system| &system.behaviours)
        .map(|behaviour| &behaviour.term);
    let lengths = behaviours
        .chain(term)
        .flat_map(Term::subterms)
        .filter(|g| matches!(*g.kind, TermKind::Length(..)));
    lengths.flat_map(Term::expressions).collect()
}

/// The term without `len`.
fn untimed(term: &Term, direction: Direction) -> Term {
    let new = |kind| Term::new(kind, term.span);
    let all = |terms: &[Term]| terms.iter().map(|g| untimed(g, direction)).collect();
    new(match &*term.kind {
        TermKind::Length(comparison, bound) => {
            let kinds = [
                TermKind::Empty,
                TermKind::NonEmpty(new(TermKind::Finite)),
                TermKind::Infinite,
            ];
            let kept = kinds
                .into_iter()
                .zip(truths(*comparison, bound))
                .filter(|(_, truth)| truth.unwrap_or(direction == Direction::Weaker));
            TermKind::Or(kept.map(|(kind, _)| new(kind)).collect())
        }
        TermKind::Duration(_) => TermKind::Truth(direction == Direction::Weaker),
        TermKind::Before(g) => TermKind::Before(untimed(g, direction)),
        TermKind::NonEmpty(g) => TermKind::NonEmpty(untimed(g, direction)),
        TermKind::Omega(g) => TermKind::Omega(untimed(g, direction)),
        TermKind::Quantified(quantifier, k, g) => {
            TermKind::Quantified(*quantifier, k.clone(), untimed(g, direction))
        }
        TermKind::Not(g) => TermKind::Not(untimed(g, direction.reversed())),
        TermKind::And(terms) => TermKind::And(all(terms)),
        TermKind::Or(terms) => TermKind::Or(all(terms)),
        TermKind::Chop(terms) => TermKind::Chop(all(terms)),
        TermKind::Implies(g, h) => {
            TermKind::Implies(untimed(g, direction.reversed()), untimed(h, direction))
        }
        TermKind::Iff(g, h) => TermKind::And(all(
            &[(g, h), (h, g)].map(|(a, b)| new(TermKind::Implies(a.clone(), b.clone())))
        )),
        _ => return term.clone(),
    })
}

/// The comparison's truth on empty, on other finite and on infinite intervals, where it has just one.
fn truths(comparison: Comparison, bound: &Expr) -> [Option<bool>; 3] {
    if bound.sort == Sort::XInt || !lower(bound).defined.is_true() {
        return [None; 3];
    }
    let bound = number(bound);
    let above = comparison.holds(std::cmp::Ordering::Greater);
    let empty = bound.map(|bound| comparison.holds(RBig::ZERO.cmp(bound)));
    [
        empty,
        bound.filter(|bound| **bound <= RBig::ZERO).map(|_| above),
        Some(above),
    ]
}

fn untimed_system(system: &System, direction: Direction) -> Result<Arc<System>, Stop> {
    let declined = |why: &str| Stop::Unsupported(why.to_owned());
    if system.has_continuous_signal() {
        return Err(declined("a continuous signal cannot be left out"));
    }
    let mut system = match system.processes.iter().any(|own| own.term.measures_time()) {
        false => system.clone(),
        true if direction == Direction::Stronger => {
            return Err(declined("the abstract processes have delays or deadlines"));
        }
        true => erased(system).ok_or_else(|| declined("the body of a deadline may be empty"))?,
    };
    system
        .behaviours
        .iter_mut()
        .for_each(|behaviour| behaviour.term = untimed(&behaviour.term, direction));
    Ok(Arc::new(system))
}

/// Whether the answer may hang on a deadline that cannot be met. Such a fault only makes a process stall, which
/// changes nothing else unless the process is fair.
fn may_need_overruns(goal: &Goal) -> bool {
    let (system, is_asked) = match &goal.question {
        Question::Valid { .. } => return false,
        Question::Safe { system, faults } => (system, faults.contains(&FaultKind::Defined)),
        Question::Simulates { concrete, .. } | Question::Includes { concrete, .. } => {
            (concrete, !concrete.gauges.is_empty())
        }
    };
    (is_asked || system.has_fair_process()) && !has_time_enough(system, goal.setting.time)
}

/// The goal with more concrete runs, and with the abstract side changed in this direction.
fn untimed_goal(goal: &Goal, direction: Direction) -> Result<Goal, Stop> {
    if may_need_overruns(goal) {
        let why = "it is not plain that every deadline can be met";
        return Err(Stop::Unsupported(why.into()));
    }
    let mut question = goal.question.clone();
    match &mut question {
        Question::Valid { cells, .. } if cells.iter().any(Symbol::flows) => {
            return Err(Stop::timed());
        }
        Question::Valid { term, .. } => *term = untimed(term, Direction::Stronger),
        Question::Safe { system, .. } => *system = untimed_system(system, Direction::Weaker)?,
        // The relation is assumed before the run and owed during it, so neither side is safe.
        Question::Simulates { relation, .. }
            if relation
                .subterms()
                .iter()
                .any(|g| matches!(*g.kind, TermKind::Length(..) | TermKind::Duration(_))) =>
        {
            return Err(Stop::Unsupported("the relation speaks of lengths".into()));
        }
        Question::Simulates {
            concrete,
            abstraction,
            ..
        }
        | Question::Includes {
            concrete,
            abstraction,
        } => {
            (*concrete, *abstraction) = (
                untimed_system(concrete, Direction::Weaker)?,
                untimed_system(abstraction, direction)?,
            );
        }
    }
    Ok(Goal {
        setting: goal.setting.clone(),
        question,
    })
}

/// A goal without time, from which this one follows.
pub fn enough_for(goal: &Goal) -> Result<Goal, Stop> {
    untimed_goal(goal, Direction::Stronger)
}

/// `by_automata` decides a goal that has no `len`.
pub fn decide(
    goal: &Goal,
    by_automata: &dyn Fn(&Goal, &Budget) -> Result<Answer, Stop>,
    budget: &Budget,
) -> Result<Answer, Stop> {
    let mut answer = by_automata(&enough_for(goal)?, budget)?;
    if let Answer::Proved(proof) = &mut answer {
        proof.detail += ", whatever the lengths";
        return Ok(answer);
    }
    if matches!(
        goal.question,
        Question::Simulates { .. } | Question::Includes { .. }
    ) {
        answer = by_automata(&untimed_goal(goal, Direction::Weaker)?, budget)?;
    }
    let timed = if let Answer::Refuted(trace) = answer {
        retimed(goal, &trace, budget)
    } else {
        None
    };
    timed
        .map(|trace| Answer::Refuted(Box::new(trace)))
        .ok_or_else(|| Stop::Inconclusive("the answer depends on the lengths".into()))
}

/// The trace with some length for all its segments that makes it a counterexample. In dense time, terms without
/// `len` do not notice the change.
fn retimed(goal: &Goal, trace: &Trace, budget: &Budget) -> Option<Trace> {
    let count = RBig::from(trace.segments.len().max(1));
    let stated = bounds(goal)
        .into_iter()
        .filter_map(number)
        .filter(|bound| **bound > RBig::ZERO);
    let fitting = stated.flat_map(|n| {
        [
            n.clone(),
            n / &count,
            n / &count / RBig::from(2),
            n + RBig::ONE,
        ]
    });
    let lengths = [RBig::ONE]
        .into_iter()
        .chain(fitting.filter(|_| goal.setting.time == Time::Dense));
    let mut candidates = lengths.map(|length| {
        let mut timed = trace.clone();
        timed
            .past
            .iter_mut()
            .chain(&mut timed.segments)
            .for_each(|segment| segment.length = length.clone());
        timed
    });
    candidates.find(|timed| replay(goal, timed, &|| budget.check().is_err()).is_ok())
}
