//! Shows that a guessed swap is a symmetry. Its edges are paired off, and each pair is proved to do the same.

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::permutation::{Change, Mirror, Swap};
use crate::automata::machine::{Edge, Location, Machine};
use crate::automata::product::Product;
use crate::budget::Budget;
use crate::logic::{Domain, Formula, Point, Var, throughout, witnesses};
use crate::model::Symbol;
use crate::smt::Solver;

const SAMPLES: usize = 16;
/// Bounds the trying of values, which settles most claims with no solver.
const MOST_EXCEPTIONS: usize = 64;

pub struct Check<'a> {
    product: &'a Product,
    solver: Solver,
    samples: Vec<Point>,
    tried: FxHashMap<Formula, Option<bool>>,
    /// What the swap at hand needs to be true, and only the solver can show.
    owed: IndexSet<Formula>,
}

/// One machine under a swap.
#[derive(Clone, Copy)]
struct Side<'a> {
    machine: &'a Machine,
    mirror: &'a Mirror,
}

impl<'a> Side<'a> {
    fn source(self, var: Var) -> Option<(Var, &'a Change)> {
        let (source, change) = &self.mirror.sources[*self.machine.slots.get(&var)?];
        Some((self.machine.vars[*source], change))
    }

    /// The value of a variable in the image of a state.
    fn image(self, var: Var) -> Option<Formula> {
        self.source(var)
            .map(|(source, change)| change.formula(Formula::var(source)))
    }

    /// Whether it is its own inverse, and keeps each value in its domain.
    fn is_sound(self) -> bool {
        self.mirror
            .sources
            .iter()
            .enumerate()
            .all(|(slot, (source, change))| {
                let domain = &self.machine.vars[slot].domain;
                let (back, undo) = &self.mirror.sources[*source];
                let inside =
                    |n: i64| *domain != Domain::Bool && domain.admits(Formula::num(n)).is_true();
                let undone = match (change, undo) {
                    (Change::Location(there), Change::Location(back)) => there
                        .iter()
                        .enumerate()
                        .all(|(at, &to)| back.get(to) == Some(&at)),
                    (&Change::Exchange(a, b), &Change::Exchange(c, d)) => {
                        (a, b) == (c, d) && inside(a) && inside(b)
                    }
                    (change, undo) => matches!((change, undo), (Change::None, Change::None)),
                };
                *back == slot && undone && *domain == self.machine.vars[*source].domain
            })
    }

    /// What must hold for `twin` to do in the image of a state what `edge` does in that state.
    fn claims(self, edge: &Edge, twin: &Edge, dead: &[usize]) -> Vec<Formula> {
        let input = |var| {
            twin.inputs
                .iter()
                .position(|&input| input == var)
                .map(|at| Formula::var(edge.inputs[at]))
        };
        let pulled =
            |formula: Formula| formula.substitute(&|var| input(var).or_else(|| self.image(var)));
        let mut effects = Vec::new();
        let written = edge.updates[1..]
            .iter()
            .filter_map(|(var, _)| self.source(*var))
            .map(|(var, _)| var);
        for var in written.chain(twin.updates[1..].iter().map(|(var, _)| *var)) {
            let is_live =
                !dead.contains(&self.machine.slots[&var]) && !self.machine.unread.contains(&var);
            if let Some((source, change)) = self.source(var).filter(|_| is_live) {
                let value = change.formula(edge.after(Formula::var(source)));
                effects.push(value.equals(pulled(twin.after(Formula::var(var)))));
            }
        }
        for (step, other) in edge.steps.iter().zip(&twin.steps) {
            for (own, others) in [(&step.writes, &other.writes), (&step.reads, &other.reads)] {
                let mut held = FxHashMap::<Option<Var>, [Vec<Formula>; 2]>::default();
                let first = |cell: &Symbol| Var::of(cell)[0];
                own.iter().for_each(|(cell, when)| {
                    held.entry(Some(first(cell))).or_default()[0].push(*when)
                });
                for (cell, when) in others {
                    held.entry(self.source(first(cell)).map(|(var, _)| var))
                        .or_default()[1]
                        .push(pulled(*when));
                }
                effects.extend(
                    held.into_values()
                        .map(|[a, b]| Formula::any(a).iff(Formula::any(b))),
                );
            }
        }
        let effects = effects.into_iter().map(|effect| edge.guard.implies(effect));
        [edge.guard.iff(pulled(twin.guard))]
            .into_iter()
            .chain(effects)
            .collect()
    }

    fn are_alike(self, location: &Location, twin: &Location) -> bool {
        let dead = |location: &Location, slot: &dyn Fn(usize) -> usize| {
            let forgotten = location
                .dead
                .iter()
                .filter(|&&at| !self.machine.unread.contains(&self.machine.vars[at]));
            forgotten.map(|&at| slot(at)).collect::<IndexSet<usize>>()
        };
        // A loop of forced moves is broken at one location, which must be the same in both.
        (location.done, location.priority, location.edges.len())
            == (twin.done, twin.priority, twin.edges.len())
            && dead(location, &|at| self.mirror.sources[at].0) == dead(twin, &|at| at)
    }
}

