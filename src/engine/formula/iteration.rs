//! Loops, by the paper's Iteration rule, for a system of one process.
//!
//! The heads of the loops cut a run into pieces with no loop, as in Floyd's method. If each piece that
//! starts with the invariant has no counterexample and ends with the invariant, no run has one. For a
//! simulation the abstract process must come to its own loop whenever the concrete one does. Its
//! pieces then make up a run, which has the relation because a pointwise one joins. The invariant is
//! the largest inductive set of some guesses, which is Flanagan and Leino's Houdini.

use indexmap::IndexSet;

use super::argument::Argument;
use super::effect::cells_in;
use super::events::Cut;
use super::problem::{Failure, Loops, Problem, Stretch};
use super::start::hidden;
use super::task::{Aim, Task, loops};
use crate::budget::Stop;
use crate::logic::{Formula, Node, Relation, Var, holds, stored};
use crate::model::{Expr, Statement, StatementKind, Symbol, System, TermKind};

const MOST_GUESSES: usize = 200;

pub fn argue(task: &Task, argument: &mut Argument) -> Result<(), Stop> {
    if matches!(task.aim, Aim::Misbehaves(..)) {
        return Err(Stop::Unsupported(
            "the Iteration rule needs an abstract loop for each concrete one".into(),
        ));
    }
    let count = loops(&task.system);
    let entries: Vec<Cut> = [Cut::Start]
        .into_iter()
        .chain((0..count).map(Cut::Head))
        .collect();
    let mut loops = Loops {
        invariants: vec![guesses(&task.system); count],
        coupling: coupling(task),
    };
    let earlier = argument.queries.len();
    while weaken(task, &entries, &mut loops, argument)? {
        argument.queries.truncate(earlier);
    }
    let inductive = argument.queries.len();
    match pieces(task, &entries, &loops, argument) {
        Err(Stop::Inconclusive(_)) if !loops.coupling.is_true() => {
            argument.queries.truncate(inductive);
            loops.coupling = Formula::truth(true);
            pieces(task, &entries, &loops, argument)
        }
        outcome => outcome,
    }
}

/// Drops the guesses that some piece loses, and tells whether there were any.
fn weaken(
    task: &Task,
    entries: &[Cut],
    loops: &mut Loops,
    argument: &mut Argument,
) -> Result<bool, Stop> {
    for &entry in entries {
        let walk = argument.walk(entry);
        let problem = Problem::new(task, Stretch::Piece(loops), Failure::Escapes, walk)?;
        let Some(model) = argument.rule_out(&problem)? else {
            continue;
        };
        let arrivals = problem.arrivals();
        let before: usize = loops.invariants.iter().map(Vec::len).sum();
        for (invariant, (there, then)) in loops.invariants.iter_mut().zip(arrivals) {
            if model.eval(there).is_true() {
                let mut kept = then.into_iter().map(|guess| model.eval(guess).is_true());
                invariant.retain(|_| kept.next() == Some(true));
            }
        }
        if loops.invariants.iter().map(Vec::len).sum::<usize>() == before {
            return Err(Stop::Internal("a model loses no loop invariant".into()));
        }
        return Ok(true);
    }
    Ok(false)
}

fn pieces(
    task: &Task,
    entries: &[Cut],
    loops: &Loops,
    argument: &mut Argument,
) -> Result<(), Stop> {
    for &entry in entries {
        for problem in Problem::all(task, Stretch::Piece(loops), argument.walk(entry))? {
            let model = argument.rule_out(&problem)?;
            argument.require(model)?;
        }
    }
    Ok(())
}

/// That the two processes' own variables of the same name are equal.
fn coupling(task: &Task) -> Formula {
    let Aim::Unmatched(abstraction, _) = task.aim else {
        return Formula::truth(true);
    };
    let vars = |system| Vec::from_iter(hidden(system).iter().flat_map(Var::of));
    let own_name = |var: &Var| var.name.split_once('.').map(|(_, own)| own.to_owned());
    let theirs = vars(abstraction);
    let equal = |ours: Var| {
        let is_boolean = |var: Var| Formula::var(var).is_boolean();
        let is_twin = |other: &&Var| {
            own_name(other) == own_name(&ours) && is_boolean(**other) == is_boolean(ours)
        };
        Some(Formula::var(ours).equals(Formula::var(*theirs.iter().find(is_twin)?)))
    };
    Formula::all(vars(&task.system).into_iter().filter_map(equal))
}

/// What the system says of itself, what it starts with, and the near forms of each comparison there.
fn guesses(system: &System) -> Vec<Formula> {
    let mut stated: Vec<Formula> = system
        .invariants
        .iter()
        .chain(&system.init)
        .map(holds)
        .collect();
    for (cell, value) in &system.initialisers {
        let parts = Var::of(cell).into_iter().zip(stored(&cell.ty, value).parts);
        stated.extend(parts.map(|(var, part)| Formula::var(var).equals(part)));
    }
    for term in system.processes.iter().flat_map(|p| p.term.subterms()) {
        match &*term.kind {
            TermKind::Eval(guard) => stated.push(holds(guard)),
            TermKind::Atomic(body) => stated.extend(asserted(body).into_iter().map(holds)),
            _ => {}
        }
    }
    let mut all: IndexSet<Formula> = stated.iter().flat_map(|f| f.conjuncts()).collect();
    all.extend(stated.iter().flat_map(|f| f.atoms()).flat_map(near_forms));
    let is_signal = |cell: Symbol| system.signals.contains(&cell);
    all.retain(|&guess| !guess.is_constant() && !cells_in(guess).any(is_signal));
    all.into_iter().take(MOST_GUESSES).collect()
}

fn asserted(statement: &Statement) -> Vec<&Expr> {
    match &*statement.kind {
        StatementKind::Assert(condition) => vec![condition],
        _ => statement
            .children()
            .into_iter()
            .flat_map(asserted)
            .collect(),
    }
}

/// A loop that runs while `i < n` keeps `i <= n`, and one that starts at `i == 0` may keep `i >= 0`.
fn near_forms(atom: Formula) -> Vec<Formula> {
    let Node::Compare(relation, left, bound) = atom.node() else {
        return vec![atom, !atom];
    };
    let left = *left;
    let bound = Formula::num(bound.clone());
    let mut forms = vec![atom, !atom, left.le(bound), bound.le(left)];
    if *relation != Relation::Eq {
        forms.push(left.le(bound + Formula::num(1)));
    }
    forms
}
