//! The subset construction: the abstract system under the relation, as the set of configurations that
//! it may be in after the concrete stream so far.
//!
//! Every set is finite, and each member comes from one in the set before. So by König's lemma a
//! concrete run whose sets are never empty has one abstract run that follows it all the way. A choice
//! among infinitely many values would break that. Only some are tried, and the oracle records that the
//! sets are incomplete.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashSet;

use super::choices::Chooser;
use super::config::{ConcreteState, Config, ConfigAutomaton, Configs, data_slots};
use super::memo::Memo;
use crate::automata::concolic::Concolic;
use crate::automata::machine::{Edge, Machine, Needs};
use crate::automata::monitor::Monitor;
use crate::automata::parts::conjoined;
use crate::budget::{Budget, Reduction, Stop};
use crate::logic::{Formula, Var};
use crate::model::{Setting, System, Term, Time};

const MOST_CONFIGS: usize = 1 << 18;
/// Hidden moves over unbounded data may go on for ever, so fewer are followed.
const MOST_UNBOUNDED_CONFIGS: usize = 1 << 10;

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

    fn single(&self) -> ConfigAutomaton<'_> {
        ConfigAutomaton {
            system: &self.system,
            machine: &self.machine,
            monitor: &self.monitor,
            chooser: &self.chooser,
            is_safety: self.is_safety(),
            budget: &self.budget,
        }
    }

    /// The first set. `concrete` also gives the first values of the abstract cells.
    pub fn start(&self, concrete: ConcreteState, oracle: &mut Concolic) -> Result<Configs, Stop> {
        self.single().start(concrete, oracle)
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
            configs = self
                .single()
                .after_forced_moves(configs, concrete, oracle)?;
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
        self.single().take(config, edge, concrete, oracle, into)
    }
}

fn add(configs: &mut Configs, reached: &Reached) {
    for config in &reached.configs {
        if !configs.contains(config) {
            configs.insert(config.clone());
        }
    }
}
