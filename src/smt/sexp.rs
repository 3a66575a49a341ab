//! S-expressions: reading the solver's replies, and laying out long terms.

use std::fmt::{self, Display, Formatter};

use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::logic::{Formula, Operator};

const WIDTH: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sexp {
    Atom(String),
    List(Vec<Sexp>),
}

impl Sexp {
    /// Names that irv gives have no spaces or parentheses, so those are all the syntax there is.
    pub fn parse(text: &str) -> Vec<Sexp> {
        let mut outer = Vec::new();
        let mut current = Vec::new();
        for token in text
            .replace('(', " ( ")
            .replace(')', " ) ")
            .split_whitespace()
        {
            match token {
                "(" => outer.push(std::mem::take(&mut current)),
                ")" => {
                    let list = std::mem::replace(&mut current, outer.pop().unwrap_or_default());
                    current.push(Sexp::List(list));
                }
                _ => current.push(Sexp::Atom(token.to_owned())),
            }
        }
        current
    }

    pub fn items(&self) -> &[Sexp] {
        if let Sexp::List(items) = self {
            items
        } else {
            &[]
        }
    }

    pub fn atom(&self) -> Option<&str> {
        if let Sexp::Atom(text) = self {
            Some(text)
        } else {
            None
        }
    }

    /// The text, broken into lines of at most `WIDTH` columns where that can be done. It starts
    /// in column `indent`.
    pub fn laid_out(&self, indent: usize) -> String {
        let Some((head, operands)) = self.items().split_first() else {
            return self.to_string();
        };
        if self.room_left(WIDTH.saturating_sub(indent)).is_some() {
            return self.to_string();
        }
        // The body of a `let` is not indented, or a chain of them would run off the page.
        let deeper = (indent + 2).min(WIDTH / 2);
        let (opening, lines, column) = match (head.atom(), operands) {
            (Some("let"), [bindings, _]) => (
                format!("let {}", bindings.laid_out(deeper)),
                &operands[1..],
                indent,
            ),
            _ => (head.laid_out(deeper), operands, deeper),
        };
        let line = |operand: &Sexp| format!("\n{:column$}{}", "", operand.laid_out(column));
        format!("({opening}{})", lines.iter().map(line).collect::<String>())
    }

    /// What is left of so many columns after its text, if that fits.
    fn room_left(&self, room: usize) -> Option<usize> {
        match self {
            Sexp::Atom(text) => room.checked_sub(text.len()),
            Sexp::List(items) => items
                .iter()
                .try_fold(room.checked_sub(items.len() + 1)?, |room, item| {
                    item.room_left(room)
                }),
        }
    }

    /// Reads an integer, or a boolean as 0 or 1.
    pub fn integer(&self) -> Option<i64> {
        match (self.atom(), self.items()) {
            (Some(text), _) => text
                .parse()
                .ok()
                .or(text.parse::<bool>().ok().map(i64::from)),
            (_, [sign, size]) if sign.atom() == Some("-") => Some(-size.integer()?),
            _ => None,
        }
    }

    /// Reads a boolean or a rational number.
    pub fn value(&self) -> Option<Formula> {
        if let Sexp::Atom(text) = self {
            return text
                .parse()
                .ok()
                .map(Formula::truth)
                .or_else(|| number(text));
        }
        let (head, operands) = self.items().split_first()?;
        match (head.atom()?, operands) {
            ("-", [a]) => Some(-a.value()?),
            ("/", [a, b]) => Some(Formula::arith(Operator::Ratio, a.value()?, b.value()?)),
            _ => None,
        }
    }
}

impl Display for Sexp {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Sexp::Atom(text) => f.write_str(text),
            Sexp::List(items) => {
                let items: Vec<String> = items.iter().map(Sexp::to_string).collect();
                write!(f, "({})", items.join(" "))
            }
        }
    }
}

fn number(text: &str) -> Option<Formula> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits: IBig = format!("{whole}{fraction}").parse().ok()?;
    Some(Formula::num(
        RBig::from(digits) / RBig::from(IBig::from(10).pow(fraction.len())),
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::smt::print;

    fn any_sexp() -> impl Strategy<Value = Sexp> {
        let atom = prop_oneof![Just("let"), Just("x"), Just("a-rather-long-name@0")];
        atom.prop_map(|text| Sexp::Atom(text.to_owned()))
            .prop_recursive(5, 80, 5, |inner| {
                prop::collection::vec(inner, 0..5).prop_map(Sexp::List)
            })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn layout_changes_only_white_space(sexp in any_sexp(), indent in 0..120usize) {
            prop_assert_eq!(Sexp::parse(&sexp.laid_out(indent)), [sexp]);
        }

        #[test]
        fn a_number_is_read_as_it_was_written(above: i128, below in 1..1000i32) {
            let n = RBig::from(above) / RBig::from(below);
            let text = print::number(&n, print::Numbers::Real);
            prop_assert_eq!(Sexp::parse(&text)[0].value(), Some(Formula::num(n)));
        }
    }

    #[test]
    fn an_irrational_number_is_no_value() {
        let root = Sexp::parse("(root-obj (+ (^ x 2) (- 2)) 1)");
        assert_eq!(root[0].value(), None);
    }
}
