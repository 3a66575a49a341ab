//! `irv prove`.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::Status;
use super::args::{Format, Prove};
use super::console::Console;
use super::export::Exporter;
use super::input::{Input, Inputs, tell};
use crate::prove::{Options, Progress, prove};
use crate::report::{self, Decided, FileReport};
use crate::verdict::{ClaimResult, Verdict};

pub fn run(arguments: &Prove, console: &Console) -> Status {
    let mut inputs = Inputs::select(&arguments.selection);
    let exporter = Exporter::new(&arguments.exports, &inputs)
        .map_err(|error| inputs.errors.push(error))
        .ok();
    inputs.complain(console, arguments.format);
    let mut errors = inputs.errors.clone();
    let mut files = Vec::new();
    if let Some(exporter) = exporter {
        let run = Run {
            arguments,
            console,
            exporter: &exporter,
        };
        files = inputs.files.iter().map(|input| run.file(input)).collect();
        for error in exporter.finish(&files, &inputs.errors) {
            console.error(&error);
            errors.push(error);
        }
    }
    match arguments.format {
        Format::Json => console.out(&report::json(&files, &errors)),
        Format::Human | Format::Short => {
            console.out(&report::human::summary(&files, console.out_style))
        }
    }
    if inputs.is_bad() || !errors.is_empty() {
        Status::BadInput
    } else {
        status(&files, arguments.deny_warnings)
    }
}

fn status(files: &[FileReport], deny_warnings: bool) -> Status {
    let any = |test: fn(&ClaimResult) -> bool| {
        files
            .iter()
            .flat_map(|file| &file.claims)
            .any(|claim| test(&claim.result))
    };
    if any(|result| matches!(result.verdict, Verdict::Refuted | Verdict::Vacuous))
        || deny_warnings && any(|result| !result.warnings.is_empty())
    {
        Status::Failed
    } else if any(|result| result.verdict == Verdict::Unknown) {
        Status::Unknown
    } else {
        Status::Success
    }
}

struct Run<'a> {
    arguments: &'a Prove,
    console: &'a Console,
    exporter: &'a Exporter<'a>,
}

impl Run<'_> {
    fn file<'a>(&self, input: &'a Input) -> FileReport<'a> {
        let Prove {
            effort,
            exports,
            explain,
            format,
            ..
        } = self.arguments;
        let options = Options {
            explain: *explain,
            certificates: exports.certificate.is_some(),
            keep_queries: exports.emit_smt.is_some(),
            warnings: true,
            ..effort.options()
        };
        if *format != Format::Json && !input.selected.is_empty() {
            self.console.out(&format!(
                "{}\n",
                self.console.out_style.bold(&input.source.path)
            ));
        }
        let query = |claim: &str, script: &str| self.exporter.query(&input.source, claim, script);
        let claims = decide(input, &options, self.console, &query, &|decided| {
            self.announce(decided)
        });
        FileReport {
            source: &input.source,
            errors: input.diagnostics(),
            claims,
        }
    }

    fn announce(&self, decided: &Decided) {
        let console = self.console;
        let format = self.arguments.format;
        if format != Format::Json {
            console.out(&report::human::claim(
                decided,
                self.arguments.explain,
                console.out_style,
            ));
        }
        if format == Format::Human {
            console.err(&report::human::counterexamples(decided, console.err_style));
        } else {
            decided
                .failures()
                .iter()
                .for_each(|failure| tell(console, format, decided.source, failure));
        }
        decided
            .result
            .warnings
            .iter()
            .for_each(|warning| tell(console, format, decided.source, warning));
    }
}

/// Decides the selected claims of one file. `query` gets the claim and the text of each solver script.
pub fn decide<'a>(
    input: &'a Input,
    options: &Options,
    console: &Console,
    query: &(dyn Fn(&str, &str) + Sync),
    announce: &(dyn Fn(&Decided) + Sync),
) -> Vec<Decided<'a>> {
    let Ok(spec) = &input.spec else {
        return Vec::new();
    };
    let decided = |at: usize, result| Decided {
        source: &input.source,
        claim: &spec.claims[at],
        result,
    };
    let running = AtomicUsize::new(0);
    let progress = |progress: Progress| match progress {
        Progress::Started { claim } => running.store(claim, Ordering::Relaxed),
        Progress::Query { claim, script } => query(&spec.claims[claim].name, script),
        Progress::Finished { claim, result } => announce(&decided(claim, result.clone())),
    };
    let activity = || {
        let claim = spec.claims.get(running.load(Ordering::Relaxed));
        format!("deciding {}", claim.map_or("", |claim| &claim.name))
    };
    let results = console.with_progress(activity, || {
        prove(spec, &input.selected, options, &progress)
    });
    input
        .selected
        .iter()
        .zip(results)
        .map(|(&at, result)| decided(at, result))
        .collect()
}
