//! Symmetry among the instances of a process.
//!
//! A swap exchanges two instances, with their array elements and their numbers wherever cells hold those. It is used
//! only once it is shown to map moves to moves in both systems, and to keep the relation and the invariants. A state
//! and its image then lead to counterexamples alike, so either may stand for both, whatever the first states are.

mod check;
mod guess;

use super::follower::Config;
use super::observer::Observer;
use super::problem::Problem;
use crate::budget::Budget;
use crate::engine::machine::Machine;
use crate::logic::{Formula, is_pointwise};

/// How a value changes on its way to another slot.
#[derive(Clone)]
enum Change {
    None,
    /// These two numbers change places.
    Exchange(i64, i64),
    /// The location of the other process that answers to each.
    Location(Vec<usize>),
}

/// A swap, as it acts on the states of one machine. It is its own inverse.
pub struct Mirror {
    /// For each slot of the image, the slot that its value comes from.
    sources: Vec<(usize, Change)>,
}

pub struct Swap {
    pub concrete: Mirror,
    follower: Option<Mirror>,
}

impl Change {
    fn word(&self, word: i64) -> i64 {
        match *self {
            Change::Exchange(a, b) if word == a || word == b => a + b - word,
            Change::Location(ref locations) => locations[word as usize] as i64,
            _ => word,
        }
    }

    fn formula(&self, value: Formula) -> Formula {
        match (self, value.as_word()) {
            (Change::Location(_), Some(at)) => Formula::num(self.word(at)),
            (&Change::Exchange(a, b), _) => {
                let a = Formula::num(a);
                let b = Formula::num(b);
                value.equals(a).ite(b, value.equals(b).ite(a, value))
            }
            _ => value,
        }
    }
}

impl Mirror {
    pub fn words(&self, state: &[i64]) -> impl Iterator<Item = i64> {
        self.sources
            .iter()
            .map(|(source, change)| change.word(state[*source]))
    }

    pub fn formulas(&self, machine: &Machine, state: &[Formula]) -> Vec<Formula> {
        let mut image: Vec<_> = self
            .sources
            .iter()
            .map(|(source, change)| change.formula(state[*source]))
            .collect();
        machine.forget(&mut image);
        image
    }

    /// This swap, then another, then this one again. `None` if the two do not take the same cells for numbers.
    fn around(&self, inner: &Mirror) -> Option<Mirror> {
        let source = |(first, last_change): &(usize, Change)| {
            let (second, middle_change) = &inner.sources[*first];
            let (source, first_change) = &self.sources[*second];
            let change = match (first_change, middle_change, last_change) {
                (Change::None, Change::None, Change::None) => Change::None,
                (Change::Location(locations), _, _) => Change::Location(
                    locations
                        .iter()
                        .map(|&at| last_change.word(middle_change.word(at as i64)) as usize)
                        .collect(),
                ),
                (&Change::Exchange(a, b), &Change::Exchange(c, d), &Change::Exchange(e, f))
                    if (a, b) == (e, f) =>
                {
                    Change::Exchange(first_change.word(c), first_change.word(d))
                }
                _ => return None,
            };
            Some((*source, change))
        };
        Some(Mirror {
            sources: self.sources.iter().map(source).collect::<Option<_>>()?,
        })
    }
}

impl Swap {
    /// A symmetry, if both are.
    fn around(&self, inner: &Swap) -> Option<Swap> {
        let follower = match self.follower.as_ref().zip(inner.follower.as_ref()) {
            Some((own, inner)) => Some(own.around(inner)?),
            None => None,
        };
        Some(Swap {
            concrete: self.concrete.around(&inner.concrete)?,
            follower,
        })
    }

    /// The run of a pointwise relation holds no values, so it stays as it is.
    pub fn observer(&self, problem: &Problem, observer: &Observer) -> Observer {
        let mut image = observer.clone();
        if let Some((follower, mirror)) = problem.follower.as_ref().zip(self.follower.as_ref()) {
            for branch in &mut image.tree {
                let mirrored = |config: &mut Config| {
                    config.state = mirror.formulas(&follower.machine, &config.state)
                };
                branch.configs.iter_mut().for_each(mirrored);
                branch.configs.sort_unstable();
            }
        }
        image
    }
}

/// The swaps that are shown to be symmetries.
pub fn swaps(problem: &Problem, budget: &Budget) -> Vec<Swap> {
    let plain = problem
        .follower
        .iter()
        .all(|f| f.system.behaviours.is_empty() && is_pointwise(&f.relation));
    if !budget.allows("symmetry") || !plain || problem.needs_lassos() {
        return Vec::new();
    }
    guess::swaps(problem, &budget.within(budget.remaining() / 4))
}

/// Swaps for as long as that makes the state less, and lists the swaps made. Most symmetric states end as the same
/// one. `forget` resets dead slots.
pub fn lessen(
    swaps: &[Swap],
    state: &mut [i64],
    processes: usize,
    forget: impl Fn(&mut [i64]),
) -> Vec<usize> {
    let mut made = Vec::new();
    let mut image = Vec::new();
    let mut idle = 0;
    for (at, swap) in swaps.iter().enumerate().cycle() {
        idle += 1;
        if swap
            .concrete
            .words(state)
            .take(processes)
            .le(state[..processes].iter().copied())
        {
            image.clear();
            image.extend(swap.concrete.words(state));
            forget(&mut image);
            if image[..] < state[..] {
                state.copy_from_slice(&image);
                made.push(at);
                idle = 1;
            }
        }
        if idle == swaps.len() {
            break;
        }
    }
    made
}
