//! One version of one file, and the protocol's way of naming places in it.

use std::path::PathBuf;

use lsp_types::{Position, Range};
use serde_json::{Value as Json, json};

use super::uri::path_of;
use crate::source::{Diagnostic, Source, Span};

const BYTE_ORDER_MARK: char = '\u{feff}';

pub struct Text {
    pub uri: String,
    /// The same for every URI of the file.
    pub path: PathBuf,
    /// With `\n` as its only line ending, and no byte-order mark.
    pub content: String,
    /// Why the content is empty, if the file is not.
    pub refusal: Option<Diagnostic>,
    pub line_ending: &'static str,
    /// The columns that the editor counts before the content starts.
    mark: u32,
    line_starts: Vec<usize>,
}

/// The one name of a file that links or `..` may lead to. It need not exist yet.
pub fn identity(path: PathBuf) -> PathBuf {
    let unsaved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(unsaved).unwrap_or(path)
}

impl Text {
    /// An editor's buffer.
    pub fn open(uri: String, text: &str) -> Text {
        Text {
            mark: u32::from(text.starts_with(BYTE_ORDER_MARK)),
            ..Text::decode(uri, text.as_bytes())
        }
    }

    pub fn decode(uri: String, bytes: &[u8]) -> Text {
        let (content, refusal) = match Source::decode(&uri, bytes) {
            Ok(source) => (source.text, None),
            Err(error) => (String::new(), Some(error)),
        };
        let later_lines = content.match_indices('\n').map(|(at, _)| at + 1);
        let has_returns = bytes.windows(2).any(|pair| pair == b"\r\n");
        Text {
            path: path_of(&uri).map_or_else(|| PathBuf::from(&uri), identity),
            uri,
            line_starts: [0].into_iter().chain(later_lines).collect(),
            content,
            refusal,
            line_ending: if has_returns { "\r\n" } else { "\n" },
            mark: 0,
        }
    }

    fn hidden_columns(&self, line: usize) -> u32 {
        if line == 0 { self.mark } else { 0 }
    }

    /// The protocol counts columns in UTF-16 code units.
    fn position(&self, offset: usize) -> Position {
        let line = self.line_starts.partition_point(|start| *start <= offset) - 1;
        let before = &self.content[self.line_starts[line]..offset];
        let column = before.encode_utf16().count() as u32;
        Position::new(line as u32, column + self.hidden_columns(line))
    }

    /// A position past the end of its line, or of the file, means that end.
    pub fn offset(&self, position: Position) -> usize {
        let line = position.line as usize;
        let Some(&start) = self.line_starts.get(line) else {
            return self.content.len();
        };
        let column = position.character.saturating_sub(self.hidden_columns(line));
        let mut units = 0;
        let before = self.content[start..].chars().take_while(|&each| {
            units += each.len_utf16();
            each != '\n' && units <= column as usize
        });
        start + before.map(char::len_utf8).sum::<usize>()
    }

    pub fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }

    pub fn location(&self, span: Span) -> Json {
        json!({ "uri": self.uri, "range": self.range(span) })
    }

    pub fn edit(&self, span: Span, replacement: &str) -> Json {
        json!({ "range": self.range(span), "newText": replacement.replace('\n', self.line_ending) })
    }
}
