//! Matching the term of one process against a trace.
//!
//! The trace says where the steps are, and which statement of the source each belongs to. Calls and
//! loops may have made several copies of that statement, so every position that fits is followed.

use std::ops::Range;
use std::rc::Rc;

use super::atomic::{Havocs, Path, Runner};
use super::context::require;
use super::control::{Control, Edge, Position, calls, within};
use super::expr::{Env, Reader, Undefined, listed};
use super::fairness::Remainder;
use super::gap::{Arrival, Visit, Walk};
use super::gauge::{agree, obstacles};
use crate::model::{State, Statement, Status, System, TermKind, Value};
use crate::source::Span;
use crate::verdict::{Action, Activity, Conduct, Event, FaultKind, Finding, Inside, Segment, Step};

/// Matches the processes of a system against one trace.
pub struct Matcher<'a> {
    pub env: &'a Env<'a>,
    pub initial: &'a State,
    /// A loop is unrolled once, so that the gap around its seam is among the gaps.
    pub segments: Vec<&'a Segment>,
    pub is_finite: bool,
    /// The first round of the loop, if that has to be fair.
    pub fair_loop: Option<Range<usize>>,
    pub attempt: Option<&'a Step>,
    /// The kinds of fault to look for.
    pub faults: &'a [FaultKind],
}

pub struct Matched {
    pub events: Vec<Event>,
    /// The first fault, and the events that lead up to it.
    pub fault: Option<(Finding, Vec<Event>)>,
    pub conduct: Option<Conduct>,
    /// Where control is, and from which segment on, the latest first.
    pub stays: Vec<(usize, Position)>,
}

