//! The subset construction: the abstract system under the relation, as the set of configurations that
//! it may be in after the concrete stream so far.
//!
//! Every set is finite, and each member comes from one in the set before. So by König's lemma a
//! concrete run whose sets are never empty has one abstract run that follows it all the way. A choice
//! among infinitely many values would break that. Only some are tried, and the oracle records that the
//! sets are incomplete.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::choices::Chooser;
use super::memo::Memo;
use crate::automata::concolic::{Concolic, is_small};
use crate::automata::machine::{Edge, Machine, Needs, Round};
use crate::automata::monitor::{Letter, Monitor, Run};
use crate::automata::parts::{conjoined, initial_condition};
use crate::budget::{Budget, Reduction, Stop};
use crate::logic::{Formula, Oracle, Var};
use crate::model::{Setting, System, Term, Time};

const MOST_CONFIGS: usize = 1 << 18;
/// Hidden moves over unbounded data may go on for ever, so fewer are followed.
const MOST_UNBOUNDED_CONFIGS: usize = 1 << 10;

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

pub struct SubsetAutomaton {
    pub system: Arc<System>,
    pub relation: Term,
    pub machine: Arc<Machine>,
    /// The relation and the abstract `behaviour`s.
    pub monitor: Monitor,
    chooser: Chooser,
    most_configs: usize,
    budget: Budget,
    /// What the monitor reads.
    read: Vec<Var>,
    /// On constants, where one configuration leads. Many sets have it, so that is worked out once.
    /// A key has the values of `read`, and the crossing, if the moves are not within a segment.
    known: Memo<(Config, Values, Option<Crossing>), Arc<Reached>>,
    /// Likewise where a set gets to within a segment, which is the same whatever segment comes next.
    closures: Memo<(Vec<Config>, Values), Arc<Configs>>,
    /// How many configurations those have.
    closed: AtomicUsize,
}

/// Those of the variables that the monitor reads, as far as they are the concrete system's.
type Values = Arc<[Option<Formula>]>;

/// Where one configuration leads.
struct Reached {
    configs: Vec<Config>,
    /// Whether its own next move is forced.
    is_forced: bool,
}

/// The concrete state that an abstract move has to be related to.
#[derive(Clone, Copy)]
pub struct ConcreteState<'a> {
    pub value: Letter<'a>,
    /// Values worth trying for an unbounded choice.
    pub hints: &'a [Formula],
}

/// Which concrete segment starts. No step can start with the first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Crossing {
    First,
    Later,
}

impl SubsetAutomaton {
    pub fn new(
        setting: &Setting,
        system: &Arc<System>,
        relation: &Term,
        budget: &Budget,
    ) -> Result<SubsetAutomaton, Stop> {
        let term = conjoined(system, Some(relation)).unwrap_or_else(|| relation.clone());
        let monitor = Monitor::new(&term, setting.time)?;
        let visible: FxHashSet<Var> = match budget.allows(Reduction::Serial) {
            true => monitor.vars().into_iter().collect(),
            false => system.cells().flat_map(Var::of).collect(),
        };
        let ticked = setting.time == Time::Discrete && !system.movers.ignores_ticks;
        let is_fair = system.has_fair_process();
        let needs = Needs {
            ticked,
            visible: &visible,
            faults: &[],
            reduced: !ticked && !is_fair && budget.allows(Reduction::Priority),
            watched: false,
            repeats: is_fair,
            late: !is_fair && budget.allows(Reduction::Late),
        };
        let machine = Arc::new(Machine::new(setting, system, &needs, budget)?);
        let hidden_data = system
            .cells()
            .flat_map(Var::of)
            .any(|var| var.domain.size().is_none() && !machine.unread.contains(&var));
        let most_configs = if hidden_data {
            MOST_UNBOUNDED_CONFIGS
        } else {
            MOST_CONFIGS
        };
        Ok(SubsetAutomaton {
            system: system.clone(),
            relation: relation.clone(),
            read: monitor.vars(),
            known: Memo::default(),
            closures: Memo::default(),
            closed: AtomicUsize::new(0),
            machine,
            monitor,
            chooser: Chooser::new(budget),
            most_configs,
            budget: budget.clone(),
        })
    }

    /// Whether it follows every infinite stream of which it follows each finite part.
    pub fn is_safety(&self) -> bool {
        self.monitor.is_safety() && self.machine.scheduling.is_empty()
    }

    /// The slots of a state that hold live values of large types.
    pub fn data_slots(&self, state: &[Formula]) -> Vec<usize> {
        data_slots(&self.machine, state)
    }

