//! From text to tokens.

pub use super::token::{Lexeme, Token};
use super::words::{CONTEXTUAL, RESERVED, mark_keywords};
use crate::source::{Diagnostic, Span, limits};

/// Editors show the last two as ends of lines, so what follows them must not be hidden in a comment.
pub const COMMENT_ENDS: [char; 3] = ['\n', '\u{2028}', '\u{2029}'];

/// A symbol comes before any that it starts with. The grammar has no `=>`: it is here to be reported whole.
const SYMBOLS: &[&str] = &[
    "<==>", "==>", "=>", ":=", "::", "..", "->", "[]", "==", "!=", "<=", ">=", "&&", "||", "(",
    ")", "{", "}", "[", "]", "<", ">", "+", "-", "*", "/", "%", "!", "?", ":", ";", ",", ".", "=",
    "∞", "@",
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
            at += rest.find(COMMENT_ENDS).unwrap_or(rest.len());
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
    mark_keywords(&mut all);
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
    } else if let Some(text) = quoted(rest) {
        (Token::Text(text), text.len() + 2)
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

fn quoted(rest: &str) -> Option<&str> {
    let after = rest.strip_prefix('"')?;
    let text = prefix(after, |c| c != '"' && c != '\n');
    after[text.len()..].starts_with('"').then_some(text)
}

fn prefix(text: &str, test: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !test(c)).unwrap_or(text.len())]
}
