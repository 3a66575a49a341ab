//! The skeleton of a text: its tokens, the part that each plays, and how they nest.
//!
//! Unlike the syntax tree it keeps every token, and any text has one, however broken. The formatter
//! lays it out, and the language server finds declarations in it while they are being typed. It
//! never decides what a spec means.

mod build;

use crate::source::Span;

pub struct Skeleton<'text> {
    pub pieces: Vec<Piece<'text>>,
    /// The first is the file.
    pub blocks: Vec<Block>,
}

/// A token in its place.
#[derive(Clone, Copy, Debug)]
pub struct Piece<'text> {
    /// The usual spelling, which a pasted symbol does not have in the file.
    pub text: &'text str,
    pub span: Span,
    pub role: Role,
    /// The innermost block around it. A block holds its dividers and its closer, but not its
    /// opener.
    pub block: usize,
    /// The first piece of its *item*: a declaration, a statement, a guard or a term. Brackets have
    /// no items of their own.
    pub item: usize,
    /// If it starts an item, the last piece of that item.
    pub last: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Name,
    Literal,
    /// A word that is not a name here.
    Keyword,
    Prefix,
    Infix,
    /// `.`, `@`, `..`, and arithmetic in a bound of a range.
    Tight,
    /// A `,`, a `;` that is not a chop, or a `:` that does not follow a `?`.
    Separator,
    /// Opens the block at this position.
    Opener(usize),
    /// `[]`, `then`, `elif` or `else`.
    Divider,
    Closer,
}

#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub kind: Kind,
    /// The file is its own parent.
    pub parent: usize,
    pub depth: usize,
    /// Positions in the pieces. The file has neither, and a block in broken text may have no
    /// closer.
    pub opener: Option<usize>,
    pub closer: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    /// The braces of a system, an object or a refinement.
    Members,
    /// The braces of a process, a procedure, an operation or `atomic`.
    Statements,
    Term,
    Enumeration,
    Record,
    /// `if … fi`.
    Choice,
    /// `do … od`.
    Loop,
    Parentheses,
    Index,
}

impl Kind {
    pub fn is_bracket(self) -> bool {
        matches!(self, Kind::Parentheses | Kind::Index)
    }

    pub fn holds_statements(self) -> bool {
        matches!(self, Kind::Statements | Kind::Choice | Kind::Loop)
    }
}

impl Piece<'_> {
    pub fn ends_operand(&self) -> bool {
        matches!(self.role, Role::Name | Role::Literal | Role::Closer)
    }
}

impl<'text> Skeleton<'text> {
    /// Where the lexer fails, as at a comment that never ends, the skeleton stops.
    pub fn new(text: &'text str) -> Skeleton<'text> {
        let tokens = super::lexer::tokens(text)
            .or_else(|error| super::lexer::tokens(&text[..error.span.start]));
        build::build(&tokens.unwrap_or_default(), text)
    }

    /// Empty past the last piece.
    pub fn text(&self, at: usize) -> &'text str {
        self.pieces.get(at).map_or("", |piece| piece.text)
    }

    pub fn role(&self, at: usize) -> Option<Role> {
        self.pieces.get(at).map(|piece| piece.role)
    }

    /// The kind of the innermost block around a piece.
    pub fn kind_around(&self, at: usize) -> Kind {
        self.blocks[self.pieces[at].block].kind
    }

    pub fn starts_item(&self, at: usize) -> bool {
        self.pieces[at].item == at
    }
}
