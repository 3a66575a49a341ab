//! Ground formulas as standard SMT-LIB. An array is an uninterpreted function of integers.

use std::fmt::Write;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::automata::parameterised::{Array, ArraySystem, Formula, Node, Operator, Sort, Var};
use crate::budget::Stop;

/// A remainder by an unknown is not linear. Near the range of its results, as in `(i + 1) % N`, it is
/// exact. Further out, all that is said of it is that it lies in that range.
const REMAINDER: &str = "\
(declare-fun far-remainder (Int Int) Int)
(define-fun remainder ((x Int) (m Int)) Int
  (ite (and (<= 0 x) (< x m)) x
  (ite (and (<= m x) (< x (* 2 m))) (- x m)
  (ite (and (<= (- m) x) (< x 0)) (+ x m)
  (ite (or (<= m 0) (and (<= 0 (far-remainder x m)) (< (far-remainder x m) m))) (far-remainder x m) 0)))))
";

pub struct Encoder<'a> {
    system: &'a ArraySystem,
    arrays: Vec<String>,
    names: FxHashMap<Var, String>,
    /// Variables that are written as others, for now.
    pub aliases: FxHashMap<Var, Var>,
    /// Of what has been named since they were last taken.
    declarations: String,
}

fn number(n: i64) -> String {
    if n < 0 {
        format!("(- {})", n.unsigned_abs())
    } else {
        n.to_string()
    }
}

fn name_of(array: &Array) -> String {
    let words = array
        .spelling
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    format!("${}!{}", words.join("."), array.id.position)
}

/// The runs of consecutive numbers in a rising list.
pub fn runs(numbers: &[i64]) -> impl Iterator<Item = (i64, i64)> {
    numbers
        .chunk_by(|a, b| a + 1 == *b)
        .map(|run| (run[0], run[run.len() - 1]))
}

impl<'a> Encoder<'a> {
    /// Its first declarations are those of the arrays, with the assumptions.
    pub fn new(system: &'a ArraySystem) -> Result<Encoder<'a>, Stop> {
        let mut encoder = Encoder {
            system,
            arrays: system.arrays.iter().map(name_of).collect(),
            names: FxHashMap::default(),
            aliases: FxHashMap::default(),
            declarations: REMAINDER.to_owned(),
        };
        for (array, name) in system.arrays.iter().zip(&encoder.arrays) {
            let indices = vec!["Int"; array.indices.len()].join(" ");
            let sort = match array.id.sort {
                Sort::Bool => "Bool",
                Sort::Int => "Int",
            };
            encoder.declarations += &format!("(declare-fun {name} ({indices}) {sort})\n");
        }
        for assumption in system
            .assumptions
            .conjuncts()
            .iter()
            .filter(|own| !own.has_binder())
        {
            let text = encoder.text(assumption)?;
            encoder.declarations += &format!("(assert {text})\n");
        }
        Ok(encoder)
    }

    /// They must come before the text that needs them, and outside any `push`.
    pub fn take_declarations(&mut self) -> String {
        std::mem::take(&mut self.declarations)
    }

    pub fn text(&mut self, formula: &Formula) -> Result<String, Stop> {
        let mut text = String::new();
        self.write(formula, &mut text)?;
        Ok(text)
    }

    /// What their types say of the cells that the formulas read.
    pub fn type_axioms<'f>(&self, formulas: impl IntoIterator<Item = &'f Formula>) -> Vec<Formula> {
        let parts = formulas.into_iter().flat_map(Formula::parts);
        let reads: IndexSet<_, rustc_hash::FxBuildHasher> = parts
            .filter(|part| matches!(part.node(), Node::Read(array, _) if array.sort == Sort::Int))
            .collect();
        let axioms = reads.into_iter().filter_map(|read| match read.node() {
            Node::Read(array, indices) => Some(self.system.type_axiom(*array, indices)),
            _ => None,
        });
        axioms.filter(|axiom| !axiom.is_true()).collect()
    }

