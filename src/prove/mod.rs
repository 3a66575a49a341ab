//! From claims to obligations, from obligations to goals, and from the engines' answers to verdicts.

mod claim;
mod core;
mod defined;
mod outer;
mod portfolio;
mod refinement;
mod rename;
mod rules;
mod simulation;
mod state;
mod system;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::model::Spec;
use crate::verdict::ClaimResult;

#[derive(Clone, Debug)]
pub struct Options {
    /// For one claim.
    pub timeout: Duration,
    /// How many finders may work at once.
    pub jobs: usize,
    /// For one finder or solver, in bytes.
    pub memory: usize,
    /// Minimise cores, and keep invariants.
    pub explain: bool,
    pub certificates: bool,
    /// Keep the queries sent to the solver.
    pub keep_queries: bool,
    /// Search for hollow successes.
    pub warnings: bool,
    pub seed: u32,
    /// If not empty, only the finders with these names run.
    pub finders: Vec<String>,
    /// The names of reductions to switch off.
    pub without: Vec<String>,
    /// Once set, all work stops and what is open is unknown.
    pub cancelled: Arc<AtomicBool>,
}

pub enum Progress<'a> {
    Started {
        claim: usize,
    },
    /// A complete SMT-LIB script, under `keep_queries`.
    Query {
        claim: usize,

        script: &'a str,
    },
    Finished {
        claim: usize,
        result: &'a ClaimResult,
    },
}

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
