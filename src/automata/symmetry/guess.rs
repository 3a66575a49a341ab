//! Guesses which arrays are indexed by the number of an instance, and which cells hold one.

use std::ops::{Range, RangeInclusive};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::check::Check;
use super::permutation::{Automorphism, Permutation, Renumbering};
use crate::automata::concolic::is_small;
use crate::automata::machine::{Machine, RegisterKind};
use crate::automata::product::Product;
use crate::budget::Budget;
use crate::logic::{Domain, Var};
use crate::model::{Symbol, System, Type};
use crate::source::Span;

/// Among more instances, only neighbours are exchanged.
const MOST_PAIRED: usize = 12;
/// Among more instances, exchanges are not checked one by one.
const MOST_CHECKED: usize = 64;
const MOST_NUMBERINGS: usize = 81;

/// The cells that have this declaration and this domain.
type Declared = (Span, Domain);

/// How the data follows the instances.
#[derive(Clone, Default, PartialEq)]
struct Guess {
    /// The cells that hold instances' numbers, with the number of the first instance.
    numbered: FxHashMap<Declared, i64>,
    /// Whether an array is indexed by instance even if all instances may write the same elements.
    indexes_shared: bool,
}

/// The positions of the instances of each process.
fn families(system: &System) -> Vec<Range<usize>> {
    let sizes = system
        .processes
        .chunk_by(|a, b| a.term.span == b.term.span)
        .map(<[_]>::len);
    sizes
        .scan(0, |next, size| {
            Some(std::mem::replace(next, *next + size)..*next)
        })
        .collect()
}

fn declarations(cells: &[Symbol]) -> impl Iterator<Item = &[Symbol]> {
    cells.chunk_by(|a, b| a.span == b.span)
}

/// Symmetries of the product, among the processes that have at least so many instances.
pub fn automorphisms(product: &Product, fewest: usize, budget: &Budget) -> Vec<Automorphism> {
    let families = families(&product.system);
    let mut sizes: Vec<usize> = families
        .iter()
        .map(Range::len)
        .filter(|&size| size >= fewest)
        .collect();
    sizes.sort_unstable();
    sizes.dedup();
    let mut all = Vec::new();
    for size in sizes {
        let firsts: Vec<usize> = families
            .iter()
            .filter(|family| family.len() == size)
            .map(|family| family.start)
            .collect();
        let of = |firsts: &[usize]| {
            Guesser {
                product,
                budget,
                firsts,
                size,
                guesses: guesses(product, size),
                check: Check::new(product, budget),
            }
            .group()
        };
        let apart: Vec<Automorphism> = firsts.chunks(1).flat_map(of).collect();
        // Processes that work in pairs can only be permuted together.
        all.extend(if apart.is_empty() && firsts.len() > 1 {
            of(&firsts)
        } else {
            apart
        });
    }
    all
}

struct Guesser<'a> {
    product: &'a Product,
    budget: &'a Budget,
    /// The first instance of each process that is permuted, and how many each has.
    firsts: &'a [usize],
    size: usize,
    guesses: Vec<Guess>,
    check: Check<'a>,
}

impl Guesser<'_> {
    /// A rotation and one exchange generate all permutations, so two checks are enough for those.
    fn group(mut self) -> Vec<Automorphism> {
        let size = self.size;
        let rotation = self.checked(&(0..size).map(|at| (at + 1) % size).collect::<Vec<_>>());
        let Some(rotation) = rotation else {
            // Perhaps one instance is special.
            let neighbours = (1..size).filter(|_| (3..=MOST_CHECKED).contains(&size));
            return neighbours
                .filter_map(|at| self.exchange(at - 1, at))
                .collect();
        };
        let Some(first) = self.exchange(0, 1) else {
            return std::iter::successors(Some(rotation.clone()), |power| {
                Some(power.then(&rotation))
            })
            .take(size - 1)
            .collect();
        };
        let neighbours: Vec<Automorphism> =
            std::iter::successors(Some(first), |swap| Some(swap.conjugated(&rotation)))
                .take(size - 1)
                .collect();
        let mut all = neighbours.clone();
        for (at, near) in neighbours
            .iter()
            .enumerate()
            .filter(|_| size <= MOST_PAIRED)
        {
            let mut swap = near.clone();
            for step in &neighbours[at + 1..] {
                swap = swap.conjugated(step);
                all.push(swap.clone());
            }
        }
        all
    }

    fn exchange(&mut self, a: usize, b: usize) -> Option<Automorphism> {
        let mut images: Vec<usize> = (0..self.size).collect();
        images.swap(a, b);
        self.checked(&images)
    }

    /// The symmetry that takes each instance to its image, under the first guess that gives one.
    fn checked(&mut self, images: &[usize]) -> Option<Automorphism> {
        let mut tried = self
            .guesses
            .iter()
            .enumerate()
            .take_while(|_| self.budget.check().is_ok());
        let (at, automorphism) = tried.find_map(|(at, guess)| {
            Some((
                at,
                self.check
                    .completed(guessed(self.product, self.firsts, images, guess)?)?,
            ))
        })?;
        self.guesses.swap(0, at);
        Some(automorphism)
    }
}

