//! One configuration of the abstract system under the relation, and where a move takes it.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::choices::Chooser;
use crate::automata::concolic::{Concolic, is_small};
use crate::automata::machine::{Edge, Machine, Round};
use crate::automata::monitor::{Letter, Monitor, Run};
use crate::automata::parts::initial_condition;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Oracle, Var};
use crate::model::System;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Config {
    pub state: Vec<Formula>,
    pub run: Run,
    /// The run recurs only when it has also been fair to each process.
    pub round: Round,
    /// Whether the run has recurred since the last concrete segment began.
    pub recurred: bool,
}

pub type Configs = IndexSet<Config, FxBuildHasher>;

/// The concrete state that an abstract move has to be related to.
#[derive(Clone, Copy)]
pub struct ConcreteState<'a> {
    pub value: Letter<'a>,
    /// Values worth trying for an unbounded choice.
    pub hints: &'a [Formula],
}

/// The abstract machine in step with its monitor: the automaton whose states are configurations.
pub struct ConfigAutomaton<'a> {
    pub system: &'a System,
    pub machine: &'a Machine,
    pub monitor: &'a Monitor,
    pub chooser: &'a Chooser,
    /// If so, no run has to recur.
    pub is_safety: bool,
    pub budget: &'a Budget,
}

impl ConfigAutomaton<'_> {
    /// `concrete` also gives the first values of the abstract cells. Those of the processes' own are chosen here.
    pub fn start(&self, concrete: ConcreteState, oracle: &mut Concolic) -> Result<Configs, Stop> {
        let machine = self.machine;
        let own = System {
            vars: Vec::new(),
            signals: Vec::new(),
            init: Vec::new(),
            ..self.system.clone()
        };
        let hidden: IndexSet<Var> = own.cells().flat_map(Var::of).collect();
        let given = |var: Var| (concrete.value)(var).unwrap_or_else(|| var.domain.default_value());
        let condition =
            initial_condition(&own).substitute(&|var| (!hidden.contains(&var)).then(|| given(var)));
        let start = vec![0; machine.processes.len()];
        let constrained = condition.vars();
        let is_live = |var| {
            machine
                .locations(&start)
                .all(|at| !at.is_dead(machine.slots[var]))
        };
        let matters = |var| constrained.binary_search(var).is_ok() || is_live(var);
        let hidden: Vec<Var> = hidden.iter().filter(|&var| matters(var)).copied().collect();
        let mut configs = Configs::default();
        let effects = || hidden.iter().map(|&var| Formula::var(var)).collect();
        for values in self
            .chooser
            .choices(condition, &hidden, &effects, concrete.hints, oracle)?
        {
            let chosen: FxHashMap<Var, Formula> = hidden.iter().copied().zip(values).collect();
            let value = |var: &Var| chosen.get(var).copied().unwrap_or_else(|| given(*var));
            let state = self.settled(machine.vars.iter().map(value).collect(), oracle);
            let runs = self.monitor.start(
                &|var| machine.lookup(&state)(var).or_else(|| (concrete.value)(var)),
                oracle,
            )?;
            configs.extend(runs.into_iter().map(|run| Config {
                state: state.clone(),
                run,
                round: Round::default(),
                recurred: false,
            }));
        }
        Ok(configs)
    }

    /// Adds where one move can lead.
    pub fn take(
        &self,
        config: &Config,
        edge: &Edge,
        concrete: ConcreteState,
        oracle: &mut Concolic,
        into: &mut Configs,
    ) -> Result<(), Stop> {
        self.budget.check()?;
        let machine = self.machine;
        let mut condition = edge.guard.substitute(&machine.lookup(&config.state));
        if condition.is_false() {
            return Ok(());
        }
        let open = machine.apply(edge, &config.state);
        if edge.visible {
            let letter = |var| machine.lookup(&open)(var).or_else(|| (concrete.value)(var));
            condition = condition.and(self.monitor.demand(&config.run, &letter));
        }
        let effects = || {
            let mut state = open.clone();
            machine.forget(&mut state);
            state
        };
        for values in
            self.chooser
                .choices(condition, &edge.inputs, &effects, concrete.hints, oracle)?
        {
            let input = |var| {
                edge.inputs
                    .iter()
                    .position(|&input| input == var)
                    .map(|at| values[at])
            };
            let state = self.settled(
                open.iter().map(|value| value.substitute(&input)).collect(),
                oracle,
            );
            let rounds = self.rounds(config.round, edge, &state, oracle)?;
            if !edge.visible {
                into.extend(rounds.into_iter().map(|round| Config {
                    state: state.clone(),
                    run: config.run.clone(),
                    round,
                    recurred: config.recurred,
                }));
                continue;
            }
            for run in self.monitor.step(
                &config.run,
                &|var| machine.lookup(&state)(var).or_else(|| (concrete.value)(var)),
                oracle,
            )? {
                let run = self
                    .monitor
                    .map_values(&run, &mut |value| oracle.representative(usize::MAX, value));
                for &round in &rounds {
                    let recurs = !self.is_safety
                        && machine.scheduling.is_complete(round)
                        && self.monitor.recurs(&run);
                    into.insert(Config {
                        state: state.clone(),
                        run: run.clone(),
                        round: if recurs { round.anew() } else { round },
                        recurred: config.recurred || recurs,
                    });
                }
            }
        }
        Ok(())
    }

    /// Where the round can be after an edge that leads to this state.
    fn rounds(
        &self,
        round: Round,
        edge: &Edge,
        state: &[Formula],
        oracle: &mut Concolic,
    ) -> Result<Vec<Round>, Stop> {
        let machine = self.machine;
        let resting = machine.scheduling.select(|process| {
            let rests = machine.processes[process][machine.control(state)[process]].resting;
            Ok(rests.is_some_and(|rests| oracle.decide(rests.substitute(&machine.lookup(state)))))
        })?;
        Ok(machine
            .scheduling
            .rounds(round, machine.scheduling.moved(edge), resting))
    }

    /// Makes states that are equal at the oracle's point equal as they stand.
    fn settled(&self, mut state: Vec<Formula>, oracle: &mut Concolic) -> Vec<Formula> {
        settle(self.machine, &mut state, oracle);
        data_slots(self.machine, &state)
            .into_iter()
            .for_each(|slot| state[slot] = oracle.representative(slot, state[slot]));
        state
    }

    /// Makes forced moves at once, so that fewer sets differ. A choice waits until it is known what it has to match.
    pub fn after_forced_moves(
        &self,
        mut configs: Configs,
        concrete: ConcreteState,
        oracle: &mut Concolic,
    ) -> Result<Configs, Stop> {
        let mut settled = Configs::default();
        while let Some(config) = configs.pop() {
            match self
                .machine
                .forced(&config.state)
                .filter(|edges| edges.iter().all(|edge| edge.inputs.is_empty()))
            {
                Some(edges) => edges.iter().try_for_each(|edge| {
                    self.take(&config, edge, concrete, oracle, &mut configs)
                })?,
                None => _ = settled.insert(config),
            }
        }
        Ok(settled)
    }
}

/// Forgets what is dead, and makes constants of the control and of the small values.
pub fn settle(machine: &Machine, state: &mut [Formula], oracle: &mut Concolic) {
    (0..machine.processes.len()).for_each(|process| state[process] = oracle.fix(state[process]));
    machine.forget(state);
    for (value, _) in state
        .iter_mut()
        .zip(&machine.vars)
        .filter(|(_, var)| is_small(**var))
    {
        *value = oracle.fix(*value);
    }
}

pub fn data_slots(machine: &Machine, state: &[Formula]) -> Vec<usize> {
    let control = machine.control(state);
    let live = |slot: &usize| {
        machine
            .locations(&control)
            .all(|location| !location.is_dead(*slot))
    };
    (control.len()..state.len())
        .filter(|&slot| !is_small(machine.vars[slot]))
        .filter(live)
        .collect()
}
