//! Runs the abstract system beside a counterexample, to show how far it gets.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::mismatch::Parting;
use crate::automata::concolic::Concolic;
use crate::automata::machine::Edge;
use crate::automata::product::Crossing;
use crate::automata::product::{ConcreteState, Config, Configs, SubsetAutomaton};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Point, Var};
use crate::model::{State, Symbol};
use crate::verdict::{Action, Ending, Event, Finding, Following, Read, Trace, Turn};

/// One way to a configuration.
struct Node {
    config: Config,
    /// The node before, the move from it, and the concrete segment of that move.
    origin: Option<(usize, Edge, usize)>,
}

struct Walk<'a> {
    subsets: &'a SubsetAutomaton,
    budget: &'a Budget,
    oracle: &'a mut Concolic,
    nodes: Vec<Node>,
}

/// Configurations, each with the node of the first way found to it.
type Front = IndexMap<Config, usize, FxBuildHasher>;

/// One abstract run that follows the trace as far as any does, and why none gets further. `None` if one gets all
/// the way, so that the trace is no counterexample. The oracle is told unless that settles it.
pub fn follow(
    subsets: &SubsetAutomaton,
    trace: &Trace,
    oracle: &mut Concolic,
    budget: &Budget,
) -> Result<Option<(Following, Finding)>, Stop> {
    let point = |state: &State| Point::of(trace.rigid.iter().chain(state));
    let mut now = point(&trace.initial);
    let first = subsets.start(
        ConcreteState {
            value: &|var| Some(now.get(var)),
            hints: &[],
        },
        oracle,
    )?;
    let mut front: Front = first.into_iter().zip(0..).collect();
    let nodes = front
        .keys()
        .map(|config| Node {
            config: config.clone(),
            origin: None,
        })
        .collect();
    let mut walk = Walk {
        subsets,
        budget,
        oracle,
        nodes,
    };
    let mut lost = None;
    for (at, segment) in trace.segments.iter().enumerate() {
        now = point(&segment.state);
        let next = walk.segment(&front, at, &now)?;
        if next.is_empty() {
            lost = Some(at);
            break;
        }
        front = next;
    }
    let parting = Parting {
        subsets,
        configs: front.keys().collect(),
        concrete: &now,
    };
    let (shown, finding) = match lost {
        Some(segment) => parting.at_change(segment),
        None if trace.ending == Ending::Finite
            && front.keys().any(|config| subsets.can_end(config)) =>
        {
            return Ok(None);
        }
        None if trace.ending == Ending::Finite => parting.at_end(),
        None if subsets.is_safety() => return Ok(None),
        None => {
            walk.oracle.incomplete =
                Some("the abstract system's endless runs could not all be tried");
            parting.endless()
        }
    };
    let last = front
        .get_index(shown)
        .ok_or_else(|| Stop::Internal("the abstract system has no first state".into()))?;
    Ok(Some((walk.run_to(*last.1), finding)))
}

