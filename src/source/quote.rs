//! A piece of a spec as it is quoted in a message.

use super::{Source, Span};

impl Source {
    /// The text of a span, on one line and without line comments.
    pub fn quote(&self, span: Span) -> String {
        let lines = self.slice(span).lines();
        let code = lines.map(|line| line.split_once("//").map_or(line, |(code, _)| code));
        let words: Vec<_> = code.flat_map(str::split_whitespace).collect();
        words.join(" ").replace(char::is_control, "")
    }
}
