//! Tells those who expect interleaving when a counterexample rests on steps that overlap.
//!
//! A shortest run often has steps overlap only because that is shorter. So the question is asked again under
//! interleaving, and nothing is said if it fails there too.

use super::prover::Prover;
use crate::model::Concurrency;
use crate::verdict::{Counterexample, Outcome};

/// Adds a note to a refutation whose run has steps that overlap. `decide` gave the outcome.
pub fn note_overlap(
    prover: &Prover,
    outcome: &mut Outcome,
    decide: impl FnOnce(&Prover) -> Outcome,
) {
    let Outcome::Refuted(run) = outcome else {
        return;
    };
    let Counterexample { trace, story, .. } = &mut **run;
    let told = story
        .finding
        .segment
        .map_or(usize::MAX, |failure| failure + 1);
    let mut steps = trace
        .segments
        .iter()
        .take(told)
        .map(|segment| &segment.steps[..]);
    let Some([one, other, ..]) = steps.rfind(|steps| steps.len() > 1) else {
        return;
    };
    let mut interleaved = prover.briefly();
    interleaved.setting.concurrency = Concurrency::Interleaved;
    let then = match decide(&interleaved) {
        Outcome::Refuted(_) => return,
        Outcome::Proved(_) => ", and the obligation would then hold",
        _ => "",
    };
    let [first, second] = [one, other].map(|step| &story.lanes[step.process].process);
    let note = format!(
        "`concurrency interleaved;` would exclude this run, in which steps of {first} and {second} overlap{then}"
    );
    story.finding.notes.insert(0, (one.span, note));
}
