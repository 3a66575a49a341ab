//! The least time that a path through a process takes, with no other process running.

use std::collections::BTreeSet;

use dashu_ratio::RBig;

use crate::model::{Term, TermKind, Time, Value, show_time};
use crate::replay::control::{Control, Crossing, Edge, Position};
use crate::replay::expr::Env;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Need {
    time: RBig,
    /// In dense time a guard or a step takes a while, however short.
    is_exceeded: bool,
}

impl Need {
    /// Of one action.
    pub fn of(action: &Term, env: &Env) -> Need {
        let time = env.context.setting.time;
        let ticks: u8 = match &*action.kind {
            TermKind::Eval(_) => 1,
            TermKind::Assign(..) | TermKind::Atomic(_) => 2,
            _ => 0,
        };
        let wait = match &*action.kind {
            TermKind::Delay(bound) => match env.constant(bound) {
                Some(Value::Num(wait)) => wait.max(RBig::ZERO),
                _ => RBig::ZERO,
            },
            _ => RBig::ZERO,
        };
        match time {
            Time::Dense => Need {
                time: wait,
                is_exceeded: ticks > 0,
            },
            Time::Discrete => Need {
                time: (wait.ceil() + ticks).into(),
                is_exceeded: false,
            },
        }
    }

    pub fn plus(&self, other: &Need) -> Need {
        Need {
            time: &self.time + &other.time,
            is_exceeded: self.is_exceeded || other.is_exceeded,
        }
    }

    pub fn overruns(&self, deadline: &RBig) -> bool {
        self.time > *deadline || self.time == *deadline && self.is_exceeded
    }

    /// Such as `more than 2`.
    pub fn words(&self) -> String {
        let lead = if self.is_exceeded {
            "more than"
        } else {
            "at least"
        };
        format!("{lead} {}", show_time(&self.time))
    }
}

/// The nodes that an action may lead to, as far as its form shows.
fn targets<'e>(edge: &'e Edge) -> impl Iterator<Item = usize> + 'e {
    let mut exits = vec![None];
    if let TermKind::Atomic(body) = &*edge.action.kind {
        let jumps = body.jumps_out();
        // What follows a sure fault counts.
        exits.retain(|_| body.may_finish() || jumps.is_empty());
        exits.extend(jumps.into_iter().map(|region| Some(region.id())));
    }
    exits.into_iter().filter_map(|left| edge.target(left))
}

/// What every way from a position needs to get out of so many of the bodies around it, by Dijkstra's search. A `for`
/// whose bounds are in cells counts as having no more rounds.
pub fn to_leave(control: &Control, position: &Position, bodies: usize, env: &Env) -> Need {
    let mut open = BTreeSet::from([(Need::default(), bodies, position.clone())]);
    let mut settled = BTreeSet::new();
    while let Some((need, depth, position)) = open.pop_first().filter(|_| env.context.goes_on()) {
        if depth == 0 {
            return need;
        }
        if !settled.insert(position.clone()) {
            continue;
        }
        let here = env.with(position.counters.clone());
        for edge in control.edges(&position) {
            let need = need.plus(&Need::of(edge.action, &here));
            let onward = targets(edge)
                .filter_map(|to| control.advance(to, position.counters.clone(), None, env));
            for (next, crossings) in onward {
                let depth = crossings
                    .iter()
                    .fold(depth, |depth, crossing| match crossing {
                        _ if depth == 0 => 0,
                        Crossing::Enter { .. } => depth + 1,
                        Crossing::Exit => depth - 1,
                    });
                open.insert((need.clone(), depth, next));
            }
        }
    }
    Need::default()
}
