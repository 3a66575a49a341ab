//! Every behaviour of a system, as the paths of a graph with one edge for each tick.
//!
//! In dense time a tick stands for a stretch of any length. A step takes one tick: cutting a longer one short only
//! gives up permissions, and changes no value. Any process may stall, so every infinite path is a run.

use std::collections::{BTreeSet, HashMap};

use super::evaluate::{Scope, State, vary};
use super::step::{Faults, Step};
use super::thread::{Progress, Thread};
use crate::case::{Declarations, Gauge, OBSERVATIONS, Role, System, Variable};

/// A system with more edges is too large for a test.
const MOST_EDGES: usize = 3_000;

/// The state in the last tick, and where that left each thread.
type Configuration = (State, Vec<Progress>);

pub struct Node {
    /// The state in the last tick, with the processes' own variables hidden.
    pub state: State,
    pub has_ended: bool,
    pub next: Vec<usize>,
    /// Of the steps that the threads can attempt from here.
    pub step_faults: Faults,
    /// Of the guards that they can evaluate in the next tick.
    pub tick_faults: Faults,
}

pub struct Graph {
    /// In breadth-first order.
    pub nodes: Vec<Node>,
    /// For each value of the observable, the nodes before the first tick.
    pub starts: Vec<Vec<usize>>,
}

impl Graph {
    /// `None` if it is too large.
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
        Some(Graph { nodes, starts })
    }

    /// Every state, the initial ones included.
    pub fn states(&self) -> BTreeSet<State> {
        self.nodes.iter().map(|node| node.state).collect()
    }

    /// Whether some process can evaluate or store something undefined.
    pub fn can_fault(&self) -> bool {
        self.nodes
            .iter()
            .any(|node| node.step_faults.undefined || node.tick_faults.undefined)
    }
}

/// Every state that the types allow, with the processes' own variables hidden.
pub fn all_states(declarations: &Declarations) -> Vec<State> {
    let visible = declarations
        .variables
        .iter()
        .filter(|variable| variable.role != Role::Own);
    vary_all(State::default(), visible)
}

/// Every state that the initialisers allow.
pub fn initialised(declarations: &Declarations) -> Vec<State> {
    let variables = &declarations.variables;
    let mut state = State::default();
    for variable in variables {
        state[variable.cells.clone()].fill(variable.initial.unwrap_or(0) as u8);
    }
    vary_all(
        state,
        variables
            .iter()
            .filter(|variable| variable.initial.is_none()),
    )
}

/// Each of the states with each choice of values for the cells of these variables.
fn vary_all<'a>(state: State, variables: impl Iterator<Item = &'a Variable>) -> Vec<State> {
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

    /// The state, with what claims see of threads that are at these places.
    fn gauged(&self, mut state: State, progress: &[Progress]) -> State {
        for variable in &self.declarations.variables {
            let Role::Gauge(gauge) = variable.role else {
                continue;
            };
            for (at, cell) in variable.cells.clone().enumerate() {
                state[cell] = match gauge {
                    Gauge::Label => self.threads[at].is_labelled(&progress[at]).into(),
                    Gauge::Ended => progress[at].has_ended().into(),
                    Gauge::Own(own) => state[self.declarations.variables[own].cells.start + at],
                    Gauge::Deadlocked => {
                        let all = self.threads.iter().zip(progress);
                        let mut left = all.filter(|(_, progress)| !progress.has_ended()).peekable();
                        (left.peek().is_some()
                            && left.all(|(thread, progress)| thread.is_blocked(progress, state)))
                        .into()
                    }
                };
            }
        }
        state
    }

    fn starts(&mut self, system: &System, observable: i32) -> Vec<usize> {
        let mut states = initialised(self.declarations);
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
            .map(|state| self.number((self.gauged(state, &progress), progress.clone())))
            .collect()
    }

    fn node(&mut self, configuration @ (state, progress): &Configuration) -> Node {
        let mut next = Vec::new();
        let joint_steps = self.joint_steps(configuration);
        let step_faults = std::mem::take(&mut self.faults);
        for (step, stepped) in joint_steps {
            for state in vary_all(step.state, self.with_role(Role::Signal)) {
                // Control moves on as a step begins, but only after the tick in which an evaluation ends.
                let during = progress
                    .iter()
                    .zip(&stepped)
                    .map(|(&before, after)| after.unwrap_or(before));
                let state = self.gauged(state, &during.collect::<Vec<_>>());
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
            step_faults,
            tick_faults: std::mem::take(&mut self.faults),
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
