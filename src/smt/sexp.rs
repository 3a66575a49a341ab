//! The solver's replies.

use dashu_int::IBig;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::logic::{Formula, Operator};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sexp {
    Atom(String),
    List(Vec<Sexp>),
}

impl Sexp {
    /// Names that irv gives have no spaces or parentheses, so those are all the syntax there is.
    pub fn parse(text: &str) -> Vec<Sexp> {
        let (mut outer, mut current) = (Vec::new(), Vec::new());
        for token in text.replace('(', " ( ").replace(')', " ) ").split_whitespace() {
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
        if let Sexp::List(items) = self { items } else { &[] }
    }

    pub fn atom(&self) -> Option<&str> {
        if let Sexp::Atom(text) = self { Some(text) } else { None }
    }

    /// Reads a quantifier-free term.
    pub fn formula(&self, names: &FxHashMap<String, Formula>) -> Option<Formula> {
        if let Sexp::Atom(text) = self {
            return names.get(text).copied().or_else(|| text.parse().ok().map(Formula::truth)).or_else(|| number(text));
        }
        let (head, rest) = self.items().split_first()?;
        match (head.atom()?, rest) {
            ("!", [inner, ..]) => inner.formula(names),
            ("let", [bindings, body]) => {
                let mut inner = names.clone();
                for binding in bindings.items() {
                    inner.insert(binding.items().first()?.atom()?.to_owned(), binding.items().get(1)?.formula(names)?);
                }
                body.formula(&inner)
            }
            (operator, _) => apply(operator, &rest.iter().map(|a| a.formula(names)).collect::<Option<Vec<_>>>()?),
        }
    }
}

fn number(text: &str) -> Option<Formula> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits: IBig = format!("{whole}{fraction}").parse().ok()?;
    Some(Formula::num(RBig::from(digits) / RBig::from(IBig::from(10).pow(fraction.len()))))
}

fn apply(operator: &str, operands: &[Formula]) -> Option<Formula> {
    let all = operands.iter().copied();
    Some(match (operator, operands) {
        ("and", _) => Formula::all(all),
        ("or", _) => Formula::any(all),
        ("not", &[a]) => !a,
        ("=>", &[a, b]) => a.implies(b),
        ("ite", &[c, a, b]) => c.ite(a, b),
        ("=", &[a, b]) => a.equals(b),
        ("<=", &[a, b]) => a.le(b),
        ("<", &[a, b]) => a.lt(b),
        (">=", &[a, b]) => b.le(a),
        (">", &[a, b]) => b.lt(a),
        ("to_real", &[a]) => a,
        ("-", &[a]) => -a,
        ("-", _) => all.reduce(|a, b| a - b)?,
        ("+", _) => all.reduce(|a, b| a + b)?,
        ("*", _) => all.reduce(|a, b| a * b)?,
        ("/", &[a, b]) => Formula::arith(Operator::Ratio, a, b),
        ("div", &[a, b]) => Formula::arith(Operator::Quotient, a, b),
        ("mod", &[a, b]) => Formula::arith(Operator::Remainder, a, b),
        _ => return None,
    })
}