    fn application<'f>(
        &mut self,
        head: &str,
        operands: impl IntoIterator<Item = &'f Formula>,
        text: &mut String,
    ) -> Result<(), Stop> {
        text.push('(');
        text.push_str(head);
        for operand in operands {
            text.push(' ');
            self.write(operand, text)?;
        }
        text.push(')');
        Ok(())
    }

    /// `sum == 0` or `sum <= 0`, with no negative multiple on either side.
    fn comparison(&mut self, head: &str, sum: &Formula, text: &mut String) -> Result<(), Stop> {
        let (left, right) = sides(sum);
        self.application(head, [&left, &right], text)
    }

    fn write(&mut self, formula: &Formula, text: &mut String) -> Result<(), Stop> {
        match formula.node() {
            Node::Truth(truth) => text.push_str(if *truth { "true" } else { "false" }),
            Node::Number(n) => text.push_str(&number(*n)),
            Node::Free(var) => {
                let fresh = self.names.len();
                let name = self
                    .names
                    .entry(*self.aliases.get(var).unwrap_or(var))
                    .or_insert_with(|| {
                        self.declarations += &format!("(declare-const k{fresh} Int)\n");
                        format!("k{fresh}")
                    });
                text.push_str(name);
            }
            Node::Read(array, indices) if indices.is_empty() => {
                text.push_str(&self.arrays[array.position])
            }
            Node::Read(array, indices) => {
                self.application(&self.arrays[array.position].clone(), indices, text)?
            }
            Node::Not(a) => self.application("not", [a], text)?,
            Node::And(parts) => self.application("and", parts, text)?,
            Node::Or(parts) => self.application("or", parts, text)?,
            Node::Same(a, b) => self.application("=", [a, b], text)?,
            Node::Ite(condition, a, b) => self.application("ite", [condition, a, b], text)?,
            Node::Zero(sum) => self.comparison("=", sum, text)?,
            Node::NonPositive(sum) => self.comparison("<=", sum, text)?,
            Node::Among(counter, locations) => {
                let counter = self.text(counter)?;
                text.push_str("(or false");
                for (lo, hi) in runs(locations) {
                    let _ = write!(text, " (<= {lo} {counter} {hi})");
                }
                text.push(')');
            }
            Node::Sum(multiples, constant) => {
                let _ = write!(text, "(+ {}", number(*constant));
                for (atom, factor) in multiples {
                    text.push(' ');
                    match factor {
                        1 => self.write(atom, text)?,
                        _ => self.application(&format!("* {}", number(*factor)), [atom], text)?,
                    }
                }
                text.push(')');
            }
            Node::Tally(parts) => {
                text.push_str("(+ 0");
                for part in parts {
                    text.push(' ');
                    self.application("ite", [part, &1.into(), &0.into()], text)?;
                }
                text.push(')');
            }
            Node::Apply(operator, a, b) => {
                let head = match operator {
                    Operator::Plus => "+",
                    Operator::Times => "*",
                    Operator::Quotient => "div",
                    Operator::Remainder if b.as_number().is_some_and(|n| n != 0) => "mod",
                    Operator::Remainder => "remainder",
                };
                self.application(head, [a, b], text)?;
            }
            Node::Bound(_) | Node::Binder(..) => {
                return Err(Stop::Unsupported(
                    "the prover for every size does not cover a binder inside a `count`".into(),
                ));
            }
        }
        Ok(())
    }
}

/// Two sums whose difference is this one, with no negative multiple. A lone number goes to a side of its own.
pub fn sides(sum: &Formula) -> (Formula, Formula) {
    let (multiples, constant) = sum.linear();
    let side = |sign: i64| {
        let own = multiples
            .iter()
            .filter(|(_, factor)| factor.signum() == sign);
        own.fold(Formula::from(0), |side, (atom, factor)| {
            side + atom.times(*factor).times(sign)
        })
    };
    let left = side(1);
    let right = side(-1);
    let constant = Formula::from(constant);
    if left.as_number().is_some() || right.as_number().is_none() && constant.as_number() > Some(0) {
        (left + constant, right)
    } else {
        (left, right - constant)
    }
}
