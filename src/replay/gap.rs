//! Where a process can get to between two of its steps.
//!
//! In such a gap the guards have to fit one after another. A longer evaluation sees more apparent
//! states, so it is enough to know the earliest time at which each position is reached, which Dijkstra's
//! search finds. If the trace has gauges of the process, control can be at a position only over the
//! stretches where they agree with it, and the earliest time in each stretch counts.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use super::apparent::Window;
use super::control::{Control, Edge, Position, within};
use super::expr::{Env, Reader};
use super::gauge::agree;
use crate::model::{Gauge, TermKind, Time};
use crate::verdict::{Action, Event, Read, Segment};

/// A segment, and the ticks of it that have gone. Dense time has room for any number of evaluations in a segment.
pub type Moment = (usize, usize);

/// One stay of control at a position, and all that led to it.
pub struct Visit {
    pub position: Position,
    pub at: Moment,
    /// The first segment in which control can no longer be here.
    pub until: usize,
    /// What happened since the visit before.
    events: Vec<Event>,
    before: Option<Rc<Visit>>,
}

/// How control comes to a position.
pub struct Arrival {
    pub position: Position,
    /// The earliest moment.
    pub at: Moment,
    /// The last segment at whose start it may come instead.
    pub latest: usize,
    pub events: Vec<Event>,
    pub before: Option<Rc<Visit>>,
}

/// An evaluation that gave a result.
pub struct Evaluation<T> {
    pub result: T,
    pub reads: Vec<Read>,
    pub existed: bool,
    /// The segment in which it can end.
    pub last: usize,
}

/// One process beside one trace.
pub struct Walk<'a> {
    pub env: &'a Env<'a>,
    pub segments: &'a [&'a Segment],
    pub control: Control<'a>,
    pub gauges: Vec<&'a Gauge>,
}

impl Visit {
    /// This visit and those before it, the latest first.
    pub fn history(&self) -> impl Iterator<Item = &Visit> {
        std::iter::successors(Some(self), |visit| visit.before.as_deref())
    }

    /// Where control is first seen here. It moves on as a step begins, though it can act only after that step.
    pub fn first_segment(&self) -> usize {
        let is_step = |event: &&Event| matches!(event.action, Action::Step { .. });
        let step = self.events.last().filter(is_step);
        step.map_or(self.at.0, |step| step.first)
    }

    pub fn events(&self) -> Vec<Event> {
        let backwards = self.history().flat_map(|visit| visit.events.iter().rev());
        let mut events: Vec<Event> = backwards.cloned().collect();
        events.reverse();
        events
    }
}

/// A history may be too long to free by recursion.
impl Drop for Visit {
    fn drop(&mut self) {
        let mut before = self.before.take();
        while let Some(mut visit) = before.and_then(Rc::into_inner) {
            before = visit.before.take();
        }
    }
}

impl<T> Evaluation<T> {
    fn event(&self, edge: &Edge, action: Action) -> Event {
        let first = self.reads.iter().map(|read| read.segment).min();
        Event {
            span: edge.action.span,
            first: first.unwrap_or(self.last),
            last: self.last,
            action,
            within: within(edge),
            inside: Default::default(),
        }
    }

    pub fn as_event(&self, edge: &Edge) -> Event {
        let action = Action::Evaluate {
            reads: self.reads.clone(),
            existed: self.existed,
        };
        self.event(edge, action)
    }
}

