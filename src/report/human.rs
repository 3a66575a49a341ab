//! Verdicts for the terminal: each claim, its obligations, and how they were decided.

use super::decided::{Decided, FileReport};
use super::diagnostic;
use super::history::{NO_POINT, history_text};
use super::names::{Named, verdict_of};
use super::text::{Style, WIDTH, clip, count, hang, line_label, pad, path, printable};
use super::timeline::timeline;
use crate::source::{Source, Span};
use crate::verdict::{Certificate, Method, Obligation, ObligationKind, Outcome, Proof, Verdict};

/// The column where an obligation's verdict starts, unless the claim has one with a long name.
const VERDICT_COLUMN: usize = 16;
/// How much further on its method starts.
const VERDICT_WIDTH: usize = 9;

pub const IDLE: &str = "nothing to check";

/// Whether an obligation had nothing that could fail. The three of a forward simulation are always told.
pub fn is_noise(obligation: &Obligation) -> bool {
    use ObligationKind::{Assert, Defined, Invariant};
    matches!(obligation.kind, Invariant | Assert | Defined)
        && obligation.subject.is_none()
        && matches!(&obligation.outcome, Outcome::Proved(proof) if proof.method == Method::Trivial)
}

/// Whether a claim is proved only because it claims nothing, as a system often does that is there to be refined.
pub fn is_idle(Decided { result, .. }: &Decided) -> bool {
    result.verdict == Verdict::Proved && result.obligations.iter().all(is_noise)
}

/// What to say of a part that is not proved, if its whole is proved without it.
pub fn why_needless(part: &Outcome, whole: Option<&Outcome>) -> Option<&'static str> {
    match (part, whole?) {
        (Outcome::Refuted(_), Outcome::Proved(_)) => {
            Some("not needed: it fails, but the whole is proved")
        }
        (Outcome::Unknown(_), Outcome::Proved(_)) => Some("not needed: the whole is proved"),
        _ => None,
    }
}

pub fn claim(decided: &Decided, explain: bool, style: Style) -> String {
    let Decided {
        source,
        claim,
        result,
    } = decided;
    let names = result.obligations.iter().map(|own| own.kind.name().len());
    let mut page = Page {
        column: names.fold(VERDICT_COLUMN, |column, name| column.max(name + 5)),
        source,
        explain,
        style,
        text: String::new(),
    };
    let name = result.verdict.name();
    let verdict = if is_idle(decided) {
        style.faint(&format!("{name} ({IDLE})"))
    } else {
        let time = style.faint(&format!("({:.2} s)", result.time.as_secs_f64()));
        format!("{} {time}", style.verdict(result.verdict, name))
    };
    page.line(
        2,
        &format!(
            "{} {}: {verdict}",
            claim.kind.name(),
            style.bold(&claim.name)
        ),
    );
    result
        .reason
        .iter()
        .for_each(|reason| page.paragraph(4, reason));
    result
        .obligations
        .iter()
        .for_each(|obligation| page.obligation(4, obligation, None));
    if let Some(gap) = &result.warnings_gap {
        page.paragraph(
            4,
            &format!("the search for warnings was not complete: {gap}"),
        );
    }
    page.text
}

pub fn counterexamples(decided: &Decided, style: Style) -> String {
    let told = decided.refutations().map(|(obligation, counterexample)| {
        let headline = diagnostic::long(
            decided.source,
            &decided.refutation(obligation, counterexample),
            style,
        );
        format!(
            "\n{headline}{}{}\n",
            history_text(counterexample, style),
            timeline(decided.source, counterexample, style)
        )
    });
    let unreached = decided
        .unreached()
        .chain(decided.induction())
        .map(|error| format!("\n{}", diagnostic::long(decided.source, &error, style)));
    told.chain(unreached).collect()
}

/// One line that counts the verdicts, if there are any.
pub fn summary(files: &[FileReport], style: Style) -> String {
    let results: Vec<_> = files
        .iter()
        .flat_map(|file| &file.claims)
        .map(|decided| &decided.result)
        .collect();
    if results.is_empty() {
        return String::new();
    }
    let mut counts = Vec::new();
    for verdict in [
        Verdict::Proved,
        Verdict::Refuted,
        Verdict::Vacuous,
        Verdict::Unknown,
    ] {
        let n = results
            .iter()
            .filter(|result| result.verdict == verdict)
            .count();
        counts.extend((n > 0).then(|| style.verdict(verdict, &format!("{n} {}", verdict.name()))));
    }
    let warnings = results.iter().map(|result| result.warnings.len()).sum();
    counts.extend((warnings > 0).then(|| style.notable(&count(warnings, "warning"))));
    let bad = files.iter().filter(|file| !file.errors.is_empty()).count();
    counts.extend((bad > 0).then(|| style.bad(&format!("{} with errors", count(bad, "file")))));
    format!("{}: {}\n", count(results.len(), "claim"), counts.join(", "))
}

