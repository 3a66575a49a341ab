//! The locations and moves of one process, as they are tidied and looked at after they are made.

use super::flow::Way;
use super::formula::{ArrayId, Formula, Node};
use super::moves::Move;
use super::substitution::Updates;
use super::system::{ArraySystem, Location, Process, Stage};
use crate::model::{Shows, Status};
use std::collections::BTreeSet;

pub struct Graph {
    pub locations: Vec<Location>,
    pub moves: Vec<Move>,
    /// The ways to the first location.
    pub openings: Vec<Way>,
}

impl Graph {
    fn redirect(&mut self, target: impl Fn(usize) -> usize) {
        self.moves
            .iter_mut()
            .for_each(|own| own.to = target(own.to));
        self.openings
            .iter_mut()
            .for_each(|way| way.to = target(way.to));
    }

    /// Leaves out each location whose only move does nothing and changes no gauge, as at `do true`.
    pub fn skip_empty_moves(&mut self) {
        for at in 0..self.locations.len() {
            let leaving: Vec<&Move> = self.moves.iter().filter(|own| own.from == at).collect();
            if let [only] = leaving[..]
                && only.guard.is_true()
                && only.updates.0.is_empty()
                && only.to != at
                && self.locations[only.to].stage != Stage::Faulted
                && self.locations[only.to].shows == self.locations[at].shows
            {
                let next = only.to;
                self.moves.retain(|own| own.from != at);
                self.redirect(|to| if to == at { next } else { to });
            }
        }
    }

    /// Keeps the locations that control can come to, in the order of the source.
    pub fn renumber(&mut self) {
        let mut kept: Vec<usize> = Vec::new();
        let mut open: Vec<usize> = self.openings.iter().map(|way| way.to).collect();
        while let Some(at) = open.pop() {
            if !kept.contains(&at) {
                kept.push(at);
                open.extend(
                    self.moves
                        .iter()
                        .filter(|own| own.from == at)
                        .map(|own| own.to),
                );
            }
        }
        kept.sort_by_key(|at| {
            let Location { span, stage, .. } = &self.locations[*at];
            (
                *stage == Stage::Faulted,
                span.start,
                *stage != Stage::Before,
                std::cmp::Reverse(*at),
            )
        });
        let number = |at: usize| kept.iter().position(|own| *own == at);
        self.moves
            .retain_mut(|own| number(own.from).map(|from| own.from = from).is_some());
        self.redirect(|to| number(to).expect("control comes to it"));
        self.locations = kept.iter().map(|at| self.locations[*at].clone()).collect();
        for own in &self.moves {
            self.locations[own.from].neighbours.push(own.to as i64);
            self.locations[own.to].neighbours.push(own.from as i64);
        }
    }

    /// Of control and the counters, for all instances at once.
    pub fn first_values(&self, system: &ArraySystem, position: usize) -> Updates {
        let process = &system.processes[position];
        let own = process.own_index();
        let mut values = Updates::default();
        let counters = self
            .openings
            .iter()
            .flat_map(|way| way.updates.0.keys().copied());
        for id in counters.chain([process.control]) {
            let array = system.array(id);
            let value = |way: &Way| match id == process.control {
                true => Formula::from(way.to as i64),
                false => way.updates.before(&Formula::read(id, own.clone())),
            };
            let cases = self.openings.iter();
            let value = cases.fold(value(&self.openings[0]), |others, way| {
                way.guard.ite(value(way), others)
            });
            let instance = process.instance.iter().map(|own| own.var);
            let renaming: Vec<_> = instance
                .zip(array.vars().into_iter().map(Formula::from))
                .collect();
            values.0.extend(array.assign(value.substitute(&renaming)).0);
        }
        values
    }
}

/// Where the process may read one of its own arrays before it writes all of it.
pub fn live_locations(
    system: &ArraySystem,
    position: usize,
    moves: &[Move],
    id: ArrayId,
) -> Vec<i64> {
    let own = system.processes[position].own_index();
    let mut live = BTreeSet::new();
    // For each move, whether the old value may still be there after it.
    let mut keeps = Vec::new();
    for step in moves {
        let mut is_kept = true;
        let mut is_read = step.guard.reads(id);
        for (written, (_, value)) in &step.updates.0 {
            if *written == id {
                let array = system.array(id);
                let value = array.at(value, &own);
                let old = array.at(&array.any_cell(), &own);
                is_kept = value.reads(id);
                is_read |= value.has(&|node| matches!(node, Node::Read(read, _) if *read == id && node != old.node()));
            } else {
                is_read |= value.reads(id);
            }
        }
        live.extend(is_read.then_some(step.from));
        keeps.push(is_kept);
    }
    loop {
        let earlier = moves
            .iter()
            .zip(&keeps)
            .filter(|(step, keeps)| **keeps && live.contains(&step.to));
        let earlier: BTreeSet<usize> = earlier.map(|(step, _)| step.from).collect();
        if earlier.is_subset(&live) {
            return live.into_iter().map(|at| at as i64).collect();
        }
        live.extend(earlier);
    }
}

/// What a gauge shows of the instance that moves.
pub fn shown(process: &Process, shows: &Shows) -> Formula {
    let is_at =
        |test: &dyn Fn(&Location) -> bool| process.counter().among(&process.locations_where(test));
    if *shows != Shows::Status {
        return is_at(&|at| at.shows.contains(shows));
    }
    let cases = process
        .locations
        .iter()
        .map(|own| is_at(&|at| at.is_blocked == own.is_blocked).and(own.is_blocked.clone()));
    let [running, blocked, ended] = [Status::Running, Status::Blocked, Status::Ended]
        .map(|status| Formula::from(status as i64));
    is_at(&|at| at.stage == Stage::Ended).ite(ended, Formula::any(cases).ite(blocked, running))
}