impl<'a> Walk<'a> {
    /// The environment of the actions at a position.
    pub fn env_at(&self, position: &Position) -> Env<'a> {
        self.env.with(position.counters.clone())
    }

    /// Whether control can be at a position during a segment.
    pub fn fits(&self, position: &Position, segment: usize) -> bool {
        self.gauges.is_empty()
            || agree(
                &self.gauges,
                self.control.edges(position),
                &self.segments[segment].state,
                &self.env_at(position),
            )
    }

    /// For each stretch in which an arrival can stay, when it can begin and where the stretch ends. An
    /// arrival just as the gap ends has a stretch beyond it.
    fn stretches(&self, arrival: &Arrival, end: usize) -> Vec<(Moment, usize)> {
        let mut all = Vec::new();
        let mut first = arrival.at.0;
        while first <= arrival.latest && first < end {
            let misfit = |&segment: &usize| !self.fits(&arrival.position, segment);
            let until = match self.gauges.is_empty() {
                true => end,
                false => (first..end).find(misfit).unwrap_or(end),
            };
            if until > first {
                all.push((arrival.at.max((first, 0)), until));
            }
            first = until + 1;
        }
        if arrival.latest >= end {
            all.push(((end, 0), end + 1));
        }
        all
    }

    /// Where control goes on to, if the position is at an `idle`.
    fn after_idling(&self, position: &Position, segment: usize) -> Option<Position> {
        let idle = self
            .control
            .edges(position)
            .first()
            .filter(|edge| edge.action.is_idle())?;
        let state = &self.segments[segment.min(self.segments.len() - 1)].state;
        self.control
            .settle(idle.to, position.counters.clone(), state, self.env)
    }

    /// The position, and those that follow it if each `idle` takes no time.
    pub fn past_idling(
        &self,
        position: Position,
        segment: usize,
    ) -> impl Iterator<Item = Position> {
        std::iter::successors(Some(position), move |position| {
            self.after_idling(position, segment)
        })
    }

    fn visits(&self, mut arrival: Arrival, end: usize) -> Vec<Visit> {
        let mut all = Vec::new();
        for position in self.past_idling(arrival.position.clone(), arrival.at.0) {
            arrival.position = position;
            all.extend(
                self.stretches(&arrival, end)
                    .into_iter()
                    .map(|(at, until)| Visit {
                        position: arrival.position.clone(),
                        at,
                        until,
                        events: arrival.events.clone(),
                        before: arrival.before.clone(),
                    }),
            );
        }
        all
    }

    /// Where one guard or `idle` can take control that is at a position at some moment, and how soon.
    pub fn onward(&self, position: &Position, at: Moment) -> Vec<(Position, Moment)> {
        let end = self.segments.len();
        let until = (at.0..end)
            .find(|&segment| !self.fits(position, segment))
            .unwrap_or(end);
        let visit = Rc::new(Visit {
            position: position.clone(),
            at,
            until,
            events: Vec::new(),
            before: None,
        });
        let arrivals = self
            .control
            .edges(position)
            .iter()
            .filter_map(|edge| self.pass(&visit, edge, end));
        let visits = arrivals.flat_map(|arrival| self.visits(arrival, end));
        visits
            .filter(|next| next.at.0 < end)
            .map(|next| (next.position.clone(), next.at))
            .collect()
    }

    /// Every visit that these arrivals lead to before the segment `end`, the earliest first.
    pub fn cross(&self, arrivals: Vec<Arrival>, end: usize) -> Vec<Rc<Visit>> {
        let mut visits = Vec::new();
        let mut open = BTreeMap::new();
        let mut settled = BTreeSet::new();
        let mut order = 0..;
        let mut arrivals = arrivals;
        while self.env.context.goes_on() {
            for visit in arrivals
                .drain(..)
                .flat_map(|arrival| self.visits(arrival, end))
            {
                open.insert((visit.at, order.next()), visit);
            }
            let Some((_, visit)) = open.pop_first() else {
                break;
            };
            if settled.insert((visit.position.clone(), visit.until)) {
                let visit = Rc::new(visit);
                let edges = self.control.edges(&visit.position).iter();
                arrivals.extend(edges.filter_map(|edge| self.pass(&visit, edge, end)));
                visits.push(visit);
            }
        }
        visits
    }

    /// Where an edge leads, if it is an `idle`, or a guard that can be seen to hold. The evaluation may then go on for
    /// as long as control can stay.
    fn pass(&self, visit: &Rc<Visit>, edge: &Edge, end: usize) -> Option<Arrival> {
        let TermKind::Eval(guard) = &*edge.action.kind else {
            return Some(Arrival {
                position: self.after_idling(&visit.position, visit.at.0)?,
                at: visit.at,
                latest: visit.until,
                events: Vec::new(),
                before: Some(visit.clone()),
            });
        };
        let env = self.env_at(&visit.position);
        let holds = |read: Reader| env.truth(guard, read).ok().filter(|holds| *holds);
        let seen = self.earliest(visit.at.0..visit.until.min(end), holds)?;
        let state = &self.segments[seen.last].state;
        let counters = visit.position.counters.clone();
        let action = Action::Guard {
            holds: !guard.is_implied(),
            reads: seen.reads.clone(),
            existed: seen.existed,
        };
        Some(Arrival {
            position: self.control.settle(edge.to, counters, state, self.env)?,
            at: self.after(visit.at, seen.last),
            latest: visit.until,
            events: vec![seen.event(edge, action)],
            before: Some(visit.clone()),
        })
    }

    /// The shortest evaluation from the first of the segments that can see an apparent state in which
    /// `test` gives a result.
    pub fn earliest<T>(
        &self,
        mut segments: Range<usize>,
        mut test: impl FnMut(Reader) -> Option<T>,
    ) -> Option<Evaluation<T>> {
        let mut window = Window::default();
        segments.find_map(|last| {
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
}