    /// `concrete` also gives the first values of the abstract cells. Those of the processes' own are chosen here.
    pub fn start(&self, concrete: ConcreteState, oracle: &mut Concolic) -> Result<Configs, Stop> {
        let machine = &self.machine;
        let own = System {
            vars: Vec::new(),
            signals: Vec::new(),
            init: Vec::new(),
            ..System::clone(&self.system)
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

    /// Where the configurations can get to within one concrete segment, if time is dense.
    pub fn close(
        &self,
        from: &[Config],
        concrete: ConcreteState,
        oracle: &mut Concolic,
    ) -> Result<Arc<Configs>, Stop> {
        let mut configs: Configs = from.iter().cloned().collect();
        if self.machine.ticked {
            return Ok(Arc::new(configs));
        }
        let letter = self.letter(concrete);
        let key = oracle
            .is_on_constants()
            .then(|| (from.to_vec(), letter.clone()));
        if let Some(known) = key.as_ref().and_then(|key| self.closures.get(key)) {
            return Ok(known);
        }

        let mut forced = Vec::new();
        while let Some(config) = configs.get_index(forced.len()) {
            if self.are_too_many(configs.len(), oracle) {
                break;
            }
            let reached = self.reached(config, &letter, None, concrete, oracle)?;
            forced.push(reached.is_forced);
            add(&mut configs, &reached);
        }
        // What follows a forced move can do all that came before it could.
        let mut forced = forced.into_iter();
        configs.retain(|config| {
            !forced
                .next()
                .unwrap_or_else(|| self.machine.forced(&config.state).is_some())
        });
        let configs = Arc::new(configs);
        if let Some(key) = key.filter(|_| oracle.is_exact()) {
            self.closed
                .fetch_add(from.len() + configs.len(), Ordering::Relaxed);
            self.closures.insert(key, configs.clone());
        }
        Ok(configs)
    }

    /// Whether to leave the hidden moves from so many configurations untried.
    pub fn are_too_many(&self, configs: usize, oracle: &mut Concolic) -> bool {
        if configs > self.most_configs {
            oracle.incomplete = Some("the abstract system can make too many hidden moves in a row");
        }
        configs > self.most_configs
    }

    /// Where the configurations can be as a concrete segment starts.
    pub fn cross(
        &self,
        configs: &Configs,
        crossing: Crossing,
        concrete: ConcreteState,
        oracle: &mut Concolic,
    ) -> Result<Configs, Stop> {
        let letter = self.letter(concrete);
        let mut next = Configs::default();
        for config in configs {
            add(
                &mut next,
                &*self.reached(config, &letter, Some(crossing), concrete, oracle)?,
            );
        }
        Ok(next)
    }

    /// About how much memory the moves worked out so far have taken.
    pub fn bytes(&self) -> usize {
        let config = 80 + 8 * self.machine.vars.len();
        (3 * self.known.len() + self.closed.load(Ordering::Relaxed)) * config
    }

    fn letter(&self, concrete: ConcreteState) -> Values {
        self.read.iter().map(|&var| (concrete.value)(var)).collect()
    }

    /// Where one move of a configuration leads: across the start of a segment, or else within one.
    fn reached(
        &self,
        config: &Config,
        letter: &Values,
        crossing: Option<Crossing>,
        concrete: ConcreteState,
        oracle: &mut Concolic,
    ) -> Result<Arc<Reached>, Stop> {
        let key = oracle
            .is_on_constants()
            .then(|| (config.clone(), letter.clone(), crossing));
        if let Some(known) = key.as_ref().and_then(|key| self.known.get(key)) {
            return Ok(known);
        }
        let edges = match crossing {
            Some(crossing) => self.crossings(config, crossing)?,
            None => self.machine.moves(&config.state, &self.budget)?,
        };
        let mut configs = Configs::default();
        for edge in &edges {
            self.take(config, edge, concrete, oracle, &mut configs)?;
        }
        if crossing.is_some() {
            configs = self.after_forced_moves(configs, concrete, oracle)?;
        }
        let is_forced = crossing.is_none() && self.machine.forced(&config.state).is_some();
        let reached = Arc::new(Reached {
            configs: configs.into_iter().collect(),
            is_forced,
        });
        // Choices that could not all be tried depend on the hints, which the key leaves out.
        if let Some(key) = key.filter(|_| oracle.is_exact()) {
            self.known.insert(key, reached.clone());
        }
        Ok(reached)
    }

    /// Makes forced moves at once, so that fewer sets differ. A choice waits until it is known what it has to match.
    fn after_forced_moves(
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

    /// The moves with which a concrete segment, perhaps the first, can be met.
    pub fn crossings(&self, config: &Config, crossing: Crossing) -> Result<Vec<Edge>, Stop> {
        match crossing {
            Crossing::First => Ok(self.machine.openings(&self.budget)?.to_vec()),
            Crossing::Later => self
                .machine
                .changes(&self.machine.control(&config.state), &self.budget),
        }
    }

    pub fn can_end(&self, config: &Config) -> bool {
        self.machine.ended(&self.machine.control(&config.state))
            && self.monitor.can_end(&config.run)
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
        let machine = &self.machine;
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
                    let recurs = !self.is_safety()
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
        let machine = &self.machine;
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
        settle(&self.machine, &mut state, oracle);
        self.data_slots(&state)
            .into_iter()
            .for_each(|slot| state[slot] = oracle.representative(slot, state[slot]));
        state
    }
}

fn add(configs: &mut Configs, reached: &Reached) {
    for config in &reached.configs {
        if !configs.contains(config) {
            configs.insert(config.clone());
        }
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
