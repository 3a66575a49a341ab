//! From text to tokens.

use crate::source::{Diagnostic, Span, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'text> {
    Name(&'text str),
    Number(&'text str),
    /// A keyword or a symbol, in its usual spelling.
    Fixed(&'static str),
    /// The `;` that ends a `pred`, as opposed to a chop within it.
    EndOfPred,
    /// A character that the language does not use. The parser reports it.
    Stray(char),
}

/// A token between two byte offsets.
pub type Lexeme<'text> = (usize, Token<'text>, usize);

/// Words that are never names.
pub const RESERVED: &[&str] = &[
    "array", "assert", "atomic", "await", "do", "else", "exists", "false", "fi", "forall", "havoc",
    "if", "od", "skip", "then", "true", "while",
];

/// Words that the grammar also accepts as names.
pub const CONTEXTUAL: &[&str] = &[
    "before",
    "behaviour",
    "by",
    "concurrency",
    "const",
    "def",
    "final",
    "in",
    "init",
    "interleaved",
    "invariant",
    "law",
    "nonempty",
    "observable",
    "of",
    "omega",
    "pred",
    "process",
    "refinement",
    "refines",
    "relation",
    "signal",
    "system",
    "time",
    "type",
    "var",
    "where",
];

/// The words that start a declaration of a file.
pub const DECLARATIONS: &[&str] = &[
    "concurrency",
    "const",
    "def",
    "law",
    "observable",
    "pred",
    "refinement",
    "system",
    "time",
    "type",
];

/// A symbol comes before any that it starts with. The grammar has no `=>`: it is here to be reported whole.
const SYMBOLS: &[&str] = &[
    "<==>", "==>", "=>", ":=", "::", "..", "->", "[]", "==", "!=", "<=", ">=", "&&", "||", "(",
    ")", "{", "}", "[", "]", "<", ">", "+", "-", "*", "/", "%", "!", "?", ":", ";", ",", ".", "=",
    "∞",
];

/// Each usual spelling, and what stands for it in text pasted from a paper. A PDF may hold one symbol as two characters.
const PASTED: &[(&str, &[&str])] = &[
    ("<=", &["≤", "⩽"]),
    (">=", &["≥", "⩾"]),
    ("!=", &["≠", "=\u{338}", "\u{338}="]),
    ("&&", &["∧"]),
    ("||", &["∨"]),
    ("!", &["¬"]),
    ("==>", &["⇒", "⟹", "=⇒"]),
    ("<==>", &["⇔", "⟺", "⇐⇒"]),
    ("->", &["→"]),
    (":=", &["≔"]),
    ("-", &["−", "–"]),
    ("*", &["×", "∗"]),
    ("[]", &["□"]),
    ("forall", &["∀"]),
    ("exists", &["∃"]),
    ("in", &["∈"]),
];

/// A byte-order mark, a space of no width, a word joiner and the marks of direction, which come with pasted text.
const BLANKS: [char; 5] = ['\u{feff}', '\u{200b}', '\u{2060}', '\u{200e}', '\u{200f}'];

pub fn tokens(text: &str) -> Result<Vec<Lexeme<'_>>, Diagnostic> {
    let mut all = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        if first.is_whitespace() || BLANKS.contains(&first) {
            at += first.len_utf8();
        } else if rest.starts_with("//") {
            at += rest.find('\n').unwrap_or(rest.len());
        } else if let Some(comment) = rest.strip_prefix("/*") {
            let unclosed = || {
                Diagnostic::error(Span::new(at, at + 2), "this comment never ends")
                    .with_help("close it with `*/`")
            };
            at += comment.find("*/").ok_or_else(unclosed)? + "/**/".len();
        } else {
            let (token, length) = token(first, rest);
            if matches!(token, Token::Name(name) if name.chars().count() > limits::NAME.most) {
                return Err(limits::NAME.passed(Span::new(at, at)));
            }
            all.push((at, token, at + length));
            at += length;
        }
    }
    mark_ends_of_preds(&mut all);
    Ok(all)
}

/// The token that `rest` starts with, and its length.
fn token(first: char, rest: &str) -> (Token<'_>, usize) {
    if first.is_ascii_digit() {
        let whole = prefix(rest, |c| c.is_ascii_digit()).len();
        let fraction = rest[whole..]
            .strip_prefix('.')
            .map_or(0, |after| prefix(after, |c| c.is_ascii_digit()).len());
        let length = if fraction == 0 {
            whole
        } else {
            whole + 1 + fraction
        };
        (Token::Number(&rest[..length]), length)
    } else if first == '_' || unicode_ident::is_xid_start(first) {
        let word = prefix(rest, unicode_ident::is_xid_continue);
        let keyword = RESERVED
            .iter()
            .chain(CONTEXTUAL)
            .find(|keyword| **keyword == word);
        (
            keyword.map_or(Token::Name(word), |keyword| Token::Fixed(keyword)),
            word.len(),
        )
    } else {
        let pasted = if rest.bytes().take(2).all(|byte| byte.is_ascii()) {
            &[]
        } else {
            PASTED
        };
        let pasted = pasted
            .iter()
            .flat_map(|&(usual, forms)| forms.iter().map(move |&form| (usual, form)));
        let mut symbols = pasted.chain(SYMBOLS.iter().map(|&symbol| (symbol, symbol)));
        let symbol = symbols.find(|(_, form)| rest.starts_with(form));
        symbol.map_or((Token::Stray(first), first.len_utf8()), |(usual, form)| {
            (Token::Fixed(usual), form.len())
        })
    }
}

fn prefix(text: &str, test: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !test(c)).unwrap_or(text.len())]
}

/// A `;` ends a `pred` if no term follows it. That takes two tokens of lookahead, and the parser has one.
fn mark_ends_of_preds(all: &mut [Lexeme]) {
    let mut in_pred = false;
    for at in 0..all.len() {
        let follows_declaration =
            at == 0 || matches!(all[at - 1].1, Token::Fixed(";" | "}") | Token::EndOfPred);
        if follows_declaration && starts_declaration(&all[at..]) {
            in_pred = all[at].1 == Token::Fixed("pred");
        } else if in_pred && all[at].1 == Token::Fixed(";") && !starts_term(&all[at + 1..]) {
            all[at].1 = Token::EndOfPred;
            in_pred = false;
        }
    }
}

fn starts_term(rest: &[Lexeme]) -> bool {
    !matches!(rest, [] | [(_, Token::Fixed(";"), _), ..]) && !starts_declaration(rest)
}

/// Whether a declaration's word comes first, and another word next. In a term, no name is followed by a word.
pub fn starts_declaration(rest: &[Lexeme]) -> bool {
    let [(_, Token::Fixed(first), _), (_, second, _), ..] = rest else {
        return false;
    };
    DECLARATIONS.contains(first)
        && match second {
            Token::Name(_) => true,
            Token::Fixed(word) => *word == "true" || CONTEXTUAL.contains(word),
            _ => false,
        }
}
