//! A run of a system's processes, as finitely many times and values.
//!
//! A longer step changes no cell's stream, and only holds its permissions for longer. So each step
//! can be taken to be as short as time allows, and is known by the instant at which it begins. An
//! evaluation is known by the instants at which it reads its cells, one for each, which is what
//! `possibly` says. The instants of one process rise strictly, and that is all that the lengths of
//! its pieces come to, in either time domain. Steps whose permissions conflict begin at different
//! instants. A stream is a behaviour just if some such times and values give it.

use indexmap::IndexMap;

use super::effect::{Store, cells_in};
use super::events::{Action, Cut, Event, Graph, Walk};
use super::extent::Extent;
use super::gauges;
use super::history::{History, Write};
use super::query::{Kind, Unknown};
use super::stream::{Moment, Values, fresh_state, given, time_domain};
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Var};
use crate::model::{Concurrency, Setting, Symbol, System, Time};
use crate::smt::Assertion;
use crate::verdict::FaultKind;

/// The values of the signals at a moment, and the condition under which those are right.
pub type Signals<'a> = &'a mut dyn FnMut(Moment) -> Result<(Values, Formula), Stop>;

/// The earliest that an instant may be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Bound {
    After(Formula),
    From(Formula),
}

impl Bound {
    fn time(self) -> Formula {
        let (Bound::After(time) | Bound::From(time)) = self;
        time
    }

    fn admits(self, instant: Formula) -> Formula {
        match self {
            Bound::After(time) => time.lt(instant),
            Bound::From(time) => time.le(instant),
        }
    }
}

/// The times and values of one event.
#[derive(Default)]
pub struct Timing {
    /// The instants before its step, if it has one. At each it reads a cell, or only waits.
    pub instants: Vec<(Option<Symbol>, Formula)>,
    pub step: Option<Formula>,
    /// Where a guard's evaluation ends, if a gauge shows that.
    pub end: Option<Formula>,
    /// What it must come after, each with the condition under which there is that.
    after: IndexMap<Bound, Formula>,
    /// Variables for what it writes: each, when it counts, and its value in the state that is seen.
    results: Vec<(Var, Formula, Formula)>,
    /// When it writes each cell.
    pub writes: IndexMap<Symbol, Formula>,
}

impl Timing {
    /// What it asks of the instants that follow it. In dense time a guard with no instants of its own
    /// asks nothing more, since a read sees the same a little later.
    fn bounds(&self, done: Formula) -> Vec<(Bound, Formula)> {
        match (self.step, self.end) {
            (Some(step), _) => vec![(Bound::After(step), done)],
            (_, Some(end)) => vec![(Bound::From(end), done)],
            _ if self.instants.is_empty() => self.after.clone().into_iter().collect(),
            _ => Vec::from_iter(
                self.instants
                    .iter()
                    .map(|(_, at)| (Bound::After(*at), done)),
            ),
        }
    }
}

pub struct Run {
    pub events: Vec<Event>,
    /// One for each event.
    pub timings: Vec<Timing>,
    /// For each process, where its path may end, and when it does.
    exits: Vec<Vec<(Cut, Formula)>>,
    pub history: History,
    /// All its variables, but for the first values of the cells.
    pub unknowns: Vec<Unknown>,
    name: String,
    concurrency: Concurrency,
}

/// What makes the variables of a run a behaviour.
#[derive(Default)]
pub struct Conditions {
    pub assertions: Vec<Assertion>,
    /// That the event with a number has a fault, and its process goes no further.
    pub faults: Vec<(FaultKind, usize, Formula)>,
    /// For each event, the state that it sees.
    pub seen: Vec<Values>,
    /// What each variable of [`Kind::Result`] is equal to.
    pub definitions: Values,
}

impl Run {
    pub fn new(setting: &Setting, system: &System, walk: Walk) -> Result<Run, Stop> {
        let mut graph = Graph::default();
        let mut exits = Vec::new();
        for (at, process) in system.processes.iter().enumerate() {
            let name = format!("{}.{}", system.name, process.name);
            graph.add(at, &name, &process.term, walk)?;
            exits.push(std::mem::take(&mut graph.exits));
        }
        let locals = system.processes.iter().flat_map(|p| &p.locals);
        let written = system.vars.iter().chain(locals);
        let control = |&var| Unknown::new(var, Kind::Control, Formula::truth(true));
        let mut run = Run {
            events: Vec::new(),
            timings: Vec::new(),
            exits,
            history: History {
                initial: fresh_state(system.cells(), "0"),
                writes: written.map(|cell| (cell.clone(), Vec::new())).collect(),
                gauges: Values::default(),
            },
            unknowns: graph.controls.iter().map(control).collect(),
            name: system.name.clone(),
            concurrency: setting.concurrency,
        };
        // Which cells an event must read at instants of their own depends on all the writes.
        for event in &graph.events {
            walk.budget.check()?;
            run.add_writes(event, setting.time);
        }
        run.add_gauges(system, &graph, setting.time, walk)?;
        for event in &graph.events {
            walk.budget.check()?;
            run.add_instants(event, &graph.events, setting.time);
        }
        run.events = graph.events;
        Ok(run)
    }

