//! Each obligation as SMT-LIB that a person can read, for `--emit-smt`.
//!
//! An obligation's files are its formulas, whichever finder decided it. If it has none that show its
//! verdict, they are the checks on the invariant that proved it. Failing both, one file says what
//! settled it.

use std::time::Duration;

use super::options::Statement;
use super::prover::Prover;
use super::restate::{self, with_subject};
use crate::engine::formula::{self, Formulas, Precision};
use crate::model::ClaimKind;
use crate::smt::Listing;
use crate::verdict::{Certificate, Method, Obligation, ObligationKind, Outcome, Proof};

/// The most that is spent on finding the instances of one obligation's formulas.
const FORMULA_TIME: Duration = Duration::from_secs(20);

/// Whether one formula can cover the claim. None covers collections of any size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sizes {
    Fixed,
    Any,
}

/// `prover` must give certificates.
pub fn statements<'a>(
    prover: &Prover,
    claim: &ClaimKind,
    sizes: Sizes,
    obligations: &'a [Obligation],
) -> Vec<Statement<'a>> {
    let mut all = Vec::new();
    for whole in obligations {
        // Parts of the same kind as the whole are its invariants, one by one.
        let parts = whole.parts.iter().filter(|part| part.kind != whole.kind);
        let parts = parts.map(|part| (vec![whole.kind, part.kind], part));
        for (path, obligation) in [(vec![whole.kind], whole)].into_iter().chain(parts) {
            all.push(Statement {
                path,
                outcome: &obligation.outcome,
                listings: match sizes {
                    Sizes::Fixed => listings(prover, claim, obligation),
                    Sizes::Any => Vec::new(),
                },
            });
        }
    }
    all
}

fn listings(prover: &Prover, claim: &ClaimKind, obligation: &Obligation) -> Vec<Listing> {
    let proof = match &obligation.outcome {
        Outcome::Proved(proof) if proof.method == Method::Trivial => return Vec::new(),
        Outcome::Proved(proof) => Some(proof),
        _ => None,
    };
    let budget = prover
        .budget
        .within(FORMULA_TIME.min(prover.budget.remaining() / 4));
    let formulas = with_subject(prover, claim, obligation.kind, |subject| {
        formula::formulas(subject, &budget)
    });
    let queries = match formulas {
        Some(Formulas::Proof(queries)) => queries,
        Some(Formulas::Attempt(queries))
            if proof.is_none() || queries.iter().all(|q| q.precision == Precision::Exact) =>
        {
            queries
        }
        _ => Vec::new(),
    };
    let write = |query: &formula::Query| {
        let mut listing = Listing::default();
        query.write(&mut listing);
        listing
    };
    match proof {
        Some(proof) if queries.is_empty() => certificates(prover, claim, obligation.kind, proof),
        _ => queries.iter().map(write).collect(),
    }
}

/// What a solver checked of a proof that no formula gives.
fn certificates(
    prover: &Prover,
    claim: &ClaimKind,
    kind: ObligationKind,
    proof: &Proof,
) -> Vec<Listing> {
    if proof.method == Method::Exhaustive {
        return Vec::new();
    }
    let mut found = certified(proof);
    if found.is_empty()
        && let Some(Outcome::Proved(again)) =
            restate::decide(&prover.within(prover.budget.remaining() / 2), claim, kind)
    {
        found = certified(&again);
    }
    found
}

/// A listing for each certificate of a proof. One with a ranking is two scripts in a row, which share no names.
pub fn certified(proof: &Proof) -> Vec<Listing> {
    let listing = |script: &str| {
        let mut listing = Listing::default();
        listing.comment("This checks the evidence for that verdict. unsat means proved.");
        listing.include(script);
        listing
    };
    let all = scripts(proof);
    let parts = all.iter().flat_map(|script| script.split("\n(reset)\n"));
    parts.map(listing).collect()
}

/// The certificates of a proof and of its premises.
fn scripts(proof: &Proof) -> Vec<String> {
    let own = match &proof.certificate {
        Some(Certificate::Script(script)) => Some(script.clone()),
        Some(Certificate::Withheld(_)) | None => None,
    };
    let premises = proof
        .premises
        .iter()
        .flat_map(|(_, premise)| scripts(premise));
    own.into_iter().chain(premises).collect()
}
