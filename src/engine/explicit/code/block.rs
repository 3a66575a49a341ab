//! An atomic block as bytecode, statement by statement.
//!
//! The formulas of its edge describe all its paths at once, and every element that a store may
//! reach. This code takes only the paths that are open, finds them by a jump where many guards test
//! one variable, and indexes arrays. It gives the same successors and faults as the formulas.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::bytecode::{Label, Op, Operand, Row};
use super::expression::{Assembler, words_of};
use crate::automata::machine::Origin;
use crate::logic::{
    Formula, Instance, Lowered, Node, Relation, Var, assigned, locate, lower, well_typed,
};
use crate::model::{Expr, Place, Statement, StatementKind, Symbol};

/// A choice among fewer arms tries each.
const FEWEST_DISPATCHED: usize = 3;
const MOST_CASES: usize = 512;

/// The positions of the edges that report a block's faults, where they are looked for.
#[derive(Clone, Copy, Default)]
pub struct FaultEdges {
    pub assert: Option<usize>,
    pub defined: Option<usize>,
}

/// Code tries every value of the inputs. With more than this, they are better solved for.
pub const MOST_CHOICES: usize = 1 << 12;

struct Block<'a, 'b> {
    assembler: &'a mut Assembler<'b>,
    faults: FaultEdges,
    /// Where a path that blocks goes.
    blocked: Label,
    /// How many combinations of values its `havoc`s may still have.
    room: usize,
    /// What some variables stand for, in place of what the state holds.
    known: BTreeMap<Var, Formula>,
    /// The regions around the statement at hand, each with the label at its end.
    regions: Vec<(u64, Label)>,
}

/// Adds code that goes on once for each way through the block. `None` if the block has something
/// that only its formulas cover.
pub fn compile_block(assembler: &mut Assembler, origin: &Origin, faults: FaultEdges) -> Option<()> {
    let [blocked, done] = [(); 2].map(|()| assembler.label());
    let known = origin.known.clone();
    Block {
        assembler,
        faults,
        blocked,
        room: MOST_CHOICES,
        known,
        regions: Vec::new(),
    }
    .statement(&origin.statement)?;
    assembler
        .code
        .ops
        .extend([Op::Jump(done), Op::Label(blocked), Op::Fail]);
    assembler.op(Op::Label(done));
    Some(())
}

#[derive(Clone, Copy)]
struct Arm {
    defined: Formula,
    open: Formula,
    body: Label,
}

impl Block<'_, '_> {
    fn read(&self, value: Lowered) -> Lowered {
        let read = |formula: Formula| formula.substitute(&|var| self.known.get(&var).copied());
        Lowered {
            parts: value.parts.into_iter().map(read).collect(),
            defined: read(value.defined),
        }
    }

    fn statement(&mut self, statement: &Statement) -> Option<()> {
        match &*statement.kind {
            StatementKind::Await(condition) => {
                let condition = self.read(lower(condition));
                self.require(condition.defined);
                self.assembler.jump_unless(condition.scalar(), self.blocked);
            }
            StatementKind::Assert(condition) => {
                let condition = self.read(lower(condition));
                self.require(condition.defined);
                self.report_unless(condition.scalar(), self.faults.assert);
            }
            StatementKind::Assign(place, value) => {
                let outputs = self.read(assigned(place, value));
                self.require(outputs.defined);
                let words: Vec<Operand> = outputs
                    .parts
                    .iter()
                    .map(|&part| self.assembler.stored(part))
                    .collect();
                let mut words = &words[..];
                for one in place.each().iter() {
                    let (own, rest) = words.split_at_checked(1 + Var::of(&one.cells()[0]).len())?;
                    self.store(one, own[0], &own[1..])?;
                    words = rest;
                }
            }
            StatementKind::Havoc(place @ (Place::Scalar(_) | Place::Element(..))) => {
                let cell = &place.cells()[0];
                let [var] = Var::of(cell)[..] else {
                    return None;
                };
                well_typed(cell).is_true().then_some(())?;
                self.room = Some(self.room / var.domain.size()?).filter(|&room| room > 0)?;
                let position = self.read(locate(place));
                self.require(position.defined);
                let index = self.assembler.value(position.scalar());
                let word = self.assembler.each(words_of(&var.domain)?);
                self.store(place, index, &[word])?;
            }
            StatementKind::Atomic(body) => self.statement(body)?,
            StatementKind::Sequence(all) => all.iter().try_for_each(|next| self.statement(next))?,
            StatementKind::If(arms) => self.choice(arms)?,
            StatementKind::Region(region, body) => {
                let end = self.assembler.label();
                self.regions.push((region.id(), end));
                self.statement(body)?;
                self.regions.pop();
                self.assembler.op(Op::Label(end));
            }
            StatementKind::Leave(region) => {
                let (_, end) = self.regions.iter().rfind(|(id, _)| *id == region.id())?;
                self.assembler.op(Op::Jump(*end));
            }
            StatementKind::Each(counter, over, body) => self.each(counter, over, body)?,
            StatementKind::NoResult(_) => self.require(Formula::truth(false)),
            _ => return None,
        }
        Some(())
    }