    fn unknown(&mut self, name: String, domain: Domain, kind: Kind, counts: Formula) -> Var {
        let var = Var::fresh(name, domain);
        self.unknowns.push(Unknown::new(var, kind, counts));
        var
    }

    fn instant(&mut self, event: &Event, label: &str, time: Time) -> Formula {
        let name = format!("{}@{label}", event.name);
        Formula::var(self.unknown(name, time_domain(time), Kind::Time, event.done))
    }

    fn add_writes(&mut self, event: &Event, time: Time) {
        let mut timing = Timing::default();
        let input = |&var| Unknown::new(var, Kind::Free, event.done);
        self.unknowns.extend(event.effect.inputs.iter().map(input));
        if event.action != Action::Guard {
            let time = self.instant(event, "time", time);
            timing.step = Some(time);
            for (cell, store) in &event.effect.writes {
                let Store { when, parts } = self.results(event, cell, store, &mut timing);
                timing.writes.insert(cell.clone(), when);
                let by = event.position;
                let write = Write {
                    by,
                    when,
                    time,
                    parts,
                };
                self.history.writes[cell].push(write);
            }
        }
        self.timings.push(timing);
    }

    /// The store, with a variable for each part of it that depends on the state. Two processes may
    /// read what each other writes, so those cannot be written out.
    fn results(
        &mut self,
        event: &Event,
        cell: &Symbol,
        store: &Store,
        timing: &mut Timing,
    ) -> Store {
        let mut named = |label: &str, domain: &Domain, counts: Formula, value: Formula| {
            if cells_in(value).next().is_none() {
                return value;
            }
            let name = format!("{}@{label}", event.name);
            let var = self.unknown(name, domain.clone(), Kind::Result, counts);
            timing.results.push((var, counts, value));
            Formula::var(var)
        };
        let label = format!("writes.{}", cell.name);
        let when = event
            .done
            .and(named(&label, &Domain::Bool, event.done, store.when));
        let parts = Var::of(cell).into_iter().zip(&store.parts);
        let parts = parts.map(|(var, &part)| named(&var.name, &var.domain, when, part));
        Store {
            when,
            parts: parts.collect(),
        }
    }

    /// Control moves on when a step begins, or when a guard's evaluation ends.
    fn add_gauges(
        &mut self,
        system: &System,
        graph: &Graph,
        time: Time,
        walk: Walk,
    ) -> Result<(), Stop> {
        for gauge in system.gauges.iter().filter(|gauge| gauge.process.is_some()) {
            let first = gauges::admit(gauges::first_reading(gauge, walk)?, system)?;
            self.history.gauges.insert(Var::of(&gauge.cell)[0], first);
            let is_own = |event: &&Event| Some(event.position.process) == gauge.process;
            for event in graph.events.iter().filter(is_own) {
                let Some(reading) = gauges::after(gauge, event, graph) else {
                    continue;
                };
                let number = event.position.number;
                let Timing { step, end, .. } = self.timings[number];
                let moves = step
                    .or(end)
                    .unwrap_or_else(|| self.instant(event, "ends", time));
                self.timings[number].end = step.is_none().then_some(moves);
                self.history.writes[&gauge.cell].push(Write {
                    by: event.position,
                    when: event.done,
                    time: moves,
                    parts: vec![gauges::admit(reading, system)?],
                });
            }
        }
        Ok(())
    }

    fn add_instants(&mut self, event: &Event, events: &[Event], time: Time) {
        let mut instants = Vec::new();
        if event.action != Action::Atomic {
            for cell in event.effect.cells_seen() {
                if self.history.is_unstable(&cell, event.position.process) {
                    let read = self.instant(event, &format!("reads.{}", cell.name), time);
                    instants.push((Some(cell), read));
                }
            }
        }
        // Dense time has room for a wait between any two instants.
        if instants.is_empty() && time == Time::Discrete {
            instants.push((None, self.instant(event, "waits", time)));
        }
        let mut after: IndexMap<Bound, Formula> = IndexMap::new();
        for &earlier in &event.follows {
            after.extend(self.timings[earlier].bounds(events[earlier].done));
        }
        let timing = &mut self.timings[event.position.number];
        timing.instants = instants;
        timing.after = after;
    }

    /// That every process has come to this cut point.
    pub fn ends_at(&self, cut: Cut) -> Formula {
        let there = |exits: &Vec<(Cut, Formula)>| {
            let ways = exits.iter().filter(|(exit, _)| *exit == cut);
            Formula::any(ways.map(|(_, reached)| *reached))
        };
        Formula::all(self.exits.iter().map(there))
    }

