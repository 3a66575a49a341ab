//! Errors and warnings, with their source lines or on one line.

use codespan_reporting::diagnostic::{self as codespan, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Chars, Config};

use super::Named;
use super::text::{Style, hang, location};
use crate::source::{Diagnostic, Severity, Source, Span};

/// A line longer than this is not worth showing.
const LONGEST_LINE: usize = 500;

/// `file:line:column: error: message`, and a `note` line for each other place.
pub fn short(source: &Source, diagnostic: &Diagnostic) -> String {
    let line =
        |span, kind, message: &str| format!("{}: {kind}: {}\n", location(source, span), message.replace('\n', " "));
    let help = diagnostic.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
    let first = line(diagnostic.span, diagnostic.severity.name(), &format!("{}{help}", diagnostic.message));
    diagnostic.labels.iter().fold(first, |text, (span, note)| text + &line(*span, "note", note))
}

pub fn long(source: &Source, diagnostic: &Diagnostic, style: Style) -> String {
    let mut spans = diagnostic.labels.iter().map(|(span, _)| *span).chain([diagnostic.span]);
    if source.text.is_empty() || spans.any(|span| is_on_long_line(source, span)) {
        return short(source, diagnostic);
    }
    let mut buffer = if style.colour { Buffer::ansi() } else { Buffer::no_color() };
    let config = Config { chars: Chars::ascii(), ..Config::default() };
    let file = SimpleFile::new(&source.path, &source.text);
    match term::emit_to_write_style(&mut buffer, &config, &file, &convert(source, diagnostic)) {
        Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
        Err(_) => short(source, diagnostic),
    }
}

fn is_on_long_line(source: &Source, span: Span) -> bool {
    let start = source.text[..span.start].rfind('\n').map_or(0, |at| at + 1);
    let end = source.text[span.end..].find('\n').map_or(source.text.len(), |at| span.end + at);
    source.text[start..end].lines().any(|line| line.len() > LONGEST_LINE)
}

/// Other places are underlined, and their words go below, where they can be wrapped.
fn convert(source: &Source, diagnostic: &Diagnostic) -> codespan::Diagnostic<()> {
    let severity = match diagnostic.severity {
        Severity::Error => codespan::Severity::Error,
        Severity::Warning => codespan::Severity::Warning,
    };
    let mut labels = vec![Label::primary((), diagnostic.span.start..diagnostic.span.end)];
    let mut notes = Vec::new();
    for (span, note) in &diagnostic.labels {
        labels.push(Label::secondary((), span.start..span.end));
        notes.push(format!("line {}: {note}", source.position(span.start).0));
    }
    notes.extend(diagnostic.help.iter().map(|help| format!("help: {help}")));
    let notes = notes.iter().map(|note| super::text::wrap(note, super::WIDTH - 8).join("\n"));
    let message = hang(&diagnostic.message, diagnostic.severity.name().len() + 2);
    codespan::Diagnostic::new(severity).with_message(message).with_labels(labels).with_notes(notes.collect())
}
