//! The names that a system gives besides its cells: its `def`s, and what can be seen of its processes.

use super::Checker;
use super::checker::Sight;
use super::columns::over_axis;
use super::declared::Instance;
use super::literals::integer;
use super::members::Callable;
use super::part::Named;
use super::scope::{Binding, Scope};
use crate::model::{
    Axis, BinaryOp, Comparison, Expr, ExprKind, Function, Gauge, Indices, Quantifier, Role, Shows,
    Sort, Status, Symbol, Type, Variable, mentioned,
};
use crate::source::{Diagnostic, Span, suggestion};
use crate::syntax::tree::{self, ExprKind as Written, Name};

/// `p` or `p(i)`, as it is written.
struct Subject<'a> {
    name: Name,
    arguments: &'a [tree::Expr],
    span: Span,
}

impl<'a> Subject<'a> {
    fn of(expr: &'a tree::Expr) -> Option<Subject<'a>> {
        let (name, arguments) = match &*expr.kind {
            Written::Call(name, arguments) => (name.clone(), &arguments[..]),
            _ => (qualified(expr)?, &[][..]),
        };
        Some(Subject {
            name,
            arguments,
            span: expr.span,
        })
    }
}

/// `x` or `System.x`.
fn qualified(expr: &tree::Expr) -> Option<Name> {
    match &*expr.kind {
        Written::Name(name) => Some(name.clone()),
        Written::Field(whole, last) => match &*whole.kind {
            Written::Name(first) => Some(last.within(first)),
            _ => None,
        },
        _ => None,
    }
}

/// The same value, which is printed as the user wrote it.
fn shown_as(text: String, value: Expr, span: Span) -> Expr {
    let sort = value.sort.clone();
    Expr::new(
        ExprKind::Apply(Function::Alias(text), vec![value]),
        sort,
        span,
    )
}

impl Checker<'_> {
    /// The value of an expression that names a system's `def` or sees a process. The outer `None` says
    /// that it does neither.
    pub(super) fn seen(&mut self, expr: &tree::Expr, scope: &Scope) -> Option<Option<Named>> {
        let span = expr.span;
        if let Some(name) = qualified(expr).filter(|name| scope.get(&name.text).is_none()) {
            let (homes, last) = self.homes_of(&name.text, scope);
            if !self.routines_named(&name, scope).is_empty() {
                let value = self.member_call(&name, &[], span, scope)?;
                return Some(value.map(Named::Value));
            }
            if last == "deadlocked" && !homes.is_empty() && !self.is_value(&name, scope) {
                return Some(
                    self.one_home(&homes, &name)
                        .and_then(|home| self.deadlocked(home, &name))
                        .map(Named::Value),
                );
            }
        }
        let Written::Field(whole, variable) = &*expr.kind else {
            return None;
        };
        let subject = Subject::of(whole)?;
        let is_other = match &*whole.kind {
            Written::Call(name, _) => {
                self.callable(name, scope).is_some() || self.names_record(name)
            }
            _ => {
                self.is_value(&subject.name, scope)
                    || qualified(expr).is_some_and(|name| self.is_value(&name, scope))
            }
        };
        (!is_other && !self.homes_with(&subject.name, scope).is_empty())
            .then(|| self.head_variable(&subject, variable, span, scope))
    }

    /// Whether the name is that of a `def` of a system in sight.
    pub(super) fn is_member(&self, name: &Name, scope: &Scope) -> bool {
        !self.routines_named(name, scope).is_empty()
    }

    /// As [`Self::seen`], of a call.
    pub(super) fn member_call(
        &mut self,
        name: &Name,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
    ) -> Option<Option<Expr>> {
        let (homes, last) = self.homes_of(&name.text, scope);
        Some(match self.callable(name, scope) {
            _ if self.routines_named(name, scope).len() > 1 => {
                self.one_home(&homes, name).and(None)
            }
            Some(Callable::Def(def, home @ Some(_))) => {
                let outer = self.scope_of(home);
                let body = self.expand(def, name, arguments, scope, outer.as_deref(), Self::expr);
                body.map(|body| Expr { span, ..body })
            }
            Some(Callable::Procedure(..) | Callable::Primitive(_)) => {
                let message = format!("`{}` is a procedure, and cannot be called here", name.text);
                let help = "a call is a statement, or all of an assigned value, of a `return`, or of the guard of \
                            `if … then`, `elif` or `while`";
                self.reject(Diagnostic::error(span, message).with_help(help))
            }
            None if last == "ended" && !homes.is_empty() && !self.names_record(name) => self
                .arity(name, 1, arguments)
                .and_then(|()| self.subject(&arguments[0]))
                .and_then(|subject| self.ended(subject, name, span, scope)),
            Some(Callable::Def(_, None)) | None => return None,
        })
    }

