//! Slicing: asks a question of only the processes in its cone of influence.
//!
//! In a slice, each other process is quiet throughout. None of them writes a cell that the question
//! depends on, and their permissions can only rule runs out. So every run of the system is, on those
//! cells, a run of the slice, and a proof carries over. A counterexample is a run in which they stall.
//! That is one of the system too, unless it needs them to end, so it is replayed on the system itself.

use std::collections::BTreeSet;
use std::sync::Arc;

use dashu_base::BitTest;
use dashu_int::UBig;
use rustc_hash::FxHashSet;

use crate::automata::machine::{Machine, Needs, cones};
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Reduction};
use crate::logic::{Formula, Var, lower};
use crate::model::{Shows, System, Term, TermKind};
use crate::replay::replay;
use crate::verdict::{FaultKind, Goal, Outcome, Question};

/// Each slice has a race of its own, which takes a while to start.
const MOST_SLICES: usize = 64;

/// A bit for each process.
type Processes = UBig;

/// `race` decides a goal as it stands.
pub fn decide_by_slices(
    goal: Goal,
    budget: &Budget,
    race: &dyn Fn(Goal, &Budget) -> Outcome,
) -> Outcome {
    let Some((system, cones)) =
        concrete(&goal).and_then(|system| Some((system, needed(&goal, system, budget)?)))
    else {
        return race(goal, budget);
    };
    let everyone = (UBig::ONE << system.processes.len()) - UBig::ONE;
    let (early, mut widest) = plan(cones);
    if widest.len() > MOST_SLICES {
        widest = vec![widest.iter().fold(UBig::ZERO, |all, cone| all | cone)];
    }
    let ask = |kept: &Processes, budget: &Budget| {
        if *kept == everyone {
            return Some(race(goal.clone(), budget));
        }
        carried_over(
            race(sliced(&goal, kept), budget),
            &goal,
            system,
            kept,
            budget,
        )
    };
    if let Some(kept) = early
        && let Some(fault @ Outcome::Refuted(_)) =
            ask(&kept, &budget.within(budget.remaining() / 8))
    {
        return fault;
    }
    let mut outcome = None;
    for (at, kept) in widest.iter().enumerate() {
        let quarters = if at + 1 == widest.len() { 4 } else { 3 };
        let Some(next) = ask(kept, &budget.within(budget.remaining() / 4 * quarters)) else {
            return race(goal, budget);
        };
        outcome = Some(match (outcome, next) {
            (_, fault @ Outcome::Refuted(_)) => return fault,
            (Some(Outcome::Proved(mut first)), Outcome::Proved(next)) => {
                first.premises.push(("and besides".to_owned(), next));
                Outcome::Proved(first)
            }
            (Some(open @ Outcome::Unknown(_)), _) | (_, open) => open,
        });
    }
    outcome.unwrap_or_else(|| race(goal, budget))
}

fn concrete(goal: &Goal) -> Option<&Arc<System>> {
    match &goal.question {
        Question::Safe { system, .. }
        | Question::Simulates {
            concrete: system, ..
        } => Some(system),
        Question::Valid { .. } | Question::Includes { .. } => None,
    }
}

