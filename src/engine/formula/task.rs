//! Goals in one form: a system, and what a run of it would do to be a counterexample.

use super::events::{is_event, is_loop};
use super::start::shared;
use crate::budget::Stop;
use crate::logic::{Formula, Var, is_pointwise};
use crate::model::{Behaviour, Expr, Setting, System, Term, TermKind};
use crate::verdict::{FaultKind, Goal, Question};

/// Formulas grow with the square of the events, and Z3's work much faster.
const MOST_EVENTS: usize = 96;
const MOST_CELLS: usize = 512;

pub struct Task<'a> {
    pub setting: &'a Setting,
    /// For a law, its cells are the signals of a system that has nothing else.
    pub system: System,
    pub aim: Aim<'a>,
    /// Proved invariants of the system.
    pub lemmas: &'a [Expr],
}

#[derive(Clone, Copy)]
pub enum Aim<'a> {
    /// On any interval, whatever came before, the law does not hold.
    Violates(&'a Term),
    Faults(&'a [FaultKind]),
    /// Some state of the run has this condition.
    Shows(Formula),
    /// No run of the abstract system matches it.
    Unmatched(&'a System, &'a Term),
    /// The system has the abstract cells as signals, and the relation as a behaviour. Their stream is
    /// no behaviour of the abstract system, which denies ref2 of the paper's Lemma decomp-fs.
    Misbehaves(&'a System, &'a Term),
}

/// How many loops the processes have.
pub fn loops(system: &System) -> usize {
    count(system, is_loop)
}

fn count(system: &System, test: fn(&Term) -> bool) -> usize {
    let terms = system.processes.iter().flat_map(|p| p.term.subterms());
    terms.filter(|term| test(term)).count()
}

/// Declines a system by its form alone.
pub fn admit(system: &System) -> Result<(), Stop> {
    if system.is_timed() {
        return Err(Stop::timed());
    }
    if system.has_fair_process() && !system.behaviours.is_empty()
        || count(system, Term::is_idle) > 0
    {
        return Err(no_progress());
    }
    if system.processes.len() > 1 && loops(system) > 0 {
        return Err(Stop::Unsupported(
            "loops beside other processes have no formula".into(),
        ));
    }
    if count(system, |term| matches!(*term.kind, TermKind::For(..))) > 0 {
        return Err(Stop::Unsupported(
            "a `for` that is not unrolled has no formula".into(),
        ));
    }
    if !system.gauges.is_empty() && loops(system) > 0 {
        return Err(Stop::Unsupported(
            "labels, `ended` and `deadlocked` have no formula beside a loop".into(),
        ));
    }
    let is_large = count(system, is_event) > MOST_EVENTS || system.cells().count() > MOST_CELLS;
    if is_large && !system.processes.is_empty() {
        return Err(Stop::TooLarge(format!(
            "a formula takes at most {MOST_EVENTS} guards and steps, and {MOST_CELLS} cells"
        )));
    }
    Ok(())
}

fn admit_pair(concrete: &System, abstraction: &System, relation: &Term) -> Result<(), Stop> {
    admit(concrete)?;
    admit(abstraction)?;
    if concrete.has_fair_process() || abstraction.has_fair_process() {
        return Err(no_progress());
    }
    if splits(concrete, abstraction, relation) {
        return Ok(());
    }
    let mut terms = abstraction
        .behaviours
        .iter()
        .map(|b| &b.term)
        .chain([relation]);
    match (loops(concrete), loops(abstraction)) {
        (0, 0) => Ok(()),
        (ours, theirs) if ours != theirs => Err(Stop::Unsupported(
            "the Iteration rule needs an abstract loop for each concrete one".into(),
        )),
        _ if terms.all(is_pointwise) => Ok(()),
        _ => Err(Stop::Unsupported(
            "the Iteration rule needs a relation and behaviours that are pointwise".into(),
        )),
    }
}

/// Whether a simulation is decided in the two parts of Lemma decomp-fs. With no abstract process
/// nothing is hidden, and that way takes abstract signals that the relation leaves free.
fn splits(concrete: &System, abstraction: &System, relation: &Term) -> bool {
    abstraction.processes.is_empty()
        && is_pointwise(relation)
        && (concrete.processes.is_empty() || !abstraction.signals.is_empty())
}

fn admit_goal(goal: &Goal) -> Result<(), Stop> {
    match &goal.question {
        _ if goal.is_timed() => Err(Stop::timed()),
        Question::Valid { .. } => Ok(()),
        Question::Safe { system, .. } => admit(system),
        Question::Simulates {
            concrete,
            abstraction,
            relation,
            ..
        } => admit_pair(concrete, abstraction, relation),
        _ => Err(no_formula()),
    }
}

fn no_progress() -> Stop {
    Stop::Unsupported("fairness and `idle` have no formula".into())
}

fn no_formula() -> Stop {
    Stop::Unsupported("this kind of claim has no formula".into())
}

/// Laws over small types and with no lengths are left to the automata, which decide them with no solver.
pub fn suits(goal: &Goal) -> bool {
    let Question::Valid { cells, term } = &goal.question else {
        return admit_goal(goal).is_ok();
    };
    let is_large = |var: Var| var.domain.values(16).is_none();
    let has_numbers =
        |part: &&Term| matches!(*part.kind, TermKind::Length(..) | TermKind::Quantified(..));
    let rigid = &goal.setting.constants;
    cells.iter().chain(rigid).flat_map(Var::of).any(is_large)
        || term.subterms().iter().any(has_numbers)
}

/// The concrete system, beside abstract cells that change freely as far as the relation lets them.
pub fn beside(concrete: &System, abstraction: &System, relation: &Term) -> System {
    let mut system = concrete.clone();
    system.signals.extend(shared(abstraction));
    system.behaviours.push(Behaviour {
        name: "relation".to_owned(),
        span: relation.span,
        term: relation.clone(),
    });
    system
}

impl<'a> Task<'a> {
    pub fn of(goal: &'a Goal) -> Result<Task<'a>, Stop> {
        admit_goal(goal)?;
        let (system, aim, lemmas) = match &goal.question {
            Question::Valid { cells, term } => {
                let system = System {
                    name: "the cells".to_owned(),
                    signals: cells.clone(),
                    ..System::default()
                };
                (system, Aim::Violates(term), &[][..])
            }
            Question::Safe { system, faults } => {
                (System::clone(system), Aim::Faults(faults), &[][..])
            }
            Question::Simulates {
                concrete,
                abstraction,
                relation,
                lemmas,
            } if splits(concrete, abstraction, relation) => (
                beside(concrete, abstraction, relation),
                Aim::Misbehaves(abstraction, relation),
                &lemmas[..],
            ),
            Question::Simulates {
                concrete,
                abstraction,
                relation,
                lemmas,
            } => (
                System::clone(concrete),
                Aim::Unmatched(abstraction, relation),
                &lemmas[..],
            ),
            _ => return Err(no_formula()),
        };
        Ok(Task {
            setting: &goal.setting,
            system,
            aim,
            lemmas,
        })
    }
}
