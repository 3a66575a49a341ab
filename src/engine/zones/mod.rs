//! Symbolic reachability for timed and linear hybrid automata, as UPPAAL and HyTech do it.
//!
//! The search keeps a convex set of real values with each discrete state: a zone if there are only clocks, and a
//! polyhedron if not. It first blurs the instants, which is enough to show that no fault can be reached. Otherwise it
//! searches the exact network for a fault from which the run can end, or go on for ever.

mod clocks;
mod cycles;
mod dbm;
mod domain;
mod graph;
mod lasso;
mod polyhedra;
mod polyhedron;
mod proof;
mod schedule;
mod simplex;
#[cfg(test)]
mod tests;
mod timelock;
mod trace;
mod witness;

use self::clocks::Clocks;
use self::cycles::{arcs, components};
use self::domain::Domain;
use self::graph::{Covering, Graph, Hop};
use self::lasso::Walk;
use self::polyhedra::Polyhedra;
use self::proof::proof;
use self::schedule::Sequel;
pub use self::witness::Judge;
use self::witness::Witnesses;
use crate::automata::timed::{Delay, Instants, Marks, Network};
use crate::budget::{Budget, Stop};
use crate::model::{Symbol, Type};
use crate::verdict::{Answer, Goal, Proof, Question, Trace};

/// After so many polyhedra, widening is tried before the search goes on.
const FEW_POLYHEDRA: usize = 400;
const MOST_WIDENED: usize = 4;
/// A warning is sought in no more zones.
const MOST_SURVEYED: usize = 5000;
/// How many zones a walk may look at before the graph has any.
const FEW_ZONES: usize = 200;
/// How many finite runs are tried, how many components at a time, and how many walks in each at the end.
const MOST_ENDS: usize = 8;
const MOST_COMPONENTS: usize = 4;
const MOST_WALKS: u64 = 4;

enum Outcome {
    Decided(Answer),
    /// These processes can reach a fault, if instants are blurred.
    Suspects(Vec<usize>),
    /// The graph has a counterexample, and no run was found for it.
    Unconfirmed,
    Unfinished,
}

struct Search<'a> {
    witnesses: Witnesses<'a>,
    budget: &'a Budget,
}

pub fn decide(goal: &Goal, judge: Judge, budget: &Budget) -> Result<Answer, Stop> {
    let mut search = Search {
        witnesses: Witnesses::new(goal, judge, budget),
        budget,
    };
    let exact = Network::new(goal, Instants::Exact, budget)?;
    if let Question::Safe { system, .. } = &goal.question
        && !system.has_continuous_signal()
    {
        // The `behaviour`s may be what keeps the states few.
        let share = if system.behaviours.is_empty() { 1 } else { 8 };
        let brief = budget.within(budget.remaining() / share);
        let outcome = match exact.task.bad.is_true() {
            true => Ok(Outcome::Suspects(Vec::new())),
            false => Network::new(goal, Instants::Blurred, &brief)
                .and_then(|blurred| search.run(&blurred, None, &brief)),
        };
        match outcome {
            Ok(Outcome::Decided(answer)) => return Ok(answer),
            Ok(Outcome::Suspects(cast))
                if cast.len() < system.processes.len() && system.behaviours.is_empty() =>
            {
                let half = budget.within(budget.remaining() / 2);
                if let Ok(Outcome::Decided(answer)) = search.run(&exact, Some(cast), &half) {
                    return Ok(answer);
                }
            }
            _ => budget.check()?,
        }
    }
    let half = budget.within(budget.remaining() / 2);
    let is_unbounded = |cell: &Symbol| matches!(cell.ty, Type::Int | Type::Nat);
    if exact.system.cells().any(is_unbounded)
        && let Ok(uncounted) = Network::new(goal, Instants::Uncounted, &half)
        && uncounted.forgets_a_tally()
        && let Ok(Outcome::Decided(answer)) = search.run(&uncounted, None, &half)
    {
        return Ok(answer);
    }
    if let Outcome::Decided(answer) = search.run(&exact, None, budget)? {
        return Ok(answer);
    }
    Err(Stop::Inconclusive(match search.witnesses.rejection {
        _ if exact.is_weakened() => {
            "a part of a term is beyond what clocks can follow, and the answer depends on it".into()
        }
        Some(why) => {
            format!("a run may go wrong, but the one that was found did not replay: {why}")
        }
        None => "a run may go wrong, but none was found that ends or repeats exactly".into(),
    }))
}

/// The start of a run of the goal's system, up to a state in which time stops.
pub fn timelock(goal: &Goal, budget: &Budget) -> Result<Option<Trace>, Stop> {
    let network = Network::new(goal, Instants::Exact, budget)?;
    match Clocks::new(&network) {
        _ if network.guesses() => Ok(None),
        Some(clocks) => timelock::find(&clocks, MOST_SURVEYED, budget),
        None => timelock::find(&Polyhedra { network: &network }, FEW_POLYHEDRA, budget),
    }
}

