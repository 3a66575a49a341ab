//! The constraints on the times and values of a run along a path, for the solver.
//!
//! A loop is written out several times with the same variables, each round a period later than the last. What a process
//! does unnoticed gets its own times here, from the terms' own rules.

use std::cell::RefCell;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::domain::Shape;
use crate::automata::machine::{Deadline, Edge, Pause};
use crate::automata::timed::{
    Action, Deed, Delay, Dimension, Lapse, Network, Stage, State, Transition, Use, Valuation,
    linear_form,
};
use crate::logic::{Domain, Formula, Relation, Var};
use crate::model::Fairness;

/// After two, all that is left from before the loop has been overwritten. The last shows that the third can be followed.
pub const ROUNDS: usize = 4;

/// A transition, and where it leads.
#[derive(Clone, Copy)]
pub struct Leg<'a> {
    pub transition: &'a Transition,
    pub state: &'a State,
    pub shape: &'a Shape,
}

/// What comes after the stem of a run.
pub enum Sequel<'a, T> {
    End,
    /// Anything that meets the deadlines, which the evaluator knows to be possible.
    Open,
    Loop(&'a [T]),
}

impl<'a, T> Sequel<'a, T> {
    pub fn cycle(&self) -> &'a [T] {
        if let Sequel::Loop(cycle) = self {
            cycle
        } else {
            &[]
        }
    }
}

pub struct Event<'a> {
    pub time: Formula,
    pub edge: &'a Edge,
    pub inputs: Vec<Formula>,
    /// When its step or its evaluation is over. `None` if it never is.
    pub end: Option<Formula>,
}

/// A time in which nothing is noticed to happen.
pub struct Stretch {
    pub start: Formula,
    pub end: Formula,
    /// For each continuous signal, its value at the start and how far it moves.
    pub flows: Vec<(Formula, Formula)>,
    /// Whether the run has had its fault by then.
    pub has_fault: bool,
}

#[derive(Clone)]
struct Lane {
    ready: Formula,
    delay: Lapse,
    /// The start and the bound of each deadline that it is under.
    deadlines: Vec<(Formula, Formula)>,
    /// The position of its last event.
    last: usize,
}

pub struct Schedule<'a> {
    network: &'a Network,
    pub constraints: Vec<Formula>,
    /// The first values of the slots and the extras.
    pub first: Vec<Formula>,
    pub events: Vec<Event<'a>>,
    pub stretches: Vec<Stretch>,
    /// The unknowns that are times, by the position of their leg and their own there.
    pub times: FxHashMap<(usize, usize), Formula>,
    /// When each round starts. For a finite run, when it ends.
    pub rounds: Vec<Formula>,
    now: Formula,
    values: Valuation,
    lanes: Vec<Lane>,
    /// The ends of the steps of this instant that are not to last beyond the next.
    brief: Vec<Formula>,
    /// How much later than in the first round all is.
    shift: Formula,
    /// The other unknowns.
    chosen: RefCell<FxHashMap<(usize, Var), Formula>>,
}

fn unknown_time() -> Formula {
    Formula::var(Var::fresh("time", Domain::Real))
}

fn acts(leg: &Leg, process: usize) -> bool {
    leg.transition
        .actions
        .iter()
        .any(|action| action.process == Some(process))
}