/// In the abstract system it permutes the first processes that have as many instances.
fn guessed(
    product: &Product,
    firsts: &[usize],
    images: &[usize],
    guess: &Guess,
) -> Option<Automorphism> {
    let concrete = permutation(&product.system, &product.machine, firsts, images, guess)?;
    let Some(subsets) = &product.subsets else {
        return Some(Automorphism {
            concrete,
            abstraction: None,
        });
    };
    let alike = families(&subsets.system)
        .into_iter()
        .filter(|family| family.len() == images.len());
    let firsts: Vec<usize> = alike
        .map(|family| family.start)
        .take(firsts.len())
        .collect();
    let abstraction = permutation(&subsets.system, &subsets.machine, &firsts, images, guess)?;
    Some(Automorphism {
        concrete,
        abstraction: Some(abstraction),
    })
}

/// A range that has a value for each instance, and perhaps one for none, may hold their numbers. These
/// are the numbers that the first instance may then have.
fn first_numbers(domain: &Domain, instances: usize) -> Option<RangeInclusive<i64>> {
    let Domain::Int { lo: Some(lo), .. } = domain else {
        return None;
    };
    let lo = i64::from(i32::try_from(lo).ok()?);
    let spare = domain.size()?.checked_sub(instances)?;
    (spare <= 1).then(|| lo..=lo + spare as i64)
}

/// The ways to number some of the groups, each as a whole. The last groups are left out if there are too many.
fn numberings<'a>(groups: impl Iterator<Item = &'a [Declared]>, instances: usize) -> Vec<Guess> {
    let mut all = vec![Guess::default()];
    for group in groups {
        if all.len() >= MOST_NUMBERINGS {
            break;
        }
        let earlier = all.clone();
        for first in first_numbers(&group[0].1, instances).into_iter().flatten() {
            all.extend(earlier.iter().cloned().map(|mut guess| {
                guess
                    .numbered
                    .extend(group.iter().map(|key| (key.clone(), first)));
                guess
            }));
        }
    }
    all
}

/// Procedures hand a value on through many variables of one type, so those are first numbered together.
fn guesses(product: &Product, instances: usize) -> Vec<Guess> {
    let systems = [&product.system]
        .into_iter()
        .chain(product.subsets.iter().map(|subsets| &subsets.system));
    let is_narrow =
        |var: Var| is_small(var) || var.domain.size().is_some_and(|size| size <= instances + 2);
    let candidates: IndexSet<Declared> = systems
        .flat_map(|system| system.cells())
        .filter(|cell| matches!(cell.ty, Type::Range(..)) && is_narrow(Var::of(cell)[0]))
        .map(|cell| (cell.span, Var::of(cell)[0].domain.clone()))
        .filter(|(_, domain)| first_numbers(domain, instances).is_some())
        .collect();
    let mut by_domain = IndexMap::<&Domain, Vec<Declared>>::new();
    for key in &candidates {
        by_domain.entry(&key.1).or_default().push(key.clone());
    }
    let mut all = numberings(by_domain.values().map(Vec::as_slice), instances);
    for guess in numberings(candidates.iter().map(std::slice::from_ref), instances) {
        if !all.contains(&guess) {
            all.push(guess);
        }
    }
    let shared: Vec<Guess> = all
        .iter()
        .map(|guess| Guess {
            indexes_shared: true,
            ..guess.clone()
        })
        .collect();
    [all, shared].concat()
}

/// Where a variable's value goes.
struct Destination {
    image: Var,
    /// The variable in the same place of the other instance's declaration.
    twin: Var,
    /// How positions in its array are renumbered.
    positions: Renumbering,
}