fn have_one_shape(a: &Edge, b: &Edge) -> bool {
    a.is_like(b)
        && a.inputs
            .iter()
            .map(|input| &input.domain)
            .eq(b.inputs.iter().map(|input| &input.domain))
}

impl<'a> Check<'a> {
    pub fn new(product: &'a Product, budget: &Budget) -> Check<'a> {
        let solver = Solver::new(budget);
        let tried = FxHashMap::default();
        let owed = IndexSet::new();
        Check {
            product,
            solver,
            samples: samples(product),
            tried,
            owed,
        }
    }

    /// The swap with its locations paired off, if it is a symmetry.
    pub fn completed(&mut self, mut swap: Swap) -> Option<Swap> {
        let product = self.product;
        let subsets = self.product.subsets.as_ref();
        self.owed.clear();
        let concrete = Side {
            machine: &product.machine,
            mirror: &swap.concrete,
        };
        let abstraction = subsets.zip(swap.subsets.as_ref()).map(|(f, mirror)| Side {
            machine: &f.machine,
            mirror,
        });
        let image = |var| concrete.image(var).or_else(|| abstraction?.image(var));
        let stated = [
            product.bad,
            Formula::all(product.invariants.iter().copied()),
        ];
        let stated = stated
            .into_iter()
            .chain(subsets.map(|subsets| throughout(&subsets.relation)));
        self.owe(
            stated
                .map(|formula| formula.iff(formula.substitute(&image)))
                .collect(),
        )?;
        self.pair_locations(&product.machine, &mut swap.concrete)?;
        if let Some((subsets, mirror)) = subsets.zip(swap.subsets.as_mut()) {
            self.pair_locations(&subsets.machine, mirror)?;
        }
        matches!(
            self.solver.solve(!Formula::all(self.owed.iter().copied())),
            Ok(None)
        )
        .then_some(swap)
    }

    fn pair_locations(&mut self, machine: &Machine, mirror: &mut Mirror) -> Option<()> {
        for process in 0..machine.processes.len() {
            let locations =
                self.pair_off(Side { machine, mirror }, mirror.sources[process].0, process)?;
            mirror.sources[process].1 = Change::Location(locations);
        }
        Side { machine, mirror }.is_sound().then_some(())
    }

    /// For each location of a process, the one of its twin that does the same.
    fn pair_off(&mut self, side: Side, process: usize, twin: usize) -> Option<Vec<usize>> {
        let own = &side.machine.processes[process];
        let others = &side.machine.processes[twin];
        let mut paired = vec![None; own.len()];
        let mut open = vec![(0, 0)];
        while let Some((at, other)) = open.pop() {
            match paired[at].replace(other) {
                Some(known) if known == other => continue,
                None if side.are_alike(&own[at], &others[other]) => {}
                _ => return None,
            }
            let mut unpaired: Vec<&Edge> = others[other].edges.iter().collect();
            for edge in &own[at].edges {
                let does_the_same = |twin: &&Edge| {
                    have_one_shape(edge, twin)
                        && self
                            .owe(side.claims(edge, twin, &others[twin.target].dead))
                            .is_some()
                };
                open.push((
                    edge.target,
                    unpaired
                        .remove(unpaired.iter().position(does_the_same)?)
                        .target,
                ));
            }
        }
        paired.into_iter().collect()
    }

    /// Takes the claims on, unless one is seen to be false.
    fn owe(&mut self, claims: Vec<Formula>) -> Option<()> {
        let mut open = Vec::new();
        for claim in claims {
            match *self
                .tried
                .entry(claim)
                .or_insert_with(|| truth(claim, &self.samples))
            {
                Some(true) => {}
                Some(false) => return None,
                None => open.push(claim),
            }
        }
        self.owed.extend(open);
        Some(())
    }
}

/// Whether the claim always holds, if trying values can tell.
fn truth(claim: Formula, samples: &[Point]) -> Option<bool> {
    if !samples.iter().all(|sample| sample.eval(claim).is_true()) {
        return Some(false);
    }
    let exceptions = witnesses(!claim, &claim.vars(), &[], MOST_EXCEPTIONS);
    if exceptions.found.is_empty() {
        exceptions.complete.then_some(true)
    } else {
        Some(false)
    }
}

fn samples(product: &Product) -> Vec<Point> {
    let machines = [&product.machine]
        .into_iter()
        .chain(product.subsets.iter().map(|subsets| &subsets.machine));
    let few = |var: &Var| {
        let near = || {
            (0..3)
                .map(|n| var.domain.default_value() + Formula::num(n))
                .collect()
        };
        (*var, var.domain.values(16).unwrap_or_else(near))
    };
    let values: Vec<_> = machines
        .flat_map(|machine| &machine.vars)
        .map(few)
        .collect();
    let mut rng = Rng::with_seed(0);
    (0..SAMPLES)
        .map(|_| {
            values
                .iter()
                .map(|(var, all)| (*var, all[rng.usize(..all.len())]))
                .collect()
        })
        .collect()
}
