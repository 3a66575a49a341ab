//! Observables whose range may be empty. All that is claimed for each value of one is then true for
//! want of values, which must not count as a proof.

use super::prover::Prover;
use super::state::is_satisfiable;
use crate::budget::Stop;
use crate::logic::{admits, lower};
use crate::model::{ClaimKind, Evidence, Symbol, Type};

/// Drops those that the claim does not mention, and fails if one that it does may have no value.
pub fn exclude_empty_observables(prover: &mut Prover, claim: &ClaimKind) -> Result<(), Stop> {
    let systems = match claim {
        ClaimKind::System(system) | ClaimKind::Property { system, .. } => vec![system],
        ClaimKind::Refinement {
            concrete,
            abstraction,
            ..
        } => vec![concrete, abstraction],
        ClaimKind::Law { .. } => Vec::new(),
    };
    // The `init` of an abstract object has become a step.
    let start = match claim {
        ClaimKind::Refinement {
            evidence: Evidence::Histories(clients),
            ..
        } => clients.initial_conditions(),
        _ => Vec::new(),
    };
    let is_mentioned = |observable: &Symbol| {
        let mut stated = systems
            .iter()
            .flat_map(|system| system.init.iter().chain(&system.finals))
            .chain(start.iter().copied());
        stated.any(|condition| condition.mentions(&|symbol| symbol == observable))
    };
    let observables = &mut prover.setting.observables;
    observables
        .retain(|observable| observable.ty.expressions().is_empty() || is_mentioned(observable));
    let mut of_constants = prover.clone();
    for observable in std::mem::take(&mut of_constants.setting.observables) {
        if let Type::Between(least, _) = &observable.ty
            && is_satisfiable(&of_constants, !admits(&observable.ty, &lower(least)))?
        {
            let name = &observable.name;
            return Err(Stop::Inconclusive(format!(
                "for some constants `{name}` has no value; rule those out with `where`"
            )));
        }
    }
    Ok(())
}
