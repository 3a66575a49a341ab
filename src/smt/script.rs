//! Formulas as standard SMT-LIB.

use rustc_hash::FxHashSet;

use super::print::{Names, Naming, sort};
use crate::logic::{Domain, Formula, Var};

const CHECK_START: &str = "(push 1)\n(assert ";
const CHECK_END: &str = ")\n(check-sat)\n(pop 1)";

#[derive(Default)]
pub struct Script {
    text: String,
    names: Names,
    declared: FxHashSet<Var>,
}

impl Script {
    /// A script that stands alone.
    pub fn titled(title: &str) -> Script {
        let mut script = Script::default();
        script.comment(title);
        script.command("(set-logic ALL)");
        script
    }

    pub fn command(&mut self, text: &str) {
        self.text.push_str(text);
        self.text.push('\n');
    }

    pub fn comment(&mut self, text: &str) {
        self.command(&format!("; {}", text.replace(char::is_control, " ")));
    }

    /// Declares the formula's variables, and asserts their bounds, if that is not yet done. Call it outside any `push`.
    pub fn declare(&mut self, formula: Formula) {
        for var in formula.vars() {
            if self.declared.insert(var) {
                let name = self.name(var);
                let bounds = self.names.bounds(var);
                self.command(&format!("(declare-const {name} {})", sort(var)));
                if let Some(bounds) = bounds {
                    self.command(&format!("(assert {bounds})"));
                }
            }
        }
    }

    /// The formula's text, with its variables declared.
    pub fn text(&mut self, formula: Formula) -> String {
        self.declare(formula);
        self.term(formula)
    }

    /// Opens a scope in which the formula is asserted.
    pub fn open(&mut self, formula: Formula) {
        let term = self.text(formula);
        self.command(&format!("(push 1)\n(assert {term})"));
    }

    pub fn check(&mut self, comment: &str, formula: Formula) {
        let term = self.text(formula);
        self.check_text(comment, &term);
    }

    pub fn check_text(&mut self, comment: &str, term: &str) {
        self.comment(comment);
        self.command(&format!("{CHECK_START}{term}{CHECK_END}"));
    }

    /// Names a condition, as a function of its variables.
    pub fn define(&mut self, name: &str, body: Formula) {
        let parameters: Vec<_> = body
            .vars()
            .into_iter()
            .map(|var| format!("({} {})", self.name(var), sort(var)))
            .collect();
        let body = self.term(body);
        self.command(&format!(
            "(define-fun {name} ({}) Bool {body})",
            parameters.join(" ")
        ));
    }

    /// A function that was defined with this body, on the values that its variables have after the updates.
    pub fn application(&mut self, name: &str, body: Formula, updates: &[(Var, Formula)]) -> String {
        let argument = |var: Var| {
            let value = updates
                .iter()
                .find(|(updated, _)| *updated == var)
                .map_or(Formula::var(var), |(_, value)| *value);
            let text = self.text(value);
            if var.domain == Domain::Real && value.is_integer() {
                format!(" (to_real {text})")
            } else {
                format!(" {text}")
            }
        };
        let arguments: String = body.vars().into_iter().map(argument).collect();
        if arguments.is_empty() {
            name.to_owned()
        } else {
            format!("({name}{arguments})")
        }
    }

    /// What was written since the last call.
    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.text)
    }

    pub fn name(&mut self, var: Var) -> String {
        self.names.of(var)
    }

    pub fn term(&mut self, formula: Formula) -> String {
        self.names.term(formula)
    }
}

/// A script of several checks, as one check of their disjunction, which is `unsat` just if each
/// is. A solver reads that without being told to be incremental.
pub(super) fn as_one_check(script: &str) -> String {
    let mut names = Names::new(Naming::Readable);
    let mut pieces = script.split(CHECK_START);
    let mut text = pieces.next().unwrap_or_default().to_owned();
    let mut checks = String::new();
    for piece in pieces {
        let (term, rest) = piece.split_once(CHECK_END).unwrap_or((piece, ""));
        let name = names.unique("check-fails");
        text += &format!("(define-fun {name} () Bool {term}){rest}");
        checks += &format!(" {name}");
    }
    text + &format!("(assert (! (or false false{checks}) :named some-check-fails))\n(check-sat)")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_is_declared_once_with_its_bounds() {
        let x = Formula::var(Var::fresh("x", Domain::range(-1, 3)));
        let mut script = Script::default();
        script.declare(x);
        script.declare(x + x);
        assert_eq!(
            script.take(),
            "(declare-const x!0 Int)\n(assert (<= (- 1) x!0 3))\n"
        );
    }

    #[test]
    fn a_comment_stays_on_its_line() {
        let mut script = Script::default();
        script.comment("a\n(exit)");
        assert_eq!(script.take(), "; a (exit)\n");
    }

    #[test]
    fn several_checks_become_one() {
        let mut script = Script::default();
        script.check_text("first", "a");
        script.check_text("second", "(not b)");
        assert_eq!(
            as_one_check(&script.take()),
            "; first\n(define-fun check-fails () Bool a)\n\
             ; second\n(define-fun check-fails!2 () Bool (not b))\n\
             (assert (! (or false false check-fails check-fails!2) :named some-check-fails))\n\
             (check-sat)"
        );
    }
}
