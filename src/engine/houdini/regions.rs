//! The product with its control and small values spelt out, and its data left symbolic.
//! Values that the observer holds become ghost variables.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::automata::concolic::{Concolic, is_small};
use crate::automata::machine::Edge;
use crate::automata::product::Product;
use crate::automata::product::{ConcreteState, Config, SubsetAutomaton, data_slots, settle};
use crate::automata::product::{Mark, Observer};
use crate::automata::symmetry::Symmetry;
use crate::budget::Stop;
use crate::logic::{Domain, Formula, Node, Oracle, Point, Relation, Var, holds};

const MOST_GHOSTS: usize = 16;

/// A slot with data holds its own variable.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Location {
    pub state: Vec<Formula>,
    pub observer: Observer,
}

pub struct Target {
    pub location: usize,
    /// A value for each of its variables.
    pub updates: Vec<(Var, Formula)>,
    pub mark: Mark,
}

/// Points at which a move goes the same way.
pub struct Region {
    pub condition: Formula,
    pub targets: Vec<Target>,
    /// Whether it makes the run a counterexample.
    pub fatal: bool,
}

#[derive(Clone)]
pub enum Exit {
    /// Into a first state.
    Start,
    Edge(Edge),
    /// Out of a finite run.
    End,
}

/// The variables whose values get locations of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    Small,
    /// All that have finitely many, so that the invariant of a finite model is its reachable set.
    Finite,
}

pub struct ControlGraph<'a> {
    pub spelling: Spelling,
    pub product: &'a Product,
    pub symmetry: Option<&'a Symmetry>,
    pub locations: IndexSet<Location, FxBuildHasher>,
    /// How many abstract configurations are kept of those that differ only in data.
    pub copies: usize,
    pub ghosts: FxHashMap<(String, Domain, usize), Var>,
}

/// Names the values of one observer.
struct Naming<'a> {
    ghosts: &'a mut FxHashMap<(String, Domain, usize), Var>,
    named: Vec<(Var, Formula)>,
}

impl Naming<'_> {
    fn name(&mut self, name: &str, domain: Domain, value: Formula) -> Formula {
        for copy in 0.. {
            let fresh = || Var::fresh(format!("{name}{}", "'".repeat(copy)), domain.clone());
            let ghost = *self
                .ghosts
                .entry((name.to_owned(), domain.clone(), copy))
                .or_insert_with(fresh);
            match self.named.iter().find(|(taken, _)| *taken == ghost) {
                Some((_, other)) if *other != value => continue,
                Some(_) => {}
                None => self.named.push((ghost, value)),
            }
            return Formula::var(ghost);
        }
        unreachable!("some copy is free")
    }

    fn held(&mut self, value: Formula, oracle: &mut Concolic) -> Formula {
        let value = oracle.representative(usize::MAX, value);
        match value.is_boolean() {
            true => oracle.fix(value),
            false => self.name(
                "held",
                if value.is_integer() {
                    Domain::INT
                } else {
                    Domain::Real
                },
                value,
            ),
        }
    }
}

