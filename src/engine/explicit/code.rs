//! Formulas compiled to work on machine words. Whatever does not fit in one falls back on exact arithmetic.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::logic::{Formula, Node, Operator, Relation, Var};

/// Words from here up name an entry of [`Words`]. Those nearer to zero are themselves.
const BOXED: i64 = 1 << 62;

/// The numbers that are too large for a word, or not whole.
#[derive(Default)]
pub struct Words(IndexSet<Formula>);

fn plain(n: &dashu_ratio::RBig) -> Option<i64> {
    i64::try_from(n.numerator())
        .ok()
        .filter(|word| n.is_int() && fits(*word))
}

fn fits(word: i64) -> bool {
    (-BOXED..BOXED).contains(&word)
}

impl Words {
    pub fn word(&mut self, constant: Formula) -> i64 {
        let small = constant.as_word().filter(|&word| fits(word));
        small.unwrap_or_else(|| BOXED + self.0.insert_full(constant).0 as i64)
    }

    pub fn constant(&self, var: Var, word: i64) -> Formula {
        match var.domain {
            crate::logic::Domain::Bool => Formula::truth(word != 0),
            _ if fits(word) => Formula::num(word),
            _ => self.0[(word - BOXED) as usize],
        }
    }
}

pub enum Code {
    Word(i64),
    Slot(usize),
    Not(Box<Code>),
    And(Vec<Code>),
    Same(Box<[Code; 2]>),
    AtMost(Box<Code>, i64),
    Sum(i64, Vec<(i64, Code)>),
    Arith(Operator, Box<[Code; 2]>),
    Ite(Box<[Code; 3]>),
    /// Needs exact arithmetic.
    Beyond,
}

impl Code {
    pub fn new(formula: Formula, slots: &FxHashMap<Var, usize>) -> Code {
        // Code is a tree, and a formula with much sharing could make a vast one.
        Code::build(formula, slots, &mut 100_000).unwrap_or(Code::Beyond)
    }

    fn build(formula: Formula, slots: &FxHashMap<Var, usize>, room: &mut usize) -> Option<Code> {
        *room = room.checked_sub(1)?;
        let mut go = |inner: &Formula| Code::build(*inner, slots, room);
        Some(match formula.node() {
            Node::Bool(value) => Code::Word(i64::from(*value)),
            Node::Num(n) => Code::Word(plain(n)?),
            Node::Var(var) => Code::Slot(*slots.get(var)?),
            Node::Not(a) => Code::Not(Box::new(go(a)?)),
            Node::And(all) => Code::And(all.iter().map(go).collect::<Option<_>>()?),
            Node::Iff(a, b) => Code::Same(Box::new([go(a)?, go(b)?])),
            Node::Compare(Relation::Eq, a, n) => {
                Code::Same(Box::new([go(a)?, Code::Word(plain(n)?)]))
            }
            Node::Compare(relation, a, n) => Code::AtMost(
                Box::new(go(a)?),
                plain(n)? - i64::from(*relation == Relation::Lt),
            ),
            Node::Sum(n, terms) => Code::Sum(
                plain(n)?,
                terms
                    .iter()
                    .map(|(k, t)| plain(k).zip(go(t)))
                    .collect::<Option<_>>()?,
            ),
            Node::Arith(operator, a, b) => Code::Arith(*operator, Box::new([go(a)?, go(b)?])),
            Node::Ite(c, a, b) => Code::Ite(Box::new([go(c)?, go(a)?, go(b)?])),
            Node::Forall(..) => return None,
        })
    }

    /// `None` if a word is not enough.
    pub fn run(&self, state: &[i64]) -> Option<i64> {
        let word = match self {
            Code::Word(word) => *word,
            Code::Slot(slot) => state[*slot],
            Code::Not(a) => 1 - a.run(state)?,
            Code::And(all) => {
                for operand in all {
                    if operand.run(state)? == 0 {
                        return Some(0);
                    }
                }
                1
            }
            Code::Same(pair) => i64::from(pair[0].run(state)? == pair[1].run(state)?),
            Code::AtMost(a, bound) => i64::from(a.run(state)? <= *bound),
            Code::Sum(constant, terms) => {
                terms.iter().try_fold(*constant, |total, (k, term)| {
                    total.checked_add(k.checked_mul(term.run(state)?)?)
                })?
            }
            Code::Arith(operator, pair) => {
                let a = pair[0].run(state)?;
                let b = pair[1].run(state)?;
                match operator {
                    Operator::Product => a.checked_mul(b)?,
                    Operator::Quotient => a.checked_div_euclid(b)?,
                    Operator::Remainder => a.checked_rem_euclid(b)?,
                    Operator::Ratio => return None,
                }
            }
            Code::Ite(parts) => parts[if parts[0].run(state)? == 0 { 2 } else { 1 }].run(state)?,
            Code::Beyond => return None,
        };
        fits(word).then_some(word)
    }
}
