//! Errors and warnings, with their source lines or on one line.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use indexmap::IndexMap;

use super::Named;
use super::text::{Style, WIDTH, location, wrap};
use crate::source::{Diagnostic, Severity, Source, Span};

/// A line longer than this is not worth showing.
const LONGEST_LINE: usize = 500;
const LONGEST_UNDERLINE: usize = 58;

/// `file:line:column: error: message`, and a `note` line for each other place.
pub fn short(source: &Source, diagnostic: &Diagnostic) -> String {
    let line = |span, kind, message: &str| {
        format!(
            "{}: {kind}: {}\n",
            location(source, span),
            message.replace('\n', " ")
        )
    };
    let help = diagnostic
        .help
        .as_ref()
        .map(|help| format!("; {help}"))
        .unwrap_or_default();
    let first = line(
        diagnostic.span,
        diagnostic.severity.name(),
        &format!("{}{help}", diagnostic.message),
    );
    diagnostic.labels.iter().fold(first, |text, (span, note)| {
        text + &line(*span, "note", note)
    })
}

/// Each place has an excerpt of its own, so that a long line can be trimmed around it.
pub fn long(source: &Source, diagnostic: &Diagnostic, style: Style) -> String {
    let mut spans = diagnostic
        .labels
        .iter()
        .map(|(span, _)| *span)
        .chain([diagnostic.span]);
    if source.text.is_empty() || spans.any(|span| is_on_long_line(source, span)) {
        return short(source, diagnostic);
    }
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let excerpt = |kind: AnnotationKind, span| {
        Snippet::source(&source.text).annotation(kind.span(underlined(source, span)))
    };
    let first = level
        .secondary_title(wrapped(
            &diagnostic.message,
            diagnostic.severity.name().len() + 2,
        ))
        .element(excerpt(AnnotationKind::Primary, diagnostic.span).path(&source.path))
        .elements(
            diagnostic
                .help
                .iter()
                .map(|help| Level::HELP.message(wrapped(help, 16))),
        );
    let mut notes = IndexMap::<Span, Vec<String>>::new();
    diagnostic
        .labels
        .iter()
        .for_each(|(span, note)| notes.entry(*span).or_default().push(wrapped(note, 6)));
    let notes = notes.into_iter().map(|(span, notes)| {
        Level::NOTE
            .secondary_title(notes.join("\n"))
            .element(excerpt(AnnotationKind::Context, span))
    });
    let groups: Vec<Group> = [first].into_iter().chain(notes).collect();
    let renderer = if style.colour {
        Renderer::styled()
    } else {
        Renderer::plain()
    };

    renderer.term_width(WIDTH - 1).render(&groups) + "\n\n"
}

/// The start of a span, since the renderer trims a line only outside what is underlined.
fn underlined(source: &Source, span: Span) -> Range<usize> {
    let mut characters = source.slice(span).char_indices().enumerate();
    let end = characters.find(|&(count, (_, c))| c == '\n' || count == LONGEST_UNDERLINE);
    span.start..end.map_or(span.end, |(_, (at, _))| span.start + at)
}

/// For text that starts at this column. The renderer passes control characters in a title through.
fn wrapped(text: &str, column: usize) -> String {
    wrap(&text.replace(char::is_control, " "), WIDTH - column).join("\n")
}

fn is_on_long_line(source: &Source, span: Span) -> bool {
    let start = source.text[..span.start].rfind('\n').map_or(0, |at| at + 1);
    let end = source.text[span.end..]
        .find('\n')
        .map_or(source.text.len(), |at| span.end + at);
    source.text[start..end]
        .lines()
        .any(|line| line.len() > LONGEST_LINE)
}
