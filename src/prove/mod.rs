//! From claims to obligations, from obligations to goals, and from the engines' answers to verdicts.

mod capacity;
mod claim;
mod core;
mod defined;
mod observables;
mod options;
mod outcome;
mod outer;
mod prover;
mod reachable;
mod refinement;
mod rename;
mod rules;
mod simulates;
mod simulation;
mod state;
mod system;
mod variants;

pub use options::{Options, Progress};

use crate::model::Spec;
use crate::verdict::ClaimResult;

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
        let result = session.result(claim);
        progress(Progress::Finished {
            claim,
            result: &result,
        });
        result
    };
    claims.iter().map(decide).collect()
}
