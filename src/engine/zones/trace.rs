//! From a schedule to a trace, with times that are as round as they can be.

use std::collections::BTreeSet;
use std::time::Duration;

use dashu_ratio::RBig;

use super::schedule::{Event, Schedule};
use crate::automata::timed::Network;
use crate::budget::{Budget, Stop};
use crate::evidence::step;
use crate::logic::{Domain, Formula, Point, Var};
use crate::model::{State, Symbol, Time};
use crate::smt::Solver;
use crate::verdict::{Ending, Segment, Step, Trace};

/// The fractions that times are tried in, the roundest first.
const GRIDS: [u32; 8] = [1, 2, 4, 10, 20, 100, 200, 1000];
const LONGEST_ROUNDING: Duration = Duration::from_secs(3);

fn on_grid(constraints: Formula, parts: u32, solver: &mut Solver) -> Result<Option<Point>, Stop> {
    let reals = constraints
        .vars()
        .into_iter()
        .filter(|var| var.domain == Domain::Real);
    let counted = |var: Var| {
        Formula::var(Var::fresh(&var.name, Domain::INT)).scaled(RBig::ONE / RBig::from(parts))
    };
    let values = Point::from_iter(reals.map(|var| (var, counted(var))));
    let found = solver.solve(constraints.substitute(&|var| values.0.get(&var).copied()))?;
    Ok(found.map(|mut point| {
        let reals = Vec::from_iter(
            values
                .0
                .iter()
                .map(|(&var, &value)| (var, point.eval(value))),
        );
        point.0.extend(reals);
        point
    }))
}

/// Values for the unknowns of a schedule.
pub fn solve(
    schedule: &Schedule,
    time: Time,
    solver: &mut Solver,
    budget: &Budget,
) -> Result<Option<Point>, Stop> {
    let constraints = Formula::all(schedule.constraints.iter().copied());
    if time == Time::Discrete {
        let whole = schedule
            .times
            .values()
            .map(|time| time.equals(Formula::var(Var::fresh("ticks", Domain::INT))));
        return solver.solve(constraints.and(Formula::all(whole)));
    }
    let Some(any) = solver.solve(constraints)? else {
        return Ok(None);
    };
    let patience = budget.within((budget.remaining() / 4).min(LONGEST_ROUNDING));
    let mut solver = Solver::new(&patience);
    let each = GRIDS
        .into_iter()
        .map(|parts| on_grid(constraints, parts, &mut solver));
    let rounded = each.map_while(Result::ok).flatten().next();
    Ok(Some(rounded.unwrap_or(any)))
}

/// A segment, while it is known by when it starts and when its steps end.
struct Piece {
    start: RBig,
    state: State,
    steps: Vec<(Step, Option<RBig>)>,
}

pub struct Timeline<'a> {
    pub network: &'a Network,
    pub schedule: &'a Schedule<'a>,
    pub solution: &'a Point,
}

