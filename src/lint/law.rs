//! A law or a property whose premise never holds.

use std::time::Duration;

use super::name::{Lint, Warnings};
use crate::budget::Budget;
use crate::model::{Setting, Symbol, Term, TermKind};
use crate::portfolio::Finder;
use crate::source::Span;
use crate::verdict::{Answer, Goal, Question};

const MOST_STEPS: usize = 200;
/// Only a single hard query takes this long, and the result then says that it is not complete.
const LONGEST: Duration = Duration::from_secs(2);

pub fn of_law(setting: &Setting, cells: &[Symbol], law: &Term, budget: &Budget) -> Warnings {
    let TermKind::Implies(premise, _) = &*law.kind else {
        return Warnings::default();
    };
    let term = Term::new(TermKind::Not(premise.clone()), premise.span);
    let goal = Goal {
        setting: setting.clone(),
        question: Question::Valid {
            cells: cells.to_vec(),
            term,
        },
    };
    of_premise(
        &goal,
        premise.span,
        "this premise never holds, so the law says nothing",
        budget,
    )
}

/// Warns if the goal is proved, which says that the premise at this place never holds.
pub fn of_premise(goal: &Goal, premise: Span, message: &str, budget: &Budget) -> Warnings {
    let budget = budget.within(LONGEST);
    let mut finders = Finder::for_goal(goal, &[]);
    // Most premises hold somewhere, which these two show soonest.
    finders.sort_by_key(|finder| !matches!(finder, Finder::Automaton | Finder::Segments));
    match finders
        .into_iter()
        .find_map(|finder| finder.run(goal, &budget.for_steps(MOST_STEPS)).ok())
    {
        Some(Answer::Proved(_)) => Warnings {
            found: vec![Lint::FalsePremise.at(premise, message)],
            gap: None,
        },
        Some(Answer::Refuted(_)) => Warnings::default(),
        None => Warnings {
            found: Vec::new(),
            gap: Some("it is not known whether the premise ever holds".to_owned()),
        },
    }
}
