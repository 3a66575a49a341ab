//! Matching the term of one process against a trace.
//!
//! The trace says where the steps are. In the quiet gap between two, the guards have to fit one after another.
//! A longer evaluation sees more apparent states, so it is enough to know the earliest time at which each node is reached.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::apparent::Window;
use super::atomic::{Path, Runner};
use super::context::require;
use super::control::Control;
use super::expr::{Env, Reader, Undefined, listed};
use crate::model::{Expr, Process, Statement, Term, TermKind, Time, Value};
use crate::source::Span;
use crate::verdict::{Action, Event, FaultKind, Finding, Read, Segment, Step};

/// Matches the processes of a system against one trace.
pub struct Matcher<'a> {
    pub env: &'a Env<'a>,
    /// A loop is unrolled once, so that the gap around its seam is among the gaps.
    pub segments: Vec<&'a Segment>,
    pub is_finite: bool,
    pub attempt: Option<&'a Step>,
    /// The kinds of fault to look for.
    pub faults: &'a [FaultKind],
}

#[derive(Default)]
pub struct Matched {
    pub events: Vec<Event>,
    /// The first fault, and the events that lead up to it.
    pub fault: Option<(Finding, Vec<Event>)>,
}

/// A segment, and the ticks of it that have gone. Dense time has room for any number of evaluations in a segment.
type Moment = (usize, usize);

struct Arrival {
    at: Moment,
    /// The node before, and the guard on the way.
    via: Option<(usize, Option<Event>)>,
}

/// A stretch in which the process takes no step, and the nodes that it can reach in it.
struct Gap {
    end: usize,
    reached: BTreeMap<usize, Arrival>,
}

impl Gap {
    fn events_to(&self, node: usize) -> Vec<Event> {
        let way = std::iter::successors(self.reached[&node].via.as_ref(), |(from, _)| {
            self.reached[from].via.as_ref()
        });
        let mut events: Vec<_> = way.filter_map(|(_, event)| event.clone()).collect();
        events.reverse();
        events
    }
}

/// An evaluation that gave a result.
struct Evaluation<T> {
    result: T,
    reads: Vec<Read>,
    existed: bool,
    /// The segment in which it can end.
    last: usize,
}

impl<T> Evaluation<T> {
    fn event(&self, span: Span, action: Action) -> Event {
        let first = self
            .reads
            .iter()
            .map(|read| read.segment)
            .min()
            .unwrap_or(self.last);
        Event {
            span,
            first,
            last: self.last,
            action,
        }
    }

    fn as_event(&self, span: Span) -> Event {
        self.event(
            span,
            Action::Evaluate {
                reads: self.reads.clone(),
                existed: self.existed,
            },
        )
    }

    fn as_guard(&self, guard: &Expr) -> Event {
        let holds = !guard.is_implied();
        self.event(
            guard.span,
            Action::Guard {
                holds,
                reads: self.reads.clone(),
                existed: self.existed,
            },
        )
    }
}

