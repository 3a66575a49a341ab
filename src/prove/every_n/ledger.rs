//! All that has been found out about one claim, and what that shows for every size.
//!
//! An instance's counterexample refutes the claim, and its run reaches a `reachable`. What an instance *proves* counts
//! only if the sizes have few values, and every one of them has been proved.

use std::collections::BTreeMap;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::wording::{every, listed};
use crate::model::{ClaimKind, Evidence, Generality, Sizing, Valuation, Value};
use crate::source::Span;
use crate::verdict::{
    Attempt, ClaimResult, FailedInduction, Method, Obligation, ObligationKind, Outcome, Proof,
    Verdict,
};

pub struct Ledger {
    /// The claim's obligations, but for `reachable`.
    pub kinds: Vec<ObligationKind>,
    /// Of its `reachable`s.
    conditions: Vec<Span>,
    valuations: Vec<Valuation>,
    /// Whether there are no other valuations.
    pub is_complete: bool,
    /// `every N`.
    pub every: String,
    /// What came of the template, and how long that took.
    pub general: FxHashMap<ObligationKind, (Result<Proof, String>, Duration)>,
    /// The same for the denial of each `reachable`, by its position.
    pub denials: BTreeMap<usize, Result<Proof, String>>,
    pub induction: Option<FailedInduction>,
    /// By the position of the valuation.
    pub instances: BTreeMap<usize, ClaimResult>,
    /// Why no larger instance was tried, if one could not be made.
    pub refusal: Option<String>,
}

/// Those of the claims that have a template. The rest are learnt from the first instance.
fn kinds(claim: &ClaimKind) -> Vec<ObligationKind> {
    use ObligationKind::{Assert, Defined, Final, Init, Invariant, Simulation};
    match claim {
        ClaimKind::System(_) => vec![Invariant, Assert, Defined],
        ClaimKind::Refinement {
            evidence: Evidence::Relation(_),
            ..
        } => vec![Init, Simulation, Final, Defined],
        _ => Vec::new(),
    }
}

/// Makes the obligation of one instance say which that is.
fn place(obligation: &mut Obligation, valuation: &Valuation) {
    match &mut obligation.outcome {
        Outcome::Refuted(run) | Outcome::Reached(run) => {
            let values = valuation.0.iter().cloned();
            let values = values.map(|(size, value)| (size, Value::int(value)));
            run.trace.rigid.extend(values);
            let message = &mut run.story.finding.message;
            *message = format!("with {valuation}, {message}");
        }
        Outcome::Unknown(reason) => *reason = format!("with {valuation}: {reason}"),
        Outcome::Proved(_) | Outcome::Unreachable(_) => {
            obligation.outcome = Outcome::Unknown(format!("shown only for {valuation}"));
        }
    }
    let parts = obligation.parts.iter_mut();
    parts.for_each(|part| place(part, valuation));
}

fn whole(result: &ClaimResult, kind: ObligationKind) -> Option<&Obligation> {
    result.obligations.iter().find(|own| own.kind == kind)
}

fn condition(result: &ClaimResult, position: usize) -> Option<&Obligation> {
    whole(result, ObligationKind::Reachable)?
        .parts
        .get(position)
}

fn bare(kind: ObligationKind, outcome: Outcome, time: Duration) -> Obligation {
    Obligation {
        kind,
        subject: None,
        outcome,
        parts: Vec::new(),
        time,
    }
}

/// Picks one obligation of an instance.
type Pick<'p> = &'p dyn Fn(&ClaimResult) -> Option<&Obligation>;

impl Ledger {
    pub fn new(claim: &ClaimKind, sizing: &Sizing) -> Ledger {
        let conditions = match claim {
            ClaimKind::System(system)
            | ClaimKind::Refinement {
                concrete: system,
                evidence: Evidence::Histories(_),
                ..
            } => system.reachable.iter().map(|own| own.span).collect(),
            _ => Vec::new(),
        };
        let every = match &sizing.generality {
            Generality::Fixed(own) | Generality::Vast(own, _) => format!("{} from 2", every(own)),
            Generality::Unbounded | Generality::Listed => every(&sizing.valuations[0]),
        };
        Ledger {
            kinds: kinds(claim),
            conditions,
            valuations: sizing.valuations.clone(),
            is_complete: matches!(sizing.generality, Generality::Listed),
            every,
            general: FxHashMap::default(),
            denials: BTreeMap::new(),
            induction: None,
            instances: BTreeMap::new(),
            refusal: None,
        }
    }

