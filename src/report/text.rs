//! Colour, widths and escapes.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::source::{Source, Span};
use crate::verdict::Verdict;

/// The columns that a report for the terminal may fill.
pub const WIDTH: usize = 80;

#[derive(Clone, Copy)]
pub struct Style {
    pub colour: bool,
}

impl Style {
    pub const PLAIN: Style = Style { colour: false };

    fn paint(self, code: &str, text: &str) -> String {
        if self.colour && !text.trim().is_empty() {
            format!("\x1b[{code}m{text}\x1b[0m")
        } else {
            text.to_owned()
        }
    }

    pub fn bold(self, text: &str) -> String {
        self.paint("1", text)
    }

    pub fn faint(self, text: &str) -> String {
        self.paint("2", text)
    }

    pub fn good(self, text: &str) -> String {
        self.paint("1;32", text)
    }

    pub fn bad(self, text: &str) -> String {
        self.paint("1;31", text)
    }

    pub fn notable(self, text: &str) -> String {
        self.paint("1;33", text)
    }

    pub fn verdict(self, verdict: Verdict, text: &str) -> String {
        match verdict {
            Verdict::Proved => self.good(text),
            Verdict::Refuted | Verdict::Vacuous => self.bad(text),
            Verdict::Unknown => self.notable(text),
        }
    }
}

/// The longest start of the text that fits, and the rest.
pub fn split_at_width(text: &str, width: usize) -> (&str, &str) {
    let mut used = 0;
    let overflows = |c: char| {
        used += c.width().unwrap_or(0);
        used > width
    };
    text.split_at(text.find(overflows).unwrap_or(text.len()))
}

pub fn clip(text: &str, width: usize) -> String {
    if text.width() <= width {
        text.to_owned()
    } else {
        format!("{}…", split_at_width(text, width - 1).0)
    }
}

pub fn pad(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// Breaks text into lines, at spaces where it can.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let width = width.max(2);
    let mut lines: Vec<String> = Vec::new();
    for mut word in text.split(' ').filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= width => line.extend([" ", word]),
            _ => {
                while !word.is_empty() {
                    let (line, rest) = split_at_width(word, width);
                    lines.push(line.to_owned());
                    word = rest;
                }
            }
        }
    }
    lines
}

/// Wraps text that starts at this column, with the later lines under the first.
pub fn hang(text: &str, column: usize) -> String {
    wrap(text, WIDTH.saturating_sub(column).max(WIDTH / 4)).join(&format!("\n{:column$}", ""))
}

pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// The number of a span's line, after the name of its file if that is an imported one.
pub fn line_label(source: &Source, span: Span) -> String {
    let line = source.line(span.start);
    if !span.is_imported() {
        return line.to_string();
    }
    let name = path(source, span).rsplit('/').next().unwrap_or_default();
    format!("{}:{line}", clip(&printable(name), 16))
}

/// The path of the file that a span lies in.
pub fn path(source: &Source, span: Span) -> &str {
    source.file(span.start).path
}

/// Text on one line, with nothing that a terminal would obey or that would change the direction of writing.
pub fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '\n' | '\t' | '\u{2028}' | '\u{2029}' => ' ',
        // Unicode has a picture for each of these.
        '\0'..' ' => char::from_u32(0x2400 + u32::from(c)).unwrap_or(' '),
        '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            char::REPLACEMENT_CHARACTER
        }
        _ => c,
    };
    text.chars().map(shown).collect()
}

/// Text for HTML or XML, in content or in a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\n' | '\t' => escaped.push(c),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(c),
        }
    }
    escaped
}
