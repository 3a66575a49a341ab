//! One obligation of a claim, stated again by itself: as a subject for `formula`, or to the finders.

use std::sync::Arc;

use super::defined::{declarations_defined, law_defined};
use super::outcome::both;
use super::property::decide_holds;
use super::prover::Prover;
use super::refinement::{Pair, decide_final, decide_init, relation_defined};
use super::rules::{decide_inclusion, decide_law};
use super::simulates::{implies_question, is_functional, simulates, unsplit};
use super::system::decide_faults;
use super::variants::{frozen, with_invariants};
use crate::engine::formula::{Ends, Subject};
use crate::model::{ClaimKind, Evidence, Expr, Setting, System};
use crate::verdict::{FaultKind, Goal, Method, ObligationKind, Outcome, Question};

/// The two systems and the relation, if the claim is a simulation.
pub fn pair_of(claim: &ClaimKind) -> Option<Pair<'_>> {
    match claim {
        ClaimKind::Refinement {
            concrete,
            abstraction,
            evidence: Evidence::Relation(relation),
        } => Some(Pair {
            concrete,
            abstraction,
            relation,
        }),
        _ => None,
    }
}

/// The system whose faults the obligation is about, and their kind.
fn faults_of(claim: &ClaimKind, kind: ObligationKind) -> Option<(&Arc<System>, FaultKind)> {
    let fault = match kind {
        ObligationKind::Invariant => FaultKind::Invariant,
        ObligationKind::Assert => FaultKind::Assert,
        ObligationKind::Defined => FaultKind::Defined,
        _ => return None,
    };
    match claim {
        ClaimKind::System(system)
        | ClaimKind::Refinement {
            concrete: system, ..
        } => Some((system, fault)),
        ClaimKind::Law { .. } | ClaimKind::Property { .. } => None,
    }
}

/// Decides the obligation. `None` for a part, and for a kind that has no proof of this sort.
pub fn decide(prover: &Prover, claim: &ClaimKind, kind: ObligationKind) -> Option<Outcome> {
    let pair = pair_of(claim);
    if let Some((system, fault)) = faults_of(claim, kind) {
        let own = decide_faults(prover, system, &[fault]).remove(0);
        return Some(match pair {
            Some(pair) => both(own, || relation_defined(prover, pair)),
            None => own,
        });
    }
    Some(match (claim, kind) {
        (ClaimKind::Law { parameters, term }, ObligationKind::Valid) => {
            decide_law(prover, parameters, term)
        }
        (ClaimKind::Law { parameters, term }, ObligationKind::Defined) => {
            law_defined(prover, parameters, term)
        }
        (
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence: Evidence::Observations,
            },
            ObligationKind::Inclusion,
        ) if !Arc::ptr_eq(concrete, abstraction) => decide_inclusion(prover, concrete, abstraction),
        (ClaimKind::Property { system, term }, ObligationKind::Holds) => {
            decide_holds(prover, system, term)
        }
        (_, ObligationKind::Init) => decide_init(prover, pair?),
        (_, ObligationKind::Simulation) => unsplit(prover, pair?, &[]),
        (_, ObligationKind::Final) => decide_final(prover, pair?),
        _ => return None,
    })
}

/// Does some work on the obligation as a subject for `formula`, if it is wholly one.
pub fn with_subject<T>(
    prover: &Prover,
    claim: &ClaimKind,
    kind: ObligationKind,
    work: impl FnOnce(Subject) -> T,
) -> Option<T> {
    let ends = |setting| {
        pair_of(claim).map(|pair| Ends {
            setting,
            concrete: pair.concrete,
            abstraction: pair.abstraction,
            relation: pair.relation,
        })
    };
    Some(match kind {
        ObligationKind::Init => work(Subject::Init(ends(&prover.setting)?)),
        ObligationKind::Exists => work(Subject::Exists(ends(&prover.setting)?)),
        ObligationKind::Final => {
            let (again, second) = prover.observing_again();
            let ends = ends(&again.setting)?;
            let [ours, theirs] = [ends.concrete, ends.abstraction]
                .map(|system| Vec::<Expr>::from_iter(system.finals.iter().map(|c| second.expr(c))));
            work(Subject::Final(ends, [&ours, &theirs]))
        }
        ObligationKind::Inclusion => return None,
        ObligationKind::Defined if has_partial_declarations(prover, claim) => return None,
        _ => work(Subject::Goals(&goals(&prover.setting, claim, kind)?)),
    })
}

/// A partial operator outside the processes and invariants has questions of its own.
fn has_partial_declarations(prover: &Prover, claim: &ClaimKind) -> bool {
    let is_trivial = |outcome| matches!(outcome, Outcome::Proved(p) if p.method == Method::Trivial);
    let brief = prover.briefly();
    faults_of(claim, ObligationKind::Defined).is_some_and(|(system, _)| {
        !(is_trivial(declarations_defined(&brief, system))
            && pair_of(claim).is_none_or(|pair| is_trivial(relation_defined(&brief, pair))))
    })
}

/// What the obligation asks of runs or streams. `defined` may ask more, of the declarations.
pub fn goals(setting: &Setting, claim: &ClaimKind, kind: ObligationKind) -> Option<Vec<Goal>> {
    let goal = |question| Goal {
        setting: setting.clone(),
        question,
    };
    Some(questions(claim, kind)?.into_iter().map(goal).collect())
}

fn questions(claim: &ClaimKind, kind: ObligationKind) -> Option<Vec<Question>> {
    let pair = pair_of(claim);
    if let Some((system, fault)) = faults_of(claim, kind) {
        let ask = |of: &System| with_invariants(of, system.invariants.clone(), &[fault]);
        // An initial state counts even if no behaviour starts from it.
        let initially = (!system.may_stall()).then(|| ask(&frozen(system)));
        return Some([ask(system)].into_iter().chain(initially).collect());
    }
    Some(vec![match (claim, kind) {
        (ClaimKind::Law { parameters, term }, ObligationKind::Valid) => Question::Valid {
            cells: parameters.clone(),
            term: term.clone(),
        },
        (
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence: Evidence::Observations,
            },
            ObligationKind::Inclusion,
        ) if !Arc::ptr_eq(concrete, abstraction) => Question::Includes {
            concrete: concrete.clone(),
            abstraction: abstraction.clone(),
        },
        (_, ObligationKind::Implies) if !is_functional(pair?) => implies_question(pair?),
        (_, ObligationKind::Simulation | ObligationKind::Implies) => {
            let pair = pair?;
            let relation = pair.relation.clone();
            simulates(
                pair.concrete.clone(),
                pair.abstraction.clone(),
                relation,
                &[],
            )
        }
        _ => return None,
    }])
}
