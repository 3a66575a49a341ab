//! A system's processes, a term that its run must meet, and the faults that are looked for, as one timed automaton.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::control::{Control, Frame, Stage};
use super::dimension::{Dimension, Use, Variables};
use super::lapse::Lapse;
use super::monitor::Monitor;
use super::program::{Merging, Program};
use super::remaining::Place;
use super::slots::{Slots, is_rate};
use super::state::State;
use super::task::Task;
use super::transition::{Delay, Marks, Transition, Valuation};
use crate::automata::machine::{Edge, Machine, Needs, Outline, Pause, Spot};
use crate::automata::parts::conjoined;
use crate::automata::symmetry::Symmetry;
use crate::budget::{Budget, Reduction, Stop};
use crate::logic::{Domain, Formula, Point, Var, assumed, lower};
use crate::model::{Concurrency, Setting, Shows, Symbol, System, Term, TermKind, Time};
use crate::verdict::{FaultKind, Goal, Question};

/// What may happen at one instant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Instants {
    /// Just what the terms allow.
    Exact,
    /// The same, without the variables on which nothing depends. That has the same cycles, and may have an end where a
    /// tally has none. Its traces give such a variable no true value.
    Uncounted,
    /// Moves follow each other in any order with any time between, as in a plain timed automaton, and `behaviour`s are
    /// left out. That has every state that a behaviour has, and far fewer others in between.
    Blurred,
}

pub struct Network {
    pub system: Arc<System>,
    pub setting: Setting,
    pub machine: Arc<Machine>,
    pub instants: Instants,
    pub variables: Variables,
    /// Each continuous signal, and its rate.
    pub rates: Vec<(Var, Var)>,
    pub task: Task,
    /// Stands for the time that a transition lets pass.
    delay: Formula,
    is_punctual: bool,
    pub(super) may_be_empty: bool,
    /// Whether an instant has at most one read or step. In dense time each can be put off a little, and only a term
    /// could tell.
    pub(super) is_serial: bool,
    pub(super) slots: Slots,
    pub(super) programs: Vec<Program>,
    pub(super) monitor: Option<Monitor>,
    pub(super) symmetry: Option<Symmetry>,
    pub(super) budget: Budget,
}

fn unsupported<T>(why: &str) -> Result<T, Stop> {
    Err(Stop::Unsupported(why.to_owned()))
}

/// Of the processes that have a deadline.
fn outlines(machine: &Machine) -> impl Iterator<Item = &Outline> {
    let processes = machine.processes.iter();
    let spots = processes.filter_map(|all| all.iter().find_map(|at| at.spot.as_ref()));
    spots.map(|spot| &*spot.outline)
}

fn admit(system: &System) -> Result<(), Stop> {
    let is_partial = |term: &Term| match &*term.kind {
        TermKind::Delay(bound) | TermKind::Within(bound, _) | TermKind::Every(bound, _) => {
            !lower(bound).defined.is_true()
        }
        _ => false,
    };
    if system
        .processes
        .iter()
        .flat_map(|process| process.term.subterms())
        .any(is_partial)
    {
        return unsupported("the bound of a delay or a deadline may be undefined");
    }
    if system.has_continuous_signal()
        && system
            .gauges
            .iter()
            .any(|gauge| gauge.shows == Shows::Status)
    {
        return unsupported("it does not tell what `deadlocked` is beside a continuous signal");
    }
    if system.processes.len() > Marks::MOST_PROCESSES {
        return Err(Stop::TooLarge(format!(
            "it takes at most {} processes",
            Marks::MOST_PROCESSES
        )));
    }
    Ok(())
}