/// The permutation of everything but locations, which the check pairs off.
fn permutation(
    system: &System,
    machine: &Machine,
    firsts: &[usize],
    images: &[usize],
    guess: &Guess,
) -> Option<Permutation> {
    let size = images.len();
    let image_of = |process: usize| {
        let first = firsts
            .iter()
            .find(|&&first| (first..first + size).contains(&process));
        first.map_or(process, |first| first + images[process - first])
    };
    let written = [0, 1].map(|instance| {
        let locations = firsts
            .iter()
            .flat_map(|first| &machine.processes[first + instance]);
        let steps = locations
            .flat_map(|location| &location.edges)
            .flat_map(|edge| &edge.steps);
        steps
            .flat_map(|step| &step.writes)
            .map(|(cell, _)| cell)
            .collect::<FxHashSet<&Symbol>>()
    });
    // An array of which two instances write the same elements is likely indexed by something else.
    let is_indexed = |array: &[Symbol]| {
        let differ = array
            .iter()
            .any(|cell| written[0].contains(cell) != written[1].contains(cell));
        let is_untouched = !array.iter().any(|cell| written[0].contains(cell));
        array.len().is_multiple_of(size) && differ
            || array.len() == size && (guess.indexes_shared || is_untouched)
    };
    let mut result = Permutation::identity(machine.vars.len());
    let mut destinations = FxHashMap::<Var, Destination>::default();
    let locals = system
        .processes
        .iter()
        .enumerate()
        .map(|(at, process)| (&process.locals, &system.processes[image_of(at)].locals));
    for (own, others) in [
        (&system.vars, &system.vars),
        (&system.signals, &system.signals),
    ]
    .into_iter()
    .chain(locals)
    {
        for (own, others) in declarations(own).zip(declarations(others)) {
            let stride = own.len() / size;
            let moved = |at: usize| images[at / stride] * stride + at % stride;
            // The fields of a process's own record are no array, though they share a declaration.
            let is_array = own[0].name.contains('[') || system.vars.contains(&own[0]);
            let positions: Vec<usize> = if is_array && is_indexed(own) {
                (0..own.len()).map(moved).collect()
            } else {
                (0..own.len()).collect()
            };
            let renumbering = Renumbering::new(0, &positions);
            for (at, cell) in own.iter().enumerate() {
                let [image, twin] = [others.get(positions[at])?, others.get(at)?].map(Var::of);
                for ((var, image), twin) in Var::of(cell).into_iter().zip(image).zip(twin) {
                    let first = guess.numbered.get(&(cell.span, var.domain.clone()));
                    let values = first.map_or_else(Renumbering::default, |&first| {
                        Renumbering::new(first, images)
                    });
                    result.sources[*machine.slots.get(&image)?] =
                        (*machine.slots.get(&var)?, values);
                    destinations.insert(
                        var,
                        Destination {
                            image,
                            twin,
                            positions: renumbering.clone(),
                        },
                    );
                }
            }
        }
    }
    for (process, registers) in machine.registers.iter().enumerate() {
        result.sources[image_of(process)].0 = process;
        let others = &machine.registers[image_of(process)];
        for (at, (&(kind, of), register)) in registers.iter().enumerate() {
            let Some(Destination {
                image,
                twin,
                positions,
            }) = destinations.get(&of)
            else {
                // The counter of a `for` belongs to no cell, and has the same place in every instance.
                result.sources[machine.slots[others.get_index(at)?.1]].0 = machine.slots[register];
                continue;
            };
            let values = match kind {
                RegisterKind::Position => positions.clone(),
                RegisterKind::Mark(_) => Renumbering::default(),
                _ => result.sources[machine.slots[image]].1.clone(),
            };
            let target = others
                .get(&(kind, *image))
                .or_else(|| others.get(&(kind, *twin)))?;
            result.sources[machine.slots[target]] = (machine.slots[register], values);
        }
    }
    Some(result)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::product::Interleavings;
    use crate::testing::safety_goal;

    #[test]
    fn a_number_is_found_behind_many_variables_that_could_be_one() {
        let goal = safety_goal(
            "var a, b, c, d, e: 0..3 = 0;
            var asleep: array 1..3 of bool = false;
            procedure sleep(i: 1..3) { asleep[i] := true; await !asleep[i] }
            procedure wake() { atomic { choose j in 1..3 where asleep[j] do asleep[j] := false od } }
            process p(i in 1..3) { do true -> sleep(i) [] true -> wake() od }
            invariant a + b + c + d + e == 0;",
        );
        let budget = Budget::ample_without(&[]);
        let product = Product::new(&goal, Interleavings::Reduced, &budget).unwrap();
        // Each pair of the three instances can be exchanged.
        assert_eq!(automorphisms(&product, 2, &budget).len(), 3);
    }
}
