//! The reachable set of a finite model, as an inductive invariant that another solver can check.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::bfs::Search;
use super::initial::FirstStates;
use super::observers::has_begun;
use super::space::Space;
use super::tracer::successors;
use crate::automata::machine::Edge;
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Stop};
use crate::evidence::certificate::{Case, Move, Outcome, pinned, script};
use crate::logic::{Formula, Point};
use crate::verdict::{Certificate, Goal};

const MOST_STATES: usize = 3000;

/// The states that have one control and one observer.
#[derive(Default)]
struct Group {
    members: Vec<Formula>,
    begun: bool,
    /// By the id of the edge: what the observer reads on it, and the group that it then leads to.
    reaches: FxHashMap<usize, IndexSet<(Formula, usize)>>,
}

/// The search is run again without forced moves, since only the whole reachable set is closed under every move.
pub fn certificate(goal: &Goal, budget: &Budget) -> Certificate {
    let script = Product::new(goal, Interleavings::All, budget)
        .and_then(|product| reachable_set(&product, budget));
    script.map_or_else(
        |stop| Certificate::Withheld(stop.to_string()),
        Certificate::Script,
    )
}

fn reachable_set(product: &Product, budget: &Budget) -> Result<String, Stop> {
    if product.system.never_ends()
        || product
            .subsets
            .iter()
            .any(|own| own.system.has_fair_process())
    {
        return Err(Stop::Unsupported(
            "the proof is a search for fair cycles, which no set of states shows".into(),
        ));
    }
    let space = Space::new(product, None, budget)?;
    let mut search = Search::new(&space);
    let violation = search.run(MOST_STATES)?;
    if space.is_sampled() || violation.is_some() {
        return Err(Stop::Inconclusive("the states cannot all be listed".into()));
    }
    if search.len() > MOST_STATES {
        return Err(Stop::TooLarge(format!(
            "the reachable set has more than {MOST_STATES} states, the most that is exported"
        )));
    }
    let states: Vec<Vec<i64>> = search.ids().map(|id| search.state(id)).collect();
    let key = |state: &[i64]| {
        (
            state[..space.processes()].to_vec(),
            state[space.observer_slot()],
        )
    };
    let mut groups: IndexMap<_, Group> = states
        .iter()
        .map(|state| (key(state), Group::default()))
        .collect();
    let position = |groups: &IndexMap<_, _>, state: &[i64]| {
        groups.get_index_of(&key(state)).unwrap_or_default()
    };
    for state in &states {
        let at = position(&groups, state);
        let before = space.constants(state);
        groups[at].members.push(pinned(product, &before));
        groups[at].begun = has_begun(state[space.observer_slot()]);
        for next in successors(&space, state)? {
            let edge = &next.hops[0].edge;
            let to = position(&groups, &next.state);
            let read = letters(product, edge, &before, &space.constants(&next.state));
            groups[at]
                .reaches
                .entry(edge.id)
                .or_default()
                .insert((read, to));
        }
    }
    let cases = groups
        .iter()
        .map(|((control, _), group)| case(product, control, group, budget));
    let cases = cases.collect::<Result<Vec<_>, Stop>>()?;
    let mut first = Vec::new();
    let mut firsts = IndexSet::new();
    let mut listed = FirstStates::new(&space);
    while let Some(observers) = listed.next(&space)? {
        first.extend((!observers.is_empty()).then(|| listed.point(&space)));
        let state = |&(observer, _): &(i64, _)| [&listed.state[..], &[observer]].concat();
        firsts.extend(
            observers
                .iter()
                .map(|observer| position(&groups, &state(observer))),
        );
    }
    // A `behaviour` may rule out a first state by what it says of the past.
    let is = |point: &Point| {
        Formula::all(
            point
                .0
                .iter()
                .map(|(&var, &value)| Formula::var(var).equals(value)),
        )
    };
    let possible =
        Formula::truth(product.behaviours.is_none()).or(Formula::any(first.iter().map(is)));
    let barred = Outcome {
        condition: !possible,
        arrival: None,
    };
    let outcomes = vec![
        Outcome::leading(possible, product.defaults(), firsts),
        barred,
    ];
    let start = Move {
        guard: product.start,
        outcomes,
    };
    Ok(script(
        "The reachable set of a finite model.",
        product,
        &start,
        &cases,
        Formula::truth(true),
    ))
}

/// That the observer reads on an edge what it does between these two states.
fn letters(product: &Product, edge: &Edge, before: &[Formula], after: &[Formula]) -> Formula {
    let is = |state: &[Formula]| {
        Formula::all(
            product
                .letter
                .iter()
                .map(|&slot| Formula::var(product.machine.vars[slot]).equals(state[slot])),
        )
    };
    if edge.visible {
        is(before).and(edge.after(is(after)))
    } else {
        Formula::truth(true)
    }
}

fn case(product: &Product, control: &[i64], group: &Group, budget: &Budget) -> Result<Case, Stop> {
    let machine = &product.machine;
    let data = machine.vars[control.len()..]
        .iter()
        .map(|&var| Formula::var(var));
    let state: Vec<Formula> = control
        .iter()
        .map(|&at| Formula::num(at))
        .chain(data)
        .collect();
    let edges = if group.begun {
        machine.moves(&state, budget)?
    } else {
        machine.openings(budget)?.to_vec()
    };
    let next = |edge: &Edge| {
        let reached = group.reaches.get(&edge.id).into_iter().flatten();
        let outcomes = match product.behaviours {
            None => reached
                .map(|&(read, to)| Outcome::leading(read, edge.updates.clone(), [to]))
                .collect(),
            // A `behaviour` may have several ways on, or none.
            Some(_) => {
                let mut ways = IndexMap::<Formula, Vec<usize>>::new();
                reached.for_each(|&(read, to)| ways.entry(read).or_default().push(to));
                let barred = Outcome {
                    condition: Formula::truth(edge.visible),
                    arrival: None,
                };
                let ways = ways
                    .into_iter()
                    .map(|(read, cases)| Outcome::leading(read, edge.updates.clone(), cases));
                ways.chain([barred]).collect()
            }
        };
        Move {
            guard: edge.guard,
            outcomes,
        }
    };
    let facts = Formula::any(group.members.iter().copied());
    Ok(Case {
        moves: edges.iter().map(next).collect(),
        state,
        facts,
    })
}
