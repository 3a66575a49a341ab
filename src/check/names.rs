//! Resolving a name with its indices and fields, and saying what is wrong with one that does not resolve.

use super::Checker;
use super::compound::BUILT_IN_FUNCTIONS;
use super::declared::Global;
use super::fold::used;
use super::part::{Named, Part};
use super::scope::{Argument, Binding, Scope};
use super::sorts::describe;
use super::term::BUILT_IN_TERMS;
use crate::model::{Expr, Role, Sort, Value};
use crate::source::{Diagnostic, Span, suggestion};
use crate::syntax::tree::{self, Name};

/// `init` and `final` relate cells to observables. If the cell hid the observable, `final M == M` would say nothing.
fn cell_or_observable(name: &Name, cell: Span, observable: Span) -> Diagnostic {
    let labels = vec![
        (cell, "the variable".to_owned()),
        (observable, "the observable".to_owned()),
    ];
    let error = Diagnostic::error(
        name.span,
        format!("`{}` could be the variable or the observable", name.text),
    );
    Diagnostic { labels, ..error }
        .with_help("rename one of them, or write the system's name and a `.` before the variable")
}

impl Checker<'_> {
    /// An expression, kept as a part of a variable if it is one.
    pub(super) fn named(&mut self, expr: &tree::Expr, scope: &Scope) -> Option<Named> {
        match &*expr.kind {
            tree::ExprKind::Name(_) | tree::ExprKind::Index(..) | tree::ExprKind::Field(..) => {
                self.nested(expr.span, |this| this.reference(expr, scope))
            }
            _ => self.expr(expr, scope).map(Named::Value),
        }
    }

    /// A name, or an element or a field of something.
    pub(super) fn reference(&mut self, expr: &tree::Expr, scope: &Scope) -> Option<Named> {
        let span = expr.span;
        if let Some(seen) = self.seen(expr, scope) {
            return seen;
        }
        if let Some(name) = self.as_name(expr, scope) {
            return Some(match self.lookup(&name, scope)? {
                Named::Value(value) => Named::Value(used(&name.text, value, span)),
                part => part,
            });
        }
        match &*expr.kind {
            tree::ExprKind::Index(whole, index) => self.indexed(whole, index, span, scope),
            tree::ExprKind::Field(whole, field) => {
                let whole = self.named(whole, scope)?;
                let position = self.field_position(&whole.sort(), field)?;
                match whole {
                    Named::Part(part) => part.field(position).map(Named::Part),
                    Named::Value(value) => self.item(value, position, span).map(Named::Value),
                }
            }
            _ => self.expr(expr, scope).map(Named::Value),
        }
    }

    pub(super) fn is_value(&self, name: &Name, scope: &Scope) -> bool {
        scope.get(&name.text).is_some()
            || self.globals.values.contains_key(name.text.as_str())
            || self.is_member(name, scope)
    }

    /// `x` or `System.x`. `a.b` is the second, unless it can only be a field.
    fn as_name(&self, expr: &tree::Expr, scope: &Scope) -> Option<Name> {
        match &*expr.kind {
            tree::ExprKind::Name(name) => Some(name.clone()),
            tree::ExprKind::Field(whole, last) => {
                let tree::ExprKind::Name(first) = &*whole.kind else {
                    return None;
                };
                Some(last.within(first))
                    .filter(|full| self.is_value(full, scope) || !self.is_value(first, scope))
            }
            _ => None,
        }
    }

    /// The name that its indices and fields follow.
    fn root(&self, expr: &tree::Expr, scope: &Scope) -> Option<Name> {
        self.as_name(expr, scope).or_else(|| match &*expr.kind {
            tree::ExprKind::Index(whole, _) | tree::ExprKind::Field(whole, _) => {
                self.root(whole, scope)
            }
            _ => None,
        })
    }

    fn indexed(
        &mut self,
        whole: &tree::Expr,
        index: &tree::Expr,
        span: Span,
        scope: &Scope,
    ) -> Option<Named> {
        let named = self.named(whole, scope);
        let index = self.expr(index, scope);
        let (named, index) = named.zip(index)?;
        let index = match named.sort() {
            Sort::Array(indices, _) => self.expect(index, &indices.sort())?,
            Sort::Seq(_) => self.expect(index, &Sort::Int)?,
            other => return self.not_indexed(whole, &other, span, scope),
        };
        if let Named::Part(part) = &named
            && let Some(element) = part.element(index.clone())
        {
            return Some(Named::Part(element));
        }
        let whole = self.value(named, whole.span)?;
        self.element(whole, index, span).map(Named::Value)
    }

    fn not_indexed<T>(
        &mut self,
        whole: &tree::Expr,
        sort: &Sort,
        span: Span,
        scope: &Scope,
    ) -> Option<T> {
        let message = match (
            self.as_name(whole, scope),
            self.root(whole, scope),
            &*whole.kind,
        ) {
            (Some(name), ..) => format!("`{}` is not an array", name.text),
            (_, Some(name), tree::ExprKind::Index(..)) if sort.is_scalar() => {
                format!("`{}` has too many indices", name.text)
            }
            _ => format!("{} cannot be indexed", describe(sort)),
        };
        let help = matches!(sort, Sort::Set(_))
            .then(|| "whether a set has `x` is written `x in s`".to_owned());
        self.reject(Diagnostic {
            help,
            ..Diagnostic::error(span, message)
        })
    }

    fn lookup(&mut self, name: &Name, scope: &Scope) -> Option<Named> {
        let text = name.text.as_str();
        let global = self.globals.values.get(text);
        let local = scope
            .entry(text)
            .filter(|_| global.is_none() || scope.hides(text));
        let (declared, binding) = match (local, global) {
            (Some((cell, binding)), Some((observable, Global::Observable(_))))
                if self.observing && binding.is_cell() =>
            {
                return self.reject(cell_or_observable(name, *cell, observable.span));
            }
            (Some(local), _) => local.clone(),
            (None, Some((_, Global::Def(_)))) => {
                return self.call(name, &[], name.span, scope).map(Named::Value);
            }
            (None, Some((_, Global::Observable(_)))) if !self.observing => {
                return self.fail(
                    name.span,
                    format!("`{text}` is an observable: only `init` and `final` may mention it"),
                );
            }
            (None, Some((declared, _))) => (declared.span, self.global(name)?),
            (None, None) if text == "inf" => {
                return Some(Named::Value(Expr::literal(
                    Value::PosInf,
                    Sort::XInt,
                    name.span,
                )));
            }
            (None, None) => return self.unknown_name(name, scope),
        };
        self.refer(name, declared, Some(&binding));
        match binding {
            Binding::Var(part) | Binding::Signal(part) | Binding::ReadOnly(part) => {
                Some(Named::Part(part))
            }
            Binding::Value(value) => Some(Named::Value(value)),
            Binding::Argument(argument) => self.argument(argument),
            Binding::Ambiguous => {
                let mut spellings: Vec<_> = scope
                    .names()
                    .filter(|full| full.split_once('.').is_some_and(|(_, last)| last == text))
                    .collect();
                spellings.sort_unstable();
                let error = Diagnostic::error(name.span, format!("both systems have `{text}`"));
                self.reject(error.with_help(format!("write `{}`", spellings.join("` or `"))))
            }
            Binding::Faulty => None,
        }
    }

    pub(super) fn argument(&mut self, argument: &Argument) -> Option<Named> {
        argument.used.set(true);
        let span = argument.expr.span;
        let sort = argument.shape.sort();
        match self.named(argument.expr, argument.scope)? {
            // The body may use only some of it, and then mentions no more.
            Named::Part(part) if !part.ty().is_cell() && part.ty().sort() == sort => {
                Some(Named::Part(part))
            }
            named => {
                let value = self.value(named, span)?;
                self.coerce(value, &sort).map(Named::Value)
            }
        }
    }

    pub(super) fn value(&mut self, named: Named, span: Span) -> Option<Expr> {
        match named {
            Named::Value(value) => Some(value),
            Named::Part(part) => {
                self.count_copies(&part, span)?;
                Some(part.read(span))
            }
        }
    }

    /// The `var`, or the part of one, that a statement writes.
    pub(super) fn target(&mut self, target: &tree::Expr, scope: &Scope) -> Option<Part> {
        let named = self.named(target, scope)?;
        let root = self.root(target, scope);
        let error = |message: String| Diagnostic::error(target.span, message);
        match (
            named,
            root.as_ref()
                .and_then(|name| Some((&name.text, scope.get(&name.text)?))),
        ) {
            (_, Some((name, Binding::Signal(_)))) => {
                let error = error(format!("`{name}` is a signal, and cannot be assigned"));
                self.reject(
                    error.with_help("declare it with `var`, or constrain it with a `behaviour`"),
                )
            }
            (Named::Part(part), _) if part.cells()[0].role == Role::Cell => Some(part),
            (Named::Value(_), Some((_, Binding::Var(_)))) => {
                let error = error("an element of a sequence cannot be assigned".to_owned());
                self.reject(
                    error.with_help("a sequence is one cell: assign all of it, or use an array"),
                )
            }
            _ => self.fail(
                target.span,
                "only a `var` can be assigned, and this is a constant",
            ),
        }
    }

    fn unknown_name<T>(&mut self, name: &Name, scope: &Scope) -> Option<T> {
        self.unknown("name", name, |this| {
            let known = scope
                .names()
                .chain(this.globals.values.keys().copied())
                .chain(["inf", "true", "false"]);
            let private = || {
                this.private
                    .contains(&name.text)
                    .then_some("a process's own variables are visible only to it")
            };
            let closed = || {
                (scope.is_in_definition() && scope.homes().next().is_none())
                    .then_some("a definition sees no system's variables: pass them as arguments")
            };
            let out_of_sight = || closed().or_else(private).map(str::to_owned);
            this.misplaced_term(name)
                .or_else(|| suggestion(&name.text, known))
                .or_else(out_of_sight)
        })
    }

    pub(super) fn unknown_def<T>(&mut self, name: &Name, scope: &Scope) -> Option<T> {
        self.unknown("`def`", name, |this| match name.text.as_str() {
            "not" => Some("negation is written `!`".to_owned()),
            "len" | "Len" | "length" | "Cardinality" => {
                Some("the size of a sequence or a set is written `size(s)`".to_owned())
            }
            "Append" | "append" => Some("write `s + seq(x)`".to_owned()),
            text if scope.get(text).is_some() => {
                Some(format!("an element of an array is written `{text}[i]`"))
            }
            text => this.misplaced_term(name).or_else(|| {
                suggestion(
                    text,
                    this.globals
                        .values
                        .keys()
                        .copied()
                        .chain(BUILT_IN_FUNCTIONS)
                        .chain(this.globals.types.keys().copied()),
                )
            }),
        })
    }

    fn misplaced_term(&self, name: &Name) -> Option<String> {
        let text = name.text.as_str();
        let is_term = BUILT_IN_TERMS.contains(&text) || self.globals.preds.contains_key(text);
        is_term
            .then(|| format!("`{text}` speaks of an interval, so it cannot stand in an expression"))
    }

    /// Searches for the cure only if the error is new.
    pub(super) fn unknown<T>(
        &mut self,
        what: &str,
        name: &Name,
        cure: impl FnOnce(&Self) -> Option<String>,
    ) -> Option<T> {
        if self.stopped || self.faulty.contains(&name.span) {
            return None;
        }
        let help = cure(self);
        self.reject(Diagnostic {
            help,
            ..Diagnostic::error(name.span, format!("unknown {what} `{}`", name.text))
        })
    }
}
