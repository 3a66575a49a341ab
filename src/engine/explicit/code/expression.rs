//! From formulas to bytecode. A shared subformula is computed once, and a read of an array at a
//! variable index is one load.

use dashu_base::Abs;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::bytecode::{Binary, Bytecode, Label, Op, Operand, Register, Row, plain};
use crate::logic::{Domain, Formula, Node, Operator, Relation, Var};

/// Conditions nested deeper than this are computed without branches, which keeps their sharing.
const BRANCHING_DEPTH: usize = 4;

pub type Slots = FxHashMap<Var, usize>;

pub struct Assembler<'a> {
    pub slots: &'a Slots,
    pub code: Bytecode,
    /// The values of the inputs.
    pub inputs: FxHashMap<Var, Operand>,
    /// What every way to this point has computed, on the state as it is now.
    known: indexmap::IndexMap<Formula, Operand, rustc_hash::FxBuildHasher>,
}

/// The least and the greatest word of a domain, if all its values are plain words.
pub fn words_of(domain: &Domain) -> Option<(i64, i64)> {
    match domain {
        Domain::Bool => Some((0, 1)),
        Domain::Int {
            lo: Some(lo),
            hi: Some(hi),
        } => plain(&lo.clone().into()).zip(plain(&hi.clone().into())),
        _ => None,
    }
}

/// A bound on the size of a number.
fn magnitude(formula: Formula) -> Option<RBig> {
    let (least, most) = formula.range();
    Some(least?.clone().abs().max(most?.clone().abs()))
}

/// The condition and the two branches of an `ite`, whether of numbers or of booleans.
fn as_conditional(formula: Formula) -> Option<[Formula; 3]> {
    if let Node::Ite(condition, yes, no) = formula.node() {
        return Some([*condition, *yes, *no]);
    }
    let Node::Not(neither) = formula.node() else {
        return None;
    };
    let Node::And(denied) = neither.node() else {
        return None;
    };
    let [first, second] = denied[..] else {
        return None;
    };
    match (&(!first).conjuncts()[..], &(!second).conjuncts()[..]) {
        (&[condition, yes], &[opposite, no]) if opposite == !condition => {
            Some([condition, yes, no])
        }
        _ => None,
    }
}

/// A search tree over one index whose leaves are variables, which is how an array's element is read.
#[derive(Default)]
struct Table {
    index: Option<Formula>,
    slots: Vec<usize>,
    /// Between each two slots, the greatest index that picks the first.
    bounds: Vec<i64>,
}

impl Table {
    fn gather(&mut self, formula: Formula, slots: &Slots) -> Option<()> {
        if let Some(var) = formula.as_var() {
            self.slots.push(*slots.get(&var)?);
            return Some(());
        }
        let [condition, low, high] = as_conditional(formula)?;
        let Node::Compare(Relation::Le, index, bound) = condition.node() else {
            return None;
        };
        (*self.index.get_or_insert(*index) == *index && index.is_integer()).then_some(())?;
        self.gather(low, slots)?;
        let bound = plain(bound)
            .filter(|&bound| self.bounds.last().is_none_or(|last| last + 1 == bound))?;
        self.bounds.push(bound);
        self.gather(high, slots)
    }
}

