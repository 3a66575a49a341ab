//! What both threads know of the claim at hand.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::super::claim::{Session, limited};
use super::super::options::Options;
use super::super::prover::Prover;
use super::ledger::Ledger;
use crate::model::{ClaimKind, Sizing, Spec, System, Template};

pub struct Work<'a> {
    pub spec: &'a Spec,
    pub sizing: &'a Sizing,
    /// Its position.
    pub claim: usize,
    pub template: Result<&'a Template, String>,
    pub options: Options,
    pub deadline: Instant,
    pub ledger: &'a Mutex<Ledger>,
}

/// The system whose runs a claim is about.
pub fn subject(claim: &ClaimKind) -> Option<&Arc<System>> {
    match claim {
        ClaimKind::System(system)
        | ClaimKind::Property { system, .. }
        | ClaimKind::Refinement {
            concrete: system, ..
        } => Some(system),
        ClaimKind::Law { .. } => None,
    }
}

impl<'a> Work<'a> {
    pub fn ledger(&self) -> MutexGuard<'a, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn remaining(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    pub fn is_over(&self) -> bool {
        self.remaining().is_zero() || self.options.cancelled.load(Ordering::Relaxed)
    }

    /// The same work, which ends no later than after this time.
    pub fn within(&self, time: Duration) -> Work<'a> {
        Work {
            template: self.template.clone(),
            options: self.options.clone(),
            deadline: Instant::now() + time.min(self.remaining()),
            ..*self
        }
    }

    /// For what is good to have, but does not decide the claim.
    pub fn briefly(&self) -> Work<'a> {
        self.within((self.remaining() / 8).min(Duration::from_secs(2)))
    }

    /// Asks something about the claim in a spec. `None` if that was interrupted.
    ///
    /// # Safety
    /// The answer must hold no formula.
    pub unsafe fn ask<T>(&self, spec: &Spec, question: impl FnOnce(Prover) -> T) -> Option<T> {
        let options = Options {
            timeout: self.remaining(),
            ..self.options.clone()
        };
        let prover = Session::new(spec, &options, &|_| ()).prover();
        // SAFETY: the caller sees to it.
        unsafe { limited(prover.budget.clone(), || question(prover)) }
    }
}
