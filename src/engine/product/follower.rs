//! The abstract system under the relation, as the set of configurations that it may be in.
//!
//! Every set is finite, and each member comes from one in the set before. So by König's lemma a concrete run whose
//! sets are never empty has one abstract run that follows it all the way. A choice among infinitely many values would
//! break that. Only some are tried, and the judge is told.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::judge::{Judge, is_small};
use super::problem::conjoined;
use crate::budget::{Budget, Stop};
use crate::engine::machine::{Edge, Machine, Needs, initial_condition};
use crate::engine::monitor::{Letter, Monitor, Run};
use crate::logic::{Formula, Oracle, Var, witnesses};
use crate::model::{Setting, System, Term, Time};

const MOST_CHOICES: usize = 1 << 12;
const MOST_SOLVED_CHOICES: usize = 16;
const MOST_CONFIGS: usize = 1 << 18;
/// Hidden moves over unbounded data may go on for ever, so fewer are followed.
const MOST_UNBOUNDED_CONFIGS: usize = 1 << 10;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Config {
    pub state: Vec<Formula>,
    pub run: Run,
    /// Whether the run has recurred since the last concrete segment began.
    pub recurred: bool,
}

pub type Configs = IndexSet<Config, FxBuildHasher>;

pub struct Follower {
    pub system: Arc<System>,
    pub relation: Term,
    pub machine: Machine,
    /// The relation and the abstract `behaviour`s.
    pub monitor: Monitor,
    most_configs: usize,
    budget: Budget,
}

/// What a move is made against.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub concrete: Letter<'a>,
    /// Values worth trying for an unbounded choice.
    pub hints: &'a [Formula],
}

impl Follower {
    pub fn new(
        setting: &Setting,
        system: &Arc<System>,
        relation: &Term,
        budget: &Budget,
    ) -> Result<Follower, Stop> {
        let term = conjoined(system, Some(relation)).unwrap_or_else(|| relation.clone());
        let monitor = Monitor::new(&term, setting.time)?;
        let visible: FxHashSet<Var> = match budget.allows("serial") {
            true => monitor.vars().into_iter().collect(),
            false => system.cells().flat_map(Var::of).collect(),
        };
        let ticked = setting.time == Time::Discrete;
        let needs = Needs {
            ticked,
            visible: &visible,
            faults: &[],
            reduced: !ticked && budget.allows("priority"),
            watched: false,
            repeats: false,
            late: budget.allows("late"),
        };
        let machine = Machine::new(setting, system, &needs, budget)?;
        let hidden_data = system
            .cells()
            .flat_map(Var::of)
            .any(|var| var.domain.size().is_none() && !machine.unread.contains(&var));
        let most_configs = if hidden_data {
            MOST_UNBOUNDED_CONFIGS
        } else {
            MOST_CONFIGS
        };
        Ok(Follower {
            system: system.clone(),
            relation: relation.clone(),
            machine,
            monitor,
            most_configs,
            budget: budget.clone(),
        })
    }

    /// The slots of a state that hold live values of large types.
    pub fn data_slots(&self, state: &[Formula]) -> Vec<usize> {
        data_slots(&self.machine, state)
    }

    /// `scene` also gives the first values of the abstract cells. Those of the processes' own are chosen here.
    pub fn start(&self, scene: Scene, judge: &mut Judge) -> Result<Configs, Stop> {
        let machine = &self.machine;
        let own = System {
            vars: Vec::new(),
            signals: Vec::new(),
            init: Vec::new(),
            ..System::clone(&self.system)
        };
        let mut hidden: Vec<Var> = own.cells().flat_map(Var::of).collect();
        let given = |var: Var| (scene.concrete)(var).unwrap_or_else(|| var.domain.default_value());
        let condition =
            initial_condition(&own).substitute(&|var| (!hidden.contains(&var)).then(|| given(var)));
        let start = vec![0; machine.processes.len()];
        let constrained = condition.vars();
        let dead: Vec<Var> = machine
            .locations(&start)
            .flat_map(|l| &l.dead)
            .map(|&slot| machine.vars[slot])
            .collect();
        hidden.retain(|var| constrained.contains(var) || !dead.contains(var));
        let mut configs = Configs::default();
        let effects = || hidden.iter().map(|&var| Formula::var(var)).collect();
        for values in choices(condition, &hidden, &effects, scene, judge)? {
            let value = |&var: &Var| {
                hidden
                    .iter()
                    .position(|&own| own == var)
                    .map_or_else(|| given(var), |at| values[at])
            };
            let state = self.settled(machine.vars.iter().map(value).collect(), judge);
            let runs = self.monitor.start(
                &|var| machine.lookup(&state)(var).or_else(|| (scene.concrete)(var)),
                judge,
            )?;
            configs.extend(runs.into_iter().map(|run| Config {
                state: state.clone(),
                run,
                recurred: false,
            }));
        }
        Ok(configs)
    }

    /// Adds where the configurations can get to within one concrete segment, if time is dense.
    pub fn close(
        &self,
        configs: &mut Configs,
        scene: Scene,
        judge: &mut Judge,
    ) -> Result<(), Stop> {
        let mut next = 0;
        while let Some(config) = configs
            .get_index(next)
            .filter(|_| !self.machine.ticked)
            .cloned()
        {
            if self.are_too_many(configs.len(), judge) {
                break;
            }
            for edge in self.machine.moves(&config.state, &self.budget)? {
                self.take(&config, &edge, scene, judge, configs)?;
            }
            next += 1;
        }
        // What follows a forced move can do all that came before it could.
        configs.retain(|config| self.machine.forced(&config.state).is_none());
        Ok(())
    }

