//! The transitions of the network: what happens at an instant, one thing at a time, and then the passing of time.
//!
//! Steps that begin together do not conflict, so they can be put in a row. No term sees the states in between: the
//! monitor reads a state only as time passes.

use super::case::{Way, cases, possible};
use super::control::{Control, Stage};
use super::lapse::Lapse;
use super::network::{Instants, Network};
use super::process::{Draft, Mover};
use super::state::{Phase, State};
use super::transition::{Action, Deed, Delay, Marks, Transition};
use crate::automata::machine::Edge;
use crate::automata::product::Crossing;
use crate::budget::Stop;
use crate::logic::{Formula, Var};
use crate::model::{Fairness, Role, Symbol, Time};

type Successor = (Transition, State);

/// The transitions from a state, or with `None` those into the first states.
pub fn successors(network: &Network, from: Option<&State>) -> Result<Vec<Successor>, Stop> {
    let Some(state) = from else {
        return cases(&network.budget, |case| {
            let values = network
                .slots
                .first(network.first_vars().into_iter(), case)?;
            let mut draft = Draft {
                network,
                case,
                state: first_state(network, &values)?,
                transition: Transition::default(),
            };
            begin(&mut draft, values).map(|()| draft.finish())
        });
    };
    let mut all = Vec::new();
    if state.phase == Phase::Over {
        return Ok(all);
    }
    let mut add = |build: &dyn Fn(&mut Draft) -> Way<()>| {
        let built = cases(&network.budget, |case| {
            let mut draft = Draft {
                network,
                case,
                state: state.clone(),
                transition: Transition::default(),
            };
            build(&mut draft).map(|()| draft.finish())
        });
        built.map(|built| all.extend(built))
    };
    let is_exact = network.instants != Instants::Blurred;
    let has_signals = !network.system.signals.iter().all(Symbol::flows);
    let takes_steps = matches!(state.phase, Phase::Steps(_));
    // The signals change before anything reads them, if only to the values that they had.
    let takes_reads = !is_exact || state.phase == Phase::Reads || takes_steps && !has_signals;
    if !is_exact {
        add(&violate)?;
    } else if takes_reads || state.phase == Phase::Done {
        add(&pass_time)?;
    }
    if is_exact && state.phase == Phase::Steps(None) && (state.has_begun || network.may_be_empty) {
        add(&end)?;
    }
    if has_signals && takes_steps {
        add(&change_signals)?;
    }
    let has_stepped = matches!(state.phase, Phase::Steps(Some(_)));
    let is_taken = network.is_serial && has_stepped;
    for (process, control) in state.controls.iter().enumerate() {
        let edges = &network.machine.processes[process][state.location(process)].edges;
        match control.stage {
            Stage::Ending(..) if takes_steps => add(&|draft| {
                Mover::new(draft, process).end_statement()?;
                settle(draft)
            })?,
            Stage::Ready => {
                for (position, edge) in edges.iter().enumerate() {
                    let is_timely = match kind(edge) {
                        Kind::Boundary => takes_steps,
                        Kind::Attempt => state.phase == Phase::Steps(None),
                        Kind::Step => takes_steps && !is_taken,
                        Kind::Read => takes_reads && !is_taken,
                    };
                    if is_timely
                        && !edge
                            .guard
                            .substitute(&network.letter(&state.values))
                            .is_false()
                    {
                        add(&|draft| take(draft, process, position, kind(edge)))?;
                    }
                }
            }
            _ => {}
        }
    }
    Ok(all)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The end of a pause, or of an evaluation.
    Boundary,
    /// A fault of an atomic block, which shows on the state just before the instant.
    Attempt,
    Step,
    Read,
}

fn kind(edge: &Edge) -> Kind {
    if edge.attempt.is_some() {
        Kind::Attempt
    } else if !edge.steps.is_empty() {
        Kind::Step
    } else if edge.pause.is_some() || edge.visible {
        Kind::Boundary
    } else {
        Kind::Read
    }
}

fn first_state(network: &Network, values: &[Formula]) -> Result<State, Stop> {
    let (own, extras) = values.split_at(network.machine.vars.len());
    let is_rigid = |var: Var| {
        var.symbol
            .as_ref()
            .is_some_and(|own| own.role == Role::Constant)
    };
    if network.task.follower.is_some()
        && (network.slots.numeric().any(is_rigid)
            || !extras.iter().all(|value| value.is_constant()))
    {
        return Err(Stop::Unsupported(
            "the abstract system has processes, and a constant or a first value that cannot be listed".into(),
        ));
    }
    let extra = |var: Var| {
        Some(
            values[network
                .first_vars()
                .iter()
                .position(|&other| other == var)?],
        )
    };
    let letter = network.letter(own);
    let configs = network
        .task
        .follower
        .as_ref()
        .map(|follower| follower.start(&|var| letter(var).or_else(|| extra(var))));
    Ok(State {
        values: own.to_vec(),
        controls: vec![Control::default(); network.machine.processes.len()],
        phase: Phase::Steps(None),
        has_begun: false,
        has_fault: false,
        watch: None,
        configs: configs.transpose()?.unwrap_or_default(),
    })
}

fn begin(draft: &mut Draft, first: Vec<Formula>) -> Way<()> {
    let network = draft.network;
    let deed = Deed::Start(first);
    draft.transition.actions.push(Action {
        process: None,
        deed,
    });
    for var in network.slots.idle() {
        draft.state.values[network.machine.slots[var]] = var.domain.default_value();
    }
    draft.state.has_fault = draft.holds(network.task.bad)?;
    let mut seen = draft.state.values.clone();
    network
        .slots
        .numeric()
        .for_each(|var| seen[network.machine.slots[&var]] = Formula::var(var));
    draft.state.watch = network
        .monitor
        .as_ref()
        .map(|monitor| monitor.start(&network.letter(&seen)));
    for process in 0..network.machine.processes.len() {
        Mover::new(draft, process).start()?;
    }
    settle(draft)
}

