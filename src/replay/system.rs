//! Checking that a trace is a behaviour of a system, and finding its faults.

use std::collections::BTreeSet;

use super::context::require;
use super::continuous::Timeline;
use super::culprit::{Culprit, reads, when_clause};
use super::expr::Env;
use super::permissions::Permissions;
use super::process::{Matched, Matcher};
use super::timed;
use super::whole::{evaluate, holds_onwards};
use crate::model::{Expr, RegionKind, Role, State, Symbol, System, TermKind, Value};
use crate::source::Span;
use crate::verdict::{Ending, Event, FaultKind, Finding, Lane, Story, Trace};

/// A trace that is known to be a behaviour.
pub struct Run<'a> {
    system: &'a System,
    trace: &'a Trace,
    matcher: Matcher<'a>,
    processes: Vec<Matched>,
}

/// How much of a trace has to be the run that it stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Its loop need not be fair, since the processes could as well go on fairly in its place.
    Prefix,
    Whole,
}

impl Extent {
    /// For a fault that shows at some time. Only a `behaviour` or a deadline can rule out a fair way to go on from there.
    pub fn of(system: &System) -> Extent {
        let is_bound = system.has_fair_process() && !system.may_stall();
        if is_bound || system.never_ends() {
            Extent::Whole
        } else {
            Extent::Prefix
        }
    }
}

/// A cell that the state leaves out may have any value, so it meets its initialiser.
pub fn is_initial(system: &System, state: &State, env: &Env) -> Result<(), String> {
    for (cell, value) in &system.initialisers {
        let fits = state
            .get(cell)
            .is_none_or(|actual| env.constant(value).as_ref() == Some(actual));
        require(fits, || {
            format!("`{}` does not start at its initial value", cell.name)
        })?;
    }
    env.require_initially(&system.init, state)
}

