//! Runs the finders of a goal side by side. The first checked answer wins, and the rest stop.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use super::finder::{Finder, certificate};
use crate::budget::{Budget, Stop, peak_memory};
use crate::logic::Context;
use crate::replay::replay;
use crate::verdict::{Answer, Counterexample, Goal, Outcome};

const STACK: usize = 256 << 20;
/// How long a finder works alone before the next starts. Most goals are over by then.
const HEAD_START: Duration = Duration::from_millis(20);
/// While finders wait for a core, each runs for this long, and then starts over with four times as much.
const FIRST_TURN: Duration = Duration::from_millis(500);
/// How long after the deadline a finder that does not look at its budget is waited for.
const GRACE: Duration = Duration::from_millis(500);

fn attempt(finder: Finder, goal: &Goal, budget: &Budget) -> Result<Outcome, Stop> {
    match finder.run(goal, budget)? {
        Answer::Proved(proof) => Ok(Outcome::Proved(proof)),

        Answer::Refuted(trace) => match replay(goal, &trace, &|| budget.check().is_err()) {
            Ok(story) => Ok(Outcome::Refuted(Box::new(Counterexample {
                finder: finder.name(),
                trace: *trace,
                story,
            }))),
            Err(fault) => Err(Stop::Internal(format!(
                "a counterexample was found but did not replay: {fault}"
            ))),
        },
    }
}

/// At most `jobs` finders work at once.
pub fn race(goal: Goal, finders: &[Finder], jobs: usize, budget: &Budget) -> Outcome {
    let goal = Arc::new(goal);
    let mut waiting: VecDeque<_> = finders.iter().map(|&finder| (finder, FIRST_TURN)).collect();
    let over = Arc::new(AtomicBool::new(false));
    let (sender, answers) = channel();
    let mut running = 0;
    let mut reasons = Vec::new();
    let crowded = waiting.len() > jobs;
    let deadline = Instant::now() + budget.remaining() + GRACE;
    let memory = peak_memory();
    while running > 0 || !waiting.is_empty() {
        if let Some((finder, turn)) = (running < jobs.max(1))
            .then(|| waiting.pop_front())
            .flatten()
        {
            let shares = crowded && running + waiting.len() >= jobs;
            let budget = if shares {
                budget.within(turn)
            } else {
                budget.clone()
            }
            .until(&over);
            let goal = goal.clone();
            let sender = sender.clone();
            let context = Context::current();
            let work = move || {
                context.enter(|| {
                    let caught = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                        attempt(finder, &goal, &budget)
                    }));
                    let outcome = caught.unwrap_or_else(|_| {
                        Err(Stop::Internal("an internal error stopped it".into()))
                    });
                    drop(sender.send((finder, turn, budget.remaining().is_zero(), outcome)));
                })
            };
            match std::thread::Builder::new().stack_size(STACK).spawn(work) {
                Ok(_) => running += 1,
                Err(error) => {
                    reasons.push(format!("{}: could not be started: {error}", finder.name()))
                }
            }
        }

        let Ok((finder, turn, expired, outcome)) = answers.recv_timeout(HEAD_START) else {
            // A finder estimates its own memory, which leaves out the formulas that it builds.
            let is_bloated =
                peak_memory() - memory > budget.allowance.memory.saturating_mul(running.max(1));
            if is_bloated || Instant::now() > deadline {
                reasons.push(
                    if is_bloated {
                        Stop::OutOfMemory
                    } else {
                        Stop::OutOfTime
                    }
                    .to_string(),
                );
                break;
            }
            continue;
        };
        running -= 1;
        tracing::debug!(finder = finder.name(), stopped = ?outcome.as_ref().err());
        match outcome {
            Ok(mut outcome) => {
                over.store(true, Ordering::Relaxed);
                if let (Outcome::Proved(proof), true) =
                    (&mut outcome, budget.allowance.certificates)
                {
                    proof
                        .certificate
                        .get_or_insert_with(|| certificate(&goal, &budget));
                }
                return outcome;
            }
            Err(_) if expired && budget.check().is_ok() => waiting.push_back((finder, turn * 4)),
            Err(reason) => reasons.push(format!("{}: {reason}", finder.name())),
        }
    }
    over.store(true, Ordering::Relaxed);
    reasons.sort();
    Outcome::Unknown(if reasons.is_empty() {
        "no finder takes this on".to_owned()
    } else {
        reasons.join("; ")
    })
}