impl Matcher<'_> {
    pub fn matches(&self, index: usize, process: &Process) -> Result<Matched, String> {
        let control = Control::of(&process.term);
        let mut matched = Matched::default();
        let mut node = Control::START;
        let mut start = 0;
        let steps = self
            .segments
            .iter()
            .enumerate()
            .flat_map(|(at, segment)| segment.steps.iter().map(move |step| (at, step)));
        for (at, step) in steps.filter(|(_, step)| step.process == index) {
            let gap = self.cross(&control, node, start, at);
            self.look_for_fault(&control, &gap, index, Some(step), &mut matched);
            let impossible = || format!("`{}` cannot take its step in segment {at}", process.name);
            node = self
                .take(&control, &gap, step, &mut matched.events)
                .ok_or_else(impossible)?;
            start = at + 1;
        }
        let gap = self.cross(&control, node, start, self.segments.len());
        self.look_for_fault(&control, &gap, index, None, &mut matched);
        if self.is_finite {
            require(gap.reached.contains_key(&Control::END), || {
                format!("`{}` has not ended", process.name)
            })?;
            matched.events.extend(gap.events_to(Control::END));
        }
        Ok(matched)
    }

    /// Dijkstra's search from a node, over the segments `start..end`.
    fn cross(&self, control: &Control, node: usize, start: usize, end: usize) -> Gap {
        let mut reached = BTreeMap::from([(
            node,
            Arrival {
                at: (start, 0),
                via: None,
            },
        )]);
        let mut open = BTreeSet::from([((start, 0), node)]);
        while let Some((now, from)) = open.pop_first() {
            for edge in &control.edges[from] {
                let arrival = match edge.action.map(|action| &*action.kind) {
                    None => Some((now, None)),
                    Some(TermKind::Eval(guard)) => self
                        .earliest(now.0, end, |read| {
                            self.env.truth(guard, read).ok().filter(|holds| *holds)
                        })
                        .map(|seen| (self.after(now, seen.last), Some(seen.as_guard(guard)))),
                    Some(_) => None,
                };
                if let Some((at, event)) = arrival
                    .filter(|(at, _)| reached.get(&edge.to).is_none_or(|known| *at < known.at))
                {
                    reached.insert(
                        edge.to,
                        Arrival {
                            at,
                            via: Some((from, event)),
                        },
                    );
                    open.insert((at, edge.to));
                }
            }
        }
        Gap { end, reached }
    }

    /// The shortest evaluation from segment `start` that can see an apparent state in which `test` gives a result.
    fn earliest<T>(
        &self,
        start: usize,
        end: usize,
        mut test: impl FnMut(Reader) -> Option<T>,
    ) -> Option<Evaluation<T>> {
        let mut window = Window::default();
        (start..end).find_map(|last| {
            window
                .extend(last, &self.segments[last].state)
                .then_some(())?;
            let (result, reads) = window.find(self.env.context, &mut test)?;
            Some(Evaluation {
                result,
                existed: window.existed(&reads),
                reads,
                last,
            })
        })
    }

    /// The moment after an evaluation that starts at `now` and ends as early as it can in segment `last`.
    fn after(&self, now: Moment, last: usize) -> Moment {
        let ticks = if last == now.0 { now.1 + 1 } else { 1 };
        match self.env.context.setting.time {
            Time::Dense => (last, 0),
            Time::Discrete if self.segments[last].length > ticks.into() => (last, ticks),
            Time::Discrete => (last + 1, 0),
        }
    }

    /// The actions that can begin in the gap: the node before, the first segment, the action, and the node after.
    fn enabled<'c>(
        control: &'c Control,
        gap: &'c Gap,
    ) -> impl Iterator<Item = (usize, usize, &'c Term, usize)> {
        gap.reached
            .iter()
            .filter(|(_, arrival)| arrival.at.0 < gap.end)
            .flat_map(|(&node, arrival)| {
                control.edges[node]
                    .iter()
                    .filter_map(move |edge| Some((node, arrival.at.0, edge.action?, edge.to)))
            })
    }

    /// Checks the step that ends the gap, and gives the node after it.
    fn take(
        &self,
        control: &Control,
        gap: &Gap,
        step: &Step,
        events: &mut Vec<Event>,
    ) -> Option<usize> {
        let is_the_step =
            |action: &Term| action.span == step.span && !matches!(*action.kind, TermKind::Eval(_));
        let (node, start, action, next) =
            Self::enabled(control, gap).find(|(_, _, action, _)| is_the_step(action))?;
        let state = &self.segments[gap.end].state;
        let writes = step
            .writes
            .iter()
            .map(|cell| Some((cell.clone(), state.get(cell)?.clone())))
            .collect::<Option<Vec<_>>>()?;
        events.extend(gap.events_to(node));
        match &*action.kind {
            TermKind::Assign(place, value) => {
                let gives = |read: Reader| {
                    self.env
                        .store(place, value, step.span, read)
                        .ok()
                        .filter(|stored| *stored == writes.iter().cloned().collect())
                };
                let seen = self.earliest(start, gap.end, gives)?;
                events.extend((!seen.reads.is_empty()).then(|| seen.as_event(step.span)));
            }
            TermKind::Atomic(body) => {
                let paths = Runner::new(self.env, &self.segments[gap.end - 1].state, &step.havocs)
                    .run(body, Path::default());
                let others = self.segments[gap.end]
                    .steps
                    .iter()
                    .filter(|other| other.process != step.process);
                let is_excluded = |path: &Path| {
                    others
                        .clone()
                        .flat_map(|other| &other.writes)
                        .any(|cell| path.mentioned.contains(cell))
                };
                let written = writes.iter().cloned().collect();
                paths
                    .iter()
                    .find(|path| path.writes == written && !is_excluded(path))?;
            }
            _ => return None,
        }
        events.push(Event {
            span: step.span,
            first: gap.end,
            last: gap.end,
            action: Action::Step { writes },
        });
        Some(next)
    }

    fn look_for_fault(
        &self,
        control: &Control,
        gap: &Gap,
        process: usize,
        next: Option<&Step>,
        matched: &mut Matched,
    ) {
        if matched.fault.is_some() || self.faults.iter().all(|kind| *kind == FaultKind::Invariant) {
            return;
        }
        let attempt = self.attempt.filter(|step| step.process == process);
        let faults = Self::enabled(control, gap).filter_map(|(node, start, action, _)| {
            let fault = match &*action.kind {
                TermKind::Atomic(body) => {
                    let tried = attempt
                        .into_iter()
                        .chain(next)
                        .filter(|step| step.span == action.span);
                    let mut havocs = tried.map(|step| &step.havocs[..]).chain([&[][..]]);
                    havocs.find_map(|havocs| {
                        self.atomic_fault(body, action.span, havocs, start..gap.end)
                    })
                }
                _ if !self.faults.contains(&FaultKind::Defined) => None,
                _ => self.undefined_evaluation(action, start, gap.end),
            };
            Some((node, fault?))
        });
        if let Some((node, (found, event))) = faults.min_by_key(|(_, (found, _))| found.segment) {
            matched.fault = Some((
                found,
                [matched.events.clone(), gap.events_to(node), vec![event]].concat(),
            ));
        }
    }

    fn undefined_evaluation(
        &self,
        action: &Term,
        start: usize,
        end: usize,
    ) -> Option<(Finding, Event)> {
        let seen = self.earliest(start, end, |read| match &*action.kind {
            TermKind::Assign(place, value) => self.env.store(place, value, action.span, read).err(),
            TermKind::Eval(guard) => self.env.value(guard, read).err(),
            _ => None,
        })?;
        let Undefined { span, mut message } = seen.result.clone();
        if !seen.reads.is_empty() {
            message += &format!(
                ", after reading {}",
                listed(seen.reads.iter().map(|read| (&read.cell, &read.value)))
            );
        }
        let found = Finding {
            fault: Some(FaultKind::Defined),
            ..Finding::new(span, Some(seen.last), message)
        };
        Some((found, seen.as_event(action.span)))
    }

    fn atomic_fault(
        &self,
        body: &Statement,
        span: Span,
        havocs: &[(Span, Value)],
        mut segments: Range<usize>,
    ) -> Option<(Finding, Event)> {
        segments.find_map(|at| {
            let mut runner = Runner::new(self.env, &self.segments[at].state, havocs);
            runner.run(body, Path::default());
            let (kind, fault) = runner
                .faults
                .into_iter()
                .find(|(kind, _)| self.faults.contains(kind))?;
            let event = Event {
                span,
                first: at,
                last: at,
                action: Action::Evaluate {
                    reads: Vec::new(),
                    existed: true,
                },
            };
            Some((
                Finding {
                    fault: Some(kind),
                    ..Finding::new(fault.span, Some(at), fault.message)
                },
                event,
            ))
        })
    }
}
