//! What a process does in the loop of a trace, if it takes no step there.
//!
//! The trace does not say where such a process is. It may stay at any position that it can reach after
//! its last step, or go round a loop of guards alone. The way that meets most kinds of fairness counts.

use std::rc::Rc;

use indexmap::IndexSet;
use petgraph::graphmap::DiGraphMap;

use super::atomic::{Havocs, Path, Runner};
use super::control::{Edge, Position};
use super::expr::Reader;
use super::gap::{Moment, Visit, Walk};
use super::gauge::obstacles;
use crate::model::TermKind;
use crate::verdict::{Activity, FaultKind};

/// One process after its last step.
pub struct Remainder<'a> {
    /// Over the trace, with its loop unrolled once.
    pub walk: &'a Walk<'a>,
    /// Over three rounds of the loop alone. That is room for any evaluation, and for a wait after it.
    pub rounds: &'a Walk<'a>,
    /// The first segment of the loop.
    pub first: usize,
    pub visits: &'a [Rc<Visit>],
}

impl Remainder<'_> {
    fn period(&self) -> usize {
        self.rounds.segments.len() / 3
    }

    /// What it does, and a visit that leads to that. `None` if the gauges fit nothing that it can do for ever.
    pub fn activity(&self) -> Option<(Activity, &Rc<Visit>)> {
        let lasts = |visit: &&Rc<Visit>| {
            visit.until >= self.walk.segments.len()
                && (0..self.period()).all(|at| self.rounds.fits(&visit.position, at))
        };
        let stays = self
            .visits
            .iter()
            .filter(lasts)
            .map(|visit| (self.staying(visit), visit));
        let best = stays.min_by_key(|(activity, _)| *activity);
        if best.is_some_and(|(activity, _)| activity < Activity::Moves) {
            return best;
        }
        self.spinning()
            .map(|visit| (Activity::Moves, visit))
            .or(best)
    }

    fn staying(&self, visit: &Visit) -> Activity {
        let edges = self.walk.control.edges(&visit.position);
        let env = self.walk.env_at(&visit.position);
        let round = self.rounds.segments[..self.period()].iter();
        let blocked = || {
            round
                .clone()
                .filter(|own| obstacles(edges, &own.state, &env).is_some())
                .count()
        };
        match edges.first() {
            None => Activity::Ended,
            Some(edge) if edge.action.is_idle() => Activity::Idle,
            Some(_) => match blocked() {
                count if count == self.period() => Activity::Blocked,
                _ if edges.iter().any(|edge| self.is_undefined(visit, edge)) => Activity::Undefined,
                0 => Activity::Stalls,
                _ => Activity::BlockedAtTimes,
            },
        }
    }

    fn is_undefined(&self, visit: &Visit, edge: &Edge) -> bool {
        let walk = self.walk;
        let env = walk.env_at(&visit.position);
        let mut segments = visit.at.0..walk.segments.len();
        if let TermKind::Atomic(body) = &*edge.action.kind {
            return segments.any(|at| {
                let mut runner = Runner::new(&env, &walk.segments[at].state, Havocs::Any);
                runner.run(body, Path::default());
                runner
                    .faults
                    .iter()
                    .any(|(kind, ..)| *kind == FaultKind::Defined)
            });
        }
        let fault = |read: Reader| match &*edge.action.kind {
            TermKind::Assign(place, value) => env.store(place, value, edge.action.span, read).err(),
            TermKind::Eval(guard) => env.value(guard, read).err(),
            _ => None,
        };
        walk.earliest(segments, fault).is_some()
    }

    /// A visit from which it can pass guards for ever. A node is a position at a moment of the loop. There has to
    /// be a cycle of them on which a guard is passed and time goes by.
    fn spinning(&self) -> Option<&Rc<Visit>> {
        let period = self.period();
        let mut nodes = IndexSet::<(Position, Moment)>::new();
        // For each node, the visit from which it was reached.
        let mut origins = Vec::new();
        for visit in self.visits {
            let (segment, ticks) = visit.at.max((self.first, 0));
            if segment < visit.until.min(self.walk.segments.len()) {
                nodes.insert((
                    visit.position.clone(),
                    ((segment - self.first) % period, ticks),
                ));
                origins.resize(nodes.len(), visit);
            }
        }
        let mut passing = Vec::new();
        let mut lasting = Vec::new();
        let mut from = 0;
        while let Some((position, at)) = nodes.get_index(from).cloned()
            && self.walk.env.context.goes_on()
        {
            for (next, (segment, ticks)) in self.rounds.onward(&position, at) {
                let to = nodes.insert_full((next, (segment % period, ticks))).0;
                passing.push((from, to));
                lasting.extend((segment > at.0).then_some((from, to)));
            }
            if self.rounds.fits(&position, at.0 + 1) {
                lasting.push((
                    from,
                    nodes.insert_full((position, ((at.0 + 1) % period, 0))).0,
                ));
            }
            origins.resize(nodes.len(), origins[from]);
            from += 1;
        }
        let graph: DiGraphMap<usize, ()> = passing.iter().chain(&lasting).copied().collect();
        let mut component = vec![0; nodes.len()];
        for (at, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            members.into_iter().for_each(|node| component[node] = at);
        }
        let is_inner = |(from, to): &&(usize, usize)| component[*from] == component[*to];
        let timed: IndexSet<usize> = lasting
            .iter()
            .filter(is_inner)
            .map(|(from, _)| component[*from])
            .collect();
        let mut cyclic = passing.iter().filter(is_inner);
        cyclic
            .find(|(from, _)| timed.contains(&component[*from]))
            .map(|(from, _)| origins[*from])
    }
}