impl Network {
    pub fn new(goal: &Goal, instants: Instants, budget: &Budget) -> Result<Network, Stop> {
        let setting = &goal.setting;
        let task = Task::new(goal, budget)?;
        let Task {
            system,
            faults,
            bad,
            follower,
            ..
        } = &task;
        admit(system)?;
        if bad.vars().into_iter().any(is_rate) {
            return unsupported("an invariant mentions a rate");
        }
        let term = conjoined(system, None).filter(|_| instants != Instants::Blurred);
        let mut read = bad.vars();
        read.extend(follower.iter().flat_map(|own| own.subsets.monitor.vars()));
        let stated = term.iter().flat_map(Term::subterms).flat_map(Term::stated);
        read.extend(stated.flat_map(|expr| lower(expr).vars()));
        read.extend(task.definitions.iter().flat_map(|(_, value)| value.vars()));
        if follower.is_some() {
            read.extend(setting.constants.iter().flat_map(Var::of));
        }
        let gauges = system.gauges.iter().flat_map(|gauge| Var::of(&gauge.cell));
        let visible: FxHashSet<Var> = gauges.chain(read.iter().copied()).collect();
        // A fault frees a process of its deadlines, so it matters even where it is not looked for.
        let mut kinds = vec![FaultKind::Defined];
        kinds.extend(faults.iter().filter(|&&kind| kind == FaultKind::Assert));
        let needs = Needs {
            ticked: false,
            visible: &visible,
            faults: &kinds,
            reduced: false,
            watched: term.is_some() && faults.contains(&FaultKind::Defined),
            repeats: instants == Instants::Exact
                || instants == Instants::Uncounted && system.has_fair_process(),
            late: false,
        };
        let machine = Arc::new(Machine::new(setting, system, &needs, budget)?);
        let is_passage = |edge: &Edge| edge.pause == Some(Pause::Passage);
        if machine
            .processes
            .iter()
            .flat_map(|all| &all[1..])
            .flat_map(|at| &at.edges)
            .any(is_passage)
        {
            return unsupported("a `for` has rounds that may take no time");
        }
        let symmetry = (instants == Instants::Blurred)
            .then(|| Symmetry::of_machine(system, &machine, *bad, budget))
            .flatten();
        let is_interleaved = setting.concurrency == Concurrency::Interleaved;
        let merging = match instants {
            _ if !budget.allows(Reduction::Priority) => Merging::None,
            Instants::Exact | Instants::Uncounted if is_interleaved => Merging::AllButSteps,
            _ => Merging::All,
        };
        let may_end = machine
            .processes
            .iter()
            .all(|all| all.iter().any(|at| at.done));
        let is_watched = term.is_some() || follower.is_some() || system.has_continuous_signal();
        let rate = |cell: &Symbol| Some((Var::of(cell.rate_of.as_ref()?)[0], Var::of(cell)[0]));
        read.extend(outlines(&machine).flat_map(Outline::constants));
        let slots = Slots::new(
            &machine,
            Formula::all([assumed(setting), task.start, machine.initial]),
            &read,
        );
        let is_numeric = |var: Var| {
            let sources = Formula::var(var).with(&task.definitions).vars();
            sources
                .into_iter()
                .any(|source| slots.is_numeric(source) || is_rate(source))
        };
        let monitor = term
            .map(|term| Monitor::new(&term, setting.time, may_end, is_numeric))
            .transpose()?;
        Ok(Network {
            setting: setting.clone(),
            instants,
            variables: Variables::new(
                system
                    .processes
                    .iter()
                    .map(|own| own.name.clone())
                    .collect(),
            ),
            rates: system.signals.iter().filter_map(rate).collect(),
            delay: Formula::var(Var::fresh("delay", Domain::Real)),
            is_punctual: system.is_punctual(setting),
            may_be_empty: matches!(goal.question, Question::Valid { .. }),
            is_serial: setting.time == Time::Dense
                && !is_watched
                && budget.allows(Reduction::Serial),
            programs: Program::all(&machine, system, merging, setting.time),
            slots,
            monitor,
            budget: budget.clone(),
            machine,
            symmetry,
            system: system.clone(),
            task,
        })
    }

    /// Whether a run that has come to a state can be completed, whatever its clocks are. For punctual processes it is
    /// enough that none is in the body of a deadline, and that no term binds them.
    pub fn is_sure_to_go_on(&self, state: &State) -> bool {
        let binds = |term: &Term| !matches!(*term.kind, TermKind::Infinite | TermKind::Always(_));
        let is_free = |(process, control): (usize, &Control)| {
            let edges = &self.machine.processes[process][state.location(process)].edges;
            let is_between = control.stage == Stage::Ready
                && edges.iter().any(|edge| edge.pause == Some(Pause::Period));
            control.holds().is_none() && (!control.has_deadline() || is_between)
        };
        self.is_punctual
            && state.controls.iter().any(Control::has_deadline)
            && self.rates.is_empty()
            && !self.system.behaviours.iter().any(|own| binds(&own.term))
            && state.controls.iter().enumerate().all(is_free)
    }

