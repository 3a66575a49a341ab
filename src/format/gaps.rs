//! What lies between tokens: comments and line breaks.

use unicode_width::UnicodeWidthStr;

use crate::syntax::lexer::COMMENT_ENDS;
use crate::syntax::skeleton::Skeleton;

/// White space, as the author wrote it.
#[derive(Clone, Copy, Default)]
pub struct Blank {
    pub breaks: usize,
    /// The columns between the text before it, or the start of the line, and the text after it.
    pub width: usize,
    /// Where it ends.
    pub column: usize,
}

pub struct Comment<'text> {
    pub before: Blank,
    pub text: &'text str,
}

/// What comes before a token, or before the end of the file.
pub struct Gap<'text> {
    pub comments: Vec<Comment<'text>>,
    /// After the last comment.
    pub blank: Blank,
}

impl Gap<'_> {
    pub fn has_break(&self) -> bool {
        self.blank.breaks > 0 || self.comments.iter().any(|each| each.before.breaks > 0)
    }

    pub fn ensure_break(&mut self) {
        if !self.has_break() {
            self.blank.breaks = 1;
        }
    }
}

/// One gap for each piece, and one for the end of the file.
pub fn gaps<'text>(skeleton: &Skeleton, text: &'text str) -> Vec<Gap<'text>> {
    let mut cursor = Cursor {
        text,
        at: 0,
        column: 0,
    };
    let mut all = Vec::with_capacity(skeleton.pieces.len() + 1);
    for piece in &skeleton.pieces {
        all.push(cursor.gap(piece.span.start));
        cursor.take(piece.span.end - piece.span.start);
    }
    all.push(cursor.gap(text.len()));
    all
}

struct Cursor<'text> {
    text: &'text str,
    at: usize,
    column: usize,
}

impl<'text> Cursor<'text> {
    fn take(&mut self, length: usize) -> &'text str {
        let taken = &self.text[self.at..self.at + length];
        self.at += length;
        self.column = match taken.rsplit_once(COMMENT_ENDS) {
            Some((_, last_line)) => last_line.width(),
            None => self.column + taken.width(),
        };
        taken
    }

    fn blank(&mut self, end: usize) -> Blank {
        let rest = &self.text[self.at..end];
        let taken = self.take(rest.find('/').unwrap_or(rest.len()));
        Blank {
            breaks: taken.matches(COMMENT_ENDS).count(),
            width: taken.rsplit(COMMENT_ENDS).next().map_or(0, str::width),
            column: self.column,
        }
    }

    fn gap(&mut self, end: usize) -> Gap<'text> {
        let mut comments = Vec::new();
        loop {
            let blank = self.blank(end);
            let rest = &self.text[self.at..end];
            if rest.is_empty() {
                return Gap { comments, blank };
            }
            let length = match rest.strip_prefix("/*") {
                Some(inside) => inside.find("*/").map(|length| length + "/**/".len()),
                None => rest.find(COMMENT_ENDS),
            };
            comments.push(Comment {
                before: blank,
                text: self.take(length.unwrap_or(rest.len())).trim_end(),
            });
        }
    }
}