impl Walk<'_> {
    /// Where the configurations can be by the end of a concrete segment.
    fn segment(&mut self, front: &Front, at: usize, concrete: &Point) -> Result<Front, Stop> {
        let machine = &self.subsets.machine;
        let mut next = Front::default();
        for (config, &node) in front {
            let mut edges = self.subsets.crossings(
                config,
                if at == 0 {
                    Crossing::First
                } else {
                    Crossing::Later
                },
            )?;
            edges.sort_by_key(|edge| edge.steps.len());
            self.take(node, &edges, at, concrete, &mut next)?;
        }
        let mut done = 0;
        while let Some((config, &node)) = next.get_index(done).filter(|_| !machine.ticked) {
            if self.subsets.are_too_many(next.len(), self.oracle) {
                break;
            }
            self.take(
                node,
                &machine.moves(&config.state, self.budget)?,
                at,
                concrete,
                &mut next,
            )?;
            done += 1;
        }
        Ok(next)
    }

    fn take(
        &mut self,
        from: usize,
        edges: &[Edge],
        at: usize,
        concrete: &Point,
        into: &mut Front,
    ) -> Result<(), Stop> {
        let concrete = ConcreteState {
            value: &|var| Some(concrete.get(var)),
            hints: &[],
        };
        for edge in edges {
            let mut reached = Configs::default();
            self.subsets.take(
                &self.nodes[from].config,
                edge,
                concrete,
                self.oracle,
                &mut reached,
            )?;
            for config in reached {
                into.entry(config.clone()).or_insert_with(|| {
                    self.nodes.push(Node {
                        config,
                        origin: Some((from, edge.clone(), at)),
                    });
                    self.nodes.len() - 1
                });
            }
        }
        Ok(())
    }

    fn run_to(&self, last: usize) -> Following {
        let before = |node: &&Node| node.origin.as_ref().map(|(from, ..)| &self.nodes[*from]);
        let mut path: Vec<&Node> = std::iter::successors(Some(&self.nodes[last]), before).collect();
        path.reverse();
        let system = &self.subsets.system;
        Following {
            system: system.name.clone(),
            processes: system
                .processes
                .iter()
                .map(|process| process.name.clone())
                .collect(),
            initial: self.shared(&self.point(path[0])),
            turns: path
                .windows(2)
                .filter_map(|pair| self.turn(pair[0], pair[1]))
                .collect(),
        }
    }

    fn point(&self, node: &Node) -> Point {
        self.subsets
            .machine
            .vars
            .iter()
            .copied()
            .zip(node.config.state.iter().copied())
            .collect()
    }

    /// What the machine may forget is left out: a process's own variables, and cells that nothing reads.
    fn shared(&self, point: &Point) -> State {
        let system = &self.subsets.system;
        let is_kept = |cell: &&Symbol| {
            Var::of(cell)
                .iter()
                .all(|var| !self.subsets.machine.unread.contains(var))
        };
        system
            .vars
            .iter()
            .chain(&system.signals)
            .filter(is_kept)
            .map(|cell| (cell.clone(), point.value(cell)))
            .collect()
    }

    /// `None` if the move shows nothing.
    fn turn(&self, from: &Node, to: &Node) -> Option<Turn> {
        let &(_, ref edge, segment) = to.origin.as_ref()?;
        let before = self.point(from);
        let earlier = self.shared(&before);
        let state = self.shared(&self.point(to));
        let event = |span, action| Event {
            span,
            first: segment,
            last: segment,
            action,
            within: Vec::new(),
            inside: Default::default(),
        };
        let steps = edge.steps.iter().map(|step| {
            let is_written = |cell: &Symbol| {
                let holds =
                    |when: Formula| before.eval(when).is_true() || earlier[cell] != state[cell];
                step.writes
                    .iter()
                    .any(|(written, when)| written == cell && holds(*when))
            };
            let writes = state
                .clone()
                .into_iter()
                .filter(|(cell, _)| is_written(cell))
                .collect();
            (step.process, event(step.span, Action::Step { writes }))
        });
        let guard = edge.finds.filter(|_| !edge.guard.is_true()).map(|holds| {
            let tested = edge.guard.vars();
            let read = earlier
                .iter()
                .filter(|(cell, _)| Var::of(cell).iter().any(|var| tested.contains(var)));
            let reads = read
                .map(|(cell, value)| Read {
                    cell: cell.clone(),
                    value: value.clone(),
                    segment,
                })
                .collect();
            let process = self.subsets.machine.slots[&edge.updates[0].0];
            (
                process,
                event(
                    edge.span,
                    Action::Guard {
                        holds,
                        reads,
                        existed: true,
                    },
                ),
            )
        });
        let events: Vec<_> = steps.chain(guard).collect();
        (!events.is_empty() || earlier != state).then_some(Turn {
            segment,
            events,
            state,
        })
    }
}
