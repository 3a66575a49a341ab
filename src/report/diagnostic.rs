//! Errors and warnings, with their source lines or on one line. `codespan-reporting` draws them all.

use codespan_reporting::diagnostic::{self as codespan, Label, LabelStyle};
use codespan_reporting::files::{Files, SimpleFile};
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Chars, Config, DisplayStyle};
use indexmap::IndexMap;

use super::excerpt::Excerpt;
use super::names::Named;
use super::text::{Style, WIDTH, printable, wrap};
use crate::source::{Diagnostic, Severity, Source, Span};

/// `file:line:column: error: message`, and a `note` line for each other place.
pub fn short(source: &Source, diagnostic: &Diagnostic) -> String {
    let line = |heading: codespan::Diagnostic<()>, span, message: &str| {
        let excerpt = Excerpt::new(source, span);
        let drawn = heading
            .with_message(printable(message))
            .with_label(Label::primary((), excerpt.underlined.clone()));
        draw(&drawn, &excerpt, DisplayStyle::Short, Style::PLAIN)
    };
    let mut message = diagnostic.message.clone();
    message.extend(
        diagnostic
            .help
            .iter()
            .map(|help| format!("; {}", help.replace('\n', " "))),
    );
    message.extend(diagnostic.name.map(|name| format!(" [{name}]")));
    let mut text = line(
        codespan::Diagnostic::new(severity(diagnostic)),
        diagnostic.span,
        &message,
    );
    for (span, note) in &diagnostic.labels {
        text += &line(codespan::Diagnostic::note(), *span, note);
    }
    text
}

/// Each place has an excerpt of its own, so that a long line can be trimmed around it.
pub fn long(source: &Source, diagnostic: &Diagnostic, style: Style) -> String {
    if source.text.is_empty() {
        return short(source, diagnostic);
    }
    let block = |heading: codespan::Diagnostic<()>, underline, span| {
        let excerpt = Excerpt::new(source, span);
        let drawn = heading.with_label(Label::new(underline, (), excerpt.underlined.clone()));
        draw(&drawn, &excerpt, DisplayStyle::Rich, style)
    };
    let column = diagnostic.severity.name().len()
        + diagnostic.name.map_or(0, |name| name.len() + "[]".len())
        + ": ".len();
    // A note on the place itself needs no second excerpt.
    let (here, elsewhere): (Vec<_>, Vec<_>) = diagnostic
        .labels
        .iter()
        .partition(|(span, _)| *span == diagnostic.span);
    let here = here.into_iter().map(|(_, note)| ("note", note));
    let remarks = here.chain(diagnostic.help.iter().map(|help| ("help", help)));
    let remarks = remarks
        .map(|(kind, text)| format!("{kind}: {}", wrapped(text, kind.len() + 2, WIDTH - 10)));
    let heading = heading(diagnostic)
        .with_message(wrapped(&diagnostic.message, column, WIDTH))
        .with_notes_iter(remarks);
    let mut text = block(heading, LabelStyle::Primary, diagnostic.span);

    let column = "note: ".len();
    let mut notes = IndexMap::<Span, Vec<String>>::new();
    for (span, note) in elsewhere {
        let note = wrapped(note, column, WIDTH);
        notes.entry(*span).or_default().push(note);
    }
    for (span, notes) in notes {
        let heading =
            codespan::Diagnostic::note().with_message(notes.join(&format!("\n{:column$}", "")));
        text += &block(heading, LabelStyle::Secondary, span);
    }
    text
}

/// An error that has no place in a spec.
pub fn placeless(message: &str, style: Style) -> String {
    let drawn = codespan::Diagnostic::error().with_message(printable(message));
    draw(&drawn, &SimpleFile::new("", ""), DisplayStyle::Short, style)
}

/// `error`, or `warning[name]`.
fn heading(diagnostic: &Diagnostic) -> codespan::Diagnostic<()> {
    codespan::Diagnostic {
        code: diagnostic.name.map(str::to_owned),
        ..codespan::Diagnostic::new(severity(diagnostic))
    }
}

fn severity(diagnostic: &Diagnostic) -> codespan::Severity {
    match diagnostic.severity {
        Severity::Error => codespan::Severity::Error,
        Severity::Warning => codespan::Severity::Warning,
    }
}

fn draw<'a>(
    diagnostic: &codespan::Diagnostic<()>,
    file: &'a impl Files<'a, FileId = ()>,
    display_style: DisplayStyle,
    style: Style,
) -> String {
    let config = Config {
        display_style,
        chars: Chars::ascii(),
        ..Config::default()
    };
    let mut buffer = if style.colour {
        Buffer::ansi()
    } else {
        Buffer::no_color()
    };
    term::emit_to_write_style(&mut buffer, &config, file, diagnostic)
        .expect("an excerpt has every line that is asked of it, and a buffer takes all text");
    String::from_utf8_lossy(buffer.as_slice()).into_owned()
}

/// For text that starts at `column`, with the later lines under the first.
fn wrapped(text: &str, column: usize, width: usize) -> String {
    // A name stays with its value.
    let glued = |line: &str| {
        printable(line)
            .replace(" = ", "\u{a0}=\u{a0}")
            .replace(" == ", "\u{a0}==\u{a0}")
    };
    let lines: Vec<String> = text
        .split('\n')
        .flat_map(|line| wrap(&glued(line), width - column))
        .collect();
    lines
        .join(&format!("\n{:column$}", ""))
        .replace('\u{a0}', " ")
}

#[cfg(test)]
mod tests {
    use unicode_width::UnicodeWidthStr;

    use super::*;

    fn span_of(text: &str, part: &str) -> Span {
        let start = text.find(part).unwrap();
        Span::new(start, start + part.len())
    }

    fn drawn(text: &str, diagnostic: &Diagnostic) -> String {
        let source = Source::decode("a.irv", text.as_bytes()).unwrap();
        long(&source, diagnostic, Style::PLAIN)
    }

    #[test]
    fn a_message_has_its_place_its_help_and_its_notes() {
        let text = "var x;\n\tvar é, x: T;\n";
        let mut error = Diagnostic::error(span_of(text, "x: T"), "twice").with_help("rename it");
        error.labels.push((span_of(text, "x"), "first".to_owned()));
        let expected = "\
error: twice
  --> a.irv:2:9
  |
2 |     var é, x: T;
  |            ^^^^
  |
  = help: rename it

note: first
  --> a.irv:1:5
  |
1 | var x;
  |     -

";
        assert_eq!(drawn(text, &error), expected);
    }

    #[test]
    fn a_long_line_is_trimmed_and_keeps_its_column() {
        let padding = "漢 ".repeat(400);
        let text = format!("{padding}fault{padding}");
        let error = Diagnostic::error(span_of(&text, "fault"), "word ".repeat(40));
        let drawn = drawn(&text, &error);
        assert!(drawn.contains("a.irv:1:801") && drawn.contains("漢 fault漢"));
        assert!(drawn.lines().all(|line| line.width() <= WIDTH), "{drawn}");
    }

    #[test]
    fn a_spec_cannot_drive_the_terminal() {
        let text = "x \x1b[2J \u{202e}y";
        let error = Diagnostic::error(span_of(text, "y"), "bad \x1b[2J");
        assert!(!drawn(text, &error).contains(['\x1b', '\u{202e}']));
    }

    #[test]
    fn the_end_of_the_file_can_be_pointed_at() {
        for text in ["system", "system\n"] {
            let error = Diagnostic::error(Span::new(text.len(), text.len()), "cut short");
            assert!(drawn(text, &error).contains('^'));
        }
    }
}
