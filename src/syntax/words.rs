//! Telling keywords from names, where that takes more lookahead than the parser has.
//!
//! Only the words in [`RESERVED`] are never names. Most others are in [`CONTEXTUAL`]: each is a
//! token of its own, which the grammar also accepts as a name. The rest are lexed as names, and
//! [`mark_keywords`] makes keywords of them where no name could stand.

use super::token::{Lexeme, Token};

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
    "call",
    "concurrency",
    "const",
    "continuous",
    "def",
    "extends",
    "fair",
    "final",
    "import",
    "in",
    "init",
    "interleaved",
    "invariant",
    "law",
    "limit",
    "local",
    "nonempty",
    "object",
    "observable",
    "of",
    "omega",
    "operation",
    "pred",
    "procedure",
    "process",
    "progress",
    "property",
    "reachable",
    "record",
    "refinement",
    "refines",
    "relation",
    "signal",
    "strongly",
    "system",
    "threads",
    "time",
    "type",
    "var",
    "where",
];

/// Words that start a statement, unless they are its label, its target or a declared procedure.
/// In an expression the grammar accepts them as names.
pub const STATEMENTS: &[&str] = &[
    "break", "choose", "continue", "delay", "every", "for", "idle", "return", "within",
];

/// Words that start a binder if its variables follow.
pub const AGGREGATES: &[&str] = &["count", "max", "min", "sum"];

/// The words that start a declaration of a file.
pub const DECLARATIONS: &[&str] = &[
    "concurrency",
    "const",
    "def",
    "import",
    "law",
    "object",
    "observable",
    "pred",
    "procedure",
    "property",
    "refinement",
    "system",
    "time",
    "type",
];

/// Tokens that no expression holds.
const BOUNDARIES: &[&str] = &[
    ":=", ";", "{", "}", "->", "[]", "then", "else", "do", "od", "if", "fi",
];

pub fn mark_keywords(all: &mut [Lexeme]) {
    let procedures = procedures_named_like_statements(all);
    let boundaries = next_boundaries(all);
    let mut previous = Token::Fixed(";");
    for at in 0..all.len() {
        if let Token::Name(word) = all[at].1 {
            let rest = &all[at + 1..];
            let next = rest.first().map(|lexeme| lexeme.1);
            let is_call = next == Some(Token::Fixed("(")) && procedures.contains(&word);
            let is_label = next == Some(Token::Fixed(":"));
            let among = |words: &[&'static str]| words.iter().copied().find(|each| *each == word);
            let statement =
                among(STATEMENTS).filter(|_| boundaries[at] != ":=" && !is_label && !is_call);
            let aggregate = among(AGGREGATES).filter(|_| starts_variables(rest));
            let elif = among(&["elif"]).filter(|_| {
                boundaries[at] == "then"
                    && ends_block(previous)
                    && next.is_some_and(starts_expression)
            });
            if let Some(keyword) = statement.or(aggregate).or(elif) {
                all[at].1 = Token::Fixed(keyword);
            }
        }
        previous = all[at].1;
    }
    mark_ends_of_preds(all);
}

fn procedures_named_like_statements(all: &[Lexeme]) -> Vec<&'static str> {
    let is_declared = |word: &&str| {
        all.windows(2)
            .any(|pair| pair[0].1 == Token::Fixed("procedure") && pair[1].1 == Token::Name(word))
    };
    STATEMENTS.iter().copied().filter(is_declared).collect()
}

/// For each token, the first of the [`BOUNDARIES`] from there on.
fn next_boundaries(all: &[Lexeme]) -> Vec<&'static str> {
    let mut boundaries = vec![""; all.len()];
    let mut nearest = "";
    for (at, (_, token, _)) in all.iter().enumerate().rev() {
        if let Token::Fixed(symbol) = token
            && BOUNDARIES.contains(symbol)
        {
            nearest = symbol;
        }
        boundaries[at] = nearest;
    }
    boundaries
}

fn is_word(token: Token) -> bool {
    match token {
        Token::Name(_) => true,
        Token::Fixed(word) => CONTEXTUAL.contains(&word) || STATEMENTS.contains(&word),
        _ => false,
    }
}

/// Whether `j in` or `i,` comes first. The words left out may follow an expression.
fn starts_variables(rest: &[Lexeme]) -> bool {
    let [(_, first, _), (_, Token::Fixed("in" | ","), _), ..] = rest else {
        return false;
    };
    is_word(*first) && !matches!(first, Token::Fixed("in" | "of" | "refines" | "where"))
}

/// Whether a block, perhaps an empty one, may end with this token.
fn ends_block(token: Token) -> bool {
    const CLOSERS: &[&str] = &[
        ";", "then", ")", "]", "}", "fi", "od", "skip", "true", "false", "∞",
    ];
    match token {
        Token::Fixed("in") => false,
        Token::Fixed(symbol) if CLOSERS.contains(&symbol) => true,
        Token::Number(_) => true,
        _ => is_word(token),
    }
}

fn starts_expression(token: Token) -> bool {
    const OPENERS: &[&str] = &["(", "[", "!", "-", "true", "false", "forall", "exists", "∞"];
    match token {
        Token::Fixed(symbol) if OPENERS.contains(&symbol) => true,
        Token::Number(_) => true,
        _ => is_word(token),
    }
}

/// A `;` ends a `pred` if no term follows it. That takes two tokens of lookahead.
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

/// Whether a declaration's word comes first, and a word or a path next. In a term, no name is
/// followed by either.
pub fn starts_declaration(rest: &[Lexeme]) -> bool {
    let [(_, Token::Fixed(first), _), (_, second, _), ..] = rest else {
        return false;
    };
    DECLARATIONS.contains(first)
        && (is_word(*second) || matches!(second, Token::Fixed("true") | Token::Text(_)))
}
