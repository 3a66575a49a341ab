//! Checking loops, and the jumps that leave them.

use std::sync::Arc;

use dashu_int::IBig;

use super::Checker;
use super::binder::Domain;
use super::context::{Context, Exit, Jumps};
use super::literals::{bounds, integer, is_settled};
use super::scope::Scope;
use super::statement::origin;
use crate::model::{
    Counting, Expr, ExprKind, Extent, FIRST_CAPACITY, Function, Indices, Region, RegionKind, Role,
    Sort, Statement, StatementKind, Symbol, Type, Value,
};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree::{self, Arm, Name};

/// A `for` is written out while that makes at most this many copies of its body. Each copy then has
/// constant indices. A longer one counts as it runs, which means the same.
const MOST_COPIES: usize = 128;

/// The loop at hand.
#[derive(Clone, Copy)]
struct Loop<'a> {
    whole: &'a Exit,
    span: Span,
    context: Context<'a>,
}

impl Checker<'_> {
    /// What `build` makes, as a loop that `break` may leave.
    fn looping(
        &mut self,
        span: Span,
        context: Context,
        build: impl FnOnce(&mut Self, Loop) -> Option<Statement>,
    ) -> Option<Statement> {
        let whole = Exit::new(Region::new(RegionKind::Loop, span));
        let body = build(
            self,
            Loop {
                whole: &whole,
                span,
                context,
            },
        )?;
        Some(whole.around(body))
    }

    /// The body of a loop, which `continue` may leave. An empty one is placed at `fallback`.
    fn round(
        &mut self,
        body: &[tree::Statement],
        fallback: Span,
        scope: Scope,
        at: Loop,
    ) -> Option<Statement> {
        let round = Exit::new(Region::new(RegionKind::Round, at.span));
        let context = Context {
            jumps: Some(Jumps {
                whole: at.whole,
                round: &round,
            }),
            ..at.context
        };
        let body = self.block_in(body, fallback, scope, context)?;
        Some(round.around(body))
    }

    pub(super) fn jump(&mut self, jump: &tree::Statement, context: Context) -> Option<Statement> {
        let (word, exit) = match &*jump.kind {
            tree::StatementKind::Break => ("break", context.jumps.map(|jumps| jumps.whole)),
            _ => ("continue", context.jumps.map(|jumps| jumps.round)),
        };
        exit.map(|exit| exit.jump(jump.span)).or_else(|| {
            let help = context.call.map(|_| {
                "a jump cannot leave a procedure: `return` a result, and test it".to_owned()
            });
            let error = Diagnostic::error(jump.span, format!("`{word}` stands outside any loop"));
            self.reject(Diagnostic { help, ..error })
        })
    }

    pub(super) fn guarded_loop(
        &mut self,
        arms: &[Arm],
        span: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<Statement> {
        self.looping(span, context, |this, at| {
            let arms = this.each(arms, |this, arm| {
                let guard = this.condition(&arm.guard, scope);
                guard.zip(this.round(&arm.body, arm.guard.span, Scope::inside(scope), at))
            })?;
            Some(Statement::new(StatementKind::Do(arms), span))
        })
    }

    pub(super) fn while_loop(
        &mut self,
        arm: &Arm,
        span: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<Statement> {
        self.looping(span, context, |this, at| {
            let guard = this.guard(&arm.guard, scope, context);
            let body = this.round(&arm.body, arm.guard.span, Scope::inside(scope), at);
            let (guard, body) = guard.zip(body)?;
            let kind = if guard.call.is_some() {
                let exit = at.whole.jump(arm.guard.span);
                let choice = Statement::either(&guard.value, body, exit, span);
                StatementKind::Repeat(guard.then(choice))
            } else {
                StatementKind::Do(vec![(guard.value, body)])
            };
            Some(Statement::new(kind, span))
        })
    }

    pub(super) fn for_loop(
        &mut self,
        name: &Name,
        written: &tree::Domain,
        body: &[tree::Statement],
        span: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<Statement> {
        let domain = self.domain(written, scope)?;
        let ty = self.instance_type(&domain)?;
        self.looping(span, context, |this, at| {
            let values = match &domain {
                Domain::Listed(_, values) => values.clone(),
                Domain::Range(lo, hi) => {
                    let known = integer(lo).and(integer(hi));
                    match known.and_then(|_| ty.values(MOST_COPIES / context.copies)) {
                        Some(values) => values,
                        None if context.is_atomic() => return this.within_step(name, ty, &domain, body, scope, at),
                        None => return this.counted(name, ty, [lo, hi], body, scope, at),
                    }
                }
                Domain::Elements(_) => {
                    let message = "`for` runs over a range or a finite type";
                    let help = "run over the positions, as in `for k in 0..size(s)-1`, or `choose` a member";
                    return this.reject(Diagnostic::error(written.span(), message).with_help(help));
                }
            };
            let context = Context {
                copies: context.copies.saturating_mul(values.len()),
                ..at.context
            };
            let rounds = values.into_iter().map(|value: Value| {
                this.count_nodes(1, span)?;
                let inner = scope.binding(name, Expr::literal(value, ty.sort(), name.span));
                this.round(body, span, inner, Loop { context, ..at })
            });
            Some(Statement::sequence(rounds.collect::<Option<_>>()?, span))
        })
    }

    /// A `for` inside an atomic block, which the engines write out.
    fn within_step(
        &mut self,
        name: &Name,
        ty: Type,
        domain: &Domain,
        body: &[tree::Statement],
        scope: &Scope,
        at: Loop,
    ) -> Option<Statement> {
        let over = domain.collection(at.span);
        let counter = Symbol::new(name.text.clone(), None, ty, Role::Bound, name.span);
        let inner = scope.binding(name, Expr::symbol(&counter, name.span));
        let before = self.nodes;
        let body = self.round(body, at.span, inner, at)?;
        let rounds = match &counter.ty {
            Type::Range(lo, hi)
                if matches!(
                    *over.kind,
                    ExprKind::Apply(Function::Span(Extent::Within(..)), _)
                ) =>
            {
                usize::try_from(hi - lo).unwrap_or(usize::MAX)
            }
            _ => FIRST_CAPACITY,
        };
        self.count_nodes((self.nodes - before).saturating_mul(rounds), at.span)?;
        Some(Statement::new(
            StatementKind::Each(counter, over, body),
            at.span,
        ))
    }

    /// A `for` that counts as it runs.
    fn counted(
        &mut self,
        name: &Name,
        ty: Type,
        bounds: [&Expr; 2],
        body: &[tree::Statement],
        scope: &Scope,
        at: Loop,
    ) -> Option<Statement> {
        let mut bounds = bounds.map(Expr::clone);
        let mut all = Vec::new();
        if !bounds.iter().all(is_settled) {
            all.push(self.evaluate_bounds(name, &mut bounds, at.context)?);
        }
        let counter = Symbol::new(name.text.clone(), None, ty, Role::Bound, name.span);
        let inner = scope.binding(name, Expr::symbol(&counter, name.span));
        let body = self.round(body, at.span, inner, at)?;
        let [lo, hi] = bounds;
        let counting = Counting { counter, lo, hi };
        all.push(Statement::new(StatementKind::For(counting, body), at.span));
        Some(Statement::sequence(all, at.span))
    }

    /// The one assignment that evaluates the bounds. They are replaced by what it writes.
    fn evaluate_bounds(
        &mut self,
        counter: &Name,
        ends: &mut [Expr; 2],
        context: Context,
    ) -> Option<Statement> {
        let span = ends[0].span.to(ends[1].span);
        let named = |word: &str| Name::new(&format!("{}'s {word}", counter.text), span);
        for (at, word) in ["first value", "last value"].into_iter().enumerate() {
            if is_settled(&ends[1 - at]) {
                let ty = self.holder(&ends[at])?;
                let part = self.temporary(origin(context), &named(word), &ty)?;
                let held = part.read(ends[at].span);
                let value = std::mem::replace(&mut ends[at], held);
                return self.assign(&part, value, span);
            }
        }
        let [first, last] = [&ends[0], &ends[1]].map(bounds);
        let element = match (first, last) {
            ((Some(a), Some(b)), (Some(c), Some(d))) => Type::Range(a.min(c), b.max(d)),
            _ => Type::Int,
        };
        let ty = Type::Array(Indices::From(IBig::ZERO, 2), Arc::new(element));
        let part = self.temporary(origin(context), &named("bounds"), &ty)?;
        let both = self.applied(Function::Compose, ends.to_vec(), ty.sort(), span)?;
        for (at, end) in ends.iter_mut().enumerate() {
            let index = Expr::literal(Value::int(at), Sort::Int, end.span);
            *end = part.element(index)?.read(end.span);
        }
        self.assign(&part, both, span)
    }
}
