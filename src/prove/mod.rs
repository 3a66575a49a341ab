//! From claims to obligations, from obligations to goals, and from the engines' answers to verdicts.

mod capacity;
mod claim;
mod core;
mod defined;
mod invariants;
mod listings;
mod observables;
mod options;
mod outcome;
mod outer;
mod overlap;
mod prover;
mod reachable;
mod refinement;
mod rename;
mod restate;
mod rules;
mod simulates;
mod simulation;
mod state;
mod system;
mod variants;
mod weaken;

pub use options::{Options, Progress, Statement};

use std::sync::atomic::Ordering;
use std::time::Duration;

use crate::model::Spec;
use crate::verdict::{ClaimResult, Verdict};

/// Decides the claims at these positions, and gives their results in the same order.
pub fn prove(
    spec: &Spec,
    claims: &[usize],
    options: &Options,
    progress: &(dyn Fn(Progress) + Sync),
) -> Vec<ClaimResult> {
    let mut session = claim::Session::new(spec, options, progress);
    let decide = |&claim: &usize| {
        progress(Progress::Started { claim });
        let is_cancelled = || options.cancelled.load(Ordering::Relaxed);
        let mut result = match is_cancelled() {
            true => ClaimResult {
                verdict: Verdict::Unknown,
                reason: None,
                obligations: Vec::new(),
                warnings: Vec::new(),
                time: Duration::ZERO,
            },
            false => session.result(claim),
        };
        if result.verdict == Verdict::Unknown && is_cancelled() {
            result.reason = Some("the run was interrupted".to_owned());
        }
        progress(Progress::Finished {
            claim,
            result: &result,
        });
        result
    };
    claims.iter().map(decide).collect()
}
