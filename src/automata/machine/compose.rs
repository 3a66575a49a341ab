//! Moves in which several processes take part.
//!
//! Steps that start together do not conflict, so they can be put in a row. That changes nothing but the instants at
//! which cells change together. Where time is not counted in ticks, only visible steps are therefore combined.

use std::sync::{Arc, PoisonError};

use super::{Edge, Location, Machine, StepInfo};
use crate::budget::{Budget, Stop};
use crate::logic::Formula;

const MOST_MOVES: usize = 1 << 16;

/// That one step holds write permission on a cell on which the other holds any.
fn conflict(a: &StepInfo, b: &StepInfo) -> Formula {
    let clashes = |writer: &StepInfo, other: &StepInfo| {
        Formula::any(writer.writes.iter().flat_map(|(cell, written)| {
            let held = other
                .writes
                .iter()
                .chain(&other.reads)
                .filter(move |(same, _)| same == cell);
            held.map(|(_, held)| written.and(*held))
        }))
    };
    clashes(a, b).or(clashes(b, a))
}

/// What two edges make together, but for the guard and the updates.
fn joined(a: &Edge, b: &Edge, guard: Formula) -> Edge {
    Edge {
        inputs: [&a.inputs[..], &b.inputs].concat(),
        updates: a.updates.clone(),
        steps: [&a.steps[..], &b.steps].concat(),
        fault: a.fault.or(b.fault),
        attempt: a.attempt.clone().or(b.attempt.clone()),
        visible: true,
        ..Edge::new(guard)
    }
}

/// Both at one instant.
fn alongside(a: &Edge, b: &Edge) -> Edge {
    let clash = Formula::any(
        a.steps
            .iter()
            .flat_map(|x| b.steps.iter().map(|y| conflict(x, y))),
    );
    let mut both = joined(a, b, Formula::all([a.guard, b.guard, !clash]));
    for &(var, value) in &b.updates {
        match both.updates.iter_mut().find(|(updated, _)| *updated == var) {
            // At most one of the two really writes it.
            Some((_, old)) => {
                let writes = b
                    .steps
                    .iter()
                    .flat_map(|step| &step.writes)
                    .filter(|(cell, _)| var.symbol.as_ref() == Some(cell));
                *old = Formula::any(writes.map(|(_, when)| *when)).ite(value, *old);
            }
            None => both.updates.push((var, value)),
        }
    }
    both
}

/// One, and then the other on its result.
fn followed_by(a: &Edge, b: &Edge) -> Edge {
    let mut both = joined(a, b, a.guard.and(a.after(b.guard)));
    both.updates.retain(|(var, _)| b.update_of(*var).is_none());
    both.updates
        .extend(b.updates.iter().map(|&(var, value)| (var, a.after(value))));
    both
}

/// Adds the ways in which a quiet process can go on within a tick: any reads, of which only the last ends an evaluation.
fn read_on(so_far: &Edge, locations: &[Location], at: usize, all: &mut Vec<Edge>) {
    for edge in locations[at].edges.iter().filter(|edge| {
        edge.steps.is_empty() && !edge.visible && edge.fault.and(so_far.fault).is_none()
    }) {
        let longer = followed_by(so_far, edge);
        if !longer.guard.is_false() && all.len() <= MOST_MOVES {
            if !edge.completes {
                read_on(&longer, locations, edge.target, all);
            } else if longer.fault.is_none() {
                // An atomic block that comes next runs on this tick's state.
                let attempts = locations[edge.target]
                    .edges
                    .iter()
                    .filter(|next| next.attempt.is_some());
                all.extend(attempts.map(|attempt| followed_by(&longer, attempt)));
            }
            all.push(longer);
        }
    }
}

impl Machine {
    /// Every tick, if the machine counts them. If not, the changes of signals and the sets of visible steps.
    pub fn together(&self, control: &[usize], budget: &Budget) -> Result<Arc<[Edge]>, Stop> {
        let joins = |edge: &&Edge| edge.visible || self.ticked && !edge.steps.is_empty();
        let matters =
            |location: &Location| self.ticked || location.edges.iter().any(|edge| joins(&edge));
        let key: Vec<usize> = self
            .locations(control)
            .zip(control)
            .map(|(l, &at)| if matters(l) { at } else { usize::MAX })
            .collect();
        let composed = || self.composed.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = composed().get(&key) {
            return Ok(known.clone());
        }
        let room = |edges: &[Edge]| match edges.len() {
            0..=MOST_MOVES => budget.check(),
            _ => Err(Stop::TooLarge(
                "too many moves can be made at one instant".into(),
            )),
        };
        let mut sets = vec![self.environment.clone()];
        for location in self.locations(control) {
            let larger = sets.iter().flat_map(|set| {
                location
                    .edges
                    .iter()
                    .filter(joins)
                    .filter(|edge| {
                        !self.interleaved || set.steps.is_empty() || edge.steps.is_empty()
                    })
                    .map(move |edge| alongside(set, edge))
            });
            sets.extend(
                larger
                    .filter(|set| !set.guard.is_false())
                    .collect::<Vec<_>>(),
            );
            room(&sets)?;
        }
        sets.iter_mut().for_each(|set| self.statuses.refresh(set));
        if self.ticked {
            sets = self.with_reads(sets, control, &room)?;
        } else if self.environment.inputs.is_empty() {
            let counters = &self.vars[..self.processes.len()];
            sets.retain(|set| {
                set.updates
                    .iter()
                    .filter(|(var, _)| counters.contains(var))
                    .count()
                    > 1
            });
        }
        Ok(composed().entry(key).or_insert(sets.into()).clone())
    }

    /// The ways in which the run can begin: no step starts with it, but signals may change, and an `idle`
    /// may be over at once.
    pub fn openings(&self, budget: &Budget) -> Result<Arc<[Edge]>, Stop> {
        let start = vec![0; self.processes.len()];
        if self.ticked {
            self.together(&start, budget)
        } else if self
            .locations(&start)
            .flat_map(|at| &at.edges)
            .any(|edge| edge.visible && edge.steps.is_empty())
        {
            let changes = self.changes(&start, budget)?.into_iter();
            Ok(changes.filter(|edge| edge.steps.is_empty()).collect())
        } else {
            Ok(Arc::new([self.environment.clone()]))
        }
    }

    /// The ways in which a new segment can start, with or without a change.
    pub fn changes(&self, control: &[usize], budget: &Budget) -> Result<Vec<Edge>, Stop> {
        let mut edges = self.together(control, budget)?.to_vec();
        if !self.ticked && self.environment.inputs.is_empty() {
            edges.push(self.environment.clone());
            edges.extend(
                self.locations(control)
                    .flat_map(|location| &location.edges)
                    .filter(|edge| edge.visible)
                    .cloned(),
            );
        }
        Ok(edges)
    }

    fn with_reads(
        &self,
        mut ticks: Vec<Edge>,
        control: &[usize],
        room: &dyn Fn(&[Edge]) -> Result<(), Stop>,
    ) -> Result<Vec<Edge>, Stop> {
        for (process, locations) in self.processes.iter().enumerate() {
            let mut longer = Vec::new();
            for tick in ticks
                .iter()
                .filter(|tick| tick.steps.iter().all(|step| step.process != process))
            {
                // Control may have moved on as the tick began.
                let moved = tick
                    .update_of(self.vars[process])
                    .and_then(|at| at.as_word());
                let at = moved.map_or(control[process], |at| at as usize);
                read_on(tick, locations, at, &mut longer);
                room(&longer)?;
            }
            ticks.extend(longer);
        }
        Ok(ticks)
    }
}
