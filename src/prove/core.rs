//! What each proof rests on: its core among the assumptions, guards and assignments of the claim.
//!
//! Whichever finder proved the obligation, `formula` states it with a switch literal on each part, and
//! Z3's unsat core is shrunk by deletion. Where it has no formula, the switches are put in the model, and
//! Z3's core is that of an inductive invariant, which the finders must confirm. Unless the core is known
//! to be minimal, the deletion goes on in the model, with the finders to judge each step. Either way the
//! obligation has been proved with all the unused parts left out at once, and a part that could not be
//! shown needless stays in the core.

use std::time::{Duration, Instant};

use super::deletion::{extend, shrink};
use super::first_states::related_anyway;
use super::options::Options;
use super::prover::Prover;
use super::restate::{self, pair_of, with_subject};
use super::simulates::is_functional;
use super::switched::Switched;
use super::weaken::{Parts, Removal, without};
use crate::engine::formula;
use crate::engine::houdini::MOST_CASES;
use crate::model::{ClaimKind, Setting, System};
use crate::portfolio::{Finder, Switchboard, invariant_core};
use crate::source::Span;
use crate::verdict::{ClaimResult, Method, Obligation, ObligationKind, Outcome};

/// The most that one obligation's formula gets.
const FORMULA_TIME: Duration = Duration::from_secs(20);
/// An invariant and its core get the most of this, this share of the time that is left, and a few times what
/// the proof took.
const INVARIANT_TIME: Duration = Duration::from_millis(500);
const INVARIANT_SHARE: u32 = 120;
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

/// What the first proof of an obligation took.
#[derive(Clone, Copy)]
struct Cost {
    method: Method,
    states: usize,
    time: Duration,
}

