//! Data refinement by a relation that the `final`s suggest, where the observations are too many to list
//! or the concrete system is timed.
//! By the paper's soundness theorem a forward simulation shows it. A guess that fails shows nothing.

use std::sync::Arc;

use super::premise::{FIRST_TRY, by_rule, proof_of};
use crate::logic::Var;
use crate::model::{Comparison, Expr, ExprKind, Role, Sort, System, Term, TermKind};
use crate::prove::prover::Prover;
use crate::prove::refinement::Pair;
use crate::prove::refinement::{decide_final, decide_init};
use crate::prove::simulates::unsplit;
use crate::verdict::{Outcome, Proof, Question};

/// Each observable that a `final` equates with an expression over cells, and that expression.
fn observed(system: &System) -> impl Iterator<Item = (&Expr, &Expr)> {
    let sides =
        system
            .finals
            .iter()
            .flat_map(Expr::conjuncts)
            .flat_map(|conjunct| match &*conjunct.kind {
                ExprKind::Compare(Comparison::Eq, a, b) => vec![(a, b), (b, a)],
                _ => Vec::new(),
            });
    let mentions = |expr: &Expr, role| expr.mentions(&|symbol| symbol.role == role);
    sides.filter(move |(seen, value)| {
        mentions(seen, Role::Observable)
            && !mentions(seen, Role::Cell)
            && !mentions(value, Role::Observable)
    })
}

/// That what the two systems show as the same observable is equal.
fn guess(concrete: &System, abstraction: &System) -> Option<Expr> {
    let equations = observed(concrete).flat_map(|(seen, value)| {
        let alike =
            observed(abstraction).filter(move |(other, _)| other.to_string() == seen.to_string());
        alike.map(|(_, other)| ExprKind::Compare(Comparison::Eq, value.clone(), other.clone()))
    });
    let span = concrete.finals.first()?.span;
    equations
        .map(|equation| Expr::new(equation, Sort::Bool, span))
        .reduce(|all, next| all.and(&next))
}

pub fn decide_inclusion(
    prover: &Prover,
    concrete: &Arc<System>,
    abstraction: &Arc<System>,
) -> Outcome {
    let question = || Question::Includes {
        concrete: concrete.clone(),
        abstraction: abstraction.clone(),
    };
    let is_unbounded = concrete
        .cells()
        .chain(abstraction.cells())
        .flat_map(Var::of)
        .any(|v| v.domain.size().is_none());
    let Some(related) =
        guess(concrete, abstraction).filter(|_| is_unbounded || concrete.is_timed())
    else {
        return prover.ask(question());
    };
    let quick = prover.within(FIRST_TRY).ask(question());
    if !matches!(quick, Outcome::Unknown(_)) {
        return quick;
    }
    let relation = &Term::new(TermKind::Always(related.clone()), related.span);
    let proof = simulated(
        &prover.within(prover.budget.remaining() / 3),
        Pair {
            concrete,
            abstraction,
            relation,
        },
    );
    proof.map_or_else(
        || prover.ask(question()),
        |proof| {
            Outcome::Proved(Proof {
                detail: format!("with the relation always({related})"),
                ..proof
            })
        },
    )
}

fn simulated(prover: &Prover, pair: Pair) -> Option<Proof> {
    let premise = |name: &str, outcome| Some((name.to_owned(), proof_of(outcome)?));
    let premises = vec![
        premise("init", decide_init(prover, pair))?,
        premise("final", decide_final(prover, pair))?,
        premise("simulation", unsplit(prover, pair, &[]))?,
    ];
    Some(by_rule("Forward simulation", premises))
}
