//! What all rules build their premises from.

use std::time::Duration;

use crate::model::{Symbol, Term, TermKind};
use crate::prove::prover::Prover;
use crate::verdict::{Method, Outcome, Proof, Question};

/// For a question as it stands, before rules are tried.
pub const FIRST_TRY: Duration = Duration::from_millis(500);

/// What a premise says, and its proof.
pub type Premise = (String, Proof);

pub fn by_rule(name: &'static str, premises: Vec<Premise>) -> Proof {
    Proof {
        premises,
        ..Proof::new(Method::Rule(name), "")
    }
}

pub fn proof_of(outcome: Outcome) -> Option<Proof> {
    if let Outcome::Proved(proof) = outcome {
        Some(proof)
    } else {
        None
    }
}

pub fn implication(premise: Term, conclusion: &Term) -> Term {
    Term::new(
        TermKind::Implies(premise, conclusion.clone()),
        conclusion.span,
    )
}

pub fn conjunction(terms: Vec<Term>) -> Term {
    let span = terms.first().map(|term| term.span).unwrap_or_default();
    match terms.as_slice() {
        [] => Term::new(TermKind::Truth(true), span),
        [only] => only.clone(),
        _ => Term::new(TermKind::And(terms), span),
    }
}

/// Proves a law about those of the cells that it mentions.
pub fn by_law(prover: &Prover, cells: &[Symbol], term: Term) -> Option<Proof> {
    let cells = cells
        .iter()
        .filter(|cell| term.mentions(cell))
        .cloned()
        .collect();
    proof_of(prover.ask(Question::Valid { cells, term }))
}
