//! The obligations of a refinement with a relation.
//!
//! `simulation` follows each concrete path with the set of abstract configurations that match it: the subset
//! construction. For infinite paths it also keeps those that could stay in every tick since the last *breakpoint*, a
//! tick in which there were none. By König's lemma, some infinite match is accepted just if the breakpoints stop.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::automaton::{Automaton, Letter};
use super::evaluate::State;
use super::graph::all_states;
use super::runs::{Behaviours, Outlook, Runs};
use super::system::shown;
use crate::case::{Case, Declarations};

/// A search is too large for a test if the sizes of the sets, over all its edges, add up to more.
const MOST_WORK: usize = 100_000;
/// So is one with more pairs of related initial states, or with more states of the relation.
const MOST_STARTS: usize = 81;
const MOST_RELATION_STATES: usize = 100;

/// An abstract node, and a state of the relation.
type Configuration = (usize, usize);

pub struct Refinement<'a> {
    pub case: &'a Case,
    pub declarations: &'a Declarations,
    pub concrete: &'a Behaviours<'a>,
    pub abstraction: &'a Behaviours<'a>,
    pub relation: Automaton<'a>,
}

/// Sorted sets of configurations, by number.
#[derive(Default)]
struct Sets {
    members: IndexSet<Vec<Configuration>, FxBuildHasher>,
    /// What a set becomes in a tick with a concrete state, and the part of that which can stay.
    moves: FxHashMap<(usize, State), [usize; 2]>,
}

