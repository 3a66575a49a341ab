//! SMT-LIB for people to read: the spec's own names, named assertions, and comments that point at
//! the source. A listing has at most one `check-sat` and no scopes, so any solver reads it as it is.

use super::print::{Names, Naming, sort};
use super::script::as_one_check;
use super::sexp::Sexp;
use crate::logic::{Formula, Var};
use crate::source::{Source, Span};

/// How much of the source a comment quotes, in characters.
const LONGEST_QUOTE: usize = 60;

/// One part of a query, with what it stands for.
#[derive(Clone)]
pub struct Assertion {
    pub name: String,
    pub span: Option<Span>,
    pub formula: Formula,
}

impl Assertion {
    pub fn new(name: impl Into<String>, span: impl Into<Option<Span>>, formula: Formula) -> Self {
        Assertion {
            name: name.into(),
            span: span.into(),
            formula,
        }
    }
}

enum Line {
    Text(String),
    /// After this text, the place of the span and what is written there.
    Place(String, Span),
}

pub struct Listing {
    lines: Vec<Line>,
    names: Names,
}

impl Default for Listing {
    fn default() -> Listing {
        Listing {
            lines: Vec::new(),
            names: Names::new(Naming::Readable),
        }
    }
}

fn on_one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ")
}

impl Listing {
    fn text(&mut self, text: impl Into<String>) {
        self.lines.push(Line::Text(text.into()));
    }

    pub fn comment(&mut self, text: &str) {
        self.text(format!("; {}", on_one_line(text)));
    }

    pub fn place(&mut self, span: Span) {
        self.lines.push(Line::Place("; ".to_owned(), span));
    }

    /// Sets the logic, and declares the variables with their bounds.
    pub fn declare(&mut self, vars: &[Var]) {
        self.text("(set-logic ALL)");
        for &var in vars {
            let name = self.names.of(var);
            self.text(format!("(declare-const {name} {})", sort(var)));
        }
        let bounds: Vec<String> = vars.iter().filter_map(|&v| self.names.bounds(v)).collect();
        if !bounds.is_empty() {
            self.text("");
            self.named(
                "bounds of types",
                &format!("(and true {})", bounds.join(" ")),
            );
        }
    }

    fn named(&mut self, name: &str, term: &str) {
        let name = self.names.unique(name);
        let term = laid_out(term, 2);
        self.text(format!("(assert (!\n  {term}\n  :named {name}))"));
    }

    pub fn assert(&mut self, assertion: &Assertion) {
        self.text("");
        assertion.span.into_iter().for_each(|span| self.place(span));
        let term = self.names.term(assertion.formula);
        self.named(&assertion.name, &term);
    }

    /// Asserts that no values of the variables meet all the conditions.
    pub fn deny(&mut self, name: &str, vars: &[Var], conditions: &[Assertion]) {
        self.text("\n(assert (!");
        if !vars.is_empty() {
            self.text("  (forall (");
            for &var in vars {
                let name = self.names.of(var);
                self.text(format!("      ({name} {})", sort(var)));
            }
            self.text("    )");
        }
        self.text("  (not (and true");
        for &var in vars {
            if let Some(bounds) = self.names.bounds(var) {
                self.text(format!("    {bounds}"));
            }
        }
        for condition in conditions {
            let comment = format!("    ; {}", on_one_line(&condition.name));
            self.lines.push(match condition.span {
                Some(span) => Line::Place(comment + ", ", span),
                None => Line::Text(comment),
            });
            let term = self.names.term(condition.formula);
            self.text(format!("    {}", laid_out(&term, 4)));
        }
        let name = self.names.unique(name);
        let closing = if vars.is_empty() { "))" } else { ")))" };
        self.text(format!("  {closing}\n  :named {name}))"));
    }

    pub fn blank_line(&mut self) {
        self.text("");
    }

    pub fn check(&mut self) {
        self.text("\n(check-sat)");
    }

    /// Adds a whole script whose every check is to be `unsat`.
    pub fn include(&mut self, script: &str) {
        self.text(as_one_check(script));
    }

    pub fn render(&self, source: &Source) -> String {
        let line = |line: &Line| match line {
            Line::Text(text) => format!("{text}\n"),
            Line::Place(lead, span) => {
                let path = on_one_line(source.file(span.start).path);
                let (line, column) = source.position(span.start);
                let mut quote = on_one_line(source.slice(*span));
                if let Some((cut, _)) = quote.char_indices().nth(LONGEST_QUOTE) {
                    quote.replace_range(cut.., "...");
                }
                format!("{lead}{path}:{line}:{column}: {quote}\n")
            }
        };
        self.lines.iter().map(line).collect()
    }
}

fn laid_out(term: &str, indent: usize) -> String {
    let parsed = Sexp::parse(term);
    parsed.iter().map(|sexp| sexp.laid_out(indent)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Domain;

    #[test]
    fn an_assertion_has_its_name_and_its_place_and_the_source_stays_a_comment() {
        let source = Source::decode("a\n.irv", b"init\n  x >\n (exit);").unwrap();
        let x = Var::fresh("S.x@0", Domain::INT);
        let positive = Formula::num(0).lt(Formula::var(x));
        let mut listing = Listing::default();
        listing.declare(&[x]);
        listing.assert(&Assertion::new("init of S", Span::new(7, 18), positive));
        assert_eq!(
            listing.render(&source),
            "(set-logic ALL)\n(declare-const S.x@0 Int)\n\n; a .irv:2:3: x > (exit)\n\
             (assert (!\n  (> S.x@0 0)\n  :named init-of-S))\n"
        );
    }

    #[test]
    fn a_denial_is_one_term_with_or_without_variables() {
        let k = Var::fresh("k", Domain::range(0, 9));
        let small = Assertion::new("small", None, Formula::var(k).le(Formula::num(3)));
        for vars in [&[k][..], &[]] {
            let mut listing = Listing::default();
            listing.deny("no k", vars, std::slice::from_ref(&small));
            let text = listing.render(&Source::default());
            assert_eq!(text.matches('(').count(), text.matches(')').count());
            assert_eq!(text.contains("forall"), !vars.is_empty());
        }
    }
}
