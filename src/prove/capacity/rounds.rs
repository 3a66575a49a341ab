//! Deciding a claim at rising capacities, and keeping the answers that hold for every size.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::confine::{Confined, Confiner, Doubt};
use super::limit::is_total;
use super::resize::{Survey, resized};
use super::sizes::abstractions;
use crate::model::{ClaimKind, Evidence, Setting, Spec, System, Term};
use crate::portfolio::erased;
use crate::prove::options::Options;
use crate::verdict::{ClaimResult, Method, Obligation, ObligationKind, Outcome, Verdict};

/// Once a claim is refuted, its other obligations get at most this long.
const AFTERTHOUGHT: Duration = Duration::from_secs(2);

/// How long the sizes are first tried for.
const FIRST_TRY: Duration = Duration::from_secs(1);

/// Decides the claim in a copy of the spec, as if its collections ended at their capacity.
pub type Bounded<'a> = &'a dyn Fn(&Spec, &Options) -> ClaimResult;

struct Rounds<'a> {
    spec: &'a Spec,
    /// Of the claim among the spec's.
    position: usize,
    options: &'a Options,
    bounded: Bounded<'a>,
    deadline: Instant,
    /// The claims about sizes that may still prove something.
    abstractions: Vec<ClaimKind>,
}

/// `None` if nothing in the claim can run out of room.
pub fn with_any_capacity(
    spec: &Spec,
    position: usize,
    options: &Options,
    bounded: Bounded,
) -> Option<ClaimResult> {
    let claim = &spec.claims[position];
    if let ClaimKind::Refinement {
        evidence: Evidence::Chain(_),
        ..
    } = claim.kind
    {
        return None;
    }
    let survey = Some(Survey::of_claim(&spec.setting, &claim.kind)).filter(Survey::needs_room)?;
    let began = Instant::now();
    let mut rounds = Rounds {
        spec,
        position,
        options,
        bounded,
        deadline: began + options.timeout,
        abstractions: abstractions(&spec.setting, &claim.kind),
    };
    let result = rounds.run(survey.capacities());
    Some(ClaimResult {
        time: began.elapsed(),
        ..result
    })
}

fn explain(doubt: &Doubt, capacity: usize) -> String {
    match doubt {
        Doubt::Free(symbol) => format!(
            "`{}` may have any size, and no search covers them all; give it an initial value, or limit its `size`",
            symbol.name
        ),
        Doubt::Passes(name) => {
            format!("`{name}` may have more than {capacity} elements, and no search went further")
        }
    }
}

fn is_open(obligation: &Obligation) -> bool {
    matches!(obligation.outcome, Outcome::Unknown(_))
}

fn verdict(result: &ClaimResult) -> Verdict {
    let is_refuted = |own: &Obligation| matches!(own.outcome, Outcome::Refuted(_));
    if result.obligations.iter().any(is_refuted) {
        Verdict::Refuted
    } else if result.reason.is_some() || result.obligations.iter().any(is_open) {
        Verdict::Unknown
    } else {
        Verdict::Proved
    }
}

/// Without an assumption a collection might pass the capacity, or hold other elements. So none is known to be unused.
fn keep_assumptions(obligation: &mut Obligation) {
    if let Outcome::Proved(proof) = &mut obligation.outcome {
        proof.core.append(&mut proof.unused);
        proof.core.sort_unstable();
    }
}

fn is_settled(result: &ClaimResult) -> bool {
    !result.obligations.is_empty() && !result.obligations.iter().any(is_open)
}

/// Fills in what is open in one result from another.
fn complete(result: &mut ClaimResult, other: &ClaimResult) {
    if result.obligations.is_empty() && !other.obligations.is_empty() {
        *result = other.clone();
    }
    for open in result.obligations.iter_mut().filter(|own| is_open(own)) {
        let mut same = other.obligations.iter().filter(|own| own.kind == open.kind);
        if let Some(decided) = same.find(|own| !is_open(own)) {
            *open = decided.clone();
        }
    }
    result.verdict = verdict(result);
}

/// Whether the obligation holds whatever the collections are.
fn asks_nothing(claim: &ClaimKind, obligation: ObligationKind) -> bool {
    match (claim, obligation) {
        (ClaimKind::System(system), ObligationKind::Invariant) => system.invariants.is_empty(),
        (ClaimKind::System(system), ObligationKind::Assert) => {
            Survey::of_system(system).assertions == 0
        }
        (ClaimKind::Refinement { abstraction, .. }, ObligationKind::Final) => {
            abstraction.finals.is_empty()
        }
        (
            ClaimKind::Refinement {
                concrete,
                abstraction,
                ..
            },
            ObligationKind::Inclusion,
        ) => Arc::ptr_eq(concrete, abstraction),
        (ClaimKind::Law { term, parameters }, ObligationKind::Defined) => {
            let bounds = parameters.iter().flat_map(|own| own.ty.expressions());
            let mut stated = term
                .subterms()
                .into_iter()
                .flat_map(Term::stated)
                .chain(bounds);
            stated.all(|expr| is_total(expr, &|symbol| symbol.ty.grows()))
        }
        _ => false,
    }
}

