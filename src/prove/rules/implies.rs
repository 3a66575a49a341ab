//! The rules for `implies`, the paper's ref2. That the relation and the concrete `behaviour`s give the abstract ones
//! is a law.

use std::sync::Arc;

use super::premise::{Premise, by_law, by_rule, conjunction, implication, proof_of};
use crate::model::{Symbol, System, Term, TermKind};
use crate::prove::prover::Prover;
use crate::prove::refinement::Pair;
use crate::prove::simulates::decide_implies;
use crate::prove::weaken::conjuncts;
use crate::verdict::{Method, Proof};

/// What is assumed on the whole of a non-empty interval.
struct Hypotheses<'a> {
    cells: Vec<Symbol>,
    behaviours: Vec<&'a Term>,
    relation: &'a Term,
}

/// The rule that matches two terms piece by piece, if they have the same shape.
fn common_shape(concrete: &Term, abstraction: &Term) -> Option<&'static str> {
    match (&*concrete.kind, &*abstraction.kind) {
        (TermKind::Chop(a), TermKind::Chop(b)) if a.len() == b.len() => {
            Some("Splitting over a chop")
        }
        (TermKind::Omega(_), TermKind::Omega(_)) => Some("Splitting over an iteration"),
        _ => None,
    }
}

/// For a `behaviour`, the concrete processes, frame and initial state are forgotten, which only asks more.
pub fn implies_by_rules(prover: &Prover, pair: Pair) -> Option<Proof> {
    let abstraction = pair.abstraction;
    let has_program = !abstraction.processes.is_empty() || !abstraction.vars.is_empty();
    if abstraction.behaviours.is_empty() {
        return (!has_program)
            .then(|| Proof::new(Method::Trivial, "the abstract system allows every stream"));
    }
    // A law's cells are step functions.
    if pair.flows() {
        return None;
    }
    let hypotheses = Hypotheses {
        cells: pair
            .concrete
            .cells()
            .chain(pair.shared())
            .cloned()
            .collect(),
        behaviours: pair
            .concrete
            .behaviours
            .iter()
            .flat_map(|behaviour| conjuncts(&behaviour.term))
            .collect(),
        relation: pair.relation,
    };
    let wanted = pair
        .abstraction
        .behaviours
        .iter()
        .flat_map(|behaviour| conjuncts(&behaviour.term));
    let premises = wanted.map(|term| {
        Some((
            format!("`{term}` follows"),
            follows(prover, &hypotheses, term)?,
        ))
    });
    let program = std::iter::once_with(|| {
        let program = Arc::new(System {
            behaviours: Vec::new(),
            ..System::clone(abstraction)
        });
        let proof = proof_of(decide_implies(
            prover,
            Pair {
                abstraction: &program,
                ..pair
            },
        ))?;
        Some(("the processes and the frame follow".to_owned(), proof))
    });
    Some(by_rule(
        "Conjunction",
        premises
            .chain(program.take(has_program.into()))
            .collect::<Option<_>>()?,
    ))
}

fn follows(prover: &Prover, hypotheses: &Hypotheses, wanted: &Term) -> Option<Proof> {
    let piecewise = hypotheses
        .behaviours
        .iter()
        .find_map(|given| splitting(prover, hypotheses, given, wanted));
    piecewise.or_else(|| {
        let given = hypotheses
            .behaviours
            .iter()
            .copied()
            .chain([hypotheses.relation])
            .cloned()
            .collect();
        let premise = Term::new(TermKind::NonEmpty(conjunction(given)), wanted.span);
        by_law(prover, &hypotheses.cells, implication(premise, wanted))
    })
}

/// The paper's law for a relation that splits: the abstract term is cut where the concrete one is.
fn splitting(
    prover: &Prover,
    hypotheses: &Hypotheses,
    given: &Term,
    wanted: &Term,
) -> Option<Proof> {
    let name = common_shape(given, wanted)?;
    let at = |kind| Term::new(kind, wanted.span);
    // A piece of a chop may be empty, and the relation says nothing there.
    let related = at(TermKind::Or(vec![
        at(TermKind::Empty),
        hypotheses.relation.clone(),
    ]));
    let pieces = given
        .children()
        .into_iter()
        .zip(wanted.children())
        .map(|(given, wanted)| {
            let law = implication(conjunction(vec![given.clone(), related.clone()]), wanted);
            Some((
                format!("`{given}` gives `{wanted}`"),
                by_law(prover, &hypotheses.cells, law)?,
            ))
        });
    let premises = [holds_on_every_piece(prover, hypotheses)]
        .into_iter()
        .chain(pieces);
    Some(by_rule(name, premises.collect::<Option<_>>()?))
}

/// `ref ==> ref ; ref` is not enough: it lets the relation choose where to be cut.
fn holds_on_every_piece(prover: &Prover, hypotheses: &Hypotheses) -> Option<Premise> {
    let relation = hypotheses.relation;
    let at = |kind| Term::new(kind, relation.span);
    let broken = at(TermKind::NonEmpty(at(TermKind::Not(relation.clone()))));
    let somewhere = at(TermKind::Chop(vec![
        at(TermKind::Finite),
        broken,
        at(TermKind::Truth(true)),
    ]));
    let nowhere = at(TermKind::Not(somewhere));
    let proof = by_law(
        prover,
        &hypotheses.cells,
        implication(relation.clone(), &nowhere),
    )?;
    Some((
        format!("`{relation}` holds on every non-empty subinterval"),
        proof,
    ))
}
