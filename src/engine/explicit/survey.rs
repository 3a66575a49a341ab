//! What a system can be seen to do within a fixed number of states: the search behind the warnings.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::bfs::Search;
use super::code::{Workspace, Write, compile_condition};
use super::retrace::hops_between;
use super::sink::{Hop, Sink};
use super::space::Space;
use super::successors::Expander;
use crate::automata::machine::Edge;
use crate::automata::product::{Mark, Product};
use crate::budget::{Budget, Stop};
use crate::logic::Formula;
use crate::source::Span;

const MOST_STATES: usize = 30_000;
/// With unbounded types, a search that has not ended after so many states seldom will.
const MOST_OF_ENDLESS: usize = 3000;
/// Of states times their length.
const MOST_WORDS: usize = 4 << 20;
/// How many states the hunt for a deadlock expands, for each process.
const HUNT_PER_PROCESS: usize = 300;

pub struct Survey {
    pub states: usize,
    /// Whether those are all the states.
    pub is_complete: bool,
    /// The guards that held, and the steps that were taken.
    pub passed: FxHashSet<Span>,
    /// For each condition asked about, whether it held in some state.
    pub held: Vec<bool>,
    pub deadlock: Option<Deadlock>,
}

pub struct Deadlock {
    /// The edges that lead to it.
    pub path: Vec<Edge>,
    /// The location of each process.
    pub control: Vec<usize>,
}

/// The product has no observer and no faults. The result does not depend on the clock.
pub fn survey(product: &Product, conditions: &[Formula], budget: &Budget) -> Result<Survey, Stop> {
    let space = Space::new(product, None, budget)?;
    let mut data = product.machine.vars[space.processes()..].iter();
    let most = if data.all(|var| var.domain.size().is_some()) {
        MOST_STATES
    } else {
        MOST_OF_ENDLESS
    };
    let mut search = Search::new(&space);
    let most = most.min(MOST_WORDS / product.machine.vars.len().max(1));
    search.run(most)?;
    let path = match search.deadlock() {
        Some(last) => Some(
            search
                .path(last)
                .into_iter()
                .map(|id| search.state(id))
                .collect(),
        ),
        None if search.is_over() => None,
        None => search
            .ids()
            .next()
            .map(|any| hunt(&space, search.state(search.path(any)[0])))
            .transpose()?
            .flatten(),
    };
    Ok(Survey {
        states: search.len(),
        is_complete: search.is_over() && !space.is_sampled(),
        passed: space
            .taken_edges()
            .filter(|edge| edge.completes || !edge.steps.is_empty())
            .map(|edge| edge.span)
            .collect(),
        held: conditions
            .iter()
            .map(|&condition| holds_somewhere(&search, condition))
            .collect(),
        deadlock: path.map(|path| deadlock(&space, &path)).transpose()?,
    })
}

fn holds_somewhere(search: &Search, condition: Formula) -> bool {
    let space = search.space;
    let routine = compile_condition(condition, &space.product.machine.slots);
    let mut work = Workspace::default();
    search.ids().map(|id| search.state(id)).any(|mut state| {
        match routine.evaluate(&mut state, &mut work) {
            Ok(truth) => truth != 0,
            Err(_) => !space.open(condition, &state).is_false(),
        }
    })
}

fn deadlock(space: &Space, states: &[Vec<i64>]) -> Result<Deadlock, Stop> {
    let mut path = Vec::new();
    for pair in states.windows(2) {
        let (hops, _) = hops_between(space, &pair[0], &pair[1], None)?;
        path.extend(hops.into_iter().map(|hop| hop.edge));
    }
    Ok(Deadlock {
        path,
        control: space.control(&states[states.len() - 1]),
    })
}

#[derive(Default)]
struct Changes(Vec<Vec<Write>>);

impl Sink for Changes {
    const TRACES: bool = false;

    fn successor(&mut self, writes: &[Write], _: Mark, _: &[Hop]) {
        self.0.push(writes.to_vec());
    }

    fn is_last_deeper(&self) -> bool {
        false
    }
}

/// Best-first search for a deadlock that lies too deep for the breadth-first one. It goes on from the
/// state with fewest moves: the "most blocked" heuristic of Groce and Visser, "Heuristics for model
/// checking Java programs" (2004).
fn hunt(space: &Space, first: Vec<i64>) -> Result<Option<Vec<Vec<i64>>>, Stop> {
    let mut expander = Expander::new(space);
    let mut parents = IndexMap::<Vec<i64>, usize, FxBuildHasher>::from_iter([(first, 0)]);
    let mut open = BinaryHeap::from([(Reverse(0), 0)]);
    for _ in
        0..(HUNT_PER_PROCESS * space.processes()).min(MOST_WORDS / 16 / space.blank.len().max(1))
    {
        space.budget.check()?;
        let Some((_, at)) = open.pop() else { break };
        let mut state = parents.keys()[at].clone();
        let mut changes = Changes::default();
        expander.expand(&mut state, &mut changes)?;
        if changes.0.is_empty() && space.is_deadlock(&state) {
            let lineage = std::iter::successors(Some(at), |&at| (at > 0).then(|| parents[at]));
            let mut path: Vec<Vec<i64>> = lineage.map(|at| parents.keys()[at].clone()).collect();
            path.reverse();
            return Ok(Some(path));
        }
        for writes in changes.0.iter().take(4 * space.processes()) {
            let mut next = state.clone();
            writes
                .iter()
                .for_each(|write| next[write.slot] = write.word);
            if let indexmap::map::Entry::Vacant(new) = parents.entry(next) {
                open.push((Reverse(changes.0.len()), new.index()));
                new.insert(at);
            }
        }
    }
    Ok(None)
}