/// What is known of one round, to tell which of its answers stand.
struct Sieve<'a> {
    confiner: Confiner<'a>,
    kind: &'a ClaimKind,
    capacity: usize,
    covered: Confined,
    /// The reason for each answer that was dropped.
    doubts: Vec<Doubt>,
}

impl Sieve<'_> {
    fn stands(&self, obligation: &Obligation) -> Confined {
        let run = match &obligation.outcome {
            Outcome::Refuted(run) | Outcome::Reached(run) => run,
            Outcome::Proved(_) if asks_nothing(self.kind, obligation.kind) => return Ok(()),
            Outcome::Proved(_) | Outcome::Unreachable(_) | Outcome::Unknown(_) => {
                return self.covered.clone();
            }
        };
        if let Some(name) = &run.story.overflow {
            return Err(Doubt::Passes(name.clone()));
        }
        match obligation.kind {
            // These are wholly in the trace that was replayed.
            ObligationKind::Invariant
            | ObligationKind::Assert
            | ObligationKind::Defined
            | ObligationKind::Reachable
            | ObligationKind::Final
            | ObligationKind::Linearizable
            | ObligationKind::Holds
            | ObligationKind::Progress
            | ObligationKind::Valid => Ok(()),
            ObligationKind::Init | ObligationKind::Simulation | ObligationKind::Inclusion => {
                self.confiner.matches(self.kind, &run.trace)
            }
            ObligationKind::Exists | ObligationKind::Implies => self
                .covered
                .clone()
                .and_then(|()| self.confiner.matches(self.kind, &run.trace)),
        }
    }

    fn doubt(&self, obligation: &mut Obligation, doubt: &Doubt) {
        let why = explain(doubt, self.capacity);
        obligation.outcome = Outcome::Unknown(match &obligation.outcome {
            Outcome::Unknown(reason) => format!("{why}; {reason}"),
            _ => why,
        });
    }

    fn sift(&mut self, obligation: &mut Obligation) {
        keep_assumptions(obligation);
        let by_parts = matches!(&obligation.outcome, Outcome::Proved(proof) if matches!(proof.method, Method::Rule(_)));
        for part in &mut obligation.parts {
            let every_stream = match (&part.outcome, part.kind) {
                (Outcome::Proved(_), ObligationKind::Implies) => {
                    self.confiner.relates_all(self.kind)
                }
                _ => Ok(()),
            };
            if let Err(doubt) = self.stands(part).and(every_stream) {
                self.doubt(part, &doubt);
            }
        }
        let rests_on_parts = match by_parts && obligation.parts.iter().any(is_open) {
            true => self.confiner.relates_all(self.kind),
            false => Ok(()),
        };
        if let Err(doubt) = self.stands(obligation).and(rests_on_parts) {
            self.doubt(obligation, &doubt);
            self.doubts.push(doubt);
        }
    }
}

