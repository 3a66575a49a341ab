//! Permutations of states, and the state that stands for the others of its orbit.

use crate::automata::machine::Machine;
use crate::automata::product::{Config, Observer, Product};
use crate::logic::Formula;

/// How a value changes on its way to another slot.
#[derive(Clone)]
pub(super) enum Change {
    None,
    /// These two numbers change places.
    Exchange(i64, i64),
    /// The location of the other process that answers to each.
    Location(Vec<usize>),
}

/// A swap, as it acts on the states of one machine. It is its own inverse.
pub struct Mirror {
    /// For each slot of the image, the slot that its value comes from.
    pub(super) sources: Vec<(usize, Change)>,
}

pub struct Swap {
    pub concrete: Mirror,
    pub(super) subsets: Option<Mirror>,
}

impl Change {
    pub(super) fn word(&self, word: i64) -> i64 {
        match *self {
            Change::Exchange(a, b) if word == a || word == b => a + b - word,
            Change::Location(ref locations) => locations[word as usize] as i64,
            _ => word,
        }
    }

    pub(super) fn formula(&self, value: Formula) -> Formula {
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
    pub(super) fn around(&self, inner: &Mirror) -> Option<Mirror> {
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
    pub(super) fn around(&self, inner: &Swap) -> Option<Swap> {
        let subsets = match self.subsets.as_ref().zip(inner.subsets.as_ref()) {
            Some((own, inner)) => Some(own.around(inner)?),
            None => None,
        };
        Some(Swap {
            concrete: self.concrete.around(&inner.concrete)?,
            subsets,
        })
    }

    /// The run of a pointwise relation holds no values, so it stays as it is.
    pub fn observer(&self, product: &Product, observer: &Observer) -> Observer {
        let mut image = observer.clone();
        if let Some((subsets, mirror)) = product.subsets.as_ref().zip(self.subsets.as_ref()) {
            for branch in &mut image.tree {
                let mirrored = |config: &mut Config| {
                    config.state = mirror.formulas(&subsets.machine, &config.state)
                };
                branch.configs.iter_mut().for_each(mirrored);
                branch.configs.sort_unstable();
            }
        }
        image
    }
}

/// Swaps for as long as that makes the state less, and lists the swaps made. Most symmetric states end as the same
/// one. `forget` resets dead slots.
pub fn canonicalise(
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
