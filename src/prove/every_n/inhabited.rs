//! What small instances add to a proof for every size: that the claim is not vacuous, and its warnings.

use super::super::observables::exclude_empty_observables;
use super::super::vacuity::vacuity;
use super::super::warnings::warnings;
use super::induction::has_no_start;
use super::work::{Work, subject};
use crate::lint::Warnings;
use crate::model::{Spec, Valuation};
use crate::verdict::Verdict;

/// After this many vacuous instances, a proof is sought that all are.
const FEW: usize = 3;

pub enum Runs {
    Some,
    /// With the reason.
    None(String),
    Unknown,
}

/// Whether the claim's system has a run in this spec, which has no sizes.
pub fn runs_in(work: &Work, spec: &Spec) -> Runs {
    let kind = &spec.claims[work.claim].kind;
    let Some(system) = subject(kind) else {
        return Runs::Unknown;
    };
    // SAFETY: the answer is text.
    let answer = unsafe {
        work.ask(spec, |mut prover| {
            exclude_empty_observables(&mut prover, kind)?;
            vacuity(&prover, system)
        })
    };
    match answer {
        Some(Ok(None)) => Runs::Some,
        Some(Ok(Some(why))) => Runs::None(why),
        _ => Runs::Unknown,
    }
}

/// Whether it has one for some values of the sizes.
pub fn runs(work: &Work) -> Runs {
    if work.ledger().is_inhabited() {
        return Runs::Some;
    }
    let template = work.sizing.templates[work.claim].iter().flatten().next();
    let mut reasons = Vec::new();
    for (at, valuation) in work.sizing.valuations.iter().enumerate() {
        let known = work.ledger().instances.get(&at).cloned();
        let runs = match known {
            Some(known) if known.verdict == Verdict::Vacuous => {
                Runs::None(known.reason.unwrap_or_default())
            }
            // Only a claim that the method covers is as inhabited as its system.
            _ if work.is_over() || work.template.is_err() => break,
            _ => match (work.sizing.instantiate)(valuation) {
                Ok(instance) => runs_in(work, &instance),
                Err(_) => continue,
            },
        };
        match runs {
            Runs::Some => return Runs::Some,
            Runs::None(why) => reasons.push(why),
            Runs::Unknown => break,
        }
        let count = work.sizing.valuations.len();
        let is_all = reasons.len() == count && work.ledger().is_complete;
        let is_time = reasons.len() == FEW.min(count);
        let half = work.within(work.remaining() / 2);
        if is_all || is_time && template.is_some_and(|own| has_no_start(&half, own)) {
            return Runs::None(format!("for {}, {}", work.ledger().every, reasons[0]));
        }
    }
    Runs::Unknown
}

/// The warnings about the least instance with two of everything. One that the next instance lacks is about that size
/// alone, and is dropped.
pub fn small_warnings(work: &Work, is_warned: &dyn Fn(&str) -> bool) -> Warnings {
    let all = &work.sizing.valuations;
    let has_several = |own: &Valuation| own.values().all(|value| *value >= 2.into());
    let first = all.iter().position(has_several).unwrap_or(all.len() - 1);
    let of = |valuation: &Valuation| {
        let instance = (work.sizing.instantiate)(valuation).ok()?;
        let claim = &instance.claims[work.claim];
        // SAFETY: warnings are text.
        unsafe {
            work.ask(&instance, |prover| {
                warnings(&prover, claim, Verdict::Proved, &|own| is_warned(&own.name))
            })
        }
    };
    let mut warnings = of(&all[first]).unwrap_or_default();
    if let Some(next) = all.get(first + 1).filter(|_| !warnings.found.is_empty()) {
        let again = of(next).unwrap_or_default().found;
        let places = Vec::from_iter(again.iter().map(|own| (own.name, own.span)));
        let found = &mut warnings.found;
        found.retain(|own| places.contains(&(own.name, own.span)));
    }
    let messages = warnings.found.iter_mut().map(|own| &mut own.message);
    for message in messages.chain(&mut warnings.gap) {
        *message = format!("with {}, {message}", all[first]);
    }
    warnings
}
