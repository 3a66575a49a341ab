//! Cures for syntax errors: habits from other languages, misspellings and omissions.

use super::errors::{Stop, is_invisible};
use super::words::{CONTEXTUAL, RESERVED};
use crate::source::suggestion;

impl Stop<'_> {
    pub fn cure(&self) -> Option<String> {
        let keywords = self
            .expected
            .iter()
            .copied()
            .filter(|word| RESERVED.contains(word) || CONTEXTUAL.contains(word));
        let is_word = self.found.starts_with(char::is_alphabetic);
        let misspelt = || {
            (is_word && !self.expects("name"))
                .then(|| suggestion(self.found, keywords))
                .flatten()
        };
        let habit = self
            .invisible()
            .or_else(|| self.declaration())
            .or_else(|| self.statement())
            .or_else(|| self.operator());
        habit
            .map(str::to_owned)
            .or_else(misspelt)
            .or_else(|| self.omission())
    }

    fn invisible(&self) -> Option<&'static str> {
        match self.found {
            "\0" => Some("delete it, or save the file as UTF-8 text"),
            found => found
                .starts_with(is_invisible)
                .then_some("an editor may not show this character: delete it"),
        }
    }

    fn declaration(&self) -> Option<&'static str> {
        const TYPES: &[&str] = &["bit", "bool", "byte", "int", "nat", "real"];
        const VARIABLE: &str = "a variable is declared as `var x: int = 0;`";
        Some(match (self.previous, self.found) {
            (_, "#") if !self.expects("==") => {
                "a comment starts with `//`, and a constant is declared as `const N = 3;`"
            }
            (_, ":=") if self.expects("=") => "a declaration gives its value with `=`",
            (_, "=" | ";") if self.expects(":=") && !self.expects("[") && !self.expects(":") => {
                "a process declares its variables before its first statement; later, and in a procedure, write `var x := e`"
            }
            (_, "=") if self.expects(":") && self.expects(",") => {
                "a declaration needs a type, as in `var x: int = 0;`"
            }
            (word, _) if self.expects(":=") && TYPES.contains(&word) => VARIABLE,
            (_, word)
                if self.expects("signal") && !self.expects("name") && TYPES.contains(&word) =>
            {
                VARIABLE
            }
            (
                _,
                "var" | "signal" | "continuous" | "init" | "final" | "invariant" | "reachable"
                | "process" | "behaviour" | "fair" | "strongly",
            ) if self.wants_declaration() => "this belongs inside a `system S { … }`",
            _ => return None,
        })
    }

    fn statement(&self) -> Option<&'static str> {
        Some(match (self.previous, self.found) {
            (_, "=" | "==" | "<" | "←") if self.expects(":=") => "assignment is written `:=`",
            (_, "+" | "-") if self.expects(":=") => {
                "write the assignment in full, as in `x := x + 1`"
            }
            (_, "->") if self.expects(":=") => "to wait for a condition, write `await c;`",
            ("assume" | "wait" | "when", _) if self.expects(":=") => {
                "to wait for a condition, write `await c;`"
            }
            ("goto", _) if self.expects(":=") => "the jumps are `break`, `continue` and `return`",
            ("for" | "foreach", _) => "a loop is written `for j in lo..hi do S od`",
            ("call", _) if self.expects(":=") => "a call is written `f(a, b)`",
            (_, "::") if self.previous == "if" || self.previous == "do" || self.expects("[]") => {
                "arms are separated by `[]`, with nothing before the first: `if a -> S [] b -> T fi`"
            }
            (_, "else") if self.expects("[]") || self.previous == "[]" => {
                "`else` goes with `if c then`; an arm after `[]` needs a guard of its own"
            }
            (_, "{") if self.expects("skip") => "statements need no braces: `fi` or `od` ends them",
            (_, "{" | ":") if self.expects("then") && !self.expects("name") => {
                "a choice is written `if c then S else T fi`"
            }
            (_, "{" | ":" | "->") if self.expects("do") && !self.expects("name") => {
                "a loop is written `while c do S od`"
            }
            ("elif" | "elsif" | "elseif", _) | (_, "elif" | "elsif" | "elseif") => {
                "a longer choice is written `if c then S elif d then T else U fi`"
            }
            _ => return None,
        })
    }

    fn operator(&self) -> Option<&'static str> {
        Some(match (self.previous, self.found) {
            (_, "=>" | "implies") => "implication is written `==>`",
            ("<=", ">") | ("<", "->") => "equivalence is written `<==>`",
            (_, "->" | "→") => "`->` follows the guard of an arm; implication is written `==>`",
            ("<", ">") | ("/" | "!=", "=") | (_, "#") => "inequality is written `!=`",
            (_, "=") => "equality is written `==`",
            (_, "and" | "AND" | "&") | ("/", "\\") => "conjunction is written `&&`",
            (_, "or" | "OR" | "|" | "\\") if self.expects("||") => "disjunction is written `||`",
            ("not" | "NOT", _) | (_, "~") => "negation is written `!`",
            (_, "mod") => "the remainder is written `%`",
            (_, "div") => "division is written `/`",
            (_, "if") if self.expects("∞") => "a conditional expression is written `c ? a : b`",
            (_, "<" | "<=" | ">" | ">=" | "==" | "!=" | "≤" | "≥")
                if self.expects("+") && self.expects("&&") =>
            {
                "comparisons do not chain: write `a < b && b < c`"
            }
            (_, ":") if self.expects("in") && !self.expects("+") => {
                "a process, or a quantifier in an expression, takes a range: `j in lo..hi`"
            }
            (_, "in" | "∈") if self.expects(":") && self.expects(",") => {
                "in a term a quantifier takes a type: `forall k: lo..hi :: g`"
            }
            _ => return None,
        })
    }

    fn omission(&self) -> Option<String> {
        let closes = ["", "}", "fi", "od", "end", "endif", "done"];
        let closer = [("fi", "an `if`"), ("od", "a loop"), ("}", "a `{`")]
            .into_iter()
            .find(|(word, _)| self.expects(word));
        match closer {
            Some((word, opener)) if closes.contains(&self.found) => {
                Some(format!("{opener} is still open: close it with `{word}`"))
            }
            _ if self.expects(":=") && ["end", "endif", "done"].contains(&self.previous) => {
                Some("an `if` ends with `fi`, and a loop with `od`".to_owned())
            }
            _ if self.lacks_semicolon() => {
                Some(format!("a `;` may be missing after `{}`", self.previous))
            }
            _ if self.expects("name") && !self.expects("∞") && RESERVED.contains(&self.found) => {
                Some(format!(
                    "`{}` is a keyword, and cannot be a name",
                    self.found
                ))
            }
            _ => None,
        }
    }

    /// Whether a `;` would end something here, and what was found could come after it.
    fn lacks_semicolon(&self) -> bool {
        let is_between_items =
            self.expects("name") || self.expects("var") || self.wants_declaration();
        let may_follow = ["", "}", "(", "!"].contains(&self.found)
            || self.found.starts_with(char::is_alphabetic);
        self.expects(";") && !is_between_items && may_follow
    }
}