    /// Whether it has left out a variable with no bound.
    pub fn forgets_a_tally(&self) -> bool {
        self.machine
            .unread
            .iter()
            .any(|var| var.domain.size().is_none() && !is_rate(*var))
    }

    /// Whether its only dimensions are clocks.
    pub fn has_only_clocks(&self) -> bool {
        self.slots.numeric().next().is_none()
            && !self.monitor.as_ref().is_some_and(Monitor::has_durations)
    }

    /// Those of its delays, deadlines and lengths.
    pub fn bounds(&self) -> Vec<Formula> {
        let of_terms = self.monitor.iter().flat_map(Monitor::bounds);
        self.machine
            .edges()
            .flat_map(Edge::bounds)
            .chain(outlines(&self.machine).flat_map(Outline::delays))
            .chain(of_terms)
            .collect()
    }

    /// Whether a part of its term had to be taken as true or as false.
    pub fn is_weakened(&self) -> bool {
        self.monitor
            .as_ref()
            .is_some_and(|own| own.subject.is_weakened.get())
    }

    /// Whether its term leaves cuts or alternatives to be guessed. A run may then die of a wrong guess.
    pub fn guesses(&self) -> bool {
        self.monitor
            .as_ref()
            .is_some_and(|own| own.subject.guesses())
    }

    /// Whether every choice of the abstract system was tried.
    pub fn follows_completely(&self) -> bool {
        self.task
            .follower
            .as_ref()
            .is_none_or(|own| !own.is_incomplete.get())
    }

    /// The variables that have first values: those of the slots, and then the abstract ones that are not defined.
    pub fn first_vars(&self) -> Vec<Var> {
        let is_free = |var: &Var| self.task.definitions.iter().all(|(fixed, _)| fixed != var);
        let extras = self.task.extras.iter().flat_map(Var::of).filter(is_free);
        self.machine.vars.iter().copied().chain(extras).collect()
    }

    pub fn edge(&self, process: usize, (location, position): (usize, usize)) -> &Edge {
        &self.machine.processes[process][location].edges[position]
    }

    /// See [`Transition::unfold`].
    pub fn unfold(
        &self,
        transition: &Transition,
        before: &Valuation,
        delay: Formula,
        target: &[Dimension],
        chosen: &dyn Fn(Var) -> Formula,
    ) -> (Vec<Formula>, Valuation) {
        transition.unfold(
            (&self.variables, &self.rates),
            before,
            delay,
            target,
            chosen,
        )
    }

    /// The same over the source's own variables, with the target's invariants among the conditions, and its values in order.
    pub fn image(
        &self,
        transition: &Transition,
        target: &[Dimension],
        invariants: &[Formula],
    ) -> (Vec<Formula>, Vec<Formula>) {
        let delay = if transition.delay == Delay::None {
            Formula::num(0)
        } else {
            self.delay
        };
        let (mut conditions, values) = self.unfold(
            transition,
            &Valuation::default(),
            delay,
            target,
            &Formula::var,
        );
        conditions.extend(
            invariants
                .iter()
                .map(|bound| bound.substitute(&|var| values.get(&var).copied())),
        );
        (
            conditions,
            target
                .iter()
                .map(|&own| values[&self.variables.var(own)])
                .collect(),
        )
    }

    /// Where the processes are and what the listed cells hold, in words.
    pub fn describe(&self, state: &State) -> String {
        let control = self.machine.control(&state.values);
        let places = self
            .system
            .processes
            .iter()
            .zip(self.machine.locations(&control));
        let places =
            places.map(|(process, location)| format!("{} {}", process.name, location.label));
        let is_listed = |cell: &&Symbol| {
            Var::of(cell)
                .into_iter()
                .all(|var| !self.slots.is_numeric(var) && !is_rate(var))
        };
        let point = Point::from_iter(
            self.machine
                .vars
                .iter()
                .copied()
                .zip(state.values.iter().copied()),
        );
        let is_gauge = |cell: &Symbol| self.system.gauges.iter().any(|gauge| gauge.cell == *cell);
        let cells = self
            .system
            .vars
            .iter()
            .chain(&self.system.signals)
            .filter(is_listed)
            .filter(|cell| !is_gauge(cell));
        let values = cells.map(|cell| {
            format!(
                "{} = {}",
                cell.name,
                point.value(cell).show(&cell.ty.sort())
            )
        });
        Vec::from_iter(places.chain(values)).join(", ")
    }

