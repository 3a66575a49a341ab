//! The tokens that the grammar reads.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'text> {
    Name(&'text str),
    Number(&'text str),
    /// What stands between two `"`s on one line.
    Text(&'text str),
    /// A keyword or a symbol, in its usual spelling.
    Fixed(&'static str),
    /// The `;` that ends a `pred`, as opposed to a chop within it.
    EndOfPred,
    /// A character that the language does not use. The parser reports it.
    Stray(char),
}

/// A token between two byte offsets.
pub type Lexeme<'text> = (usize, Token<'text>, usize);

pub type ParseError<'text> =
    lalrpop_util::ParseError<usize, Token<'text>, crate::source::Diagnostic>;
