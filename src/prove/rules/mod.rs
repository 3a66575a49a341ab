//! The paper's rules, which cut the two parts of a simulation down to smaller questions.
//!
//! A rule only ever proves. Where a premise or a side condition is not proved, it gives nothing, and the caller asks
//! its question whole.

mod exists;
mod implies;

use super::portfolio::Prover;
use crate::model::{Symbol, Term, TermKind};
use crate::verdict::{Method, Outcome, Proof, Question};

/// What a premise says, and its proof.
type Premise = (String, Proof);

pub fn by_rule(name: &'static str, premises: Vec<Premise>) -> Proof {
    Proof { premises, ..Proof::new(Method::Rule(name), "") }
}

fn proof_of(outcome: Outcome) -> Option<Proof> {
    if let Outcome::Proved(proof) = outcome { Some(proof) } else { None }
}

fn implication(premise: Term, conclusion: &Term) -> Term {
    Term::new(TermKind::Implies(premise, conclusion.clone()), conclusion.span)
}

fn conjunction(terms: Vec<Term>) -> Term {
    let span = terms.first().map(|term| term.span).unwrap_or_default();
    match terms.as_slice() {
        [] => Term::new(TermKind::Truth(true), span),
        [only] => only.clone(),
        _ => Term::new(TermKind::And(terms), span),
    }
}

fn mentions(term: &Term, cell: &Symbol) -> bool {
    term.subterms().into_iter().flat_map(Term::expressions).any(|expr| expr.mentions(&|symbol| symbol == cell))
}

impl Prover<'_> {
    /// Proves a law about those of the cells that it mentions.
    fn by_law(&self, cells: &[Symbol], term: Term) -> Option<Proof> {
        let cells = cells.iter().filter(|cell| mentions(&term, cell)).cloned().collect();
        proof_of(self.ask(Question::Valid { cells, term }))
    }
}