impl Cost {
    /// The time for one step of deletion.
    fn step(self) -> Duration {
        STEP_TIME.max(self.time * 4)
    }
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
            let cost = Cost {
                method: proof.method,
                states: proof.states,
                time: obligation.time,
            };
            let parts = Parts::of(&self.prover.setting, self.claim, obligation.kind);
            if let Some(unused) = self.unused(obligation.kind, &parts, cost) {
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
    fn unused(&self, kind: ObligationKind, parts: &Parts, cost: Cost) -> Option<Vec<Span>> {
        let spans = Vec::from_iter(parts.0.keys().copied());
        if spans.is_empty() {
            return None;
        }
        let core = self.by_switches(kind, &spans);
        let is_part = matches!(kind, ObligationKind::Exists | ObligationKind::Implies);
        let unused = match &core {
            Some(core) => {
                Vec::from_iter(spans.iter().copied().filter(|s| !core.needed.contains(s)))
            }
            None if is_part => return None,
            None => Vec::new(),
        };
        let is_removable = |span: &Span| parts.0[span] == Removal::FromTheModel;
        if is_part
            || core.as_ref().is_some_and(|core| core.is_minimal)
            || !unused.iter().all(is_removable)
        {
            return Some(unused);
        }
        let removable = Vec::from_iter(spans.into_iter().filter(is_removable));
        if core.is_some() {
            return Some(self.by_deletion(kind, unused, &removable, cost));
        }
        let mut unused = (self.by_invariant(kind, &removable, cost))
            .unwrap_or_else(|| self.by_deletion(kind, Vec::new(), &removable, cost));
        // A formula about the first states would end each collection at its capacity.
        if let Again::OneByOne = self.again {
            unused.extend(related_anyway(self.prover, self.claim, parts, &unused));
        }
        Some(unused)
    }

    fn by_deletion(
        &self,
        kind: ObligationKind,
        unused: Vec<Span>,
        spans: &[Span],
        cost: Cost,
    ) -> Vec<Span> {
        let began = Instant::now();
        extend(unused, spans, &mut |dropped| {
            (kind != ObligationKind::Linearizable || began.elapsed() < OBJECT_TIME + 10 * cost.time)
                && self.is_proved_without(kind, dropped, cost.step())
        })
    }

    /// Z3's core for an inductive invariant, confirmed and then shrunk.
    fn by_invariant(&self, kind: ObligationKind, spans: &[Span], cost: Cost) -> Option<Vec<Span>> {
        let needless = self.outside_invariant_core(kind, spans, cost)?;
        // One proof stands for several steps of deletion, but they are still to be taken if it fails.
        let at_once = (cost.step() * needless.len().min(3) as u32).max(self.invariant_time(cost));
        let is_confirmed = needless.is_empty() || self.is_proved_without(kind, &needless, at_once);
        let quote = |&span| self.prover.setting.source.quote(span);
        let unused = Vec::from_iter(needless.iter().map(quote));
        tracing::debug!(?kind, is_confirmed, ?unused, "Z3's core of an invariant");
        let is_proved = &mut |dropped: &[Span]| {
            if dropped.last().is_some_and(|last| needless.contains(last)) {
                return self.is_proved_without(kind, dropped, at_once);
            }
            !self.is_soon_refuted_without(kind, dropped, cost)
                && self.is_proved_without(kind, dropped, cost.step())
        };
        is_confirmed.then(|| shrink(spans, &needless, is_proved))
    }

    fn invariant_time(&self, cost: Cost) -> Duration {
        let left = self.prover.budget.remaining();
        let least = INVARIANT_TIME.max(left / INVARIANT_SHARE);
        least.max(cost.time * 4).min(left / 4)
    }

    /// The parts outside Z3's core for an inductive invariant. The invariant is one of a reduced product,
    /// and says nothing of cycles or of declarations, so this is still to be confirmed.
    fn outside_invariant_core(
        &self,
        kind: ObligationKind,
        spans: &[Span],
        cost: Cost,
    ) -> Option<Vec<Span>> {
        if spans.is_empty()
            || cost.states > MOST_CASES
            || matches!(self.claim, ClaimKind::Law { .. })
        {
            return None;
        }
        let plain = &self.prover.setting;
        let switched = Switched::new(plain, self.claim, kind, spans);
        let goals = restate::goals(&switched.setting, &switched.claim, kind)?;
        let board = Switchboard {
            switches: switched.switches.values().cloned().collect(),
            spares: switched.spares,
            plain,
        };
        let budget = self.prover.budget.within(self.invariant_time(cost));
        let mut needless = switched.switches;
        for goal in goals {
            let core = invariant_core(goal, &board, &budget)
                .inspect_err(|stop| tracing::debug!(?kind, %stop, "no core of an invariant"))
                .ok()?;
            needless.retain(|_, switch| !core.contains(switch));
        }
        Some(needless.into_keys().collect())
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

    /// Most parts in Z3's core are needed. A search soon shows that, where inference would first try all it has.
    fn is_soon_refuted_without(&self, kind: ObligationKind, dropped: &[Span], cost: Cost) -> bool {
        if cost.method != Method::Invariant || !self.prover.options.finders.is_empty() {
            return false;
        }
        let options = &Options {
            finders: vec![Finder::Search],
            ..self.prover.options.clone()
        };
        let (setting, claim) = without(&self.prover.setting, self.claim, kind, dropped);
        let prover = Prover {
            setting,
            options,
            budget: self.prover.budget.within(cost.time / 4),
        };
        let outcome = restate::decide(&prover, &claim, kind);
        let is_refuted = matches!(outcome, Some(Outcome::Refuted(_)));
        tracing::debug!(?kind, is_refuted, "a search without some parts");
        is_refuted
    }

    fn is_proved_without(&self, kind: ObligationKind, dropped: &[Span], time: Duration) -> bool {
        let budget = &self.prover.budget;
        if budget.check().is_err() {
            return false;
        }
        let time = time.min(budget.remaining() / 4);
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
        let is_proved = matches!(outcome, Some(Outcome::Proved(_)));
        tracing::debug!(
            ?kind,
            parts = dropped.len(),
            is_proved,
            "without some parts"
        );
        is_proved
    }
}
