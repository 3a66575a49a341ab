//! The product with its control and small values spelt out, and its data left symbolic.
//! Values that the observer holds become ghost variables.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::budget::Stop;
use crate::engine::machine::Edge;
use crate::engine::product::follower::{Config, Follower, Scene, data_slots, settle};
use crate::engine::product::judge::{Judge, is_small};
use crate::engine::product::observer::{Mark, Observer};
use crate::engine::product::problem::Problem;
use crate::engine::product::symmetry::{Swap, lessen};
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

pub struct Atlas<'a> {
    pub problem: &'a Problem,
    pub swaps: &'a [Swap],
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

    fn held(&mut self, value: Formula, judge: &mut Judge) -> Formula {
        let value = judge.representative(usize::MAX, value);
        match value.is_boolean() {
            true => judge.fix(value),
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

impl Atlas<'_> {
    /// The region of a point.
    pub fn region(
        &mut self,
        from: Option<usize>,
        exit: &Exit,
        point: &Point,
    ) -> Result<Region, Stop> {
        let problem = self.problem;
        let mut judge = Judge::at(point.clone());
        let machine = &problem.machine;
        let (mut state, next, faulty) = match (from.map(|at| &self.locations[at]), exit) {
            (Some(Location { state, observer }), Exit::Edge(edge)) => {
                let mut after = machine.apply(edge, state);
                settle(machine, &mut after, &mut judge);
                let hints = problem.hints(state, &after);
                let next = if edge.visible {
                    let old = machine.lookup(state);
                    let new = machine.lookup(&after);
                    problem.advance(
                        observer,
                        Scene {
                            concrete: &old,
                            hints: &hints,
                        },
                        Scene {
                            concrete: &new,
                            hints: &hints,
                        },
                        &mut judge,
                    )?
                } else {
                    vec![(observer.clone(), Mark::NONE)]
                };
                (after, next, edge.fault.is_some())
            }
            (Some(Location { state, observer }), _) => {
                let fatal = problem.ends_badly(
                    observer,
                    Scene {
                        concrete: &machine.lookup(state),
                        hints: &[],
                    },
                    &mut judge,
                )?;
                return Ok(Region {
                    condition: judge.region()?,
                    targets: Vec::new(),
                    fatal,
                });
            }
            (None, _) => {
                let first = |var: Var| {
                    if problem.unknowns.contains(&var) {
                        Formula::var(var)
                    } else {
                        var.domain.default_value()
                    }
                };
                let observers = problem.observers(
                    Scene {
                        concrete: &|var| Some(first(var)),
                        hints: &[],
                    },
                    &mut judge,
                )?;
                (
                    machine.vars.iter().map(|&var| first(var)).collect(),
                    observers.into_iter().map(|o| (o, Mark::NONE)).collect(),
                    false,
                )
            }
        };
        settle(machine, &mut state, &mut judge);
        let doomed = faulty || judge.decide(problem.broken.substitute(&machine.lookup(&state)));
        let mut targets = Vec::new();
        for (mut observer, mark) in next {
            if doomed {
                observer.doom();
            }
            if observer.doomed && problem.watch.is_none() {
                return Ok(Region {
                    condition: judge.region()?,
                    targets: Vec::new(),
                    fatal: true,
                });
            }
            let (state, observer) = self.represented(state.clone(), observer);
            targets.push(self.target(state, observer, mark, &mut judge)?);
        }
        Ok(Region {
            condition: judge.region()?,
            targets,
            fatal: false,
        })
    }

    /// The image of a state whose control and small values stand for those that are symmetric to them.
    fn represented(&self, state: Vec<Formula>, observer: Observer) -> (Vec<Formula>, Observer) {
        if self.swaps.is_empty() {
            return (state, observer);
        }
        let problem = self.problem;
        let machine = &self.problem.machine;
        let is_spelt = |slot: usize| slot < machine.processes.len() || is_small(machine.vars[slot]);
        let word = |slot, value: Formula| value.as_word().filter(|_| is_spelt(slot)).unwrap_or(0);
        let mut words: Vec<i64> = state
            .iter()
            .enumerate()
            .map(|(slot, &value)| word(slot, value))
            .collect();
        let forget = |image: &mut [i64]| {
            for (process, locations) in machine.processes.iter().enumerate() {
                for &slot in &locations[image[process] as usize].dead {
                    image[slot] = word(slot, machine.vars[slot].domain.default_value());
                }
            }
        };
        let made = lessen(self.swaps, &mut words, machine.processes.len(), forget)
            .into_iter()
            .map(|at| &self.swaps[at]);
        made.fold((state, observer), |(state, observer), swap| {
            (
                swap.concrete.formulas(machine, &state),
                swap.observer(problem, &observer),
            )
        })
    }

    fn target(
        &mut self,
        mut state: Vec<Formula>,
        mut observer: Observer,
        mark: Mark,
        judge: &mut Judge,
    ) -> Result<Target, Stop> {
        let problem = self.problem;
        let data = data_slots(&problem.machine, &state);
        let unseen: Vec<Formula> = data
            .iter()
            .filter(|slot| !problem.letter.contains(slot))
            .map(|&slot| state[slot])
            .collect();
        let var_of = |slot: usize| problem.machine.vars[slot];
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
                .flat_map(|&other| likenesses(problem, value, other))
                .collect()
        };
        let mut naming = Naming {
            ghosts: &mut self.ghosts,
            named: Vec::new(),
        };
        if let Some((watch, run)) = problem.watch.as_ref().zip(observer.watch.as_mut()) {
            *run = watch.map_values(run, &mut |value| naming.held(value, judge));
        }
        for (follower, branch) in problem.follower.iter().cycle().zip(&mut observer.tree) {
            let copies = if follower.monitor.is_safety() {
                self.copies
            } else {
                usize::MAX
            };
            branch.configs = thinned(follower, &branch.configs, copies, &echoes, judge);
            for config in &mut branch.configs {
                for slot in follower.data_slots(&config.state) {
                    let var = follower.machine.vars[slot];
                    let value = &mut config.state[slot];
                    let rigid = problem.machine.slots.get(&var).map(|&shared| state[shared]);
                    *value = rigid.unwrap_or_else(|| {
                        naming.name(
                            &format!("{}.{}", follower.system.name, var.name),
                            var.domain.clone(),
                            *value,
                        )
                    });
                }
                config.run = follower
                    .monitor
                    .map_values(&config.run, &mut |value| naming.held(value, judge));
            }
        }
        if naming.named.len() > MOST_GHOSTS {
            return Err(Stop::new(
                "the terms must remember too many unbounded values at once",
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
pub fn likenesses(problem: &Problem, value: Formula, concrete: Formula) -> Vec<(Formula, usize)> {
    let is_concrete = |var: &Var| problem.machine.slots.contains_key(var);
    let links = problem
        .follower
        .iter()
        .flat_map(|follower| follower.relation.subterms())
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
fn thinned(
    follower: &Follower,
    configs: &[Config],
    copies: usize,
    echoes: &dyn Fn(Formula) -> Vec<(Formula, usize)>,
    judge: &mut Judge,
) -> Vec<Config> {
    let mut alike: BTreeMap<Config, Vec<&Config>> = BTreeMap::new();
    for config in configs {
        let mut shape = config.clone();
        follower
            .data_slots(&config.state)
            .into_iter()
            .for_each(|slot| shape.state[slot] = Formula::num(0));
        alike.entry(shape).or_default().push(config);
    }
    let mut kept = Vec::new();
    for mut group in alike.into_values() {
        let contested = group.len() > copies;
        group.sort_by_cached_key(|config| {
            let values = follower
                .data_slots(&config.state)
                .into_iter()
                .map(|slot| config.state[slot]);
            let weight = |value| {
                echoes(value)
                    .into_iter()
                    .find(|(echo, _)| judge.decide(*echo))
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
                    .map(|value| judge.point.eval(value))
                    .collect::<Vec<_>>(),
            ))
        });
        kept.extend(group.into_iter().take(copies).cloned());
    }
    kept
}
