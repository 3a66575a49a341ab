//! Expanding calls of procedures in place.

use rustc_hash::FxHashSet;

use super::Checker;
use super::context::{Call, Context, Exit};
use super::frame::Frame;
use super::literals::is_settled;
use super::members::Callable;
use super::part::Part;
use super::scope::{Binding, Scope};
use super::sorts::describe;
use super::statement::Prepared;
use super::temporaries::{Origin, narrowed};
use crate::model::{
    Expr, ExprKind, Region, RegionKind, Sort, Statement, StatementKind, Symbol, Type, UnaryOp,
    Value,
};
use crate::source::{Diagnostic, Span, suggestion};
use crate::syntax::tree::{self, Name, Passing, Procedure, StatementKind as Written};

/// To expand a call takes as long as to check this many nodes.
const NODES_PER_CALL: usize = 20;

/// What happens before a procedure's body.
#[derive(Default)]
pub struct Entry {
    pub statements: Vec<Statement>,
    /// The cells that those give constants, which they then keep.
    pub known: Vec<(Symbol, Value)>,
}

/// Each parameter, with how it is passed and its type.
pub fn parameters(procedure: &Procedure) -> impl Iterator<Item = (&Name, Passing, &tree::Type)> {
    procedure.parameters.iter().flat_map(|parameter| {
        let names = parameter.group.names.iter();
        names.map(|name| (name, parameter.passing, &parameter.group.ty))
    })
}

/// The name that the indices and fields of a target follow.
fn root(target: &tree::Expr) -> Option<&str> {
    match &*target.kind {
        tree::ExprKind::Name(name) => Some(&name.text),
        tree::ExprKind::Index(whole, _) | tree::ExprKind::Field(whole, _) => root(whole),
        _ => None,
    }
}

/// The name and the arguments of a call, perhaps under `!`s.
fn call_within(expr: &tree::Expr) -> Option<(&Name, &[tree::Expr])> {
    match &*expr.kind {
        tree::ExprKind::Call(name, arguments) => Some((name, arguments)),
        tree::ExprKind::Unary(UnaryOp::Not, inner) => call_within(inner),
        _ => None,
    }
}

