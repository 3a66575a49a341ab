//! The product of the concrete machine and its observer, on actual values.
//! A state is a word for each of the machine's slots, and then the observer's number.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::code::{Code, Words};
use crate::automata::concolic::Concolic;
use crate::automata::machine::{Edge, Machine, Priority};
use crate::automata::product::ConcreteState;
use crate::automata::product::Product;
use crate::automata::product::{Mark, Observer};
use crate::automata::symmetry::{self, Swap};
use crate::budget::{Budget, Stop};
use crate::evidence::Move;
use crate::logic::{Formula, Point, Var, witnesses};

const MOST_CHOICES: usize = 1 << 14;

struct Compiled {
    edge: Edge,
    guard: Code,
    updates: Vec<(usize, Code)>,
}

fn compile(edges: &[Edge], machine: &Machine) -> Arc<[Compiled]> {
    let code = |formula| Code::new(formula, &machine.slots);
    let updates = |edge: &Edge| {
        edge.updates
            .iter()
            .map(|(var, value)| (machine.slots[var], code(*value)))
            .collect()
    };
    edges
        .iter()
        .map(|edge| Compiled {
            edge: edge.clone(),
            guard: code(edge.guard),
            updates: updates(edge),
        })
        .collect()
}

pub struct Successor {
    pub state: Vec<i64>,
    pub mark: Mark,
    /// Empty unless the space is tracing.
    pub moves: Vec<Move>,
    /// Likewise, the states between the moves.
    pub between: Vec<Vec<i64>>,
}

type Advanced = Arc<[(i64, Mark)]>;

pub struct Space<'a> {
    pub product: &'a Product,
    budget: &'a Budget,
    words: Words,
    alone: Arc<Vec<Vec<Arc<[Compiled]>>>>,
    /// By the address of the machine's own list, which it keeps.
    together: FxHashMap<*const Edge, Arc<[Compiled]>>,
    /// Giving signals new values, or else stalling.
    idle: Arc<[Compiled]>,
    bad: Arc<Code>,
    /// The default word of each slot.
    blank: Vec<i64>,
    observers: IndexSet<Observer, FxBuildHasher>,
    advanced: FxHashMap<Vec<i64>, Advanced>,
    choices: FxHashMap<(usize, Formula), Arc<Vec<Vec<Formula>>>>,
    hints: Vec<Formula>,
    /// If present, the only inputs to try for each edge.
    guide: Option<&'a [(usize, Vec<Formula>)]>,
    swaps: Vec<Swap>,
    /// The number of the image of an observer under a swap.
    mirrored: FxHashMap<(usize, i64), i64>,
    /// Whether moves may be forced.
    pub forcing: bool,
    pub tracing: bool,
    /// Whether some concrete values were left out. If so, the search cannot prove.
    pub sampled: bool,
    /// Why some abstract choices were left out. If so, the search alone cannot refute.
    pub incomplete: Option<&'static str>,
}