impl<'a> Assembler<'a> {
    pub fn new(slots: &'a Slots) -> Assembler<'a> {
        Assembler {
            slots,
            code: Bytecode::default(),
            inputs: FxHashMap::default(),
            known: Default::default(),
        }
    }

    pub fn op(&mut self, op: Op) {
        if matches!(op, Op::Store(..) | Op::Label(_)) {
            self.known.clear();
        }
        self.code.ops.push(op);
    }

    pub fn label(&mut self) -> Label {
        self.code.labels += 1;
        self.code.labels - 1
    }

    fn computed(&mut self, op: impl FnOnce(Register) -> Op) -> Operand {
        let register = self.code.registers;
        self.code.registers += 1;
        self.op(op(register));
        Operand::Register(register)
    }

    pub fn binary(&mut self, op: Binary, a: Operand, b: Operand) -> Operand {
        self.computed(|to| Op::Binary(op, to, a, b))
    }

    /// Goes on once for each word of a range, by backtracking, and gives the word at hand.
    pub fn each(&mut self, (least, most): (i64, i64)) -> Operand {
        let [again, last] = [(); 2].map(|()| self.label());
        let counter = self.code.registers;
        let word = self.binary(Binary::Add, Operand::Word(least), Operand::Word(-1));
        self.op(Op::Label(again));
        self.op(Op::Binary(Binary::Add, counter, word, Operand::Word(1)));
        let has_more = self.binary(Binary::AtMost, word, Operand::Word(most - 1));
        self.op(Op::JumpUnless(has_more, last));
        self.op(Op::Try(again));
        self.op(Op::Label(last));
        word
    }

    /// Goes on if the condition holds, and jumps if not.
    pub fn jump_unless(&mut self, condition: Formula, label: Label) {
        self.branch(condition, label, BRANCHING_DEPTH);
    }

    fn branch(&mut self, condition: Formula, otherwise: Label, depth: usize) {
        let splits = depth > 0 && !self.known.contains_key(&condition);
        match condition.node() {
            Node::Bool(true) => {}
            Node::And(all) if splits && self.table(!condition).is_none() => {
                all.iter()
                    .for_each(|&part| self.branch(part, otherwise, depth - 1));
            }
            Node::Not(none)
                if splits
                    && matches!(none.node(), Node::And(_))
                    && self.table(condition).is_none() =>
            {
                let holds = self.label();
                let before = self.known.len();
                none.conjuncts()
                    .into_iter()
                    .for_each(|part| self.branch(part, holds, depth - 1));
                self.known.truncate(before);
                self.code
                    .ops
                    .extend([Op::Jump(otherwise), Op::Label(holds)]);
            }
            _ => {
                let truth = self.value(condition);
                self.op(Op::JumpUnless(truth, otherwise));
            }
        }
    }

    /// A value that is fit to be stored.
    pub fn stored(&mut self, formula: Formula) -> Operand {
        let word = self.value(formula);
        if !formula.is_boolean() && magnitude(formula).as_ref().and_then(plain).is_none() {
            self.op(Op::RequirePlain(word));
        }
        word
    }

    pub fn value(&mut self, formula: Formula) -> Operand {
        if let Some(&known) = self.known.get(&formula) {
            return known;
        }
        let word = self.compute(formula).unwrap_or_else(|| {
            self.op(Op::Overflow);
            Operand::Word(0)
        });
        self.known.insert(formula, word);
        word
    }

    /// The index, the row, and the index of the row's first slot.
    fn table(&self, formula: Formula) -> Option<(Formula, Row, i64)> {
        let mut table = Table::default();
        table.gather(formula, self.slots)?;
        Some((table.index?, Row::of(&table.slots)?, table.bounds[0]))
    }

    /// `formula` is what is read, and says whether it may be boxed.
    fn load(&mut self, formula: Formula, row: Row, index: Operand) -> Operand {
        let word = self.computed(|to| Op::Load(to, row, index));
        if !formula.is_boolean() && magnitude(formula).as_ref().and_then(plain).is_none() {
            self.op(Op::RequirePlain(word));
        }
        word
    }

    /// `None` if words are never enough.
    fn compute(&mut self, formula: Formula) -> Option<Operand> {
        if let Some((index, row, first)) = self.table(formula) {
            let index = self.value(index - Formula::num(first));
            return Some(self.load(formula, row, index));
        }
        Some(match formula.node() {
            Node::Bool(truth) => Operand::Word(i64::from(*truth)),
            Node::Num(number) => Operand::Word(plain(number)?),
            Node::Var(var) => match self.inputs.get(var) {
                Some(&input) => input,
                None => self.load(
                    formula,
                    Row::single(*self.slots.get(var)?),
                    Operand::Word(0),
                ),
            },
            Node::Not(inner) => self.negation(*inner),
            Node::And(_) if self.table(!formula).is_some() => self.negation(!formula),
            Node::And(all) => {
                let truths: Vec<Operand> = all.iter().map(|&part| self.value(part)).collect();
                truths
                    .into_iter()
                    .reduce(|a, b| self.binary(Binary::And, a, b))?
            }
            Node::Iff(a, b) => self.of_both(Binary::Equal, *a, *b),
            Node::Compare(relation, left, bound) => {
                let bound = plain(bound)?;
                let left = self.value(*left);
                // A word is whole, even where its sort is `Real`.
                match relation {
                    Relation::Eq => self.binary(Binary::Equal, left, Operand::Word(bound)),
                    Relation::Le => self.binary(Binary::AtMost, left, Operand::Word(bound)),
                    Relation::Lt => self.binary(Binary::AtMost, left, Operand::Word(bound - 1)),
                }
            }
            Node::Sum(constant, terms) => self.sum(constant, terms)?,
            Node::Arith(Operator::Product, a, b) => self.of_both(Binary::CheckedMultiply, *a, *b),
            Node::Arith(Operator::Quotient, a, b) => self.of_both(Binary::Quotient, *a, *b),
            Node::Arith(Operator::Remainder, a, b) => match b.as_num().and_then(plain) {
                Some(power @ 1..) if power & (power - 1) == 0 => {
                    self.of_both(Binary::And, *a, Formula::num(power - 1))
                }
                _ => self.of_both(Binary::Remainder, *a, *b),
            },
            Node::Ite(condition, yes, no) => {
                let [condition, yes, no] = [condition, yes, no].map(|&part| self.value(part));
                self.computed(|to| Op::Select(to, condition, yes, no))
            }
            Node::Arith(Operator::Ratio, ..) | Node::Forall(..) => return None,
        })
    }

    fn negation(&mut self, formula: Formula) -> Operand {
        let truth = self.value(formula);
        self.binary(Binary::Xor, truth, Operand::Word(1))
    }

    fn of_both(&mut self, op: Binary, a: Formula, b: Formula) -> Operand {
        let a = self.value(a);
        let b = self.value(b);
        self.binary(op, a, b)
    }

    fn sum(&mut self, constant: &RBig, terms: &[(RBig, Formula)]) -> Option<Operand> {
        let largest = terms
            .iter()
            .try_fold(constant.clone().abs(), |total, (factor, term)| {
                Some(total + factor.clone().abs() * magnitude(*term)?)
            });
        let (add, multiply) = match largest.as_ref().and_then(plain) {
            Some(_) => (Binary::Add, Binary::Multiply),
            None => (Binary::CheckedAdd, Binary::CheckedMultiply),
        };
        let mut total = Operand::Word(plain(constant)?);
        for (factor, term) in terms {
            let mut term = self.value(*term);
            if !factor.is_one() {
                term = self.binary(multiply, term, Operand::Word(plain(factor)?));
            }
            total = if total == Operand::Word(0) {
                term
            } else {
                self.binary(add, total, term)
            };
        }
        Some(total)
    }
}
