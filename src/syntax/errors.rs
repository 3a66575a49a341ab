//! Words for syntax errors: what was expected, and what was found.

use unicode_width::UnicodeWidthChar;

use super::token::{Lexeme, ParseError, Token};
use crate::source::{Diagnostic, Span};

/// Where the parser stopped.
pub struct Stop<'a> {
    /// The text of the token before.
    pub previous: &'a str,
    /// Empty at the end of the file.
    pub found: &'a str,
    /// The grammar's names for the tokens that could have come.
    pub expected: Vec<&'a str>,
}

pub fn explain(error: ParseError, tokens: &[Lexeme], text: &str) -> Diagnostic {
    let (span, expected) = match error {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken {
            token: (start, _, end),
            expected,
        } => (Span::new(start, end), expected),
        ParseError::UnrecognizedEof { location, expected } => {
            (Span::new(location, location), expected)
        }
        ParseError::ExtraToken {
            token: (start, _, end),
        } => (Span::new(start, end), Vec::new()),
        ParseError::InvalidToken { location } => (Span::new(location, location), Vec::new()),
    };
    let (before, after) =
        tokens.split_at(tokens.partition_point(|(start, ..)| *start < span.start));
    let stop = Stop {
        previous: before
            .last()
            .map_or("", |&(start, _, end)| &text[start..end]),
        found: &text[span.start..span.end],
        expected: expected.iter().map(|name| name.trim_matches('"')).collect(),
    };
    let found = match after.first() {
        None => "the end of the file".to_owned(),
        Some((_, Token::Stray(c), _)) if is_invisible(*c) => {
            format!("the character U+{:04X}", u32::from(*c))
        }
        Some((_, Token::Stray(c), _)) if !c.is_ascii() => {
            format!("`{c}`, which is U+{:04X}", u32::from(*c))
        }
        Some(_) => format!("`{}`", stop.found),
    };
    let word = |&(start, _, end): &Lexeme| &text[start..end];
    let foreign = super::foreign::cure(before.iter().map(word), after.iter().map(word));
    Diagnostic {
        help: foreign.map(str::to_owned).or_else(|| stop.cure()),
        ..Diagnostic::error(span, format!("expected {}, found {found}", stop.wanted()))
    }
}

pub fn is_invisible(character: char) -> bool {
    character.width().is_none_or(|columns| columns == 0)
}

impl Stop<'_> {
    pub fn expects(&self, token: &str) -> bool {
        self.expected.contains(&token)
    }

    pub fn wants_declaration(&self) -> bool {
        self.expects("system") && !self.expects("name")
    }

    fn wanted(&self) -> String {
        let phrases = [
            ("∞", "an expression"),
            ("skip", "a statement"),
            ("forall", "a term"),
            ("text", "a path in quotes"),
        ];
        let phrase = match phrases.iter().find(|(token, _)| self.expects(token)) {
            Some((_, "an expression")) if self.expects("array") => "a type",
            Some((_, phrase)) => phrase,
            None if self.expects("name") => "a name",
            None if self.wants_declaration() => "a declaration",
            None => return self.list(),
        };
        phrase.to_owned()
    }

    /// The expected tokens, without those that would only make an operand longer.
    fn list(&self) -> String {
        const OPERATORS: &[&str] = &[
            "<==>", "==>", "==", "!=", "<=", ">=", "<", ">", "&&", "||", "+", "-", "*", "/", "%",
            "?",
        ];
        let has_operator = OPERATORS.iter().any(|operator| self.expects(operator));
        let continues = |token: &str| {
            OPERATORS.contains(&token)
                || (has_operator && ["(", "[", ".", "@", "in"].contains(&token))
        };
        let shown = self.expected.iter().filter(|token| !continues(token));
        let mut words: Vec<_> = shown
            .map(|token| format!("`{}`", token.replace("end of pred", ";")))
            .collect();
        words.dedup();
        words.extend(has_operator.then(|| "an operator".to_owned()));
        match words.split_last() {
            None => "nothing more".to_owned(),
            Some((last, [])) => last.clone(),
            Some((last, others)) => format!("{} or {last}", others.join(", ")),
        }
    }
}
