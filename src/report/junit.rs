//! The report as JUnit XML: a suite for each file and a case for each claim.

use super::text::{Style, escape};
use super::{Decided, FileReport, Named, diagnostic, human};
use crate::verdict::Verdict;

struct Case {
    name: String,
    seconds: f64,
    problem: Option<Problem>,
}

struct Problem {
    /// `failure` for a claim that is false, `error` for one that was not decided.
    element: &'static str,
    kind: &'static str,
    message: String,
    details: String,
}

/// `errors` are those that belong to no file.
pub fn junit(files: &[FileReport], errors: &[String]) -> String {
    let mut suites: Vec<(&str, Vec<Case>)> = Vec::new();
    for file in files {
        let errors = file
            .errors
            .iter()
            .map(|error| bad_input(diagnostic::short(file.source, error).trim_end()));
        suites.push((
            &file.source.path,
            errors.chain(file.claims.iter().map(case)).collect(),
        ));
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

fn bad_input(message: &str) -> Case {
    let problem = Problem {
        element: "error",
        kind: "input",
        message: message.to_owned(),
        details: message.to_owned(),
    };
    Case {
        name: "input".to_owned(),
        seconds: 0.0,
        problem: Some(problem),
    }
}

fn case(decided: &Decided) -> Case {
    let verdict = decided.result.verdict;
    let problem = (verdict != Verdict::Proved).then(|| Problem {
        element: if verdict == Verdict::Unknown {
            "error"
        } else {
            "failure"
        },
        kind: verdict.name(),
        message: decided
            .failures()
            .into_iter()
            .map(|failure| failure.message)
            .collect::<Vec<_>>()
            .join("; "),
        details: human::claim(decided, false, Style::PLAIN)
            + &human::counterexamples(decided, Style::PLAIN),
    });
    Case {
        name: decided.claim.name.clone(),
        seconds: decided.result.time.as_secs_f64(),
        problem,
    }
}

fn totals<'a>(cases: impl Iterator<Item = &'a Case> + Clone) -> String {
    let count = |element| {
        cases
            .clone()
            .flat_map(|case| &case.problem)
            .filter(|problem| problem.element == element)
            .count()
    };
    let failures = count("failure");
    let errors = count("error");
    let seconds = cases.clone().fold(0.0, |sum, case| sum + case.seconds);
    format!(
        r#"tests="{}" failures="{failures}" errors="{errors}" time="{seconds:.3}""#,
        cases.count()
    )
}

fn suite(name: &str, cases: &[Case]) -> String {
    let mut xml = format!("  <testsuite name=\"{name}\" {}>\n", totals(cases.iter()));
    for case in cases {
        xml += &format!(
            r#"    <testcase classname="{name}" name="{}" time="{:.3}">"#,
            escape(&case.name),
            case.seconds
        );
        if let Some(Problem {
            element,
            kind,
            message,
            details,
        }) = &case.problem
        {
            xml += &format!(
                r#"<{element} type="{kind}" message="{}">{}</{element}>"#,
                escape(message),
                escape(details)
            );
        }
        xml += "</testcase>\n";
    }
    xml + "  </testsuite>\n"
}
