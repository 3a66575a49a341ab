//! Checking that a trace is a behaviour of a system, and finding its faults.

use std::collections::BTreeSet;

use super::context::require;
use super::culprit::{Culprit, reads, when_clause};
use super::expr::Env;
use super::process::{Matched, Matcher};
use super::term::evaluate;
use crate::model::{Concurrency, Expr, RegionKind, Role, State, Symbol, System, TermKind, Value};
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
    /// For a fault that shows at some time. Only a `behaviour` can rule out a fair way to go on from there.
    pub fn of(system: &System) -> Extent {
        let is_bound = system.has_fair_process() && !system.behaviours.is_empty();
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
        let again = match trace.ending {
            Ending::Finite => &[],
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
        check_permissions(system, &trace.initial, &matcher)?;
        let processes = (0..system.processes.len()).map(|index| matcher.matches(system, index));
        let processes = processes.collect::<Result<_, _>>()?;
        for behaviour in &system.behaviours {
            evaluate(&behaviour.term, trace, env)
                .require(|| format!("the behaviour `{}` does not hold", behaviour.name))?;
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
        let during = self
            .trace
            .segments
            .iter()
            .enumerate()
            .map(|(at, segment)| (Some(at), &segment.state));
        let mut states = [(None, &self.trace.initial)].into_iter().chain(during);
        let broken = states.find_map(|(at, state)| {
            self.system
                .invariants
                .iter()
                .find_map(|c| self.violation(c, at, state))
        });
        let of_processes = self
            .processes
            .iter()
            .filter_map(|process| Some(process.fault.as_ref()?.0.clone()));
        broken
            .into_iter()
            .chain(of_processes)
            .min_by_key(|fault| fault.segment)
    }

    fn violation(
        &self,
        invariant: &Expr,
        segment: Option<usize>,
        state: &State,
    ) -> Option<Finding> {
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
        let time = if segment.is_none() { " initially" } else { "" };
        let mut found = Finding::new(invariant.span, segment, String::new());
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
        let cells = self
            .system
            .cells()
            .filter(|cell| used.contains(cell) || matters(cell) || changes(*cell));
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

/// The frame rule, interleaving, and exclusion between writers. Readers are checked with their atomic blocks.
fn check_permissions(system: &System, initial: &State, matcher: &Matcher) -> Result<(), String> {
    let interleaved = matcher.env.context.setting.concurrency == Concurrency::Interleaved;
    // The gauges of a process are checked with its term.
    let gauges = (0..system.processes.len()).flat_map(|index| system.gauges_of(index));
    let signals: BTreeSet<_> = system
        .signals
        .iter()
        .chain(gauges.map(|gauge| &gauge.cell))
        .collect();
    let mut before = initial;
    for (at, segment) in matcher.segments.iter().enumerate() {
        let by_processes = segment
            .steps
            .iter()
            .all(|step| step.process < system.processes.len());
        require(by_processes, || {
            format!("a step in segment {at} belongs to no process")
        })?;
        require(!interleaved || segment.steps.len() <= 1, || {
            format!("steps overlap in segment {at}")
        })?;
        let mut written = BTreeSet::new();
        for cell in segment.steps.iter().flat_map(|step| &step.writes) {
            require(written.insert(cell), || {
                format!("two processes write `{}` in segment {at}", cell.name)
            })?;
        }
        for cell in system.cells() {
            let (old, new) = before
                .get(cell)
                .zip(segment.state.get(cell))
                .ok_or_else(|| format!("the trace gives `{}` no value", cell.name))?;
            let may_change = written.contains(cell) || signals.contains(cell);
            require(may_change || old == new, || {
                format!("`{}` changes in segment {at} with no writer", cell.name)
            })?;
        }
        before = &segment.state;
    }
    Ok(())
}
