//! From claims to obligations, from obligations to goals, and from the engines' answers to verdicts.

mod capacity;
mod claim;
mod core;
mod defined;
mod deletion;
mod every_n;
mod first_states;
mod invariants;
mod listings;
mod objects;
mod obligations;
mod observables;
mod options;
mod outcome;
mod outer;
mod overlap;
mod property;
mod prover;
mod reachable;
mod refinement;
mod rename;
mod restate;
mod rules;
mod simulates;
mod simulation;
mod state;
mod switched;
mod system;
mod vacuity;
mod variants;
mod warnings;
mod weaken;

pub use options::{Options, Progress, Statement};

use std::sync::atomic::Ordering;
use std::time::Duration;

use rustc_hash::FxHashSet;

use crate::model::Spec;
use crate::verdict::{ClaimResult, Verdict};

const CANCELLED: &str = "the run was interrupted";

/// Decides the claims at these positions, and gives their results in the same order.
pub fn prove(
    spec: &Spec,
    claims: &[usize],
    options: &Options,
    progress: &(dyn Fn(Progress) + Sync),
) -> Vec<ClaimResult> {
    let mut driver = every_n::Driver::new(spec, options, progress);
    // A system is also part of its refinements, and one warning about it is enough.
    let mut warned = FxHashSet::default();
    let decide = |&claim: &usize| {
        progress(Progress::Started { claim });
        let is_cancelled = || options.cancelled.load(Ordering::Relaxed);
        let mut result = match is_cancelled() {
            true => ClaimResult::unknown(CANCELLED, Duration::ZERO),
            false => driver.result(claim),
        };
        if result.verdict == Verdict::Unknown && is_cancelled() {
            result.reason = Some(CANCELLED.to_owned());
        }
        if matches!(result.verdict, Verdict::Refuted | Verdict::Unknown) {
            result.warnings_gap = None;
        }
        result
            .warnings
            .retain(|warning| warned.insert((warning.name, warning.span, warning.message.clone())));
        progress(Progress::Finished {
            claim,
            result: &result,
        });
        result
    };
    claims.iter().map(decide).collect()
}
