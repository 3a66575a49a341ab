//! Labels, `ended` and `deadlocked`: the cells that show where a process is.
//!
//! Between two events control rests at one place, which fixes what each gauge reads, as a function of
//! the state. So a gauge has a history like any cell, in which an event that moves control writes the
//! reading of the next place.

use super::effect::cells_in;
use super::events::{Action, Cut, Event, Graph, Rest, Walk, is_loop};
use super::piecewise::for_all;
use super::stream::{Values, given};
use crate::budget::Stop;
use crate::logic::{Formula, Var};
use crate::model::{Gauge, Shows, Status, System};
use crate::smt::Assertion;
use crate::verdict::FaultKind;

/// That no choice lets the event go on, or gives it a fault.
fn is_stuck(event: &Event) -> Formula {
    if event.action == Action::Assignment {
        return Formula::truth(false);
    }
    let effect = &event.effect;
    let faults = effect
        .faults
        .iter()
        .filter(|(kind, _)| *kind == FaultKind::Defined);
    let moves = effect
        .passes
        .or(Formula::any(faults.map(|(_, when)| *when)));
    effect.inputs.iter().copied().fold(!moves, for_all)
}

/// What the gauge reads while control is at a place.
pub fn reading(gauge: &Gauge, rest: &Rest, graph: &Graph) -> Formula {
    let status = |status: Status| Formula::num(status as usize);
    match &gauge.shows {
        Shows::Label(label) => Formula::truth(rest.labels.contains(label)),
        Shows::Ended => Formula::truth(rest.next.is_empty()),
        Shows::Status if rest.next.is_empty() => status(Status::Ended),
        Shows::Status => {
            let is_blocked = Formula::all(rest.next.iter().map(|&at| is_stuck(&graph.events[at])));
            is_blocked.ite(status(Status::Blocked), status(Status::Running))
        }
    }
}

/// What the gauge reads once an event is done, unless that is what it read before.
pub fn after(gauge: &Gauge, event: &Event, graph: &Graph) -> Option<Formula> {
    let number = event.position.number;
    let places = graph
        .rests
        .iter()
        .filter(|rest| rest.follows.contains(&number));
    let next = |rest: &Rest| {
        let later = rest.follows.iter().filter(|&&other| other > number);
        let is_next = rest
            .reached
            .and(!Formula::any(later.map(|&at| graph.events[at].done)));
        (is_next, reading(gauge, rest, graph))
    };
    let (_, value) = places
        .map(next)
        .reduce(|(_, other), (is_next, value)| (is_next, is_next.ite(value, other)))?;
    (value != reading(gauge, &graph.rests[event.rest], graph)).then_some(value)
}

/// A gauge's history is written in the cells that processes write, and nothing else.
pub fn admit(reading: Formula, system: &System) -> Result<Formula, Stop> {
    if cells_in(reading).any(|cell| system.signals.contains(&cell)) {
        return Err(Stop::Unsupported(
            "`deadlocked` has no formula where a process waits for a signal".into(),
        ));
    }
    Ok(reading)
}

/// What the gauge reads where its process starts.
pub fn first_reading(gauge: &Gauge, walk: Walk) -> Result<Formula, Stop> {
    if gauge.term.subterms().into_iter().any(is_loop) {
        return Err(Stop::Unsupported(
            "labels, `ended` and `deadlocked` have no formula beside a loop".into(),
        ));
    }
    let mut graph = Graph::default();
    let entry = Cut::Start;
    graph.add(0, "start", &gauge.term, Walk { entry, ..walk })?;
    Ok(reading(gauge, &graph.rests[0], &graph))
}

/// That the gauges of a system are right in the state before its run.
pub fn at_start(system: &System, state: &Values, walk: Walk) -> Result<Vec<Assertion>, Stop> {
    let assertion = |gauge: &Gauge| {
        let value = given(first_reading(gauge, walk)?, state);
        let name = format!("first value of {}.{}", system.name, gauge.cell.name);
        Ok(Assertion::new(
            name,
            None,
            state[&Var::of(&gauge.cell)[0]].equals(value),
        ))
    };
    system.gauges.iter().map(assertion).collect()
}
