//! Runs the finders of a goal side by side. The first checked answer wins, and the rest stop.
//!
//! Each finder has a thread, which waits while it has no core, so no work is ever thrown away.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use super::finder::{Finder, certificate};
use super::schedule::{Schedule, TICK};
use crate::budget::{Budget, Share, Standing, Stop, has_mapped, resident, stack_size};
use crate::logic::Context;
use crate::replay::replay;
use crate::verdict::{Answer, Counterexample, Goal, Outcome};

/// How long after the deadline a finder that does not look at its budget is waited for.
const GRACE: Duration = Duration::from_millis(500);
/// Beyond this part of the address space, one more large allocation may abort.
const MOST_OF_ADDRESSES: f64 = 0.75;

type Finish = (usize, Result<Outcome, Stop>);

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

fn start(at: usize, finder: Finder, goal: &Arc<Goal>, budget: Budget, finishes: &Sender<Finish>) {
    let goal = goal.clone();
    let sender = finishes.clone();
    let context = Context::current();
    let work = move || {
        let guarded = || {
            Context::unless_interrupted(|| attempt(finder, &goal, &budget))
                .unwrap_or(Err(Stop::OutOfTime))
        };
        let outcome = catch_unwind(AssertUnwindSafe(guarded));
        drop(sender.send((
            at,
            outcome.unwrap_or_else(|_| Err(Stop::Internal("an internal error stopped it".into()))),
        )));
    };
    let thread = std::thread::Builder::new().stack_size(stack_size());
    if let Err(error) = thread.spawn(move || context.enter(work)) {
        drop(finishes.send((
            at,
            Err(Stop::Internal(format!("could not be started: {error}"))),
        )));
    }
}

/// The finders share so many cores.
pub fn race(goal: Goal, finders: &[Finder], jobs: usize, budget: &Budget) -> Outcome {
    let goal = Arc::new(goal);
    let over = Arc::new(AtomicBool::new(false));
    let (sender, finishes) = channel();
    let shares: Vec<Arc<Share>> = finders.iter().map(|_| Arc::default()).collect();
    let head_start = finders.first().map(|first| first.head_start(&goal));
    let mut schedule = Schedule::new(finders.len(), jobs);
    schedule.lengthen_head_start(head_start.unwrap_or_default().min(budget.remaining() / 8));
    let mut unstarted = vec![true; finders.len()];
    let mut stops = Vec::new();
    let mut last_tick = Instant::now();
    let deadline = last_tick + budget.remaining() + GRACE;
    let resident_before = resident();
    let mut winner = None;
    while winner.is_none() && schedule.running() > 0 {
        let standings: Vec<_> = shares.iter().map(|share| share.standing()).collect();
        for at in (0..shares.len()).filter(|&at| shares[at].overruns()) {
            schedule.overran(at);
        }
        let cores = schedule.next(
            std::mem::replace(&mut last_tick, Instant::now()).elapsed(),
            &standings,
        );
        for (at, (share, cores)) in shares.iter().zip(cores).enumerate() {
            share.grant(cores);
            if cores > 0 && std::mem::take(&mut unstarted[at]) {
                start(
                    at,
                    finders[at],
                    &goal,
                    budget.until(&over).sharing(share),
                    &sender,
                );
            }
        }
        budget.show_progress(
            standings
                .iter()
                .map(|standing| standing.states)
                .fold(0.0, f64::max),
        );
        match finishes.recv_timeout(TICK) {
            Ok((_, Ok(outcome))) => winner = Some(outcome),
            Ok((at, Err(stop))) => {
                tracing::debug!(finder = finders[at].name(), %stop);
                schedule.finish(at);
                stops.push((Some(finders[at]), stop));
            }
            Err(_) => {
                // A finder estimates its own memory, which leaves out the formulas that it builds.
                let allowed = budget.allowance.memory.saturating_mul(schedule.running());
                let is_large = |(finder, standing): (&Finder, &Standing)| {
                    *finder == Finder::Search
                        && standing.may_prove
                        && standing.states > budget.most_states as f64
                };
                let stop = if resident().saturating_sub(resident_before) > allowed
                    || has_mapped(MOST_OF_ADDRESSES)
                {
                    Stop::OutOfMemory
                } else if Instant::now() > deadline {
                    Stop::OutOfTime
                } else if finders.iter().zip(&standings).any(is_large) {
                    let left = format!(
                        "there are over {} states, and the claim is already refuted",
                        budget.most_states
                    );
                    winner = Some(Outcome::Unknown(left));
                    break;
                } else {
                    continue;
                };
                stops.push((None, stop));
                break;
            }
        }
    }
    over.store(true, Ordering::Relaxed);
    shares.iter().for_each(|share| share.grant(1));
    if let Some(Outcome::Proved(proof)) = winner.as_mut().filter(|_| budget.allowance.certificates)
    {
        proof
            .certificate
            .get_or_insert_with(|| certificate(&goal, budget));
    }
    winner.unwrap_or_else(|| Outcome::Unknown(explain(&stops)))
}

/// Why each finder stopped, or the race as a whole, and what to try.
fn explain(stops: &[(Option<Finder>, Stop)]) -> String {
    let reason = |(finder, stop): &(Option<Finder>, Stop)| {
        finder.map_or_else(
            || stop.to_string(),
            |finder| format!("{}: {stop}", finder.name()),
        )
    };
    let mut reasons: Vec<String> = stops.iter().map(reason).collect();
    reasons.sort();
    let advice = BTreeSet::from_iter(stops.iter().filter_map(|(_, stop)| stop.advice()));
    if !advice.is_empty() {
        reasons.push(format!(
            "try {}, smaller constants or types, or an `invariant` that says why it works",
            Vec::from_iter(advice).join(", ")
        ));
    }
    if reasons.is_empty() {
        "no finder takes this on".to_owned()
    } else {
        reasons.join("; ")
    }
}
