//! `irv test`: verdicts against the specs' `// expect:` lines.

use unicode_normalization::UnicodeNormalization;

use super::Status;
use super::args::{Format, Test};
use super::console::Console;
use super::input::{Input, Inputs, tell};
use super::prove::decide;
use crate::model::Spec;
use crate::report::{self, Decided, Named};
use crate::source::{Diagnostic, Source, Span, suggestion};

const VERDICTS: [&str; 5] = ["proved", "refuted", "vacuous", "unknown", "not-proved"];
const OBLIGATIONS: [&str; 10] = [
    "invariant",
    "assert",
    "defined",
    "init",
    "simulation",
    "exists",
    "implies",
    "final",
    "inclusion",
    "valid",
];

struct Expectation {
    span: Span,
    /// A position in the spec's claims.
    claim: usize,
    verdict: String,
    obligation: Option<String>,
}

pub fn run(arguments: &Test, console: &Console) -> Status {
    let mut inputs = Inputs::select(&arguments.selection);
    let expectations: Vec<_> = inputs.files.iter_mut().map(keep_expected).collect();
    if !inputs.is_bad() && expectations.iter().all(Vec::is_empty) {
        inputs
            .errors
            .push("nothing to test: no spec has a line `// expect: CLAIM VERDICT`".to_owned());
    }
    inputs.complain(console, Format::Human);
    let options = arguments.effort.options();
    let style = console.out_style;
    let mut total = 0;
    let mut failed = 0;
    for (input, expectations) in inputs.files.iter().zip(&expectations) {
        let claims = decide(input, &options, console, &|_, _| (), &|_| ());
        for (at, decided) in input.selected.iter().zip(&claims) {
            for expectation in expectations
                .iter()
                .filter(|expectation| expectation.claim == *at)
            {
                let mismatch = expectation.mismatch(decided);
                let mark = if mismatch.is_some() {
                    style.bad("FAILED")
                } else {
                    style.good("ok    ")
                };
                let verdict = decided.result.verdict.name();
                console.out(&format!(
                    "{mark}  {}: {} {verdict}\n",
                    input.source.path, decided.claim.name
                ));
                total += 1;
                if let Some(mismatch) = mismatch {
                    failed += 1;
                    tell(
                        console,
                        Format::Human,
                        &input.source,
                        &Diagnostic::error(expectation.span, mismatch),
                    );
                    console.err(&report::human::claim(decided, false, console.err_style));
                    console.err(&report::human::counterexamples(decided, console.err_style));
                }
            }
        }
    }
    console.out(&format!(
        "{} of {} met\n",
        total - failed,
        report::count(total, "expectation")
    ));
    match (inputs.is_bad(), failed) {
        (true, _) => Status::BadInput,
        (false, 0) => Status::Success,
        (false, _) => Status::Failed,
    }
}

/// Reads a file's expectations, and narrows its selection to the claims that have one.
fn keep_expected(input: &mut Input) -> Vec<Expectation> {
    let Ok(spec) = &input.spec else {
        return Vec::new();
    };
    let expectations = expectations(&input.source, spec).unwrap_or_else(|errors| {
        input.spec = Err(errors);
        Vec::new()
    });
    input.selected.retain(|&at| {
        expectations
            .iter()
            .any(|expectation| expectation.claim == at)
    });
    expectations
}

fn expectations(source: &Source, spec: &Spec) -> Result<Vec<Expectation>, Vec<Diagnostic>> {
    let mut found = Vec::new();
    let mut errors = Vec::new();
    let mut start = 0;
    for line in source.text.split('\n') {
        if let Some((code, comment)) = line.split_once("//")
            && let Some(words) = comment.trim_start().strip_prefix("expect:")
        {
            match Expectation::parse(
                words,
                Span::new(start + code.len(), start + line.len()),
                spec,
            ) {
                Ok(expectation) => found.push(expectation),
                Err(error) => errors.push(error),
            }
        }
        start += line.len() + 1;
    }
    if errors.is_empty() {
        Ok(found)
    } else {
        Err(errors)
    }
}

impl Expectation {
    fn parse(words: &str, span: Span, spec: &Spec) -> Result<Expectation, Diagnostic> {
        let (claim, verdict, obligation) = match words.split_whitespace().collect::<Vec<_>>()[..] {
            [claim, verdict] => (claim, verdict, None),
            [claim, verdict, obligation] => (claim, verdict, Some(obligation)),
            _ => {
                return Err(Diagnostic::error(
                    span,
                    "write `// expect: CLAIM VERDICT [OBLIGATION]`",
                ));
            }
        };
        let find = |word: &str, what: &str, known: &[&str]| {
            known.iter().position(|name| *name == word).ok_or_else(|| {
                let help = suggestion(word, known.iter().copied());
                Diagnostic {
                    help,
                    ..Diagnostic::error(span, format!("there is no {what} `{word}`"))
                }
            })
        };
        let claim = find(
            &claim.nfc().collect::<String>(),
            "claim",
            &spec
                .claims
                .iter()
                .map(|claim| claim.name.as_str())
                .collect::<Vec<_>>(),
        )?;
        find(verdict, "verdict", &VERDICTS)?;
        obligation
            .map(|word| find(word, "obligation", &OBLIGATIONS))
            .transpose()?;
        Ok(Expectation {
            span,
            claim,
            verdict: verdict.to_owned(),
            obligation: obligation.map(str::to_owned),
        })
    }

    fn mismatch(&self, decided: &Decided) -> Option<String> {
        let name = &decided.claim.name;
        let expected = &self.verdict;
        let meets = |found: &str| {
            found == expected || expected == "not-proved" && matches!(found, "refuted" | "unknown")
        };
        let found = decided.result.verdict.name();
        if !meets(found) {
            return Some(format!("`{name}` is {found}, but {expected} was expected"));
        }
        let kind = self.obligation.as_ref()?;
        match decided
            .obligations()
            .iter()
            .find(|obligation| obligation.kind.name() == kind)
        {
            Some(obligation) if meets(obligation.outcome.name()) => None,
            Some(other) => Some(format!(
                "`{kind}` of `{name}` is {}, but {expected} was expected",
                other.outcome.name()
            )),
            None => Some(format!("`{name}` has no obligation `{kind}`")),
        }
    }
}
