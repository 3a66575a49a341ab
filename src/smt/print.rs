//! Formulas as SMT-LIB terms, in the standard's strict form: no integer stands for a real.

use std::fmt::Write;

use dashu_base::Abs;
use dashu_int::IBig;
use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Domain, Formula, Node, Operator, Relation, Var};

/// A part that occurs twice is named by `let` if its text is at least this long.
const WORTH_NAMING: usize = 60;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Naming {
    /// The letters and digits of a name, and a number: `p_0__t!7`.
    #[default]
    Numbered,
    /// As near to the name as a symbol can be: `p<0>.t@0`.
    Readable,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Numbers {
    Integer,
    Real,
}

impl Numbers {
    fn of(formula: Formula) -> Numbers {
        if formula.is_integer() {
            Numbers::Integer
        } else {
            Numbers::Real
        }
    }
}

pub fn sort(var: Var) -> &'static str {
    match var.domain {
        Domain::Bool => "Bool",
        Domain::Int { .. } => "Int",
        Domain::Real => "Real",
    }
}

pub fn number(n: &RBig, numbers: Numbers) -> String {
    let size = n.numerator().clone().abs();
    let size = match numbers {
        Numbers::Integer => size.to_string(),
        Numbers::Real if n.is_int() => format!("{size}.0"),
        Numbers::Real => format!("(/ {size}.0 {}.0)", n.denominator()),
    };
    if *n < RBig::ZERO {
        format!("(- {size})")
    } else {
        size
    }
}

/// The symbols of one script. No two are the same, and none is a word of SMT-LIB or of a theory.
#[derive(Default)]
pub struct Names {
    naming: Naming,
    of_vars: FxHashMap<Var, String>,
    taken: FxHashSet<String>,
}

impl Names {
    pub fn new(naming: Naming) -> Names {
        Names {
            naming,
            ..Names::default()
        }
    }

    pub fn of(&mut self, var: Var) -> String {
        if let Some(name) = self.of_vars.get(&var) {
            return name.clone();
        }
        let name = match self.naming {
            Naming::Numbered => {
                let plain = var.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
                format!("{plain}!{}", self.of_vars.len())
            }
            // No theory has a word with an `@`, or of one letter.
            Naming::Readable if var.name.contains('@') => self.unique(&var.name),
            Naming::Readable if matches!(var.name.as_bytes(), [c] if c.is_ascii_alphabetic()) => {
                self.unique(&var.name)
            }
            Naming::Readable => self.unique(&format!("{}@", var.name)),
        };
        self.of_vars.insert(var, name.clone());
        name
    }

    /// A new symbol that looks like the text.
    pub fn unique(&mut self, text: &str) -> String {
        let allowed = |c: char| match c {
            '(' | '[' => '<',
            ')' | ']' => '>',
            ' ' => '-',
            _ if c.is_ascii_alphanumeric() || "@.-".contains(c) => c,
            _ => '_',
        };
        let mut stem: String = text.chars().map(allowed).collect();
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, 'v');
        }
        let mut name = stem.clone();
        let mut copy = 1;
        while !self.taken.insert(name.clone()) {
            copy += 1;
            name = format!("{stem}!{copy}");
        }
        name
    }

    /// What a variable's domain says beyond its sort.
    pub fn bounds(&mut self, var: Var) -> Option<String> {
        let Domain::Int { lo, hi } = &var.domain else {
            return None;
        };
        let literal = |n: &IBig| number(&n.clone().into(), Numbers::Integer);
        let chain: Vec<String> = [
            lo.as_ref().map(literal),
            Some(self.of(var)),
            hi.as_ref().map(literal),
        ]
        .into_iter()
        .flatten()
        .collect();
        (chain.len() > 1).then(|| format!("(<= {})", chain.join(" ")))
    }

    /// Large parts that occur twice are named by `let`, so that the text grows as the formula does.
    pub fn term(&mut self, formula: Formula) -> String {
        let mut uses: FxHashMap<Formula, usize> = FxHashMap::default();
        for parent in formula.subformulas() {
            if !matches!(parent.node(), Node::Not(_)) {
                for child in parent.children() {
                    *uses.entry(unsigned(child)).or_default() += 1;
                }
            }
        }
        let mut printer = Printer {
            names: self,
            uses,
            named: FxHashMap::default(),
            lets: String::new(),
        };
        let body = printer.shared(formula);
        format!("{}{body}{}", printer.lets, ")".repeat(printer.named.len()))
    }
}

