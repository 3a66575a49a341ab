//! The solver's replies.

use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::logic::{Formula, Operator};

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

    fn atom(&self) -> Option<&str> {
        if let Sexp::Atom(text) = self {
            Some(text)
        } else {
            None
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

fn number(text: &str) -> Option<Formula> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits: IBig = format!("{whole}{fraction}").parse().ok()?;
    Some(Formula::num(
        RBig::from(digits) / RBig::from(IBig::from(10).pow(fraction.len())),
    ))
}
