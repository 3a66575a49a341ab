//! Checking statements.

use super::Checker;
use super::scope::Scope;
use crate::model::{Expr, Statement, StatementKind};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree::{self, Arm, StatementKind as Written};

/// Where a statement stands.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub scope: &'a Scope<'a>,
    pub atomic: bool,
}

impl Checker<'_> {
    /// An empty block is placed at `fallback`.
    pub(super) fn block(
        &mut self,
        block: &[tree::Statement],
        fallback: Span,
        context: Context,
    ) -> Option<Statement> {
        let mut all = self.each(block, |this, statement| {
            this.nested(statement.span, |this| this.statement(statement, context))
        })?;
        if all.len() == 1 {
            return all.pop();
        }
        let span = all
            .iter()
            .map(|statement| statement.span)
            .reduce(Span::to)
            .unwrap_or(fallback);
        Some(Statement::new(StatementKind::Sequence(all), span))
    }

    fn statement(&mut self, statement: &tree::Statement, context: Context) -> Option<Statement> {
        let span = statement.span;
        let scope = context.scope;
        let kind = match &*statement.kind {
            Written::Skip => StatementKind::Await(Expr::truth(true, span)),
            Written::Await(c) => StatementKind::Await(self.condition(c, scope)?),
            Written::Assert(c) => StatementKind::Assert(self.condition(c, scope)?),
            Written::Assign(target, value) => {
                let (part, value) = self.target(target, scope).zip(self.expr(value, scope))?;
                self.assignment(&part, value, target.span)?
            }
            Written::Havoc(target) => self.havoc(target, span, context)?,
            Written::Atomic(body) if context.atomic => return self.block(body, span, context),
            Written::Atomic(body) => StatementKind::Atomic(self.block(
                body,
                span,
                Context {
                    atomic: true,
                    scope,
                },
            )?),
            Written::If(arms) => {
                StatementKind::If(self.each(arms, |this, arm| this.arm(arm, context))?)
            }
            Written::IfElse(arm, otherwise) => {
                let first = self.arm(arm, context);
                let otherwise = self.block(otherwise, arm.guard.span, context);
                let (guard, body) = first?;
                let negation = guard.negated();
                StatementKind::If(vec![(guard, body), (negation, otherwise?)])
            }
            Written::Do(_) | Written::While(_) if context.atomic => {
                return self.fail(span, "a loop cannot stand inside `atomic`");
            }
            Written::While(arm) => StatementKind::Do(vec![self.arm(arm, context)?]),
            Written::For(..)
            | Written::Choose(..)
            | Written::Break
            | Written::Continue
            | Written::Return(_)
            | Written::Declare(..)
            | Written::Call(..)
            | Written::Labelled(..) => return self.fail(span, "this is not supported yet"),
            Written::Do(arms) => {
                StatementKind::Do(self.each(arms, |this, arm| this.arm(arm, context))?)
            }
        };
        Some(Statement::new(kind, span))
    }

    fn arm(&mut self, arm: &Arm, context: Context) -> Option<(Expr, Statement)> {
        let guard = self.condition(&arm.guard, context.scope);
        guard.zip(self.block(&arm.body, arm.guard.span, context))
    }

    /// The cells of an array or a record change in one step.
    fn havoc(
        &mut self,
        target: &tree::Expr,
        span: Span,
        context: Context,
    ) -> Option<StatementKind> {
        let part = self.target(target, context.scope)?;
        self.count_copies(&part, span)?;
        let mut places = part.places(span);
        if places.len() == 1 {
            return places.pop().map(StatementKind::Havoc);
        }
        if let Some(index) = part
            .indices
            .iter()
            .find(|index| index.mentions(&|cell| part.cells().contains(cell)))
        {
            let error = Diagnostic::error(index.span, "this `havoc` may change its own index");
            return self
                .reject(error.with_help("store the index in a variable first, inside `atomic`"));
        }
        let all = StatementKind::Sequence(
            places
                .into_iter()
                .map(|place| Statement::new(StatementKind::Havoc(place), span))
                .collect(),
        );
        Some(if context.atomic {
            all
        } else {
            StatementKind::Atomic(Statement::new(all, span))
        })
    }
}
