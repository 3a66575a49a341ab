//! Putting tokens and comments on lines.

use unicode_width::UnicodeWidthStr;

use super::gaps::{Blank, Comment, Gap};
use super::indentation::STEP;
use super::spacing::is_spaced;
use crate::syntax::skeleton::{Role, Skeleton};

#[derive(Default)]
struct Line<'a> {
    code: String,
    /// A `//` comment that is placed with those above and below it.
    remark: Option<&'a Comment<'a>>,
}

#[derive(Default)]
struct Page<'a> {
    lines: Vec<Line<'a>>,
}

pub fn print(skeleton: &Skeleton, gaps: &[Gap], levels: &[usize], text: &str) -> String {
    let mut page = Page::default();
    for (at, gap) in gaps.iter().enumerate() {
        let piece = skeleton.pieces.get(at);
        let level = levels.get(at).copied().unwrap_or(0);
        for (position, comment) in gap.comments.iter().enumerate() {
            let has_own_line = gap.blank.breaks > 0
                || gap.comments[position + 1..]
                    .iter()
                    .any(|later| later.before.breaks > 0);
            // Before a divider a comment may end one arm or introduce the next, and only its
            // indentation says which.
            let is_inside = has_own_line
                && piece.is_some_and(|piece| match piece.role {
                    Role::Closer => true,
                    Role::Divider => comment.before.column > gap.blank.column,
                    _ => false,
                });
            page.comment(comment, level + usize::from(is_inside));
        }
        if let Some(piece) = piece {
            let is_spaced = match gap.comments.is_empty() {
                true => at > 0 && is_spaced(skeleton, at),
                false => gap.blank.width > 0,
            };
            let line = page.advance(gap.blank, level, usize::from(is_spaced));
            line.code += &text[piece.span.start..piece.span.end];
        }
    }
    page.finish()
}

impl<'a> Page<'a> {
    /// Starts a line at `level` if the blank has a break, and otherwise adds `spaces` to the
    /// present one.
    fn advance(&mut self, blank: Blank, level: usize, spaces: usize) -> &mut Line<'a> {
        if blank.breaks > 1 && !self.lines.is_empty() {
            self.lines.push(Line::default());
        }
        let starts_line = blank.breaks > 0 || self.lines.is_empty();
        if starts_line {
            self.lines.push(Line::default());
        }
        let line = self.lines.last_mut().expect("a line has been started");
        line.code += &" ".repeat(if starts_line { STEP * level } else { spaces });
        line
    }

    fn comment(&mut self, comment: &'a Comment<'a>, level: usize) {
        let blank = comment.before;
        let is_remark = comment.text.starts_with("//");
        match self.lines.last_mut() {
            Some(line) if is_remark && blank.breaks == 0 => line.remark = Some(comment),
            Some(line) if is_remark && blank.breaks == 1 && line.column() == Some(blank.column) => {
                self.lines.push(Line {
                    code: String::new(),
                    remark: Some(comment),
                })
            }
            _ => self.advance(blank, level, 1).code += comment.text,
        }
    }

    /// Remarks that the author aligned stay aligned, as far from the longest line as they were.
    fn finish(self) -> String {
        let mut text = String::new();
        let groups = self
            .lines
            .chunk_by(|above, below| above.column().is_some() && above.column() == below.column());
        for group in groups {
            let longest = group.iter().map(Line::width).max().unwrap_or(0);
            let remarks = group.iter().filter_map(|line| line.remark);
            let distance = remarks.map(|remark| remark.before.width).min().unwrap_or(0);
            for line in group {
                text += &line.code;
                if let Some(remark) = line.remark {
                    text += &" ".repeat(longest - line.width() + distance.max(1));
                    text += remark.text;
                }
                text.push('\n');
            }
        }
        text
    }
}

impl Line<'_> {
    /// Where the author put its remark.
    fn column(&self) -> Option<usize> {
        self.remark.map(|remark| remark.before.column)
    }

    /// A `/* … */` may have brought line breaks with it.
    fn width(&self) -> usize {
        self.code.rsplit('\n').next().map_or(0, str::width)
    }
}
