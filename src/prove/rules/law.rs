//! Rules for laws with `omega` or `;`, whose pieces are easier than the whole.

use super::premise::{FIRST_TRY, by_rule, conjunction, implication, proof_of};
use crate::model::{BinaryOp, Expr, ExprKind, Sort, Symbol, Term, TermKind};
use crate::prove::prover::Prover;
use crate::prove::weaken::conjuncts;
use crate::verdict::Proof;
use crate::verdict::{Outcome, Question};

/// A rule, and the laws from which it gives the one at hand.
pub struct Split(&'static str, Vec<Term>);

/// The ways to cut a law down.
pub fn splits(law: &Term) -> Vec<Split> {
    match &*law.kind {
        TermKind::And(all) => vec![Split("Conjunction", all.clone())],
        TermKind::Iff(g, h) => vec![Split(
            "Conjunction",
            vec![implication(g.clone(), h), implication(h.clone(), g)],
        )],
        TermKind::Implies(premise, conclusion) => {
            let cases = |all: &[Term]| {
                all.iter()
                    .map(|case| implication(case.clone(), conclusion))
                    .collect()
            };
            let parts = |all: &[Term]| {
                all.iter()
                    .map(|part| implication(premise.clone(), part))
                    .collect()
            };
            match (&*premise.kind, &*conclusion.kind) {
                (TermKind::Or(all), _) => vec![Split("Cases", cases(all))],
                (_, TermKind::And(all)) => vec![Split("Conjunction", parts(all))],
                (_, TermKind::Always(wanted)) => inductions(premise, wanted),
                _ => conjuncts(premise)
                    .into_iter()
                    .filter_map(|given| monotonicity(given, conclusion))
                    .collect(),
            }
        }
        _ => Vec::new(),
    }
}

/// Two terms of one shape are cut at the same places.
fn monotonicity(given: &Term, wanted: &Term) -> Option<Split> {
    let piece = |(given, wanted): (&Term, &Term)| implication(given.clone(), wanted);
    match (&*given.kind, &*wanted.kind) {
        (TermKind::Omega(g), TermKind::Omega(h)) => Some(Split(
            "Monotonicity",
            vec![piece((
                &Term::new(TermKind::NonEmpty(g.clone()), g.span),
                h,
            ))],
        )),
        (TermKind::Chop(g), TermKind::Chop(h)) if g.len() == h.len() => {
            Some(Split("Monotonicity", g.iter().zip(h).map(piece).collect()))
        }
        _ => None,
    }
}

/// A condition that holds before an `omega`, and throughout each piece that it holds before, holds before every piece.
/// The condition tried is what `prev` gives, or that or the one wanted.
fn inductions(premise: &Term, wanted: &Expr) -> Vec<Split> {
    let given = conjuncts(premise);
    let at = |kind| Term::new(kind, premise.span);
    let before = given.iter().filter_map(|g| {
        if let TermKind::Prev(c) = &*g.kind {
            Some(c.clone())
        } else {
            None
        }
    });
    let before = before
        .reduce(|a, b| a.and(&b))
        .unwrap_or_else(|| Expr::truth(true, premise.span));
    // What `always` says of the whole it says of each piece.
    let lasting = given
        .iter()
        .filter(|g| matches!(*g.kind, TermKind::Always(_)))
        .map(|&g| g.clone());
    let either = Expr::new(
        ExprKind::Binary(BinaryOp::Or, before.clone(), wanted.clone()),
        Sort::Bool,
        wanted.span,
    );
    let bodies = given.iter().filter_map(|g| {
        if let TermKind::Omega(body) = &*g.kind {
            Some(body)
        } else {
            None
        }
    });
    let step = |body: &Term, kept: &Expr| {
        let known = [
            at(TermKind::Prev(kept.clone())),
            at(TermKind::NonEmpty(body.clone())),
        ]
        .into_iter()
        .chain(lasting.clone());
        Split(
            "Induction",
            vec![implication(
                conjunction(known.collect()),
                &at(TermKind::Always(kept.and(wanted))),
            )],
        )
    };
    bodies
        .flat_map(|body| [step(body, &either), step(body, &before)])
        .collect()
}

pub fn by_splits(prover: &Prover, cells: &[Symbol], splits: Vec<Split>) -> Option<Proof> {
    splits.into_iter().find_map(|Split(rule, laws)| {
        let premise = |law: &Term| {
            Some((
                format!("`{law}`"),
                proof_of(decide_law(prover, cells, law))?,
            ))
        };
        Some(by_rule(
            rule,
            laws.iter().map(premise).collect::<Option<_>>()?,
        ))
    })
}

/// Most laws are decided whole, and at once. One that is not is cut down, and then given the time that is left.
pub fn decide_law(prover: &Prover, cells: &[Symbol], law: &Term) -> Outcome {
    let whole = |prover: &Prover| {
        prover.ask(Question::Valid {
            cells: cells.to_vec(),
            term: law.clone(),
        })
    };
    let splits = splits(law);
    if splits.is_empty() {
        return whole(prover);
    }
    match whole(&prover.within((prover.budget.remaining() / 4).min(FIRST_TRY))) {
        Outcome::Unknown(_) => {
            by_splits(&prover.within(prover.budget.remaining() / 3), cells, splits)
                .map_or_else(|| whole(prover), Outcome::Proved)
        }
        decided => decided,
    }
}
