//! The obligations of a refinement whose relation is `always(c)`.
//!
//! `simulation` follows each concrete path with the set of abstract nodes that match it. An infinite path whose sets
//! are never empty has an infinite match, by König's lemma, so only finite paths need be tried.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::rc::Rc;

use super::evaluate::{Scope, State};
use super::graph::{Graph, vary_all};
use crate::case::{Case, Role};

/// A search is too large for a test if the sizes of the sets, over all its edges, add up to more.
const MOST_WORK: usize = 100_000;
/// So is one with more pairs of related initial states.
const MOST_STARTS: usize = 81;

pub struct Refinement<'a> {
    pub case: &'a Case,
    pub concrete: &'a Graph,
    pub abstraction: &'a Graph,
}

impl Refinement<'_> {
    fn relates(&self, state: State, abstract_state: State) -> bool {
        Scope {
            abstract_state,
            ..Scope::new(&self.case.declarations, state)
        }
        .holds(&self.case.relation)
    }

    /// Each concrete start, with the abstract starts of each related state. These differ only in what is hidden.
    fn starts(&self) -> impl Iterator<Item = (usize, BTreeMap<State, Vec<usize>>)> {
        let related = |start: usize, others: &[usize]| {
            let mut groups = BTreeMap::<_, Vec<_>>::new();
            others.iter().for_each(|other| {
                groups
                    .entry(self.abstraction.nodes[*other].state)
                    .or_default()
                    .push(*other)
            });
            groups.retain(|state, _| self.relates(self.concrete.nodes[start].state, *state));
            (start, groups)
        };
        let by_observation = self.concrete.starts.iter().zip(&self.abstraction.starts);
        by_observation.flat_map(move |(starts, others)| {
            starts.iter().map(move |start| related(*start, others))
        })
    }

    pub fn init_holds(&self) -> bool {
        self.starts().all(|(_, related)| !related.is_empty())
    }

    /// The abstract stream need not be a behaviour, but it must keep the relation all the way.
    pub fn final_holds(&self) -> bool {
        let Case {
            declarations,
            concrete,
            abstraction,
            ..
        } = self.case;
        let all = vary_all(
            State::default(),
            declarations
                .variables
                .iter()
                .filter(|variable| variable.role != Role::Own),
        );
        let shown_beside = |state| -> BTreeSet<_> {
            let related = all.iter().filter(|other| self.relates(state, **other));
            related
                .map(|other| Scope::new(declarations, *other).value(&abstraction.shown))
                .collect()
        };
        let shown: HashMap<_, _> = self
            .concrete
            .states()
            .into_iter()
            .map(|state| (state, shown_beside(state)))
            .collect();
        let state = |node: usize| self.concrete.nodes[node].state;
        let reached = self.concrete.later(&self.concrete.starts.concat(), |node| {
            !shown[&state(node)].is_empty()
        });
        reached.into_iter().map(state).all(|state| {
            shown[&state]
                .iter()
                .all(|other| *other == Scope::new(declarations, state).value(&concrete.shown))
        })
    }

    /// `None` if the search is too large.
    pub fn simulation_holds(&self) -> Option<bool> {
        let mut sets = Sets::default();
        let mut open = VecDeque::new();
        for (start, related) in self.starts() {
            open.extend(
                related
                    .into_values()
                    .map(|members| (start, sets.number(members))),
            );
        }
        if open.len() > MOST_STARTS {
            return None;
        }
        let mut known = HashSet::new();
        let mut followers = HashMap::new();
        let mut work = 0;
        while let Some((node, set)) = open.pop_front() {
            work += self.concrete.nodes[node].next.len() * sets.members[set].len();
            if !self.matches(node, &sets.members[set]) {
                return Some(false);
            } else if work > MOST_WORK {
                return None;
            }
            for &next in &self.concrete.nodes[node].next {
                let state = self.concrete.nodes[next].state;
                let follow = || sets.number(self.follow(&sets.members[set], state));
                let pair = (next, *followers.entry((set, state)).or_insert_with(follow));
                open.extend(known.insert(pair).then_some(pair));
            }
        }
        Some(true)
    }

    /// A run that can end here needs a match that can end here too.
    fn matches(&self, node: usize, members: &[usize]) -> bool {
        let has_ended = self.concrete.nodes[node].has_ended;
        members
            .iter()
            .any(|member| !has_ended || self.abstraction.nodes[*member].has_ended)
    }

    /// Where the abstract system can be after a concrete tick. In dense time it may cut that into many ticks.
    fn follow(&self, members: &[usize], state: State) -> Vec<usize> {
        let nodes = &self.abstraction.nodes;
        let is_related = |node: usize| self.relates(state, nodes[node].state);
        if self.case.declarations.is_dense {
            return self.abstraction.later(members, is_related);
        }
        let next: BTreeSet<_> = members
            .iter()
            .flat_map(|member| &nodes[*member].next)
            .collect();
        next.into_iter()
            .copied()
            .filter(|node| is_related(*node))
            .collect()
    }
}

/// Numbers sorted sets of abstract nodes.
#[derive(Default)]
struct Sets {
    members: Vec<Rc<[usize]>>,
    numbers: HashMap<Rc<[usize]>, usize>,
}

impl Sets {
    fn number(&mut self, members: Vec<usize>) -> usize {
        *self
            .numbers
            .entry(members.into())
            .or_insert_with_key(|new| {
                self.members.push(new.clone());
                self.members.len() - 1
            })
    }
}
