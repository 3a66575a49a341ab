//! What can be told of a process from its locations alone: which of them no one else can notice, and how long the
//! rest of a deadline's body takes.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::case::mentions;
use super::lapse::Lapse;
use crate::automata::machine::{Deadline, Edge, Location, Machine, Pause};
use crate::logic::{Formula, Var, holds, lower};
use crate::model::{Expr, Fairness, Role, System, Term, TermKind, Time};
use crate::verdict::FaultKind;

/// A path is followed through no more locations.
const LONGEST_PATH: usize = 400;

/// Which moves are taken together with the one before, as far as no one else can notice them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Merging {
    None,
    /// Steps exclude each other whatever they touch.
    AllButSteps,
    All,
}

/// The time from a location to the end of a body that it lies in.
#[derive(Clone)]
pub struct Remaining {
    /// From when the process is ready, on each path that is the shortest for some values of the constants.
    pub least: Vec<Lapse>,
    /// No more than that from its next move.
    pub least_from_move: Lapse,
    /// From when it is ready, on the longest. `None` if that is not known, or if a fault may cut the body short.
    pub most: Option<Lapse>,
    /// Whether every path was followed to its end. If not, the least time may be longer than it says.
    pub is_exact: bool,
}

/// A location, how many other bodies end before the one that is measured, and the values of the known counters.
type Place = (usize, usize, Vec<(Var, Formula)>);

pub struct Program {
    pub is_silent: Vec<bool>,
    /// The counters of its `for`s.
    pub counters: Vec<Var>,
    /// Whether one of its deadlines lies inside another. Overrunning that one may cut the other short.
    pub nests_deadlines: bool,
    /// Whether a path through a deadline's body takes some amount of time.
    pub has_slow_path: bool,
    /// Whether such a body has an arm that its locations may lack, since no cell bears on its guard. By the form of the
    /// program, a path through that arm is still to be had.
    pub has_closed_arm: bool,
    /// Whether such a body has a `for` whose bounds are not numbers. Its locations then count its rounds by their types.
    pub has_open_loop: bool,
    time: Time,
    remaining: RefCell<FxHashMap<Place, Remaining>>,
}

impl Remaining {
    fn exactly(lapse: Lapse) -> Remaining {
        Remaining {
            least: vec![lapse],
            least_from_move: lapse,
            most: Some(lapse),
            is_exact: true,
        }
    }

    fn at_least(lapse: Lapse) -> Remaining {
        Remaining {
            most: None,
            is_exact: false,
            ..Remaining::exactly(lapse)
        }
    }

    pub fn map(self, change: impl Fn(Lapse) -> Lapse) -> Remaining {
        Remaining {
            least: self.least.into_iter().map(&change).collect(),
            least_from_move: change(self.least_from_move),
            most: self.most.map(&change),
            is_exact: self.is_exact,
        }
    }

    fn either(mut self, other: Remaining) -> Remaining {
        for lapse in other.least {
            let is_under = |a: Lapse, b| a.ordered(b).is_some_and(|[first, _]| first == a);
            if !self.least.iter().any(|&known| is_under(known, lapse)) {
                self.least.retain(|&known| !is_under(lapse, known));
                self.least.push(lapse);
            }
        }

        let longer = |(a, b): (Lapse, Lapse)| Some(a.ordered(b)?[1]);
        Remaining {
            least: self.least,
            least_from_move: shorter(self.least_from_move, other.least_from_move),
            most: self.most.zip(other.most).and_then(longer),
            is_exact: self.is_exact && other.is_exact,
        }
    }
}

