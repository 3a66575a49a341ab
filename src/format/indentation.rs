//! How far each line is indented.
//!
//! A block's closer and dividers stand at the block's level, and its items one deeper. A line that
//! continues an item stands one deeper than the line on which the item starts.

use super::gaps::Gap;
use crate::syntax::skeleton::{Kind, Role, Skeleton};

/// The columns in one level.
pub const STEP: usize = 2;
/// Deeper lines are not indented further, so that the output is never much larger than the input.
const DEEPEST: usize = 60;

/// For each piece, the level of its line.
pub fn levels(skeleton: &Skeleton, gaps: &[Gap]) -> Vec<usize> {
    let mut lines: Vec<usize> = Vec::with_capacity(skeleton.pieces.len());
    let mut blocks = vec![0; skeleton.blocks.len()];
    for (at, piece) in skeleton.pieces.iter().enumerate() {
        let kind = skeleton.kind_around(at);
        let inside = blocks[piece.block] + usize::from(kind != Kind::File);
        let line = match piece.role {
            _ if at == 0 => 0,
            _ if !gaps[at].has_break() => lines[at - 1],
            Role::Closer | Role::Divider => blocks[piece.block],
            _ if kind.is_bracket() || skeleton.starts_item(at) => inside,
            _ if matches!(piece.text, "do" | "{") => inside,
            _ => lines[piece.item] + 1,
        };
        lines.push(line.min(DEEPEST));
        if let Role::Opener(block) = piece.role {
            blocks[block] = if skeleton.blocks[block].kind.is_bracket() {
                lines[at]
            } else if closes_with_parent(skeleton, gaps, block) {
                inside.min(lines[piece.item])
            } else {
                inside
            };
        }
    }
    lines
}

/// Whether the block's closer starts a line that also closes the block around it, as in `} od`. The
/// two share a level.
fn closes_with_parent(skeleton: &Skeleton, gaps: &[Gap], block: usize) -> bool {
    let block = &skeleton.blocks[block];
    let Some(closer) = block.closer else {
        return false;
    };
    let follows_closer = skeleton.pieces[closer - 1].role == Role::Closer;
    (gaps[closer].has_break() || follows_closer)
        && skeleton.blocks[block.parent].closer == Some(closer + 1)
        && !gaps[closer + 1].has_break()
}
