//! Whether two tokens on a line have a space between them.

use crate::syntax::skeleton::{Kind, Role, Skeleton};

/// Whether a space comes before this piece, which is not the first.
pub fn is_spaced(skeleton: &Skeleton, at: usize) -> bool {
    let left = &skeleton.pieces[at - 1];
    let right = &skeleton.pieces[at];
    let hugs = |block: usize| {
        let kind = skeleton.blocks[block].kind;
        kind.is_bracket() || kind == Kind::Enumeration
    };
    match (left.role, right.role) {
        // `[]` is another token.
        (Role::Opener(_), Role::Closer) => !matches!(left.text, "(" | "{"),
        (Role::Opener(block), _) => !hugs(block),
        (_, Role::Closer) => !hugs(right.block),
        (Role::Prefix | Role::Tight, _) | (_, Role::Tight | Role::Separator) => false,
        (_, Role::Opener(block)) if skeleton.blocks[block].kind.is_bracket() => {
            !left.ends_operand()
        }
        _ => true,
    }
}