impl Checker<'_> {
    /// The names that a body may assign, other than by declaring them. It takes no notice of scopes, so
    /// it may give too many.
    pub(super) fn changed<'a>(
        &self,
        body: &'a [tree::Statement],
        scope: &Scope,
    ) -> FxHashSet<&'a str> {
        let mut targets: Vec<&tree::Expr> = Vec::new();
        let mut open: Vec<&tree::Statement> = body.iter().collect();
        while let Some(statement) = open.pop() {
            open.extend(statement.kind.children());
            let call = match &*statement.kind {
                Written::Assign(target, value) => {
                    targets.push(target);
                    call_within(value)
                }
                Written::Havoc(target) => {
                    targets.push(target);
                    None
                }
                Written::Call(name, arguments) => Some((name, &arguments[..])),
                Written::Declare(_, _, value) | Written::Return(Some(value)) => call_within(value),
                Written::IfElse(arm, _) | Written::While(arm) => call_within(&arm.guard),
                _ => None,
            };
            let Some((name, arguments)) = call else {
                continue;
            };
            match self.callable(name, scope) {
                Some(Callable::Procedure(procedure, _)) => {
                    let passed = parameters(procedure).zip(arguments);
                    let by_cells = passed.filter(|((_, passing, _), _)| *passing == Passing::Cells);
                    targets.extend(by_cells.map(|(_, argument)| argument));
                }
                Some(Callable::Primitive(_)) => targets.extend(arguments.first()),
                _ => {}
            }
        }
        targets.into_iter().filter_map(root).collect()
    }

    /// An expression that may be one call of a procedure.
    pub(super) fn prepared(
        &mut self,
        expr: &tree::Expr,
        scope: &Scope,
        context: Context,
    ) -> Option<Prepared> {
        let span = expr.span;
        let (name, arguments) = match &*expr.kind {
            tree::ExprKind::Call(name, arguments) if self.is_procedure(name, scope) => {
                (name, arguments)
            }
            _ => {
                return self
                    .expr(expr, scope)
                    .map(|value| Prepared { call: None, value });
            }
        };
        let (call, result) = self.procedure_call(name, arguments, span, scope, context)?;
        let Some(result) = result else {
            let error = Diagnostic::error(span, format!("`{}` has no result", name.text));
            return self.reject(
                error.with_help(
                    "a result's type follows the parameters, as in `procedure f(): int`",
                ),
            );
        };
        Some(Prepared {
            call: Some(call),
            value: result.read(span),
        })
    }

    /// A guard that may be one call of a procedure, perhaps under `!`.
    pub(super) fn guard(
        &mut self,
        expr: &tree::Expr,
        scope: &Scope,
        context: Context,
    ) -> Option<Prepared> {
        let calls = call_within(expr).is_some_and(|(name, _)| self.is_procedure(name, scope));
        let Prepared { call, value } = match &*expr.kind {
            tree::ExprKind::Unary(UnaryOp::Not, inner) if calls => {
                let inner = self.nested(expr.span, |this| this.guard(inner, scope, context))?;
                let kind = ExprKind::Unary(UnaryOp::Not, inner.value);
                Prepared {
                    call: inner.call,
                    value: Expr::new(kind, Sort::Bool, expr.span),
                }
            }
            _ => self.prepared(expr, scope, context)?,
        };
        let value = self.expect(value, &Sort::Bool)?;
        Some(Prepared { call, value })
    }

    /// The statement that a call stands for, and the variable that then holds its result.
    pub(super) fn procedure_call(
        &mut self,
        name: &Name,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<(Statement, Option<Part>)> {
        let (procedure, home) = match self.callable(name, scope) {
            Some(Callable::Procedure(procedure, home)) => (procedure, home),
            Some(Callable::Primitive(primitive)) => {
                let (call, result) =
                    self.primitive(primitive, name, arguments, span, scope, context)?;
                return Some((call, Some(result)));
            }
            Some(Callable::Def(..)) => {
                let message = format!(
                    "`{}` is a `def`, which gives a value and does nothing",
                    name.text
                );
                return self.fail(name.span, message);
            }
            None => {
                return self.unknown("procedure", name, |this| {
                    suggestion(&name.text, this.procedure_names(scope))
                });
            }
        };
        self.refer(name, procedure.name.span, None);
        if context
            .calls()
            .any(|call| std::ptr::eq(call.procedure, procedure))
        {
            let message = format!("`{}` is recursive, which a procedure may not be", name.text);
            return self.reject(context.error(name.span, message).with_help("use a loop"));
        }
        self.arity(name, parameters(procedure).count(), arguments)?;
        let outer = self.scope_of(home);
        let mut inner = Scope::called(&procedure.name, scope, outer.as_deref());
        let changed = self.changed(&procedure.body, &inner);
        let mut entry = Entry::default();
        let owner = Origin::Procedure(&procedure.name.text);
        let passed = self.each(
            parameters(procedure).zip(arguments),
            |this, ((name, passing, ty), argument)| {
                let ty = this.shape(
                    ty,
                    &Scope::declaring_cells(&Scope::called(
                        &procedure.name,
                        scope,
                        outer.as_deref(),
                    )),
                )?;
                if passing == Passing::Cells {
                    let target = this.pass_cells(owner, name, argument, scope, &mut entry)?;
                    return this.suits(target, &ty, name, argument.span);
                }
                let value = this.expr(argument, scope)?;
                if !changed.contains(name.text.as_str()) {
                    return this.pass_fixed(owner, name, ty, value, &mut entry);
                }
                let part = this.temporary(owner, name, &ty)?;
                entry
                    .statements
                    .push(this.assign(&part, value, argument.span)?);
                Some(part)
            },
        )?;
        for ((name, ..), part) in parameters(procedure).zip(passed) {
            self.bind(&mut inner, name, Binding::Var(part));
        }
        let mut region = Region::new(RegionKind::Call(name.text.as_str().into()), span);
        region.known = entry.known;
        let context = Context {
            changed: &changed,
            ..context
        };
        let (body, result) = self.procedure_body(procedure, region, inner, context)?;
        entry.statements.push(body);
        Some((Statement::sequence(entry.statements, span), result))
    }

    pub(super) fn procedure_body(
        &mut self,
        procedure: &Procedure,
        region: Region,
        scope: Scope,
        context: Context,
    ) -> Option<(Statement, Option<Part>)> {
        let name = &procedure.name;
        self.expanded.insert(name.span);
        self.count_nodes(NODES_PER_CALL, region.span)?;
        let result = self.each(&procedure.result, |this, ty| {
            let ty = this.shape(ty, &Scope::declaring_cells(&scope))?;
            this.temporary(
                Origin::Procedure(&name.text),
                &Name::new("result", name.span),
                &ty,
            )
        });
        let span = region.span;
        let call = Call {
            procedure,
            exit: Exit::new(region),
            result: result?.pop(),
            caller: context.call,
        };
        let inside = Context {
            jumps: None,
            call: Some(&call),
            ..context
        };
        let outer = self.frame.known.len();
        self.frame.known.extend_from_slice(&call.exit.region.known);
        let body = self.block_in(&procedure.body, name.span, scope, inside);
        self.frame.known.truncate(outer);
        let mut all = vec![body?];
        if call.result.is_some() && all[0].may_finish() {
            all.push(Statement::new(
                StatementKind::NoResult(name.text.as_str().into()),
                procedure.end,
            ));
        }
        let body = call
            .exit
            .around(Statement::sequence(all, name.span.to(procedure.end)));
        Some((Statement { span, ..body }, call.result))
    }

    /// Gives its value to a plain parameter that the body never assigns.
    pub(super) fn pass_fixed(
        &mut self,
        owner: Origin,
        name: &Name,
        ty: Type,
        value: Expr,
        entry: &mut Entry,
    ) -> Option<Part> {
        // The engines put a known value in place of one variable, and an `xint` has two.
        let may_be_known = ty.sort() == value.sort && value.sort != Sort::XInt;
        let known = self.frame.value(&value).filter(|_| may_be_known);
        // With a type for each constant, the calls could not share the variable.
        let ty = if known.is_some() {
            ty
        } else {
            narrowed(ty, &value)
        };
        let part = self.temporary(owner, name, &ty)?;
        entry
            .known
            .extend(known.map(|known| (part.cells()[0].clone(), known)));
        let span = value.span;
        entry.statements.push(self.assign(&part, value, span)?);
        Some(part)
    }

    /// The cells that a `var` parameter stands for. Their indices are evaluated first, into variables.
    pub(super) fn pass_cells(
        &mut self,
        owner: Origin,
        name: &Name,
        argument: &tree::Expr,
        scope: &Scope,
        entry: &mut Entry,
    ) -> Option<Part> {
        if root(argument).is_none() {
            let message = format!(
                "`{}` is a `var` parameter, so its argument must be a variable",
                name.text
            );
            return self.fail(argument.span, message);
        }
        let mut target = self.target(argument, scope)?;
        // A `var` parameter that is passed on has had its own evaluated.
        let evaluated = match root(argument).and_then(|root| scope.get(root)) {
            Some(Binding::Var(part)) => part.indices.len(),
            _ => 0,
        };
        for (position, index) in target.indices.iter_mut().enumerate().skip(evaluated) {
            if !is_settled(index) {
                let held = match position {
                    0 => format!("{}'s index", name.text),
                    _ => format!("{}'s index {}", name.text, position + 1),
                };
                let ty = self.widened(&index.sort, index.span)?;
                let held = Name::new(&held, argument.span);
                *index = self
                    .pass_fixed(owner, &held, ty, index.clone(), entry)?
                    .read(index.span);
            }
        }
        Some(target)
    }

    fn suits(&mut self, target: Part, ty: &Type, parameter: &Name, span: Span) -> Option<Part> {
        if target.ty().sort() == ty.sort() {
            return Some(target);
        }
        let message = format!(
            "`{}` stands for a variable that holds {}, and this one holds {}",
            parameter.text,
            describe(&ty.sort()),
            describe(&target.ty().sort())
        );
        self.fail(span, message)
    }

    /// `return`.
    pub(super) fn leave_procedure(
        &mut self,
        value: Option<&tree::Expr>,
        span: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<Statement> {
        let Some(call) = context.call else {
            let error = Diagnostic::error(span, "`return` stands outside any procedure");
            return self.reject(error.with_help("to leave a loop, write `break`"));
        };
        let name = &call.procedure.name.text;
        match (value, &call.result) {
            (None, None) => Some(call.exit.jump(span)),
            (Some(value), Some(result)) => {
                let value = self.prepared(value, scope, context)?;
                self.frame.begun.push(result.clone());
                let stored = self.store(result, value, span)?;
                Some(Statement::sequence(
                    vec![stored, call.exit.jump(span)],
                    span,
                ))
            }
            (None, Some(_)) => self.fail(
                span,
                format!("`{name}` has a result, so `return` needs a value"),
            ),
            (Some(value), None) => {
                let error = Diagnostic::error(value.span, format!("`{name}` has no result"));
                self.reject(error.with_help(
                    "a result's type follows the parameters, as in `procedure f(): int`",
                ))
            }
        }
    }

    /// Checks a procedure that nothing has called, for any arguments, so that its errors show.
    pub(super) fn check_uncalled(&mut self, procedure: &Procedure, outer: Option<&Scope>) {
        if self.expanded.contains(&procedure.name.span) {
            return;
        }
        self.frame = Frame::default();
        let file = Scope::default();
        let mut scope = Scope::called(&procedure.name, &file, outer);
        for (name, _, ty) in parameters(procedure) {
            let ty = self.shape(
                ty,
                &Scope::declaring_cells(&Scope::called(&procedure.name, &file, outer)),
            );
            let part = ty.and_then(|ty| self.temporary(Origin::Process, name, &ty));
            self.bind(&mut scope, name, part.map_or(Binding::Faulty, Binding::Var));
        }
        let changed = self.changed(&procedure.body, &scope);
        let name = &procedure.name;
        let region = Region::new(RegionKind::Call(name.text.as_str().into()), name.span);
        self.procedure_body(procedure, region, scope, Context::new(&changed));
    }
}