impl Matcher<'_> {
    fn walk<'s>(&'s self, system: &'s System, index: usize) -> Walk<'s> {
        Walk {
            env: self.env,
            segments: &self.segments,
            control: Control::of(&system.processes[index].term),
            gauges: system.gauges_of(index).collect(),
        }
    }

    pub fn matches(&self, system: &System, index: usize) -> Result<Matched, String> {
        let name = &system.processes[index].name;
        let walk = self.walk(system, index);
        let position = walk.control.start(self.initial, self.env).filter(|start| {
            let edges = walk.control.edges(start);
            agree(&walk.gauges, edges, self.initial, &walk.env_at(start))
        });
        let mut arrivals = vec![Arrival {
            position: position
                .ok_or_else(|| format!("`{name}` does not start where the trace shows it"))?,
            at: (0, 0),
            latest: 0,
            events: Vec::new(),
            before: None,
        }];
        let mut fault = None;
        let all = self.segments.iter().enumerate();
        let steps = all.flat_map(|(at, segment)| segment.steps.iter().map(move |step| (at, step)));
        for (at, step) in steps.filter(|(_, step)| step.process == index) {
            let visits = walk.cross(arrivals, at);
            fault = fault.or_else(|| self.first_fault(&walk, &visits, at, index, Some(step)));
            let ready = visits.iter().filter(|visit| visit.until == at);
            arrivals = ready
                .flat_map(|visit| self.take(&walk, visit, step))
                .collect();
            if arrivals.is_empty() {
                return Err(format!("`{name}` cannot take its step in segment {at}"));
            }
        }
        let end = self.segments.len();
        let visits = walk.cross(arrivals, end);
        fault = fault.or_else(|| self.first_fault(&walk, &visits, end, index, None));
        let has_ended = |visit: &Visit| walk.control.edges(&visit.position).is_empty();
        let (conduct, staying) = match self.fair_loop.clone() {
            Some(round) => self
                .conduct(system, index, &visits, round)
                .map(|(conduct, visit)| (Some(conduct), visit))?,
            None => (None, None),
        };
        let mut lasting = visits.into_iter().filter(|visit| visit.until >= end);
        let last = if let Some(visit) = staying {
            visit
        } else if self.is_finite {
            lasting
                .find(|visit| has_ended(visit))
                .ok_or_else(|| format!("`{name}` has not ended"))?
        } else {
            lasting
                .next()
                .ok_or_else(|| format!("`{name}` is not where the trace shows it"))?
        };
        Ok(Matched {
            events: last.events(),
            fault,
            conduct,
            stays: (last.history())
                .map(|visit| (visit.first_segment(), visit.position.clone()))
                .collect(),
        })
    }

    /// What a process does in the loop, and the visit that shows it if it takes no step there. `visits` are those
    /// after its last step. Fails if that is not fair to it.
    fn conduct(
        &self,
        system: &System,
        index: usize,
        visits: &[Rc<Visit>],
        round: Range<usize>,
    ) -> Result<(Conduct, Option<Rc<Visit>>), String> {
        let process = &system.processes[index];
        let conduct = |activity, span| Conduct {
            fairness: process.fairness,
            activity,
            span,
        };
        let segments = &self.segments[round.clone()];
        if let Some(step) = segments
            .iter()
            .flat_map(|own| &own.steps)
            .find(|step| step.process == index)
        {
            return Ok((conduct(Activity::Moves, step.span), None));
        }
        let thrice = segments.repeat(3);
        let remainder = Remainder {
            walk: &self.walk(system, index),
            rounds: &Walk {
                segments: &thrice,
                ..self.walk(system, index)
            },
            first: round.start,
            visits,
        };
        let (activity, visit) = remainder
            .activity()
            .ok_or_else(|| format!("`{}` is not where the trace shows it", process.name))?;
        let next = remainder.walk.control.edges(&visit.position).first();
        let found = conduct(
            activity,
            next.map_or(process.term.span, |edge| edge.action.span),
        );
        require(found.is_allowed(), || {
            format!("the loop is not fair to `{}`", process.name)
        })?;
        Ok((found, Some(visit.clone())))
    }

    /// Where a process is during a segment, or before the run, if the trace has gauges that tell.
    pub fn whereabouts(
        &self,
        system: &System,
        index: usize,
        matched: &Matched,
        segment: Option<usize>,
    ) -> Vec<(Span, String)> {
        let name = &system.processes[index].name;
        let walk = self.walk(system, index);
        let stay = match segment {
            Some(segment) => matched.stays.iter().find(|(first, _)| *first <= segment),
            None => matched.stays.last(),
        };
        let Some((_, position)) = stay.filter(|_| !walk.gauges.is_empty()) else {
            return Vec::new();
        };
        let state = segment.map_or(self.initial, |segment| &self.segments[segment].state);
        let edges = walk.control.edges(position);
        let regions = edges.first().map(within).unwrap_or_default();
        let labels = regions.iter().filter_map(|region| {
            Some((region.span, format!("{name} is at `{}`", region.label()?)))
        });
        let blocked = Status::Blocked.value();
        let is_blocked = walk
            .gauges
            .iter()
            .any(|gauge| state.get(&gauge.cell) == Some(&blocked));
        let obstacles = is_blocked.then(|| obstacles(edges, state, &walk.env_at(position)));
        let waits = obstacles.flatten().into_iter().flatten();
        let waits = waits.map(|obstacle| {
            (
                obstacle.span,
                format!("{name} waits for {}", obstacle.words),
            )
        });
        labels.chain(waits).collect()
    }

    /// Where the step that ends a visit can lead.
    fn take(&self, walk: &Walk, visit: &Rc<Visit>, step: &Step) -> Vec<Arrival> {
        let at = visit.until;
        let state = &self.segments[at].state;
        let writes = step
            .writes
            .iter()
            .map(|cell| Some((cell.clone(), state.get(cell)?.clone())));
        let Some(writes) = writes.collect::<Option<Vec<_>>>() else {
            return Vec::new();
        };
        let written: State = writes.iter().cloned().collect();
        let env = walk.env_at(&visit.position);
        let mut arrivals = Vec::new();
        let edges = walk.control.edges(&visit.position).iter();
        for edge in edges.filter(|edge| edge.action.span == step.span) {
            let mut events = Vec::new();
            let exits = match &*edge.action.kind {
                TermKind::Assign(place, value) => {
                    let gives = |read: Reader| {
                        let stored = env.store(place, value, step.span, read);
                        stored.ok().filter(|stored| *stored == written)
                    };
                    let Some(seen) = walk.earliest(visit.at.0..at, gives) else {
                        continue;
                    };
                    events.extend((!seen.reads.is_empty()).then(|| seen.as_event(edge)));
                    vec![(None, Inside::default())]
                }
                TermKind::Atomic(body) => self.exits(body, step, at, &written, &env),
                _ => continue,
            };
            events.push(Event {
                span: step.span,
                first: at,
                last: at,
                action: Action::Step {
                    writes: writes.clone(),
                },
                within: within(edge),
                inside: exits
                    .first()
                    .map(|(_, inside)| inside.clone())
                    .unwrap_or_default(),
            });
            let positions = exits.into_iter().filter_map(|(left, _)| {
                let counters = visit.position.counters.clone();
                walk.control
                    .settle(edge.target(left)?, counters, state, self.env)
            });
            // Control moves on as the step begins.
            arrivals.extend(
                positions
                    .flat_map(|position| walk.past_idling(position, at))
                    .filter(|position| walk.fits(position, at))
                    .map(|position| Arrival {
                        position,
                        at: (at + 1, 0),
                        latest: at + 1,
                        events: events.clone(),
                        before: Some(visit.clone()),
                    }),
            );
        }
        arrivals
    }

    /// For each run of an atomic block that is this step, the region that it jumps out of, and what it does.
    fn exits(
        &self,
        body: &Statement,
        step: &Step,
        at: usize,
        written: &State,
        env: &Env,
    ) -> Vec<(Option<u64>, Inside)> {
        let before = &self.segments[at - 1].state;
        let paths =
            Runner::new(env, before, Havocs::Given(&step.havocs)).run(body, Path::default());
        let others = self.segments[at]
            .steps
            .iter()
            .filter(|other| other.process != step.process);
        let is_excluded = |path: &Path| {
            let mut cells = others.clone().flat_map(|other| &other.writes);
            cells.any(|cell| path.mentioned.contains(cell))
        };
        let fitting = paths
            .iter()
            .filter(|path| path.writes == *written && !is_excluded(path));
        fitting.map(|path| (path.left, path.inside())).collect()
    }

    /// The earliest fault of an action that can begin in a gap, and the events that lead up to it.
    fn first_fault(
        &self,
        walk: &Walk,
        visits: &[Rc<Visit>],
        end: usize,
        process: usize,
        next: Option<&Step>,
    ) -> Option<(Finding, Vec<Event>)> {
        if self.faults.iter().all(|kind| *kind == FaultKind::Invariant) {
            return None;
        }
        let attempt = self.attempt.filter(|step| step.process == process);
        let actions = visits.iter().flat_map(|visit| {
            let edges = walk.control.edges(&visit.position).iter();
            edges.map(move |edge| (visit, edge))
        });
        let faults = actions.filter_map(|(visit, edge)| {
            let env = walk.env_at(&visit.position);
            let segments = visit.at.0..visit.until.min(end);
            let (mut found, event) = match &*edge.action.kind {
                TermKind::Atomic(body) => {
                    let tried = attempt
                        .into_iter()
                        .chain(next)
                        .filter(|step| step.span == edge.action.span);
                    let mut havocs = tried.map(|step| &step.havocs[..]).chain([&[][..]]);
                    havocs.find_map(|havocs| {
                        self.atomic_fault(body, edge, havocs, segments.clone(), &env)
                    })
                }
                _ if !self.faults.contains(&FaultKind::Defined) => None,
                _ => undefined_evaluation(walk, edge, segments, &env),
            }?;
            found.notes.extend(calls(edge));
            Some((visit, found, event))
        });
        let (visit, found, event) = faults.min_by_key(|(_, found, _)| found.segment)?;
        Some((found, [visit.events(), vec![event]].concat()))
    }

    fn atomic_fault(
        &self,
        body: &Statement,
        edge: &Edge,
        havocs: &[(Span, Value)],
        mut segments: Range<usize>,
        env: &Env,
    ) -> Option<(Finding, Event)> {
        segments.find_map(|at| {
            let mut runner = Runner::new(env, &self.segments[at].state, Havocs::Given(havocs));
            runner.run(body, Path::default());
            let mut faults = runner.faults.into_iter();
            let (kind, fault, inside) = faults.find(|(kind, ..)| self.faults.contains(kind))?;
            let event = Event {
                span: edge.action.span,
                first: at,
                last: at,
                action: Action::Evaluate {
                    reads: Vec::new(),
                    existed: true,
                },
                within: within(edge),
                inside,
            };
            let found = Finding {
                fault: Some(kind),
                ..Finding::new(fault.span, Some(at), fault.message)
            };
            Some((found, event))
        })
    }
}

fn undefined_evaluation(
    walk: &Walk,
    edge: &Edge,
    segments: Range<usize>,
    env: &Env,
) -> Option<(Finding, Event)> {
    let action = edge.action;
    let seen = walk.earliest(segments, |read| match &*action.kind {
        TermKind::Assign(place, value) => env.store(place, value, action.span, read).err(),
        TermKind::Eval(guard) => env.value(guard, read).err(),
        _ => None,
    })?;
    let Undefined { span, mut message } = seen.result.clone();
    if !seen.reads.is_empty() {
        let reads = seen.reads.iter().map(|read| (&read.cell, &read.value));
        message += &format!(", after reading {}", listed(reads));
    }
    let found = Finding {
        fault: Some(FaultKind::Defined),
        ..Finding::new(span, Some(seen.last), message)
    };
    Some((found, seen.as_event(edge)))
}
