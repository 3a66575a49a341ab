//! Each kind of goal as one question: can a behaviour of this system have a fault?
//!
//! A law is broken by any stream that denies it. So is a simulation by any concrete behaviour that denies the abstract
//! side's terms, if the relation makes the abstract cells functions of the concrete ones. Otherwise the abstract system
//! has choices, and follows as a set.

use std::cell::Cell;
use std::sync::Arc;

use dashu_ratio::RBig;

use super::case::mentions;
use super::follower::Follower;
use crate::automata::monitor::on_constant;
use crate::automata::parts::{bad_states, denying, initial_condition, shared_part};
use crate::automata::product::SubsetAutomaton;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var, equation, lower, throughout, well_typed};
use crate::model::{Behaviour, Expr, Role, Setting, Symbol, System, Term, TermKind, Time};
use crate::verdict::{FaultKind, Goal, Question};

pub struct Task {
    pub system: Arc<System>,
    pub faults: Vec<FaultKind>,
    /// The states that are faults in themselves.
    pub bad: Formula,
    /// What holds at the start, beyond what the system says.
    pub start: Formula,
    /// The shared cells of an abstract system.
    pub extras: Vec<Symbol>,
    /// The values of those that the relation fixes.
    pub definitions: Vec<(Var, Formula)>,
    pub(super) follower: Option<Follower>,
}

fn unsupported<T>(why: &str) -> Result<T, Stop> {
    Err(Stop::Unsupported(why.to_owned()))
}

impl Task {
    pub fn new(goal: &Goal, budget: &Budget) -> Result<Task, Stop> {
        match &goal.question {
            Question::Safe { system, faults } => Ok(Task {
                faults: faults.clone(),
                bad: bad_states(system, faults),
                ..Task::any_behaviour(system.clone())
            }),
            Question::Valid { cells, term } => {
                Ok(Task::any_behaviour(Arc::new(denying(cells, term))))
            }
            Question::Simulates {
                concrete,
                abstraction,
                relation,
                ..
            } => match Task::inlined(concrete, abstraction, relation) {
                Some(task) => Ok(task),
                None => Task::followed(&goal.setting, concrete, abstraction, relation, budget),
            },
            Question::Includes { .. } => unsupported("it needs a relation"),
        }
    }

    fn any_behaviour(system: Arc<System>) -> Task {
        Task {
            system,
            faults: Vec::new(),
            bad: Formula::truth(true),
            start: Formula::truth(true),
            extras: Vec::new(),
            definitions: Vec::new(),
            follower: None,
        }
    }

    fn inlined(concrete: &System, abstraction: &System, relation: &Term) -> Option<Task> {
        abstraction.processes.is_empty().then_some(())?;
        let extras = Vec::from_iter(abstraction.cells().cloned());
        let definitions = definitions(concrete, &extras, relation)?;
        let is_fixed = |var: &Var| definitions.iter().any(|(fixed, _)| fixed == var);
        let at = |kind| Term::new(kind, relation.span);
        let written = abstraction
            .vars
            .iter()
            .filter(|cell| Var::of(cell).iter().any(is_fixed));
        let frame = written.map(|cell| at(TermKind::Stable(vec![Expr::symbol(cell, cell.span)])));
        let behaviours = abstraction.behaviours.iter().map(|own| own.term.clone());
        let owed = at(TermKind::And(
            behaviours.chain(frame).chain([relation.clone()]).collect(),
        ));
        // A cell that no term reads may as well stay as it starts.
        let mut read = owed
            .subterms()
            .into_iter()
            .flat_map(Term::stated)
            .flat_map(|expr| lower(expr).vars());
        let is_abstract = |var: &Var| {
            var.symbol
                .as_ref()
                .is_some_and(|cell| extras.contains(cell))
        };
        read.all(|var| !is_abstract(&var) || is_fixed(&var))
            .then_some(())?;
        let mut system = concrete.clone();
        system.behaviours.push(Behaviour {
            name: String::new(),
            span: relation.span,
            term: at(TermKind::Not(owed)),
        });
        Some(Task {
            start: initial_condition(abstraction)
                .and(throughout(relation))
                .with(&definitions),
            extras,
            definitions,
            ..Task::any_behaviour(Arc::new(system))
        })
    }

    fn followed(
        setting: &Setting,
        concrete: &Arc<System>,
        abstraction: &Arc<System>,
        relation: &Term,
        budget: &Budget,
    ) -> Result<Task, Stop> {
        let terms = abstraction.behaviours.iter().map(|own| &own.term);
        let mut parts = terms.chain([relation]).flat_map(Term::subterms);
        let has_dense_length = setting.time == Time::Dense
            && parts.any(|part| matches!(*part.kind, TermKind::Length(..)));
        if abstraction.is_timed() || relation.needs_clocks() || has_dense_length {
            return unsupported(
                "the abstract side speaks of time or of a continuous signal, and has processes or cells that the relation does not fix",
            );
        }
        let subsets = SubsetAutomaton::new(setting, abstraction, relation, budget)?;
        if !subsets.is_safety() {
            return unsupported("the abstract side has choices, and must do something in the end");
        }
        let shared = shared_part(abstraction);
        let is_incomplete = Cell::new(false);
        Ok(Task {
            bad: Formula::truth(false),
            start: initial_condition(&shared)
                .and(Formula::any(on_constant(relation, setting.time)?)),
            extras: shared.cells().cloned().collect(),
            follower: Some(Follower {
                subsets,
                is_incomplete,
            }),
            ..Task::any_behaviour(concrete.clone())
        })
    }

    /// Whether an abstract system has to follow the run as a set.
    pub fn is_followed(&self) -> bool {
        self.follower.is_some()
    }
}

/// The only value that the relation leaves each abstract variable, where it leaves just one. `None` if those values need
/// not make up a stream of their cell.
fn definitions(
    concrete: &System,
    cells: &[Symbol],
    relation: &Term,
) -> Option<Vec<(Var, Formula)>> {
    let is_abstract = |var: Var| var.symbol.as_ref().is_some_and(|cell| cells.contains(cell));
    let rate_of = |signal: Var| {
        let mut all = concrete.signals.iter().chain(cells);
        all.find(|cell| cell.rate_of.is_some() && cell.rate_of == signal.symbol)
            .map(|cell| Var::of(cell)[0])
    };
    let mut all = Vec::<(Var, Formula)>::new();
    for (var, value) in throughout(relation)
        .conjuncts()
        .into_iter()
        .filter_map(|part| equation(part, &is_abstract))
    {
        let cell = var.symbol.as_ref()?;
        if all.iter().any(|(fixed, _)| *fixed == var) {
            continue;
        }
        (well_typed(cell).is_true() && cell.rate_of.is_none()).then_some(())?;
        if cell.is_continuous {
            let moving = value
                .linear()
                .1
                .into_iter()
                .filter(|(_, term)| mentions(*term, |own| own.role == Role::Cell));
            let rates =
                moving.map(|(factor, term)| Some((factor, Formula::var(rate_of(term.as_var()?)?))));
            all.push((
                rate_of(var)?,
                Formula::sum(RBig::ZERO, rates.collect::<Option<Vec<_>>>()?),
            ));
        } else if mentions(value, Symbol::flows) {
            return None;
        }
        // Where no value of the type will do, any one breaks the relation.
        let inside = var.domain.admits(value);
        all.push((
            var,
            if inside.is_true() {
                value
            } else {
                inside.ite(value, var.domain.default_value())
            },
        ));
    }
    Some(all)
}
