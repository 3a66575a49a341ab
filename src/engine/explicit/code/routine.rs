//! Bytecode that is interpreted until it has run for about as long as compiling it takes. So a small
//! model pays nothing for native code, and a large one compiles only what it runs often.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::bytecode::{Bytecode, ChoicePoint, Op, Output, Overflow, Write};
use super::interpreter::{Stacks, addresses, interpret};
use super::native::Native;

/// Compiling one instruction takes about as long as interpreting this many.
const COMPILE_COST: usize = 1500;
/// The fixed cost of compiling, in instructions compiled.
const OVERHEAD: usize = 30;
/// Register allocation is too slow on longer code.
const MOST_NATIVE_OPS: usize = 20_000;

/// What one thread runs routines with.
#[derive(Default)]
pub struct Workspace {
    stacks: Stacks,
    pub output: Output,
}

pub struct Routine {
    code: Bytecode,
    addresses: Vec<usize>,
    /// How long a state must be.
    slots: usize,
    /// How long each stack must be.
    depth: usize,
    interpreted: AtomicUsize,
    native: OnceLock<Native>,
}

impl Routine {
    pub(super) fn new(mut code: Bytecode) -> Routine {
        // A long program has a routine for each statement.
        code.ops.shrink_to_fit();
        let ends = code.ops.iter().filter_map(|op| match op {
            Op::Load(_, row, _) | Op::Store(row, ..) => {
                Some(row.slot(0).max(row.slot(i64::MAX)) + 1)
            }
            _ => None,
        });
        let pushes = code
            .ops
            .iter()
            .filter(|op| matches!(op, Op::Store(..) | Op::Try(_)));
        Routine {
            addresses: addresses(&code),
            slots: ends.max().unwrap_or(0),
            depth: pushes.count().max(code.registers),
            code,
            interpreted: AtomicUsize::new(0),
            native: OnceLock::new(),
        }
    }

    /// Adds its records to the output, or none if it overflows. The state is left as it was.
    #[inline]
    pub fn run(&self, state: &mut [i64], work: &mut Workspace) -> Result<(), Overflow> {
        assert!(
            state.len() >= self.slots,
            "the state lacks slots of its code"
        );
        if work.stacks.trail.len() < self.depth {
            work.stacks = Stacks {
                registers: vec![0; self.depth],
                trail: vec![Write::default(); self.depth],
                choices: vec![ChoicePoint::default(); self.depth],
            };
        }
        let earlier = work.output.records.len();
        let result = match self.native.get() {
            // SAFETY: the lengths of the state and the stacks are checked above.
            Some(native) => unsafe { native.run(state, &mut work.stacks, &mut work.output) },
            None => self.interpret(state, work),
        };
        if result.is_err() {
            work.output.truncate(earlier);
        }
        result
    }

    /// For the code of a condition, its truth. For that of a value, its word.
    #[inline]
    pub fn evaluate(&self, state: &mut [i64], work: &mut Workspace) -> Result<i64, Overflow> {
        let earlier = work.output.records.len();
        self.run(state, work)?;
        let output = &mut work.output;
        let written = |record: &super::bytecode::Record| {
            output.writes[record.writes.clone()]
                .first()
                .map_or(1, |write| write.word)
        };
        let word = output.records.get(earlier).map_or(0, written);
        output.truncate(earlier);
        Ok(word)
    }

    fn interpret(&self, state: &mut [i64], work: &mut Workspace) -> Result<(), Overflow> {
        let steps = interpret(
            &self.code,
            &self.addresses,
            state,
            &mut work.stacks,
            &mut work.output,
        )?;
        let threshold = COMPILE_COST * (self.code.ops.len() + OVERHEAD);
        let before = self.interpreted.fetch_add(steps, Ordering::Relaxed);
        // Only one thread passes the threshold, and the others interpret on meanwhile.
        if before < threshold
            && before + steps >= threshold
            && self.code.ops.len() <= MOST_NATIVE_OPS
        {
            self.compile();
        }
        Ok(())
    }

    /// Has it run as native code from now on, where that can be made.
    pub fn compile(&self) {
        if let Some(native) = Native::compile(&self.code) {
            self.native.get_or_init(|| native);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::explicit::code::bytecode::plain;
    use crate::engine::explicit::code::{compile_value, is_plain};
    use crate::logic::testing::{Shape, seeded};
    use crate::logic::{Domain, Formula, Point, Var};

    fn word() -> impl Strategy<Value = i64> {
        let near = |centre: i64| (-2..3_i64).prop_map(move |step| centre + step);
        prop_oneof![4 => -9..10_i64, 1 => near(1 << 31), 1 => near((1 << 62) - 3), 1 => near(2 - (1 << 62))]
    }

    proptest! {
        #![proptest_config(seeded(150))]

        #[test]
        fn native_code_and_the_interpreter_agree_with_exact_arithmetic(shape in Shape::number(), words in [word(), word(), word()]) {
            let vars = ["x", "y", "z"].map(|name| Var::fresh(name, Domain::INT));
            let formula = shape.formula(&vars);
            let slots = vars.into_iter().zip(0..).collect();
            let routine = compile_value(formula, 3, &slots);
            let mut state = [words[0], words[1], words[2], 0];
            let interpreted = routine.evaluate(&mut state, &mut Workspace::default());
            routine.compile();
            prop_assert!(routine.native.get().is_some());
            prop_assert_eq!(&routine.evaluate(&mut state, &mut Workspace::default()), &interpreted);
            prop_assert_eq!(&state[..3], &words[..]);

            let point: Point = vars.into_iter().zip(words.map(Formula::num)).collect();
            match interpreted {
                Ok(word) => prop_assert!(is_plain(word) && plain(&point.number(formula)) == Some(word)),
                Err(Overflow) => prop_assert!(words.iter().any(|word| word.abs() > 9)),
            }
        }
    }
}
