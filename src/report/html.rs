//! The report as one self-contained page: verdicts and timelines beside the source.

use super::chart::chart;
use super::names::verdict_of;
use super::text::{Style, escape, quote};
use super::{Decided, FileReport, Named, diagnostic, human};
use crate::source::{Source, Span};
use crate::verdict::{Obligation, Outcome, Proof, Verdict};

/// `errors` are those that belong to no file.
pub fn html(files: &[FileReport], errors: &[String]) -> String {
    let errors: String = errors
        .iter()
        .map(|error| format!("<p class=\"error\">error: {}</p>\n", escape(error)))
        .collect();
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>irv report</title>
<style>{style}</style>
</head>
<body>
<header><h1>irv report</h1><p>{summary}</p></header>
<main>
{errors}{files}</main>
<script>{script}</script>
</body>
</html>
"#,
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        summary = escape(&human::summary(files, Style::PLAIN)),
        files = files.iter().map(file).collect::<String>(),
    )
}

fn file(file: &FileReport) -> String {
    let path = escape(&file.source.path);
    let diagnostics = file.diagnostics().map(|found| {
        let text = escape(diagnostic::short(file.source, found).trim_end());
        format!(
            "<p class=\"{}\">{}</p>\n",
            found.severity.name(),
            pointer(file.source, found.span, &text)
        )
    });
    let claims: String = diagnostics.chain(file.claims.iter().map(claim)).collect();
    let lines: String = file
        .source
        .text
        .lines()
        .map(|line| format!("<li>{}</li>", escape(line)))
        .collect();
    format!(
        "<section>\n<h2>{path}</h2>\n<div>\n{claims}</div>\n\
         <ol class=\"source\" tabindex=\"0\" aria-label=\"Source of {path}\">{lines}</ol>\n</section>\n"
    )
}

/// A span as the page's script reads it: the first line and column, then the last.
pub fn place(source: &Source, span: Span) -> String {
    let (line, column) = source.position(span.start);
    let (end_line, end_column) = source.position(span.end);
    format!("{line},{column},{end_line},{end_column}")
}

/// Markup that highlights a span when it is chosen.
fn pointer(source: &Source, span: Span, markup: &str) -> String {
    format!(
        r#"<button data-spans="{}">{markup}</button>"#,
        place(source, span)
    )
}

fn badge(verdict: Verdict) -> String {
    format!(r#"<b class="{0}">{0}</b>"#, verdict.name())
}

fn claim(decided: &Decided) -> String {
    let Decided {
        source,
        claim,
        result,
    } = decided;
    let kind = claim.kind.name();
    let name = pointer(source, claim.span, &escape(&claim.name));
    let verdict = badge(result.verdict);
    let seconds = result.time.as_secs_f64();
    let mut page =
        format!("<article>\n<h3>{kind} {name} {verdict} <small>{seconds:.2} s</small></h3>\n");
    page.extend(
        result
            .reason
            .iter()
            .map(|reason| format!("<p>{}</p>\n", escape(reason))),
    );
    page += &obligations(source, &result.obligations);
    for (obligation, counterexample) in decided.refutations() {
        let finding = &counterexample.story.finding;
        let headline = format!("{}: {}", obligation.kind.name(), finding.message);
        for (span, text) in [(finding.span, headline)].iter().chain(&finding.notes) {
            page += &format!(
                "<p class=\"error\">{}</p>\n",
                pointer(source, *span, &escape(text))
            );
        }
        page += &chart(source, counterexample);
    }
    page + "</article>\n"
}

fn list(items: impl Iterator<Item = String>) -> String {
    let items: String = items.map(|item| format!("<li>{item}</li>\n")).collect();
    if items.is_empty() {
        items
    } else {
        format!("<ul>\n{items}</ul>\n")
    }
}

fn obligations(source: &Source, all: &[Obligation]) -> String {
    list(all.iter().map(
        |Obligation {
             kind,
             outcome,
             parts,
             ..
         }| {
            let grounds = if let Outcome::Proved(found) = outcome {
                proof(source, found)
            } else {
                String::new()
            };
            let verdict = badge(verdict_of(outcome));
            let how = escape(&human::how(outcome));
            format!(
                "{} {verdict} <small>{how}</small>{grounds}{}",
                kind.name(),
                obligations(source, parts)
            )
        },
    ))
}

fn proof(source: &Source, found: &Proof) -> String {
    let assumptions = [("rests on", &found.core), ("does not need", &found.unused)];
    let assumptions = assumptions
        .into_iter()
        .filter(|(_, spans)| !spans.is_empty())
        .map(|(title, spans)| {
            let code = |&span| {
                pointer(
                    source,
                    span,
                    &format!("<code>{}</code>", escape(&quote(source, span))),
                )
            };
            format!(
                "{title} {}",
                spans.iter().map(code).collect::<Vec<_>>().join(", ")
            )
        });
    let invariant = found
        .invariant
        .iter()
        .map(|case| format!("invariant <code>{}</code>", escape(case)));
    let premises = found.premises.iter().map(|(statement, premise)| {
        format!(
            "{} <small>{}</small>{}",
            escape(statement),
            escape(&human::method(premise)),
            proof(source, premise)
        )
    });
    list(assumptions.chain(invariant).chain(premises))
}
