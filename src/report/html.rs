//! The report as one self-contained page: verdicts and timelines beside the source, with the faults first.

use super::chart::chart;
use super::decided::{Decided, FileReport};
use super::history::{NO_POINT, history_figure};
use super::human;
use super::listing::listing;
use super::markup::{place, prose};
use super::names::{Named, verdict_of};
use super::text::{Style, escape, path};
use crate::source::{Diagnostic, Source, Span};
use crate::verdict::{Obligation, Outcome, Proof, Verdict};

/// `errors` are those that belong to no file.
pub fn html(files: &[FileReport], errors: &[String]) -> String {
    let errors: String = errors
        .iter()
        .map(|error| format!("<p class=\"error\">error: {}</p>\n", prose(error)))
        .collect();
    let mut ordered: Vec<_> = files.iter().collect();
    ordered.sort_by_key(|file| {
        let worst = file.claims.iter().map(standing).min();
        (file.errors.is_empty(), worst.unwrap_or(Standing::Idle))
    });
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
        files = ordered.into_iter().map(file).collect::<String>(),
    )
}

/// The order of claims on the page.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    False,
    Open,
    Doubtful,
    Proved,
    /// There was nothing to check.
    Idle,
}

fn standing(decided: &Decided) -> Standing {
    match decided.result.verdict {
        Verdict::Refuted | Verdict::Vacuous => Standing::False,
        Verdict::Unknown => Standing::Open,
        Verdict::Proved if !decided.result.warnings.is_empty() => Standing::Doubtful,
        Verdict::Proved if human::is_idle(decided) => Standing::Idle,
        Verdict::Proved => Standing::Proved,
    }
}

fn file(file: &FileReport) -> String {
    let path = escape(&file.source.path);
    let mut claims: Vec<_> = file.claims.iter().collect();
    claims.sort_by_key(|decided| standing(decided));
    let errors = file.errors.iter().map(|error| located(file.source, error));
    let results: String = errors.chain(claims.into_iter().map(claim)).collect();
    let listed = |path: &str, text| {
        let lines = listing(text);
        format!(r#"<ol class="source" tabindex="0" aria-label="Source of {path}">{lines}</ol>"#)
    };
    let mut sources = listed(&path, &file.source.text);
    for (path, text) in &file.source.imports {
        let path = escape(path);
        sources += &format!("<h4>{path}</h4>{}", listed(&path, text));
    }
    format!(
        "<section>\n<h2>{path}</h2>\n<div>\n{results}</div>\n<aside>{sources}</aside>\n</section>\n"
    )
}

/// Markup that highlights a span when it is chosen.
fn pointer(source: &Source, span: Span, markup: &str) -> String {
    let place = place(source, span);
    format!(r#"<button data-spans="{place}">{markup}</button>"#)
}

fn code(source: &Source, span: Span) -> String {
    let markup = format!("<code>{}</code>", escape(&source.quote(span)));
    pointer(source, span, &markup)
}

/// The same, and where it stands.
fn placed(source: &Source, span: Span) -> String {
    let (line, column) = source.position(span.start);
    let file = escape(path(source, span));
    format!(
        "{} <small>{file}:{line}:{column}</small>",
        code(source, span)
    )
}

/// A message, and under it its notes and its help.
fn located(source: &Source, diagnostic: &Diagnostic) -> String {
    let line = |span: Span, text: &str| {
        let (line, column) = source.position(span.start);
        let file = escape(path(source, span));
        let markup = format!("{} <small>{file}:{line}:{column}</small>", prose(text));
        pointer(source, span, &markup)
    };
    let severity = diagnostic.severity.name();
    let headline = line(diagnostic.span, &diagnostic.message);
    let notes = diagnostic
        .labels
        .iter()
        .map(|(span, note)| line(*span, note));
    let help = diagnostic.help.iter().map(|help| prose(help));
    format!(
        "<div class=\"message {severity}\"><p><b>{severity}:</b> {headline}</p>{}</div>\n",
        list(notes.chain(help))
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
    let verdict = if human::is_idle(decided) {
        format!("<small>{}</small>", human::IDLE)
    } else {
        let seconds = result.time.as_secs_f64();
        format!("{} <small>{seconds:.2} s</small>", badge(result.verdict))
    };
    let mut page = format!("<article>\n<h3>{kind} {name} {verdict}</h3>\n");
    if let Some(reason) = &result.reason {
        page += &format!("<p>{}</p>\n", prose(reason));
    }
    for (obligation, counterexample) in decided.refutations() {
        page += &located(source, &decided.refutation(obligation, counterexample));
        page += &history_figure(source, counterexample);
        page += &chart(source, counterexample);
    }
    let unshown = decided.unreached().chain(decided.induction());
    page.extend(unshown.map(|error| located(source, &error)));
    for part in decided.obligations() {
        if let (Outcome::Reached(run), Some(span)) = (&part.outcome, part.subject) {
            page += &format!("<p>This run reaches {}.</p>\n", code(source, span));
            page += &chart(source, run);
        }
    }
    page.extend(result.warnings.iter().map(|found| located(source, found)));
    page + &obligations(source, &result.obligations, None) + "</article>\n"
}

fn list(items: impl Iterator<Item = String>) -> String {
    let items: String = items.map(|item| format!("<li>{item}</li>\n")).collect();
    if items.is_empty() {
        items
    } else {
        format!("<ul>\n{items}</ul>\n")
    }
}

fn obligations(source: &Source, all: &[Obligation], whole: Option<&Outcome>) -> String {
    let item = |obligation: &Obligation| {
        let outcome = &obligation.outcome;
        let title = match obligation.subject {
            Some(span) => code(source, span),
            None => obligation.kind.name().to_owned(),
        };
        let parts = obligations(source, &obligation.parts, Some(outcome));
        if let Some(why) = human::why_needless(outcome, whole) {
            return format!("{title} <small>{why}</small>");
        }
        let grounds = match outcome {
            Outcome::Proved(found) | Outcome::Unreachable(found) => proof(source, found),
            Outcome::Refuted(_) | Outcome::Reached(_) | Outcome::Unknown(_) => String::new(),
        };
        let verdict = badge(verdict_of(outcome));
        let how = prose(&human::how(outcome));
        format!("{title} {verdict} <small>{how}</small>{grounds}{parts}")
    };
    list(all.iter().filter(|each| !human::is_noise(each)).map(item))
}

fn proof(source: &Source, found: &Proof) -> String {
    let assumptions = [("rests on", &found.core), ("does not need", &found.unused)];
    let assumptions = assumptions
        .into_iter()
        .filter(|(_, spans)| !spans.is_empty())
        .map(|(title, spans)| {
            let quoted: Vec<_> = spans.iter().map(|&span| placed(source, span)).collect();
            format!("{title} {}", quoted.join(", "))
        });
    let invariant = found
        .invariant
        .iter()
        .map(|case| format!("invariant <code>{}</code>", escape(case)));
    let points = found.points.iter().map(|point| {
        let places = point.statements.iter().map(|&span| code(source, span));
        let places: Vec<_> = places.map(|place| format!("at {place}")).collect();
        let places = match places.is_empty() {
            true => NO_POINT.to_owned(),
            false => places.join(" or "),
        };
        format!("{} takes effect {places}", escape(&point.operation))
    });
    let premises = found.premises.iter().map(|(statement, premise)| {
        format!(
            "{} <small>{}</small>{}",
            prose(statement),
            prose(&human::method(premise)),
            proof(source, premise)
        )
    });
    list(assumptions.chain(points).chain(invariant).chain(premises))
}