/// The cone of each thing that can go wrong, the invariants' first. `None` if the goal is not to be sliced.
fn needed(goal: &Goal, system: &Arc<System>, budget: &Budget) -> Option<Cones> {
    // A certificate has to cover every state as it stands.
    let is_allowed = budget.allows(Reduction::Slice) && !budget.allowance.certificates;
    // A process that is left out may have had a deadline, or kept another from meeting one.
    (is_allowed && system.processes.len() > 1 && !goal.is_timed()).then_some(())?;
    let (faults, relation) = match &goal.question {
        Question::Safe { faults, .. } => (&faults[..], None),
        Question::Simulates { relation, .. } => (&[][..], Some(relation)),
        Question::Valid { .. } | Question::Includes { .. } => return None,
    };
    let needs = Needs {
        ticked: false,
        visible: &FxHashSet::default(),
        faults,
        reduced: false,
        watched: false,
        repeats: true,
        late: false,
    };
    // With no observer, the machine that the finders use has all that matters.
    let machine = if relation.is_none() && system.behaviours.is_empty() {
        let reduced = Interleavings::Reduced;
        let product = Product::of(&goal.setting, system, faults, None, reduced, budget);
        product.ok()?.machine
    } else {
        Arc::new(Machine::new(&goal.setting, system, &needs, budget).ok()?)
    };
    let invariants = invariant_parts(system, faults);
    let mut targets = invariants.clone();
    for (process, locations) in machine.processes.iter().enumerate() {
        let edges = locations.iter().flat_map(|location| &location.edges);
        for edge in edges.filter(|edge| edge.fault.is_some()) {
            targets.extend([Formula::var(machine.vars[process]), edge.guard]);
        }
    }
    let count = targets.len();
    targets.extend(observed(system, relation).map(Formula::var));
    let found = cones(&machine.processes, &machine.vars, &targets);
    // A status can change while its process stalls, which a quiet process would not show.
    let statuses = system
        .gauges
        .iter()
        .filter(|gauge| gauge.shows == Shows::Status);
    let seen = statuses.filter_map(|gauge| Some(UBig::ONE << gauge.process?));
    let always = found[count..]
        .iter()
        .cloned()
        .chain(seen)
        .fold(UBig::ZERO, |all, cone| all | cone);
    let (of_invariants, of_faults) = found[..count].split_at(invariants.len());
    Some(Cones {
        invariants: of_invariants.iter().map(|cone| cone | &always).collect(),
        others: (of_faults
            .chunks(2)
            .map(|pair| &pair[0] | &pair[1] | &always))
        .chain([always.clone()])
        .collect(),
    })
}

struct Cones {
    invariants: BTreeSet<Processes>,
    others: BTreeSet<Processes>,
}

/// The conditions that must all hold of each state.
fn invariant_parts(system: &System, faults: &[FaultKind]) -> Vec<Formula> {
    let mut parts = Vec::new();
    for invariant in system.invariants.iter().map(lower) {
        if faults.contains(&FaultKind::Invariant) {
            parts.extend(invariant.defined.implies(invariant.scalar()).conjuncts());
        }
        if faults.contains(&FaultKind::Defined) {
            parts.extend(invariant.defined.conjuncts());
        }
    }
    parts
}

/// What the `behaviour`s and the relation mention.
fn observed<'a>(system: &'a System, relation: Option<&'a Term>) -> impl Iterator<Item = Var> + 'a {
    let terms = system.behaviours.iter().map(|behaviour| &behaviour.term);
    let expressions = terms
        .chain(relation)
        .flat_map(Term::subterms)
        .flat_map(Term::stated);
    expressions.flat_map(|expr| lower(expr).vars())
}

/// The cones that lie in no other, smallest first, which together decide the goal. Before them, that of
/// all the invariants if it is much smaller than those, since a fault there would hide among their states.
fn plan(Cones { invariants, others }: Cones) -> (Option<Processes>, Vec<Processes>) {
    let mut all: Vec<&Processes> = invariants.union(&others).collect();
    all.sort_by_key(|cone| std::cmp::Reverse(cone.count_ones()));
    let mut widest: Vec<Processes> = Vec::new();
    for cone in all {
        if !widest.iter().any(|wider| wider & cone == *cone) {
            widest.push(cone.clone());
        }
    }
    widest.reverse();
    let early = invariants.into_iter().reduce(|all, cone| all | cone);
    let is_hidden = |early: &Processes| {
        let hides = |wider: &Processes| {
            wider & early == *early && wider.count_ones() > 2 * early.count_ones()
        };
        widest.iter().any(hides)
    };
    (early.filter(is_hidden), widest)
}

