//! The product on actual values, as all the threads of a search share it.
//!
//! A state is a word for each of the machine's slots, and then the observer's word. This file also
//! has the exact meaning of an edge, on formulas. It serves where code cannot: for inputs with many
//! values, and for numbers that outgrow a word.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::assignments::Assignments;
use super::code::{Routine, Write, compile_condition, words_of};
use super::layout::SlotType;
use super::moves::{DeadFor, Moves, dead_for};
use super::observers::{Answers, Observers, Query};
use super::stubborn::Footprints;
use super::words::Words;
use crate::automata::machine::Edge;
use crate::automata::order::NormalForm;
use crate::automata::product::{ConcreteState, Mark, Observer, Product};
use crate::automata::symmetry::Symmetry;
use crate::budget::{Budget, Stop};
use crate::evidence::Guide;
use crate::logic::{Formula, Point, Var, witnesses};

/// Of values that are found by substitution, which also samples unbounded ones.
pub const MOST_WITNESSES: usize = 1 << 14;
/// Of the values of one edge's inputs, in one state.
const MOST_ASSIGNMENTS: f64 = (1 << 22) as f64;

const MOST_CONDITIONS: usize = 16;

/// Values for an edge's inputs.
type Choices = Arc<[Vec<Formula>]>;

pub struct Space<'a> {
    pub product: &'a Product,
    pub budget: &'a Budget,
    pub words: Words,
    pub observers: Observers,
    /// If present, the only values to try.
    pub guide: Option<&'a Guide>,
    /// Values worth trying for an unbounded choice.
    pub hints: Vec<Formula>,
    /// Tells whether a state is a fault in itself, unless none is.
    pub bad: Option<Routine>,
    /// If the observer reads only the truths of a few conditions, those and their code. Far fewer of its moves
    /// then have to be worked out than there are values of its cells.
    pub conditions: Option<Vec<(Formula, Routine)>>,
    /// Gives signals new values, or else stalls.
    pub idle: Moves,
    /// The ways in which the run can begin, unless ticks are counted.
    pub openings: Moves,
    /// The default word of each slot.
    pub blank: Vec<i64>,
    /// The reductions that a search takes up once it is worth finding them.
    pub symmetry: OnceLock<Symmetry>,
    pub footprints: OnceLock<Footprints>,
    /// If the product is an order abstraction, what each state is put in.
    pub normal_form: Option<NormalForm>,
    dead_for: Vec<DeadFor>,
    /// For each process and location. Only those that are reached are compiled.
    alone: Vec<Vec<OnceLock<Box<Moves>>>>,
    /// By the address of the machine's own list, which it keeps.
    together: Mutex<FxHashMap<usize, Arc<Moves>>>,
    /// By an edge's id and what is left of its guard.
    choices: Mutex<FxHashMap<(usize, Formula), Choices>>,
    sampled: AtomicBool,
}

