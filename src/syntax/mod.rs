//! From text to a syntax tree. The grammar is in `grammar/`.

mod cures;
mod errors;
pub mod lexer;
mod token;
pub mod tree;
pub mod words;

lalrpop_util::lalrpop_mod!(grammar, "/irv.rs");

use self::lexer::{Lexeme, Token};
use self::tree::{Constructor, Declaration, Expr, ExprKind, Group, Name, Nested, Node, StatementKind};
use crate::source::{Diagnostic, Span, limits};

type ParseError<'text> = lalrpop_util::ParseError<usize, Token<'text>, Diagnostic>;

/// Parses a file. After an error it goes on from the next declaration, to report the errors there too.
pub fn parse(text: &str) -> Result<Vec<Declaration>, Vec<Diagnostic>> {
    let tokens = lexer::tokens(text).map_err(|error| vec![error])?;
    if let Some(at) = too_deep(&tokens) {
        return Err(vec![limits::NESTING.passed(Span::new(at, at))]);
    }
    let mut rest = &tokens[..];
    let mut errors = Vec::new();
    while errors.len() < limits::ERRORS {
        let error = match grammar::FileParser::new().parse(rest.iter().copied()) {
            Ok(declarations) if errors.is_empty() => return Ok(declarations),
            Ok(_) => break,
            Err(error) => errors::explain(error, rest, text),
        };
        rest = next_declaration(rest, error.span.start, text);
        errors.push(error);
    }
    Err(errors)
}

/// Parses an expression that is not in the file. All of it is placed at `span`.
pub fn parse_value(text: &str, span: Span) -> Option<Expr> {
    let tokens = lexer::tokens(text)
        .ok()?
        .into_iter()
        .map(|(_, token, _)| (span.start, token, span.end));
    grammar::ValueParser::new().parse(tokens).ok()
}

/// Where brackets and prefix operators pass the limit. The parser would hold them all before it built a node.
fn too_deep(tokens: &[Lexeme]) -> Option<usize> {
    let mut brackets = 0usize;
    let mut prefixes = 0;
    tokens.iter().find_map(|&(start, token, _)| {
        match token {
            Token::Fixed("(" | "[") => brackets += 1,
            Token::Fixed(")" | "]") => brackets = brackets.saturating_sub(1),
            _ => {}
        }
        prefixes = if matches!(token, Token::Fixed("!" | "-")) {
            prefixes + 1
        } else {
            0
        };
        (brackets + prefixes > limits::NESTING.most).then_some(start)
    })
}

/// Drops at least one token, and all before the first declaration that starts a line at or after `offset`.
fn next_declaration<'a, 'text>(
    tokens: &'a [Lexeme<'text>],
    offset: usize,
    text: &str,
) -> &'a [Lexeme<'text>] {
    let starts_line = |(start, token, _): Lexeme| match token {
        // These may also be members of a system, and are then indented.
        Token::Fixed("def" | "procedure") => text[..start].ends_with('\n'),
        _ => text[..start].trim_end_matches([' ', '\t']).ends_with('\n'),
    };
    let mut rests = (1..tokens.len()).map(|at| &tokens[at..]);
    rests
        .find(|rest| {
            rest[0].0 >= offset && words::starts_declaration(rest) && starts_line(rest[0])
        })
        .unwrap_or(&[])
}

/// The parser cannot tell a name from the start of a longer expression until it has read on.
fn plain_name<'text>(expr: Expr) -> Result<Name, ParseError<'text>> {
    match *expr.kind {
        ExprKind::Name(name) => Ok(name),
        _ => Err(Diagnostic::error(expr.span, "expected a name").into()),
    }
}

/// `var x: T := e`.
fn declaration<'text>(group: Group, value: Expr) -> Result<StatementKind, ParseError<'text>> {
    match <[Name; 1]>::try_from(group.names) {
        Ok([name]) => Ok(StatementKind::Declare(name, Some(group.ty), value)),
        Err(names) => Err(Diagnostic::error(names[1].span, "`:=` gives one variable its value")
            .with_help("declare each on its own, or at the head of the process with `=`")
            .into()),
    }
}

/// The word before an `of` in a type.
fn collection<'text>(word: Name) -> Result<Constructor, ParseError<'text>> {
    match word.text.as_str() {
        "seq" => Ok(Constructor::Sequence(word.span)),
        "set" => Ok(Constructor::Set(word.span)),
        other => {
            let message = format!("expected `seq`, `set` or `array`, found `{other}`");
            Err(Diagnostic::error(word.span, message).into())
        }
    }
}

fn node<'text, Kind: Nested>(
    start: usize,
    kind: Kind,
    end: usize,
) -> Result<Node<Kind>, ParseError<'text>> {
    let depth = kind.depth_below();
    parenthesised(
        start,
        Node {
            kind: Box::new(kind),
            span: Span::default(),
            depth,
        },
        end,
    )
}

/// The node one level deeper, with a new span.
fn parenthesised<'text, Kind>(
    start: usize,
    inner: Node<Kind>,
    end: usize,
) -> Result<Node<Kind>, ParseError<'text>> {
    if inner.depth >= limits::NESTING.most {
        return Err(limits::NESTING.passed(Span::new(start, start)).into());
    }
    Ok(Node {
        kind: inner.kind,
        span: Span::new(start, end),
        depth: inner.depth + 1,
    })
}
