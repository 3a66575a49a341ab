//! `irv test`: verdicts against the specs' `// expect:` lines.

use super::Status;
use super::args::{Format, Test};
use super::console::Console;
use super::expectation::{self, Expectation};
use super::input::{Input, Inputs, tell};
use super::prove::decide;
use crate::report::{self, Named};
use crate::source::Diagnostic;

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
    let claims: Vec<_> = spec
        .own_claims()
        .iter()
        .map(|claim| claim.name.as_str())
        .collect();
    let expectations = expectation::read(&input.source.text, &claims).unwrap_or_else(|errors| {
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
