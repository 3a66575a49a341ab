//! What every report is made from: the claims of each file, with their results.

use super::induction::failed_induction;
use super::names::Named;
use crate::model::Claim;
use crate::source::{Diagnostic, Source};
use crate::verdict::{ClaimResult, Counterexample, Obligation, Outcome, Verdict};

/// What a warning does to a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Warnings {
    Allowed,
    Denied,
}

impl Warnings {
    pub fn fail(self, result: &ClaimResult) -> bool {
        self == Warnings::Denied && !result.warnings.is_empty()
    }
}

/// Whether an obligation has a part for each declaration that it covers. Those parts then hold its counterexamples.
pub fn is_itemised(obligation: &Obligation) -> bool {
    obligation.parts.iter().any(|part| part.subject.is_some())
}

pub struct FileReport<'a> {
    pub source: &'a Source,
    /// Why the file is not a spec.
    pub errors: &'a [Diagnostic],
    pub claims: Vec<Decided<'a>>,
}

impl FileReport<'_> {
    pub(super) fn diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.errors.iter().chain(
            self.claims
                .iter()
                .flat_map(|decided| &decided.result.warnings),
        )
    }
}

pub struct Decided<'a> {
    pub source: &'a Source,
    pub claim: &'a Claim,
    pub result: ClaimResult,
}

impl Decided<'_> {
    /// Each obligation, followed by its parts.
    pub fn obligations(&self) -> Vec<&Obligation> {
        fn flatten(obligations: &[Obligation]) -> Vec<&Obligation> {
            obligations
                .iter()
                .flat_map(|whole| [vec![whole], flatten(&whole.parts)].concat())
                .collect()
        }
        flatten(&self.result.obligations)
    }

    /// The counterexamples that refute the claim. That of `exists` or `implies` does not: the whole may hold all the same.
    pub(super) fn refutations(&self) -> impl Iterator<Item = (&Obligation, &Counterexample)> {
        self.result
            .obligations
            .iter()
            .flat_map(|whole| match is_itemised(whole) {
                true => &whole.parts[..],
                false => std::slice::from_ref(whole),
            })
            .filter_map(|obligation| match &obligation.outcome {
                Outcome::Refuted(counterexample) => Some((obligation, &**counterexample)),
                _ => None,
            })
    }

    pub(super) fn refutation(
        &self,
        obligation: &Obligation,
        counterexample: &Counterexample,
    ) -> Diagnostic {
        let finding = &counterexample.story.finding;
        let message = format!(
            "`{}` is refuted ({}): {}",
            self.claim.name,
            obligation.kind.name(),
            finding.message
        );
        Diagnostic {
            labels: finding.notes.clone(),
            ..Diagnostic::error(finding.span, message)
        }
    }

    /// The `reachable`s that refute the claim. They have a proof in place of a counterexample.
    pub(super) fn unreached(&self) -> impl Iterator<Item = Diagnostic> {
        let never = |part: &&Obligation| matches!(part.outcome, Outcome::Unreachable(_));
        let spans = self
            .obligations()
            .into_iter()
            .filter(never)
            .filter_map(|part| part.subject);
        spans.map(|span| {
            let message = format!(
                "`{}` is refuted (reachable): `{}` is never true",
                self.claim.name,
                self.source.quote(span)
            );
            Diagnostic::error(span, message)
        })
    }

    /// Where the search for a proof for every size got stuck.
    pub(super) fn induction(&self) -> Option<Diagnostic> {
        let induction = self.result.attempt.as_ref()?.induction.as_ref()?;
        Some(failed_induction(&self.claim.name, induction))
    }

    /// Why the claim is not proved, as errors with places.
    pub fn failures(&self) -> Vec<Diagnostic> {
        match self.result.verdict {
            Verdict::Proved => Vec::new(),
            Verdict::Refuted => self
                .refutations()
                .map(|(obligation, found)| self.refutation(obligation, found))
                .chain(self.unreached())
                .collect(),
            verdict @ (Verdict::Vacuous | Verdict::Unknown) => {
                let open =
                    self.result.obligations.iter().filter_map(|obligation| {
                        match &obligation.outcome {
                            Outcome::Unknown(reason) => {
                                Some(format!("{}: {reason}", obligation.kind.name()))
                            }
                            _ => None,
                        }
                    });
                let reasons = self
                    .result
                    .reason
                    .iter()
                    .cloned()
                    .chain(open)
                    .collect::<Vec<_>>()
                    .join("; ");
                let message = format!("`{}` is {}: {reasons}", self.claim.name, verdict.name());
                let whole = Diagnostic::error(self.claim.span, message);
                [whole].into_iter().chain(self.induction()).collect()
            }
        }
    }
}
