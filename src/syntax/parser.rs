//! Runs the generated parser, within the limits on input, and recovers from its errors.

use super::token::{Lexeme, Token};
use super::tree::{Declaration, Expr};
use super::{errors, lexer, words};
use crate::source::{Diagnostic, Span, limits};

lalrpop_util::lalrpop_mod!(grammar, "/irv.rs");

/// Parses a file, and leaves its `import`s as they are.
pub fn parse(text: &str) -> Result<Vec<Declaration>, Vec<Diagnostic>> {
    parse_file(text, 0)
}

/// Parses a file whose spans count from `base`. After an error it goes on from the next
/// declaration, to report the errors there too.
pub fn parse_file(text: &str, base: usize) -> Result<Vec<Declaration>, Vec<Diagnostic>> {
    let placed = |error: Diagnostic| Diagnostic {
        span: Span::new(base + error.span.start, base + error.span.end),
        ..error
    };
    let tokens = lexer::tokens(text).map_err(|error| vec![placed(error)])?;
    if let Some(at) = too_deep(&tokens) {
        return Err(vec![placed(limits::NESTING.passed(Span::new(at, at)))]);
    }
    let mut rest = &tokens[..];
    let mut errors = Vec::new();
    while errors.len() < limits::ERRORS {
        let shifted = rest
            .iter()
            .map(|&(start, token, end)| (base + start, token, base + end));
        let error = match grammar::FileParser::new().parse(shifted) {
            Ok(declarations) if errors.is_empty() => return Ok(declarations),
            Ok(_) => break,
            Err(lalrpop_util::ParseError::User { error }) => error,
            Err(error) => {
                let local = error.map_location(|at| at.saturating_sub(base));
                placed(errors::explain(local, rest, text))
            }
        };
        rest = next_declaration(rest, error.span.start - base, text);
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
        .find(|rest| rest[0].0 >= offset && words::starts_declaration(rest) && starts_line(rest[0]))
        .unwrap_or(&[])
}