impl<'a> Space<'a> {
    pub fn new(
        product: &'a Product,
        guide: Option<&'a Guide>,
        budget: &'a Budget,
    ) -> Result<Space<'a>, Stop> {
        let machine = &product.machine;
        let words = Words::default();
        let numbers = product
            .numbers()
            .into_iter()
            .flat_map(|n| [n, n + Formula::num(1)]);
        let unreached = |locations: &Vec<_>| locations.iter().map(|_| OnceLock::new()).collect();
        let alone = product
            .behaviours
            .as_ref()
            .filter(|_| product.subsets.is_none());
        let conditions = alone
            .and_then(|own| own.conditions())
            .filter(|all| all.len() <= MOST_CONDITIONS);
        let compiled = |condition| (condition, compile_condition(condition, &machine.slots));
        Ok(Space {
            product,
            conditions: conditions.map(|all| all.into_iter().map(compiled).collect()),
            budget,
            observers: Observers::default(),
            guide,
            // With 0 and 1, which are always tried, 2 lets two choices differ from each other and
            // from the default.
            hints: numbers.take(24).chain([Formula::num(2)]).collect(),
            bad: (!product.bad.is_false()).then(|| compile_condition(product.bad, &machine.slots)),
            idle: Moves::together(machine, Arc::new([machine.environment.clone()])),
            openings: Moves::together(
                machine,
                if machine.ticked {
                    Arc::new([])
                } else {
                    machine.openings(budget)?
                },
            ),
            blank: machine
                .vars
                .iter()
                .map(|var| words.word(var.domain.default_value()))
                .collect::<Result<_, _>>()?,
            words,
            symmetry: OnceLock::new(),
            footprints: OnceLock::new(),
            normal_form: None,
            dead_for: dead_for(machine),
            alone: machine.processes.iter().map(unreached).collect(),
            together: Mutex::default(),
            choices: Mutex::default(),
            sampled: AtomicBool::new(guide.is_some()),
        })
    }

    /// Whether some concrete values were left out. If so, the search cannot prove.
    pub fn is_sampled(&self) -> bool {
        self.sampled.load(Ordering::Relaxed)
    }

    pub fn mark_sampled(&self) {
        self.sampled.store(true, Ordering::Relaxed);
    }

    pub fn processes(&self) -> usize {
        self.alone.len()
    }

    pub fn observer_slot(&self) -> usize {
        self.blank.len()
    }

    pub fn slot_types(&self) -> Vec<SlotType> {
        let machine = &self.product.machine;
        let ty = |(slot, var): (usize, &Var)| SlotType {
            default: self.blank[slot],
            bounds: match machine.processes.get(slot) {
                Some(locations) => Some((0, locations.len() as i64 - 1)),
                None if self.dead_for[slot] == DeadFor::All => {
                    Some((self.blank[slot], self.blank[slot]))
                }
                None => words_of(&var.domain),
            },
            declaration: var.symbol.as_ref().map(|symbol| symbol.span),
        };
        let observer = SlotType {
            default: 0,
            bounds: None,
            declaration: None,
        };
        machine
            .vars
            .iter()
            .enumerate()
            .map(ty)
            .chain([observer])
            .collect()
    }

    #[inline]
    pub fn moves(&self, process: usize, state: &[i64]) -> &Moves {
        let at = state[process] as usize;
        self.alone[process][at].get_or_init(|| {
            Box::new(Moves::of_location(
                &self.product.machine,
                &self.dead_for,
                process,
                at,
            ))
        })
    }

    pub fn together(&self, state: &[i64]) -> Result<Arc<Moves>, Stop> {
        let machine = &self.product.machine;
        let edges = machine.together(&self.control(state), self.budget)?;
        let mut known = self.together.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(known
            .entry(edges.as_ptr() as usize)
            .or_insert_with(|| Arc::new(Moves::together(machine, edges)))
            .clone())
    }

    /// The edges of single processes that have been taken so far.
    pub fn taken_edges(&self) -> impl Iterator<Item = &Edge> {
        let reached = self.alone.iter().flatten().filter_map(OnceLock::get);
        let edges = reached.flat_map(|moves| moves.edges.iter().zip(&moves.taken));
        edges
            .filter(|(_, taken)| taken.load(Ordering::Relaxed))
            .map(|(edge, _)| edge)
    }

    /// Whether a state with no successors is a deadlock. A process that is midway through a guard has
    /// only committed to one arm of its choice, and a choice among sample values may have others.
    pub fn is_deadlock(&self, state: &[i64]) -> bool {
        let located = self
            .product
            .machine
            .processes
            .iter()
            .zip(state)
            .map(|(locations, &at)| &locations[at as usize]);
        let mut unfinished = located.filter(|location| !location.done).peekable();
        let is_closed = |edge: &Edge| {
            edge.inputs.iter().all(|input| {
                input
                    .domain
                    .size()
                    .is_some_and(|size| size <= MOST_WITNESSES / 4)
            }) || self.open(edge.guard, state).is_false()
        };
        unfinished.peek().is_some()
            && unfinished.all(|location| !location.midway && location.edges.iter().all(is_closed))
    }

    pub fn observer(&self, state: &[i64]) -> Arc<Observer> {
        self.observers.get(state[self.observer_slot()])
    }

    pub fn control(&self, state: &[i64]) -> Vec<usize> {
        state[..self.processes()]
            .iter()
            .map(|&at| at as usize)
            .collect()
    }

    pub fn constants(&self, state: &[i64]) -> Vec<Formula> {
        let values = self.product.machine.vars.iter().zip(state);
        values
            .map(|(&var, &word)| self.words.constant(var, word))
            .collect()
    }

    pub fn dead_slots<'s>(&'s self, state: &'s [i64]) -> impl Iterator<Item = usize> + 's {
        let located = self.product.machine.processes.iter().zip(state);
        located.flat_map(|(locations, &at)| locations[at as usize].dead.iter().copied())
    }

    pub fn forget(&self, state: &mut [i64]) {
        for (process, locations) in self.product.machine.processes.iter().enumerate() {
            let dead = &locations[state[process] as usize].dead;
            dead.iter().for_each(|&slot| state[slot] = self.blank[slot]);
        }
    }

    /// What is left of a formula in a state.
    pub fn open(&self, formula: Formula, state: &[i64]) -> Formula {
        let slots = &self.product.machine.slots;
        formula.substitute(&|var| {
            slots
                .get(&var)
                .map(|&slot| self.words.constant(var, state[slot]))
        })
    }

    /// The values of its inputs with which an edge can be taken, as far as they can be listed.
    pub fn choices(&self, edge: &Edge, state: &[i64]) -> Result<Choices, Stop> {
        let mut guard = edge.guard;
        if let Some(behaviours) = self
            .product
            .behaviours
            .as_ref()
            .filter(|_| edge.visible && !edge.inputs.is_empty())
            && let Some(run) = &self.observer(state).behaviours
        {
            guard = guard.and(behaviours.demand(run, &|var| edge.update_of(var)));
        }
        let guard = self.open(guard, state);
        if guard.is_false() || edge.inputs.is_empty() {
            return Ok(vec![Vec::new(); self.words.word(guard)? as usize].into());
        }
        let memo = || self.choices.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = memo().get(&(edge.id, guard)) {
            return Ok(known.clone());
        }
        let choices: Choices = self.solutions(edge, guard)?.into();
        memo().insert((edge.id, guard), choices.clone());
        Ok(choices)
    }

    fn solutions(&self, edge: &Edge, guard: Formula) -> Result<Vec<Vec<Formula>>, Stop> {
        if let Some(guide) = self.guide {
            let holds = |values: &Vec<Formula>| {
                Point::from_iter(edge.inputs.iter().copied().zip(values.iter().copied()))
                    .eval(guard)
                    .is_true()
            };
            let own = guide.inputs.iter().filter(|(id, _)| *id == edge.id);
            return Ok(own
                .map(|(_, values)| values.clone())
                .filter(holds)
                .collect());
        }
        let tried = witnesses(guard, &edge.inputs, &self.hints, MOST_WITNESSES);
        if !tried.are_all() {
            let listed =
                Assignments::new(guard, &edge.inputs).filter(|all| all.bound() <= MOST_ASSIGNMENTS);
            if let Some(mut assignments) = listed {
                let mut all = Vec::new();
                while let Some(words) = assignments.next(self.budget)? {
                    all.push(
                        edge.inputs
                            .iter()
                            .zip(words)
                            .map(|(input, &word)| input.domain.constant(word))
                            .collect(),
                    );
                }
                return Ok(all);
            }
            self.mark_sampled();
        }
        Ok(tried.solutions().collect())
    }

    /// The state after an edge.
    pub fn apply(&self, edge: &Edge, inputs: &[Formula], state: &[i64]) -> Result<Vec<i64>, Stop> {
        let slots = &self.product.machine.slots;
        let value = |var: Var| match slots.get(&var) {
            Some(&slot) => Some(self.words.constant(var, state[slot])),
            None => edge
                .inputs
                .iter()
                .position(|&input| input == var)
                .map(|at| inputs[at]),
        };
        let mut next = state.to_vec();
        for (var, formula) in &edge.updates {
            next[slots[var]] = self.words.word(formula.substitute(&value))?;
        }
        self.forget(&mut next);
        Ok(next)
    }

    /// The observers of a first state. `key` has the words on which they depend.
    pub fn first_observers(&self, key: &[i64], point: &dyn Fn() -> Point) -> Result<Answers, Stop> {
        self.observers.ask(key, |oracle| {
            let point = point();
            let first = ConcreteState {
                value: &|var| Some(point.get(var)),
                hints: &self.hints,
            };
            let mut observers = self.product.observers(first, oracle)?;
            observers
                .iter_mut()
                .for_each(|observer| observer.begun |= self.begins_at_once());
            Ok(observers
                .into_iter()
                .map(|observer| (observer, Mark::NONE))
                .collect())
        })
    }

    /// Whether the start of the run changes nothing, so that no state is needed for the time before.
    pub fn begins_at_once(&self) -> bool {
        let Product {
            behaviours,
            subsets,
            machine,
            ..
        } = self.product;
        behaviours.is_none() && subsets.is_none() && machine.environment.inputs.is_empty()
    }

    /// Starts a key with the observer, and what it reads of a state.
    pub fn key(&self, query: Query, state: &[i64], key: &mut Vec<i64>) {
        key.clear();
        key.extend([query as i64, state[self.observer_slot()]]);
        key.extend(self.product.letter.iter().map(|&slot| state[slot]));
    }

    /// Completes a key of the state before a visible move by the state after it, and answers it.
    pub fn advance(&self, key: &mut Vec<i64>, after: &[i64]) -> Result<Answers, Stop> {
        let product = self.product;
        key.extend(product.letter.iter().map(|&slot| after[slot]));
        self.observers.ask(key, |oracle| {
            let after = self.constants(after);
            let mut before = after.clone();
            for (&slot, &word) in product.letter.iter().zip(&key[2..]) {
                before[slot] = self.words.constant(product.machine.vars[slot], word);
            }
            let hints = &product.hints(&before, &after);
            let old = ConcreteState {
                value: &product.machine.lookup(&before),
                hints,
            };
            let new = ConcreteState {
                value: &product.machine.lookup(&after),
                hints,
            };
            product.advance(&self.observers.get(key[1]), old, new, oracle)
        })
    }

    /// The same for a state in which each of the `conditions` has the truth of its bit.
    pub fn advance_by_truths(&self, truths: i64, after: &[i64]) -> Result<Answers, Stop> {
        let key = [Query::Advance as i64, after[self.observer_slot()], truths];
        self.observers.ask(&key, |oracle| {
            let values = self.constants(after);
            let new = ConcreteState {
                value: &self.product.machine.lookup(&values),
                hints: &[],
            };
            self.product
                .advance(&self.observer(after), new, new, oracle)
        })
    }

    /// Whether a run, all of whose processes have ended, is a counterexample as it is.
    pub fn ends_badly(&self, state: &[i64], key: &mut Vec<i64>) -> Result<bool, Stop> {
        self.key(Query::End, state, key);
        let answers = self.observers.ask(key, |oracle| {
            let values = self.constants(state);
            let observer = self.observers.get(key[1]);
            let last = ConcreteState {
                value: &self.product.machine.lookup(&values),
                hints: &self.hints,
            };
            let is_bad = self.product.ends_badly(&observer, last, oracle)?;
            Ok(is_bad
                .then(|| ((*observer).clone(), Mark::NONE))
                .into_iter()
                .collect())
        })?;
        Ok(!answers.is_empty())
    }
}

/// The writes that make one state of another.
pub fn differences<'a>(from: &'a [i64], to: &'a [i64]) -> impl Iterator<Item = Write> + 'a {
    let pairs = from.iter().zip(to).enumerate();
    pairs
        .filter(|(_, (old, new))| old != new)
        .map(|(slot, (_, &word))| Write { slot, word })
}