impl Search<'_> {
    /// With a cast it can only refute.
    fn run(
        &mut self,
        network: &Network,
        cast: Option<Vec<usize>>,
        budget: &Budget,
    ) -> Result<Outcome, Stop> {
        let is_whole = cast.is_none();
        let outcome = if let Some(clocks) = Clocks::new(network) {
            match self.explore(
                &mut Graph::new(&clocks, Covering::Inclusion, cast)?,
                usize::MAX,
                budget,
            )? {
                Outcome::Unconfirmed if is_whole => self.explore(
                    &mut Graph::new(&clocks, Covering::Equality, None)?,
                    usize::MAX,
                    budget,
                )?,
                outcome => outcome,
            }
        } else {
            let polyhedra = Polyhedra { network };
            let mut graph = Graph::new(&polyhedra, Covering::Inclusion, cast)?;
            match self.explore(&mut graph, FEW_POLYHEDRA, budget)? {
                Outcome::Unfinished => {
                    let brief = budget.within(budget.remaining() / 2);
                    match is_whole.then(|| widened(&graph, &brief)) {
                        Some(Ok(Some(proof))) => Outcome::Decided(Answer::Proved(proof)),
                        _ => self.explore(&mut graph, usize::MAX, budget)?,
                    }
                }
                outcome => outcome,
            }
        };
        Ok(match outcome {
            Outcome::Decided(Answer::Proved(_)) if !is_whole => Outcome::Unconfirmed,
            outcome => outcome,
        })
    }

    fn explore<D: Domain>(
        &mut self,
        graph: &mut Graph<D>,
        most: usize,
        budget: &Budget,
    ) -> Result<Outcome, Stop> {
        let refuted = |trace| Ok(Outcome::Decided(Answer::Refuted(Box::new(trace))));
        let is_blurred = graph.domain.network().instants == Instants::Blurred;
        let mut ends = 0;
        let mut faulty = 0;
        let mut next_look = 1;
        let mut latest = 0;
        while let Some(new) = graph.grow(budget)? {
            for node in new.filter(|&node| graph.has_fault(node)) {
                if is_blurred {
                    return Ok(Outcome::Suspects(graph.movers(node)));
                }
                faulty += 1;
                latest = node;
                if let Some(sequel) = last_of(graph, node).filter(|_| ends < MOST_ENDS) {
                    ends += 1;
                    if let Some(trace) = self.witnesses.along(graph, &graph.path(node), sequel)? {
                        return refuted(trace);
                    }
                }
            }
            if faulty >= next_look {
                next_look = 3 * faulty;
                tracing::debug!(nodes = graph.nodes.len(), faulty, "looking for a lasso");
                // Most runs can go on in almost any way, so that need not wait for the graph.
                let free = Walk::from(graph, latest, FEW_ZONES + graph.expanded);
                if let Some(trace) = self.witnesses.on(graph, free)? {
                    return refuted(trace);
                }
                if let Some(trace) = self.lasso(graph, 1)? {
                    return refuted(trace);
                }
            }
            if graph.expanded >= most {
                return Ok(Outcome::Unfinished);
            }
        }
        if let Some(proof) = if_empty(graph, budget)? {
            return Ok(Outcome::Decided(Answer::Proved(proof)));
        }
        self.lasso(graph, MOST_WALKS)?
            .map_or(Ok(Outcome::Unconfirmed), refuted)
    }

    fn lasso<D: Domain>(
        &mut self,
        graph: &mut Graph<D>,
        walks: u64,
    ) -> Result<Option<Trace>, Stop> {
        let found = accepting(graph);
        for seed in 0..walks {
            self.budget.check()?;
            for component in found.iter().take(MOST_COMPONENTS) {
                let walk = Walk::within(graph, component, seed);
                if let Some(trace) = self.witnesses.on(graph, walk)? {
                    return Ok(Some(trace));
                }
            }
        }
        Ok(None)
    }
}

fn ends_badly<D: Domain>(graph: &Graph<D>, node: usize) -> bool {
    graph
        .state(graph.nodes[node].place)
        .is_some_and(|state| state.ends_badly())
}

/// How a counterexample may stop at a node after a fault.
fn last_of<D: Domain>(graph: &Graph<D>, node: usize) -> Option<Sequel<'static, Hop>> {
    if ends_badly(graph, node) {
        return Some(Sequel::End);
    }
    let state = graph.state(graph.nodes[node].place)?;
    graph
        .domain
        .network()
        .is_sure_to_go_on(state)
        .then_some(())?;
    let (place, exit) = graph.path(node).pop()?;
    (graph.exits(place)[exit].transition.delay != Delay::None).then_some(Sequel::Open)
}

fn accepting<D: Domain>(graph: &Graph<D>) -> Vec<Vec<cycles::Arc>> {
    let needed = Marks::all(graph.domain.network().system.processes.len());
    components(arcs(graph, |node| graph.has_fault(node)), needed)
}

/// A proof from a finished graph, if it has no counterexample.
fn if_empty<D: Domain>(graph: &Graph<D>, budget: &Budget) -> Result<Option<Proof>, Stop> {
    let mut nodes = 0..graph.nodes.len();
    if !nodes.clone().any(|node| graph.has_fault(node)) {
        return proof(graph, "", budget).map(Some);
    }
    let is_blurred = graph.domain.network().instants == Instants::Blurred;
    if is_blurred || nodes.any(|node| ends_badly(graph, node)) || !accepting(graph).is_empty() {
        return Ok(None);
    }
    proof(
        graph,
        ", in which no run that goes wrong can end or last for ever",
        budget,
    )
    .map(Some)
}

/// Each search learns constraints that the next can keep.
fn widened(exact: &Graph<Polyhedra>, budget: &Budget) -> Result<Option<Proof>, Stop> {
    let mut graph = exact.widening()?;
    for _ in 0..MOST_WIDENED {
        while graph.grow(budget)?.is_some() {}
        tracing::debug!(nodes = graph.nodes.len(), "widened");
        if let Some(proof) = if_empty(&graph, budget)? {
            return Ok(Some(proof));
        }
        graph = graph.widening()?;
    }
    Ok(None)
}
