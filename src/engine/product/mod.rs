//! Goals about programs, as safety and acceptance in the product of the concrete machine and an observer.

mod certificate;
mod diagrams;
mod explicit;
mod follower;
mod following;
mod hollow;
mod inclusion;
mod infer;
mod judge;
mod lasso;
mod mismatch;
mod observer;

mod problem;
mod symbolic;
mod symmetry;
mod timeline;

use std::sync::Arc;

pub use explicit::certificate;
pub use hollow::hollow;
pub use problem::shared_part;

use self::problem::Problem;
use super::Finder;
use crate::budget::{Budget, Stop};
use crate::logic::{Var, lower};
use crate::model::{Setting, System, TermKind};
use crate::verdict::{Answer, FaultKind, Goal, Question};

pub fn finders(goal: &Goal) -> Vec<Finder> {
    let search = Finder {
        name: "search",
        run: search,
    };
    let infer = Finder {
        name: "infer",
        run: |goal, budget| infer::decide(goal, &Problem::new(goal, true, budget)?, budget),
    };
    let small = |system: &System| {
        system
            .cells()
            .chain(&goal.setting.constants)
            .flat_map(Var::of)
            .all(judge::is_small)
    };
    match &goal.question {
        Question::Safe { system, .. } if small(system) => {
            vec![
                search,
                Finder {
                    name: "diagrams",
                    run: diagrams::find,
                },
            ]
        }
        Question::Simulates {
            concrete,
            abstraction,
            ..
        } if small(concrete) && small(abstraction) => vec![search],
        Question::Safe { .. } | Question::Simulates { .. } => vec![infer, search],
        Question::Includes { .. } => vec![Finder {
            name: "observations",
            run: inclusion::find,
        }],
        Question::Valid { cells, term } => {
            if problem::sees_past(term)
                || small(&System {
                    signals: cells.clone(),
                    ..System::default()
                })
            {
                Vec::new()
            } else {
                let repeats = term
                    .subterms()
                    .iter()
                    .any(|g| matches!(*g.kind, TermKind::Omega(_)));
                [infer]
                    .into_iter()
                    .chain(repeats.then_some(search))
                    .collect()
            }
        }
    }
}

/// A counterexample with no guess in it is sure to replay, so one is preferred.
fn search(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let mut problem = Problem::new(goal, true, budget)?;
    let answer = explicit::decide(goal, &problem, budget)?;
    if matches!(answer, Answer::Refuted(_))
        && problem.machine.drop_guesses()
        && let Ok(real @ Answer::Refuted(_)) =
            explicit::decide(goal, &problem, &budget.within(budget.remaining() / 2))
    {
        return Ok(real);
    }
    Ok(answer)
}

/// The kinds of fault that the types alone do not rule out.
pub fn possible_faults(
    setting: &Setting,
    system: &System,
    budget: &Budget,
) -> Result<Vec<FaultKind>, Stop> {
    let free = Arc::new(System {
        behaviours: Vec::new(),
        ..system.clone()
    });
    let problem = Problem::of(
        setting,
        &free,
        &[FaultKind::Assert, FaultKind::Defined],
        None,
        false,
        budget,
    )?;
    let mut kinds: Vec<FaultKind> = problem
        .machine
        .edges()
        .filter_map(|edge| edge.fault)
        .collect();
    kinds.extend((!system.invariants.is_empty()).then_some(FaultKind::Invariant));
    kinds.extend(
        system
            .invariants
            .iter()
            .any(|invariant| !lower(invariant).defined.is_true())
            .then_some(FaultKind::Defined),
    );
    kinds.sort_unstable();
    kinds.dedup();
    Ok(kinds)
}
