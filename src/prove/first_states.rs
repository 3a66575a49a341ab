//! Z3's core among the conjuncts of a relation, as a simulation assumes them of its first states.
//!
//! A conjunct is needless if it follows from what else is assumed there. The simulation then starts from
//! the very same states without it, so no finder has to confirm that.

use indexmap::IndexMap;

use super::prover::Prover;
use super::restate::pair_of;
use super::weaken::{Parts, Removal, without};
use crate::automata::parts::{initial_condition, shared_part};
use crate::engine::formula::term_parts;
use crate::logic::{Formula, assumed, is_pointwise, throughout};
use crate::model::ClaimKind;
use crate::smt::Solver;
use crate::source::Span;
use crate::verdict::ObligationKind;

/// The conjuncts that can be left out along with the `unused` parts. The relation must be pointwise.
pub fn related_anyway(
    prover: &Prover,
    claim: &ClaimKind,
    parts: &Parts,
    unused: &[Span],
) -> Vec<Span> {
    let is_conjunct = |span: &Span| parts.0.get(span) == Some(&Removal::FromTheStart);
    if !parts.0.keys().any(is_conjunct) {
        return Vec::new();
    }
    let (setting, claim) = without(&prover.setting, claim, ObligationKind::Simulation, unused);
    let Some(pair) = pair_of(&claim).filter(|pair| is_pointwise(pair.relation)) else {
        return Vec::new();
    };
    let mut unrelated = vec![
        assumed(&setting),
        initial_condition(pair.concrete),
        initial_condition(&shared_part(pair.abstraction)),
        !throughout(pair.relation),
    ];
    let mut conjuncts = IndexMap::<Span, Formula>::new();
    for (span, part) in term_parts(pair.relation) {
        let part = throughout(&part);
        match span.filter(is_conjunct) {
            Some(span) => {
                let all = conjuncts.entry(span).or_insert(part);
                *all = all.and(part);
            }
            None => unrelated.push(part),
        }
    }
    let all = Vec::from_iter(conjuncts.values().copied());
    let mut solver = Solver::with_cores(&prover.briefly().budget);
    let Ok(Some(core)) = solver.minimal_core(Formula::all(unrelated), &[&all]) else {
        return Vec::new();
    };
    conjuncts.retain(|_, conjunct| !core.contains(conjunct));
    conjuncts.into_keys().collect()
}
