//! A system's process terms as automata with registers.
//!
//! A step is an instant here. That loses no stream: a step can be cut short, and the frame rule keeps what it wrote.

mod atomic;
mod compose;
mod edge;
mod late;
mod process;
mod reading;
mod reduce;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use edge::{Edge, StepInfo};
pub use process::RegisterKind;
pub use reduce::Priority;

use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Var, admits, holds, lower, well_typed};
use crate::model::{Concurrency, Setting, Symbol, System};
use crate::source::Span;
use crate::verdict::FaultKind;

/// What the user of a machine needs it to keep.
pub struct Needs<'a> {
    /// Whether each move is one tick of discrete time. If not, only the order of changes is kept.
    pub ticked: bool,
    /// The cells whose stream is looked at. Steps that write them may also be taken together.
    pub visible: &'a FxHashSet<Var>,
    pub faults: &'a [FaultKind],
    /// Whether moves that lose nothing may be forced. Never with ticks.
    pub reduced: bool,
    /// Whether a run with a fault counts only if `behaviour`s accept the rest of it.
    pub watched: bool,
    /// Whether a cycle of states must be one in which every cell repeats.
    pub repeats: bool,
    /// Whether a choice may be made later than its statement. Never with faults, or if the run is to be replayed.
    pub late: bool,
}

#[derive(Default)]
pub struct Location {
    pub edges: Vec<Edge>,
    /// The process has run to its end.
    pub done: bool,
    /// The statement that it is at.
    pub span: Span,
    /// That place in words, such as ``at `x := 1` ``.
    pub label: String,
    /// Whether it has begun that statement.
    pub midway: bool,
    /// Whether its edges only guess how an evaluation with a fault ends. They allow every real run, and others.
    pub guesses: bool,
    pub priority: Priority,
    /// Slots that will not be read again before they are written.
    pub dead: Vec<usize>,
}

pub struct Machine {
    /// A state has a slot for each: the processes' locations, the constants and observables, the cells, the registers.
    pub vars: Vec<Var>,
    pub slots: FxHashMap<Var, usize>,
    /// Each starts at its first location.
    pub processes: Vec<Vec<Location>>,
    /// Of each process.
    pub registers: Vec<process::Registers>,
    /// What holds of the cells at the start.
    pub initial: Formula,
    pub ticked: bool,
    /// Gives the signals any values.
    pub environment: Edge,
    /// The variables that are dead everywhere.
    pub unread: Vec<Var>,
    pub interleaved: bool,
    composed: RefCell<FxHashMap<Vec<usize>, Rc<[Edge]>>>,
}

/// What holds of a system's cells before its run.
pub fn initial_condition(system: &System) -> Formula {
    let initialised = system.initialisers.iter().flat_map(|(cell, value)| {
        let value = lower(value);
        let parts = Var::of(cell)
            .into_iter()
            .zip(value.parts_as(&cell.ty))
            .map(|(var, part)| Formula::var(var).equals(part));
        parts.chain([value.defined, admits(&cell.ty, &value)])
    });
    Formula::all(
        initialised
            .chain(system.cells().map(well_typed))
            .chain(system.init.iter().map(holds)),
    )
}

impl Machine {
    pub fn new(
        setting: &Setting,
        system: &System,
        needs: &Needs,
        budget: &Budget,
    ) -> Result<Machine, Stop> {
        let written: Vec<FxHashSet<Symbol>> = system
            .processes
            .iter()
            .map(|p| process::written(&p.term))
            .collect();
        let mut writers: FxHashMap<&Symbol, usize> = FxHashMap::default();
        written
            .iter()
            .flatten()
            .for_each(|cell| *writers.entry(cell).or_default() += 1);
        let signals: FxHashSet<&Symbol> = system.signals.iter().collect();
        let initialised: FxHashSet<&Symbol> =
            system.initialisers.iter().map(|(cell, _)| cell).collect();
        let mut vars: Vec<Var> = system
            .processes
            .iter()
            .map(|p| Var::fresh(format!("at({})", p.name), Domain::INT))
            .collect();
        vars.extend(
            setting
                .constants
                .iter()
                .chain(&setting.observables)
                .chain(system.cells())
                .flat_map(Var::of),
        );
        let mut processes = Vec::new();
        let mut owned = Vec::new();
        let mut all_registers = Vec::new();
        for (index, process) in system.processes.iter().enumerate() {
            let unstable = |cell: &Symbol| {
                let all = writers.get(cell).copied().unwrap_or(0);
                !budget.allows("stable") && cell.role == crate::model::Role::Cell
                    || signals.contains(cell)
                    || all > usize::from(written[index].contains(cell))
            };
            let (mut locations, mut registers) =
                process::build(process, index, vars[index], &unstable, needs, budget)?;
            let own = |registers: &process::Registers| -> Vec<Var> {
                process
                    .locals
                    .iter()
                    .flat_map(Var::of)
                    .chain(registers.values().copied())
                    .collect()
            };
            if needs.late {
                let is_free =
                    |cell: &&Symbol| !initialised.contains(cell) && well_typed(cell).is_true();
                let free: Vec<Var> = process
                    .locals
                    .iter()
                    .filter(is_free)
                    .flat_map(Var::of)
                    .collect();
                if let Some(later) = late::postpone(&locations, &registers, &own(&registers), &free)
                {
                    (locations, registers) = later;
                }
            }
            let own = own(&registers);
            if needs.reduced {
                reduce::prioritise(&mut locations, &own, vars[index], &unstable);
            }
            vars.extend(registers.values());
            all_registers.push(registers);
            processes.push(locations);
            owned.push(own);
        }
        let slots: FxHashMap<Var, usize> = vars
            .iter()
            .enumerate()
            .map(|(slot, &var)| (var, slot))
            .collect();
        if budget.allows("dead") {
            processes
                .iter_mut()
                .zip(&owned)
                .for_each(|(locations, own)| reduce::find_dead(locations, own, &slots));
        }
        let mut unread = Vec::new();
        if budget.allows("unread") && !needs.repeats && !processes.is_empty() {
            let stated = [&system.init, &system.invariants, &system.finals]
                .into_iter()
                .flatten()
                .flat_map(|e| lower(e).vars());
            let rigid = setting
                .constants
                .iter()
                .chain(&setting.observables)
                .chain(&system.signals)
                .flat_map(Var::of);
            let kept = stated
                .chain(rigid)
                .chain(
                    needs
                        .visible
                        .iter()
                        .chain(&vars[..processes.len()])
                        .copied(),
                )
                .collect();
            unread = reduce::forget_unread(&mut processes, kept, &vars);
        }
        Ok(Machine {
            vars,
            slots,
            registers: all_registers,
            unread,
            processes,
            initial: initial_condition(system),
            ticked: needs.ticked,
            environment: Edge::environment(&system.signals),
            interleaved: setting.concurrency == Concurrency::Interleaved,
            composed: RefCell::default(),
        })
    }

