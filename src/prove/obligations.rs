//! The obligations of each kind of claim.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::defined::{law_defined, property_defined};
use super::invariants::itemise;
use super::outcome::{both, timed};
use super::overlap::note_overlap;
use super::property::decide_holds;
use super::prover::Prover;
use super::refinement::{Pair, decide_final, decide_init, relation_defined};
use super::rules::{decide_inclusion, decide_law};
use super::simulates::unsplit;
use super::simulation::with_parts;
use super::system::{FAULTS, decide_faults};
use crate::model::{Expr, Symbol, System, Term};
use crate::verdict::{Obligation, ObligationKind, Outcome, Proof};

/// The systems that have been decided as claims. Other claims about one share its obligations.
#[derive(Clone, Default)]
pub struct KnownSystems {
    /// By the name of the system, the outcome for each of [`FAULTS`].
    faults: FxHashMap<String, Vec<Outcome>>,
}

impl KnownSystems {
    pub fn has(&self, system: &System) -> bool {
        self.faults.contains_key(&system.name)
    }

    pub fn learn(&mut self, other: KnownSystems) {
        self.faults.extend(other.faults);
    }

    pub fn system(&mut self, prover: &Prover, system: &Arc<System>) -> Vec<Obligation> {
        let began = Instant::now();
        let outcomes = decide_faults(prover, system, &FAULTS);
        self.faults.insert(system.name.clone(), outcomes.clone());
        let kinds = [
            ObligationKind::Invariant,
            ObligationKind::Assert,
            ObligationKind::Defined,
        ]
        .into_iter()
        .zip(FAULTS);
        let obligation = |((kind, fault), mut outcome)| {
            let again = |prover: &Prover| decide_faults(prover, system, &[fault]).remove(0);
            note_overlap(prover, &mut outcome, again);
            let parts = match kind {
                ObligationKind::Invariant => itemise(prover, system, &outcome),
                _ => Vec::new(),
            };
            Obligation {
                parts,
                time: began.elapsed(),
                ..timed(kind, || outcome)
            }
        };
        kinds.zip(outcomes).map(obligation).collect()
    }

    pub fn property(&self, prover: &Prover, system: &Arc<System>, term: &Term) -> Vec<Obligation> {
        let holds = timed(ObligationKind::Holds, || {
            decide_holds(
                &prover.within(prover.budget.remaining() / 8 * 7),
                system,
                term,
            )
        });
        let last = match holds.outcome {
            Outcome::Refuted(_) => prover.briefly(),
            _ => prover.clone(),
        };
        let defined = timed(ObligationKind::Defined, || {
            both(self.defined(&last, system), || {
                property_defined(&last, system, term)
            })
        });
        vec![holds, defined]
    }

    fn defined(&self, prover: &Prover, system: &Arc<System>) -> Outcome {
        let known = self
            .faults
            .get(&system.name)
            .map(|outcomes| &outcomes[2])
            .filter(|outcome| !matches!(outcome, Outcome::Unknown(_)));
        known
            .cloned()
            .unwrap_or_else(|| decide_faults(prover, system, &FAULTS[2..]).remove(0))
    }

    /// The system's invariants, if they are proved.
    fn lemmas(&self, prover: &Prover, system: &Arc<System>) -> Vec<Expr> {
        let fresh = || {
            decide_faults(
                &prover.within(prover.budget.remaining() / 2),
                system,
                &FAULTS,
            )
        };
        let outcomes = if system.invariants.is_empty() {
            Vec::new()
        } else {
            self.faults.get(&system.name).cloned().unwrap_or_else(fresh)
        };
        // With `behaviour`s or deadlines, they are proved only of the states from which a run can be completed.
        let sound = system.may_stall()
            && matches!(outcomes[..], [Outcome::Proved(_), _, Outcome::Proved(_)]);
        if sound {
            system.invariants.clone()
        } else {
            Vec::new()
        }
    }

    pub fn simulation(&self, prover: &Prover, pair: Pair) -> Vec<Obligation> {
        let some = || prover.within(prover.budget.remaining() / 3);
        let init = timed(ObligationKind::Init, || decide_init(&some(), pair));
        let finals = timed(ObligationKind::Final, || decide_final(&some(), pair));
        let hurried = |done: &[&Obligation]| match done
            .iter()
            .any(|o| matches!(o.outcome, Outcome::Refuted(_)))
        {
            true => prover.briefly(),
            false => prover.clone(),
        };
        let whole = || {
            unsplit(
                &hurried(&[&init, &finals]),
                pair,
                &self.lemmas(prover, pair.concrete),
            )
        };
        let mut simulation = timed(ObligationKind::Simulation, whole);
        note_overlap(prover, &mut simulation.outcome, |prover| {
            unsplit(prover, pair, &[])
        });
        let last = hurried(&[&init, &finals, &simulation]);
        let defined = timed(ObligationKind::Defined, || {
            both(self.defined(&last, pair.concrete), || {
                relation_defined(&last, pair)
            })
        });
        let simulation = with_parts(&hurried(&[&init, &finals]), pair, simulation);
        vec![init, simulation, finals, defined]
    }

    /// Of a refinement with no relation.
    pub fn inclusion(
        &self,
        prover: &Prover,
        concrete: &Arc<System>,
        abstraction: &Arc<System>,
    ) -> Vec<Obligation> {
        let inclusion = match Arc::ptr_eq(concrete, abstraction) {
            true => by_rule(ObligationKind::Inclusion, "Reflexivity", Vec::new()),
            false => timed(ObligationKind::Inclusion, || {
                decide_inclusion(prover, concrete, abstraction)
            }),
        };
        vec![
            inclusion,
            timed(ObligationKind::Defined, || self.defined(prover, concrete)),
        ]
    }
}

pub fn law(prover: &Prover, cells: &[Symbol], term: &Term) -> Vec<Obligation> {
    let valid = timed(ObligationKind::Valid, || decide_law(prover, cells, term));
    vec![
        valid,
        timed(ObligationKind::Defined, || law_defined(prover, cells, term)),
    ]
}

pub fn by_rule(
    kind: ObligationKind,
    rule: &'static str,
    premises: Vec<(String, Proof)>,
) -> Obligation {
    timed(kind, || {
        Outcome::Proved(super::rules::by_rule(rule, premises))
    })
}
