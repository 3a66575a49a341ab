//! Runs the finders of a goal side by side. The first checked answer wins, and the rest stop.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use super::Options;
use crate::budget::{Budget, Stop, peak_memory};
use crate::engine::{Finder, certificate_of_law, finders};
use crate::model::{Quantifier, Setting};
use crate::replay::replay;
use crate::verdict::{Answer, Counterexample, Goal, Outcome, Question};

const STACK: usize = 256 << 20;
/// How long a finder works alone before the next starts. Most goals are over by then.
const HEAD_START: Duration = Duration::from_millis(20);
/// While finders wait for a core, each runs for this long, and then starts over with four times as much.
const FIRST_TURN: Duration = Duration::from_millis(500);
/// How long after the deadline a finder that does not look at its budget is waited for.
const GRACE: Duration = Duration::from_millis(500);

/// What it takes to ask questions about one file.
#[derive(Clone)]
pub struct Prover<'a> {
    pub setting: Setting,
    pub options: &'a Options,
    pub budget: Budget,
}

fn attempt(finder: Finder, goal: &Goal, budget: &Budget) -> Result<Outcome, Stop> {
    match (finder.run)(goal, budget)? {
        Answer::Proved(proof) => Ok(Outcome::Proved(proof)),

        Answer::Refuted(trace) => match replay(goal, &trace, &|| budget.check().is_err()) {
            Ok(story) => Ok(Outcome::Refuted(Box::new(Counterexample {
                finder: finder.name,
                trace: *trace,
                story,
            }))),
            Err(fault) => Err(Stop(format!(
                "a counterexample was found but did not replay: {fault}"
            ))),
        },
    }
}

impl Prover<'_> {
    pub fn within(&self, time: Duration) -> Self {
        Prover {
            budget: self.budget.within(time),
            ..self.clone()
        }
    }

    /// For a question whose answer is good to have, but does not decide the claim.
    pub fn briefly(&self) -> Self {
        self.within((self.budget.remaining() / 8).min(Duration::from_secs(2)))
    }

    pub fn ask(&self, mut question: Question) -> Outcome {
        let mut prover = self.clone();
        if let Question::Safe { system, .. }
        | Question::Simulates {
            concrete: system, ..
        } = &mut question
        {
            *system = prover.unquantified(system, Quantifier::Exists);
        }
        let goal = Arc::new(Goal {
            setting: prover.setting,
            question,
        });
        let chosen = |finder: &Finder| {
            self.options.finders.is_empty()
                || self.options.finders.iter().any(|name| name == finder.name)
        };
        let mut waiting: VecDeque<_> = finders(&goal)
            .into_iter()
            .filter(chosen)
            .map(|finder| (finder, FIRST_TURN))
            .collect();
        let over = Arc::new(AtomicBool::new(false));
        let (sender, answers) = channel();
        let mut running = 0;
        let mut reasons = Vec::new();
        let crowded = waiting.len() > self.options.jobs;
        let deadline = Instant::now() + self.budget.remaining() + GRACE;
        let memory = peak_memory();
        while running > 0 || !waiting.is_empty() {
            if let Some((finder, turn)) = (running < self.options.jobs.max(1))
                .then(|| waiting.pop_front())
                .flatten()
            {
                let shares = crowded && running + waiting.len() >= self.options.jobs;
                let budget = if shares {
                    self.budget.within(turn)
                } else {
                    self.budget.clone()
                }
                .until(&over);
                let goal = goal.clone();
                let sender = sender.clone();
                let work = move || {
                    let caught = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                        attempt(finder, &goal, &budget)
                    }));
                    let outcome =
                        caught.unwrap_or_else(|_| Err(Stop::new("an internal error stopped it")));
                    drop(sender.send((finder, turn, budget.remaining().is_zero(), outcome)));
                };
                match std::thread::Builder::new().stack_size(STACK).spawn(work) {
                    Ok(_) => running += 1,
                    Err(error) => {
                        reasons.push(format!("{}: could not be started: {error}", finder.name))
                    }
                }
            }

            let Ok((finder, turn, expired, outcome)) = answers.recv_timeout(HEAD_START) else {
                // A finder estimates its own memory, which leaves out the formulas that it builds.
                let is_bloated =
                    peak_memory() - memory > self.options.memory.saturating_mul(running.max(1));
                if is_bloated || Instant::now() > deadline {
                    reasons.push(
                        if is_bloated {
                            "out of memory"
                        } else {
                            "out of time"
                        }
                        .to_owned(),
                    );
                    break;
                }
                continue;
            };
            running -= 1;
            tracing::debug!(finder = finder.name, stopped = ?outcome.as_ref().err());
            match outcome {
                Ok(mut outcome) => {
                    over.store(true, Ordering::Relaxed);
                    if let (Outcome::Proved(proof), true) =
                        (&mut outcome, self.options.certificates)
                    {
                        proof
                            .certificate
                            .get_or_insert_with(|| certificate_of_law(&goal, &self.budget));
                    }
                    return outcome;
                }
                Err(_) if expired && self.budget.check().is_ok() => {
                    waiting.push_back((finder, turn * 4))
                }
                Err(Stop(reason)) => reasons.push(format!("{}: {reason}", finder.name)),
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
}
