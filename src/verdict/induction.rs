//! What is known of a claim for every size that is not proved.

use crate::model::Valuation;
use crate::source::Span;

/// Why an obligation has no proof for every size.
#[derive(Clone, Debug)]
pub struct Unproved {
    /// A clause for the user.
    pub reason: String,
    pub induction: Option<Box<FailedInduction>>,
}

/// The smallest state that has the invariants, and a step from it that breaks one. No run need reach the state.
/// Names and values are in the spec's words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FailedInduction {
    pub constants: Vec<(String, String)>,
    /// Each process, with the statement that it is at unless it has ended.
    pub control: Vec<(String, Option<Span>)>,
    pub before: Vec<(String, String)>,
    /// The one that moves.
    pub process: String,
    /// Its statement or guard.
    pub step: Span,
    /// The cells that change.
    pub after: Vec<(String, String)>,
    /// The invariant, assertion, relation or partial operation that then fails.
    pub broken: Span,
}

/// How far the work on an undecided claim got.
#[derive(Clone, Debug, Default)]
pub struct Attempt {
    /// The instances that were proved one by one.
    pub proved: Vec<Valuation>,
    pub induction: Option<FailedInduction>,
}
