//! From the states that a search has stored back to the moves between them, and to a trace.

use super::bfs::Search;
use super::initial::FirstStates;
use super::sink::{Hop, Violation};
use super::space::Space;
use super::stepper::represent;
use super::store::StateId;
use super::tracer::successors;
use crate::automata::concolic::Concolic;
use crate::automata::machine::Edge;
use crate::automata::product::Mark;
use crate::budget::Stop;
use crate::evidence::lasso::Link;
use crate::evidence::{End, Move, follow, trace};
use crate::logic::{Formula, Point, witnesses};
use crate::model::Setting;
use crate::smt::Solver;
use crate::verdict::Trace;

/// Of the values that are tried for a move whose result is known.
const MOST_WITNESSES: usize = 64;

fn lost() -> Stop {
    Stop::Internal("the search could not retrace its path".into())
}

/// The trace of the path to a state that is a counterexample.
pub fn violation_trace(
    search: &Search,
    setting: &Setting,
    (last, violation): (StateId, Violation),
) -> Result<Trace, Stop> {
    run_trace(search.space, setting, &states_to(search, last), violation)
}

/// The same for any run from a first state.
pub fn run_trace(
    space: &Space,
    setting: &Setting,
    path: &[Vec<i64>],
    violation: Violation,
) -> Result<Trace, Stop> {
    let end = match violation {
        Violation::Stall => End::Stall,
        Violation::End => End::Finite,
    };
    trace_along(space, setting, path, &end)
}

fn states_to(search: &Search, last: StateId) -> Vec<Vec<i64>> {
    let path = search.path(last).into_iter();
    path.map(|id| search.state(id)).collect()
}

pub fn lasso_trace(search: &Search, setting: &Setting, cycle: &[Link]) -> Result<Trace, Stop> {
    let state = |node| search.state(StateId(node));
    let mut moves = Vec::new();
    for link in cycle {
        let mut now = state(link.from);
        let (hops, _) = hops_between(search.space, &now, &state(link.to), Some(link.mark))?;
        for hop in hops {
            moves.push(move_to(search.space, &hop.edge, &now, &hop.state)?.ok_or_else(lost)?);
            now = hop.state;
        }
    }
    let stem = states_to(search, StateId(cycle[0].from));
    trace_along(search.space, setting, &stem, &End::Loop(moves))
}

fn trace_along(
    space: &Space,
    setting: &Setting,
    path: &[Vec<i64>],
    end: &End,
) -> Result<Trace, Stop> {
    let opening = space
        .begins_at_once()
        .then(|| (space.product.machine.environment.clone(), Vec::new()));
    let moves: Vec<Move> = opening
        .into_iter()
        .chain(moves_along(space, path)?)
        .collect();
    let first = first_point(space, &path[0])?;
    with_abstract_run(space, trace(space.product, setting, &first, &moves, end))
}

/// Values of the unknowns that give a first state.
fn first_point(space: &Space, state: &[i64]) -> Result<Point, Stop> {
    let (slots, observer) = state.split_at(space.observer_slot());
    let mut first = FirstStates::new(space);
    while let Some(observers) = first.next(space)? {
        if first.state == slots && observers.iter().any(|(word, _)| *word == observer[0]) {
            return Ok(first.point(space));
        }
    }
    Err(lost())
}

/// The hops to a successor that a stored state stands for, and the permutations between the two.
pub fn hops_between(
    space: &Space,
    from: &[i64],
    to: &[i64],
    mark: Option<Mark>,
) -> Result<(Vec<Hop>, Vec<usize>), Stop> {
    space.budget.check()?;
    for mut next in successors(space, from)? {
        let mut permutations = Vec::new();
        if let Some(symmetry) = space.symmetry.get().filter(|_| next.state != to) {
            represent(space, symmetry, &mut next.state, &mut permutations)?;
        }
        if next.state == to && mark.is_none_or(|mark| mark == next.mark) {
            return Ok((next.hops, permutations));
        }
    }
    Err(lost())
}