/// Where instants are blurred, any time may pass after any move.
fn settle(draft: &mut Draft) -> Way<()> {
    if draft.network.instants == Instants::Blurred {
        draft.transition.delay = Delay::Any;
        draft.state.phase = Phase::Steps(None);
        forget_brief_waits(&mut draft.state);
    }
    Ok(())
}

fn forget_brief_waits(state: &mut State) {
    state
        .controls
        .iter_mut()
        .for_each(|control| control.wait = control.measured_wait());
}

fn take(draft: &mut Draft, process: usize, position: usize, kind: Kind) -> Way<()> {
    let permissions = Mover::new(draft, process).take(position)?;
    match (&mut draft.state.phase, permissions) {
        (Phase::Steps(begun), Some(more)) => begun.get_or_insert_default().add(&more),
        (phase, _) if kind == Kind::Read => {
            *phase = if draft.network.is_serial {
                Phase::Done
            } else {
                Phase::Reads
            }
        }
        _ => {}
    }
    settle(draft)
}

fn change_signals(draft: &mut Draft) -> Way<()> {
    let environment = &draft.network.machine.environment;
    let inputs = draft.enable(environment)?;
    let steps = |(var, _): &(Var, Formula)| !var.symbol.as_ref().is_some_and(Symbol::flows);
    draft.store(
        &Vec::from_iter(environment.updates.iter().copied().filter(steps)),
        &inputs,
    )?;
    let deed = Deed::Signals(inputs.into_iter().map(|(_, value)| value).collect());
    draft.transition.actions.push(Action {
        process: None,
        deed,
    });
    draft.state.phase = Phase::Reads;
    settle(draft)
}

/// A bad state is a fault if it lasts.
fn violate(draft: &mut Draft) -> Way<()> {
    let bad = draft.now(draft.network.task.bad);
    draft.case.require(bad)?;
    draft.state.has_fault = true;
    draft.transition.delay = Delay::Positive;
    Ok(())
}

fn end(draft: &mut Draft) -> Way<()> {
    let network = draft.network;
    for (process, locations) in network.machine.processes.iter().enumerate() {
        let is_ready = draft.state.controls[process].stage == Stage::Ready;
        possible(is_ready && locations[draft.state.location(process)].done)?;
        Mover::new(draft, process).has_waited(Lapse::zero())?;
    }
    let state = &mut draft.state;
    if let Some((monitor, watch)) = network.monitor.as_ref().zip(state.watch.take()) {
        monitor.end(
            &watch,
            draft.case,
            &network.variables,
            &network.letter(&state.values),
        )?;
    }
    if let Some(follower) = &network.task.follower {
        state.has_fault |= !state
            .configs
            .iter()
            .any(|config| follower.subsets.can_end(config));
    }
    state.phase = Phase::Over;
    possible(state.has_fault)
}

fn pass_time(draft: &mut Draft) -> Way<()> {
    let network = draft.network;
    if !draft.state.has_fault {
        // Values that are not looked at now need not be told apart.
        let bad = draft.now(network.task.bad);
        if bad.is_true() || !bad.is_false() && draft.case.guess()? {
            draft.case.require(bad)?;
            draft.state.has_fault = true;
        }
    }
    draft.transition.marks.good = Marks::BREAKPOINT | Marks::RENEWAL;
    for process in 0..network.machine.processes.len() {
        if is_excused(draft, process)? {
            draft
                .transition
                .marks
                .excuse(process, network.system.processes[process].fairness);
        }
    }
    let state = &mut draft.state;
    let now = network.letter(&state.values);
    // A tick that changes nothing may be repeated any number of times.
    let mut is_steady = true;
    if let Some((monitor, watch)) = network.monitor.as_ref().zip(state.watch.as_mut()) {
        let next = monitor.pass(
            watch,
            draft.case,
            &network.variables,
            &now,
            &mut draft.transition,
        )?;
        let keeps_clocks = draft.transition.renamed.iter().all(|(new, old)| new == old);
        is_steady = std::mem::replace(watch, next) == *watch && keeps_clocks;
    }
    if let Some(follower) = network.task.follower.as_ref().filter(|_| !state.has_fault) {
        let crossing = if state.has_begun {
            Crossing::Later
        } else {
            Crossing::First
        };
        let next = follower.pass(&state.configs, crossing, &now)?;
        is_steady &= std::mem::replace(&mut state.configs, next) == state.configs;
        state.has_fault = state.configs.is_empty();
    }
    drop(now);
    draft.transition.delay = match network.setting.time {
        Time::Dense => Delay::Positive,
        Time::Discrete if is_steady => Delay::Ticks,
        Time::Discrete => Delay::OneTick,
    };
    state.phase = Phase::Steps(None);
    state.has_begun = true;
    forget_brief_waits(state);
    Ok(())
}

/// Whether a process could stay where it is for ever.
fn is_excused(draft: &mut Draft, process: usize) -> Way<bool> {
    let network = draft.network;
    let control = &draft.state.controls[process];
    let is_fair = network.system.processes[process].fairness != Fairness::Unfair;
    match control.stage {
        Stage::Faulted => Ok(true),
        _ if control.has_deadline()
            || control.holds().is_some() && network.system.has_fair_process() =>
        {
            Ok(false)
        }
        _ if !is_fair => Ok(true),
        Stage::Ending(..) => Ok(false),
        Stage::Ready => {
            match network.machine.processes[process][draft.state.location(process)].resting {
                Some(resting) => draft.holds(resting),
                None => Ok(false),
            }
        }
    }
}
