//! Every behaviour of a system, as the paths of a graph with one edge for each tick.
//!
//! In dense time a tick stands for a stretch of any length. A step takes one tick: cutting a longer one short only
//! gives up permissions, and changes no value. Any process may stall, so every infinite path is a behaviour.

use std::collections::{BTreeSet, HashMap};

use super::evaluate::{Scope, State, vary};
use super::step::{Faults, Step};
use super::thread::{Progress, Thread};
use crate::case::{Declarations, OBSERVATIONS, Role, System, Variable};

/// A system with more edges is too large for a test.
const MOST_EDGES: usize = 3_000;

/// The state in the last tick, and where that left each thread.
type Configuration = (State, Vec<Progress>);

pub struct Node {
    /// The state in the last tick, with the processes' own variables hidden.
    pub state: State,
    pub has_ended: bool,
    pub next: Vec<usize>,
}

pub struct Graph {
    /// In breadth-first order.
    pub nodes: Vec<Node>,
    /// For each value of the observable, the nodes before the first tick.
    pub starts: Vec<Vec<usize>>,
    pub faults: Faults,
}

impl Graph {
    /// `None` if it is too large, or has no initial state.
    pub fn new(declarations: &Declarations, system: &System) -> Option<Graph> {
        let mut explorer = Explorer::new(declarations, system);
        let starts = (0..OBSERVATIONS)
            .map(|observable| explorer.starts(system, observable))
            .collect();
        let mut nodes = Vec::new();
        let mut edges = 0;
        while let Some(configuration) = explorer.found.get(nodes.len()).cloned() {
            let node = explorer.node(&configuration);
            edges += node.next.len();
            if edges > MOST_EDGES {
                return None;
            }
            nodes.push(node);
        }
        (!nodes.is_empty()).then_some(Graph {
            nodes,
            starts,
            faults: explorer.faults,
        })
    }

    /// Every state, the initial ones included.
    pub fn states(&self) -> BTreeSet<State> {
        self.nodes.iter().map(|node| node.state).collect()
    }

    /// The nodes that are one or more ticks on from these, by way of allowed nodes only.
    pub fn later(&self, from: &[usize], is_allowed: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut open = from.to_vec();
        let mut is_reached = vec![false; self.nodes.len()];
        while let Some(node) = open.pop() {
            let allowed = self.nodes[node]
                .next
                .iter()
                .filter(|next| is_allowed(**next));
            open.extend(allowed.filter(|next| !std::mem::replace(&mut is_reached[**next], true)));
        }
        (0..self.nodes.len())
            .filter(|node| is_reached[*node])
            .collect()
    }
}

/// Each of the states with each choice of values for the cells of these variables.
pub fn vary_all<'a>(state: State, variables: impl Iterator<Item = &'a Variable>) -> Vec<State> {
    let cells =
        variables.flat_map(|variable| variable.cells.clone().map(|cell| (cell, variable.values)));
    cells.fold(vec![state], |states, (cell, values)| {
        vary(&states, cell, 0..values)
    })
}

struct Explorer<'a> {
    declarations: &'a Declarations,
    threads: Vec<Thread<'a>>,
    found: Vec<Configuration>,
    numbers: HashMap<Configuration, usize>,
    faults: Faults,
}

impl<'a> Explorer<'a> {
    fn new(declarations: &'a Declarations, system: &'a System) -> Explorer<'a> {
        let instances = system.processes.iter().flat_map(|process| {
            (0..if process.is_family {
                declarations.width
            } else {
                1
            })
                .map(|parameter| (parameter, &process.body))
        });
        let scope = |thread, parameter| Scope {
            thread,
            parameter,
            ..Scope::new(declarations, State::default())
        };
        let threads = instances
            .enumerate()
            .map(|(thread, (parameter, body))| Thread::new(scope(thread, parameter), body));
        Explorer {
            declarations,
            threads: threads.collect(),
            found: Vec::new(),
            numbers: HashMap::new(),
            faults: Faults::default(),
        }
    }

    fn number(&mut self, configuration: Configuration) -> usize {
        *self.numbers.entry(configuration).or_insert_with_key(|new| {
            self.found.push(new.clone());
            self.found.len() - 1
        })
    }

    fn with_role(&self, role: Role) -> impl Iterator<Item = &'a Variable> + use<'a> {
        self.declarations
            .variables
            .iter()
            .filter(move |variable| variable.role == role)
    }

    fn starts(&mut self, system: &System, observable: i32) -> Vec<usize> {
        let variables = &self.declarations.variables;
        let mut state = State::default();
        variables.iter().for_each(|variable| {
            state[variable.cells.clone()].fill(variable.initial.unwrap_or(0) as u8)
        });
        let mut states = vary_all(
            state,
            variables
                .iter()
                .filter(|variable| variable.initial.is_none()),
        );
        states.retain(|state| {
            Scope {
                observable,
                ..Scope::new(self.declarations, *state)
            }
            .holds(&system.init)
        });
        let progress: Vec<_> = self.threads.iter().map(|thread| thread.start).collect();
        states
            .into_iter()
            .map(|state| self.number((state, progress.clone())))
            .collect()
    }

    fn node(&mut self, configuration @ (state, progress): &Configuration) -> Node {
        let mut next = Vec::new();
        for (step, stepped) in self.joint_steps(configuration) {
            for state in vary_all(step.state, self.with_role(Role::Signal)) {
                let outcomes = self.outcomes(progress, &stepped, state);
                next.extend(
                    outcomes
                        .into_iter()
                        .map(|outcome| self.number((state, outcome))),
                );
            }
        }
        let mut state = *state;
        self.with_role(Role::Own)
            .for_each(|variable| state[variable.cells.clone()].fill(0));
        Node {
            state,
            has_ended: progress.iter().all(Progress::has_ended),
            next,
        }
    }

    /// Each set of steps that can share the next tick, as one step, and where it leaves the threads that take part.
    fn joint_steps(
        &mut self,
        (state, progress): &Configuration,
    ) -> Vec<(Step, Vec<Option<Progress>>)> {
        let mut joint = vec![(Step::idle(*state), vec![None; progress.len()])];
        for (at, thread) in self.threads.iter().enumerate() {
            let joinable = if self.declarations.is_interleaved {
                1
            } else {
                joint.len()
            };
            for (step, after) in thread.steps(&progress[at], *state, &mut self.faults) {
                for others in 0..joinable {
                    let Some(both) = joint[others].0.beside(step) else {
                        continue;
                    };
                    let mut stepped = joint[others].1.clone();
                    stepped[at] = Some(after);
                    joint.push((both, stepped));
                }
            }
        }
        joint
    }

    /// Where the threads can be after a tick with this state, in which those that took no step were quiet.
    fn outcomes(
        &mut self,
        before: &[Progress],
        stepped: &[Option<Progress>],
        state: State,
    ) -> Vec<Vec<Progress>> {
        let mut outcomes = vec![Vec::new()];
        for (at, thread) in self.threads.iter().enumerate() {
            let own = stepped[at].map_or_else(
                || thread.rest(&before[at], state, &mut self.faults),
                |after| vec![after],
            );
            outcomes = outcomes
                .iter()
                .flat_map(|others| own.iter().map(|own| [&others[..], &[*own]].concat()))
                .collect();
        }
        outcomes
    }
}
