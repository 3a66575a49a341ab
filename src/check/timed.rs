//! Checking `delay`, `within` and `every`.
//!
//! A run that misses a deadline is no behaviour. A body that could block or loop would so lose its runs in silence,
//! and is refused.

use super::Checker;
use super::context::{Context, Deadline};
use super::scope::Scope;
use crate::model::{Expr, Region, Sort, Statement, StatementKind};
use crate::source::Span;
use crate::syntax::tree::{self, StatementKind as Written};

/// The first jump in a statement that leaves one of these regions.
fn jump_to<'s>(statement: &'s Statement, left: &[&Region]) -> Option<(&'s Region, Span)> {
    match &*statement.kind {
        StatementKind::Leave(region) if left.iter().any(|own| own.id() == region.id()) => {
            Some((region, statement.span))
        }
        _ => (statement.children().into_iter()).find_map(|inner| jump_to(inner, left)),
    }
}

impl Checker<'_> {
    pub(super) fn delay(
        &mut self,
        bound: &tree::Expr,
        span: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<Statement> {
        let bound = self.time_bound("delay", bound, span, scope, context)?;
        Some(Statement::new(StatementKind::Delay(bound), span))
    }

    /// The bound and the body of the statement that starts with this word.
    pub(super) fn under_deadline(
        &mut self,
        word: &'static str,
        bound: &tree::Expr,
        body: &[tree::Statement],
        span: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<(Expr, Statement)> {
        let deadline = Deadline {
            word,
            span: Span::new(span.start, bound.span.end),
        };
        let bound = self.time_bound(word, bound, deadline.span, scope, context);
        let inside = Context {
            deadline: Some(deadline),
            ..context
        };
        let body = self.block(body, span, scope, inside)?;
        if let Some((region, jump)) = jump_to(&body, &body.jumps_out()) {
            let message = format!("`{}` cannot leave the body of `{word}`", region.jump());
            let help = "set a variable here, and test it after the `od`";
            return self.reject(context.error(jump, message).with_help(help));
        }
        Some((bound?, body))
    }

    /// Refuses a statement that may block or loop, if it stands under a deadline.
    pub(super) fn keeps_deadline(
        &mut self,
        statement: &tree::Statement,
        context: Context,
    ) -> Option<()> {
        let Some(deadline) = context.deadline else {
            return Some(());
        };
        let blocks = "it may block. Test the condition with `if … then`, which always goes on";
        let loops = "it may never end. Only `for` may repeat something there";
        let (word, why) = match &*statement.kind {
            Written::Await(_) => ("await", blocks),
            Written::If(_) => ("if … ->", blocks),
            Written::Choose(..) => ("choose", "it may block. `havoc` picks a value too"),
            Written::Do(_) => ("do", loops),
            Written::While(_) => ("while", loops),
            Written::Every(..) => ("every", "it never ends"),
            Written::Idle => ("idle", "it may never end. `delay 0` takes any time in hand"),
            _ => return Some(()),
        };
        let message = format!("`{word}` cannot stand in the body of `{}`", deadline.word);
        let mut error = context.error(statement.span, message).with_help(why);
        let label = "the deadline is set here".to_owned();
        error.labels.push((deadline.span, label));
        self.reject(error)
    }

    fn time_bound(
        &mut self,
        word: &str,
        bound: &tree::Expr,
        head: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<Expr> {
        if context.is_atomic() {
            let error = context.error(head, format!("`{word}` cannot stand inside `atomic`"));
            return self.reject(error.with_help("the whole block is one step"));
        }
        let bound = self.duration(word, bound, scope)?;
        if bound.sort == Sort::XInt {
            let message = format!("the bound of `{word}` is an integer or a real, not an `xint`");
            return self.fail(bound.span, message);
        }
        Some(bound)
    }
}
