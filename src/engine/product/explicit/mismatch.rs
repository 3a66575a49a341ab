//! Says why the abstract system cannot follow a concrete run.

use std::collections::BTreeSet;

use crate::budget::Stop;
use crate::engine::product::follower::{Config, Configs, Follower, Scene};
use crate::engine::product::judge::Judge;
use crate::engine::product::observer::Observer;
use crate::engine::product::problem::Problem;
use crate::logic::{Formula, Var};
use crate::source::Span;
use crate::verdict::Finding;

const MOST_NOTES: usize = 6;

/// The last concrete state that was followed, and the state that was not, if the run does not just end.
pub struct Parting<'a> {
    pub observer: &'a Observer,
    pub followed: &'a [Formula],
    pub next: Option<&'a [Formula]>,
}

pub fn endless(follower: &Follower) -> Finding {
    let message = format!(
        "{} can follow each finite part of this run, but has no behaviour that matches it for ever",
        follower.system.name
    );
    Finding { fault: None, message, span: follower.relation.span, segment: None, notes: Vec::new() }
}

pub fn explain(problem: &Problem, follower: &Follower, parting: &Parting) -> Result<Finding, Stop> {
    let (name, machine, before) = (&follower.system.name, &follower.machine, problem.machine.lookup(parting.followed));
    let mut configs: Configs = parting.observer.tree.first().iter().flat_map(|root| root.configs.clone()).collect();
    if parting.observer.begun {
        follower.close(&mut configs, Scene { concrete: &before, hints: &[] }, &mut Judge::default())?;
    }
    let (message, notes) = match (parting.next, configs.first()) {
        (Some(next), Some(config)) => {
            let after = problem.machine.lookup(next);
            let concrete = |var: Var| {
                after(var).filter(|_| {
                    !machine.slots.contains_key(&var) || var.symbol.as_ref().is_some_and(|s| s.system.is_none())
                })
            };
            let needed =
                Formula::any(configs.iter().map(|config| follower.monitor.demand(&config.run).substitute(&concrete)));
            let unmet = |part: &Formula| !part.substitute(&machine.lookup(&config.state)).is_true();
            let changes = Formula::all(needed.conjuncts().into_iter().filter(unmet));
            let had = changes
                .vars()
                .into_iter()
                .filter_map(|var| Some(Formula::var(var).equals(machine.lookup(&config.state)(var)?)));
            let why = match changes.as_bool() {
                Some(false) => "no abstract state is related to the new concrete one".to_owned(),
                Some(true) => "the relation and its behaviours cannot both be kept".to_owned(),
                None if machine.ticked => {
                    format!("the relation needs {changes} at this tick, and it has {}", Formula::all(had))
                }
                None => format!(
                    "the relation needs {changes}, and it cannot get there in one instant from {}",
                    Formula::all(had)
                ),
            };
            (format!("{name} cannot follow: {why}"), steps(follower, &configs, &changes.vars()))
        }
        _ => (
            format!("the run ends here, and {name} cannot end with it under the relation"),
            unfinished(follower, &configs),
        ),
    };
    let behaviours = follower.system.behaviours.iter().map(|b| (b.span, format!("{name} must also keep to this")));
    let notes = notes.into_iter().chain(behaviours).take(MOST_NOTES).collect();
    Ok(Finding { fault: None, message, span: follower.relation.span, segment: None, notes })
}

/// What the abstract processes could do next about the cells that would have to change.
fn steps(follower: &Follower, configs: &Configs, wanted: &[Var]) -> BTreeSet<(Span, String)> {
    let (machine, mut able, mut blocked) = (&follower.machine, BTreeSet::new(), BTreeSet::new());
    for Config { state, .. } in configs {
        let control = machine.control(state);
        for (process, location) in follower.system.processes.iter().zip(machine.locations(&control)) {
            for edge in &location.edges {
                let (guard, next) = (edge.guard.substitute(&machine.lookup(state)), machine.apply(edge, state));
                let writes = edge.updates.iter().filter(|(var, _)| wanted.contains(var));
                let writes = Formula::all(writes.map(|(var, _)| Formula::var(*var).equals(next[machine.slots[var]])));
                let relevant = edge.updates.iter().any(|(var, _)| wanted.contains(var));
                if guard.is_false() && (relevant || location.edges.len() == 1) {
                    let reads = edge
                        .guard
                        .vars()
                        .into_iter()
                        .filter_map(|var| Some(Formula::var(var).equals(machine.lookup(state)(var)?)));
                    blocked.insert((
                        edge.span,
                        format!("{} is blocked here, since {}", process.name, Formula::all(reads)),
                    ));
                } else if relevant {
                    able.insert((edge.span, format!("{} can make {writes}", process.name)));
                }
            }
        }
    }
    able.into_iter().chain(blocked).collect()
}

/// Where the processes stand in the configuration that is nearest to its end.
fn unfinished(follower: &Follower, configs: &Configs) -> BTreeSet<(Span, String)> {
    let open = |config: &Config| {
        let control = follower.machine.control(&config.state);
        let located = follower.system.processes.iter().zip(follower.machine.locations(&control));
        located
            .filter(|(_, at)| !at.done)
            .map(|(process, at)| (at.span, format!("{} has not got past this", process.name)))
            .collect()
    };
    configs.iter().rev().map(open).min_by_key(BTreeSet::len).unwrap_or_default()
}
