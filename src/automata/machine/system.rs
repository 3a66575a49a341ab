//! All the processes of a system as one automaton with registers.

use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::cone::forget_unread;
use super::edge::Edge;
use super::fairness::{Scheduling, visible_cells};
use super::flow::{Flow, Pauses};
use super::gauges::{Gauges, Statuses, may_hurry};
use super::liveness::{Reads, find_dead};
use super::location::{Location, Priority, Registers};
use super::movers::fuse;
use super::needs::Needs;
use super::partial_order::prioritise;
use super::{late, process};
use crate::automata::parts::initial_condition;
use crate::budget::{Budget, Reduction, Stop};
use crate::logic::{Domain, Formula, Var, lower, well_typed};
use crate::model::{Concurrency, Setting, Symbol, System};

#[derive(Clone)]
pub struct Machine {
    /// A state has a slot for each: the processes' locations, the constants and observables, the cells, the registers.
    pub vars: Vec<Var>,
    pub slots: FxHashMap<Var, usize>,
    /// Each starts at its first location.
    pub processes: Vec<Vec<Location>>,
    /// Of each process.
    pub registers: Vec<Registers>,
    /// What holds of the cells at the start.
    pub initial: Formula,
    pub ticked: bool,
    /// Gives the signals any values.
    pub environment: Edge,
    /// The variables that are dead everywhere.
    pub unread: Vec<Var>,
    pub interleaved: bool,
    pub scheduling: Arc<Scheduling>,
    pub(super) statuses: Arc<Statuses>,
    pub(super) composed: Arc<Composed>,
}

/// By control, the moves that several processes make together, worked out when first asked for.
type Composed = Mutex<FxHashMap<Vec<usize>, Arc<[Edge]>>>;

impl Machine {
    pub fn new(
        setting: &Setting,
        system: &System,
        needs: &Needs,
        budget: &Budget,
    ) -> Result<Machine, Stop> {
        let visible = &visible_cells(system, needs);
        let needs = &Needs { visible, ..*needs };
        let pauses = if needs.ticked {
            Pauses::Kept
        } else {
            Pauses::Dropped
        };
        let flows: Vec<Flow> = system
            .processes
            .iter()
            .map(|p| Flow::new(&p.term, pauses))
            .collect();
        let written: Vec<FxHashSet<Symbol>> = flows.iter().map(Flow::written).collect();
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
        let mut statuses = Statuses::default();
        for (index, process) in system.processes.iter().enumerate() {
            let unstable = |cell: &Symbol| {
                let all = writers.get(cell).copied().unwrap_or(0);
                !budget.allows(Reduction::Stable) && cell.role == crate::model::Role::Cell
                    || signals.contains(cell)
                    || all > usize::from(written[index].contains(cell))
            };
            let gauges = Gauges::new(&flows[index], system.gauges_of(index));
            let waiting = gauges.waiting.as_ref();
            let (mut locations, mut registers) = process::build(
                process,
                &flows[index],
                &gauges,
                (index, vars[index]),
                &unstable,
                needs,
                budget,
            )?;
            let own = |registers: &Registers| -> Vec<Var> {
                process
                    .locals
                    .iter()
                    .flat_map(Var::of)
                    .chain(registers.values().copied())
                    .filter(|&var| waiting.is_none_or(|waiting| var != waiting.register))
                    .collect()
            };
            if needs.late && waiting.is_none() {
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
                let hurried = waiting.filter(|waiting| {
                    !needs.visible.contains(&waiting.status) && may_hurry(system, waiting.status)
                });
                let private = [
                    own.clone(),
                    hurried
                        .map(|waiting| waiting.register)
                        .into_iter()
                        .collect(),
                ]
                .concat();
                prioritise(&mut locations, &private, vars[index], &unstable);
                fuse(&mut locations, &system.movers, &unstable);
            }
            waiting
                .into_iter()
                .for_each(|waiting| statuses.add(waiting));
            vars.extend(registers.values());
            all_registers.push(registers);
            processes.push(locations);
            owned.push(own);
        }
        let mut environment = Edge::environment(&system.signals);
        let edges = processes
            .iter_mut()
            .flatten()
            .flat_map(|location| &mut location.edges);
        for edge in edges.chain([&mut environment]) {
            statuses.refresh(edge);
            let shows = |(var, _): &(Var, Formula)| needs.visible.contains(var);
            edge.visible |= !edge.steps.is_empty() && edge.updates.iter().any(shows);
        }
        let slots: FxHashMap<Var, usize> = vars
            .iter()
            .enumerate()
            .map(|(slot, &var)| (var, slot))
            .collect();
        if budget.allows(Reduction::Dead) {
            // What only feeds itself, such as a tally, need not repeat when all else does.
            let reads = if needs.repeats {
                Reads::All
            } else {
                Reads::Useful
            };
            processes
                .iter_mut()
                .zip(&owned)
                .for_each(|(locations, own)| find_dead(locations, own, &slots, reads));
        }
        let mut unread = Vec::new();
        if budget.allows(Reduction::Unread) && !needs.repeats && !processes.is_empty() {
            let stated = [
                &system.init,
                &system.invariants,
                &system.finals,
                &system.reachable,
            ]
            .into_iter()
            .flatten()
            .flat_map(|e| lower(e).vars());
            let rigid = setting
                .constants
                .iter()
                .chain(&setting.observables)
                .chain(&system.signals)
                .flat_map(Var::of);
            // A change of the signals works the statuses out anew.
            let refreshed = environment.formulas().flat_map(Formula::vars);
            let visible = needs.visible.iter().copied();
            let kept = stated.chain(rigid).chain(refreshed).chain(visible);
            unread = forget_unread(&mut processes, kept, &vars);
        }
        Ok(Machine {
            scheduling: Scheduling::new(system, &vars, needs)?.into(),
            vars,
            slots,
            registers: all_registers,
            unread,
            processes,
            initial: initial_condition(system),
            ticked: needs.ticked,
            environment,
            statuses: statuses.into(),
            interleaved: setting.concurrency == Concurrency::Interleaved,
            composed: Arc::default(),
        })
    }

    /// A machine to change. Whoever shares this one keeps it as it is.
    pub fn edit(self: &mut Arc<Machine>) -> &mut Machine {
        let machine = Arc::make_mut(self);
        machine.composed = Arc::default();
        machine
    }

    /// Leaves only real runs, though perhaps not all. Tells whether that changed anything.
    pub fn drop_guesses(self: &mut Arc<Machine>) -> bool {
        let guesses = |location: &Location| location.guesses && !location.edges.is_empty();
        let has_guesses = self.processes.iter().flatten().any(guesses);
        if has_guesses {
            let locations = self.edit().processes.iter_mut().flatten();
            locations
                .filter(|location| location.guesses)
                .for_each(|location| location.edges.clear());
        }
        has_guesses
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
