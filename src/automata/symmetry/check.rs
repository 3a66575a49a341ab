//! Shows that a guessed permutation is a symmetry. Edges are paired off, and each pair is proved to
//! do the same.

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::permutation::{Automorphism, Permutation, Renumbering};
use crate::automata::machine::{Edge, Location, Machine};
use crate::automata::product::Product;
use crate::budget::Budget;
use crate::logic::{Domain, Formula, Point, Var, throughout, well_typed, witnesses};
use crate::model::{Symbol, System};
use crate::smt::Solver;

const SAMPLES: usize = 16;
/// Bounds the trying of values, which settles most claims with no solver.
const MOST_EXCEPTIONS: usize = 64;

pub struct Check<'a> {
    product: &'a Product,
    solver: Solver,
    samples: Vec<Point>,
    tried: FxHashMap<Formula, Option<bool>>,
    /// What the guess at hand needs to be true, and only the solver can show.
    owed: IndexSet<Formula>,
}

/// One machine under a permutation.
#[derive(Clone, Copy)]
struct Side<'a> {
    machine: &'a Machine,
    permutation: &'a Permutation,
    /// For each slot, where its value goes.
    targets: &'a [usize],
}

impl<'a> Side<'a> {
    fn source(self, var: Var) -> Option<(Var, &'a Renumbering)> {
        let (source, change) = &self.permutation.sources[*self.machine.slots.get(&var)?];
        Some((self.machine.vars[*source], change))
    }

    /// The value of a variable in the image of a state.
    fn image(self, var: Var) -> Option<Formula> {
        self.source(var)
            .map(|(source, change)| change.formula(Formula::var(source)))
    }

    /// Whether it is a bijection on states, in which a variable that is unread has only its default value.
    fn is_bijective(self) -> bool {
        let unread: FxHashSet<Var> = self.machine.unread.iter().copied().collect();
        let is_unread = |slot: usize| unread.contains(&self.machine.vars[slot]);
        let keeps_domain = |(slot, (source, change)): (usize, &(usize, Renumbering))| {
            let domain = &self.machine.vars[slot].domain;
            let inside = |(word, _): (i64, i64)| {
                *domain != Domain::Bool && domain.admits(Formula::num(word)).is_true()
            };
            *domain == self.machine.vars[*source].domain
                && is_unread(slot) == is_unread(*source)
                && change.is_bijective()
                && change.changes().all(inside)
        };
        !self.targets.contains(&usize::MAX)
            && self
                .permutation
                .sources
                .iter()
                .enumerate()
                .all(keeps_domain)
    }

    /// What `twin` chooses where an edge chooses this. A `havoc` of a cell that holds an instance's
    /// number chooses the image of that number. Any bijection of the input's values would be sound.
    fn chosen(self, edge: &Edge, input: Var) -> Formula {
        let is_chosen = |var: &Var| {
            input.name.strip_suffix('\'') == Some(&var.name) && var.domain == input.domain
        };
        let cell = edge.updates.iter().map(|(var, _)| *var).find(is_chosen);
        let change =
            cell.map(|var| &self.permutation.sources[self.targets[self.machine.slots[&var]]].1);
        change.map_or(Formula::var(input), |change| {
            change.formula(Formula::var(input))
        })
    }

    /// What must hold for `twin` to do in the image of a state what `edge` does in that state.
    fn claims(self, edge: &Edge, twin: &Edge, dead: &[usize]) -> Vec<Formula> {
        let input = |var| {
            twin.inputs
                .iter()
                .position(|&input| input == var)
                .map(|at| self.chosen(edge, edge.inputs[at]))
        };
        let pulled =
            |formula: Formula| formula.substitute(&|var| input(var).or_else(|| self.image(var)));
        let mut effects = Vec::new();
        let written = edge.updates[1..]
            .iter()
            .map(|(var, _)| self.machine.vars[self.targets[self.machine.slots[var]]]);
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
            && location.spot == twin.spot
            && dead(location, &|at| self.targets[at]) == dead(twin, &|at| at)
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

    /// The guess with its locations paired off, if it is a symmetry.
    pub fn completed(&mut self, mut guess: Automorphism) -> Option<Automorphism> {
        let product = self.product;
        self.owed.clear();
        // This refutes most guesses at once. It is asked again once locations have their images.
        self.keeps_conditions(&guess)?;
        self.pair_locations(&product.machine, &mut guess.concrete)?;
        if let Some((subsets, permutation)) =
            product.subsets.as_ref().zip(guess.abstraction.as_mut())
        {
            self.pair_locations(&subsets.machine, permutation)?;
        }
        self.keeps_conditions(&guess)?;
        let exception = self.solver.solve(!Formula::all(self.owed.iter().copied()));
        matches!(exception, Ok(None)).then_some(guess)
    }

    /// That the invariants, the relation and the types of the signals cannot tell a state from its image.
    /// No process's edge shows which values a signal may take.
    fn keeps_conditions(&mut self, guess: &Automorphism) -> Option<()> {
        let product = self.product;
        let side = |machine, permutation| Side {
            machine,
            permutation,
            targets: &[],
        };
        let concrete = side(&product.machine, &guess.concrete);
        let abstraction = product.subsets.as_ref().zip(guess.abstraction.as_ref());
        let image = |var| {
            concrete.image(var).or_else(|| {
                abstraction.and_then(|(subsets, permutation)| {
                    side(&subsets.machine, permutation).image(var)
                })
            })
        };
        let typed = |system: &System| Formula::all(system.signals.iter().map(well_typed));
        let stated = [
            typed(&product.system),
            product.bad,
            Formula::all(product.invariants.iter().copied()),
        ];
        let stated = stated.into_iter().chain(
            abstraction
                .into_iter()
                .flat_map(|(subsets, _)| [typed(&subsets.system), throughout(&subsets.relation)]),
        );
        self.owe(
            stated
                .map(|formula| formula.iff(formula.substitute(&image)))
                .collect(),
        )
    }

    fn pair_locations(&mut self, machine: &Machine, permutation: &mut Permutation) -> Option<()> {
        let targets = &permutation.targets();
        Side {
            machine,
            permutation,
            targets,
        }
        .is_bijective()
        .then_some(())?;
        for process in 0..machine.processes.len() {
            let source = permutation.sources[process].0;
            let locations = self.pair_off(
                Side {
                    machine,
                    permutation,
                    targets,
                },
                source,
                process,
            )?;
            let change = Renumbering::new(0, &locations);
            (change.is_bijective() && locations.len() == machine.processes[process].len())
                .then_some(())?;
            permutation.sources[process].1 = change;
        }
        Some(())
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
