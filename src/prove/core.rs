//! What each proof rests on: its core among the assumptions, guards and assignments of the claim.
//!
//! Whichever finder proved the obligation, `formula` states it with a switch literal on each part, and
//! Z3's unsat core is shrunk by deletion. Where it has no formula, or only an approximate one, the
//! deletion goes on in the model, with the finders to judge each step. Either way the obligation has
//! been proved with all the unused parts left out at once, and a part that could not be shown
//! needless stays in the core.

use std::time::{Duration, Instant};

use super::prover::Prover;
use super::restate::{self, pair_of, with_subject};
use super::simulates::is_functional;
use super::weaken::{Parts, Removal, without};
use crate::engine::formula;
use crate::model::{ClaimKind, Setting, System};
use crate::source::Span;
use crate::verdict::{ClaimResult, Method, Obligation, ObligationKind, Outcome};

/// The most that one obligation's formula gets.
const FORMULA_TIME: Duration = Duration::from_secs(20);
/// The least that one step of deletion gets. It also gets a few times what the proof took.
const STEP_TIME: Duration = Duration::from_secs(1);
/// An object has many parts and needs nearly all, so its deletions get this long, and a multiple of what the proof took.
const OBJECT_TIME: Duration = Duration::from_secs(3);

/// How the obligations of a claim can be decided again.
#[derive(Clone, Copy)]
pub enum Again<'a> {
    OneByOne,
    /// The claim has collections of any size, which no one formula or search covers. This decides a
    /// variant of it in the time given.
    AsAWhole(&'a dyn Fn(Setting, ClaimKind, Duration) -> ClaimResult),
}

pub struct Explainer<'a> {
    pub prover: &'a Prover<'a>,
    pub claim: &'a ClaimKind,
    pub again: Again<'a>,
}

impl Explainer<'_> {
    /// Fills in the cores of an obligation and of its parts.
    pub fn explain(&self, obligation: &mut Obligation) {
        if let Outcome::Proved(proof) = &mut obligation.outcome
            && proof.method != Method::Trivial
        {
            let parts = Parts::of(&self.prover.setting, self.claim, obligation.kind);
            if let Some(unused) = self.unused(obligation.kind, &parts, obligation.time) {
                let mut spans = Vec::from_iter(parts.0.into_keys());
                spans.sort_unstable();
                (proof.unused, proof.core) = spans.into_iter().partition(|s| unused.contains(s));
            }
        }
        for part in &mut obligation.parts {
            // If the relation fixes the abstract stream, `implies` asks what the whole does.
            let is_whole = part.kind == ObligationKind::Implies
                && pair_of(self.claim).is_some_and(is_functional);
            match (&mut part.outcome, &obligation.outcome) {
                (Outcome::Proved(own), Outcome::Proved(whole)) if is_whole => {
                    own.core.clone_from(&whole.core);
                    own.unused.clone_from(&whole.unused);
                }
                _ if is_whole => {}
                _ => self.explain_part(part),
            }
        }
    }

    /// A part may be one of a system's invariants, which is then all that the system claims.
    fn explain_part(&self, part: &mut Obligation) {
        let (Some(span), ClaimKind::System(system)) = (part.subject, self.claim) else {
            return self.explain(part);
        };
        let mut system = System::clone(system);
        system.invariants.retain(|invariant| invariant.span == span);
        let claim = &ClaimKind::System(system.into());
        Explainer { claim, ..*self }.explain(part);
    }

    /// `None` if nothing can be said of an obligation of this kind.
    fn unused(&self, kind: ObligationKind, parts: &Parts, took: Duration) -> Option<Vec<Span>> {
        let spans = Vec::from_iter(parts.0.keys().copied());
        if spans.is_empty() {
            return None;
        }
        let core = self.by_switches(kind, &spans);
        let is_part = matches!(kind, ObligationKind::Exists | ObligationKind::Implies);
        let mut unused = match &core {
            Some(core) => {
                Vec::from_iter(spans.iter().copied().filter(|s| !core.needed.contains(s)))
            }
            None if is_part => return None,
            None => Vec::new(),
        };
        let is_removable = |span: &Span| parts.0[span] == Removal::FromTheModel;
        if is_part || core.is_some_and(|core| core.is_minimal) || !unused.iter().all(is_removable) {
            return Some(unused);
        }
        let began = Instant::now();
        let has_time = |_: &Span| {
            kind != ObligationKind::Linearizable || began.elapsed() < OBJECT_TIME + 10 * took
        };
        for span in spans.into_iter().filter(is_removable).take_while(has_time) {
            let dropped = [&unused[..], &[span]].concat();
            if !unused.contains(&span) && self.is_proved_without(kind, &dropped, took) {
                unused = dropped;
            }
        }
        Some(unused)
    }

    fn by_switches(&self, kind: ObligationKind, spans: &[Span]) -> Option<formula::Core> {
        let Again::OneByOne = self.again else {
            return None;
        };
        let budget = &self.prover.budget;
        let budget = budget.within(FORMULA_TIME.min(budget.remaining() / 2));
        let core = with_subject(self.prover, self.claim, kind, |subject| {
            formula::core(subject, spans, &budget)
        })?;
        tracing::debug!(?kind, stopped = ?core.as_ref().err(), "Z3's core");
        core.ok()
    }

    fn is_proved_without(&self, kind: ObligationKind, dropped: &[Span], took: Duration) -> bool {
        let budget = &self.prover.budget;
        if budget.check().is_err() {
            return false;
        }
        let time = STEP_TIME.max(took * 4).min(budget.remaining() / 4);
        let (setting, claim) = without(&self.prover.setting, self.claim, kind, dropped);
        let outcome = match self.again {
            Again::OneByOne => {
                let mut prover = self.prover.within(time);
                prover.setting = setting;
                restate::decide(&prover, &claim, kind)
            }
            Again::AsAWhole(decide) => {
                let mut all = decide(setting, claim, time).obligations.into_iter();
                all.find(|own| own.kind == kind).map(|own| own.outcome)
            }
        };
        matches!(outcome, Some(Outcome::Proved(_)))
    }
}