    /// The values of the cells in a state. A rate has none.
    pub(super) fn letter<'a>(
        &'a self,
        values: &'a [Formula],
    ) -> impl Fn(Var) -> Option<Formula> + 'a {
        let own = |var| self.machine.lookup(values)(var).filter(|_| !is_rate(var));
        move |var| {
            let defined = || {
                self.task
                    .definitions
                    .iter()
                    .find(|(fixed, _)| *fixed == var)
            };
            own(var).or_else(|| Some(defined()?.1.substitute(&own)))
        }
    }

    /// A spot, with what a state knows there, in the body that has so many others inside it.
    pub(super) fn place(&self, values: &[Formula], spot: &Spot, inside: usize) -> Place {
        let constants = spot.outline.constants();
        let letter = self.letter(values);
        let value = |&var: &Var| Some((var, letter(var).filter(|value| value.is_constant())?));
        Place {
            point: spot.point,
            inside,
            known: constants.chain(&spot.counters).filter_map(value).collect(),
        }
    }

    /// The dimensions of a state, in a fixed order.
    pub fn dimensions(&self, state: &State) -> Vec<(Dimension, Use)> {
        let mut all = Vec::new();
        for (process, control) in state.controls.iter().enumerate() {
            let longest = control
                .measured_wait()
                .map(|wait| wait + Lapse::moment(self.setting.time));
            all.extend(longest.map(|wait| (Dimension::Wait(process), Use::at_least(wait.amount))));
            for (depth, frame, lead) in control.running() {
                let bound = frame.bound - lead.amount;
                let usage = if frame.is_period {
                    Use::exact(bound)
                } else {
                    Use::at_most(bound)
                };
                all.push((Dimension::Deadline(process, depth), usage));
            }
        }
        all.extend(state.watch.iter().flat_map(|watch| watch.dimensions()));
        let cells = state.values.iter().filter_map(|value| value.as_var());
        all.extend(cells.map(|var| (Dimension::Cell(var), Use::exact(Formula::num(0)))));
        all
    }

    /// The bounds on the clocks for as long as it stays in a state.
    pub fn invariants(&self, state: &State) -> Vec<Formula> {
        let mut all = Vec::new();
        for (process, control) in state.controls.iter().enumerate() {
            for (depth, frame, lead) in control.running() {
                let clock = self.variables.of(Dimension::Deadline(process, depth));
                let owed = lead + self.owed(state, process, control, depth);
                all.push(owed.fits(frame.bound - clock));
            }
        }
        all
    }

    /// The time that has to be left of a deadline when the process next moves.
    fn owed(&self, state: &State, process: usize, control: &Control, depth: usize) -> Lapse {
        if control.stage != Stage::Ready {
            return Lapse::zero();
        }
        let time = self.setting.time;
        let location = &self.machine.processes[process][state.location(process)];
        let takes_time =
            |edge: &Edge| !edge.visible && edge.pause.is_none() || !edge.steps.is_empty();
        let first = u8::from(location.edges.iter().all(takes_time));
        let Some(spot) = &location.spot else {
            return Lapse::moments(first, time);
        };
        let frames = &control.frames;
        let rest = |depth: usize| {
            let place = self.place(&state.values, spot, frames.len() - 1 - depth);
            self.programs[process].timetable.after(spot, place)
        };
        // A fault would lift every deadline, however late it came.
        let is_sure = |(depth, frame): (usize, &Frame)| {
            let (moments, after) = rest(depth);
            let own = Lapse::moments(moments.saturating_sub(location.is_evaluated.into()), time);
            (after.most).is_some_and(|most| (frame.spent + own + most).fits(frame.bound).is_true())
        };
        if !frames.iter().enumerate().all(is_sure) {
            return Lapse::moments(first, time);
        }
        let (moments, after) = rest(depth);
        let is_reading = moments == 2 && location.edges.iter().all(|edge| edge.steps.is_empty());
        Lapse::moments(first + u8::from(is_reading), time) + after.floor()
    }
}
