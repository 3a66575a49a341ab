//! The reachable set of a finite model, as an inductive invariant that another solver can check.

use std::collections::{BTreeMap, BTreeSet};

use super::Search;
use crate::budget::{Budget, Stop};
use crate::engine::product::problem::Problem;
use crate::logic::Formula;
use crate::smt::Script;
use crate::verdict::{Certificate, Goal};

const MOST_STATES: usize = 3000;

/// States are grouped by their control and their observer.
type Group = (Vec<usize>, i64);

/// The search is run again without forced moves, since only the whole reachable set is closed under every move.
pub fn certificate(goal: &Goal, budget: &Budget) -> Certificate {
    let script = Problem::new(goal, false, budget).and_then(|problem| script(&problem, budget));
    script.map_or_else(|Stop(reason)| Certificate::Withheld(reason), Certificate::Script)
}

fn script(problem: &Problem, budget: &Budget) -> Result<String, Stop> {
    let (machine, mut search, mut count) = (&problem.machine, Search::new(problem, budget)?, 0);
    let firsts = search.store.len();
    let too_many = search.run(&mut |_, _| {
        count += 1;
        count > MOST_STATES
    })?;
    if too_many.is_some() {
        return Err(Stop(format!("the reachable set has more than {MOST_STATES} states, the most that is exported")));
    }
    let Search { mut space, store, .. } = search;
    space.tracing = true;
    let (mut members, mut reaches) =
        (BTreeMap::<Group, Vec<Formula>>::new(), BTreeMap::<(Group, usize), BTreeSet<Group>>::new());
    let (mut begun, mut first, mut successors) = (BTreeSet::new(), Vec::new(), Vec::new());
    for id in 0..store.len() {
        let state = store.get(id);
        let (group, values) = ((space.control(&state), state[state.len() - 1]), space.constants(&state));
        let live =
            (group.0.len()..values.len()).filter(|slot| machine.locations(&group.0).all(|l| !l.dead.contains(slot)));
        let member = Formula::all(live.map(|slot| Formula::var(machine.vars[slot]).equals(values[slot])));
        first.extend((id < firsts).then_some(member));
        begun.extend(space.observer(&state).begun.then(|| group.clone()));
        members.entry(group.clone()).or_default().push(member);
        space.successors(&state, &mut successors)?;
        for next in successors.drain(..) {
            let to = (space.control(&next.state), next.state[state.len() - 1]);
            reaches.entry((group.clone(), next.moves[0].0.id)).or_default().insert(to);
        }
    }
    let inside = |group: &Group| Formula::any(members[group].iter().copied());
    let mut script = Script::titled("The reachable set of a finite model. Every check-sat must be unsat.");
    let fixed =
        Formula::any(first).substitute(&|var| (!problem.unknowns.contains(&var)).then(|| var.domain.default_value()));
    script.check("initiation: every first state is in the set", problem.start.and(!fixed));
    for group in members.keys() {
        let data = machine.vars[group.0.len()..].iter().map(|&var| Formula::var(var));
        let state: Vec<Formula> = group.0.iter().map(|&at| Formula::num(at)).chain(data).collect();
        let edges =
            if begun.contains(group) { machine.moves(&state, budget)? } else { machine.openings(budget)?.to_vec() };
        let escapes = edges.iter().map(|edge| {
            let targets = reaches.get(&(group.clone(), edge.id)).into_iter().flatten();
            edge.guard.and(!edge.after(Formula::any(targets.map(inside))))
        });
        script.comment(&problem.whereabouts(&group.0));
        script.check("consecution: every move leads into the set", inside(group).and(Formula::any(escapes)));
        let faults = edges.iter().filter(|edge| edge.fault.is_some()).map(|edge| edge.guard);
        let faults = Formula::any(faults.chain([problem.broken]));
        if problem.watch.is_none() && !faults.is_false() {
            script.check("safety: no state has a fault", inside(group).and(faults));
        }
    }
    Ok(script.take())
}
