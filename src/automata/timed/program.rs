//! What can be told of a process before any search: which of its locations no one else can notice, and its times.

use rustc_hash::{FxHashMap, FxHashSet};

use super::remaining::Timetable;
use crate::automata::machine::{Edge, Location, Machine, Pause};
use crate::logic::{Formula, Var};
use crate::model::{Fairness, System, Time};

/// Which moves are taken together with the one before, as far as no one else can notice them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Merging {
    None,
    /// Steps exclude each other whatever they touch.
    AllButSteps,
    All,
}

pub struct Program {
    pub is_silent: Vec<bool>,
    pub timetable: Timetable,
}

impl Program {
    pub fn all(machine: &Machine, system: &System, merging: Merging, time: Time) -> Vec<Program> {
        let mut writers = FxHashMap::<Var, FxHashSet<usize>>::default();
        for (process, locations) in machine.processes.iter().enumerate() {
            let edges = locations.iter().flat_map(|location| &location.edges);
            for (var, _) in edges.flat_map(|edge| &edge.updates) {
                writers.entry(*var).or_default().insert(process);
            }
        }
        for var in system.signals.iter().flat_map(Var::of) {
            writers.entry(var).or_default().insert(usize::MAX);
        }
        let program = |process: usize| {
            let declared = &system.processes[process];
            let registers = &machine.registers[process];
            let mut own: FxHashSet<Var> = declared.locals.iter().flat_map(Var::of).collect();
            own.extend(registers.values().chain([&machine.vars[process]]));
            let is_stable = |var: Var| {
                let all = writers.get(&var);
                all.is_none_or(|all| all.iter().all(|&writer| writer == process))
            };
            let is_unnoticed = |edge: &Edge| {
                let permitted = |writes| {
                    let lists = edge
                        .steps
                        .iter()
                        .map(move |step| if writes { &step.writes } else { &step.reads });
                    lists.flatten().flat_map(|(cell, _)| Var::of(cell))
                };
                let may_merge = match edge.pause {
                    Some(Pause::Passage) => return true,
                    Some(Pause::Period) => false,
                    // A fair process may stay at an `idle`, and nowhere else.
                    Some(Pause::Idle) => declared.fairness == Fairness::Unfair,
                    _ => merging == Merging::All || edge.steps.is_empty(),
                };
                let read = edge
                    .formulas()
                    .chain(edge.conditions())
                    .flat_map(Formula::vars);
                may_merge
                    && merging != Merging::None
                    && edge.inputs.is_empty()
                    && edge.updates.iter().all(|(var, _)| own.contains(var))
                    && permitted(true).all(|var| own.contains(&var))
                    && read.chain(permitted(false)).all(is_stable)
            };
            let locations = &machine.processes[process];
            let is_silent = |at: &Location| at.edges.iter().all(is_unnoticed);
            Program {
                is_silent: locations.iter().map(is_silent).collect(),
                timetable: Timetable::new(locations, time),
            }
        };
        (0..machine.processes.len()).map(program).collect()
    }
}
