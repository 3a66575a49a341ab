//! Whether a process can go round the loop of a trace for ever.
//!
//! The nodes are its configurations at the end of the loop, and an edge is one round. Every clock is bounded, so there
//! are finitely many. Each edge leads to exactly what its round makes of its start, so a cycle is a run.

use std::collections::VecDeque;

use indexmap::IndexMap;
use petgraph::graphmap::DiGraphMap;

use super::config::{Config, Key, Phase, STRETCH_CLOCK, Seen};
use super::moves::cross;
use super::subject::Subject;
use super::zone::Zone;
use crate::model::{Fairness, State};
use crate::replay::gauge::obstacles;
use crate::verdict::{Activity, Conduct, FaultKind};

/// Once some run is known, this many more nodes are tried for one that has a fault.
const MOST_EXTRA: usize = 256;

#[derive(Default)]
struct Rounds {
    nodes: IndexMap<(Key, Seen, Zone), Config>,
    /// Each with whether the process moves in that round.
    edges: Vec<(usize, usize, bool)>,
    open: VecDeque<usize>,
}

impl Rounds {
    fn node(&mut self, mut config: Config) -> usize {
        config.key.has_moved = false;
        config.rounds += 1;
        let entry =
            self.nodes
                .entry((config.key.clone(), config.seen.clone(), config.zone.clone()));
        let at = entry.index();
        entry.or_insert_with(|| {
            self.open.push_back(at);
            config
        });
        at
    }

    /// The best configuration that lies on a cycle which this fairness allows, and what the process does there.
    fn best(&self, subject: &Subject, fairness: Fairness) -> Option<(Config, Activity)> {
        let graph: DiGraphMap<usize, ()> =
            self.edges.iter().map(|&(from, to, _)| (from, to)).collect();
        let mut component = vec![0; self.nodes.len()];
        for (at, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            members.into_iter().for_each(|node| component[node] = at);
        }
        let inner = self
            .edges
            .iter()
            .filter(|(from, to, _)| component[*from] == component[*to]);
        let each = inner.map(|&(from, _, has_moved)| {
            let config = &self.nodes[from];
            (
                config,
                if has_moved {
                    Activity::Moves
                } else {
                    staying(subject, config)
                },
            )
        });
        let is_allowed = |&(_, activity): &(&Config, Activity)| {
            let span = Default::default();
            Conduct {
                fairness,
                activity,
                span,
            }
            .is_allowed()
        };
        let best = each.filter(is_allowed).min_by_key(|(config, activity)| {
            let fault = config.fault.as_ref().map(|fault| fault.0.segment);
            (fault.is_none(), fault, *activity)
        });
        best.map(|(config, activity)| (config.clone(), activity))
    }
}

/// What a process does that never moves again.
fn staying(subject: &Subject, config: &Config) -> Activity {
    let edges = subject.control.edges(&config.key.position);
    let env = subject.env_at(&config.key.position);
    let is_blocked = |state: &State| obstacles(edges, state, &env).is_some();
    let round = subject.timeline.round().iter();
    let mut states = round.flat_map(|stretch| [&*stretch.first, &*stretch.inner]);
    match (&config.key.phase, edges.first()) {
        (Phase::Faulted, _) => Activity::Undefined,
        (Phase::Stepping(..) | Phase::Stalled, _) => Activity::Stalls,
        (_, None) => Activity::Ended,
        (_, Some(edge)) if edge.action.is_idle() => Activity::Idle,
        _ if states.clone().all(is_blocked) => Activity::Blocked,
        _ if states.any(is_blocked) => Activity::BlockedAtTimes,
        _ => Activity::Stalls,
    }
}

/// A configuration that follows from one of these, and from which the process can go on for ever. It has a fault if
/// one such is found.
pub fn go_round(
    subject: &Subject,
    starts: Vec<Config>,
    first: usize,
    fairness: Fairness,
) -> Option<(Config, Activity)> {
    let last = subject.timeline.stretches.len() - 1;
    let seeks_fault = subject
        .faults
        .iter()
        .any(|kind| *kind != FaultKind::Invariant);
    let mut rounds = Rounds::default();
    for config in starts {
        // Waiting for a long delay to be over would take a node for each round.
        if matches!(config.key.phase, Phase::Delayed(_)) && config.key.deadlines.is_empty() {
            let mut stalled = config.clone();
            stalled.key.phase = Phase::Stalled;
            stalled.zone.keep(STRETCH_CLOCK);
            rounds.node(stalled);
        }
        rounds.node(config);
    }
    // All of the first nodes are tried before any is judged, so that the choice among them is the best.
    let mut next_check = rounds.nodes.len();
    let mut most = usize::MAX;
    let mut tried = 0;
    while let Some(from) = rounds
        .open
        .pop_front()
        .filter(|_| tried < most && subject.env.context.goes_on())
    {
        let round = (first..=last).fold(vec![rounds.nodes[from].clone()], |configs, at| {
            cross(
                subject,
                configs,
                Some(if at == first { last } else { at - 1 }),
                at,
            )
        });
        for config in round {
            let has_moved = config.key.has_moved;
            let to = rounds.node(config);
            rounds.edges.push((from, to, has_moved));
        }
        tried += 1;
        if tried == next_check {
            next_check *= 2;
            match rounds.best(subject, fairness) {
                Some(found) if found.0.key.has_fault || !seeks_fault => return Some(found),
                Some(_) => most = most.min(tried + MOST_EXTRA),
                None => {}
            }
        }
    }
    rounds.best(subject, fairness)
}
