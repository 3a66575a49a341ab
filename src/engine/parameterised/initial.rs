//! Initial states of an instance, found with no solver.

use super::instance::{Instance, Point, State, numbers};
use crate::automata::parameterised::{Formula, Node, Origin, Sort};
use fastrand::Rng;

impl Instance<'_> {
    /// Some initial states. Cells with no initialiser get random values, and a local search repairs those
    /// that break `init`.
    pub fn first_states(&self, random: &mut Rng) -> Vec<State> {
        const TRIES: usize = 48;
        const REPAIRS: usize = 400;
        let system = self.system;
        let guard = self.specialise(&system.start.guard.and(system.assumptions.clone()));
        let stores = self.stores(&system.start.updates.map(|value| self.specialise(value)));
        let stated = guard
            .parts()
            .into_iter()
            .filter_map(|part| match part.node() {
                Node::Sum(_, constant) => Some([-1, 0, 1].map(|near| near + constant.abs())),
                _ => None,
            });
        let stated: Vec<i64> = stated.flatten().collect();
        let samples: Vec<Vec<i64>> = (0..self.cells.len())
            .map(|slot| self.first_values(slot, &guard, &stated))
            .collect();
        let pick = |slot: usize, random: &mut Rng| {
            random
                .choice(&samples[slot])
                .map_or(0, |value| *value as i32)
        };
        let mut states = Vec::new();
        for _ in 0..TRIES {
            let mut state: State = (0..self.cells.len())
                .map(|slot| pick(slot, random))
                .collect();
            for _ in 0..REPAIRS {
                let point = Point {
                    state: &state,
                    free: &[],
                };
                let Some(broken) = guard
                    .conjuncts()
                    .iter()
                    .find(|part| !self.holds(part, &point))
                else {
                    states.push(self.after(&stores, &state));
                    break;
                };
                let slots = broken
                    .parts()
                    .into_iter()
                    .filter_map(|part| match part.node() {
                        Node::Read(array, indices)
                            if !part.has(&|node| matches!(node, Node::Bound(_))) =>
                        {
                            self.slot(*array, indices, &point, &mut Vec::new())
                        }
                        _ => None,
                    });
                let Some(slot) = random.choice(slots.collect::<Vec<_>>()) else {
                    break;
                };
                state[slot] = pick(slot, random);
            }
        }
        states
    }

    /// What to try for a cell before the start. `stated` has numbers that the start's guard mentions.
    fn first_values(&self, slot: usize, guard: &Formula, stated: &[i64]) -> Vec<i64> {
        let (id, indices) = &self.cells[slot];
        let array = self.system.array(*id);
        let indices = numbers(indices);
        let is_unused = |(process, live): &(usize, Vec<i64>)| {
            let control = self.system.processes[*process].control;
            let first = self.system.start.updates.before(&Formula::read(
                control,
                indices
                    .iter()
                    .take(self.system.array(control).indices.len())
                    .cloned()
                    .collect(),
            ));
            self.specialise(&first.among(live)).is_false()
        };
        if array.origin == Origin::Constant {
            return Vec::from_iter(
                self.constants
                    .iter()
                    .filter(|(own, _)| own == id)
                    .map(|(_, value)| *value),
            );
        } else if array.live.as_ref().is_some_and(is_unused) {
            return vec![0];
        } else if id.sort == Sort::Bool {
            return vec![0, 1];
        }
        let range = self
            .system
            .range_of(&array.values)
            .map(|range| range.map(|end| array.at(end, &indices)));
        let mut values = self.samples(range.as_ref());
        values.extend(stated.iter().filter(|_| guard.reads(*id)));
        values.retain(|value| {
            !self
                .specialise(&self.system.fits(*id, &indices, &(*value).into()))
                .is_false()
        });
        values
    }
}
