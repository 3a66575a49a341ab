//! Which assumptions a proof rests on: each is left out in turn, and the obligation is proved again.

use std::sync::Arc;

use super::prover::Prover;
use crate::model::{Behaviour, Expr, Symbol, System, Term, TermKind};
use crate::source::Span;
use crate::verdict::Outcome;

/// The operands of the outermost `&&`s.
pub fn conjuncts(term: &Term) -> Vec<&Term> {
    if let TermKind::And(all) = &*term.kind {
        all.iter().flat_map(conjuncts).collect()
    } else {
        vec![term]
    }
}

pub fn term_without(term: &Term, dropped: &[Span]) -> Term {
    Term::new(
        TermKind::And(
            conjuncts(term)
                .into_iter()
                .filter(|g| !dropped.contains(&g.span))
                .cloned()
                .collect(),
        ),
        term.span,
    )
}

fn exprs_without(exprs: &[Expr], dropped: &[Span]) -> Vec<Expr> {
    exprs
        .iter()
        .flat_map(Expr::conjuncts)
        .filter(|e| !dropped.contains(&e.span))
        .cloned()
        .collect()
}

/// From the name of a cell to its first value.
fn declaration((cell, value): &(Symbol, Expr)) -> Span {
    cell.span.to(value.span)
}

pub fn assumptions(system: &System) -> Vec<Span> {
    let conditions = system.init.iter().flat_map(Expr::conjuncts).map(|e| e.span);
    conditions
        .chain(system.initialisers.iter().map(declaration))
        .chain(
            system
                .behaviours
                .iter()
                .flat_map(|b| conjuncts(&b.term))
                .map(|g| g.span),
        )
        .collect()
}

pub fn system_without(system: &Arc<System>, dropped: &[Span]) -> Arc<System> {
    let mut weaker = System {
        init: exprs_without(&system.init, dropped),
        ..System::clone(system)
    };
    weaker
        .initialisers
        .retain(|initialiser| !dropped.contains(&declaration(initialiser)));
    let weaken = |b: &Behaviour| Behaviour {
        term: term_without(&b.term, dropped),
        ..b.clone()
    };
    weaker.behaviours = system
        .behaviours
        .iter()
        .map(weaken)
        .filter(|b| !conjuncts(&b.term).is_empty())
        .collect();
    Arc::new(weaker)
}

/// Under `--explain`, fills in a proof's core. `prove` decides the obligation without the assumptions given to it.
/// One stays in the core unless the obligation is proved without it.
pub fn explained(
    prover: &Prover,
    mut outcome: Outcome,
    mut spans: Vec<Span>,
    prove: &dyn Fn(&Prover, &[Span]) -> Outcome,
) -> Outcome {
    let Outcome::Proved(proof) = &mut outcome else {
        return outcome;
    };
    if !prover.options.explain || proof.method == crate::verdict::Method::Trivial {
        return outcome;
    }
    spans.extend(
        prover
            .setting
            .assumptions
            .iter()
            .flat_map(Expr::conjuncts)
            .map(|e| e.span),
    );
    spans.sort_unstable();
    spans.dedup();
    (proof.core, proof.unused) = Default::default();
    for span in spans {
        let dropped = [&proof.unused[..], &[span]].concat();
        let mut prover = prover.briefly();
        prover.setting.assumptions = exprs_without(&prover.setting.assumptions, &dropped);
        if matches!(prove(&prover, &dropped), Outcome::Proved(_)) {
            &mut proof.unused
        } else {
            &mut proof.core
        }
        .push(span);
    }
    outcome
}
