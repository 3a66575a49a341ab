//! Checking blocks, and the statements that are neither loops nor calls.

use super::Checker;
use super::binder::Domain;
use super::context::{Context, Granularity};
use super::literals::is_total;
use super::part::Part;
use super::scope::{Binding, Scope};
use super::temporaries::{Origin, is_plain, narrowed};
use crate::model::{
    Comparison, Expr, ExprKind, Function, Region, RegionKind, Role, Sort, Statement, StatementKind,
    Type,
};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree::{self, Arm, Name, StatementKind as Written};

/// `choose` tries each value of a type that has at most this many, and otherwise each position.
const MOST_TRIED: usize = 256;

/// A value, and what has to run before it can be read.
pub struct Prepared {
    pub call: Option<Statement>,
    pub value: Expr,
}

impl Prepared {
    pub fn then(self, next: Statement) -> Statement {
        let span = next.span;
        Statement::sequence(self.call.into_iter().chain([next]).collect(), span)
    }
}

pub fn origin<'a>(context: Context<'a>) -> Origin<'a> {
    context.call.map_or(Origin::Process, |call| {
        Origin::Procedure(&call.procedure.name.text)
    })
}

impl Checker<'_> {
    /// An empty block is placed at `fallback`.
    pub(super) fn block(
        &mut self,
        block: &[tree::Statement],
        fallback: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<Statement> {
        self.block_in(block, fallback, Scope::inside(scope), context)
    }

    /// A block that may not declare again what its scope has declared.
    pub(super) fn block_in(
        &mut self,
        block: &[tree::Statement],
        fallback: Span,
        mut scope: Scope,
        context: Context,
    ) -> Option<Statement> {
        let all = self.each(block, |this, next| {
            this.statement(next, &mut scope, context)
        })?;
        let span = block.iter().map(|next| next.span).reduce(Span::to);
        Some(Statement::sequence(all, span.unwrap_or(fallback)))
    }

    fn statement(
        &mut self,
        statement: &tree::Statement,
        scope: &mut Scope,
        context: Context,
    ) -> Option<Statement> {
        let span = statement.span;
        let placed = |kind| Statement::new(kind, span);
        self.keeps_deadline(statement, context)?;
        self.nested(span, |this| match &*statement.kind {
            Written::Delay(bound) => this.delay(bound, span, scope, context),
            Written::Within(bound, body) => this
                .under_deadline("within", bound, body, span, scope, context)
                .map(|(bound, body)| placed(StatementKind::Within(bound, body))),
            Written::Every(period, body) => this
                .under_deadline("every", period, body, span, scope, context)
                .map(|(period, body)| placed(StatementKind::Every(period, body))),
            Written::Skip => Some(placed(StatementKind::Await(Expr::truth(true, span)))),
            Written::Idle if context.is_atomic() => {
                this.reject(context.error(span, "`idle` cannot stand inside `atomic`"))
            }
            Written::Idle => {
                let region = Region::new(RegionKind::Idle, span);
                Some(placed(StatementKind::Region(
                    region,
                    Statement::sequence(Vec::new(), span),
                )))
            }
            Written::Await(c) => this
                .condition(c, scope)
                .map(StatementKind::Await)
                .map(placed),
            Written::Assert(c) => this
                .condition(c, scope)
                .map(StatementKind::Assert)
                .map(placed),
            Written::Assign(target, value) => {
                let target = this.target(target, scope);
                let value = this.prepared(value, scope, context);
                this.store(&target?, value?, span)
            }
            Written::Havoc(target) => {
                let target = this.target(target, scope)?;
                this.havoc(&target, span, context)
            }
            Written::Atomic(body) => this.atomically(span, context, |this, context| {
                this.block(body, span, scope, context)
            }),
            Written::If(arms) => this
                .each(arms, |this, arm| this.arm(arm, scope, context))
                .map(StatementKind::If)
                .map(placed),
            Written::IfElse(arm, otherwise) => {
                let guard = this.guard(&arm.guard, scope, context);
                let body = this.block(&arm.body, arm.guard.span, scope, context);
                let otherwise = this.block(otherwise, arm.guard.span, scope, context);
                let guard = guard?;
                let choice = Statement::either(&guard.value, body?, otherwise?, span);
                Some(guard.then(choice))
            }
            Written::Do(_) | Written::While(_) if context.is_atomic() => {
                let error = context.error(span, "a loop cannot stand inside `atomic`");
                this.reject(error.with_help("only `for` may"))
            }
            Written::Do(arms) => this.guarded_loop(arms, span, scope, context),
            Written::While(arm) => this.while_loop(arm, span, scope, context),
            Written::For(name, domain, body) => {
                this.for_loop(name, domain, body, span, scope, context)
            }
            Written::Choose(name, domain, condition, body) => {
                let mut inner = Scope::inside(scope);
                let pick = this.pick(name, domain, condition.as_ref(), span, &mut inner, context);
                let body = this.block_in(body, span, inner, context);
                Some(Statement::sequence(vec![pick?, body?], span))
            }
            Written::Break | Written::Continue => this.jump(statement, context),
            Written::Return(value) => this.leave_procedure(value.as_ref(), span, scope, context),
            Written::Declare(name, ty, value) => {
                let declared = this.declaration(name, ty.as_ref(), value, scope, context);
                let binding = declared
                    .as_ref()
                    .map(|(part, _)| Binding::Var(part.clone()));
                this.bind(scope, name, binding.unwrap_or(Binding::Faulty));
                let (part, value) = declared?;
                this.store(&part, value, span)
            }
            Written::Call(name, arguments) => this
                .procedure_call(name, arguments, span, scope, context)
                .map(|(call, _)| call),
            Written::Labelled(name, inner) => {
                this.frame
                    .labels
                    .entry(name.text.clone())
                    .or_insert(name.span);
                let inner = this.statement(inner, scope, context);
                if context.is_atomic() {
                    let error = context.error(name.span, "a label cannot stand inside `atomic`");
                    return this.reject(error.with_help("label the whole block: it is one step"));
                }
                let region = Region::new(RegionKind::Label(name.text.as_str().into()), name.span);
                Some(placed(StatementKind::Region(region, inner?)))
            }
        })
    }

    pub(super) fn arm(
        &mut self,
        arm: &Arm,
        scope: &Scope,
        context: Context,
    ) -> Option<(Expr, Statement)> {
        let guard = self.condition(&arm.guard, scope);
        guard.zip(self.block(&arm.body, arm.guard.span, scope, context))
    }

    /// What `build` makes, as one step or as a part of the step at hand.
    pub(super) fn atomically(
        &mut self,
        span: Span,
        context: Context,
        build: impl FnOnce(&mut Self, Context) -> Option<Statement>,
    ) -> Option<Statement> {
        if context.is_atomic() {
            return build(self, context);
        }
        self.frame.begun.clear();
        let inside = Context {
            granularity: Granularity::Atomic,
            ..context
        };
        let body = build(self, inside)?;
        Some(Statement::new(
            StatementKind::Atomic(self.cleared_first(body)),
            span,
        ))
    }

    pub(super) fn store(
        &mut self,
        target: &Part,
        value: Prepared,
        span: Span,
    ) -> Option<Statement> {
        let kind = self.assignment(target, value.value.clone(), span)?;
        Some(value.then(Statement::new(kind, span)))
    }

    /// As [`Self::store`], of a value that needs no call.
    pub(super) fn assign(&mut self, target: &Part, value: Expr, span: Span) -> Option<Statement> {
        self.store(target, Prepared { call: None, value }, span)
    }

    /// The variable of `var x := e`, and its value.
    fn declaration(
        &mut self,
        name: &Name,
        ty: Option<&tree::Type>,
        value: &tree::Expr,
        scope: &Scope,
        context: Context,
    ) -> Option<(Part, Prepared)> {
        let stated = ty.map(|ty| self.shape(ty, &Scope::declaring_cells(scope)));
        let prepared = self.prepared(value, scope, context)?;
        let mut bounds = stated.iter().flatten().flat_map(Type::expressions);
        if let Some(bound) =
            bounds.find(|bound| bound.mentions(&|symbol| symbol.role == Role::Bound))
        {
            return self.fail(
                bound.span,
                "a type cannot depend on the variable of this `for`",
            );
        }
        let ty = match stated {
            Some(ty) => ty?,
            None if context.changed.contains(name.text.as_str()) => {
                self.widened(&prepared.value.sort, value.span)?
            }
            None => self.holder(&prepared.value)?,
        };
        Some((self.temporary(origin(context), name, &ty)?, prepared))
    }

    /// The type of a variable that only ever holds this value. It cannot fault on it.
    pub(super) fn holder(&mut self, value: &Expr) -> Option<Type> {
        let wide = self.widened(&value.sort, value.span)?;
        Some(
            self.copied_type(value, &wide)
                .unwrap_or_else(|| narrowed(wide, value)),
        )
    }

    /// If the value is read whole from a variable, a type with the bounds of the cells that it is read from.
    fn copied_type(&self, value: &Expr, wide: &Type) -> Option<Type> {
        let ty = match (&*value.kind, wide) {
            (ExprKind::Read(place), _) => place.ty().clone(),
            (ExprKind::Apply(Function::Whole(_), items), Type::Record(record)) => {
                let fields = items.iter().zip(record.each());
                let types = fields.map(|(item, wide)| self.copied_type(item, wide));
                Type::Record(record.with(types.collect::<Option<Vec<_>>>()?))
            }
            (ExprKind::Apply(Function::Whole(_), items), Type::Array(indices, element)) => {
                Type::Array(
                    indices.clone(),
                    self.copied_type(&items[0], element)?.into(),
                )
            }
            (ExprKind::Apply(Function::Head | Function::Element, whole), _) => {
                let ExprKind::Read(place) = &*whole[0].kind else {
                    return None;
                };
                place.ty().collection()?.element.clone()
            }
            _ => return None,
        };
        (is_plain(&ty) && ty.sort() == value.sort).then_some(ty)
    }

    /// The cells of an array or a record change in one step.
    fn havoc(&mut self, target: &Part, span: Span, context: Context) -> Option<Statement> {
        self.count_copies(target, span)?;
        let each = |place| Statement::new(StatementKind::Havoc(place), span);
        let mut all: Vec<Statement> = target.places(span).into_iter().map(each).collect();
        if all.len() == 1 {
            return all.pop();
        }
        let is_written = |cell: &_| target.cells().contains(cell);
        if let Some(index) = target
            .indices
            .iter()
            .find(|index| index.mentions(&is_written))
        {
            let error = Diagnostic::error(index.span, "this `havoc` may change its own index");
            return self
                .reject(error.with_help("store the index in a variable first, inside `atomic`"));
        }
        self.atomically(span, context, |_, _| Some(Statement::sequence(all, span)))
    }

    /// The step in which `choose` picks its value. Declares the name in the scope.
    fn pick(
        &mut self,
        name: &Name,
        written: &tree::Domain,
        condition: Option<&tree::Expr>,
        statement: Span,
        scope: &mut Scope,
        context: Context,
    ) -> Option<Statement> {
        let last = condition.map_or(written.span(), |condition| condition.span);
        let span = Span::new(statement.start, last.end);
        let domain = self.domain(written, scope);
        self.atomically(span, context, |this, context| {
            let picked = domain.and_then(|domain| this.any_of(&domain, name, span, context));
            let value = picked.as_ref().map(|(part, _)| part.read(name.span));
            scope.insert(name, value.map_or(Binding::Faulty, Binding::Value));
            let conditions = this.each(condition, |this, c| this.condition(c, scope));
            let (_, mut all) = picked?;
            let awaited = |c| Statement::new(StatementKind::Await(c), span);
            all.extend(conditions?.into_iter().map(awaited));
            Some(Statement::sequence(all, span))
        })
    }

    /// A variable, and the part of a step that gives it any member of the domain.
    fn any_of(
        &mut self,
        domain: &Domain,
        name: &Name,
        span: Span,
        context: Context,
    ) -> Option<(Part, Vec<Statement>)> {
        let mut ty = self.instance_type(domain)?;
        if !is_plain(&ty) {
            ty = self.widened(&ty.sort(), span)?;
        }
        let part = self.temporary(origin(context), name, &ty)?;
        let value = part.read(name.span);
        let awaited = |c| Statement::new(StatementKind::Await(c), span);
        let any = self.havoc(&part, span, context)?;
        let all = match domain {
            Domain::Listed(..) => vec![any],
            Domain::Range(lo, hi)
                if matches!(
                    (&*lo.kind, &*hi.kind, &ty),
                    (ExprKind::Literal(_), ExprKind::Literal(_), Type::Range(..))
                ) =>
            {
                vec![any]
            }
            Domain::Range(lo, hi) => {
                let above = lo.compared(Comparison::Le, &value);
                let inside = above.and(&value.compared(Comparison::Le, hi));
                // The `&&` would hide a fault of the upper bound.
                let evaluated = (!is_total(hi)).then(|| awaited(hi.evaluates()));
                evaluated
                    .into_iter()
                    .chain([any, awaited(inside)])
                    .collect()
            }
            Domain::Elements(whole) if ty.values(MOST_TRIED).is_some() => {
                let operands = vec![whole.clone(), value];
                let member = self.applied(Function::Contains, operands, Sort::Bool, whole.span)?;
                vec![any, awaited(member)]
            }
            Domain::Elements(whole) => {
                let place = Name::new(&format!("{}'s position", name.text), whole.span);
                let position = self.temporary(origin(context), &place, &Type::Nat)?;
                let index = position.read(whole.span);
                vec![
                    self.havoc(&position, span, context)?,
                    awaited(index.compared(Comparison::Lt, &whole.size())),
                    self.assign(&part, whole.element(&index), span)?,
                ]
            }
        };
        Some((part, all))
    }
}