impl Program {
    pub fn all(machine: &Machine, system: &System, merging: Merging, time: Time) -> Vec<Program> {
        let mut writers = FxHashMap::<Var, FxHashSet<usize>>::default();
        for (process, locations) in machine.processes.iter().enumerate() {
            let edges = locations.iter().flat_map(|location| &location.edges);
            for (var, _) in edges.flat_map(|edge| &edge.updates) {
                writers.entry(*var).or_default().insert(process);
            }
        }
        for var in system.signals.iter().flat_map(Var::of) {
            writers.entry(var).or_default().insert(usize::MAX);
        }
        let program = |process: usize| {
            let declared = &system.processes[process];
            let registers = &machine.registers[process];
            let mut own: FxHashSet<Var> = declared.locals.iter().flat_map(Var::of).collect();
            own.extend(registers.values().chain([&machine.vars[process]]));
            let is_stable = |var: Var| {
                let all = writers.get(&var);
                all.is_none_or(|all| all.iter().all(|&writer| writer == process))
            };
            let is_unnoticed = |edge: &Edge| {
                let permitted = |writes| {
                    let lists = edge
                        .steps
                        .iter()
                        .map(move |step| if writes { &step.writes } else { &step.reads });
                    lists.flatten().flat_map(|(cell, _)| Var::of(cell))
                };
                let may_merge = match edge.pause {
                    Some(Pause::Passage) => return true,
                    Some(Pause::Period) => false,
                    // A fair process may stay at an `idle`, and nowhere else.
                    Some(Pause::Idle) => declared.fairness == Fairness::Unfair,
                    _ => merging == Merging::All || edge.steps.is_empty(),
                };
                let read = edge
                    .formulas()
                    .chain(edge.conditions())
                    .flat_map(Formula::vars);
                may_merge
                    && merging != Merging::None
                    && edge.inputs.is_empty()
                    && edge.updates.iter().all(|(var, _)| own.contains(var))
                    && permitted(true).all(|var| own.contains(&var))
                    && read.chain(permitted(false)).all(is_stable)
            };
            let is_counter = |of: &Var| of.symbol.as_ref().is_some_and(|of| of.role == Role::Bound);
            let counters = registers.iter().filter(|((_, of), _)| is_counter(of));
            let in_bodies = || {
                let deadlines = declared
                    .term
                    .subterms()
                    .into_iter()
                    .filter(|part| is_deadline(part));
                deadlines.flat_map(|deadline| deadline.subterms().into_iter().skip(1))
            };
            let locations = machine.processes[process].iter();
            Program {
                is_silent: locations
                    .map(|at| at.edges.iter().all(is_unnoticed))
                    .collect(),
                counters: counters.map(|(_, register)| *register).collect(),
                nests_deadlines: in_bodies().any(is_deadline),
                has_slow_path: time == Time::Discrete
                    || in_bodies().any(|part| matches!(*part.kind, TermKind::Delay(_))),
                has_closed_arm: in_bodies().any(may_be_closed),
                has_open_loop: in_bodies().any(is_open_loop),
                time,
                remaining: RefCell::default(),
            }
        };
        (0..machine.processes.len()).map(program).collect()
    }

    /// Guards are taken to allow anything, but for those on the known counters.
    pub fn remaining(&self, locations: &[Location], place: Place) -> Remaining {
        self.follow(locations, place, LONGEST_PATH)
    }

