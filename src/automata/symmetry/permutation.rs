//! Permutations of states: each slot takes the value of another, perhaps renumbered.

use std::sync::Arc;

use crate::automata::machine::Machine;
use crate::logic::Formula;

/// A map of the numbers from `first` up. All others stay as they are.
#[derive(Clone, Default)]
pub struct Renumbering {
    first: i64,
    images: Arc<[i64]>,
}

impl Renumbering {
    /// `positions` has, for each number from `first` up, how far from `first` its image is.
    pub fn new(first: i64, positions: &[usize]) -> Renumbering {
        if positions.iter().copied().eq(0..positions.len()) {
            return Renumbering::default();
        }
        Renumbering {
            first,
            images: positions.iter().map(|&at| first + at as i64).collect(),
        }
    }

    #[inline]
    pub fn word(&self, word: i64) -> i64 {
        let at = word.wrapping_sub(self.first) as usize;
        self.images.get(at).copied().unwrap_or(word)
    }

    /// The numbers that it changes, each with its image.
    pub fn changes(&self) -> impl Iterator<Item = (i64, i64)> + Clone {
        (self.first..)
            .zip(self.images.iter().copied())
            .filter(|(from, to)| from != to)
    }

    pub fn is_bijective(&self) -> bool {
        let mut images = self.images.to_vec();
        images.sort_unstable();
        images
            .into_iter()
            .zip(self.first..)
            .all(|(image, number)| image == number)
    }

    pub fn formula(&self, value: Formula) -> Formula {
        match value.as_word() {
            _ if self.images.is_empty() => value,
            Some(word) => Formula::num(self.word(word)),
            None => self.changes().fold(value, |rest, (from, to)| {
                value.equals(Formula::num(from)).ite(Formula::num(to), rest)
            }),
        }
    }

    fn then(&self, next: &Renumbering) -> Renumbering {
        let changed = self.changes().chain(next.changes()).map(|(from, _)| from);
        let Some((first, last)) = changed.clone().min().zip(changed.max()) else {
            return Renumbering::default();
        };
        let positions: Vec<usize> = (first..=last)
            .map(|word| (next.word(self.word(word)) - first) as usize)
            .collect();
        Renumbering::new(first, &positions)
    }
}

/// A permutation of the states of one machine.
#[derive(Clone)]
pub struct Permutation {
    /// For each slot of the image, the slot that its value comes from, and how that is renumbered.
    pub sources: Vec<(usize, Renumbering)>,
}

impl Permutation {
    pub fn identity(slots: usize) -> Permutation {
        Permutation {
            sources: (0..slots)
                .map(|slot| (slot, Renumbering::default()))
                .collect(),
        }
    }

    fn then(&self, next: &Permutation) -> Permutation {
        let source = |(middle, second): &(usize, Renumbering)| {
            let (source, first) = &self.sources[*middle];
            (*source, first.then(second))
        };
        Permutation {
            sources: next.sources.iter().map(source).collect(),
        }
    }

    /// For each slot, where its value goes.
    pub fn targets(&self) -> Vec<usize> {
        let mut targets = vec![usize::MAX; self.sources.len()];
        for (target, (source, _)) in self.sources.iter().enumerate() {
            targets[*source] = target;
        }
        targets
    }

    pub fn inverse(&self) -> Permutation {
        let source = |target: usize| {
            let Renumbering { first, images } = &self.sources[target].1;
            let mut positions = vec![0; images.len()];
            images
                .iter()
                .enumerate()
                .for_each(|(at, image)| positions[(image - first) as usize] = at);
            (target, Renumbering::new(*first, &positions))
        };
        Permutation {
            sources: self.targets().into_iter().map(source).collect(),
        }
    }

    pub fn words(&self, state: &[i64]) -> Vec<i64> {
        self.sources
            .iter()
            .map(|(source, change)| change.word(state[*source]))
            .collect()
    }

    pub fn formulas(&self, machine: &Machine, state: &[Formula]) -> Vec<Formula> {
        let mut image: Vec<Formula> = self
            .sources
            .iter()
            .map(|(source, change)| change.formula(state[*source]))
            .collect();
        machine.forget(&mut image);
        image
    }
}

/// A permutation of the concrete machine's states, and one of the abstract machine's if there is one.
#[derive(Clone)]
pub struct Automorphism {
    pub concrete: Permutation,
    pub abstraction: Option<Permutation>,
}

impl Automorphism {
    pub fn then(&self, next: &Automorphism) -> Automorphism {
        let both = self.abstraction.as_ref().zip(next.abstraction.as_ref());
        Automorphism {
            concrete: self.concrete.then(&next.concrete),
            abstraction: both.map(|(first, second)| first.then(second)),
        }
    }

    /// What this one is once its instances are renamed by the other.
    pub fn conjugated(&self, by: &Automorphism) -> Automorphism {
        let back = Automorphism {
            concrete: by.concrete.inverse(),
            abstraction: by.abstraction.as_ref().map(Permutation::inverse),
        };
        back.then(self).then(by)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn composing_and_inverting_agree_with_applying() {
        let rotate = Renumbering::new(1, &[1, 2, 0]);
        let ring = Permutation {
            sources: [2, 0, 1].map(|source| (source, rotate.clone())).into(),
        };
        let swap = Permutation {
            sources: [1, 0, 2]
                .map(|source| (source, Renumbering::new(0, &[1, 0])))
                .into(),
        };
        let state = [0, 3, 1];
        assert_eq!(ring.words(&state), [2, 0, 1]);
        assert_eq!(
            ring.then(&swap).words(&state),
            swap.words(&ring.words(&state))
        );
        assert_eq!(ring.inverse().words(&ring.words(&state)), state);
    }
}
