//! Random calls, jumps, `for`s, `choose`s and labels.
//!
//! The oracle has one variable of each [`Temporary`] kind, so the statements that need the same one do not nest.

use super::expressions::{Context, Generator};
use super::statements::Parent;
use crate::case::{
    Block, Call, Expr, Jump, Mutability, Place, Primitive, Role, Sort, Statement, Temporary, Usage,
    Variable,
};

impl Generator<'_> {
    pub fn structured(&mut self, parent: Parent) -> Option<Statement> {
        let is_outermost = matches!(parent, Parent::Process | Parent::Atomic);
        let is_free = self.context.named.is_none();
        let inner = parent.of_arms();
        match self.rng.u8(..16) {
            0..5 => {
                let jump = self.jump()?;
                let otherwise = self.chance(20).then(|| self.structured(inner)).flatten();
                Some(Statement::IfElse(
                    self.condition()?,
                    vec![jump],
                    Vec::from_iter(otherwise),
                ))
            }
            5 if !parent.is_atomic() => {
                Some(Statement::Labelled(Box::new(self.statement(parent)?)))
            }
            6..9 if is_outermost && !self.context.is_counting => {
                let last = self.in_range(Sort::Number)?;
                let context = Context {
                    has_witness: true,
                    is_counting: true,
                    ..self.context
                };
                Some(Statement::For(
                    last,
                    self.within(context, |this| this.round(inner)),
                ))
            }
            9 if is_free => {
                let last = self.in_range(self.named_sort())?;
                self.naming(Mutability::Fixed, |this| {
                    Some(Statement::Choose(
                        last,
                        this.condition()?,
                        this.block(1..3, inner),
                    ))
                })
            }
            10 if is_free => {
                let mutability = self.pick(&[Mutability::Fixed, Mutability::Assignable]);
                let value = self.in_range(self.named_sort())?;
                let rest = self.naming(mutability, |this| this.block(1..3, inner));
                Some(Statement::Declare(mutability, value, rest))
            }
            11..14 if is_free => self.call(parent),
            14 if is_free && !self.context.is_counting => self.primitive(inner),
            15 if parent == Parent::Process => {
                Some(Statement::Do(vec![(self.condition()?, self.round(inner))]))
            }
            _ => None,
        }
    }

    fn named_sort(&self) -> Sort {
        let is_named = |variable: &&Variable| variable.temporary == Some(Temporary::Named);
        self.variables
            .iter()
            .find(is_named)
            .expect("a structured case has one")
            .sort
    }

    fn naming<T>(&mut self, mutability: Mutability, generate: impl FnOnce(&mut Self) -> T) -> T {
        let context = Context {
            named: Some(mutability),
            ..self.context
        };
        self.within(context, generate)
    }

    /// Where irv widens the type, the oracle's store must not fail.
    fn in_range(&mut self, sort: Sort) -> Option<Expr> {
        let context = Context {
            may_be_undefined: false,
            ..self.context
        };
        self.within(context, |this| this.value(sort))
    }

    fn round(&mut self, parent: Parent) -> Block {
        let context = Context {
            in_loop: true,
            ..self.context
        };
        self.within(context, |this| this.block(1..3, parent))
    }

    fn jump(&mut self) -> Option<Statement> {
        match (
            self.pick(&[Jump::Break, Jump::Continue, Jump::Return]),
            self.context.returns,
        ) {
            (Jump::Return, Some(Some(sort))) => {
                Some(Statement::Jump(Jump::Return, Some(self.value(sort)?)))
            }
            (Jump::Return, returns) => returns.map(|_| Statement::Jump(Jump::Return, None)),
            (jump, _) => self.context.in_loop.then_some(Statement::Jump(jump, None)),
        }
    }

    fn call(&mut self, parent: Parent) -> Option<Statement> {
        let argument = self.value(self.named_sort())?;
        let usage = match (self.rng.u8(..5), parent) {
            (0, Parent::Process) => Usage::Until(self.round(Parent::Arm)),
            (1..3, Parent::Process | Parent::Atomic) => {
                Usage::If(self.block(1..2, parent.of_arms()))
            }
            _ => Usage::Alone,
        };
        let result = (!matches!(usage, Usage::Alone)).then_some(Sort::Truth);
        let context = Context {
            in_family: false,
            in_loop: false,
            has_witness: false,
            named: Some(self.pick(&[Mutability::Fixed, Mutability::Fixed, Mutability::Assignable])),
            returns: Some(result),
            ..self.context
        };
        let body = self.within(context, |this| {
            let mut body = this.block(1..3, parent);
            if result.is_some() && !this.dares() {
                body.push(Statement::Jump(
                    Jump::Return,
                    Some(this.value(Sort::Truth)?),
                ));
            }
            Some(body)
        })?;
        let number = self.rng.u32(..);
        Some(Statement::Call(Box::new(Call {
            number,
            argument,
            body,
            usage,
        })))
    }

    fn primitive(&mut self, inner: Parent) -> Option<Statement> {
        let sort = self.named_sort();
        let scalar = |this: &mut Self, roles: &[Role]| -> Option<Place> {
            this.place(|one| one.sort == sort && !one.is_array && roles.contains(&one.role))
        };
        let cell = scalar(self, &[Role::Shared])?;
        let value = self.in_range(sort)?;
        let primitive = match self.rng.u8(..4) {
            0 => Primitive::Swap(scalar(self, &[Role::Shared, Role::Own])?),
            1 if self.context.may_be_undefined => {
                Primitive::FetchAdd(scalar(self, &[Role::Shared, Role::Own])?)
            }
            _ => Primitive::Cas(self.in_range(sort)?, self.block(1..2, inner)),
        };
        Some(Statement::Primitive(cell, value, primitive))
    }

    /// Labels a statement of the body, so that claims have one to name.
    pub fn label_one(&mut self, body: &mut Block) {
        let at = self.rng.usize(..body.len());
        body[at] = Statement::Labelled(Box::new(body[at].clone()));
    }
}

/// Whether the language allows it, and it has a label. A change to a process may break either.
pub fn is_well_formed(body: &[Statement]) -> bool {
    fn has(block: &[Statement], test: fn(&Statement) -> bool) -> bool {
        block
            .iter()
            .any(|next| test(next) || next.blocks().into_iter().any(|inner| has(inner, test)))
    }
    fn declares(statement: &Statement) -> bool {
        match statement {
            Statement::Labelled(inner) => declares(inner),
            _ => matches!(statement, Statement::Declare(..)),
        }
    }
    /// A declaration has the rest of its block inside it.
    fn declares_early(block: &[Statement]) -> bool {
        block.iter().rev().skip(1).any(declares)
    }
    let is_wrong = |statement: &Statement| match statement {
        Statement::Labelled(inner) if declares(inner) => true,
        Statement::Atomic(body) if has(body, takes_steps) => true,
        _ => statement.blocks().into_iter().any(declares_early),
    };
    fn takes_steps(statement: &Statement) -> bool {
        match statement {
            Statement::Call(call) => matches!(call.usage, Usage::Until(_)),
            _ => matches!(statement, Statement::Do(_) | Statement::Labelled(_)),
        }
    }
    has(body, |next| matches!(next, Statement::Labelled(_)))
        && !declares_early(body)
        && !has(body, is_wrong)
}
