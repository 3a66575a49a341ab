//! The few line breaks that are not left to the author.

use unicode_width::UnicodeWidthStr;

use super::gaps::Gap;
use super::indentation::STEP;
use super::spacing::is_spaced;
use crate::syntax::skeleton::{Kind, Role, Skeleton};

/// A longer line is split between its statements or declarations. An expression is never split.
const WIDEST: usize = 160;

pub fn adjust(skeleton: &Skeleton, gaps: &mut [Gap]) {
    join_punctuation(skeleton, gaps);
    for at in 0..skeleton.pieces.len() {
        if at == 0 || gaps[at].has_break() {
            balance(skeleton, gaps, at);
            while split(skeleton, gaps, at) {}
        }
    }
    trim_blocks(skeleton, gaps);
}

/// A separator or an opening brace stays with what it follows.
fn join_punctuation(skeleton: &Skeleton, gaps: &mut [Gap]) {
    for (piece, gap) in skeleton.pieces.iter().zip(gaps) {
        if (piece.role == Role::Separator || piece.text == "{") && gap.comments.is_empty() {
            gap.blank.breaks = 0;
        }
    }
}

/// If the line that starts here starts the body of a block, the block's closer starts a line too.
fn balance(skeleton: &Skeleton, gaps: &mut [Gap], at: usize) {
    let block = &skeleton.blocks[skeleton.pieces[at].block];
    if let Some(closer) = block.closer
        && !block.kind.is_bracket()
        && skeleton.starts_item(at)
        && skeleton.pieces[at].role != Role::Divider
        && matches!(skeleton.text(at - 1), "{" | "do" | "->" | "then" | "else")
    {
        gaps[closer].ensure_break();
    }
}

/// Splits the line that starts here at its outermost level, if it is too long. Tells whether it
/// did.
fn split(skeleton: &Skeleton, gaps: &mut [Gap], start: usize) -> bool {
    let count = skeleton.pieces.len();
    let end = (start + 1..count)
        .find(|&at| gaps[at].has_break())
        .unwrap_or(count);
    let depth = |at: usize| skeleton.blocks[skeleton.pieces[at].block].depth;
    let margin = STEP * depth(start);
    let spaces = (start + 1..end).filter(|&at| is_spaced(skeleton, at));
    let text: usize = (start..end).map(|at| skeleton.text(at).width()).sum();
    // A comment at the end of a line speaks of all of it.
    let has_comment = gaps[end]
        .comments
        .first()
        .is_some_and(|comment| comment.before.breaks == 0);
    if margin + text + spaces.count() <= WIDEST || margin > WIDEST / 2 || has_comment {
        return false;
    }
    let places = (start + 1..end).filter(|&at| may_start_line(skeleton, at));
    let Some(outermost) = places.clone().map(depth).min() else {
        return false;
    };
    for at in places.filter(|&at| depth(at) == outermost) {
        gaps[at].ensure_break();
    }
    true
}

fn may_start_line(skeleton: &Skeleton, at: usize) -> bool {
    let piece = &skeleton.pieces[at];
    match piece.role {
        Role::Closer => !skeleton.kind_around(at).is_bracket(),
        Role::Divider => piece.text != "then",
        Role::Separator => false,
        _ => skeleton.starts_item(at) && skeleton.text(at - 1) != ":" && piece.text != "{",
    }
}

/// A block neither starts nor ends with an empty line.
fn trim_blocks(skeleton: &Skeleton, gaps: &mut [Gap]) {
    for block in skeleton
        .blocks
        .iter()
        .filter(|each| each.kind != Kind::File)
    {
        if let Some(opener) = block.opener {
            let gap = &mut gaps[opener + 1];
            let blanks = gap.comments.iter_mut().map(|comment| &mut comment.before);
            if let Some(first) = blanks.chain([&mut gap.blank]).find(|each| each.breaks > 0) {
                first.breaks = 1;
            }
        }
        if let Some(closer) = block.closer {
            let blank = &mut gaps[closer].blank;
            blank.breaks = blank.breaks.min(1);
        }
    }
}