    pub fn add_instance(&mut self, position: usize, result: ClaimResult) {
        if self.kinds.is_empty() {
            let kinds = result.obligations.iter().map(|own| own.kind);
            self.kinds = Vec::from_iter(kinds.filter(|&kind| kind != ObligationKind::Reachable));
        }
        self.instances.insert(position, result);
    }

    /// The least instance in which the obligation has a run to show.
    fn with_run(&self, pick: Pick) -> Option<(usize, &Obligation)> {
        let picked = self.instances.iter();
        let mut picked = picked.filter_map(|(&at, result)| Some((at, pick(result)?)));
        picked.find(|(_, own)| matches!(own.outcome, Outcome::Refuted(_) | Outcome::Reached(_)))
    }

    fn placed_run(&self, pick: Pick) -> Option<Obligation> {
        let (at, found) = self.with_run(pick)?;
        let mut found = found.clone();
        place(&mut found, &self.valuations[at]);
        Some(found)
    }

    /// A proof by cases, if each possible instance has one or is vacuous.
    fn by_cases(&self, pick: Pick) -> Option<Proof> {
        if !self.has_every_instance() {
            return None;
        }
        let mut premises = Vec::new();
        for (&at, result) in &self.instances {
            if result.verdict != Verdict::Vacuous {
                let (Outcome::Proved(own) | Outcome::Unreachable(own)) = &pick(result)?.outcome
                else {
                    return None;
                };
                premises.push((self.valuations[at].to_string(), own.clone()));
            }
        }
        let is_trivial = premises
            .iter()
            .all(|(_, own)| own.method == Method::Trivial);
        Some(match is_trivial {
            true => Proof::new(Method::Trivial, "nothing can fail"),
            false => Proof {
                premises,
                ..Proof::new(Method::Rule("Cases"), listed(&self.valuations))
            },
        })
    }

    fn has_every_instance(&self) -> bool {
        self.is_complete && self.instances.len() == self.valuations.len()
    }

    pub fn is_refuted(&self, kind: ObligationKind) -> bool {
        self.with_run(&|result| whole(result, kind)).is_some()
    }

    pub fn is_proved(&self, kind: ObligationKind) -> bool {
        matches!(self.general.get(&kind), Some((Ok(_), _)))
    }

    pub fn is_open(&self, kind: ObligationKind) -> bool {
        !self.is_proved(kind) && !self.is_refuted(kind)
    }

    /// The positions of the `reachable`s that are neither reached nor denied.
    pub fn open_conditions(&self) -> Vec<usize> {
        let is_open = |&at: &usize| {
            !matches!(self.denials.get(&at), Some(Ok(_)))
                && self.with_run(&|result| condition(result, at)).is_none()
        };
        (0..self.conditions.len()).filter(is_open).collect()
    }

    pub fn is_settled(&self) -> bool {
        let is_decided = |own: &ClaimResult| own.verdict != Verdict::Unknown;
        self.has_every_instance() && self.instances.values().all(is_decided)
            || !self.kinds.is_empty()
                && !self.kinds.iter().any(|&kind| self.is_open(kind))
                && self.open_conditions().is_empty()
    }

    pub fn is_false(&self) -> bool {
        self.kinds.iter().any(|&kind| self.is_refuted(kind))
    }

    /// Whether some instance is known to have a run.
    pub fn is_inhabited(&self) -> bool {
        let has_run = |own: &ClaimResult| own.reason.is_none() && !own.obligations.is_empty();
        self.is_false() || self.instances.values().any(has_run)
    }

    /// The instances in which every obligation is proved, `reachable` apart.
    fn proved_instances(&self) -> Vec<Valuation> {
        let is_proved = |result: &ClaimResult| {
            let has = |&kind| whole(result, kind).map(|own| &own.outcome);
            let mut outcomes = self.kinds.iter().map(has);
            result.reason.is_none() && outcomes.all(|own| matches!(own, Some(Outcome::Proved(_))))
        };
        let proved = self.instances.iter().filter(|(_, own)| is_proved(own));
        proved.map(|(&at, _)| self.valuations[at].clone()).collect()
    }