/// How an obligation was decided, or why it was not.
pub fn how(outcome: &Outcome) -> String {
    match outcome {
        Outcome::Proved(proof) => method(proof),
        Outcome::Reached(run) => format!("by a replayed run ({})", run.finder),
        Outcome::Unreachable(proof) => format!("never true, {}", method(proof)),
        Outcome::Refuted(counterexample) => {
            format!("by a replayed counterexample ({})", counterexample.finder)
        }
        Outcome::Unknown(reason) => reason.clone(),
    }
}

pub fn method(proof: &Proof) -> String {
    let method = match proof.method {
        Method::Trivial => "trivially".to_owned(),
        Method::Formula => "by a formula".to_owned(),
        Method::Invariant => "by an inductive invariant".to_owned(),
        Method::Exhaustive => "by exhaustive search".to_owned(),
        Method::Rule(name) => format!("by {name}"),
    };
    if proof.detail.is_empty() {
        method
    } else {
        format!("{method}: {}", proof.detail)
    }
}

struct Page<'a> {
    /// Where verdicts start.
    column: usize,
    source: &'a Source,
    explain: bool,
    style: Style,
    text: String,
}

impl Page<'_> {
    fn line(&mut self, indent: usize, text: &str) {
        self.text += &format!("{:indent$}{text}\n", "");
    }

    fn paragraph(&mut self, indent: usize, text: &str) {
        self.line(indent, &hang(text, indent));
    }

    /// A part that has the proof of its `whole` does not repeat it.
    fn obligation(&mut self, indent: usize, obligation: &Obligation, whole: Option<&Outcome>) {
        if is_noise(obligation) {
            return;
        }
        let outcome = &obligation.outcome;
        let title = match obligation.subject {
            Some(span) if span.is_imported() => line_label(self.source, span),
            Some(span) => format!("line {}", line_label(self.source, span)),
            None => obligation.kind.name().to_owned(),
        };
        let title = pad(&format!("{title} "), self.column.saturating_sub(indent));
        if let Some(why) = why_needless(outcome, whole) {
            return self.line(indent, &format!("{title}{}", self.style.faint(why)));
        }
        let verdict = self
            .style
            .verdict(verdict_of(outcome), &pad(outcome.name(), 8));
        let mut words = how(outcome);
        if let Some(span) = obligation.subject {
            let quoted = clip(
                &self.source.quote(span),
                WIDTH - self.column - VERDICT_WIDTH - 3,
            );
            words = match outcome {
                Outcome::Unknown(reason) => format!("`{quoted}`: {reason}"),
                _ => format!("`{quoted}`"),
            };
        }
        let words = hang(&words, self.column + VERDICT_WIDTH);
        self.line(indent, &format!("{title}{verdict} {words}"));
        if let Outcome::Proved(proof) = &obligation.outcome
            && !matches!(whole, Some(Outcome::Proved(same)) if same == proof)
        {
            self.proof(indent + 2, proof);
        }
        match outcome {
            _ if whole.is_none() => {}
            Outcome::Unreachable(proof) => self.proof(indent + 2, proof),
            Outcome::Reached(run) if self.explain => {
                self.text += &timeline(self.source, run, self.style)
            }
            _ => {}
        }
        obligation
            .parts
            .iter()
            .for_each(|part| self.obligation(indent + 2, part, Some(&obligation.outcome)));
    }

    fn proof(&mut self, indent: usize, proof: &Proof) {
        if let Some(Certificate::Withheld(reason)) = &proof.certificate {
            self.paragraph(indent, &format!("no certificate: {reason}"));
        }
        if self.explain {
            self.assumptions(indent, "rests on", &proof.core);
            self.assumptions(indent, "does not need", &proof.unused);
            for point in &proof.points {
                let title = format!("`{}` takes effect", point.operation);
                match &point.statements[..] {
                    [] => self.paragraph(indent, &format!("{title} {NO_POINT}")),
                    [_] => self.assumptions(indent, &format!("{title} at"), &point.statements),
                    all => self.assumptions(indent, &format!("{title} at one of"), all),
                }
            }
            if !proof.invariant.is_empty() {
                self.line(indent, "invariant");
                proof
                    .invariant
                    .iter()
                    .for_each(|case| self.line(indent + 2, &hang(case, indent + 4)));
            }
        }
        for (statement, premise) in &proof.premises {
            if self.explain {
                self.line(
                    indent,
                    &format!(
                        "- {}",
                        hang(&format!("{statement}, {}", method(premise)), indent + 2)
                    ),
                );
            }
            self.proof(indent + 2, premise);
        }
    }

    fn assumptions(&mut self, indent: usize, title: &str, spans: &[Span]) {
        if !spans.is_empty() {
            self.line(indent, title);
        }
        for &span in spans {
            let (line, column) = self.source.position(span.start);
            let file = printable(path(self.source, span));
            let place = format!("{file}:{}", pad(&format!("{line}:{column}"), 7));
            let room = WIDTH
                .saturating_sub(indent + 3 + place.chars().count())
                .max(WIDTH / 2);
            let place = self.style.faint(&place);
            self.line(
                indent + 2,
                &format!("{place} {}", clip(&self.source.quote(span), room)),
            );
        }
    }
}