    /// Unrolls a `for` whose values are constants.
    fn each(&mut self, counter: &Symbol, over: &Expr, body: &Statement) -> Option<()> {
        self.read(lower(&over.size()))
            .defined
            .is_true()
            .then_some(())?;
        let name = Expr::symbol(counter, counter.span);
        for (is_there, instance) in Instance::default().over(counter, over) {
            let round = self.read(Lowered::total(vec![
                is_there,
                instance.lower(&name).scalar(),
            ]));
            if round.parts[0].as_bool()? {
                self.known.insert(
                    Var::of(counter)[0],
                    Some(round.parts[1]).filter(|value| value.is_constant())?,
                );
                self.statement(body)?;
            }
        }
        Some(())
    }

    fn report_unless(&mut self, condition: Formula, edge: Option<usize>) {
        if let Some(edge) = edge.filter(|_| !condition.is_true()) {
            let fine = self.assembler.label();
            self.assembler.jump_unless(!condition, fine);
            self.assembler.op(Op::Report(edge));
            self.assembler.op(Op::Label(fine));
        }
    }

    /// A path on which something is undefined has a fault, and goes no further.
    fn require(&mut self, defined: Formula) {
        let Some(edge) = self.faults.defined.filter(|_| !defined.is_true()) else {
            return self.assembler.jump_unless(defined, self.blocked);
        };
        let [undefined, fine] = [(); 2].map(|()| self.assembler.label());
        self.assembler.jump_unless(defined, undefined);
        // Only the test leads to `fine`, so what it computed is still known there.
        self.assembler.code.ops.extend([
            Op::Jump(fine),
            Op::Label(undefined),
            Op::Report(edge),
            Op::Fail,
            Op::Label(fine),
        ]);
    }

    fn store(&mut self, place: &Place, index: Operand, words: &[Operand]) -> Option<()> {
        for (part, &word) in words.iter().enumerate() {
            let slot = |cell| {
                let var = Var::of(cell)
                    .get(part)
                    .copied()
                    .filter(|var| !self.known.contains_key(var))?;
                self.assembler.slots.get(&var).copied()
            };
            let slots: Vec<usize> = place.cells().iter().map(slot).collect::<Option<_>>()?;
            self.assembler.op(Op::Store(Row::of(&slots)?, index, word));
        }
        Some(())
    }

    fn choice(&mut self, written: &[(Expr, Statement)]) -> Option<()> {
        let arm = |(guard, _): &(Expr, Statement)| {
            let guard = self.read(lower(guard));
            Arm {
                defined: guard.defined,
                open: guard.defined.and(guard.scalar()),
                body: self.assembler.label(),
            }
        };
        let arms: Vec<Arm> = written.iter().map(arm).collect();
        match selector(&arms) {
            Some((var, values)) => self.dispatch(&arms, var, &values),
            None => self.try_in_turn(&arms),
        }
        let end = self.assembler.label();
        let room = self.room;
        let mut least_room = room;
        for (arm, (_, body)) in arms.iter().zip(written) {
            self.room = room;
            self.assembler.op(Op::Label(arm.body));
            self.statement(body)?;
            self.assembler.op(Op::Jump(end));
            least_room = least_room.min(self.room);
        }
        self.room = least_room;
        self.assembler.op(Op::Label(end));
        Some(())
    }

    /// Jumps on a variable's value, and tries only the arms that may be open for that value.
    fn dispatch(&mut self, arms: &[Arm], var: Var, values: &[Formula]) {
        let cases: Vec<Label> = values.iter().map(|_| self.assembler.label()).collect();
        let key = self.assembler.value(Formula::var(var) - values[0]);
        self.assembler
            .op(Op::Switch(key, cases.clone(), self.blocked));
        for (case, &value) in cases.into_iter().zip(values) {
            let here = |arm: &Arm| Arm {
                defined: arm.defined.with(&[(var, value)]),
                open: arm.open.with(&[(var, value)]),
                body: arm.body,
            };
            self.assembler.op(Op::Label(case));
            self.try_in_turn(&arms.iter().map(here).collect::<Vec<_>>());
        }
    }

    fn try_in_turn(&mut self, arms: &[Arm]) {
        self.report_unless(
            Formula::all(arms.iter().map(|arm| arm.defined)),
            self.faults.defined,
        );
        let arms: Vec<&Arm> = arms.iter().filter(|arm| !arm.open.is_false()).collect();
        for (at, arm) in arms.iter().enumerate() {
            let next = self.assembler.label();
            self.assembler.jump_unless(arm.open, next);
            if arms[at + 1..]
                .iter()
                .any(|later| !arm.open.and(later.open).is_false())
            {
                self.assembler.op(Op::Try(next));
            }
            self.assembler.op(Op::Jump(arm.body));
            self.assembler.op(Op::Label(next));
        }
        self.assembler.op(Op::Fail);
    }
}

/// A variable that most guards compare with a number, such as a program counter, and its values.
fn selector(arms: &[Arm]) -> Option<(Var, Vec<Formula>)> {
    let mut tests = FxHashMap::<Var, usize>::default();
    for conjunct in arms.iter().flat_map(|arm| arm.open.conjuncts()) {
        if let Node::Compare(Relation::Eq, left, _) = conjunct.node()
            && let Some(var) = left.as_var()
        {
            *tests.entry(var).or_default() += 1;
        }
    }
    let few_values = |&(var, _): &(Var, usize)| {
        var.domain
            .size()
            .is_some_and(|size| size <= MOST_CASES.min(4 * arms.len()))
    };
    let (var, count) = tests
        .into_iter()
        .filter(few_values)
        .max_by_key(|&(var, count)| (count, var))?;
    (count >= FEWEST_DISPATCHED.max(arms.len() / 2)).then_some(())?;
    Some((var, var.domain.values(MOST_CASES)?))
}