impl<'a> Space<'a> {
    pub fn new(product: &'a Product, budget: &'a Budget) -> Space<'a> {
        let machine = &product.machine;
        let mut words = Words::default();
        let alone = machine.processes.iter().map(|locations| {
            locations
                .iter()
                .map(|l| compile(&l.edges, machine))
                .collect()
        });
        let numbers = product
            .numbers()
            .into_iter()
            .flat_map(|n| [n, n + Formula::num(1)]);
        Space {
            product,
            budget,
            alone: Arc::new(alone.collect()),
            together: FxHashMap::default(),
            idle: compile(std::slice::from_ref(&machine.environment), machine),
            bad: Arc::new(Code::new(product.bad, &machine.slots)),
            blank: machine
                .vars
                .iter()
                .map(|var| words.word(var.domain.default_value()))
                .collect(),
            words,
            observers: IndexSet::default(),
            advanced: FxHashMap::default(),
            choices: FxHashMap::default(),
            // With 0 and 1, which are always tried, 2 lets two choices differ from each other and from the default.
            hints: numbers.take(24).chain([Formula::num(2)]).collect(),
            guide: None,
            swaps: Vec::new(),
            mirrored: FxHashMap::default(),
            forcing: true,
            tracing: false,
            sampled: false,
            incomplete: None,
        }
    }

    pub fn guided(
        product: &'a Product,
        guide: &'a [(usize, Vec<Formula>)],
        budget: &'a Budget,
    ) -> Space<'a> {
        Space {
            guide: Some(guide),
            sampled: true,
            ..Space::new(product, budget)
        }
    }

    pub fn constants(&self, state: &[i64]) -> Vec<Formula> {
        self.product
            .machine
            .vars
            .iter()
            .zip(state)
            .map(|(&var, &word)| self.words.constant(var, word))
            .collect()
    }

    pub fn control(&self, state: &[i64]) -> Vec<usize> {
        state[..self.alone.len()]
            .iter()
            .map(|&at| at as usize)
            .collect()
    }

    pub fn observer(&self, state: &[i64]) -> &Observer {
        &self.observers[state[state.len() - 1] as usize]
    }

    /// About how many bytes its caches have taken.
    pub fn size(&self) -> usize {
        1000 * self.observers.len() + 200 * self.advanced.len()
    }

    /// The first states, as far as they can be listed without a solver.
    pub fn first_points(&mut self) -> Vec<Point> {
        let product = self.product;
        let all = witnesses(
            product.start,
            &Vec::from_iter(product.unknowns.clone()),
            &self.hints,
            MOST_CHOICES,
        );
        self.sampled |= !all.complete || all.found.iter().any(|(_, rest)| !rest.is_true());
        let found = all.found.into_iter().filter(|(_, rest)| rest.is_true());
        found
            .map(|(values, _)| product.unknowns.iter().copied().zip(values).collect())
            .collect()
    }

    pub fn first_states(&mut self, point: &Point) -> Result<Vec<Vec<i64>>, Stop> {
        let product = self.product;
        let mut state: Vec<i64> = product
            .machine
            .vars
            .iter()
            .map(|&var| self.words.word(point.get(var)))
            .collect();
        self.forget(&mut state);
        let hints = self.hints.clone();
        let observers = self.with_oracle(|oracle| {
            product.observers(
                ConcreteState {
                    value: &|var| Some(point.get(var)),
                    hints: &hints,
                },
                oracle,
            )
        })?;
        let mut states: Vec<Vec<i64>> = observers
            .into_iter()
            .map(|o| [&state[..], &[self.number(o)]].concat())
            .collect();
        states
            .iter_mut()
            .filter(|_| product.checks_start)
            .try_for_each(|state| self.mark_faults(state, false))?;
        Ok(states)
    }

    pub fn find_symmetry(&mut self) {
        self.swaps = symmetry::swaps(self.product, self.budget);
    }

    pub fn is_symmetric(&self) -> bool {
        !self.swaps.is_empty()
    }

    /// Puts the state that stands for it in its place, and lists the swaps that lead there.
    pub fn represent(&mut self, state: &mut [i64]) -> Vec<usize> {
        let Some((observer, slots)) = state.split_last_mut().filter(|_| self.is_symmetric()) else {
            return Vec::new();
        };
        let made = symmetry::canonicalise(&self.swaps, slots, self.alone.len(), |image| {
            self.forget(image)
        });
        for &swap in &made {
            *observer = self
                .mirrored
                .get(&(swap, *observer))
                .copied()
                .unwrap_or_else(|| {
                    let image = self.number(
                        self.swaps[swap]
                            .observer(self.product, &self.observers[*observer as usize]),
                    );
                    *self.mirrored.entry((swap, *observer)).or_insert(image)
                });
        }
        made
    }

    /// The machine's part of the state from which these swaps lead to the one given.
    pub fn unswapped(&self, state: &[i64], swaps: &[usize]) -> Vec<i64> {
        let slots = state[..self.blank.len()].to_vec();
        let mut original = swaps.iter().rfold(slots, |state, &swap| {
            self.swaps[swap].concrete.words(&state).collect()
        });
        self.forget(&mut original);
        original
    }

    pub fn ends_badly(&mut self, state: &[i64]) -> Result<bool, Stop> {
        let product = self.product;
        if !product
            .machine
            .processes
            .iter()
            .zip(state)
            .all(|(locations, &at)| locations[at as usize].done)
        {
            return Ok(false);
        }
        let values = self.constants(state);
        let observer = self.observer(state).clone();
        let hints = self.hints.clone();
        self.with_oracle(|oracle| {
            product.ends_badly(
                &observer,
                ConcreteState {
                    value: &product.machine.lookup(&values),
                    hints: &hints,
                },
                oracle,
            )
        })
    }

    pub fn successors(&mut self, state: &[i64], found: &mut Vec<Successor>) -> Result<(), Stop> {
        let machine = &self.product.machine;
        let alone = self.alone.clone();
        if !self.observer(state).begun {
            let openings = if machine.ticked {
                self.combined(state)?
            } else {
                self.idle.clone()
            };
            return openings
                .iter()
                .try_for_each(|edge| self.take(edge, state, found));
        }
        if self.product.needs_lassos() && !machine.ticked && machine.environment.inputs.is_empty() {
            self.take(&self.idle.clone()[0], state, found)?;
        }
        if let Some((process, _)) = self.forced(state)? {
            return alone[process][state[process] as usize]
                .iter()
                .try_for_each(|edge| self.take(edge, state, found));
        }
        let mut visible = 0;
        let apart = alone.iter().zip(state).filter(|_| !machine.ticked);
        for edge in apart.flat_map(|(locations, &at)| locations[at as usize].iter()) {
            visible += usize::from(edge.edge.visible);
            self.take(edge, state, found)?;
        }
        if visible > 1 || machine.ticked || !machine.environment.inputs.is_empty() {
            self.combined(state)?
                .iter()
                .try_for_each(|edge| self.take(edge, state, found))?;
        }
        Ok(())
    }

    fn combined(&mut self, state: &[i64]) -> Result<Arc<[Compiled]>, Stop> {
        let machine = &self.product.machine;
        let edges = machine.together(&self.control(state), self.budget)?;
        Ok(self
            .together
            .entry(edges.as_ptr())
            .or_insert_with(|| compile(&edges, machine))
            .clone())
    }

    /// A process that moves before all others, and its edge if it has just one to take.
    fn forced(&mut self, state: &[i64]) -> Result<Option<(usize, Option<usize>)>, Stop> {
        for (process, locations) in self.product.machine.processes.iter().enumerate() {
            let priority = locations[state[process] as usize].priority;
            if priority == Priority::None || !self.forcing {
                continue;
            }
            let mut first = None;
            let mut others = false;
            let mut faulty = false;
            for (at, edge) in self.alone[process][state[process] as usize]
                .clone()
                .iter()
                .enumerate()
            {
                if !edge.edge.inputs.is_empty() {
                    others = true;
                } else if self.value(&edge.guard, edge.edge.guard, state)? != 0 {
                    faulty |= edge.edge.fault.is_some();
                    others |= first.is_some() && priority == Priority::Local;
                    first = first.or(edge.edge.fault.is_none().then_some(at));
                }
            }
            if first.is_some() && !(faulty && priority == Priority::Eager) {
                return Ok(Some((process, first.filter(|_| !others && !faulty))));
            }
        }
        Ok(None)
    }

    fn value(&mut self, code: &Code, formula: Formula, state: &[i64]) -> Result<i64, Stop> {
        code.run(state)
            .map_or_else(|| self.exact(formula, state), Ok)
    }

    fn open(&self, formula: Formula, state: &[i64]) -> Formula {
        formula.substitute(&|var| {
            self.product
                .machine
                .slots
                .get(&var)
                .map(|&slot| self.words.constant(var, state[slot]))
        })
    }

    fn exact(&mut self, formula: Formula, state: &[i64]) -> Result<i64, Stop> {
        let value = self.open(formula, state);
        if value.as_num().is_some_and(|n| {
            dashu_base::BitTest::bit_len(n.numerator())
                .max(dashu_base::BitTest::bit_len(n.denominator()))
                > 1 << 14
        }) {
            return Err(Stop::TooLarge(
                "numbers grow too large to follow one by one".into(),
            ));
        }
        value
            .is_constant()
            .then(|| self.words.word(value))
            .ok_or_else(|| Stop::TooLarge("a quantifier ranges over too many values to try".into()))
    }

    fn forget(&self, state: &mut [i64]) {
        for (process, locations) in self.product.machine.processes.iter().enumerate() {
            locations[state[process] as usize]
                .dead
                .iter()
                .for_each(|&slot| state[slot] = self.blank[slot]);
        }
    }

    fn apply(
        &mut self,
        edge: &Compiled,
        inputs: &[Formula],
        state: &[i64],
    ) -> Result<Vec<i64>, Stop> {
        let mut next = state.to_vec();
        let input = |var: Var| {
            edge.edge
                .inputs
                .iter()
                .position(|&input| input == var)
                .map(|at| inputs[at])
        };
        for ((slot, code), (_, formula)) in edge.updates.iter().zip(&edge.edge.updates) {
            next[*slot] = code
                .run(state)
                .map_or_else(|| self.exact(formula.substitute(&input), state), Ok)?;
        }
        self.forget(&mut next);
        Ok(next)
    }

    fn take(
        &mut self,
        edge: &Compiled,
        state: &[i64],
        found: &mut Vec<Successor>,
    ) -> Result<(), Stop> {
        if edge.edge.inputs.is_empty() {
            let enabled = self.value(&edge.guard, edge.edge.guard, state)? != 0;
            return if enabled {
                self.fire(edge, &[], state, found)
            } else {
                Ok(())
            };
        }
        let watched = self
            .product
            .behaviours
            .as_ref()
            .zip(self.observer(state).behaviours.as_ref())
            .filter(|_| edge.edge.visible);
        let demand = watched
            .map(|(behaviours, run)| behaviours.demand(run, &|var| edge.edge.update_of(var)));
        let guard = self.open(
            Formula::all([edge.edge.guard].into_iter().chain(demand)),
            state,
        );
        let choices = self
            .choices
            .entry((edge.edge.id, guard))
            .or_insert_with(|| {
                if let Some(guide) = self.guide {
                    let own = guide
                        .iter()
                        .filter(|(id, _)| *id == edge.edge.id)
                        .map(|(_, values)| values.clone());
                    let point = |values: &Vec<Formula>| {
                        edge.edge
                            .inputs
                            .iter()
                            .copied()
                            .zip(values.iter().copied())
                            .collect::<Point>()
                    };
                    return Arc::new(
                        own.filter(|values| point(values).eval(guard).is_true())
                            .collect(),
                    );
                }
                let all = witnesses(guard, &edge.edge.inputs, &self.hints, MOST_CHOICES);
                self.sampled |= !all.complete || all.found.iter().any(|(_, rest)| !rest.is_true());
                Arc::new(
                    all.found
                        .into_iter()
                        .filter(|(_, rest)| rest.is_true())
                        .map(|(values, _)| values)
                        .collect(),
                )
            });
        choices.clone().iter().try_for_each(|inputs| {
            self.budget
                .check()
                .and_then(|()| self.fire(edge, inputs, state, found))
        })
    }

    fn fire(
        &mut self,
        edge: &Compiled,
        inputs: &[Formula],
        state: &[i64],
        found: &mut Vec<Successor>,
    ) -> Result<(), Stop> {
        let mut next = self.apply(edge, inputs, state)?;
        let mut moves: Vec<Move> = self
            .tracing
            .then(|| (edge.edge.clone(), inputs.to_vec()))
            .into_iter()
            .collect();
        let advanced = if edge.edge.visible {
            Some(self.advance(state, &next)?)
        } else {
            None
        };
        let mut between = Vec::new();
        // States with one forced move are passed through, and never stored.
        while let Some((process, Some(at))) =
            self.forced(&next)?.filter(|_| edge.edge.fault.is_none())
        {
            let edges = self.alone[process][next[process] as usize].clone();
            moves.extend(self.tracing.then(|| (edges[at].edge.clone(), Vec::new())));
            between.extend(self.tracing.then(|| next.clone()));
            next = self.apply(&edges[at], &[], &next)?;
        }
        let last = next.len() - 1;
        let faulty = edge.edge.fault.is_some();
        let Some(advanced) = advanced else {
            self.mark_faults(&mut next, faulty)?;
            found.push(Successor {
                state: next,
                mark: Mark::NONE,
                moves,
                between,
            });
            return Ok(());
        };
        for &(observer, mark) in advanced.iter() {
            next[last] = observer;
            self.mark_faults(&mut next, faulty)?;
            found.push(Successor {
                state: next.clone(),
                mark,
                moves: moves.clone(),
                between: between.clone(),
            });
        }
        Ok(())
    }

    fn mark_faults(&mut self, state: &mut [i64], faulty: bool) -> Result<(), Stop> {
        if faulty
            || !self.product.bad.is_false()
                && self.value(&self.bad.clone(), self.product.bad, state)? != 0
        {
            let mut observer = self.observer(state).clone();
            observer.violate();
            state[state.len() - 1] = self.number(observer);
        }
        Ok(())
    }

    fn number(&mut self, observer: Observer) -> i64 {
        self.observers.insert_full(observer).0 as i64
    }

    fn with_oracle<T>(
        &mut self,
        work: impl FnOnce(&mut Concolic) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let mut oracle = Concolic::default();
        let result = work(&mut oracle)?;
        oracle.path_condition()?;
        self.incomplete = self.incomplete.or(oracle.incomplete);
        Ok(result)
    }

    fn advance(&mut self, old: &[i64], new: &[i64]) -> Result<Advanced, Stop> {
        let product = self.product;
        let key: Vec<i64> = product
            .letter
            .iter()
            .flat_map(|&slot| [old[slot], new[slot]])
            .chain([old[old.len() - 1]])
            .collect();
        if let Some(known) = self.advanced.get(&key) {
            return Ok(known.clone());
        }
        let observer = self.observer(old).clone();
        let before = self.constants(old);
        let after = self.constants(new);
        let hints = product.hints(&before, &after);
        let before = product.machine.lookup(&before);
        let after = product.machine.lookup(&after);
        let old = ConcreteState {
            value: &before,
            hints: &hints,
        };
        let new = ConcreteState {
            value: &after,
            hints: &hints,
        };
        let next = self.with_oracle(|oracle| product.advance(&observer, old, new, oracle))?;
        let next: Advanced = next
            .into_iter()
            .map(|(observer, mark)| (self.number(observer), mark))
            .collect();
        self.advanced.insert(key, next.clone());
        Ok(next)
    }
}
