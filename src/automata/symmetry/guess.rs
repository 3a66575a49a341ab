//! Guesses which arrays are indexed by the number of an instance, and which cells hold one.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::check::Check;
use super::permutation::{Change, Mirror, Swap};
use crate::automata::concolic::is_small;
use crate::automata::machine::{Machine, RegisterKind};
use crate::automata::product::Product;
use crate::automata::product::SubsetAutomaton;
use crate::budget::Budget;
use crate::logic::{Domain, Var};
use crate::model::{Symbol, System, Type};
use crate::source::Span;

/// With two instances, the most that can be gained is not worth the check.
const INSTANCES: Range<usize> = 3..13;
const MOST_GUESSES: usize = 81;

/// By the span of their declaration, the cells that hold instances' numbers, with the number of the first.
type Numbered = FxHashMap<Span, i64>;

/// Two of so many instances.
#[derive(Clone, Copy)]
struct Pair {
    a: usize,
    b: usize,
    of: usize,
}

impl Pair {
    fn swapped(self, at: usize) -> usize {
        if at == self.a || at == self.b {
            self.a + self.b - at
        } else {
            at
        }
    }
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

pub fn swaps(product: &Product, budget: &Budget) -> Vec<Swap> {
    let mut all = Vec::new();
    for family in families(&product.system)
        .into_iter()
        .filter(|family| INSTANCES.contains(&family.len()))
    {
        let of = family.len();
        let mut guesses = numberings(product, family.len());
        let mut check = Check::new(product, budget);
        let mut found = BTreeMap::<(usize, usize), Swap>::new();
        for (a, b) in (0..of).flat_map(|b| (0..b).rev().map(move |a| (a, b))) {
            // Two swaps that share an instance give a third, with no check.
            let derived = found
                .get(&(b - 1, b))
                .zip(found.get(&(a, b - 1)))
                .and_then(|(outer, inner)| outer.around(inner));
            let swap = derived.or_else(|| {
                let mut tried = guesses
                    .iter()
                    .enumerate()
                    .take_while(|_| budget.check().is_ok());
                let (at, swap) = tried.find_map(|(at, numbered)| {
                    Some((
                        at,
                        check.completed(guessed(
                            product,
                            family.start,
                            Pair { a, b, of },
                            numbered,
                        )?)?,
                    ))
                })?;
                guesses.swap(0, at);
                Some(swap)
            });
            found.extend(swap.map(|swap| ((a, b), swap)));
        }
        all.extend(found.into_values());
    }
    all
}

/// In the abstract system it swaps the instances of the first process that has as many.
fn guessed(product: &Product, first: usize, pair: Pair, numbered: &Numbered) -> Option<Swap> {
    let concrete = mirror(
        &product.system,
        &product.machine,
        Some(first),
        pair,
        numbered,
    )?;
    let Some(SubsetAutomaton {
        system, machine, ..
    }) = &product.subsets
    else {
        return Some(Swap {
            concrete,
            subsets: None,
        });
    };
    let first = families(system)
        .into_iter()
        .find(|family| family.len() == pair.of)
        .map(|family| family.start);
    Some(Swap {
        concrete,
        subsets: Some(mirror(system, machine, first, pair, numbered)?),
    })
}

/// A range that has a value for each instance, and perhaps one for none, may hold their numbers.
fn numberings(product: &Product, instances: usize) -> Vec<Numbered> {
    let systems = [&product.system]
        .into_iter()
        .chain(product.subsets.iter().map(|subsets| &subsets.system));
    let mut cells: Vec<&Symbol> = systems.flat_map(|system| system.cells()).collect();
    cells.sort_by_key(|cell| cell.span);
    cells.dedup_by_key(|cell| cell.span);
    let mut all = vec![Numbered::default()];
    for cell in cells
        .into_iter()
        .filter(|cell| matches!(cell.ty, Type::Range(..)))
    {
        let var = Var::of(cell)[0];
        let Domain::Int { lo: Some(lo), .. } = &var.domain else {
            continue;
        };
        let spare = var
            .domain
            .size()
            .and_then(|size| size.checked_sub(instances))
            .filter(|&spare| spare < 2);
        if let (Some(spare), Ok(lo), true) = (
            spare,
            i32::try_from(lo),
            is_small(var) && all.len() < MOST_GUESSES,
        ) {
            let firsts = (0..=spare as i64).map(|skipped| (cell.span, i64::from(lo) + skipped));
            let with = |first| {
                all.iter()
                    .map(move |others| others.clone().into_iter().chain([first]).collect())
            };
            all.extend(firsts.flat_map(with).collect::<Vec<Numbered>>());
        }
    }
    all
}

/// The swap of all but locations. `family` is the position of the first instance, if the system has them.
fn mirror(
    system: &System,
    machine: &Machine,
    family: Option<usize>,
    pair: Pair,
    numbered: &Numbered,
) -> Option<Mirror> {
    let other = |process: usize| {
        family
            .filter(|&first| first <= process)
            .map_or(process, |first| first + pair.swapped(process - first))
    };
    let written = |instance: usize, array: &[Symbol]| {
        let edges = family
            .iter()
            .flat_map(|first| &machine.processes[first + instance])
            .flat_map(|l| &l.edges);
        let writes: Vec<&Symbol> = edges
            .flat_map(|edge| &edge.steps)
            .flat_map(|s| &s.writes)
            .map(|(cell, _)| cell)
            .collect();
        array
            .iter()
            .map(|cell| writes.contains(&cell))
            .collect::<Vec<bool>>()
    };
    // An array of which both instances write the same elements is indexed by something else.
    let is_indexed = |array: &[Symbol]| {
        array.len() == pair.of
            && (written(pair.a, array) != written(pair.b, array)
                || !written(pair.a, array).contains(&true))
    };
    let exchange = |first: i64| Change::Exchange(first + pair.a as i64, first + pair.b as i64);
    let mut sources: Vec<_> = (0..machine.vars.len())
        .map(|slot| (slot, Change::None))
        .collect();
    // For each variable: its image, the one in its place in the other instance, and whether its array is indexed.
    let mut images = FxHashMap::<Var, (Var, Var, bool)>::default();
    let locals = system
        .processes
        .iter()
        .enumerate()
        .map(|(at, p)| (&p.locals, &system.processes[other(at)].locals));
    for (own, others) in [
        (&system.vars, &system.vars),
        (&system.signals, &system.signals),
    ]
    .into_iter()
    .chain(locals)
    {
        for (own, others) in declarations(own).zip(declarations(others)) {
            let indexed = is_indexed(own);
            let change = numbered
                .get(&own[0].span)
                .map_or(Change::None, |&first| exchange(first));
            for (at, cell) in own.iter().enumerate() {
                let [image, twin] = [
                    others.get(if indexed { pair.swapped(at) } else { at })?,
                    others.get(at)?,
                ]
                .map(Var::of);
                for ((var, image), twin) in Var::of(cell).into_iter().zip(image).zip(twin) {
                    sources[machine.slots[&var]] = (machine.slots[&image], change.clone());
                    images.insert(var, (image, twin, indexed));
                }
            }
        }
    }
    for (process, registers) in machine.registers.iter().enumerate() {
        sources[process].0 = other(process);
        for (&(kind, of), register) in registers {
            let &(image, twin, indexed) = images.get(&of)?;
            let others = &machine.registers[other(process)];
            let change = match kind {
                RegisterKind::Position if indexed => exchange(0),
                RegisterKind::Position => Change::None,
                RegisterKind::Copy | RegisterKind::Value | RegisterKind::Held => {
                    sources[machine.slots[&of]].1.clone()
                }
            };
            let source = others
                .get(&(kind, image))
                .or_else(|| others.get(&(kind, twin)))?;
            sources[machine.slots[register]] = (machine.slots[source], change);
        }
    }
    Some(Mirror { sources })
}