impl<'a> Schedule<'a> {
    fn empty(network: &'a Network) -> Schedule<'a> {
        let zero = Formula::num(0);
        let lane = Lane {
            ready: zero,
            delay: Lapse::zero(),
            deadlines: Vec::new(),
            last: 0,
        };
        Schedule {
            network,
            constraints: Vec::new(),
            first: Vec::new(),
            events: Vec::new(),
            stretches: Vec::new(),
            rounds: Vec::new(),
            now: zero,
            values: Valuation::default(),
            lanes: vec![lane; network.system.processes.len()],
            brief: Vec::new(),
            shift: zero,
            times: FxHashMap::default(),
            chosen: RefCell::default(),
        }
    }

    pub fn new(network: &'a Network, stem: &[Leg<'a>], sequel: &Sequel<Leg<'a>>) -> Schedule<'a> {
        let cycle = sequel.cycle();
        let mut schedule = Schedule::empty(network);
        // Such a process may as well stall as soon as it is under no deadline.
        let retires = |at: usize, process: usize| {
            let may_stall = match sequel {
                Sequel::End => false,
                Sequel::Open => true,
                Sequel::Loop(_) => network.system.processes[process].fairness == Fairness::Unfair,
            };
            may_stall
                && stem[at].state.controls[process].stage != Stage::Faulted
                && !stem[at + 1..]
                    .iter()
                    .chain(cycle)
                    .any(|leg| acts(leg, process))
        };
        for (at, leg) in stem.iter().enumerate() {
            schedule.act(at, leg, &|process| retires(at, process));
            schedule.advance(at, leg);
        }
        let from_stem = Vec::from_iter(schedule.lanes.iter().map(|lane| lane.ready));
        schedule.rounds.push(schedule.now);
        let period = unknown_time();
        for round in 0..if cycle.is_empty() { 0 } else { ROUNDS } {
            schedule.shift = period.scaled(round.into());
            let before = schedule.values.clone();
            for (at, leg) in cycle.iter().enumerate() {
                schedule.act(stem.len() + at, leg, &|_| false);
                schedule.advance(stem.len() + at, leg);
            }
            schedule
                .constraints
                .push(schedule.now.equals(schedule.rounds[round] + period));
            schedule.rounds.push(schedule.now);
            if round + 1 == ROUNDS {
                schedule.repeat(&before, cycle);
            }
        }
        let settled = schedule.rounds[schedule.rounds.len().min(2) - 1];
        schedule
            .constraints
            .extend(from_stem.into_iter().map(|ready| ready.le(settled)));
        schedule
    }

    /// The start of a run, whose processes may be anywhere when it ends.
    pub fn of_prefix(network: &'a Network, path: &[Leg<'a>]) -> Schedule<'a> {
        let mut schedule = Schedule::empty(network);
        for (at, leg) in path.iter().enumerate() {
            schedule.act(at, leg, &|_| false);
            schedule.advance(at, leg);
        }
        schedule.rounds.push(schedule.now);
        schedule
    }

    /// A condition that a loop has to meet, and that is quick to check: that its data can repeat.
    pub fn of_one_round(network: &'a Network, cycle: &[Leg<'a>], from: &Shape) -> Formula {
        let mut schedule = Schedule::empty(network);
        let vars = from
            .dimensions
            .iter()
            .map(|&own| network.variables.var(own));
        schedule.values = vars.map(|var| (var, Formula::var(var))).collect();
        let before = schedule.values.clone();
        cycle
            .iter()
            .enumerate()
            .for_each(|(at, leg)| schedule.advance(at, leg));
        schedule.repeat(&before, cycle);
        Formula::all(schedule.constraints)
    }

    /// A round leaves the data as it was. It may move a continuous signal, but only away from where a condition of the
    /// loop would fail.
    fn repeat(&mut self, before: &Valuation, cycle: &[Leg]) {
        let network = self.network;
        let is_flowing = |var: &Var| network.rates.iter().any(|(signal, _)| signal == var);
        let shape = cycle
            .last()
            .into_iter()
            .flat_map(|leg| leg.shape.dimensions.iter().zip(&leg.shape.uses));
        // Nothing but a period keeps two clocks in step.
        let repeats = |(own, usage): &(&Dimension, &Use)| {
            !own.is_clock() || matches!(own, Dimension::Deadline(..)) && usage.lower.is_some()
        };
        let data = shape
            .filter(repeats)
            .map(|(&own, _)| network.variables.var(own));
        let kept = data.filter(|var| !is_flowing(var));
        self.constraints
            .extend(kept.map(|var| before[&var].equals(self.values[&var])));
        let literals = cycle.iter().flat_map(|leg| {
            leg.transition
                .guard
                .iter()
                .chain(&leg.transition.afterwards)
        });
        for (sum, relation) in literals.filter_map(|&literal| linear_form(literal)) {
            let drifts = sum.linear().1.into_iter().filter_map(|(factor, term)| {
                let signal = term.as_var().filter(is_flowing)?;
                Some((factor, self.values[&signal] - before[&signal]))
            });
            let drift = Formula::sum(RBig::ZERO, drifts);
            let relation = if relation == Relation::Eq {
                relation
            } else {
                Relation::Le
            };
            self.constraints
                .push(Formula::compare(relation, drift, &RBig::ZERO));
        }
    }

    fn time(&mut self, leg: usize, position: usize) -> Formula {
        *self
            .times
            .entry((leg, position))
            .or_insert_with(unknown_time)
            + self.shift
    }

    fn choice(&self, leg: usize, var: Var) -> Formula {
        *self
            .chosen
            .borrow_mut()
            .entry((leg, var))
            .or_insert_with(|| Formula::var(var.primed()))
    }

    fn value(&self, leg: usize, formula: Formula) -> Formula {
        formula.substitute(&|var| {
            Some(
                self.values
                    .get(&var)
                    .copied()
                    .unwrap_or_else(|| self.choice(leg, var)),
            )
        })
    }

    fn advance(&mut self, at: usize, leg: &Leg) {
        let network = self.network;
        let start = self.now;
        if leg.transition.delay != Delay::None {
            self.now = self.time(at, 0);
            let flow = |&(signal, rate): &(Var, Var)| (self.values[&signal], self.choice(at, rate));
            self.stretches.push(Stretch {
                start,
                end: self.now,
                flows: network.rates.iter().map(flow).collect(),
                has_fault: leg.state.has_fault,
            });
            let ended = self.brief.drain(..).map(|end| end.le(self.now));
            self.constraints.extend(ended);
        }
        let dimensions: &[Dimension] = &leg.shape.dimensions;
        let (conditions, values) = network.unfold(
            leg.transition,
            &self.values,
            self.now - start,
            dimensions,
            &|var| self.choice(at, var),
        );
        self.values = values;
        self.constraints.extend(conditions);
        let invariants = Vec::from_iter(
            leg.shape
                .invariants
                .iter()
                .map(|&bound| self.value(at, bound)),
        );
        self.constraints.extend(invariants);
    }

    fn act(&mut self, at: usize, leg: &Leg, retires: &dyn Fn(usize) -> bool) {
        let network = self.network;
        let mut retired = Vec::new();
        for (position, Action { process, deed }) in leg.transition.actions.iter().enumerate() {
            let values =
                |all: &[Formula]| Vec::from_iter(all.iter().map(|&value| self.value(at, value)));
            let process = match (process, deed) {
                (Some(process), _) => *process,
                (_, Deed::Signals(inputs)) => {
                    let time = self.now;
                    let inputs = values(inputs);
                    let edge = &network.machine.environment;
                    self.events.push(Event {
                        time,
                        edge,
                        inputs,
                        end: None,
                    });
                    continue;
                }
                (_, Deed::Start(first)) => {
                    self.first = values(first);
                    continue;
                }
                _ => continue,
            };
            // A process keeps out of a `within` only by never ending the statement before it.
            let is_optional = match deed {
                Deed::Silent(place) => network.edge(process, *place).pause != Some(Pause::Passage),
                Deed::Wait(_) => true,
                Deed::Pass(Deadline::Within(_)) => {
                    let before = leg.transition.actions[..position].last();
                    before.is_some_and(|own| matches!(own.deed, Deed::Move(..)))
                }
                _ => false,
            };
            if retired.contains(&process)
                || is_optional && self.lanes[process].deadlines.is_empty() && retires(process)
            {
                retired.push(process);
                continue;
            }
            match deed {
                Deed::Move(place, inputs) => {
                    let inputs = values(inputs);
                    self.take((at, position), process, *place, self.now, inputs);
                    let last = &self.events[self.lanes[process].last];
                    self.brief
                        .extend(last.end.filter(|_| !last.edge.steps.is_empty()));
                }
                Deed::Silent(place) => {
                    let time = self.time(at, 2 * position + 2);
                    self.take((at, position), process, *place, time, Vec::new());
                }
                other => self.keep_time(at, process, other),
            }
        }
    }

    fn take(
        &mut self,
        (leg, position): (usize, usize),
        process: usize,
        place: (usize, usize),
        time: Formula,
        inputs: Vec<Formula>,
    ) {
        let network = self.network;
        let edge = network.edge(process, place);
        let before = Lapse::before(
            edge,
            &network.machine.processes[process][place.0],
            network.setting.time,
        );
        let after = Lapse::after(edge, network.setting.time);
        let end = if after == Lapse::zero() {
            time
        } else {
            self.time(leg, 2 * position + 1)
        };
        let lane = &mut self.lanes[process];
        self.constraints
            .push((lane.delay + before).fits(time - lane.ready));
        self.constraints.push(after.fits(end - time));
        match (edge.pause, lane.deadlines.last_mut()) {
            (Some(Pause::Passage), _) => self.constraints.push(time.equals(lane.ready)),
            (Some(Pause::Period), Some((start, bound))) => {
                self.constraints.push(time.equals(*start + *bound));
                *start = time;
            }
            _ => {}
        }
        if edge.attempt.is_none() {
            lane.ready = end;
            lane.delay = Lapse::zero();
        }
        lane.last = self.events.len();
        self.events.push(Event {
            time,
            edge,
            inputs,
            end: Some(end),
        });
    }

    fn keep_time(&mut self, leg: usize, process: usize, deed: &Deed) {
        let mut lane = self.lanes[process].clone();
        match *deed {
            Deed::Linger => {
                self.brief.retain(|&end| end != lane.ready);
                self.events[lane.last].end = None;
            }
            Deed::Finish => {
                self.constraints.push(lane.ready.equals(self.now));
                self.events[lane.last].end = Some(self.now);
            }
            Deed::Wait(Lapse { amount, is_strict }) => {
                let amount = self.value(leg, amount);
                lane.delay = Lapse { amount, is_strict };
            }
            Deed::Pass(Deadline::Within(bound) | Deadline::Every(bound)) => {
                lane.deadlines.push((lane.ready, self.value(leg, bound)));
            }
            Deed::Pass(Deadline::End) => {
                let ended = lane.deadlines.pop();
                self.constraints
                    .extend(ended.map(|(start, bound)| lane.ready.le(start + bound)));
            }
            Deed::Fault => {
                let begun = lane
                    .deadlines
                    .drain(..)
                    .filter(|(start, _)| *start != lane.ready);
                self.constraints
                    .extend(begun.map(|(start, bound)| lane.ready.le(start + bound)));
            }
            _ => {}
        }
        self.lanes[process] = lane;
    }
}