impl ControlGraph<'_> {
    /// The region of a point.
    pub fn region(
        &mut self,
        from: Option<usize>,
        exit: &Exit,
        point: &Point,
    ) -> Result<Region, Stop> {
        let product = self.product;
        let mut oracle = Concolic::at(point.clone());
        let machine = &product.machine;
        let (mut state, next, faulty) = match (from.map(|at| &self.locations[at]), exit) {
            (Some(Location { state, observer }), Exit::Edge(edge)) => {
                let mut after = machine.apply(edge, state);
                settle(machine, &mut after, &mut oracle);
                let hints = product.hints(state, &after);
                let next = if edge.visible {
                    let old = machine.lookup(state);
                    let new = machine.lookup(&after);
                    product.advance(
                        observer,
                        ConcreteState {
                            value: &old,
                            hints: &hints,
                        },
                        ConcreteState {
                            value: &new,
                            hints: &hints,
                        },
                        &mut oracle,
                    )?
                } else {
                    vec![(observer.clone(), Mark::NONE)]
                };
                (after, next, edge.fault.is_some())
            }
            (Some(Location { state, observer }), _) => {
                let fatal = product.ends_badly(
                    observer,
                    ConcreteState {
                        value: &machine.lookup(state),
                        hints: &[],
                    },
                    &mut oracle,
                )?;
                return Ok(Region {
                    condition: oracle.path_condition()?,
                    targets: Vec::new(),
                    fatal,
                });
            }
            (None, _) => {
                let first = |var: Var| {
                    if product.unknowns.contains(&var) {
                        Formula::var(var)
                    } else {
                        var.domain.default_value()
                    }
                };
                let observers = product.observers(
                    ConcreteState {
                        value: &|var| Some(first(var)),
                        hints: &[],
                    },
                    &mut oracle,
                )?;
                (
                    machine.vars.iter().map(|&var| first(var)).collect(),
                    observers.into_iter().map(|o| (o, Mark::NONE)).collect(),
                    false,
                )
            }
        };
        settle(machine, &mut state, &mut oracle);
        let is_checked = from.is_some() || product.checks_start;
        let violated = faulty
            || (is_checked && oracle.decide(product.bad.substitute(&machine.lookup(&state))));
        let mut targets = Vec::new();
        for (mut observer, mark) in next {
            if violated {
                observer.violate();
            }
            if observer.violated && product.behaviours.is_none() {
                return Ok(Region {
                    condition: oracle.path_condition()?,
                    targets: Vec::new(),
                    fatal: true,
                });
            }
            let (state, observer) = self.represented(state.clone(), observer);
            targets.push(self.target(state, observer, mark, &mut oracle)?);
        }
        Ok(Region {
            condition: oracle.path_condition()?,
            targets,
            fatal: false,
        })
    }

    /// The image of a state whose control and small values stand for those that are symmetric to them.
    fn represented(&self, state: Vec<Formula>, observer: Observer) -> (Vec<Formula>, Observer) {
        let Some(symmetry) = self.symmetry else {
            return (state, observer);
        };
        let product = self.product;
        let machine = &self.product.machine;
        let is_spelt = |slot: usize| slot < machine.processes.len() || is_small(machine.vars[slot]);
        let word = |slot, value: Formula| value.as_word().filter(|_| is_spelt(slot)).unwrap_or(0);
        let mut words: Vec<i64> = state
            .iter()
            .enumerate()
            .map(|(slot, &value)| word(slot, value))
            .collect();
        let blank = machine
            .vars
            .iter()
            .enumerate()
            .map(|(slot, var)| word(slot, var.domain.default_value()));
        let mut made = Vec::new();
        symmetry.canonicalise(machine, &mut words, &blank.collect::<Vec<_>>(), &mut made);
        made.into_iter()
            .fold((state, observer), |(state, observer), at| {
                (
                    symmetry.formulas(at, machine, &state),
                    symmetry.observer(at, product, &observer),
                )
            })
    }

    fn target(
        &mut self,
        mut state: Vec<Formula>,
        mut observer: Observer,
        mark: Mark,
        oracle: &mut Concolic,
    ) -> Result<Target, Stop> {
        let product = self.product;
        let mut data = data_slots(&product.machine, &state);
        if self.spelling == Spelling::Finite {
            let is_finite = |slot: &mut usize| product.machine.vars[*slot].domain.size().is_some();
            for slot in data.extract_if(.., is_finite) {
                state[slot] = oracle.fix(state[slot]);
            }
        }
        let unseen: Vec<Formula> = data
            .iter()
            .filter(|slot| !product.letter.contains(slot))
            .map(|&slot| state[slot])
            .collect();
        let var_of = |slot: usize| product.machine.vars[slot];
        let mut updates: Vec<_> = data
            .iter()
            .map(|&slot| {
                (
                    var_of(slot),
                    std::mem::replace(&mut state[slot], Formula::var(var_of(slot))),
                )
            })
            .collect();
        let echoes = |value: Formula| {
            unseen
                .iter()
                .flat_map(|&other| likenesses(product, value, other))
                .collect()
        };
        let mut naming = Naming {
            ghosts: &mut self.ghosts,
            named: Vec::new(),
        };
        if let Some((behaviours, run)) = product
            .behaviours
            .as_ref()
            .zip(observer.behaviours.as_mut())
        {
            *run = behaviours.map_values(run, &mut |value| naming.held(value, oracle));
        }
        for (subsets, branch) in product.subsets.iter().cycle().zip(&mut observer.tree) {
            let copies = if subsets.is_safety() {
                self.copies
            } else {
                usize::MAX
            };
            branch.configs = pruned(subsets, &branch.configs, copies, &echoes, oracle);
            for config in &mut branch.configs {
                for slot in subsets.data_slots(&config.state) {
                    let var = subsets.machine.vars[slot];
                    let value = &mut config.state[slot];
                    let rigid = product.machine.slots.get(&var).map(|&shared| state[shared]);
                    *value = rigid.unwrap_or_else(|| {
                        naming.name(
                            &format!("{}.{}", subsets.system.name, var.name),
                            var.domain.clone(),
                            *value,
                        )
                    });
                }
                config.run = subsets
                    .monitor
                    .map_values(&config.run, &mut |value| naming.held(value, oracle));
            }
        }
        if naming.named.len() > MOST_GHOSTS {
            return Err(Stop::TooLarge(
                "the terms must remember too many unbounded values at once".into(),
            ));
        }
        updates.extend(naming.named);
        Ok(Target {
            location: self.locations.insert_full(Location { state, observer }).0,
            updates,
            mark,
        })
    }
}