    fn unproved(&self, why: Option<&String>, otherwise: &str) -> Outcome {
        let why = why.map_or(otherwise, String::as_str);
        Outcome::Unknown(format!("no proof for {}: {why}", self.every))
    }

    fn obligation(&self, kind: ObligationKind, otherwise: &str) -> Obligation {
        if let Some(refuted) = self.placed_run(&|result| whole(result, kind)) {
            return refuted;
        }
        let general = self.general.get(&kind);
        let time = general.map_or(Duration::ZERO, |(_, time)| *time);
        let general = general.map(|(own, _)| own.as_ref());
        let proof = general.and_then(Result::ok).cloned();
        let outcome = match proof.or_else(|| self.by_cases(&|result| whole(result, kind))) {
            Some(proof) => Outcome::Proved(proof),
            None => self.unproved(general.and_then(Result::err), otherwise),
        };
        bare(kind, outcome, time)
    }

    fn reachable(&self, otherwise: &str) -> Option<Obligation> {
        let part = |(at, span): (usize, &Span)| {
            self.placed_run(&|result| condition(result, at)).unwrap_or_else(|| {
                let denial = self.denials.get(&at).map(Result::as_ref);
                let proof = denial.and_then(Result::ok).cloned();
                let outcome = match proof.or_else(|| self.by_cases(&|result| condition(result, at))) {
                    Some(proof) => Outcome::Unreachable(proof),
                    None => Outcome::Unknown(format!(
                        "no instance was seen to reach it, and there is no proof that none does: {}",
                        denial.and_then(Result::err).map_or(otherwise, String::as_str)
                    )),
                };
                Obligation {
                    subject: Some(*span),
                    ..bare(ObligationKind::Reachable, outcome, Duration::ZERO)
                }
            })
        };
        let parts: Vec<Obligation> = self.conditions.iter().enumerate().map(part).collect();
        let rank = |part: &&Obligation| match part.outcome {
            Outcome::Unreachable(_) => 0,
            Outcome::Unknown(_) => 1,
            _ => 2,
        };
        let worst = parts.iter().min_by_key(rank)?.clone();
        Some(Obligation {
            parts,
            subject: None,
            ..worst
        })
    }

    /// The result, if the claim is not vacuous. `otherwise` says why an obligation was not tried for every size.
    pub fn result(&self, otherwise: &str) -> ClaimResult {
        let obligations = self
            .kinds
            .iter()
            .map(|&own| self.obligation(own, otherwise));
        let obligations = Vec::from_iter(obligations.chain(self.reachable(otherwise)));
        let some = |test: fn(&Outcome) -> bool| obligations.iter().any(|own| test(&own.outcome));
        let verdict = if some(|own| matches!(own, Outcome::Refuted(_) | Outcome::Unreachable(_))) {
            Verdict::Refuted
        } else if self.kinds.is_empty() || some(|own| matches!(own, Outcome::Unknown(_))) {
            Verdict::Unknown
        } else {
            Verdict::Proved
        };
        let attempt = (verdict == Verdict::Unknown).then(|| Attempt {
            proved: self.proved_instances(),
            induction: self.induction.clone(),
        });
        ClaimResult {
            verdict,
            reason: attempt.as_ref().map(|own| self.progress(&own.proved)),
            obligations,
            attempt,
            ..ClaimResult::unknown("", Duration::ZERO)
        }
    }

    /// How far the instances got.
    fn progress(&self, proved: &[Valuation]) -> String {
        let mut words = match proved {
            [] => "no instance was proved".to_owned(),
            _ => format!("proved one by one for {}", listed(proved)),
        };
        let open = self.instances.iter();
        let mut open = open.filter(|(_, own)| own.verdict == Verdict::Unknown);
        if let Some((&at, result)) = open.next().filter(|_| proved.is_empty()) {
            let reasons = result
                .obligations
                .iter()
                .filter_map(|own| match &own.outcome {
                    Outcome::Unknown(reason) => Some(reason),
                    _ => None,
                });
            let why = result.reason.iter().chain(reasons).next();
            words.extend(why.map(|why| format!("; with {}: {why}", self.valuations[at])));
        }
        words.extend(self.refusal.iter().map(|why| format!("; {why}")));
        words
    }
}