/// The moves of a run along stored states. After a permutation, they are those of the instances that
/// really make them.
fn moves_along(space: &Space, path: &[Vec<i64>]) -> Result<Vec<Move>, Stop> {
    let machine = &space.product.machine;
    let mut moves = Vec::new();
    let mut made: Vec<usize> = Vec::new();
    let mut real = path[0].clone();
    for pair in path.windows(2) {
        let (hops, permutations) = hops_between(space, &pair[0], &pair[1], None)?;
        for Hop {
            edge,
            state: mut wanted,
        } in hops
        {
            let mut twins = vec![edge];
            if let Some(symmetry) = space.symmetry.get().filter(|_| !made.is_empty()) {
                symmetry.restore(&mut wanted[..space.observer_slot()], &made);
                space.forget(&mut wanted);
                let control = space.control(&real);
                let together = machine.together(&control, space.budget)?;
                let alone = machine
                    .locations(&control)
                    .filter(|_| !machine.ticked)
                    .flat_map(|location| &location.edges);
                twins = alone
                    .chain(together.iter())
                    .filter(|twin| twin.is_like(&twins[0]))
                    .cloned()
                    .collect();
            }
            let mut found = twins
                .iter()
                .filter_map(|twin| move_to(space, twin, &real, &wanted).transpose());
            moves.push(found.next().ok_or_else(lost)??);
            real = wanted;
        }
        made.extend(permutations);
    }
    Ok(moves)
}

/// The edge with inputs that lead from one state of the machine to another, if some do.
fn move_to(space: &Space, edge: &Edge, from: &[i64], to: &[i64]) -> Result<Option<Move>, Stop> {
    let slots = ..space.observer_slot();
    let first_that_leads = |choices: &mut dyn Iterator<Item = Vec<Formula>>| {
        let leads = |inputs: &Vec<Formula>| {
            space
                .apply(edge, inputs, from)
                .is_ok_and(|next| next[slots] == to[slots])
        };
        choices
            .filter(leads)
            .map(|inputs| (edge.clone(), inputs))
            .next()
    };
    if !edge.inputs.is_empty() && space.guide.is_none() {
        let machine = &space.product.machine;
        let dead: Vec<usize> = space.dead_slots(to).collect();
        let live = edge
            .updates
            .iter()
            .filter(|(var, _)| !dead.contains(&machine.slots[var]));
        let stores = live.map(|&(var, value)| {
            space
                .open(value, from)
                .equals(space.words.constant(var, to[machine.slots[&var]]))
        });
        let condition = Formula::all([space.open(edge.guard, from)].into_iter().chain(stores));
        let tried = witnesses(condition, &edge.inputs, &space.hints, MOST_WITNESSES);
        if let Some(found) = first_that_leads(&mut tried.solutions()) {
            return Ok(Some(found));
        }
    }
    Ok(first_that_leads(
        &mut space.choices(edge, from)?.iter().cloned(),
    ))
}

/// Runs the abstract system beside the trace, if there is one, to say why it cannot follow.
fn with_abstract_run(space: &Space, trace: Trace) -> Result<Trace, Stop> {
    let Some(subsets) = &space.product.subsets else {
        return Ok(trace);
    };
    // If the search left out abstract choices, the trace stands only once all of them are tried along it.
    let doubt = space.observers.incomplete.get();
    let mut oracle = Concolic::default();
    oracle.solver = doubt.map(|_| Solver::new(space.budget));
    let followed = follow(subsets, &trace, &mut oracle, space.budget);
    let is_settled = matches!(followed, Ok(Some(_)))
        && oracle.incomplete.is_none()
        && oracle.path_condition().is_ok();
    if let Some(&reason) = doubt.filter(|_| !is_settled) {
        return Err(Stop::Inconclusive(reason.into()));
    }
    match followed {
        Ok(Some((run, why))) => Ok(Trace {
            following: Some(run),
            mismatch: Some(why),
            ..trace
        }),
        Ok(None) => Err(Stop::Internal(
            "a counterexample was found but did not replay: the abstract system follows it".into(),
        )),
        // It stands even if there is no time left to explain it.
        Err(_) => Ok(trace),
    }
}
