//! Partial-order reduction by stubborn sets of processes.
//!
//! A set is stubborn in a state if nothing that a process outside it can ever do, from where it is,
//! conflicts with an edge at which a process inside it stands, enabled or not. Moves inside the set
//! then commute with every run outside it, and none is enabled or disabled by one. If they are also
//! invisible, it is enough to try only those. That keeps every fault, every stream that an observer
//! sees, up to stuttering, and every state in which no process can move. It does not keep cycles,
//! so it is off where lassos or ticks matter. The search adds the proviso that no process is put off
//! for ever. See Valmari, "Stubborn sets for reduced state space generation" (1989), and Godefroid,
//! "Partial-order methods for the verification of concurrent systems" (1996), on Overman's algorithm.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::automata::machine::{Location, Priority};
use crate::automata::product::Product;
use crate::logic::{Formula, Var};

/// A bit for each process.
pub type Processes = u128;

/// A set of shared variables. If there are more than it has bits, several share one.
type Shared = [u64; 4];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Access {
    /// What is read or written.
    touches: Shared,
    writes: Shared,
}

impl Access {
    fn with(self, other: Access) -> Access {
        let union = |a: Shared, b: Shared| std::array::from_fn(|at| a[at] | b[at]);
        Access {
            touches: union(self.touches, other.touches),
            writes: union(self.writes, other.writes),
        }
    }

    fn within(self, other: Access) -> Access {
        let common = |a: Shared, b: Shared| std::array::from_fn(|at| a[at] & b[at]);
        Access {
            touches: common(self.touches, other.touches),
            writes: common(self.writes, other.writes),
        }
    }

    #[inline]
    fn conflicts_with(&self, other: &Access) -> bool {
        let clash = |at: usize| {
            (self.writes[at] & other.touches[at]) | (self.touches[at] & other.writes[at])
        };
        (0..self.writes.len()).fold(0, |all, at| all | clash(at)) != 0
    }
}

struct Footprint {
    now: Access,
    /// Of this location, and all that can be reached from it.
    ever: Access,
    /// Whether its process may be in a stubborn set: it is invisible, and does not draw in all others.
    is_eligible: bool,
}

/// For each process and location.
pub struct Footprints(Vec<Vec<Footprint>>);

/// What is read, and what is written. What a permission depends on is read too, since that decides
/// which steps may begin together.
fn accessed(location: &Location) -> [Vec<Var>; 2] {
    let read = location
        .edges
        .iter()
        .flat_map(|edge| edge.formulas().chain(edge.conditions()));
    let written = location
        .edges
        .iter()
        .flat_map(|edge| &edge.updates)
        .map(|(var, _)| *var);
    [Formula::vars_in(read), written.collect()]
}

impl Footprints {
    /// `None` if the reduction is not sound for the product, or can gain nothing.
    pub fn new(product: &Product) -> Option<Footprints> {
        let machine = &product.machine;
        let count = machine.processes.len();
        if product.needs_lassos()
            || machine.ticked
            || !(2..=Processes::BITS as usize).contains(&count)
        {
            return None;
        }
        let accesses: Vec<Vec<[Vec<Var>; 2]>> = machine
            .processes
            .iter()
            .map(|locations| locations.iter().map(accessed).collect())
            .collect();
        let bits = shared_bits(&accesses);
        let judged: FxHashSet<Var> = product.bad.vars().into_iter().collect();
        let signals: FxHashSet<Var> = machine
            .environment
            .updates
            .iter()
            .map(|(var, _)| *var)
            .collect();
        let footprint = |(location, [read, written]): (&Location, &[Vec<Var>; 2])| {
            let set = |vars: &[Var]| {
                let mut set = Shared::default();
                vars.iter()
                    .filter_map(|var| bits.get(var))
                    .for_each(|bit| set[bit / 64 % 4] |= 1 << (bit % 64));
                set
            };
            let now = Access {
                touches: set(&[&read[..], written].concat()),
                writes: set(written),
            };
            let is_visible = location.edges.iter().any(|edge| edge.visible)
                || written.iter().any(|var| judged.contains(var))
                || read.iter().any(|var| signals.contains(var));
            Footprint {
                now,
                ever: now,
                is_eligible: !is_visible,
            }
        };
        let mut all = Vec::new();
        for (locations, accesses) in machine.processes.iter().zip(&accesses) {
            let mut footprints: Vec<Footprint> =
                locations.iter().zip(accesses).map(footprint).collect();
            spread_backwards(locations, &mut footprints);
            all.push(footprints);
        }
        // What each process may yet do, wherever it is.
        let least = |footprints: &Vec<Footprint>| {
            footprints
                .iter()
                .map(|footprint| footprint.ever)
                .reduce(Access::within)
                .unwrap_or_default()
        };
        let least: Vec<Access> = all.iter().map(least).collect();
        let mut is_of_use = false;
        for (process, (locations, footprints)) in machine.processes.iter().zip(&mut all).enumerate()
        {
            for (location, footprint) in locations.iter().zip(footprints) {
                let is_apart =
                    |other: usize| other != process && !footprint.now.conflicts_with(&least[other]);
                footprint.is_eligible &= (0..count).any(is_apart);
                is_of_use |= footprint.is_eligible
                    && location.priority == Priority::None
                    && !location.edges.is_empty();
            }
        }
        is_of_use.then_some(Footprints(all))
    }

    /// The least stubborn set with this process, unless it has one that is not eligible or is `excluded`, or
    /// has all. `state` starts with the processes' locations.
    #[inline]
    pub fn closure(&self, seed: usize, excluded: Processes, state: &[i64]) -> Option<Processes> {
        let footprint = |process: usize| &self.0[process][state[process] as usize];
        let mut set: Processes = 1 << seed;
        let mut open = set;
        while open != 0 {
            let member = footprint(open.trailing_zeros() as usize);
            open &= open - 1;
            if !member.is_eligible {
                return None;
            }
            for other in 0..self.0.len() {
                if set >> other & 1 == 0 && member.now.conflicts_with(&footprint(other).ever) {
                    if excluded >> other & 1 == 1 {
                        return None;
                    }
                    set |= 1 << other;
                    open |= 1 << other;
                }
            }
        }
        ((set.count_ones() as usize) < self.0.len()).then_some(set)
    }
}

/// Numbers the variables that one process writes and another touches.
fn shared_bits(accesses: &[Vec<[Vec<Var>; 2]>]) -> FxHashMap<Var, usize> {
    let mut users = indexmap::IndexMap::<Var, Processes>::new();
    for (process, locations) in accesses.iter().enumerate() {
        locations
            .iter()
            .flatten()
            .flatten()
            .for_each(|&var| *users.entry(var).or_default() |= 1 << process);
    }
    let written: FxHashSet<Var> = accesses
        .iter()
        .flatten()
        .flat_map(|[_, written]| written)
        .copied()
        .collect();
    users.retain(|var, processes| processes.count_ones() > 1 && written.contains(var));
    users.into_keys().zip(0..).collect()
}

fn spread_backwards(locations: &[Location], footprints: &mut [Footprint]) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (at, location) in locations.iter().enumerate().rev() {
            let ever = location
                .edges
                .iter()
                .fold(footprints[at].ever, |all, edge| {
                    all.with(footprints[edge.target].ever)
                });
            changed |= std::mem::replace(&mut footprints[at].ever, ever) != ever;
        }
    }
}