fn sliced(goal: &Goal, kept: &Processes) -> Goal {
    let mut goal = goal.clone();
    if let Question::Safe { system, .. }
    | Question::Simulates {
        concrete: system, ..
    } = &mut goal.question
    {
        let system = Arc::make_mut(system);
        for gauge in &mut system.gauges {
            gauge.process = gauge.process.filter(|&process| kept.bit(process));
        }
        let processes = system.processes.iter_mut().enumerate();
        for (_, process) in processes.filter(|(at, _)| !kept.bit(*at)) {
            process.term = Term::new(TermKind::Quiet, process.term.span);
        }
    }
    goal
}

/// A slice's outcome as one of the whole goal, unless it is a counterexample that the whole does not have.
fn carried_over(
    mut outcome: Outcome,
    goal: &Goal,
    system: &System,
    kept: &Processes,
    budget: &Budget,
) -> Option<Outcome> {
    match &mut outcome {
        Outcome::Refuted(run) => {
            run.story = replay(goal, &run.trace, &|| budget.check().is_err()).ok()?
        }
        Outcome::Proved(proof) => {
            let all = system.processes.len();
            proof.detail += &format!(", with {} of the {all} processes", kept.count_ones());
        }
        _ => {}
    }
    Some(outcome)
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::portfolio::{Finder, race};
    use crate::testing::safety_goal;

    /// The processes of each goal that is asked, and whether the whole is proved.
    fn asked(system: &str) -> (Vec<String>, bool) {
        let asked = RefCell::new(Vec::new());
        let decide = |goal: Goal, budget: &Budget| {
            let processes = concrete(&goal).unwrap().processes.iter();
            let kept = processes.filter(|process| !matches!(*process.term.kind, TermKind::Quiet));
            asked
                .borrow_mut()
                .push(kept.map(|process| process.name.as_str()).collect());
            race(goal, &[Finder::Search], 1, budget)
        };
        let outcome = decide_by_slices(safety_goal(system), &Budget::ample(), &decide);
        assert!(!matches!(outcome, Outcome::Unknown(_)), "{outcome:?}");
        (asked.into_inner(), matches!(outcome, Outcome::Proved(_)))
    }

    fn check(members: &str, slices: &[&str], is_proved: bool) {
        let (goals, verdict) = asked(&format!("var x, y, z: 0..3 = 0; {members}"));
        assert_eq!(
            (goals, verdict),
            (slices.iter().map(|&s| s.to_owned()).collect(), is_proved)
        );
    }

    #[test]
    fn a_process_that_only_reads_is_left_out() {
        check(
            "process p { x := 1 } process q { y := x } invariant x != 1;",
            &["p"],
            false,
        );
    }

    #[test]
    fn what_may_block_a_writer_is_kept() {
        let system = "process p { await y == 1; x := 1 } process q { y := 1 } process r { z := 1 } invariant x != 1;";
        check(system, &["pq"], false);
    }

    #[test]
    fn an_index_and_what_makes_a_store_undefined_are_kept() {
        let system =
            "var a: array 0..3 of bool = false; process p { a[y] := true } process q { y := 1 }
            process r { z := 1 } invariant !a[1];";
        check(system, &["pq"], false);
        check(
            "process p { x := y + 1 } process q { y := 3 } process r { z := 1 }",
            &["pq"],
            false,
        );
    }

    #[test]
    fn independent_parts_are_decided_apart() {
        let system = |limit| {
            format!("process p {{ x := 1 }} process q {{ y := 2 }} invariant y < 3 && x < {limit};")
        };
        check(&system(2), &["q", "p"], true);
        check(&system(1), &["q", "p"], false);
    }

    #[test]
    fn an_invariant_is_tried_before_the_faults_of_those_that_read_it() {
        let system = "process p { x := 1 } process q { y := x + z } process r { z := x + y } invariant x != 1;";
        check(system, &["p"], false);
    }

    #[test]
    fn a_counterexample_that_needs_a_process_to_end_is_asked_again() {
        let system = "process p { x := 1 } process q { await y == 1 } behaviour b { finite } invariant x != 1;";
        check(system, &["p", "pq"], true);
    }
}
