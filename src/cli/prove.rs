//! `irv prove`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::args::{Format, Prove};
use super::console::Console;
use super::export::Exporter;
use super::input::{Input, Inputs, tell};
use super::output::Output;
use super::speedometer::Speedometer;
use super::{Status, interrupt};
use crate::model::Claim;
use crate::prove::{Options, Progress, Statement, prove};
use crate::report::{self, Decided, FileReport, Warnings};
use crate::verdict::Verdict;
use std::time::Instant;

pub fn run(arguments: &Prove, console: &Console) -> Status {
    let exports = &arguments.exports;
    let warnings = match arguments.deny_warnings {
        true => Warnings::Denied,
        false => Warnings::Allowed,
    };
    let mut inputs = Inputs::select(&arguments.selection);
    let output = Output::sparing(&inputs);
    let exporter = Exporter::new(exports, &output, &arguments.selection.defines.pairs)
        .map_err(|error| inputs.errors.push(error))
        .ok();
    inputs.complain(console, arguments.format);
    let mut errors = inputs.errors.clone();
    let note = |errors: &mut Vec<String>, error: String| {
        if !errors.contains(&error) {
            console.error(&error);
            errors.push(error);
        }
    };
    let mut files = Vec::new();
    if let Some(exporter) = exporter {
        let run = Run {
            arguments,
            console,
            exporter: &exporter,
            interrupted: interrupt::catch(),
        };
        files = inputs.files.iter().map(|input| run.file(input)).collect();
        for error in exporter.finish(&inputs) {
            note(&mut errors, error);
        }
    }
    if let Some(path) = &exports.html
        && let Err(error) = output.write(path, &report::html(&files, &errors))
    {
        note(&mut errors, error);
    }
    // JUnit comes last of the files, so that it has the errors of the others.
    let junit = |errors: &mut Vec<String>| {
        if let Some(path) = &exports.junit
            && let Err(error) = output.write(path, &report::junit(&files, errors, warnings))
        {
            note(errors, error);
        }
    };
    junit(&mut errors);
    console.out(&match arguments.format {
        Format::Json => report::json(&files, &errors),
        Format::Human | Format::Short => report::human::summary(&files, console.out_style),
    });
    if console.lost_output() {
        errors.push("cannot write to standard output".to_owned());
        junit(&mut errors);
    }
    let status = if inputs.is_bad() || !errors.is_empty() {
        Status::BadInput
    } else {
        status(&files, warnings)
    };
    // The process is about to end, which frees a large spec much sooner than dropping its parts does.
    std::mem::forget(inputs);
    status
}

fn status(files: &[FileReport], warnings: Warnings) -> Status {
    let claims = files.iter().flat_map(|file| &file.claims);
    let results = || claims.clone().map(|claim| &claim.result);
    if results().any(|result| {
        matches!(result.verdict, Verdict::Refuted | Verdict::Vacuous) || warnings.fail(result)
    }) {
        Status::Failed
    } else if results().any(|result| result.verdict == Verdict::Unknown) {
        Status::Unknown
    } else {
        Status::Success
    }
}

struct Run<'a> {
    arguments: &'a Prove,
    console: &'a Console,
    exporter: &'a Exporter<'a>,
    interrupted: Arc<AtomicBool>,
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
            cancelled: self.interrupted.clone(),
            ..effort.options()
        };
        if *format != Format::Json && !input.selected.is_empty() {
            self.console.out(&format!(
                "{}\n",
                self.console.out_style.bold(&input.source.path)
            ));
        }
        let query =
            |claim: &Claim, statement: &Statement| self.exporter.query(input, claim, statement);
        let claims = decide(input, &options, self.console, &query, &|decided| {
            self.announce(decided);
            self.exporter.evidence(input, decided);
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

/// Decides the selected claims of one file. `query` gets each obligation in SMT-LIB.
pub fn decide<'a>(
    input: &'a Input,
    options: &Options,
    console: &Console,
    query: &(dyn Fn(&Claim, &Statement) + Sync),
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
        Progress::Query { claim, statement } => query(&spec.claims[claim], statement),
        Progress::Finished { claim, result } => announce(&decided(claim, result.clone())),
    };
    let mut speedometer = Speedometer::default();
    let activity = || {
        let claim = spec.claims.get(running.load(Ordering::Relaxed));
        let states = speedometer.read(options.states.load(Ordering::Relaxed), Instant::now());
        format!("deciding {}{states}", claim.map_or("", |claim| &claim.name))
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
