//! Random processes, and small changes to them.

use std::ops::Range;

use super::expressions::{Context, Generator};
use super::focus::Focus;
use super::structure::is_well_formed;
use crate::case::{Arm, Block, Expr, Mutability, Operator, Place, Process, Role, Statement};

/// What a statement stands in.
#[derive(Clone, Copy, PartialEq)]
pub enum Parent {
    Process,
    Arm,
    Atomic,
    ArmInAtomic,
}

impl Parent {
    pub fn of_arms(self) -> Parent {
        if self.is_atomic() {
            Parent::ArmInAtomic
        } else {
            Parent::Arm
        }
    }

    pub fn is_atomic(self) -> bool {
        matches!(self, Parent::Atomic | Parent::ArmInAtomic)
    }
}

impl Generator<'_> {
    pub fn in_process<T>(&mut self, in_family: bool, generate: impl FnOnce(&mut Self) -> T) -> T {
        self.within(
            Context {
                in_process: true,
                in_family,
                may_be_undefined: self.shape.may_fault,
                ..Context::default()
            },
            generate,
        )
    }

    /// `None` if the variables do not suit the focus.
    pub fn process(&mut self, is_family: bool, is_last: bool) -> Option<Process> {
        let body = self.in_process(is_family, |this| (0..100).find_map(|_| this.body(is_last)))?;
        let loops = self.chance(12);
        let body = if loops {
            vec![Statement::Do(vec![(Expr::Truth(true), body)])]
        } else {
            body
        };
        Some(Process { is_family, body })
    }

    fn body(&mut self, is_last: bool) -> Option<Block> {
        match self.shape.focus {
            Focus::General => Some(self.block(1..4, Parent::Process)),
            Focus::Structure => {
                let mut body = self.block(1..3, Parent::Process);
                self.label_one(&mut body);
                is_well_formed(&body).then_some(body)
            }
            Focus::Overlap => (0..self.pick(&[1, 1, 2]))
                .map(|_| self.single_step())
                .collect(),
            Focus::Apparent if is_last => self.reader(),
            Focus::Apparent => self.writer(),
            Focus::Choice => {
                let choice = Statement::Havoc(self.place(|variable| variable.role == Role::Own)?);
                let mut block = self.block(1..4, Parent::Process);
                block.insert(self.pick(&[0, 0, 0, 1]), choice);
                Some(block)
            }
        }
    }

    pub fn block(&mut self, length: Range<usize>, parent: Parent) -> Block {
        (0..self.rng.usize(length))
            .map(|_| self.insist(|this| this.statement(parent)))
            .collect()
    }

    pub fn statement(&mut self, parent: Parent) -> Option<Statement> {
        if self.shape.focus == Focus::Structure && self.chance(55) {
            return self.structured(parent);
        }
        match (self.rng.u8(..26), parent) {
            (0..3, _) => Some(Statement::Await(self.condition()?)),
            (3..5, _) => Some(Statement::Assert(self.condition()?)),
            (5, _) => Some(Statement::Havoc(self.target()?)),
            (6..15, _) => self.assignment(),
            (15..18, _) => self.increment(),
            (18..22, Parent::Process | Parent::Arm) => {
                Some(Statement::Atomic(self.block(1..4, Parent::Atomic)))
            }
            (22..25, Parent::Process | Parent::Atomic) => {
                Some(Statement::If(self.branches(parent.of_arms())?))
            }
            (25, Parent::Process) => Some(Statement::Do(self.arms(1..3)?)),
            _ => None,
        }
    }

    fn target(&mut self) -> Option<Place> {
        let may_assign = self.context.named == Some(Mutability::Assignable);
        self.place(|variable| {
            matches!(variable.role, Role::Shared | Role::Own)
                && (variable.temporary.is_none() || may_assign)
        })
    }

    pub fn assignment(&mut self) -> Option<Statement> {
        let place = self.target()?;
        let value = self.value(self.variables[place.variable].sort)?;
        (value != Expr::Read(place.clone())).then_some(Statement::Assign(place, value))
    }

    /// Nothing depends on a counter, but it can overflow, and two steps that write it exclude each other.
    pub fn increment(&mut self) -> Option<Statement> {
        let counter = self.place(|variable| variable.role == Role::Counter)?;
        let next = Expr::Read(counter.clone()).join(Operator::Add, Expr::Number(1));
        let next = if self.dares() {
            next
        } else {
            next.join(Operator::Remainder, Expr::Number(self.shape.numbers))
        };
        Some(Statement::Assign(counter, next))
    }

    fn arms(&mut self, length: Range<usize>) -> Option<Vec<Arm>> {
        (0..self.rng.u8(1..3))
            .map(|_| Some((self.condition()?, self.block(length.clone(), Parent::Arm))))
            .collect()
    }

    /// Two arms, whose guards may be opposite, overlap, or both fail.
    fn branches(&mut self, parent: Parent) -> Option<Vec<Arm>> {
        let first = self.condition()?;
        let second = match self.rng.u8(..4) {
            0 => self.condition()?,
            1 => Expr::Truth(true),
            _ => first.clone().negated(),
        };
        Some(vec![
            (first, self.block(1..3, parent)),
            (second, self.block(0..2, parent)),
        ])
    }

    /// Changes a process in one place, so that refinement neither always holds nor always fails.
    pub fn mutate(&mut self, process: &mut Process) {
        let mut body = process.body.clone();
        self.in_process(process.is_family, |this| {
            this.mutate_block(&mut body, Parent::Process)
        });
        if self.shape.focus != Focus::Structure || is_well_formed(&body) {
            process.body = body;
        }
    }

    fn mutate_block(&mut self, block: &mut Block, parent: Parent) {
        if block.is_empty() {
            return *block = self.block(1..2, parent);
        }
        let at = self.rng.usize(..block.len());
        let may_remove = block.len() > 1;
        match (self.rng.u8(..12), &mut block[at]) {
            (0..8, Statement::If(arms) | Statement::Do(arms)) => {
                self.mutate_arms(arms, parent.of_arms())
            }
            (0..4, Statement::Atomic(body)) => self.mutate_block(body, Parent::Atomic),
            (4..8, Statement::Atomic(body)) => {
                let body = std::mem::take(body);
                block.splice(at..=at, body);
            }
            (0..3, _) if !parent.is_atomic() => fuse(block, at),
            (0..4, _) => block.insert(at, self.insist(Self::idle_read)),
            (4..6, _) if may_remove => drop(block.remove(at)),
            (6..9, _) if may_remove => block.rotate_left(1),
            (9, _) => block[at] = self.insist(|this| this.statement(parent)),
            _ => block.insert(at, self.insist(|this| this.statement(parent))),
        }
    }

    fn mutate_arms(&mut self, arms: &mut Vec<Arm>, parent: Parent) {
        let at = self.rng.usize(..arms.len());
        match self.rng.u8(..5) {
            0 => arms[at].0 = self.insist(Self::condition),
            1 => arms.push((self.insist(Self::condition), self.block(0..2, parent))),
            _ => self.mutate_block(&mut arms[at].1, parent),
        }
    }

    /// Never blocks, but costs a tick, or a read permission inside `atomic`.
    pub fn idle_read(&mut self) -> Option<Statement> {
        Some(Statement::Await(
            self.condition()?.join(Operator::Or, Expr::Truth(true)),
        ))
    }
}

/// Makes a statement atomic, together with the next unless that loops.
fn fuse(block: &mut Block, at: usize) {
    let end = at
        + 1
        + usize::from(
            block
                .get(at + 1)
                .is_some_and(|next| !matches!(next, Statement::Do(_))),
        );
    let body = block.drain(at..end).collect();
    block.insert(at, Statement::Atomic(body));
}