    pub fn conditions(
        &self,
        extent: Extent,
        signals: Signals,
        budget: &Budget,
    ) -> Result<Conditions, Stop> {
        let mut all = Conditions::default();
        for (event, timing) in self.events.iter().zip(&self.timings) {
            budget.check()?;
            let (seen, is_known) = self.seen_by(event, timing, signals)?;
            let begins = Formula::all([event.reached, in_order(timing, extent), is_known]);
            let mut needs = vec![begins, given(event.effect.passes, &seen)];
            let jumps = event.jumps.iter().zip(&event.effect.jumps);
            needs.extend(jumps.map(|(is_made, (_, when))| is_made.iff(given(*when, &seen))));
            for &(var, counts, value) in &timing.results {
                let value = given(value, &seen);
                let is_value = Formula::var(var).equals(value);
                needs.push(if counts == event.done {
                    is_value
                } else {
                    counts.implies(is_value)
                });
                all.definitions.insert(var, value);
            }
            let formula = event.done.implies(Formula::all(needs));
            all.assertions
                .push(Assertion::new(&event.name, event.span, formula));
            for &(kind, when) in &event.effect.faults {
                let stops = Formula::all([begins, !event.done, given(when, &seen)]);
                all.faults.push((kind, event.position.number, stops));
            }
            all.seen.push(seen);
        }
        let has_ended = |exits: &Vec<(Cut, Formula)>| Formula::any(exits.iter().map(|exit| exit.1));
        let ended = extent
            .is_finite
            .implies(Formula::all(self.exits.iter().map(has_ended)));
        let exclusion = self.exclusion(&all.seen, budget)?;
        let name = &self.name;
        all.assertions.extend([
            Assertion::new(format!("{name} ends if the interval does"), None, ended),
            Assertion::new(format!("exclusion in {name}"), None, exclusion),
        ]);
        Ok(all)
    }

    /// The apparent state of an evaluation, or the state just before an atomic step.
    fn seen_by(
        &self,
        event: &Event,
        timing: &Timing,
        signals: Signals,
    ) -> Result<(Values, Formula), Stop> {
        let mut seen = Values::default();
        let mut is_known = Vec::new();
        for cell in event.effect.cells_seen() {
            let read = timing
                .instants
                .iter()
                .find(|(at, _)| at.as_ref() == Some(&cell));
            let moment = match event.action {
                Action::Atomic => timing.step.map(Moment::Before),
                Action::Guard | Action::Assignment => read.map(|(_, time)| Moment::At(*time)),
            };
            match moment {
                Some(moment) if !self.history.writes.contains_key(&cell) => {
                    let (values, is_right) = signals(moment)?;
                    seen.extend(Var::of(&cell).into_iter().map(|var| (var, values[&var])));
                    is_known.push(is_right);
                }
                _ => seen.extend(self.history.read(&cell, event.position, moment)),
            }
        }
        Ok((seen, Formula::all(is_known)))
    }

    fn exclusion(&self, seen: &[Values], budget: &Budget) -> Result<Formula, Stop> {
        // That the first step writes a cell on which the second holds some permission.
        let shuts_out = |writer: usize, other: usize| {
            let event = &self.events[other];
            let holds = |cell: &Symbol| {
                let writes = self.timings[other].writes.get(cell).copied();
                let reads = event.effect.reads.get(cell);
                let reads = reads.map(|&when| event.done.and(given(when, &seen[other])));
                Formula::any(writes.into_iter().chain(reads))
            };
            let writes = self.timings[writer].writes.iter();
            Formula::any(writes.map(|(cell, when)| when.and(holds(cell))))
        };
        let steps = self.events.iter().zip(&self.timings);
        let steps = Vec::from_iter(steps.filter_map(|(event, timing)| Some((event, timing.step?))));
        let mut rules = Vec::new();
        for &(first, time) in &steps {
            budget.check()?;
            let is_earlier = |(e, _): &&(&Event, _)| e.position.process < first.position.process;
            for &(second, other_time) in steps.iter().filter(is_earlier) {
                let [a, b] = [first, second].map(|event| event.position.number);
                let conflict = match self.concurrency {
                    Concurrency::Interleaved => first.done.and(second.done),
                    Concurrency::True => shuts_out(a, b).or(shuts_out(b, a)),
                };
                rules.push(conflict.implies(!time.equals(other_time)));
            }
        }
        Ok(Formula::all(rules))
    }
}

/// That an event's instants lie in the interval, and in order after those of the events before it.
fn in_order(timing: &Timing, extent: Extent) -> Formula {
    let start = (Bound::From(Formula::num(0)), Formula::truth(true));
    let bounds = [start]
        .into_iter()
        .chain(timing.after.iter().map(|(b, when)| (*b, *when)));
    let instants = Vec::from_iter(timing.instants.iter().map(|(_, time)| *time));
    // That what has taken some time since an instant is over by the next thing.
    let is_over = |time: Formula| match timing.step.or(timing.end) {
        Some(next) => time.lt(next),
        None => extent.outlasts(time),
    };
    let mut all: Vec<Formula> = instants.iter().copied().map(is_over).collect();
    for (bound, is_there) in bounds {
        all.push(is_there.implies(match &instants[..] {
            [] => is_over(bound.time()),
            _ => Formula::all(instants.iter().map(|&time| bound.admits(time))),
        }));
    }
    all.extend(timing.step.map(|step| extent.outlasts(step)));
    all.extend(
        timing
            .end
            .map(|end| extent.is_finite.implies(end.le(extent.end))),
    );
    Formula::all(all)
}
