//! The reachable set of a finite model, as an inductive invariant that another solver can check.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::Search;
use crate::automata::machine::Edge;
use crate::automata::product::Interleavings;
use crate::automata::product::Product;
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
    let machine = &product.machine;
    let mut search = Search::new(product, budget)?;
    let mut count = 0;
    let too_many = search.run(&mut |space, _| {
        count += 1;
        space.sampled || count > MOST_STATES
    })?;
    if search.space.sampled {
        return Err(Stop::Inconclusive("the states cannot all be listed".into()));
    }
    if too_many.is_some() {
        return Err(Stop::TooLarge(format!(
            "the reachable set has more than {MOST_STATES} states, the most that is exported"
        )));
    }
    let Search {
        mut space,
        store,
        first,
        ..
    } = search;
    space.tracing = true;
    let key = |state: &[i64]| {
        (
            state[..machine.processes.len()].to_vec(),
            state[state.len() - 1],
        )
    };
    let mut groups: IndexMap<_, Group> = (0..store.len())
        .map(|id| (key(&store.get(id)), Group::default()))
        .collect();
    let position = |groups: &IndexMap<_, _>, state: &[i64]| {
        groups.get_index_of(&key(state)).unwrap_or_default()
    };
    let mut successors = Vec::new();
    for state in (0..store.len()).map(|id| store.get(id)) {
        let at = position(&groups, &state);
        let before = space.constants(&state);
        groups[at].members.push(pinned(product, &before));
        groups[at].begun = space.observer(&state).begun;
        space.successors(&state, &mut successors)?;
        for next in successors.drain(..) {
            let edge = &next.moves[0].0;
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
    let firsts: IndexSet<usize> = (0..first.len())
        .map(|id| position(&groups, &store.get(id)))
        .collect();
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
