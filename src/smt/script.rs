//! Formulas as standard SMT-LIB.

use std::fmt::Write;

use dashu_base::Abs;
use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Domain, Formula, Node, Operator, Relation, Var};

#[derive(Default)]
pub struct Script {
    text: String,
    names: FxHashMap<Var, String>,
    declared: FxHashSet<Var>,
}

fn sort(var: Var) -> &'static str {
    match var.domain {
        Domain::Bool => "Bool",
        Domain::Int { .. } => "Int",
        Domain::Real => "Real",
    }
}

fn number(n: &RBig, real: bool) -> String {
    let size = n.numerator().clone().abs();
    let size = match (real, n.is_int()) {
        (false, _) => size.to_string(),
        (true, true) => format!("{size}.0"),
        (true, false) => format!("(/ {size}.0 {}.0)", n.denominator()),
    };
    if *n < RBig::ZERO {
        format!("(- {size})")
    } else {
        size
    }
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
                let bounds = self.bounds(var);
                self.command(&format!("(declare-const {name} {})", sort(var)));
                if bounds != "true" {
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
        self.command(&format!("(push 1)\n(assert {term})\n(check-sat)\n(pop 1)"));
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

    /// Only letters and digits of the user's name get through. The number makes it unique and no keyword.
    pub fn name(&mut self, var: Var) -> String {
        let count = self.names.len();
        let plain = || var.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        self.names
            .entry(var)
            .or_insert_with(|| format!("{}!{count}", plain()))
            .clone()
    }

    pub fn bounds(&mut self, var: Var) -> String {
        let name = self.name(var);
        let literal = |n: &dashu_int::IBig| number(&n.clone().into(), false);
        match &var.domain {
            Domain::Int {
                lo: Some(lo),
                hi: Some(hi),
            } => format!("(<= {} {name} {})", literal(lo), literal(hi)),
            Domain::Int {
                lo: Some(lo),
                hi: None,
            } => format!("(<= {} {name})", literal(lo)),
            Domain::Int {
                lo: None,
                hi: Some(hi),
            } => format!("(<= {name} {})", literal(hi)),
            _ => "true".to_owned(),
        }
    }

    /// Large parts that occur twice are named by `let`, so that the text grows as the formula does.
    pub fn term(&mut self, formula: Formula) -> String {
        let mut printer = Printer {
            script: self,
            uses: FxHashMap::default(),
            named: FxHashMap::default(),
            lets: String::new(),
        };
        for child in formula
            .subformulas()
            .into_iter()
            .flat_map(Formula::children)
        {
            *printer.uses.entry(child).or_default() += 1;
        }
        let body = printer.shared(formula);
        format!("{}{body}{}", printer.lets, ")".repeat(printer.named.len()))
    }
}

struct Printer<'a> {
    script: &'a mut Script,
    uses: FxHashMap<Formula, usize>,
    named: FxHashMap<Formula, String>,
    lets: String,
}

impl Printer<'_> {
    fn shared(&mut self, formula: Formula) -> String {
        if let Some(name) = self.named.get(&formula) {
            return name.clone();
        }
        let text = self.plain(formula);
        if text.len() < 60 || self.uses.get(&formula).is_none_or(|&uses| uses < 2) {
            return text;
        }
        let name = format!("?{}", self.named.len());
        let _ = write!(self.lets, "(let (({name} {text})) ");
        self.named.insert(formula, name.clone());
        name
    }

    fn numeric(&mut self, formula: Formula, real: bool) -> String {
        match formula.as_num() {
            Some(n) => number(n, real),
            None if real && formula.is_integer() => format!("(to_real {})", self.shared(formula)),
            None => self.shared(formula),
        }
    }

    fn plain(&mut self, formula: Formula) -> String {
        let real = !formula.is_integer();
        match formula.node() {
            Node::Bool(value) => value.to_string(),
            Node::Num(n) => number(n, real),
            Node::Var(var) => self.script.name(*var),
            Node::Not(a) => format!("(not {})", self.shared(*a)),
            Node::And(all) => format!(
                "(and {})",
                all.iter()
                    .map(|&a| self.shared(a))
                    .collect::<Vec<_>>()
                    .join(" ")
            ),
            Node::Iff(a, b) => format!("(= {} {})", self.shared(*a), self.shared(*b)),
            Node::Forall(var, body) => {
                let name = self.script.name(*var);
                let bounds = self.script.bounds(*var);
                let body = self.script.term(*body);
                format!("(forall (({name} {})) (=> {bounds} {body}))", sort(*var))
            }
            Node::Compare(relation, left, bound) => {
                let sign = match relation {
                    Relation::Le => "<=",
                    Relation::Lt => "<",
                    Relation::Eq => "=",
                };
                format!(
                    "({sign} {} {})",
                    self.shared(*left),
                    number(bound, !left.is_integer())
                )
            }
            Node::Sum(constant, terms) => {
                let multiple = |(k, term): &(RBig, Formula)| {
                    let term = self.numeric(*term, real);
                    if k.is_one() {
                        term
                    } else {
                        format!("(* {} {term})", number(k, real))
                    }
                };
                format!(
                    "(+ {} {})",
                    terms.iter().map(multiple).collect::<Vec<_>>().join(" "),
                    number(constant, real)
                )
            }
            Node::Arith(Operator::Quotient, a, b) if !a.is_integer() => {
                format!(
                    "(to_int (/ {} {}))",
                    self.shared(*a),
                    self.numeric(*b, true)
                )
            }
            Node::Arith(operator, a, b) => {
                let x = self.numeric(*a, real);
                let y = self.numeric(*b, real);
                let zero = number(&RBig::ZERO, real);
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
            Node::Ite(c, a, b) => {
                format!(
                    "(ite {} {} {})",
                    self.shared(*c),
                    self.numeric(*a, real),
                    self.numeric(*b, real)
                )
            }
        }
    }
}
