//! The formatter. It sets spacing and indentation, and keeps the author's comments and nearly all
//! line breaks.
//!
//! It works on the skeleton and not on the syntax tree, so all that it can change is the white
//! space between tokens.

mod breaks;
mod gaps;
mod indentation;
mod print;
mod spacing;
#[cfg(test)]
mod tests;

use crate::source::{Diagnostic, Span};
use crate::syntax::skeleton::Skeleton;

/// The text of a spec, laid out. A text with syntax errors is refused, since its layout would be a
/// guess.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    crate::syntax::parse(text)?;
    let formatted = lay_out(text);
    match first_change(text, &formatted) {
        None => Ok(formatted),
        Some(span) => Err(vec![Diagnostic::error(
            span,
            "this cannot be formatted without changing it, which is a fault in irv",
        )]),
    }
}

fn lay_out(text: &str) -> String {
    let skeleton = Skeleton::new(text);
    let mut gaps = gaps::gaps(&skeleton, text);
    breaks::adjust(&skeleton, &mut gaps);
    let levels = indentation::levels(&skeleton, &gaps);
    print::print(&skeleton, &gaps, &levels, text)
}

/// The first token that the other text does not have in its place. The user's file is at stake, so
/// this is checked each time.
fn first_change(text: &str, other: &str) -> Option<Span> {
    let before = Skeleton::new(text);
    let after = Skeleton::new(other);
    let count = before.pieces.len().max(after.pieces.len());
    let changed = (0..count).find(|&at| before.text(at) != after.text(at))?;
    let piece = before.pieces.get(changed);
    Some(piece.map_or(Span::default(), |piece| piece.span))
}