    /// Whether to leave the hidden moves from so many configurations untried.
    pub fn are_too_many(&self, configs: usize, judge: &mut Judge) -> bool {
        if configs > self.most_configs {
            judge.incomplete = Some("the abstract system can make too many hidden moves in a row");
        }
        configs > self.most_configs
    }

    /// Where the configurations can be as a concrete segment starts.
    pub fn cross(
        &self,
        configs: &Configs,
        first: bool,
        scene: Scene,
        judge: &mut Judge,
    ) -> Result<Configs, Stop> {
        let mut next = Configs::default();
        for config in configs {
            for edge in self.crossings(config, first)? {
                self.take(config, &edge, scene, judge, &mut next)?;
            }
        }
        self.hastened(next, scene, judge)
    }

    /// Makes forced moves at once, so that fewer sets differ. A choice waits until it is known what it has to match.
    fn hastened(
        &self,
        mut configs: Configs,
        scene: Scene,
        judge: &mut Judge,
    ) -> Result<Configs, Stop> {
        let mut settled = Configs::default();
        while let Some(config) = configs.pop() {
            match self
                .machine
                .forced(&config.state)
                .filter(|edges| edges.iter().all(|edge| edge.inputs.is_empty()))
            {
                Some(edges) => edges
                    .iter()
                    .try_for_each(|edge| self.take(&config, edge, scene, judge, &mut configs))?,
                None => _ = settled.insert(config),
            }
        }
        Ok(settled)
    }

    /// The moves with which a concrete segment, perhaps the first, can be met.
    pub fn crossings(&self, config: &Config, first: bool) -> Result<Vec<Edge>, Stop> {
        match first {
            true => Ok(self.machine.openings(&self.budget)?.to_vec()),
            false => self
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
        scene: Scene,
        judge: &mut Judge,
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
            let letter = |var| machine.lookup(&open)(var).or_else(|| (scene.concrete)(var));
            condition = condition.and(self.monitor.demand(&config.run, &letter));
        }
        let effects = || {
            let mut state = open.clone();
            machine.forget(&mut state);
            state
        };
        for values in choices(condition, &edge.inputs, &effects, scene, judge)? {
            let input = |var| {
                edge.inputs
                    .iter()
                    .position(|&input| input == var)
                    .map(|at| values[at])
            };
            let state = self.settled(
                open.iter().map(|value| value.substitute(&input)).collect(),
                judge,
            );
            if !edge.visible {
                into.insert(Config {
                    state,
                    ..config.clone()
                });
                continue;
            }
            for run in self.monitor.step(
                &config.run,
                &|var| machine.lookup(&state)(var).or_else(|| (scene.concrete)(var)),
                judge,
            )? {
                let run = self
                    .monitor
                    .map_values(&run, &mut |value| judge.representative(usize::MAX, value));
                let recurred =
                    !self.monitor.is_safety() && (config.recurred || self.monitor.recurs(&run));
                into.insert(Config {
                    state: state.clone(),
                    run,
                    recurred,
                });
            }
        }
        Ok(())
    }

    /// Makes states that are equal at the judge's point equal as they stand.
    fn settled(&self, mut state: Vec<Formula>, judge: &mut Judge) -> Vec<Formula> {
        settle(&self.machine, &mut state, judge);
        self.data_slots(&state)
            .into_iter()
            .for_each(|slot| state[slot] = judge.representative(slot, state[slot]));
        state
    }
}

/// Values of the open variables that meet a condition. Of those with the same effects, one is enough.
fn choices(
    condition: Formula,
    open: &[Var],
    effects: &dyn Fn() -> Vec<Formula>,
    scene: Scene,
    judge: &mut Judge,
) -> Result<Vec<Vec<Formula>>, Stop> {
    let all = witnesses(condition, open, scene.hints, MOST_CHOICES);
    if !all.complete {
        if let Some(solver) = &mut judge.solver
            && let Some(points) = solver.distinct(condition, &effects(), MOST_SOLVED_CHOICES)?
        {
            return Ok(points
                .iter()
                .map(|point| open.iter().map(|&var| point.get(var)).collect())
                .collect());
        }
        judge.incomplete = Some("the abstract system chooses among more values than can be tried");
    }
    Ok(all
        .found
        .into_iter()
        .filter(|(_, rest)| judge.decide(*rest))
        .map(|(values, _)| values)
        .collect())
}

/// Forgets what is dead, and makes constants of the control and of the small values.
pub fn settle(machine: &Machine, state: &mut [Formula], judge: &mut Judge) {
    (0..machine.processes.len()).for_each(|process| state[process] = judge.fix(state[process]));
    machine.forget(state);
    for (value, _) in state
        .iter_mut()
        .zip(&machine.vars)
        .filter(|(_, var)| is_small(**var))
    {
        *value = judge.fix(*value);
    }
}

pub fn data_slots(machine: &Machine, state: &[Formula]) -> Vec<usize> {
    let control = machine.control(state);
    let live = |slot: &usize| {
        machine
            .locations(&control)
            .all(|location| !location.dead.contains(slot))
    };
    (control.len()..state.len())
        .filter(|&slot| !is_small(machine.vars[slot]))
        .filter(live)
        .collect()
}