    fn subject<'a>(&mut self, expr: &'a tree::Expr) -> Option<Subject<'a>> {
        Subject::of(expr)
            .or_else(|| self.fail(expr.span, "expected a process, such as `p` or `p(0)`"))
    }

    /// The systems in sight that have a process of this name.
    fn homes_with(&self, name: &Name, scope: &Scope) -> Vec<usize> {
        let (mut homes, last) = self.homes_of(&name.text, scope);
        homes.retain(|&home| self.homes[home].families.contains_key(last));
        homes
    }

    fn one_home(&mut self, homes: &[usize], name: &Name) -> Option<usize> {
        let [first, second] = *homes else {
            return homes.first().copied();
        };
        let [a, b] = [first, second].map(|home| &self.homes[home].name.text);
        let help = format!("write `{a}.{0}` or `{b}.{0}`", name.text);
        let error = Diagnostic::error(name.span, format!("both systems have `{}`", name.text));
        self.reject(error.with_help(help))
    }

    fn may_see(&mut self, span: Span) -> Option<()> {
        if self.sight == Sight::Processes {
            return Some(());
        }
        let message = "only an `invariant`, a `reachable`, a `final`, a relation or a property can see into a process";
        self.reject(
            Diagnostic::error(span, message).with_help("processes share `var`s, and nothing else"),
        )
    }

    /// What `view` gives of the instance that the subject picks. `spell` says how that is written.
    fn of_process(
        &mut self,
        subject: &Subject,
        span: Span,
        scope: &Scope,
        spell: impl Fn(&str) -> String,
        mut view: impl FnMut(&mut Self, usize, &Instance) -> Option<Named>,
    ) -> Option<Named> {
        let placed = |named| match named {
            Named::Value(value) => Named::Value(Expr { span, ..value }),
            part => part,
        };
        self.may_see(span)?;
        let name = &subject.name;
        let homes = self.homes_with(name, scope);
        let (sighted, last) = self.homes_of(&name.text, scope);
        if homes.is_empty() {
            return self.unknown("process", name, |this| {
                let known = sighted
                    .iter()
                    .flat_map(|&home| this.homes[home].families.keys());
                let closed = scope.homes().next().is_none();
                suggestion(last, known.copied()).or_else(|| {
                    closed.then(|| "only a `def` inside the system sees its processes".to_owned())
                })
            });
        }
        let home = self.one_home(&homes, name)?;
        let family = &self.homes[home].families[last];
        let declared = family.span;
        let indices = family.indices.clone();
        let instances = family.instances.clone();
        self.refer(name, declared, None);
        self.count_nodes(instances.len(), span)?;
        instances.first()?;
        self.arity(name, indices.iter().count(), subject.arguments)?;
        let Some(indices) = indices else {
            return view(self, home, &instances[0]).map(placed);
        };
        let index = self.typed(&subject.arguments[0], &indices.sort(), scope)?;
        if let Indices::Symbolic(_) = indices {
            return Some(match view(self, home, &instances[0])? {
                Named::Part(own) => Named::Part(own.of_instance(index)),
                Named::Value(gauge) => Named::Value(self.gauge_at(&gauge, index, span)?),
            });
        }
        let position = integer(&index).and_then(|n| usize::try_from(n - indices.first()).ok());
        if let Some(instance) = position.and_then(|position| instances.get(position)) {
            return view(self, home, instance).map(placed);
        }
        // In a definition or under a binder, an index may be out of range and never evaluated, as that of an array may.
        let is_bound = |name| matches!(scope.get(name), Some(Binding::Value(_)));
        if integer(&index).is_some() && !scope.is_in_definition() && !scope.names().any(is_bound) {
            return self.fail(
                subject.span,
                format!("there is no process `{last}({index})`"),
            );
        }
        let items = instances.iter().map(|instance| {
            let item = view(self, home, instance)?;
            self.value(item, span)
        });
        let items = items.collect::<Option<_>>()?;
        let text = spell(&format!("{last}({index})"));
        let all = self.composed(items, |element| Sort::Array(indices, element), span)?;
        let all = shown_as(last.to_owned(), all, span);
        let picked = self.element(all, index, span)?;
        Some(Named::Value(shown_as(text, picked, span)))
    }

    /// Its axis, if it stands for a whole family.
    fn axis_of(&self, home: usize, instance: &Instance) -> Option<Axis> {
        let (family, _) = instance.name.split_once('(')?;
        let system = &self.homes[home].name.text;
        self.symbolic.axes.of_family(system, family).cloned()
    }

    /// What a family's gauge shows of the instance with this index.
    fn gauge_at(&self, gauge: &Expr, index: Expr, span: Span) -> Option<Expr> {
        let cell = mentioned([gauge]).pop_first()?;
        Some(self.symbolic.axes.element(&cell, vec![index], span))
    }

    /// Reads the cell that shows this of an instance.
    fn gauge(
        &mut self,
        home: usize,
        instance: &Instance,
        shows: Shows,
        declared: Span,
    ) -> Option<Expr> {
        let process = Some(instance.position);
        let axis = self.axis_of(home, instance);
        self.count_nodes(self.homes[home].gauges.len() / 64, declared)?;
        let home = &mut self.homes[home];
        let is_it = |gauge: &&Gauge| gauge.process == process && gauge.shows == shows;
        if let Some(gauge) = home.gauges.iter().find(is_it) {
            return Some(Expr::symbol(&gauge.cell, declared));
        }
        let (name, ty) = match &shows {
            Shows::Label(label) => (format!("{}@{label}", instance.name), Type::Bool),
            Shows::Ended => (format!("ended({})", instance.name), Type::Bool),
            Shows::Status => (
                format!("{}{}", instance.name, Status::SUFFIX),
                Type::Enum(Status::enumeration()),
            ),
        };
        let cell = Symbol::new(name, Some(home.name.text.clone()), ty, Role::Cell, declared);
        if let Some(axis) = axis {
            let own = Variable {
                name: cell.name.clone(),
                cells: vec![cell.clone()],
                ..Variable::default()
            };
            let axes = &mut self.symbolic.axes;
            axes.add_column(own.of_any_instance().into(), vec![axis]);
        }
        let value = Expr::symbol(&cell, declared);
        home.gauges.push(Gauge {
            cell,
            shows,
            process,
            term: instance.term.clone(),
        });
        Some(value)
    }

    pub(super) fn at_label(
        &mut self,
        process: &tree::Expr,
        label: &Name,
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        let subject = &self.subject(process)?;
        let text = label.text.as_str();
        let named = self.of_process(
            subject,
            span,
            scope,
            |process| format!("{process}@{text}"),
            |this, home, instance| {
                let Some(&declared) = instance.labels.get(text) else {
                    let message = format!("`{}` has no label `{text}`", instance.name);
                    let help = suggestion(text, instance.labels.keys().map(String::as_str));
                    return this.reject(Diagnostic {
                        help,
                        ..Diagnostic::error(label.span, message)
                    });
                };
                this.refer(label, declared, None);
                this.gauge(home, instance, Shows::Label(text.into()), declared)
                    .map(Named::Value)
            },
        )?;
        self.value(named, span)
    }

    fn ended(
        &mut self,
        mut subject: Subject,
        word: &Name,
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        // `Impl.ended(p)` is `ended(Impl.p)`.
        if let Some((system, _)) = word.text.split_once('.')
            && !subject.name.text.contains('.')
        {
            subject.name = subject.name.within(&Name::new(system, subject.name.span));
        }
        let named = self.of_process(
            &subject,
            span,
            scope,
            |process| format!("ended({process})"),
            |this, home, instance| {
                let end = instance.term.span.end;
                this.gauge(home, instance, Shows::Ended, Span::new(end, end))
                    .map(Named::Value)
            },
        )?;
        self.value(named, span)
    }

    fn head_variable(
        &mut self,
        subject: &Subject,
        variable: &Name,
        span: Span,
        scope: &Scope,
    ) -> Option<Named> {
        let text = variable.text.as_str();
        self.of_process(subject, span, scope, |process| format!("{process}.{text}"), |this, home, instance| {
            match instance.head.entry(text) {
                Some((declared, binding @ Binding::Var(part))) => {
                    this.refer(variable, *declared, Some(binding));
                    let whole = Named::Part(part.clone());
                    match this.axis_of(home, instance).is_some() || part.ty().is_symbolic() {
                        true => Some(whole),
                        false => this.value(whole, span).map(Named::Value),
                    }
                }
                Some(_) => None,
                None => {
                    let message = format!("`{}` declares no `{text}` at its head", instance.name);
                    let help = suggestion(text, instance.head.names()).unwrap_or_else(|| {
                        format!("only what is declared as `var {text}: T;` before the first statement can be seen")
                    });
                    this.reject(Diagnostic::error(variable.span, message).with_help(help))
                }
            }
        })
    }

    /// No process is running, and some process is blocked.
    fn deadlocked(&mut self, home: usize, name: &Name) -> Option<Expr> {
        let span = name.span;
        self.may_see(span)?;
        let sort = Sort::Enum(Status::enumeration());
        let is = |status: &Expr, comparison, other: Status| {
            status.compared(
                comparison,
                &Expr::literal(other.value(), sort.clone(), span),
            )
        };
        let families = self.homes[home].families.values();
        let instances: Vec<(Span, Instance)> = families
            .flat_map(|family| {
                family
                    .instances
                    .iter()
                    .map(|instance| (family.span, instance.clone()))
            })
            .collect();
        self.count_nodes(4 * instances.len(), span)?;
        let mut none_runs = Expr::truth(true, span);
        let mut some_waits = Expr::truth(false, span);
        for (declared, instance) in &instances {
            let status = Expr {
                span,
                ..self.gauge(home, instance, Shows::Status, *declared)?
            };
            let each = |quantifier, comparison, other| match &self.axis_of(home, instance) {
                None => Some(is(&status, comparison, other)),
                Some(axis) => over_axis(quantifier, axis, span, |index| {
                    Some(is(&self.gauge_at(&status, index, span)?, comparison, other))
                }),
            };
            none_runs = none_runs.and(&each(Quantifier::Forall, Comparison::Ne, Status::Running)?);
            let waits = each(Quantifier::Exists, Comparison::Eq, Status::Blocked)?;
            some_waits = some_waits.operation(BinaryOp::Or, &waits);
        }
        Some(shown_as(
            name.text.clone(),
            none_runs.and(&some_waits),
            span,
        ))
    }
}
