//! The edges that leave one location, or that processes take together, made ready to run.

use std::sync::Arc;

use super::code::{Resets, Routine, Write, compile_condition, compile_edges};
use crate::automata::machine::{Edge, FairSet, Location, Machine, Priority};
use crate::logic::{Formula, Var};
use std::sync::atomic::{AtomicBool, Ordering};

/// A set of slots, or a larger one: slots whose numbers differ by a multiple of 64 share a bit.
pub type Signature = u64;

fn signature(machine: &Machine, vars: impl IntoIterator<Item = Var>) -> Signature {
    let slots = vars.into_iter().filter_map(|var| machine.slots.get(&var));
    slots.fold(0, |all, slot| all | 1 << (slot % 64))
}

/// What the search has to know of an edge each time that it takes it.
#[derive(Clone, Copy)]
pub struct Traits {
    pub writes: Signature,
    pub moved: FairSet,
    pub is_fault: bool,
    pub is_visible: bool,
    pub has_inputs: bool,
    /// Whether it may leave a value in a slot that is dead for another process.
    pub leaves_dead: bool,
    /// Whether its writes are all there is to it, unless they wake another process.
    pub is_simple: bool,
    /// For a simple edge, where its process next has anything to do. On the way there are only forced
    /// moves that do nothing, such as the guard of a `do true`.
    pub rest: Option<Write>,
}

pub struct Moves {
    pub edges: Arc<[Edge]>,
    pub traits: Vec<Traits>,
    pub routine: Routine,
    /// The positions of the edges that the routine leaves out.
    pub uncompiled: Vec<usize>,
    pub priority: Priority,
    /// Where it has priority, the slots on which it depends which edges are enabled.
    pub reads: Signature,
    pub visible: usize,
    /// Where a fair process rests at the location, and code for that.
    pub resting: Option<(Formula, Routine)>,
    /// For each edge, whether some thread has taken it.
    pub taken: Vec<AtomicBool>,
}

/// The processes at some of whose locations a slot is dead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeadFor {
    Nobody,
    Process(usize),
    Several,
    /// It is dead in every state.
    All,
}

pub fn dead_for(machine: &Machine) -> Vec<DeadFor> {
    let mut all = vec![DeadFor::Nobody; machine.vars.len()];
    for (process, locations) in machine.processes.iter().enumerate() {
        let mut counts = rustc_hash::FxHashMap::<usize, usize>::default();
        for location in locations {
            let mut dead = location.dead.clone();
            dead.sort_unstable();
            dead.dedup();
            dead.into_iter()
                .for_each(|slot| *counts.entry(slot).or_default() += 1);
        }
        for (slot, count) in counts {
            all[slot] = match all[slot] {
                _ if count == locations.len() => DeadFor::All,
                DeadFor::All => DeadFor::All,
                DeadFor::Nobody => DeadFor::Process(process),
                DeadFor::Process(_) | DeadFor::Several => DeadFor::Several,
            };
        }
    }
    all
}

/// The location after the forced moves from one that change nothing but the location.
fn past_idle_moves(locations: &[Location], mut at: usize) -> usize {
    while let Location {
        edges,
        priority: Priority::Eager | Priority::Local,
        dead,
        ..
    } = &locations[at]
        && let [edge] = &edges[..]
        && edge.guard.is_true()
        && edge.updates.len() == 1
        && edge.inputs.is_empty()
        && !(edge.visible || edge.fault.is_some())
        && locations[edge.target]
            .dead
            .iter()
            .all(|slot| dead.contains(slot))
    {
        at = edge.target;
    }
    at
}

impl Moves {
    pub fn of_location(
        machine: &Machine,
        dead_for: &[DeadFor],
        process: usize,
        at: usize,
    ) -> Moves {
        let locations = &machine.processes[process];
        let Location {
            edges,
            priority,
            dead,
            ..
        } = &locations[at];
        let written = |edge: &Edge| {
            edge.updates
                .iter()
                .map(|(var, _)| machine.slots[var])
                .collect::<Vec<_>>()
        };
        let resets = |edge: &Edge| {
            let written = written(edge);
            let dies = locations[edge.target]
                .dead
                .iter()
                .filter(|&&slot| dead_for[slot] != DeadFor::All);
            let dies = dies.filter(|slot| !dead.contains(slot) || written.contains(slot));
            let unread = written
                .iter()
                .filter(|&&slot| dead_for[slot] == DeadFor::All);
            let var = |&slot: &usize| machine.vars[slot];
            Resets {
                dying: dies.map(var).collect(),
                unread: unread.map(var).collect(),
            }
        };
        let mut moves = Moves::new(machine, edges[..].into(), &resets);
        for (traits, edge) in moves.traits.iter_mut().zip(edges) {
            let is_others = |&slot: &usize| match dead_for[slot] {
                DeadFor::Nobody | DeadFor::All => false,
                DeadFor::Process(owner) => owner != process,
                DeadFor::Several => true,
            };
            let rest = past_idle_moves(locations, edge.target);
            traits.leaves_dead = written(edge).iter().any(is_others);
            traits.is_simple = !(traits.leaves_dead || traits.is_fault || traits.is_visible)
                && locations[rest].priority == Priority::None;
            traits.rest = (rest != edge.target).then_some(Write {
                slot: process,
                word: rest as i64,
            });
        }
        if *priority != Priority::None {
            let read = edges.iter().flat_map(|edge| edge.guard.vars());
            moves.reads = signature(machine, read.chain([machine.vars[process]]));
        }
        Moves {
            priority: *priority,
            resting: locations[at]
                .resting
                .map(|rests| (rests, compile_condition(rests, &machine.slots))),
            ..moves
        }
    }

    /// Writes only once, so that threads go on sharing the cache line.
    #[inline]
    pub fn mark_taken(&self, edge: usize) {
        if !self.is_taken(edge) {
            self.taken[edge].store(true, Ordering::Relaxed);
        }
    }

    #[inline]
    pub fn is_taken(&self, edge: usize) -> bool {
        self.taken[edge].load(Ordering::Relaxed)
    }

    pub fn together(machine: &Machine, edges: Arc<[Edge]>) -> Moves {
        Moves::new(machine, edges, &|_| Resets::default())
    }

    fn new(machine: &Machine, edges: Arc<[Edge]>, resets: &dyn Fn(&Edge) -> Resets) -> Moves {
        let traits = |edge: &Edge| Traits {
            writes: signature(machine, edge.updates.iter().map(|(var, _)| *var)),
            moved: machine.scheduling.moved(edge),
            is_fault: edge.fault.is_some(),
            is_visible: edge.visible,
            has_inputs: !edge.inputs.is_empty(),
            leaves_dead: true,
            is_simple: false,
            rest: None,
        };
        let (routine, uncompiled) = compile_edges(&edges, resets, &machine.slots);
        Moves {
            traits: edges.iter().map(traits).collect(),
            routine,
            uncompiled,
            priority: Priority::None,
            reads: 0,
            resting: None,
            taken: edges.iter().map(|_| AtomicBool::new(false)).collect(),
            visible: edges.iter().filter(|edge| edge.visible).count(),
            edges,
        }
    }
}