    /// Leaves only real runs, though perhaps not all. Tells whether that changed anything.
    pub fn drop_guesses(&mut self) -> bool {
        let guessing = self
            .processes
            .iter_mut()
            .flatten()
            .filter(|location| location.guesses);
        let dropped: Vec<Edge> = guessing
            .flat_map(|location| std::mem::take(&mut location.edges))
            .collect();
        self.composed.get_mut().clear();
        !dropped.is_empty()
    }

    /// The location of each process in a state.
    pub fn control(&self, state: &[Formula]) -> Vec<usize> {
        let index = |at: &Formula| {
            at.as_num()
                .and_then(|n| usize::try_from(n.numerator()).ok())
                .expect("control is known")
        };
        state[..self.processes.len()].iter().map(index).collect()
    }

    pub fn locations<'a>(
        &'a self,
        control: &'a [usize],
    ) -> impl Iterator<Item = &'a Location> + Clone {
        self.processes
            .iter()
            .zip(control)
            .map(|(locations, &at)| &locations[at])
    }

    pub fn ended(&self, control: &[usize]) -> bool {
        self.locations(control).all(|location| location.done)
    }

    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.processes
            .iter()
            .flatten()
            .flat_map(|location| &location.edges)
    }

    /// Reads variables from a state.
    pub fn lookup<'a>(&'a self, state: &'a [Formula]) -> impl Fn(Var) -> Option<Formula> + 'a {
        |var| self.slots.get(&var).map(|&slot| state[slot])
    }

    /// The state after an edge, whose inputs are left open.
    pub fn apply(&self, edge: &Edge, state: &[Formula]) -> Vec<Formula> {
        let mut next = state.to_vec();
        for (var, value) in &edge.updates {
            next[self.slots[var]] = value.substitute(&self.lookup(state));
        }
        next
    }

    /// Gives dead slots a fixed value, so that states which differ only there are one.
    pub fn forget(&self, state: &mut [Formula]) {
        for location in self.locations(&self.control(state)) {
            location
                .dead
                .iter()
                .for_each(|&slot| state[slot] = self.vars[slot].domain.default_value());
        }
    }

    /// The edges of a process that moves before all others, from a state whose data may be symbolic.
    pub fn forced(&self, state: &[Formula]) -> Option<Vec<Edge>> {
        let guard = |edge: &Edge| edge.guard.substitute(&self.lookup(state));
        self.locations(&self.control(state))
            .find_map(|location| match location.priority {
                Priority::None => None,
                Priority::Eager
                    if location
                        .edges
                        .iter()
                        .any(|edge| edge.fault.is_some() && !guard(edge).is_false()) =>
                {
                    None
                }
                Priority::Eager => location
                    .edges
                    .iter()
                    .find(|edge| guard(edge).is_true())
                    .map(|edge| vec![edge.clone()]),
                Priority::Local => {
                    let enabled = Formula::any(
                        location
                            .edges
                            .iter()
                            .filter(|edge| edge.fault.is_none())
                            .map(guard),
                    );
                    enabled.is_true().then(|| location.edges.clone())
                }
            })
    }

    /// The edges that may be taken from such a state.
    pub fn moves(&self, state: &[Formula], budget: &Budget) -> Result<Vec<Edge>, Stop> {
        if let Some(edges) = self.forced(state) {
            return Ok(edges);
        }
        let control = self.control(state);
        let alone = self
            .locations(&control)
            .filter(|_| !self.ticked)
            .flat_map(|location| &location.edges);
        Ok(alone
            .chain(self.together(&control, budget)?.iter())
            .cloned()
            .collect())
    }
}
