//! Bytecode as native code, by Cranelift. Each instruction does what the interpreter does.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Block, InstBuilder, MemFlags, SigRef, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch, Variable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::bytecode::{
    BOXED, Binary, Bytecode, ChoicePoint, Op, Operand, Output, Overflow, Row, Write,
};
use super::interpreter::Stacks;

/// Takes the state, the trail, the choice points and the output. Gives 0 unless it overflows.
type Entry = unsafe extern "C" fn(*mut i64, *mut Write, *mut ChoicePoint, *mut Output) -> i64;

/// The size of a [`Write`] and of a [`ChoicePoint`]. Each is two words.
const PAIR: i64 = 16;

pub struct Native {
    /// Owns the code. It is large, and every routine has room for a `Native`, though few come to have one.
    module: Option<Box<JITModule>>,
    entry: Entry,
}

// SAFETY: the code is never changed once it is made, and the module is only touched to free it.
unsafe impl Send for Native {}
// SAFETY: likewise.
unsafe impl Sync for Native {}

impl Drop for Native {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: `entry` is the only pointer to the code, and it goes too.
            unsafe { module.free_memory() }
        }
    }
}

/// What native code calls for `Emit` and `Report`.
unsafe extern "C" fn record(
    output: *mut Output,
    edge: usize,
    state: *const i64,
    trail: *const Write,
    top: *const Write,
) {
    // SAFETY: these are the pointers that `Native::run` passed, and `top` lies within the trail,
    // whose slots lie within the state.
    unsafe {
        let trail = std::slice::from_raw_parts(trail, top.offset_from_unsigned(trail));
        let now = |old: &Write| Write {
            slot: old.slot,
            word: *state.add(old.slot),
        };
        (*output).record(edge, trail.iter().map(now));
    }
}

impl Native {
    /// `None` where Cranelift does not run, or may not make executable memory.
    pub fn compile(code: &Bytecode) -> Option<Native> {
        if !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
            return None;
        }
        let verify = if cfg!(debug_assertions) {
            "true"
        } else {
            "false"
        };
        let flags = [("opt_level", "speed"), ("enable_verifier", verify)];
        let mut module =
            JITModule::new(JITBuilder::with_flags(&flags, default_libcall_names()).ok()?);
        let mut context = module.make_context();
        context.func.signature.params = vec![AbiParam::new(I64); 4];
        context.func.signature.returns = vec![AbiParam::new(I64)];
        let mut recorder = module.make_signature();
        recorder.params = vec![AbiParam::new(I64); 5];
        let recorder = context.func.import_signature(recorder);
        let mut scratch = FunctionBuilderContext::new();
        Translator::new(
            FunctionBuilder::new(&mut context.func, &mut scratch),
            code,
            recorder,
        )
        .translate(code);
        let id = module
            .declare_anonymous_function(&context.func.signature)
            .ok()?;
        module.define_function(id, &mut context).ok()?;
        module.finalize_definitions().ok()?;
        // SAFETY: the function has that signature, in the platform's C convention.
        let entry =
            unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
        Some(Native {
            module: Some(Box::new(module)),
            entry,
        })
    }

    /// # Safety
    /// The state must have every slot that the code names, and the stacks room for each of its
    /// `Store`s and `Try`s.
    #[inline]
    pub unsafe fn run(
        &self,
        state: &mut [i64],
        stacks: &mut Stacks,
        output: &mut Output,
    ) -> Result<(), Overflow> {
        // SAFETY: indices into rows are clamped, and the caller vouches for the rest.
        let status = unsafe {
            (self.entry)(
                state.as_mut_ptr(),
                stacks.trail.as_mut_ptr(),
                stacks.choices.as_mut_ptr(),
                output,
            )
        };
        if status == 0 { Ok(()) } else { Err(Overflow) }
    }
}

struct Translator<'a> {
    builder: FunctionBuilder<'a>,
    recorder: SigRef,
    state: Value,
    trail: Value,
    choices: Value,
    output: Value,
    /// Pointers to the first free entries of the two stacks.
    trail_top: Variable,
    choice_top: Variable,
    registers: Vec<Variable>,
    labels: Vec<Block>,
    fail: Block,
    overflow: Block,
    /// How many `Try`s have been translated.
    tries: i64,
}