fn unsigned(formula: Formula) -> Formula {
    match formula.node() {
        Node::Not(inner) => *inner,
        _ => formula,
    }
}

struct Printer<'a> {
    names: &'a mut Names,
    /// Of a formula and its negation together.
    uses: FxHashMap<Formula, usize>,
    named: FxHashMap<Formula, String>,
    lets: String,
}

impl Printer<'_> {
    fn shared(&mut self, formula: Formula) -> String {
        if let Some(name) = self.named.get(&formula) {
            return name.clone();
        }
        let is_shared = self.uses.get(&unsigned(formula)).is_some_and(|&n| n > 1);
        if is_shared
            && formula.is_boolean()
            && let Some(name) = self.named.get(&!formula)
        {
            return format!("(not {name})");
        }
        let text = self.plain(formula);
        let is_comparison = matches!(unsigned(formula).node(), Node::Compare(..));
        if !is_shared || text.len() < WORTH_NAMING * (1 + usize::from(is_comparison)) {
            return text;
        }
        let name = format!("?{}", self.named.len());
        let _ = write!(self.lets, "(let (({name} {text})) ");
        self.named.insert(formula, name.clone());
        name
    }

    fn each(&mut self, operator: &str, operands: &[Formula]) -> String {
        let texts: Vec<String> = operands.iter().map(|&a| self.shared(a)).collect();
        format!("({operator} {})", texts.join(" "))
    }

    fn numeric(&mut self, formula: Formula, numbers: Numbers) -> String {
        match formula.as_num() {
            Some(n) => number(n, numbers),
            None if numbers != Numbers::of(formula) => {
                format!("(to_real {})", self.shared(formula))
            }
            None => self.shared(formula),
        }
    }

    fn sum(&mut self, constant: &RBig, terms: &[(RBig, Formula)], numbers: Numbers) -> String {
        let multiple = |(k, term): &(RBig, Formula)| {
            let term = self.numeric(*term, numbers);
            if k.is_one() {
                term
            } else {
                format!("(* {} {term})", number(k, numbers))
            }
        };
        let mut operands: Vec<String> = terms.iter().map(multiple).collect();
        if operands.is_empty() || !constant.is_zero() {
            operands.push(number(constant, numbers));
        }
        match &operands[..] {
            [only] => only.clone(),
            _ => format!("(+ {})", operands.join(" ")),
        }
    }

    /// Subtracted terms go to the right, so that `x - y <= -1` reads `(< x y)`. It gives the
    /// comparison's operator, that of its negation, and the operands.
    fn comparison(
        &mut self,
        relation: Relation,
        left: Formula,
        bound: &RBig,
    ) -> (&'static str, &'static str, String) {
        let numbers = Numbers::of(left);
        let (constant, terms) = left.linear();
        let (added, mut subtracted): (Vec<_>, Vec<_>) =
            terms.into_iter().partition(|(k, _)| *k > RBig::ZERO);
        subtracted.iter_mut().for_each(|(k, _)| *k = -&*k);
        let mut bound = bound - constant;
        let (holds, fails) = match relation {
            Relation::Le if numbers == Numbers::Integer && bound == RBig::NEG_ONE => {
                bound = RBig::ZERO;
                ("<", ">=")
            }
            Relation::Le => ("<=", ">"),
            Relation::Lt => ("<", ">="),
            Relation::Eq => ("=", "distinct"),
        };
        let left = self.sum(&RBig::ZERO, &added, numbers);
        let right = self.sum(&bound, &subtracted, numbers);
        (holds, fails, format!("{left} {right}"))
    }

    fn negation(&mut self, inner: Formula) -> String {
        match inner.node() {
            Node::And(all) => {
                let operands: Vec<Formula> = all.iter().map(|&a| !a).collect();
                match all[0].node() {
                    Node::Var(_) if all.len() == 2 => self.each("=>", &[all[0], operands[1]]),
                    _ => self.each("or", &operands),
                }
            }
            Node::Compare(relation, left, bound) => {
                let (_, operator, operands) = self.comparison(*relation, *left, bound);
                format!("({operator} {operands})")
            }
            _ => format!("(not {})", self.plain(inner)),
        }
    }

    fn plain(&mut self, formula: Formula) -> String {
        let numbers = Numbers::of(formula);
        match formula.node() {
            Node::Bool(value) => value.to_string(),
            Node::Num(n) => number(n, numbers),
            Node::Var(var) => self.names.of(*var),
            Node::Not(inner) => self.negation(*inner),
            Node::And(all) => self.each("and", all),
            Node::Iff(a, b) => self.each("=", &[*a, *b]),
            Node::Forall(var, body) => {
                let name = self.names.of(*var);
                let body = self.names.term(*body);
                let body = match self.names.bounds(*var) {
                    Some(bounds) => format!("(=> {bounds} {body})"),
                    None => body,
                };
                format!("(forall (({name} {})) {body})", sort(*var))
            }
            Node::Compare(relation, left, bound) => {
                let (operator, _, operands) = self.comparison(*relation, *left, bound);
                format!("({operator} {operands})")
            }
            Node::Sum(constant, terms) => self.sum(constant, terms, numbers),
            Node::Arith(Operator::Quotient, a, b) if !a.is_integer() => {
                let divisor = self.numeric(*b, Numbers::Real);
                format!("(to_int (/ {} {divisor}))", self.shared(*a))
            }
            Node::Arith(operator, a, b) => {
                let x = self.numeric(*a, numbers);
                let y = self.numeric(*b, numbers);
                let zero = number(&RBig::ZERO, numbers);
                let sign = match operator {
                    Operator::Product => return format!("(* {x} {y})"),
                    Operator::Ratio => "/",
                    Operator::Quotient => "div",
                    Operator::Remainder => "mod",
                };
                if b.is_constant() {
                    format!("({sign} {x} {y})")
                } else {
                    format!("(ite (= {y} {zero}) {zero} ({sign} {x} {y}))")
                }
            }
            Node::Ite(c, a, b) => format!(
                "(ite {} {} {})",
                self.shared(*c),
                self.numeric(*a, numbers),
                self.numeric(*b, numbers)
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::smt::sexp::Sexp;

    fn var(name: &str, domain: Domain) -> Formula {
        Formula::var(Var::fresh(name, domain))
    }

    fn readable(formula: Formula) -> String {
        Names::new(Naming::Readable).term(formula)
    }

    #[test]
    fn connectives_and_comparisons_read_as_they_are_written() {
        let x = var("x", Domain::INT);
        let y = var("y", Domain::INT);
        let b = var("b", Domain::Bool);
        assert_eq!(readable(b.implies(x.lt(y))), "(=> b (< x y))");
        assert_eq!(
            readable(y.lt(x).or(!x.equals(y + Formula::num(2)))),
            "(or (> x y) (distinct x (+ y 2)))"
        );
    }

    #[test]
    fn an_integer_among_reals_is_converted() {
        let n = var("n", Domain::INT);
        let r = var("r", Domain::Real);
        assert_eq!(
            readable(n.equals(r + Formula::num(1))),
            "(= (to_real n) (+ r 1.0))"
        );
    }

    #[test]
    fn the_text_grows_as_the_formula_does() {
        let mut formula = var("b", Domain::Bool);
        for _ in 0..40 {
            formula = var("c", Domain::Bool).ite(formula, !formula);
        }
        assert!(readable(formula).len() < 10_000);
    }

    #[test]
    fn a_name_is_never_a_word_of_a_theory() {
        let names = ["and", "exp", "str.len", "_", "M", "M", "S.p(0).t@0"];
        let mut script = Names::new(Naming::Readable);
        assert_eq!(
            names.map(|name| script.of(Var::fresh(name, Domain::Bool))),
            ["and@", "exp@", "str.len@", "v_@", "M", "M!2", "S.p<0>.t@0"]
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_text_becomes_one_new_symbol(text: String) {
            let mut names = Names::new(Naming::Readable);
            let first = names.unique(&text);
            prop_assert!(first.is_ascii() && !first.contains([';', '|', '"']));
            prop_assert_eq!(Sexp::parse(&first), [Sexp::Atom(first.clone())]);
            prop_assert_ne!(first, names.unique(&text));
        }
    }
}
