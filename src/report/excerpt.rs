//! The source line of one span, made fit for a terminal, as a file that `codespan-reporting` can draw.
//!
//! The crate prints lines whole and as they are. So each place is handed to it as a file of one line, trimmed around
//! the span and free of control characters, which still gives the span's true path, line and column.

use std::ops::Range;

use codespan_reporting::files::{Error, Files};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::text::{WIDTH, printable, split_at_width};
use crate::source::{Source, Span};

const LONGEST_UNDERLINE: usize = 58;
const CUT: &str = "...";

pub struct Excerpt<'a> {
    path: &'a str,
    line: usize,
    column: usize,
    text: String,
    /// The bytes of `text` that show the start of the span.
    pub underlined: Range<usize>,
}

impl<'a> Excerpt<'a> {
    pub fn new(source: &'a Source, span: Span) -> Excerpt<'a> {
        let (line, column) = source.position(span.start);
        let shown = |text: &str| printable(&text.replace('\t', "    "));
        let file = source.file(span.start);
        let (before, rest) = file.text.split_at(span.start - file.start);
        let before = before.rsplit('\n').next();
        let before = shown(before.unwrap_or_default());
        let rest = rest.split('\n').next();
        let rest = rest.unwrap_or_default();
        let (inside, after) = rest.split_at(rest.len().min(span.end - span.start));
        let inside = shown(inside);
        let (inside, overflow) = split_at_width(&inside, LONGEST_UNDERLINE);
        let after = format!("{overflow}{}", shown(after));
        let after = after.trim_end();

        // The gutter has the line's number and ` | `. Each side may use the room that the other leaves.
        let room = WIDTH - line.to_string().len() - 3 - inside.width();
        let before = keep_end(&before, room - after.width().min(room / 2));
        let after = keep_start(after, room - before.width());
        Excerpt {
            path: file.path,
            line,
            column,
            underlined: before.len()..before.len() + inside.len(),
            text: format!("{before}{inside}{after}"),
        }
    }
}

fn keep_start(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let (start, _) = split_at_width(text, width.saturating_sub(CUT.len()));
    format!("{start}{CUT}")
}

fn keep_end(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let mut used = CUT.len();
    let kept = text.char_indices().rev().take_while(|(_, c)| {
        used += c.width().unwrap_or(0);
        used <= width
    });
    let start = kept.last().map_or(text.len(), |(at, _)| at);
    format!("{CUT}{}", &text[start..])
}

impl<'a> Files<'a> for Excerpt<'_> {
    type FileId = ();
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok(self.path)
    }

    fn source(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok(&self.text)
    }

    fn line_index(&'a self, (): (), _: usize) -> Result<usize, Error> {
        Ok(0)
    }

    fn line_number(&'a self, (): (), _: usize) -> Result<usize, Error> {
        Ok(self.line)
    }

    fn column_number(&'a self, (): (), _: usize, _: usize) -> Result<usize, Error> {
        Ok(self.column)
    }

    fn line_range(&'a self, (): (), _: usize) -> Result<Range<usize>, Error> {
        Ok(0..self.text.len())
    }
}
