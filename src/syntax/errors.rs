//! Words for syntax errors, and cures for habits from other languages.

use super::ParseError;
use super::lexer::{CONTEXTUAL, Lexeme, RESERVED, Token};
use crate::source::{Diagnostic, Span, suggestion};

/// Where the parser stopped.
struct Stop<'a> {
    /// The text of the token before.
    previous: &'a str,
    /// Empty at the end of the file.
    found: &'a str,
    /// The grammar's names for the tokens that could have come.
    expected: Vec<&'a str>,
}

pub fn explain(error: ParseError, tokens: &[Lexeme], text: &str) -> Diagnostic {
    let (span, expected) = match error {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => (Span::new(start, end), expected),
        ParseError::UnrecognizedEof { location, expected } => (Span::new(location, location), expected),
        ParseError::ExtraToken { token: (start, _, end) } => (Span::new(start, end), Vec::new()),
        ParseError::InvalidToken { location } => (Span::new(location, location), Vec::new()),
    };
    let (before, after) = tokens.split_at(tokens.partition_point(|(start, ..)| *start < span.start));
    let stop = Stop {
        previous: before.last().map_or("", |&(start, _, end)| &text[start..end]),
        found: &text[span.start..span.end],
        expected: expected.iter().map(|name| name.trim_matches('"')).collect(),
    };
    let found = match after.first() {
        None => "the end of the file".to_owned(),
        Some((_, Token::Stray(c), _)) if !c.is_ascii_graphic() => format!("the character U+{:04X}", u32::from(*c)),
        Some(_) => format!("`{}`", stop.found),
    };
    Diagnostic { help: stop.cure(), ..Diagnostic::error(span, format!("expected {}, found {found}", stop.wanted())) }
}

impl Stop<'_> {
    fn expects(&self, token: &str) -> bool {
        self.expected.contains(&token)
    }

    fn wanted(&self) -> String {
        let phrases = [("number", "an expression"), ("skip", "a statement"), ("forall", "a term")];
        let phrase = match phrases.iter().find(|(token, _)| self.expects(token)) {
            Some((_, "an expression")) if self.expects("array") => "a type",
            Some((_, phrase)) => phrase,
            None if self.expects("name") => "a name",
            None if self.expects("system") => "a declaration",
            None => return self.list(),
        };
        phrase.to_owned()
    }

    /// The expected tokens, without those that would only make an operand longer.
    fn list(&self) -> String {
        const OPERATORS: &[&str] =
            &["<==>", "==>", "==", "!=", "<=", ">=", "<", ">", "&&", "||", "+", "-", "*", "/", "%", "?"];
        let has_operator = OPERATORS.iter().any(|operator| self.expects(operator));
        let continues = |token: &str| OPERATORS.contains(&token) || (has_operator && ["(", "[", "."].contains(&token));
        let shown = self.expected.iter().filter(|token| !continues(token));
        let mut words: Vec<_> = shown.map(|token| format!("`{}`", token.replace("end of pred", ";"))).collect();
        words.dedup();
        words.extend(has_operator.then(|| "an operator".to_owned()));
        match words.split_last() {
            None => "nothing more".to_owned(),
            Some((last, [])) => last.clone(),
            Some((last, others)) => format!("{} or {last}", others.join(", ")),
        }
    }

    fn cure(&self) -> Option<String> {
        let keywords =
            self.expected.iter().copied().filter(|word| RESERVED.contains(word) || CONTEXTUAL.contains(word));
        let is_word = self.found.starts_with(char::is_alphabetic);
        let misspelt = || (is_word && !self.expects("name")).then(|| suggestion(self.found, keywords)).flatten();
        self.habit().map(str::to_owned).or_else(misspelt).or_else(|| self.omission())
    }

    fn habit(&self) -> Option<&'static str> {
        Some(match (self.previous, self.found) {
            (_, "=>") => "implication is written `==>`",
            (_, "->") if self.previous != "<" => "`->` follows the guard of an arm; implication is written `==>`",
            ("<=", ">") | ("<", "->") => "equivalence is written `<==>`",
            ("<", ">") | ("/", "=") => "inequality is written `!=`",
            (_, "=" | "==") if self.expects(":=") => "assignment is written `:=`",
            (_, "+" | "-") if self.expects(":=") => "write the assignment in full, as in `x := x + 1`",
            (_, ":=") if self.expects("=") => "a declaration gives its value with `=`",
            (_, "=") if self.expects(":") && self.expects(",") => "a declaration needs a type, as in `var x: int = 0;`",
            (_, "=") => "equality is written `==`",
            (_, "and" | "AND" | "&") | ("/", "\\") => "conjunction is written `&&`",
            (_, "or" | "OR" | "|" | "\\") => "disjunction is written `||`",
            ("not" | "NOT", _) | (_, "~") => "negation is written `!`",
            (_, "mod") => "the remainder is written `%`",
            (_, "div") => "division is written `/`",
            (_, "#") => "a comment starts with `//`, and a constant is declared as `const N = 3;`",
            (_, "::") if self.previous == "if" || self.previous == "do" || self.expects("[]") => {
                "arms are separated by `[]`, with nothing before the first: `if a -> S [] b -> T fi`"
            }
            (_, "else") if self.expects("[]") || self.previous == "[]" => {
                "`else` goes with `if c then`; an arm after `[]` needs a guard of its own"
            }
            (_, "{") if self.expects("then") => "a choice is written `if c then S else T fi`",
            (_, "{") if self.expects("do") => "a loop is written `while c do S od`",
            ("elif" | "elsif" | "elseif", _) | (_, "elif" | "elsif" | "elseif") => "write `else if … fi fi`",
            (_, "<" | "<=" | ">" | ">=" | "==" | "!=") if self.expects("+") && self.expects("&&") => {
                "comparisons do not chain: write `a < b && b < c`"
            }
            (_, ":") if self.expects("in") => "in an expression a quantifier takes a range: `forall j in lo..hi :: e`",
            (_, "in") if self.expects(":") => "in a term a quantifier takes a type: `forall k: lo..hi :: g`",
            ("var", _) if self.expects(":=") => "a process declares its variables before its first statement",
            _ => return None,
        })
    }

    fn omission(&self) -> Option<String> {
        let closes = ["", "}", "fi", "od", "end", "endif", "done"];
        let closer =
            [("fi", "an `if`"), ("od", "a loop"), ("}", "a `{`")].into_iter().find(|(word, _)| self.expects(word));
        match closer {
            Some((word, opener)) if closes.contains(&self.found) => {
                Some(format!("{opener} is still open: close it with `{word}`"))
            }
            _ if self.expects(":=") && ["end", "endif", "done"].contains(&self.previous) => {
                Some("an `if` ends with `fi`, and a loop with `od`".to_owned())
            }
            _ if self.expects(";") && !self.expects("name") && !self.expects("var") => {
                Some(format!("a `;` may be missing after `{}`", self.previous))
            }
            _ if self.expects("name") && !self.expects("number") && RESERVED.contains(&self.found) => {
                Some(format!("`{}` is a keyword, and cannot be a name", self.found))
            }
            _ => None,
        }
    }
}
