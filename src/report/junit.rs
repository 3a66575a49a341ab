//! The report as JUnit XML: a suite for each file and a case for each claim. It fails whenever the exit status does.

use rustc_hash::FxHashMap;

use super::decided::{Decided, FileReport, Warnings};
use super::names::Named;
use super::text::{Style, escape, path};
use super::{diagnostic, human};
use crate::source::{Diagnostic, Source, Span};
use crate::verdict::Verdict;

struct Case<'a> {
    name: String,
    /// A path and a line.
    place: Option<(&'a str, usize)>,
    seconds: f64,
    problem: Option<Problem>,
    warnings: String,
}

struct Problem {
    element: Element,
    kind: &'static str,
    message: String,
    details: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    /// For a claim that is false.
    Failure,
    /// For one that was not decided.
    Error,
}

/// `errors` are those that belong to no file.
pub fn junit(files: &[FileReport], errors: &[String], warnings: Warnings) -> String {
    let mut suites: Vec<(&str, Vec<Case>)> = Vec::new();
    for file in files {
        let errors = file.errors.iter().map(|error| Case {
            place: Some(place(file.source, error.span)),
            ..bad_input(diagnostic::short(file.source, error).trim_end())
        });
        let claims = file.claims.iter().map(|decided| case(decided, warnings));
        suites.push((&file.source.path, errors.chain(claims).collect()));
    }
    if !errors.is_empty() {
        suites.push(("irv", errors.iter().map(|error| bad_input(error)).collect()));
    }
    let totals = totals(suites.iter().flat_map(|(_, cases)| cases));
    let body: String = suites
        .iter()
        .map(|(name, cases)| suite(&escape(name), cases))
        .collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"irv\" {totals}>\n{body}</testsuites>\n"
    )
}

fn place(source: &Source, span: Span) -> (&str, usize) {
    (path(source, span), source.position(span.start).0)
}

fn bad_input(message: &str) -> Case<'static> {
    let problem = Problem {
        element: Element::Error,
        kind: "input",
        message: message.to_owned(),
        details: message.to_owned(),
    };
    Case {
        name: "input".to_owned(),
        place: None,
        seconds: 0.0,
        problem: Some(problem),
        warnings: String::new(),
    }
}

fn case<'a>(decided: &Decided<'a>, policy: Warnings) -> Case<'a> {
    let result = &decided.result;
    let messages = |all: &[Diagnostic]| {
        let messages: Vec<_> = all.iter().map(|one| one.message.as_str()).collect();
        messages.join("; ")
    };
    let warnings: String = result
        .warnings
        .iter()
        .map(|warning| diagnostic::long(decided.source, warning, Style::PLAIN))
        .collect();
    let unproved = |element| Problem {
        element,
        kind: result.verdict.name(),
        message: messages(&decided.failures()),
        details: human::claim(decided, false, Style::PLAIN)
            + &human::counterexamples(decided, Style::PLAIN),
    };
    let problem = match result.verdict {
        Verdict::Refuted | Verdict::Vacuous => Some(unproved(Element::Failure)),
        _ if policy.fail(result) => Some(Problem {
            element: Element::Failure,
            kind: "warning",
            message: messages(&result.warnings),
            details: warnings.clone(),
        }),
        Verdict::Unknown => Some(unproved(Element::Error)),
        Verdict::Proved => None,
    };
    Case {
        name: decided.claim.name.clone(),
        place: Some(place(decided.source, decided.claim.span)),
        seconds: result.time.as_secs_f64(),
        problem,
        warnings,
    }
}

fn totals<'a>(cases: impl Iterator<Item = &'a Case<'a>> + Clone) -> String {
    let count = |element| {
        cases
            .clone()
            .flat_map(|case| &case.problem)
            .filter(|problem| problem.element == element)
            .count()
    };
    let failures = count(Element::Failure);
    let errors = count(Element::Error);
    let seconds = cases.clone().fold(0.0, |sum, case| sum + case.seconds);
    format!(
        r#"tests="{}" failures="{failures}" errors="{errors}" time="{seconds:.3}""#,
        cases.count()
    )
}

fn suite(suite: &str, cases: &[Case]) -> String {
    let mut xml = format!("  <testsuite name=\"{suite}\" {}>\n", totals(cases.iter()));
    // Readers of JUnit merge cases of one name, and would hide all but one error of a file.
    let mut uses = FxHashMap::<&str, usize>::default();
    for case in cases {
        let mut name = escape(&case.name);
        let count = uses.entry(&case.name).or_default();
        *count += 1;
        if *count > 1 {
            name += &format!(" {count}");
        }
        let seconds = case.seconds;
        xml += &format!(r#"    <testcase classname="{suite}" name="{name}" time="{seconds:.3}""#);
        if let Some((file, line)) = case.place {
            xml += &format!(r#" file="{}" line="{line}""#, escape(file));
        }
        xml.push('>');
        if let Some(problem) = &case.problem {
            let element = match problem.element {
                Element::Failure => "failure",
                Element::Error => "error",
            };
            xml += &format!(
                r#"<{element} type="{}" message="{}">{}</{element}>"#,
                problem.kind,
                escape(&problem.message),
                escape(&problem.details)
            );
        }
        if !case.warnings.is_empty() {
            xml += &format!("<system-err>{}</system-err>", escape(&case.warnings));
        }
        xml += "</testcase>\n";
    }
    xml + "  </testsuite>\n"
}
