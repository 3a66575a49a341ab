//! The frame rule, interleaving, and exclusion between writers. Readers are checked with their atomic blocks.

use std::collections::BTreeSet;

use super::context::require;
use super::continuous::is_ray;
use crate::model::{Concurrency, Symbol, System};
use crate::verdict::{Ending, Step, Trace};

/// Which steps are going on when.
pub struct Permissions<'a> {
    trace: &'a Trace,
    /// For each segment of the stem and of three rounds of the loop, its position in the trace. No step that ends lasts
    /// past the second round, so the third is like all that follow.
    order: Vec<usize>,
    /// For each of those, the steps that are going on, each with the position of the segment that lists it.
    going: Vec<Vec<(usize, &'a Step)>>,
}

impl<'a> Permissions<'a> {
    pub fn of(trace: &'a Trace) -> Result<Permissions<'a>, String> {
        let count = trace.segments.len();
        let round = match trace.ending {
            Ending::Finite | Ending::Open => count..count,
            Ending::RepeatsFrom(first) => first..count,
        };
        let farthest = if is_ray(trace) {
            count
        } else {
            count + round.len()
        };
        let order = Vec::from_iter((0..count).chain(round.clone()).chain(round.clone()));
        let mut going = vec![Vec::new(); order.len()];
        for (begin, &listed) in order.iter().enumerate() {
            for step in &trace.segments[listed].steps {
                let fits = match step.lasts {
                    usize::MAX => !round.is_empty(),
                    lasts => (1..=farthest - listed).contains(&lasts),
                };
                require(fits, || {
                    format!("a step in segment {listed} has an impossible length")
                })?;
                for during in going[begin..].iter_mut().take(step.lasts) {
                    during.push((listed, step));
                }
            }
        }
        Ok(Permissions {
            trace,
            order,
            going,
        })
    }

    pub fn steps(&self) -> impl Iterator<Item = &'a Step> + use<'a> {
        self.trace
            .segments
            .iter()
            .flat_map(|segment| &segment.steps)
    }

    /// Whether another process writes the cell at some time of a step that this segment lists.
    pub fn is_written_beside(&self, segment: usize, step: &Step, cell: &Symbol) -> bool {
        let is_own =
            |&(listed, other): &(usize, &Step)| listed == segment && other.process == step.process;
        let mut beside = self
            .going
            .iter()
            .filter(|all| all.iter().any(is_own))
            .flatten();
        beside.any(|(_, other)| other.process != step.process && other.writes.contains(cell))
    }

    pub fn check(&self, system: &System, concurrency: Concurrency) -> Result<(), String> {
        // The gauges of a process are checked with its term.
        let gauges = (0..system.processes.len()).flat_map(|index| system.gauges_of(index));
        let signals =
            BTreeSet::from_iter(system.signals.iter().chain(gauges.map(|gauge| &gauge.cell)));
        let mut before = &self.trace.initial;
        for (at, (&listed, going)) in self.order.iter().zip(&self.going).enumerate() {
            let segment = &self.trace.segments[listed];
            let by_processes = segment
                .steps
                .iter()
                .all(|step| step.process < system.processes.len());
            require(by_processes, || {
                format!("a step in segment {at} belongs to no process")
            })?;
            require(
                concurrency != Concurrency::Interleaved || going.len() <= 1,
                || format!("steps overlap in segment {at}"),
            )?;
            let mut written = BTreeSet::new();
            for cell in going.iter().flat_map(|(_, step)| &step.writes) {
                require(written.insert(cell), || {
                    format!("two processes write `{}` in segment {at}", cell.name)
                })?;
            }
            // A step holds its cells at one value, so they change only as it begins.
            let begun = BTreeSet::from_iter(segment.steps.iter().flat_map(|step| &step.writes));
            for cell in system.cells() {
                let both = before.get(cell).zip(segment.state.get(cell));
                let (old, new) =
                    both.ok_or_else(|| format!("the trace gives `{}` no value", cell.name))?;
                require(
                    old == new || begun.contains(cell) || signals.contains(cell),
                    || format!("`{}` changes in segment {at} with no writer", cell.name),
                )?;
            }
            before = &segment.state;
        }
        Ok(())
    }
}