impl<'a> Translator<'a> {
    fn new(mut builder: FunctionBuilder<'a>, code: &Bytecode, recorder: SigRef) -> Translator<'a> {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let [state, trail, choices, output] =
            [0, 1, 2, 3].map(|at| builder.block_params(entry)[at]);
        let [trail_top, choice_top] = [trail, choices].map(|bottom| {
            let top = builder.declare_var(I64);
            builder.def_var(top, bottom);
            top
        });
        Translator {
            registers: (0..code.registers)
                .map(|_| builder.declare_var(I64))
                .collect(),
            labels: (0..code.labels).map(|_| builder.create_block()).collect(),
            fail: builder.create_block(),
            overflow: builder.create_block(),
            tries: 0,
            builder,
            recorder,
            state,
            trail,
            choices,
            output,
            trail_top,
            choice_top,
        }
    }

    fn translate(mut self, code: &Bytecode) {
        code.ops.iter().for_each(|op| self.op(op));
        self.jump(self.fail);
        self.backtracking(code);
        self.builder.seal_all_blocks();
        self.builder.finalize();
    }

    /// The code that all `Fail`s share, and the two ways out.
    fn backtracking(&mut self, code: &Bytecode) {
        let [resume, finish] = [(); 2].map(|()| self.builder.create_block());
        self.builder.switch_to_block(self.fail);
        let top = self.builder.use_var(self.choice_top);
        let is_empty = self.builder.ins().icmp(IntCC::Equal, top, self.choices);
        self.builder.ins().brif(is_empty, finish, &[], resume, &[]);

        self.builder.switch_to_block(resume);
        let [label, mark] = self.pop(self.choice_top);
        self.undo_to(mark);
        let mut switch = Switch::new();
        for (number, label) in retried(code).enumerate() {
            switch.set_entry(number as u128, self.labels[label]);
        }
        switch.emit(&mut self.builder, label, self.overflow);

        self.builder.set_cold_block(self.overflow);
        for (block, status) in [(finish, 0), (self.overflow, 1)] {
            self.builder.switch_to_block(block);
            self.undo_to(self.trail);
            let status = self.word(status);
            self.builder.ins().return_(&[status]);
        }
    }

    fn undo_to(&mut self, mark: Value) {
        let [test, body, done] = [(); 3].map(|()| self.builder.create_block());
        self.jump(test);
        self.builder.switch_to_block(test);
        let top = self.builder.use_var(self.trail_top);
        let is_undone = self.builder.ins().icmp(IntCC::Equal, top, mark);
        self.builder.ins().brif(is_undone, done, &[], body, &[]);
        self.builder.switch_to_block(body);
        let [slot, old] = self.pop(self.trail_top);
        let address = self.address(slot);
        self.builder
            .ins()
            .store(MemFlags::trusted(), old, address, 0);
        self.jump(test);
        self.builder.switch_to_block(done);
    }

    fn push(&mut self, stack: Variable, pair: [Value; 2]) {
        let top = self.builder.use_var(stack);
        self.builder
            .ins()
            .store(MemFlags::trusted(), pair[0], top, 0);
        self.builder
            .ins()
            .store(MemFlags::trusted(), pair[1], top, 8);
        let top = self.builder.ins().iadd_imm(top, PAIR);
        self.builder.def_var(stack, top);
    }

    fn pop(&mut self, stack: Variable) -> [Value; 2] {
        let top = self.builder.use_var(stack);
        let top = self.builder.ins().iadd_imm(top, -PAIR);
        self.builder.def_var(stack, top);
        [0, 8].map(|offset| {
            self.builder
                .ins()
                .load(I64, MemFlags::trusted(), top, offset)
        })
    }

    fn word(&mut self, word: i64) -> Value {
        self.builder.ins().iconst(I64, word)
    }

    fn value(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Word(word) => self.word(word),
            Operand::Register(register) => self.builder.use_var(self.registers[register]),
        }
    }

    fn slot(&mut self, row: Row, index: Operand) -> Value {
        if let Operand::Word(index) = index {
            return self.word(row.slot(index) as i64);
        }
        let index = self.value(index);
        let [least, most] = [0, row.count as i64 - 1].map(|bound| self.word(bound));
        let index = self.builder.ins().smax(index, least);
        let index = self.builder.ins().smin(index, most);
        let offset = self.builder.ins().imul_imm(index, row.stride as i64);
        self.builder.ins().iadd_imm(offset, row.first as i64)
    }

    fn address(&mut self, slot: Value) -> Value {
        let offset = self.builder.ins().ishl_imm(slot, 3);
        self.builder.ins().iadd(self.state, offset)
    }

    fn jump(&mut self, to: Block) {
        self.builder.ins().jump(to, &[]);
    }

    /// Starts a block for what follows an instruction that does not go on.
    fn unreached(&mut self) {
        let block = self.builder.create_block();
        self.builder.switch_to_block(block);
    }

    fn leave_if(&mut self, condition: Value, to: Block) {
        let onward = self.builder.create_block();
        self.builder.ins().brif(condition, to, &[], onward, &[]);
        self.builder.switch_to_block(onward);
    }

