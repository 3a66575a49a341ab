//! Proofs by unsatisfiable formulas, their cores, and their text.

use super::argument::Argument;
use super::ends::Ends;
use super::events::Cut;
use super::iteration;
use super::problem::{Problem, Stretch};
use super::query::{Precision, Query};
use super::stream::Values;
use super::switches::Switches;
use super::task::{Aim, Task, admit, beside, loops};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, is_pointwise};
use crate::model::Expr;
use crate::smt::Script;
use crate::source::Span;
use crate::verdict::{Answer, Certificate, Goal, Method, Proof, Question};

/// An obligation, or a part of one.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// Each of them holds.
    Goals(&'a [Goal]),
    Init(Ends<'a>),
    Exists(Ends<'a>),
    /// With the concrete and the abstract `final`s, over a second observation.
    Final(Ends<'a>, [&'a [Expr]; 2]),
}

pub fn prove(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let mut argument = Argument::new(Switches::none(), budget);
    let mut proof = argue_goal(goal, &mut argument)?;
    proof.certificate = budget.allowance.certificates.then(|| {
        let mut script = Script::titled("The direct formula. Every check-sat must be unsat.");
        for query in &argument.queries {
            script.check(&format!("There is not {}.", query.title), query.formula());
        }
        if argument.queries.is_empty() {
            script.check("Nothing in it can fail.", Formula::truth(false));
        }
        Certificate::Script(script.take())
    });
    Ok(Answer::Proved(proof))
}

fn argue_goal(goal: &Goal, argument: &mut Argument) -> Result<Proof, Stop> {
    let task = Task::of(goal)?;
    if let (Aim::Misbehaves(abstraction, relation), Question::Simulates { concrete, .. }) =
        (task.aim, &goal.question)
    {
        let ends = Ends {
            setting: &goal.setting,
            concrete,
            abstraction,
            relation,
        };
        argue(Subject::Exists(ends), argument)?;
    }
    argue_task(&task, argument)?;
    let detail = match task.aim {
        _ if loops(&task.system) > 0 => "one for each piece between loops, by the Iteration rule",
        Aim::Unmatched(..) => "for all concrete times and values there are abstract ones",
        _ if task.system.processes.is_empty() => "instances over time",
        _ => "no times and values give a counterexample",
    };
    Ok(Proof::new(Method::Formula, detail))
}

fn argue_task(task: &Task, argument: &mut Argument) -> Result<(), Stop> {
    let stretch = match task.aim {
        Aim::Violates(_) => Stretch::Any,
        _ if loops(&task.system) > 0 => return iteration::argue(task, argument),
        _ => Stretch::Run,
    };
    for problem in Problem::all(task, stretch, argument.walk(Cut::Start))? {
        let model = argument.rule_out(&problem)?;
        argument.require(model)?;
    }
    Ok(())
}

fn argue(subject: Subject, argument: &mut Argument) -> Result<(), Stop> {
    let switches = argument.switches;
    let query = match subject {
        Subject::Goals(goals) => {
            return goals
                .iter()
                .try_for_each(|goal| argue_goal(goal, argument).map(drop));
        }
        Subject::Init(ends) => ends.init(switches, argument.budget)?,
        Subject::Exists(ends) if is_pointwise(ends.relation) => ends.totality(switches),
        Subject::Exists(_) => {
            return Err(Stop::Unsupported("the relation is not pointwise".into()));
        }
        Subject::Final(ends, allowed) => return argue_final(ends, allowed, argument),
    };
    let model = argument.ask(query)?;
    argument.require(model)
}

/// Tries all related states, and then only those of runs.
fn argue_final(ends: Ends, allowed: [&[Expr]; 2], argument: &mut Argument) -> Result<(), Stop> {
    let switches = argument.switches;
    if argument.ask(ends.finals(allowed, switches))?.is_none() {
        return Ok(());
    }
    admit(ends.concrete)?;
    argument.queries.pop();
    let observes = Ends::observes(allowed, &Values::default(), switches);
    let task = Task {
        setting: ends.setting,
        system: beside(ends.concrete, ends.abstraction, ends.relation),
        aim: Aim::Shows(Formula::all(observes.iter().map(|part| part.formula))),
        lemmas: &[],
    };
    argue_task(&task, argument)
}

/// The parts of a spec that are enough for a proof.
pub struct Core {
    pub needed: Vec<Span>,
    /// Whether the obligation is false without any one of them.
    pub is_minimal: bool,
}

/// Proves the subject with a switch on each of the parts, and shrinks Z3's core by deletion. Parts
/// are dropped in the order given, so the result does not depend on which core Z3 finds first.
pub fn core(subject: Subject, parts: &[Span], budget: &Budget) -> Result<Core, Stop> {
    let switches = Switches::at(parts);
    let mut argument = Argument::new(&switches, budget);
    argue(subject, &mut argument)?;
    let mut kept = switches.literals();
    let mut used = argument
        .core_within(&kept)?
        .ok_or_else(|| Stop::Internal("a proof could not be repeated".into()))?;
    let is_exact = |query: &Query| query.precision == Precision::Exact;
    let mut is_minimal = argument.queries.iter().all(is_exact);
    for literal in switches.literals() {
        let rest = Vec::from_iter(kept.iter().copied().filter(|&other| other != literal));
        if used.contains(&literal) {
            match argument.core_within(&rest) {
                Ok(Some(smaller)) => used = smaller,
                Ok(None) => continue,
                Err(_) => {
                    // What the last core uses is enough, whatever else could go.
                    is_minimal = false;
                    break;
                }
            }
        }
        kept = rest;
    }
    Ok(Core {
        needed: switches.spans_of(&used),
        is_minimal,
    })
}

/// The formulas of an obligation.
pub enum Formulas {
    /// Each is unsatisfiable, and together they prove it.
    Proof(Vec<Query>),
    /// The last has a model, or was not decided. There are none if the encoder declines.
    Attempt(Vec<Query>),
}

pub fn formulas(subject: Subject, budget: &Budget) -> Formulas {
    let mut argument = Argument::new(Switches::none(), budget);
    match argue(subject, &mut argument) {
        Ok(()) => Formulas::Proof(argument.queries),
        Err(_) => Formulas::Attempt(argument.queries),
    }
}