impl Refinement<'_> {
    /// The relation's truth before the run, on a Δ₀ of each length. Longer ones than these bring nothing new.
    fn beforehand(&mut self, letter: Letter) -> [bool; 8] {
        let mut rest = self.relation.start(letter);
        std::array::from_fn(|_| {
            rest = rest.and_then(|rest| self.relation.next(rest, letter));
            rest.is_some_and(|rest| self.relation.can_end(rest))
        })
    }

    /// Each concrete start, with the abstract starts for the same observation, by their state.
    fn starts(&self) -> Vec<(usize, BTreeMap<State, Vec<usize>>)> {
        let by_observation = self
            .concrete
            .graph
            .starts
            .iter()
            .zip(&self.abstraction.graph.starts);
        let mut all = Vec::new();
        for (starts, others) in by_observation {
            let mut groups = BTreeMap::<_, Vec<_>>::new();
            for &other in others {
                groups
                    .entry(self.abstraction.state(other))
                    .or_default()
                    .push(other);
            }
            all.extend(starts.iter().map(|start| (*start, groups.clone())));
        }
        all
    }

    pub fn init_holds(&mut self) -> bool {
        self.starts().into_iter().all(|(start, others)| {
            let state = self.concrete.state(start);
            let truths: Vec<_> = others
                .into_keys()
                .map(|other| self.beforehand([state, other]))
                .collect();
            (0..8).all(|length| truths.iter().any(|truths| truths[length]))
        })
    }

    /// The abstract stream need not be a behaviour, but it must have the relation. `None` if it is too large.
    pub fn final_holds(&mut self) -> Option<bool> {
        let mut starts = BTreeSet::new();
        for (start, others) in self.starts() {
            let pasts = match self.relation.looks_back() {
                true => others.into_keys().collect(),
                false => vec![State::default()],
            };
            let state = self.concrete.state(start);
            let rests = pasts
                .into_iter()
                .filter_map(|past| self.relation.start([state, past]));
            starts.extend(rests.map(|rest| (start, rest, false)));
        }
        let all = all_states(self.declarations);
        let mut moves = FxHashMap::<_, BTreeSet<_>>::default();
        // A key ends in whether the two systems show different things.
        let runs = Runs::explore(Vec::from_iter(starts), |(node, rest, _)| {
            let here = &self.concrete.runs.nodes[node];
            let mut next = Vec::new();
            for &after in here
                .next
                .iter()
                .filter(|_| moves.len() * all.len() < MOST_WORK)
                .collect::<Vec<_>>()
            {
                let state = self.concrete.state(after);
                let outcomes = moves.entry((rest, state)).or_insert_with(|| {
                    let seen = shown(self.declarations, &self.case.concrete, state);
                    let outcome = |other: &State| {
                        let rest = self.relation.next(rest, [state, *other])?;
                        Some((
                            rest,
                            seen != shown(self.declarations, &self.case.abstraction, *other),
                        ))
                    };
                    all.iter().filter_map(outcome).collect()
                });
                next.extend(
                    outcomes
                        .iter()
                        .map(|&(rest, differs)| (after, rest, differs)),
                );
            }
            Outlook {
                can_end: here.can_end && self.relation.can_end(rest),
                can_stay: here.can_stay && self.relation.can_stay(rest),
                next,
            }
        })?;
        (moves.len() * all.len() < MOST_WORK).then(|| runs.during().all(|node| !node.key.2))
    }

    /// `None` if the search is too large.
    pub fn simulation_holds(&mut self) -> Option<bool> {
        let mut sets = Sets::default();
        // A concrete node, the configurations, and those of them that could stay since the last breakpoint.
        let mut found = IndexSet::<(usize, usize, usize), FxBuildHasher>::default();
        for (start, others) in self.starts() {
            for (other, members) in others {
                let letter = [self.concrete.state(start), other];
                if self.beforehand(letter).contains(&true) {
                    let rest = self.relation.start(letter);
                    let members = members
                        .into_iter()
                        .filter_map(|member| Some((member, rest?)));
                    let set = sets.members.insert_full(members.collect()).0;
                    found.insert((start, set, set));
                }
            }
        }
        if found.len() > MOST_STARTS {
            return None;
        }
        let mut staying = Vec::new();
        let mut breakpoints = Vec::new();
        let mut work = 0;
        let mut at = 0;
        while let Some(&(node, set, kept)) = found.get_index(at) {
            let here = &self.concrete.runs.nodes[node];
            let members = &sets.members[set];
            work += here.next.len() * members.len();
            if (here.is_live && members.is_empty()) || (here.can_end && !self.can_end(members)) {
                return Some(false);
            } else if work > MOST_WORK || self.relation.size() > MOST_RELATION_STATES {
                return None;
            }
            for &next in &here.next {
                let state = self.concrete.state(next);
                let [set, fresh] = self.follow(&mut sets, set, state);
                let [_, kept] = self.follow(&mut sets, kept, state);
                let is_breakpoint = sets.members[kept].is_empty();
                let to = found
                    .insert_full((next, set, if is_breakpoint { fresh } else { kept }))
                    .0;
                if here.can_stay {
                    staying.push((at, to));
                    breakpoints.extend(is_breakpoint.then_some((at, to)));
                }
            }
            at += 1;
        }
        Some(!is_any_on_a_cycle(&breakpoints, &staying))
    }

    fn can_end(&self, members: &[Configuration]) -> bool {
        let nodes = &self.abstraction.runs.nodes;
        members
            .iter()
            .any(|&(node, rest)| nodes[node].can_end && self.relation.can_end(rest))
    }

    /// Where the abstract system can be after a concrete tick. In dense time it may cut that into many ticks.
    fn follow(&mut self, sets: &mut Sets, set: usize, state: State) -> [usize; 2] {
        if let Some(known) = sets.moves.get(&(set, state)) {
            return *known;
        }
        let nodes = &self.abstraction.runs.nodes;
        let mut open = sets.members[set].clone();
        let mut reached = BTreeSet::new();
        while let Some((node, rest)) = open.pop() {
            for &next in &nodes[node].next {
                if let Some(rest) = self
                    .relation
                    .next(rest, [state, self.abstraction.state(next)])
                    && reached.insert((next, rest))
                    && self.declarations.is_dense
                {
                    open.push((next, rest));
                }
            }
        }
        let can_stay =
            |&(node, rest): &Configuration| nodes[node].can_stay && self.relation.can_stay(rest);
        let staying = reached.iter().copied().filter(can_stay).collect();
        let numbers = [Vec::from_iter(reached), staying].map(|set| sets.members.insert_full(set).0);
        sets.moves.insert((set, state), numbers);
        numbers
    }
}

fn is_any_on_a_cycle(some: &[(usize, usize)], edges: &[(usize, usize)]) -> bool {
    if some.is_empty() {
        return false;
    }
    let graph: DiGraphMap<usize, (), FxBuildHasher> = edges.iter().copied().collect();
    let components = kosaraju_scc(&graph).into_iter().enumerate();
    let component: FxHashMap<usize, usize> = components
        .flat_map(|(number, nodes)| nodes.into_iter().map(move |node| (node, number)))
        .collect();
    some.iter()
        .any(|(from, to)| component[from] == component[to])
}
