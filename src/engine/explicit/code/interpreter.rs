//! Runs bytecode as it stands. This defines what native code has to do.

use super::bytecode::{
    Binary, Bytecode, ChoicePoint, Op, Operand, Output, Overflow, Write, is_plain,
};

/// Working memory, with room for the code that it is used on.
#[derive(Default)]
pub struct Stacks {
    pub registers: Vec<i64>,
    pub trail: Vec<Write>,
    pub choices: Vec<ChoicePoint>,
}

fn apply(op: Binary, a: i64, b: i64) -> Option<i64> {
    match op {
        Binary::Add => Some(a.wrapping_add(b)),
        Binary::Multiply => Some(a.wrapping_mul(b)),
        Binary::CheckedAdd => a.checked_add(b),
        Binary::CheckedMultiply => a.checked_mul(b),
        Binary::Quotient | Binary::Remainder if b == 0 => Some(0),
        Binary::Quotient | Binary::Remainder if a == i64::MIN => None,
        Binary::Quotient => Some(a.div_euclid(b)),
        Binary::Remainder => Some(a.rem_euclid(b)),
        Binary::Equal => Some(i64::from(a == b)),
        Binary::AtMost => Some(i64::from(a <= b)),
        Binary::And => Some(a & b),
        Binary::Xor => Some(a ^ b),
    }
}

/// The position of each label.
pub fn addresses(code: &Bytecode) -> Vec<usize> {
    let mut addresses = vec![0; code.labels];
    for (address, op) in code.ops.iter().enumerate() {
        if let Op::Label(label) = op {
            addresses[*label] = address;
        }
    }
    addresses
}

/// Gives the number of instructions that it ran.
pub fn interpret(
    code: &Bytecode,
    addresses: &[usize],
    state: &mut [i64],
    stacks: &mut Stacks,
    output: &mut Output,
) -> Result<usize, Overflow> {
    let Stacks {
        registers,
        trail,
        choices,
    } = stacks;
    let mut stored = 0;
    let mut open = 0;
    let mut next = 0;
    let mut steps = 0;
    let undo = |state: &mut [i64], old: &[Write]| {
        old.iter()
            .rev()
            .for_each(|write| state[write.slot] = write.word);
    };
    loop {
        let value = |operand: &Operand| match *operand {
            Operand::Word(word) => word,
            Operand::Register(register) => registers[register],
        };
        let op = &code.ops[next];
        next += 1;
        steps += 1;
        match op {
            Op::Binary(op, to, a, b) => match apply(*op, value(a), value(b)) {
                Some(result) => registers[*to] = result,
                None => break,
            },
            Op::Select(to, condition, yes, no) => {
                registers[*to] = value(if value(condition) == 0 { no } else { yes });
            }
            Op::Load(to, row, index) => registers[*to] = state[row.slot(value(index))],
            Op::Store(row, index, new) => {
                let slot = row.slot(value(index));
                let word = std::mem::replace(&mut state[slot], value(new));
                trail[stored] = Write { slot, word };
                stored += 1;
            }
            Op::RequirePlain(word) if !is_plain(value(word)) => break,
            Op::JumpUnless(condition, label) if value(condition) == 0 => next = addresses[*label],
            Op::RequirePlain(_) | Op::JumpUnless(..) | Op::Label(_) => {}
            Op::Jump(label) => next = addresses[*label],
            Op::Switch(key, cases, otherwise) => {
                let case = usize::try_from(value(key))
                    .ok()
                    .and_then(|key| cases.get(key));
                next = addresses[*case.unwrap_or(otherwise)];
            }
            Op::Try(label) => {
                choices[open] = ChoicePoint {
                    label: *label,
                    trail: stored,
                };
                open += 1;
            }
            Op::Fail if open == 0 => {
                undo(state, &trail[..stored]);
                return Ok(steps);
            }
            Op::Fail => {
                open -= 1;
                undo(state, &trail[choices[open].trail..stored]);
                stored = choices[open].trail;
                next = addresses[choices[open].label];
            }
            Op::Emit(edge) => {
                let now = |old: &Write| Write {
                    slot: old.slot,
                    word: state[old.slot],
                };
                output.record(*edge, trail[..stored].iter().map(now));
            }
            Op::Report(edge) => output.record(*edge, std::iter::empty()),
            Op::Overflow => break,
        }
    }
    undo(state, &trail[..stored]);
    Err(Overflow)
}