    fn follow(&self, locations: &[Location], place: Place, fuel: usize) -> Remaining {
        if let Some(known) = self.remaining.borrow().get(&place) {
            return known.clone();
        }
        if fuel == 0 {
            return Remaining::at_least(Lapse::zero());
        }
        // A path that comes back here is not measured.
        self.remaining
            .borrow_mut()
            .insert(place.clone(), Remaining::at_least(Lapse::zero()));
        let (at, _, known) = &place;
        let location = &locations[*at];
        let is_open = |edge: &&Edge| !edge.guard.with(known).is_false();
        let edges = location.edges.iter().filter(is_open);
        let goes_on = |edge: &&Edge| {
            edge.fault.is_none()
                && (edge.target != *at
                    || edge
                        .updates
                        .iter()
                        .any(|(var, _)| self.counters.contains(var))
                    || edge.pause.is_some())
        };
        let paths = edges
            .clone()
            .filter(goes_on)
            .filter(|edge| !only_faults(locations, edge.target));
        let paths = paths.map(|edge| self.through(locations, edge, &place, fuel - 1));
        let mut remaining = paths.reduce(Remaining::either).unwrap_or_else(|| {
            // Even a fault takes time to come about.
            let before = edges
                .clone()
                .map(|edge| Lapse::before(edge, location, self.time))
                .min();
            Remaining::at_least(before.unwrap_or_else(Lapse::zero) + Lapse::moment(self.time))
        });
        let may_fault = |edge: &Edge| {
            edge.fault == Some(FaultKind::Defined) || only_faults(locations, edge.target)
        };
        if edges.into_iter().any(may_fault) {
            remaining.most = None;
        }
        if let Some(amount) = Lapse::delay_at(location) {
            let amount = amount.with(known);
            let is_rigid = |var: &Var| var.symbol.is_some();
            if amount.vars().iter().all(is_rigid) {
                let zero = Formula::num(0);
                let delay = Lapse::delay(zero.le(amount).ite(amount, zero), self.time);
                remaining
                    .least
                    .iter_mut()
                    .for_each(|least| *least = *least + delay);
                // A symbolic fraction is still to be rounded up to ticks.
                let is_whole = self.time == Time::Dense
                    || delay.amount.is_constant()
                    || delay.amount.is_integer();
                let is_exact = is_whole && zero.le(amount).is_constant();
                remaining.most = remaining.most.filter(|_| is_exact).map(|most| most + delay);
            } else {
                remaining.most = None;
                remaining.is_exact = false;
            }
        }
        self.remaining.borrow_mut().insert(place, remaining.clone());
        remaining
    }

    fn through(
        &self,
        locations: &[Location],
        edge: &Edge,
        (at, inside, known): &Place,
        fuel: usize,
    ) -> Remaining {
        let mut inside = Some(*inside).filter(|_| edge.pause != Some(Pause::Period));
        for deadline in &edge.deadlines {
            inside = inside.and_then(|count| match deadline {
                Deadline::End => count.checked_sub(1),
                Deadline::Within(_) | Deadline::Every(_) => Some(count + 1),
            });
        }
        let counted = self.counters.iter().filter_map(|&counter| {
            let value = edge.after(Formula::var(counter)).with(known);
            value.is_constant().then_some((counter, value))
        });
        let rest = match inside {
            Some(inside) => self.follow(locations, (edge.target, inside, counted.collect()), fuel),
            None => Remaining::exactly(Lapse::zero()),
        };
        let before = Lapse::before(edge, &locations[*at], self.time);
        let after = Lapse::after(edge, self.time);
        Remaining {
            least_from_move: after
                + rest
                    .least
                    .iter()
                    .copied()
                    .reduce(shorter)
                    .unwrap_or_else(Lapse::zero),
            ..rest.map(|lapse| before + after + lapse)
        }
    }
}

/// No longer than either.
fn shorter(a: Lapse, b: Lapse) -> Lapse {
    a.ordered(b).map_or(Lapse::zero(), |[first, _]| first)
}

/// Whether a location lies in the evaluation of a fault, or only guesses how that goes on.
fn only_faults(locations: &[Location], at: usize) -> bool {
    let location = &locations[at];
    let is_faulty = |edge: &Edge| {
        let reads_on =
            edge.target > at && edge.pause.is_none() && edge.steps.is_empty() && !edge.completes;
        edge.fault.is_some() || edge.target == at || reads_on && only_faults(locations, edge.target)
    };
    location.guesses || location.midway && location.edges.iter().all(is_faulty)
}

fn is_deadline(term: &Term) -> bool {
    matches!(*term.kind, TermKind::Within(..) | TermKind::Every(..))
}

fn is_open_loop(term: &Term) -> bool {
    let is_open = |end: &&Expr| !lower(end).scalar().is_constant();
    matches!(*term.kind, TermKind::For(..)) && term.expressions().iter().any(is_open)
}

fn may_be_closed(term: &Term) -> bool {
    let TermKind::Eval(guard) = &*term.kind else {
        return false;
    };
    let guard = holds(guard);
    !guard.is_true() && !mentions(guard, |symbol| symbol.role == Role::Cell)
}