impl<'a> Run<'a> {
    pub fn check(
        system: &'a System,
        trace: &'a Trace,
        faults: &'a [FaultKind],
        extent: Extent,
        env: &'a Env,
    ) -> Result<Run<'a>, String> {
        require(trace.past.is_empty() && !trace.segments.is_empty(), || {
            "the interval is not that of a run".to_owned()
        })?;
        is_initial(system, &trace.initial, env)?;
        let is_open = trace.ending == Ending::Open;
        require(!is_open || system.is_punctual(env.context.setting), || {
            "the trace does not show how the deadlines can go on being met".to_owned()
        })?;
        let again = match trace.ending {
            Ending::Finite | Ending::Open => &[],
            Ending::RepeatsFrom(first) => &trace.segments[first..],
        };
        let segments = trace.segments.iter().chain(again).collect();
        let matcher = Matcher {
            env,
            initial: &trace.initial,
            segments,
            is_finite: again.is_empty(),
            fair_loop: (extent == Extent::Whole && !again.is_empty())
                .then(|| trace.segments.len() - again.len()..trace.segments.len()),
            attempt: trace.attempt.as_ref(),
            faults,
        };
        let permissions = Permissions::of(trace)?;
        permissions.check(system, env.context.setting.concurrency)?;
        let all_end = permissions.steps().all(|step| step.lasts != usize::MAX);
        require(
            all_end || extent == Extent::Prefix || !system.has_fair_process(),
            || "a step never ends, beside a fair process".to_owned(),
        )?;
        let is_timed =
            is_open || system.is_timed() || permissions.steps().any(|step| step.lasts != 1);
        let processes = (0..system.processes.len()).map(|index| match is_timed {
            true => timed::matches(&matcher, trace, &permissions, system, index),
            false => matcher.matches(system, index),
        });
        let processes = processes.collect::<Result<_, _>>()?;
        for behaviour in &system.behaviours {
            let truth = match is_open {
                true => holds_onwards(&behaviour.term, system, trace, env),
                false => evaluate(&behaviour.term, trace, env),
            };
            truth.require(|| format!("the behaviour `{}` does not hold", behaviour.name))?;
        }
        Ok(Run {
            system,
            trace,
            matcher,
            processes,
        })
    }

    /// The earliest fault of the kinds that were asked for.
    pub fn first_fault(&self) -> Option<Finding> {
        let invariants = &self.system.invariants;
        let during = || {
            let timeline = Timeline::watching(self.trace, invariants, self.matcher.env);
            let (found, instant) = timeline.first(|instant| {
                let mut each = invariants.iter();
                each.find_map(|c| self.violation(c, &instant.clause(c), instant.state))
            })?;
            Some(instant.place(found))
        };
        let mut each = invariants.iter();
        let broken = each
            .find_map(|c| self.violation(c, " initially", &self.trace.initial))
            .or_else(during);
        let of_processes = self
            .processes
            .iter()
            .filter_map(|process| Some(process.fault.as_ref()?.0.clone()));
        broken
            .into_iter()
            .chain(of_processes)
            .min_by_key(|fault| (fault.segment, fault.offset.clone()))
    }

    /// `time` says when, if the segment will not say enough.
    fn violation(&self, invariant: &Expr, time: &str, state: &State) -> Option<Finding> {
        let env = self.matcher.env;
        let undefined = match env.value_in(invariant, state) {
            Ok(Value::Bool(true)) => return None,
            Ok(_) => None,
            Err(undefined) => Some(undefined),
        };
        let kind = undefined
            .as_ref()
            .map_or(FaultKind::Invariant, |_| FaultKind::Defined);
        if !self.matcher.faults.contains(&kind) {
            return None;
        }
        let mut found = Finding::new(invariant.span, None, String::new());
        found.fault = Some(kind);
        if let Some(undefined) = undefined {
            found.span = undefined.span;
            found.message = undefined.message + time + &when_clause(invariant, state, env);
        } else {
            let culprit = Culprit::of(invariant, state, env);
            found.message = culprit.sentence_about("invariant", time);
            found.notes.extend(culprit.note());
        }
        Some(found)
    }

    /// The cells whose values make the finding: those that a broken invariant reads, or else those that matter.
    fn suspects(&self, finding: &Finding, matters: impl Fn(&Symbol) -> bool) -> Vec<Symbol> {
        let mut invariants = self.system.invariants.iter();
        match invariants.find(|invariant| invariant.span == finding.span) {
            Some(invariant) => {
                let segment = finding.segment.map(|at| &self.trace.segments[at]);
                let state = segment.map_or(&self.trace.initial, |segment| &segment.state);
                reads(invariant, state, self.matcher.env)
                    .into_keys()
                    .collect()
            }
            None => self
                .system
                .cells()
                .filter(|cell| matters(cell))
                .cloned()
                .collect(),
        }
    }

    /// Shows the cells that change, that are read or written, or that `matters` picks.
    pub fn story(&self, mut finding: Finding, matters: impl Fn(&Symbol) -> bool) -> Story {
        let is_found =
            |fault: &Finding| (fault.span, fault.segment) == (finding.span, finding.segment);
        let faulty = self.processes.iter().position(|process| {
            process
                .fault
                .as_ref()
                .is_some_and(|(fault, _)| is_found(fault))
        });
        let lanes = self
            .system
            .processes
            .iter()
            .zip(&self.processes)
            .enumerate()
            .map(|(index, (process, matched))| {
                let events = matched
                    .fault
                    .as_ref()
                    .filter(|_| faulty == Some(index))
                    .map_or(&matched.events, |(_, events)| events);
                Lane {
                    process: process.name.clone(),
                    events: self.first_round(events),
                    conduct: matched.conduct,
                }
            });
        let lanes: Vec<Lane> = lanes.collect();
        let used: BTreeSet<_> = lanes
            .iter()
            .flat_map(|lane| &lane.events)
            .flat_map(cells_used)
            .collect();
        let changes = |cell| {
            self.trace
                .segments
                .iter()
                .any(|segment| segment.state.get(cell) != self.trace.initial.get(cell))
        };
        let is_shown = |cell| used.contains(cell) || matters(cell) || changes(cell);
        // A continuous signal and its rate go together.
        let is_of_a_pair = |cell: &Symbol| {
            let rates = self.system.signals.iter().filter(|_| cell.flows());
            let mut pairs = rates.filter_map(|rate| Some([rate.rate_of.as_ref()?, rate]));
            pairs.any(|pair| pair.contains(&cell) && pair.into_iter().any(is_shown))
        };
        let cells = self
            .system
            .cells()
            .filter(|&cell| is_shown(cell) || is_of_a_pair(cell));
        let starts = |symbol: &Symbol| {
            self.system
                .init
                .iter()
                .any(|c| c.mentions(&|other| other == symbol))
        };
        let rigid = self
            .trace
            .rigid
            .keys()
            .filter(|s| s.role == Role::Constant || starts(s) || matters(s));
        let cells = cells.chain(rigid).cloned().collect();
        finding.segment = finding
            .segment
            .map(|at| at.min(self.trace.segments.len() - 1));
        if finding.fault == Some(FaultKind::Invariant) {
            for (index, matched) in self.processes.iter().enumerate() {
                finding.notes.extend(self.matcher.whereabouts(
                    self.system,
                    index,
                    matched,
                    finding.segment,
                ));
            }
        }
        finding.notes.extend(lanes.iter().filter_map(Lane::note));
        let suspects = match faulty {
            // The event that faults says what it read.
            Some(index) => {
                finding.message += &format!(" (in {})", lanes[index].process);
                Vec::new()
            }
            None => self.suspects(&finding, matters),
        };
        Story {
            suspects,
            calls: calls(self.system),
            lanes,
            cells,
            finding,
            overflow: None,
            is_timed: false,
            thresholds: Vec::new(),
        }
    }

    /// Leaves out what happens only in the unrolled copy of the loop.
    fn first_round(&self, events: &[Event]) -> Vec<Event> {
        events
            .iter()
            .filter(|event| event.last < self.trace.segments.len())
            .cloned()
            .collect()
    }
}

fn cells_used(event: &Event) -> impl Iterator<Item = &Symbol> {
    let reads = event.reads().iter().map(|read| &read.cell);
    let writes = event.writes().iter().map(|(cell, _)| cell);
    reads.chain(writes).chain(&event.inside.mentioned)
}

fn calls(system: &System) -> BTreeSet<Span> {
    let terms = system
        .processes
        .iter()
        .flat_map(|process| process.term.subterms());
    let calls = terms.filter_map(|term| match &*term.kind {
        TermKind::Region(region, _) if matches!(region.kind, RegionKind::Call(_)) => {
            Some(region.span)
        }
        _ => None,
    });
    calls.collect()
}
