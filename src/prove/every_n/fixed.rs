//! A size that is given, but may be too large to search: a proof for every size covers it too.
//!
//! Such a proof says nothing of whether this size has a run, or reaches a condition. And no other instance says
//! anything at all.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::alongside::{alongside, hold_back};
use super::induction::prove_for_all;
use super::inhabited::{Runs, runs_in};
use super::work::{Work, subject};
use crate::model::{Generality, Valuation};
use crate::source::Diagnostic;
use crate::verdict::{ClaimResult, Verdict};

/// Up to this size the finders have a head start, and beyond it the proof has.
const SEARCHABLE: usize = 32;

const LONGEST_HEAD_START: Duration = Duration::from_secs(3);

/// Which of the two decided the claim.
pub enum Decision {
    Instance(ClaimResult),
    General(ClaimResult),
}

/// Whether the system has a run at the given size.
fn is_inhabited(work: &Work) -> bool {
    let Ok(template) = work.template else {
        return false;
    };
    // The checker has seen that no type is empty.
    let is_free =
        subject(&template.claim).is_some_and(|own| own.init.is_empty() && own.may_stall());
    let is_expanded = matches!(work.sizing.generality, Generality::Fixed(_));
    is_free && template.setting.constants.len() == template.sizes.len()
        || is_expanded && matches!(runs_in(work, work.spec), Runs::Some)
}

/// The result by the template alone, if that decides the claim.
fn general(work: &Work) -> Option<ClaimResult> {
    prove_for_all(work);
    let result = work.ledger().result("it was not tried");
    (result.verdict != Verdict::Unknown && is_inhabited(work)).then_some(result)
}

/// `search` decides the instance as any other claim, until the work is cancelled.
pub fn decide_large(
    work: &Work,
    size: &Valuation,
    search: &mut (dyn FnMut() -> ClaimResult + Send),
    is_cancelled: &dyn Fn() -> bool,
) -> Decision {
    let stop = &work.options.cancelled;
    let head_start = (work.remaining() / 10).min(LONGEST_HEAD_START);
    let (proof_waits, search_waits) = match size.values().all(|n| *n <= SEARCHABLE.into()) {
        true => (head_start, Duration::ZERO),
        false => (Duration::ZERO, head_start),
    };
    let is_decided = AtomicBool::new(false);
    let has_given_up = AtomicBool::new(false);
    let is_set = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
    let is_searched = AtomicBool::new(false);
    let mut proved = None;
    let mut searched = None;
    let mut prove = || {
        hold_back(proof_waits, || is_set(stop) || is_set(&is_searched));
        proved = (!is_set(&is_decided)).then(|| general(work)).flatten();
        let flag = proved.as_ref().map_or(&has_given_up, |_| &is_decided);
        flag.store(true, Ordering::Relaxed);
    };
    let mut seek = || {
        hold_back(search_waits, || is_set(stop) || is_set(&has_given_up));
        searched = (!is_set(stop)).then(&mut *search);
        let decides = |own: &ClaimResult| own.verdict != Verdict::Unknown;
        is_decided.fetch_or(searched.as_ref().is_some_and(decides), Ordering::Relaxed);
        is_searched.store(true, Ordering::Relaxed);
    };
    alongside([&mut prove, &mut seek], stop, &|| {
        is_set(&is_decided) || is_cancelled()
    });
    match (proved, searched) {
        (_, Some(own)) if matches!(own.verdict, Verdict::Refuted | Verdict::Vacuous) => {
            Decision::Instance(own)
        }
        (Some(own), _) => Decision::General(own),
        (None, Some(own)) => Decision::Instance(own),
        (None, None) => Decision::Instance(ClaimResult::unknown(
            "no thread could be had",
            Duration::ZERO,
        )),
    }
}

/// For a size that passes a limit on input.
pub fn decide_vast(work: &Work, size: &Valuation, limit: &Diagnostic) -> ClaimResult {
    general(work).unwrap_or_else(|| {
        let otherwise = work
            .template
            .as_ref()
            .err()
            .map_or("it was not tried", |why| why);
        let mut result = work.ledger().result(otherwise);
        let doubt = match result.verdict {
            Verdict::Unknown => "",
            _ => ", so it was not shown to have any run",
        };
        result.verdict = Verdict::Unknown;
        result.reason = Some(format!(
            "{size} is too large to expand ({}){doubt}",
            limit.message
        ));
        result
    })
}
