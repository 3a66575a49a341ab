//! Pieces of HTML that the page and its charts share.

use super::text::{escape, path};
use crate::source::{Source, Span};
use crate::verdict::Event;

/// A span as the page's script reads it: the first line and column, then the last, then the number of its file.
pub fn place(source: &Source, span: Span) -> String {
    let (line, column) = source.position(span.start);
    let (end_line, end_column) = source.position(span.end);
    let path = path(source, span);
    let imported = source.imports.iter().position(|(other, _)| other == path);
    let file = imported.map_or(0, |at| at + 1);
    format!("{line},{column},{end_line},{end_column},{file}")
}

/// What the page's script knows an event of a lane by.
pub fn event_key(lane: usize, event: &Event) -> String {
    format!("{lane}:{}", event.last)
}

/// A message, with what stands between backticks set as code.
pub fn prose(text: &str) -> String {
    let mut markup = String::new();
    let mut rest = text;
    while let Some((words, quoted)) = rest.split_once('`')
        && let Some((code, after)) = quoted.split_once('`')
    {
        markup += &format!("{}<code>{}</code>", escape(words), escape(code));
        rest = after;
    }
    markup + &escape(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_pair_of_backticks_is_code() {
        assert_eq!(prose("`a < b` & `"), "<code>a &lt; b</code> &amp; `");
    }
}
