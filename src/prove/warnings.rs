//! The warnings about a claim that has its verdict.

use rustc_hash::FxHashSet;

use super::property::false_premises;
use super::prover::Prover;
use crate::lint::{self, Warnings};
use crate::model::{Claim, ClaimKind, System};
use crate::verdict::Verdict;

/// `is_decided` tells whether a system has been decided as a claim of its own, and so has had its
/// warnings.
pub fn warnings(
    prover: &Prover,
    claim: &Claim,
    verdict: Verdict,
    is_decided: &dyn Fn(&System) -> bool,
) -> Warnings {
    let Prover {
        setting, budget, ..
    } = prover;
    let of_system = |system: &std::sync::Arc<System>| {
        let mut warnings = match verdict {
            Verdict::Proved => {
                lint::of_runs(setting, system, budget).and(lint::of_timing(setting, system, budget))
            }
            _ => Warnings::default(),
        };
        warnings
            .found
            .extend(lint::of_statements(&system.invariants));
        warnings.found.extend(lint::of_behaviours(system));
        warnings
    };
    let mut warnings = match &claim.kind {
        _ if !matches!(verdict, Verdict::Proved | Verdict::Vacuous) => Warnings::default(),
        ClaimKind::System(system) => of_system(system),
        ClaimKind::Refinement {
            concrete,
            abstraction,
            evidence,
        } => {
            let mut warnings = if is_decided(concrete) {
                Warnings::default()
            } else {
                of_system(concrete)
            };
            warnings
                .found
                .extend(lint::of_refinement(claim, abstraction, evidence));
            warnings
        }
        ClaimKind::Property { system, term } if verdict == Verdict::Proved => {
            let own = false_premises(prover, system, term);
            if is_decided(system) {
                own
            } else {
                own.and(lint::of_timing(setting, system, budget))
            }
        }
        ClaimKind::Law { parameters, term } if verdict == Verdict::Proved => {
            lint::of_law(setting, parameters, term, budget)
        }
        _ => Warnings::default(),
    };
    let mut seen = FxHashSet::default();
    warnings.found.retain(|warning| {
        seen.insert((warning.name, warning.span)) && !lint::is_allowed(warning, &setting.source)
    });
    warnings
}
