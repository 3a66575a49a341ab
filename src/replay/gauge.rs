//! What can be seen of a process at one place in its term: its labels, its end, and whether it is blocked.

use super::atomic::{Havocs, Obstacle, Path, Runner};
use super::control::Edge;
use super::expr::Env;
use crate::model::{Gauge, Shows, State, Status, TermKind, Value};
use crate::verdict::FaultKind;

/// What stops each of the actions, unless one can go on or has a fault.
pub fn obstacles(edges: &[Edge], state: &State, env: &Env) -> Option<Vec<Obstacle>> {
    let mut all = Vec::new();
    for edge in edges {
        match &*edge.action.kind {
            TermKind::Eval(guard)
                if matches!(env.value_in(guard, state), Ok(Value::Bool(false))) =>
            {
                all.push(Obstacle::new(guard, state, env));
            }
            TermKind::Atomic(body) => {
                let mut runner = Runner::new(env, state, Havocs::Any);
                let paths = runner.run(body, Path::default());
                if !paths.is_empty()
                    || runner
                        .faults
                        .iter()
                        .any(|(kind, ..)| *kind == FaultKind::Defined)
                {
                    return None;
                }
                if runner.sampled {
                    env.context
                        .give_up("a `havoc` has too many values to tell that its step is blocked");
                }
                all.extend(runner.obstacle);
            }
            _ => return None,
        }
    }
    Some(all)
}

/// Whether a state's gauges are right, if these are the actions that may come next.
pub fn agree(gauges: &[&Gauge], edges: &[Edge], state: &State, env: &Env) -> bool {
    gauges.iter().all(|gauge| {
        let right = match &gauge.shows {
            Shows::Label(label) => {
                let mut regions = edges.iter().take(1).flat_map(|edge| edge.regions.iter());
                Value::Bool(regions.any(|(region, _)| region.label() == Some(label)))
            }
            Shows::Ended => Value::Bool(edges.is_empty()),
            Shows::Status if edges.is_empty() => Status::Ended.value(),
            Shows::Status if obstacles(edges, state, env).is_some() => Status::Blocked.value(),
            Shows::Status => Status::Running.value(),
        };
        state.get(&gauge.cell) == Some(&right)
    })
}
