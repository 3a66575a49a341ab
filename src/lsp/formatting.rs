//! `irv fmt` as edits. Only white space is replaced, so the editor's cursor and marks stay on their
//! tokens.

use serde_json::Value as Json;

use super::text::Text;
use crate::format::format;
use crate::source::Span;
use crate::syntax::skeleton::Skeleton;

/// `None` for a text with syntax errors. Those are on show already, and a complaint would interrupt
/// each save.
pub fn edits(text: &Text) -> Option<Json> {
    let formatted = format(&text.content).ok()?;
    let pairs = gaps(&text.content).into_iter().zip(gaps(&formatted));
    let edits = pairs.filter_map(|(old, new)| {
        let replacement = &formatted[new.start..new.end];
        (text.content[old.start..old.end] != *replacement).then(|| text.edit(old, replacement))
    });
    Some(edits.collect())
}

/// What lies before, between and after the tokens.
fn gaps(content: &str) -> Vec<Span> {
    let pieces = Skeleton::new(content).pieces;
    let starts = [0]
        .into_iter()
        .chain(pieces.iter().map(|piece| piece.span.end));
    let ends = pieces
        .iter()
        .map(|piece| piece.span.start)
        .chain([content.len()]);
    starts
        .zip(ends)
        .map(|(start, end)| Span::new(start, end))
        .collect()
}
