//! The instructions of a small backtracking machine over a state of words.
//!
//! Code changes the state in place, and keeps the old values on a trail. `Emit` records the changes
//! so far as one successor, and `Fail` undoes them as far as the last `Try`. So the work of a
//! successor is that of its own writes, and the state is as it was when the code ends.

use std::ops::Range;

use dashu_ratio::RBig;

/// Words from here up name numbers that are too large for a word, or not whole.
pub const BOXED: i64 = 1 << 62;

/// Whether a word stands for itself.
pub fn is_plain(word: i64) -> bool {
    (-BOXED..BOXED).contains(&word)
}

/// The word of a number that is its own word.
pub fn plain(number: &RBig) -> Option<i64> {
    let word = i64::try_from(number.numerator()).ok()?;
    (number.is_int() && is_plain(word)).then_some(word)
}

pub type Register = usize;
pub type Label = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Word(i64),
    Register(Register),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    /// For operands whose bounds rule out an overflow.
    Add,
    Multiply,
    CheckedAdd,
    CheckedMultiply,
    /// Euclidean, and 0 for a divisor of 0, as in formulas.
    Quotient,
    Remainder,
    Equal,
    AtMost,
    And,
    Xor,
}

/// Slots at even distances, such as those of an array. An index past either end picks that end.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub first: usize,
    pub stride: isize,
    pub count: usize,
}

impl Row {
    pub fn single(slot: usize) -> Row {
        Row {
            first: slot,
            stride: 0,
            count: 1,
        }
    }

    pub fn of(slots: &[usize]) -> Option<Row> {
        let distance = |pair: &[usize]| pair[1] as isize - pair[0] as isize;
        let stride = slots.windows(2).next().map_or(0, distance);
        let row = Row {
            first: *slots.first()?,
            stride,
            count: slots.len(),
        };
        slots
            .windows(2)
            .all(|pair| distance(pair) == stride)
            .then_some(row)
    }

    pub fn slot(self, index: i64) -> usize {
        let index = index.clamp(0, self.count as i64 - 1) as isize;
        self.first.wrapping_add_signed(self.stride * index)
    }
}

#[derive(Clone, Debug)]
pub enum Op {
    Binary(Binary, Register, Operand, Operand),
    /// A condition, and the results if it is true and if it is false.
    Select(Register, Operand, Operand, Operand),
    Load(Register, Row, Operand),
    /// An index, and then a value.
    Store(Row, Operand, Operand),
    /// Overflows unless the operand is a plain word.
    RequirePlain(Operand),
    Label(Label),
    Jump(Label),
    JumpUnless(Operand, Label),
    /// A label for each value from 0 up, and one for all other values.
    Switch(Operand, Vec<Label>, Label),
    /// Has the next `Fail` go on at the label, in the state as it is now.
    Try(Label),
    /// Backtracks, or ends the code if there is nothing left to try.
    Fail,
    /// Records that this edge leads to the state as it is now.
    Emit(usize),
    /// Records that this edge is enabled, with no writes.
    Report(usize),
    Overflow,
}

/// Its only loops go through a `Fail`, so each `Store` and `Try` is on the stacks at most once.
#[derive(Debug, Default)]
pub struct Bytecode {
    pub ops: Vec<Op>,
    pub registers: usize,
    pub labels: usize,
}

/// Words were not enough, and the work has to be done again in exact arithmetic.
#[derive(Debug, PartialEq, Eq)]
pub struct Overflow;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Write {
    pub slot: usize,
    pub word: i64,
}

/// Where to go on after a `Fail`, and how long the trail was.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct ChoicePoint {
    pub label: Label,
    pub trail: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// A position in the list of edges that was compiled.
    pub edge: usize,
    /// In [`Output::writes`].
    pub writes: Range<usize>,
}

/// The successors found, as a stack: code only adds to it.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Output {
    pub records: Vec<Record>,
    pub writes: Vec<Write>,
}

impl Output {
    #[inline]
    pub fn record(&mut self, edge: usize, writes: impl Iterator<Item = Write>) {
        let start = self.writes.len();
        self.writes.extend(writes);
        self.records.push(Record {
            edge,
            writes: start..self.writes.len(),
        });
    }

    /// Keeps only so many records.
    #[inline]
    pub fn truncate(&mut self, records: usize) {
        if let Some(first_dropped) = self.records.get(records) {
            self.writes.truncate(first_dropped.writes.start);
            self.records.truncate(records);
        }
    }
}