impl Timeline<'_> {
    fn number(&self, formula: Formula) -> RBig {
        self.solution.number(formula)
    }

    /// Gives the continuous signals their values and their rates at a time.
    fn flow(&self, time: &RBig, now: &mut Point) {
        let mut stretches = self.schedule.stretches.iter();
        let Some(stretch) = stretches.find(|stretch| self.number(stretch.end) > *time) else {
            return;
        };
        for (&(signal, rate), &(first, change)) in self.network.rates.iter().zip(&stretch.flows) {
            let slope = self.number(change) / self.number(stretch.end - stretch.start);
            let value = self.number(first) + &slope * (time - self.number(stretch.start));
            now.insert(signal, Formula::num(value));
            now.insert(rate, Formula::num(slope));
        }
    }

    fn run(&self, event: &Event, now: &mut Point, piece: &mut Piece, trace: &mut Trace) {
        let edge = event.edge;
        let inputs = edge.inputs.iter().zip(&event.inputs);
        now.0
            .extend(inputs.map(|(&input, &value)| (input, self.solution.eval(value))));
        let end = event.end.map(|end| self.number(end));
        piece
            .steps
            .extend(edge.steps.iter().map(|info| (step(info, now), end.clone())));
        if let Some(info) = edge.attempt.as_ref().filter(|_| trace.attempt.is_none()) {
            let writes = Vec::new();
            trace.attempt = Some(Step {
                writes,
                ..step(info, now)
            });
        }
        let stored = edge
            .updates
            .iter()
            .filter(|(var, _)| !var.symbol.as_ref().is_some_and(Symbol::flows));
        let values = Vec::from_iter(stored.map(|&(var, value)| (var, now.eval(value))));
        now.0.extend(values);
    }

    /// The trace that repeats this round of the loop. `None` is for a finite run. It also gives the segment at which
    /// the fault first counts.
    pub fn trace(&self, round: Option<usize>) -> (Trace, Option<usize>) {
        let network = self.network;
        let schedule = self.schedule;
        let vars = network.first_vars().into_iter();
        let task = &network.task;
        let mut now = Point::from_iter(
            vars.zip(
                schedule
                    .first
                    .iter()
                    .map(|&value| self.solution.eval(value)),
            ),
        );
        let state = |now: &mut Point, symbols: &mut dyn Iterator<Item = &Symbol>| {
            let defined = Vec::from_iter(
                task.definitions
                    .iter()
                    .map(|&(var, value)| (var, now.eval(value))),
            );
            now.0.extend(defined);
            symbols
                .map(|own| (own.clone(), now.value(own)))
                .collect::<State>()
        };
        let shown = if task.is_followed() {
            &[][..]
        } else {
            &task.extras
        };
        let mut trace = Trace {
            rigid: state(
                &mut now,
                &mut network
                    .setting
                    .constants
                    .iter()
                    .chain(&network.setting.observables),
            ),
            initial: state(&mut now, &mut network.system.cells().chain(&task.extras)),
            ..Trace::default()
        };
        let again = round.map(|round| self.number(schedule.rounds[round]));
        let end = self.number(schedule.rounds[round.map_or(0, |round| round + 1)]);
        let mut events = Vec::from_iter(
            schedule
                .events
                .iter()
                .map(|event| (self.number(event.time), event)),
        );
        events.retain(|(time, _)| *time < end);
        events.sort_by(|(a, _), (b, _)| a.cmp(b));
        let fold = |mut time: RBig| {
            while let Some(again) = again.as_ref().filter(|_| time >= end) {
                time -= &end - again;
            }
            time
        };
        // The evaluator finds where a guard or a delay ends, unless that depends on a continuous signal.
        let is_flowing = !network.rates.is_empty();
        let lasting = events
            .iter()
            .filter(|(_, event)| is_flowing || !event.edge.steps.is_empty());
        let mut kept: BTreeSet<RBig> = lasting
            .filter_map(|(_, event)| Some(fold(self.number(event.end?))))
            .collect();
        kept.extend(again.clone());
        let instants = schedule
            .stretches
            .iter()
            .map(|stretch| self.number(stretch.start));
        let cuts: BTreeSet<RBig> = instants
            .chain(events.iter().map(|(time, _)| time.clone()))
            .chain(kept.clone())
            .collect();
        let mut events = events.into_iter().peekable();
        let mut pieces = Vec::<Piece>::new();
        for start in cuts.into_iter().filter(|cut| *cut < end) {
            self.flow(&start, &mut now);
            let mut piece = Piece {
                start,
                state: State::new(),
                steps: Vec::new(),
            };
            let mut is_needed = kept.contains(&piece.start);
            while let Some((_, event)) = events.next_if(|(time, _)| *time == piece.start) {
                self.run(event, &mut now, &mut piece, &mut trace);
                is_needed |=
                    !event.edge.steps.is_empty() || is_flowing && event.edge.inputs.is_empty();
            }
            piece.state = state(&mut now, &mut network.system.cells().chain(shown));

            let is_same = |last: &Piece| {
                last.state
                    .iter()
                    .all(|(cell, value)| cell.is_continuous || piece.state[cell] == *value)
            };
            if is_needed || !pieces.last().is_some_and(is_same) {
                pieces.push(piece);
            }
        }
        let faulty = schedule
            .stretches
            .iter()
            .find(|stretch| stretch.has_fault)
            .map(|stretch| self.number(stretch.start));
        let faulty = faulty.and_then(|time| pieces.iter().rposition(|piece| piece.start <= time));
        let first = again.and_then(|again| pieces.iter().position(|piece| piece.start == again));
        trace.ending = first.map_or(Ending::Finite, Ending::RepeatsFrom);
        trace.segments = segments(pieces, end, first);
        (trace, faulty)
    }
}

/// `again` is the first piece of the loop, if there is one.
fn segments(pieces: Vec<Piece>, end: RBig, again: Option<usize>) -> Vec<Segment> {
    let ends = pieces.iter().skip(1).map(|next| &next.start).chain([&end]);
    let lengths = Vec::from_iter(
        pieces
            .iter()
            .zip(ends)
            .map(|(piece, end)| end - &piece.start),
    );
    let segment = |(
        at,
        Piece {
            start,
            state,
            steps,
        },
    ): (usize, Piece)| {
        let lasting = |(step, end): (Step, Option<RBig>)| {
            let later = lengths[at..].iter().chain(
                again
                    .map_or(&[][..], |again| &lengths[again..])
                    .iter()
                    .cycle(),
            );
            let starts = later.scan(start.clone(), |time, length| {
                Some(std::mem::replace(time, &*time + length))
            });
            let lasts = end.map_or(usize::MAX, |end| {
                starts.take_while(|time| *time < end).count()
            });
            Step { lasts, ..step }
        };
        Segment {
            length: lengths[at].clone(),
            state,
            steps: steps.into_iter().map(lasting).collect(),
        }
    };
    pieces.into_iter().enumerate().map(segment).collect()
}