impl Rounds<'_> {
    fn remaining(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    fn decide(&self, setting: &Setting, kind: ClaimKind, options: &Options) -> ClaimResult {
        let mut spec = Spec {
            setting: setting.clone(),
            ..self.spec.clone()
        };
        spec.claims[self.position].kind = kind;
        (self.bounded)(&spec, options)
    }

    /// For a claim that only serves another.
    fn quietly(&self, timeout: Duration) -> Options {
        Options {
            timeout,
            explain: false,
            warnings: false,
            certificates: false,
            ..self.options.clone()
        }
    }

    /// The answers at one capacity that stand, and why the others do not.
    fn round(&self, capacity: usize) -> (ClaimResult, Vec<Doubt>) {
        let (setting, kind) = resized(
            &self.spec.setting,
            &self.spec.claims[self.position].kind,
            capacity,
        );
        let options = Options {
            timeout: self.remaining(),
            ..self.options.clone()
        };
        let mut result = self.decide(&setting, kind.clone(), &options);
        let is_refuted = |own: &Obligation| matches!(&own.outcome, Outcome::Refuted(run) if run.story.overflow.is_none());
        let most = match result.obligations.iter().any(is_refuted)
            && matches!(kind, ClaimKind::System(_))
        {
            true => AFTERTHOUGHT,
            false => Duration::MAX,
        };
        let decide = |system: System| {
            let options = self.quietly(self.remaining().min(most));
            // The alarms take time, and a run that is cut short at the capacity need not meet its deadlines.
            let free = match system.has_deadlines() {
                true => erased(&system),
                false => Some(system),
            };
            let Some(system) = free else {
                return ClaimResult::unknown("its deadlines cannot be left out", Duration::ZERO);
            };
            self.decide(&setting, ClaimKind::System(Arc::new(system)), &options)
        };
        let confiner = Confiner {
            setting: &setting,
            decide: &decide,
        };
        let covered = confiner.covers(&kind, &result);
        let mut sieve = Sieve {
            confiner,
            kind: &kind,
            capacity,
            covered,
            doubts: Vec::new(),
        };
        result
            .obligations
            .iter_mut()
            .for_each(|own| sieve.sift(own));
        if let (Verdict::Vacuous, Err(doubt)) = (result.verdict, &sieve.covered) {
            result.reason = Some(explain(doubt, capacity));
            sieve.doubts.push(doubt.clone());
        }
        if !sieve.doubts.is_empty() {
            result.verdict = verdict(&result);
            result.warnings.clear();
        }
        (result, sieve.doubts)
    }

    /// Fills in what the sizes alone can prove in this time. An abstraction that it cuts short is kept for later.
    fn by_sizes(&mut self, result: &mut ClaimResult, time: Duration) {
        // With no obligations, nothing has shown that the claim is not vacuous.
        if result.obligations.is_empty() {
            return;
        }
        for kind in std::mem::take(&mut self.abstractions) {
            let timeout = time.min(self.remaining());
            let began = Instant::now();
            if !is_settled(result)
                && let Some(proofs) = self.proofs_of(kind.clone(), timeout)
            {
                complete(result, &proofs);
            }
            self.abstractions
                .extend((began.elapsed() > timeout / 4).then_some(kind));
        }
    }

    fn proofs_of(&self, kind: ClaimKind, timeout: Duration) -> Option<ClaimResult> {
        let options = Options {
            timeout,
            warnings: false,
            ..self.options.clone()
        };
        let mut result = self.decide(&self.spec.setting, kind, &options);
        // Sizes alone do not tell when a thread is blocked, which progress asks.
        result.obligations.retain(|own| {
            matches!(own.outcome, Outcome::Proved(_)) && own.kind != ObligationKind::Progress
        });
        for obligation in &mut result.obligations {
            keep_assumptions(obligation);
            obligation
                .parts
                .retain(|part| matches!(part.outcome, Outcome::Proved(_)));
            if let Outcome::Proved(proof) = &mut obligation.outcome
                && proof.method != Method::Trivial
            {
                proof.detail.push_str(", for collections of any size");
            }
        }
        let is_defined = result
            .obligations
            .iter()
            .any(|own| own.kind == ObligationKind::Defined);
        is_defined.then_some(result)
    }

    fn run(&mut self, capacities: impl Iterator<Item = usize>) -> ClaimResult {
        let mut known: Option<ClaimResult> = None;
        let began = Instant::now();
        for capacity in capacities {
            let (mut result, doubts) = self.round(capacity);
            if let Some(earlier) = &known {
                // A round that the deadline cut short has worse reasons than the one before it.
                if self.remaining().is_zero() && result.verdict == Verdict::Unknown {
                    break;
                }
                if result.verdict != Verdict::Vacuous {
                    complete(&mut result, earlier);
                }
            }
            if result.verdict == Verdict::Refuted {
                self.deadline = self.deadline.min(Instant::now() + AFTERTHOUGHT);
            }
            if doubts.is_empty() {
                return result;
            }
            // The next round may well succeed, so the sizes get no more than the rounds have had.
            self.by_sizes(
                &mut result,
                began.elapsed().max(FIRST_TRY).min(self.remaining() / 2),
            );
            // With no bound at all, more room can only find more counterexamples, and one is enough.
            let is_pointless = result.verdict == Verdict::Refuted
                && doubts.iter().all(|doubt| matches!(doubt, Doubt::Free(_)));
            let is_cancelled = self.options.cancelled.load(Ordering::Relaxed);
            if is_settled(&result) || is_pointless || is_cancelled || self.remaining().is_zero() {
                return result;
            }
            known = Some(result);
        }
        let mut result = known.expect("there is a first capacity");
        self.by_sizes(&mut result, self.remaining());
        result
    }
}