    fn op(&mut self, op: &Op) {
        match *op {
            Op::Binary(op, to, a, b) => {
                let result = self.binary(op, a, b);
                self.builder.def_var(self.registers[to], result);
            }
            Op::Select(to, condition, yes, no) => {
                let [condition, yes, no] = [condition, yes, no].map(|operand| self.value(operand));
                let result = self.builder.ins().select(condition, yes, no);
                self.builder.def_var(self.registers[to], result);
            }
            Op::Load(to, row, index) => {
                let slot = self.slot(row, index);
                let address = self.address(slot);
                let word = self
                    .builder
                    .ins()
                    .load(I64, MemFlags::trusted(), address, 0);
                self.builder.def_var(self.registers[to], word);
            }
            Op::Store(row, index, new) => {
                let slot = self.slot(row, index);
                let address = self.address(slot);
                let old = self
                    .builder
                    .ins()
                    .load(I64, MemFlags::trusted(), address, 0);
                self.push(self.trail_top, [slot, old]);
                let new = self.value(new);
                self.builder
                    .ins()
                    .store(MemFlags::trusted(), new, address, 0);
            }
            Op::RequirePlain(word) => {
                let word = self.value(word);
                let shifted = self.builder.ins().iadd_imm(word, BOXED);
                let is_boxed = self
                    .builder
                    .ins()
                    .icmp_imm(IntCC::SignedLessThan, shifted, 0);
                self.leave_if(is_boxed, self.overflow);
            }
            Op::Label(label) => {
                self.jump(self.labels[label]);
                self.builder.switch_to_block(self.labels[label]);
            }
            Op::JumpUnless(condition, label) => {
                let condition = self.value(condition);
                let onward = self.builder.create_block();
                self.builder
                    .ins()
                    .brif(condition, onward, &[], self.labels[label], &[]);
                self.builder.switch_to_block(onward);
            }
            Op::Switch(key, ref cases, otherwise) => {
                let mut switch = Switch::new();
                for (case, &label) in cases.iter().enumerate() {
                    switch.set_entry(case as u128, self.labels[label]);
                }
                let key = self.value(key);
                switch.emit(&mut self.builder, key, self.labels[otherwise]);
                self.unreached();
            }
            Op::Try(_) => {
                let number = self.word(self.tries);
                self.tries += 1;
                let mark = self.builder.use_var(self.trail_top);
                self.push(self.choice_top, [number, mark]);
            }
            Op::Jump(label) => self.leave(self.labels[label]),
            Op::Fail => self.leave(self.fail),
            Op::Overflow => self.leave(self.overflow),
            Op::Emit(edge) => {
                let top = self.builder.use_var(self.trail_top);
                self.record(edge, top);
            }
            Op::Report(edge) => self.record(edge, self.trail),
        }
    }

    fn leave(&mut self, to: Block) {
        self.jump(to);
        self.unreached();
    }

    fn record(&mut self, edge: usize, top: Value) {
        let callee = self.word(record as *const () as i64);
        let arguments = [
            self.output,
            self.word(edge as i64),
            self.state,
            self.trail,
            top,
        ];
        self.builder
            .ins()
            .call_indirect(self.recorder, callee, &arguments);
    }

    fn binary(&mut self, op: Binary, left: Operand, right: Operand) -> Value {
        let a = self.value(left);
        let b = self.value(right);
        let (result, overflows) = match op {
            Binary::Add => return self.builder.ins().iadd(a, b),
            Binary::Multiply => return self.builder.ins().imul(a, b),
            Binary::And => return self.builder.ins().band(a, b),
            Binary::Xor => return self.builder.ins().bxor(a, b),
            Binary::Equal => return self.compare(IntCC::Equal, a, b),
            Binary::AtMost => return self.compare(IntCC::SignedLessThanOrEqual, a, b),
            Binary::Quotient | Binary::Remainder => return self.divide(op, a, b),
            Binary::CheckedAdd => self.builder.ins().sadd_overflow(a, b),
            Binary::CheckedMultiply => self.builder.ins().smul_overflow(a, b),
        };
        self.leave_if(overflows, self.overflow);
        result
    }

    fn compare(&mut self, comparison: IntCC, a: Value, b: Value) -> Value {
        let holds = self.builder.ins().icmp(comparison, a, b);
        self.builder.ins().uextend(I64, holds)
    }

    /// The hardware rounds towards zero, and traps on a divisor of 0 and on the least number.
    fn divide(&mut self, op: Binary, a: Value, b: Value) -> Value {
        let [zero, one] = [0, 1].map(|word| self.word(word));
        let a = self.builder.ins().select(b, a, zero);
        let b = self.builder.ins().select(b, b, one);
        let is_least = self.builder.ins().icmp_imm(IntCC::Equal, a, i64::MIN);
        self.leave_if(is_least, self.overflow);
        let quotient = self.builder.ins().sdiv(a, b);
        let product = self.builder.ins().imul(quotient, b);
        let remainder = self.builder.ins().isub(a, product);
        let is_negative = self
            .builder
            .ins()
            .icmp_imm(IntCC::SignedLessThan, remainder, 0);
        let sign = self.builder.ins().sshr_imm(b, 63);
        let sign = self.builder.ins().bor_imm(sign, 1);
        let excess = self.builder.ins().select(is_negative, sign, zero);
        if op == Binary::Quotient {
            return self.builder.ins().isub(quotient, excess);
        }
        let size = self.builder.ins().imul(excess, b);
        self.builder.ins().iadd(remainder, size)
    }
}

/// The label of each `Try`. A native choice point holds a position in this list.
fn retried(code: &Bytecode) -> impl Iterator<Item = usize> {
    code.ops.iter().filter_map(|op| {
        if let Op::Try(label) = op {
            Some(*label)
        } else {
            None
        }
    })
}
