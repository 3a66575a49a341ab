//! The `simulation` obligation, and its two parts by the paper's Lemma decomp-fs.
//!
//! The lemma is sufficient but not necessary, so the unsplit question is asked first. Where the relation makes the
//! abstract state a function of the concrete one, that question is also the part `implies`, and is asked once.

use std::sync::Arc;

use super::prover::Prover;
use super::refinement::Pair;

use super::outcome::{timed, trivial};
use super::rules::{by_rule, exists_by_rules, implies_by_rules};
use super::simulates::{decide_implies, is_functional, simulates};
use super::state::never;
use crate::automata::parts::shared_part;
use crate::logic::is_pointwise;
use crate::model::System;
use crate::portfolio::Finder;
use crate::verdict::{Obligation, ObligationKind, Outcome, Proof};

/// Adds the parts to the unsplit obligation. Where that is unknown they get its time, and may still prove it.
pub fn with_parts(prover: &Prover, pair: Pair, mut simulation: Obligation) -> Obligation {
    let whole = &simulation.outcome;
    let open = matches!(whole, Outcome::Unknown(_));
    // One who names that finder wants to see each part as a formula.
    let is_formula_asked = prover.options.finders.contains(&Finder::Formula);
    let prover = || match open || prover.options.explain || is_formula_asked {
        true => prover.within(prover.budget.remaining() * 3 / 4),
        false => prover
            .briefly()
            .within(std::time::Duration::from_millis(500)),
    };
    let exists = timed(ObligationKind::Exists, || {
        decide_exists(&prover(), pair, whole)
    });
    let same = is_functional(pair)
        && (matches!(exists.outcome, Outcome::Proved(_)) || matches!(whole, Outcome::Proved(_)));
    let implies = timed(ObligationKind::Implies, || {
        let fails = same && matches!(whole, Outcome::Refuted(_));
        match by_rules(&prover(), whole, |prover| {
            (!fails).then(|| implies_by_rules(prover, pair)).flatten()
        }) {
            Some(proof) => Outcome::Proved(proof),
            None if same => whole.clone(),
            None => decide_implies(&prover(), pair),
        }
    });
    if open
        && [&exists, &implies]
            .iter()
            .all(|part| matches!(part.outcome, Outcome::Proved(_)))
    {
        simulation.outcome = Outcome::Proved(by_rule("Lemma decomp-fs", Vec::new()));
    }
    Obligation {
        parts: vec![exists, implies],
        ..simulation
    }
}

/// Once the unsplit obligation is proved, a proof by rules adds only an explanation.
fn by_rules(
    prover: &Prover,
    whole: &Outcome,
    apply: impl FnOnce(&Prover) -> Option<Proof>,
) -> Option<Proof> {
    let wanted = prover.options.explain || !matches!(whole, Outcome::Proved(_));
    wanted
        .then(|| apply(&prover.within(prover.budget.remaining() * 3 / 4)))
        .flatten()
}

/// The paper's ref1: some abstract stream keeps the relation.
fn decide_exists(prover: &Prover, pair: Pair, whole: &Outcome) -> Outcome {
    let total = (is_pointwise(pair.relation) && !pair.flows()).then(|| {
        never(
            prover,
            pair.unrelated(),
            "every concrete state has a related abstract one",
        )
    });
    if let Some(proof) = total
        .flatten()
        .or_else(|| by_rules(prover, whole, |prover| exists_by_rules(prover, pair)))
    {
        return Outcome::Proved(proof);
    }
    if matches!(whole, Outcome::Proved(_)) {
        return trivial("the unsplit obligation gives the stream");
    }
    let signals = pair.shared().into_iter().cloned().collect();
    let free = System {
        vars: Vec::new(),
        signals,
        behaviours: Vec::new(),
        ..shared_part(pair.abstraction)
    };
    prover.ask(simulates(
        pair.concrete.clone(),
        Arc::new(free),
        pair.relation.clone(),
        &[],
    ))
}