/// Ways in which an abstract value may stand for a concrete one, with how much each counts: it is equal, or related as
/// two cells are, or it is that but for an increment that the concrete side has yet to make.
pub fn likenesses(product: &Product, value: Formula, concrete: Formula) -> Vec<(Formula, usize)> {
    let is_concrete = |var: &Var| product.machine.slots.contains_key(var);
    let links = product
        .subsets
        .iter()
        .flat_map(|subsets| subsets.relation.subterms())
        .flat_map(|term| term.expressions());
    let links = links
        .flat_map(|expr| holds(expr).atoms())
        .filter(|atom| matches!(&atom.vars()[..], [a, b] if is_concrete(a) != is_concrete(b)));
    let links: Vec<Formula> = links
        .filter(|atom| matches!(atom.node(), Node::Compare(Relation::Eq, ..)))
        .collect();
    let like = |(step, weight): (i32, usize)| {
        let value = value - Formula::num(step);
        let linked = links.iter().map(|link| {
            link.substitute(&|var| Some(if is_concrete(&var) { concrete } else { value }))
        });
        (
            if links.is_empty() {
                value.equals(concrete)
            } else {
                Formula::any(linked)
            },
            weight,
        )
    };
    [(0, 2), (1, 1)].map(like).into()
}

/// Keeps a few of the configurations that differ only in data. To drop one is sound: it can only lose a match.
/// Those go first whose values the concrete system also holds in private, since it may yet publish them.
fn pruned(
    subsets: &SubsetAutomaton,
    configs: &[Config],
    copies: usize,
    echoes: &dyn Fn(Formula) -> Vec<(Formula, usize)>,
    oracle: &mut Concolic,
) -> Vec<Config> {
    let mut alike: BTreeMap<Config, Vec<&Config>> = BTreeMap::new();
    for config in configs {
        let mut shape = config.clone();
        subsets
            .data_slots(&config.state)
            .into_iter()
            .for_each(|slot| shape.state[slot] = Formula::num(0));
        alike.entry(shape).or_default().push(config);
    }
    let mut kept = Vec::new();
    for mut group in alike.into_values() {
        let contested = group.len() > copies;
        group.sort_by_cached_key(|config| {
            let values = subsets
                .data_slots(&config.state)
                .into_iter()
                .map(|slot| config.state[slot]);
            let weight = |value| {
                echoes(value)
                    .into_iter()
                    .find(|(echo, _)| oracle.decide(*echo))
                    .map(|(_, weight)| weight)
            };
            let echoed: usize = values
                .clone()
                .filter(|_| contested)
                .filter_map(weight)
                .sum();
            std::cmp::Reverse((
                echoed,
                values
                    .map(|value| oracle.point.eval(value))
                    .collect::<Vec<_>>(),
            ))
        });
        kept.extend(group.into_iter().take(copies).cloned());
    }
    kept
}
