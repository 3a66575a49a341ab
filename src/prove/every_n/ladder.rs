//! Deciding instances one by one, from the least upwards.
//!
//! A fault may be easy to find at a size above one that is hard to prove. So each instance has only a part of the time
//! at first, and the climb goes on past a few that are not decided. Those are then tried again for longer.

use std::time::{Duration, Instant};

use super::super::claim::Session;
use super::super::options::Options;
use super::ledger::Ledger;
use super::work::Work;
use crate::model::{Generality, Refusal};
use crate::verdict::{ClaimResult, Obligation, Outcome, Verdict};

/// A climb ends after this many undecided instances in a row.
const MOST_MISSES: usize = 3;

/// The part of the time that each instance has on the first climb, and how much that grows for the next.
const FIRST_PART: u32 = 12;
const GROWTH: u32 = 4;

fn is_undecided(result: &ClaimResult) -> bool {
    let is_open = |own: &Obligation| matches!(own.outcome, Outcome::Unknown(_));
    result.verdict == Verdict::Unknown || result.obligations.iter().any(is_open)
}

/// `jobs` tells how many finders may work at once for now.
pub fn climb(work: &Work, jobs: &dyn Fn() -> usize, is_enough: fn(&Ledger) -> bool) {
    let mut slice = (work.remaining() / FIRST_PART).max(Duration::from_millis(500));
    // These have had all the time that they could use.
    let mut done = vec![false; work.sizing.valuations.len()];
    for (&at, result) in &work.ledger().instances {
        done[at] = result.verdict != Verdict::Unknown;
    }
    loop {
        let mut misses = 0;
        let mut wants_time = false;
        for (at, is_done) in done.iter_mut().enumerate() {
            if work.is_over() || is_enough(&work.ledger()) {
                return;
            }
            if !*is_done {
                let began = Instant::now();
                match decide(&work.within(slice), at, jobs()) {
                    Ok(result) => {
                        // Parts of a claim get only a part of its time, so it may give up well before the end.
                        *is_done = !is_undecided(&result) || began.elapsed() < slice / 4;
                        *is_done |= result.verdict == Verdict::Refuted;
                        wants_time |= !*is_done;
                        work.ledger().add_instance(at, result);
                    }
                    Err(Refusal::Excluded(_)) => *is_done = true,
                    Err(Refusal::Errors(errors)) => {
                        let (line, _) = work.spec.setting.source.position(errors[0].span.start);
                        work.ledger().refusal = Some(format!(
                            "with {} there is an error on line {line}: {}",
                            work.sizing.valuations[at], errors[0].message
                        ));
                        break;
                    }
                }
            }
            match work.ledger().instances.get(&at).is_some_and(is_undecided) {
                true => misses += 1,
                false => misses = 0,
            }
            if misses == MOST_MISSES {
                break;
            }
        }
        if !wants_time {
            return;
        }
        slice = slice.saturating_mul(GROWTH);
    }
}

fn decide(work: &Work, position: usize, jobs: usize) -> Result<ClaimResult, Refusal> {
    let instance = (work.sizing.instantiate)(&work.sizing.valuations[position])?;
    let may_prove = matches!(work.sizing.generality, Generality::Listed);
    let options = Options {
        timeout: work.remaining(),
        jobs,
        explain: false,
        certificates: work.options.certificates && may_prove,
        keep_queries: false,
        warnings: false,
        ..work.options.clone()
    };
    Ok(Session::new(&instance, &options, &|_| ()).result(work.claim))
}
