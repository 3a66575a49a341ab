//! Rules that cut a law, an inclusion, or one of the two parts of a simulation, down to smaller questions.
//!
//! A rule only ever proves. Where a premise or a side condition is not proved, it gives nothing, and the caller asks
//! its question whole.

mod exists;
mod implies;
mod inclusion;
mod law;

use std::time::Duration;

use super::portfolio::Prover;
use crate::model::{Symbol, Term, TermKind};
use crate::verdict::{Method, Outcome, Proof, Question};

/// For a question as it stands, before rules are tried.
const FIRST_TRY: Duration = Duration::from_millis(500);

/// What a premise says, and its proof.
type Premise = (String, Proof);

pub fn by_rule(name: &'static str, premises: Vec<Premise>) -> Proof {
    Proof {
        premises,
        ..Proof::new(Method::Rule(name), "")
    }
}

fn proof_of(outcome: Outcome) -> Option<Proof> {
    if let Outcome::Proved(proof) = outcome {
        Some(proof)
    } else {
        None
    }
}

fn implication(premise: Term, conclusion: &Term) -> Term {
    Term::new(
        TermKind::Implies(premise, conclusion.clone()),
        conclusion.span,
    )
}

fn conjunction(terms: Vec<Term>) -> Term {
    let span = terms.first().map(|term| term.span).unwrap_or_default();
    match terms.as_slice() {
        [] => Term::new(TermKind::Truth(true), span),
        [only] => only.clone(),
        _ => Term::new(TermKind::And(terms), span),
    }
}

impl Prover<'_> {
    /// Proves a law about those of the cells that it mentions.
    fn by_law(&self, cells: &[Symbol], term: Term) -> Option<Proof> {
        let cells = cells
            .iter()
            .filter(|cell| term.mentions(cell))
            .cloned()
            .collect();
        proof_of(self.ask(Question::Valid { cells, term }))
    }

    /// Most laws are decided whole, and at once. One that is not is cut down, and then given the time that is left.
    pub fn law(&self, cells: &[Symbol], law: &Term) -> Outcome {
        let whole = |prover: &Prover| {
            prover.ask(Question::Valid {
                cells: cells.to_vec(),
                term: law.clone(),
            })
        };
        let splits = law::splits(law);
        if splits.is_empty() {
            return whole(self);
        }
        match whole(&self.within((self.budget.remaining() / 4).min(FIRST_TRY))) {
            Outcome::Unknown(_) => self
                .within(self.budget.remaining() / 3)
                .by_splits(cells, splits)
                .map_or_else(|| whole(self), Outcome::Proved),
            decided => decided,
        }
    }
}
