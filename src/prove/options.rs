//! What the user can ask of the work on claims, and what is reported while it goes on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use crate::budget::Reduction;
use crate::portfolio::Finder;
use crate::smt::Listing;
use crate::verdict::{ClaimResult, ObligationKind, Outcome};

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
    /// Write each obligation out in SMT-LIB.
    pub keep_queries: bool,
    /// Search for hollow successes.
    pub warnings: bool,
    pub seed: u32,
    /// If not empty, only these finders run.
    pub finders: Vec<Finder>,
    /// The reductions to switch off.
    pub without: Vec<Reduction>,
    /// Once set, all work stops and what is open is unknown.
    pub cancelled: Arc<AtomicBool>,
    /// How many states the search at hand has covered.
    pub states: Arc<AtomicUsize>,
}

/// What is written for one obligation or part.
pub struct Statement<'a> {
    /// The obligation, and then the part.
    pub path: Vec<ObligationKind>,
    pub outcome: &'a Outcome,
    /// With none, no solver has anything to check.
    pub listings: Vec<Listing>,
}

pub enum Progress<'a> {
    Started {
        claim: usize,
    },
    /// One obligation in SMT-LIB, under `keep_queries`.
    Query {
        claim: usize,
        statement: &'a Statement<'a>,
    },
    Finished {
        claim: usize,
        result: &'a ClaimResult,
    },
}
