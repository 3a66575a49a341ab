//! Resolving a name and its indices, and saying what is wrong with one that does not resolve.

use std::sync::Arc;

use super::Checker;
use super::fold::{integer, used};
use super::globals::Global;
use super::scope::{Argument, Binding, Scope};
use super::term::BUILT_IN_TERMS;
use super::types::{all_indices, common_sort};
use crate::model::{Expr, ExprKind, Place, Role, Sort, Value, Variable};
use crate::source::{Diagnostic, Span, suggestion};
use crate::syntax::tree::{self, Name};

pub enum Named {
    Value(Expr),
    /// With indices for its outer dimensions, perhaps not for all.
    Variable(Arc<Variable>, Vec<Expr>),
}

/// `a[i][j]` or `System.a[i][j]`, taken apart.
fn indexed_name(expr: &tree::Expr) -> Option<(Name, Vec<&tree::Expr>)> {
    match &*expr.kind {
        tree::ExprKind::Name(name) => Some((name.clone(), Vec::new())),
        tree::ExprKind::Field(whole, name) => match &*whole.kind {
            tree::ExprKind::Name(system) => Some((name.within(system), Vec::new())),
            _ => None,
        },
        tree::ExprKind::Index(whole, index) => {
            let (name, mut indices) = indexed_name(whole)?;
            indices.push(index);
            Some((name, indices))
        }
        _ => None,
    }
}

/// There is an index for every dimension.
fn place(variable: &Arc<Variable>, indices: Vec<Expr>) -> Place {
    let known: Option<Vec<_>> = indices.iter().map(integer).collect();
    match known.and_then(|known| variable.cell(known)) {
        Some(cell) => Place::Scalar(cell.clone()),
        None => Place::Element(variable.clone(), indices),
    }
}

pub fn read(place: Place, span: Span) -> Expr {
    let sort = place.cells()[0].ty.sort();
    Expr::new(ExprKind::Read(place), sort, span)
}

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
    /// An expression that may also be an array.
    pub(super) fn named(&mut self, expr: &tree::Expr, scope: &Scope) -> Option<Named> {
        match &*expr.kind {
            tree::ExprKind::Name(_) | tree::ExprKind::Index(..) | tree::ExprKind::Field(..) => {
                self.nested(expr.span, |this| this.reference(expr, scope))
            }
            _ => self.expr(expr, scope).map(Named::Value),
        }
    }

    pub(super) fn reference(&mut self, expr: &tree::Expr, scope: &Scope) -> Option<Named> {
        let span = expr.span;
        let Some((name, indices)) = indexed_name(expr) else {
            return self.fail(span, "this is not supported yet");
        };
        let named = self.lookup(&name, scope);
        let indices = self.each(indices, |this, index| this.typed(index, &Sort::Int, scope))?;
        match named? {
            Named::Value(value) if indices.is_empty() => {
                Some(Named::Value(used(&name.text, value, span)))
            }
            Named::Variable(variable, outer)
                if outer.len() + indices.len() <= variable.dimensions.len() =>
            {
                Some(Named::Variable(variable, [outer, indices].concat()))
            }
            Named::Variable(variable, _) if !variable.dimensions.is_empty() => {
                self.fail(span, format!("`{}` has too many indices", name.text))
            }
            _ => self.fail(span, format!("`{}` is not an array", name.text)),
        }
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
            Binding::Var(variable) | Binding::Signal(variable) | Binding::ReadOnly(variable) => {
                Some(Named::Variable(variable, Vec::new()))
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
        let sort = argument.shape.ty.sort();
        let named = self.named(argument.expr, argument.scope)?;
        if argument.shape.dimensions.is_empty() {
            let value = self.scalar(named, span)?;
            return self.coerce(value, &sort).map(Named::Value);
        }
        let fits = |variable: &Variable, indexed: usize| {
            let element = variable.cells[0].ty.sort();
            let widens = sort == Sort::XInt && common_sort(&element, &sort).is_some();
            variable.dimensions[indexed..] == argument.shape.dimensions
                && (element == sort || widens)
        };
        match &named {
            Named::Variable(variable, indices) if fits(variable, indices.len()) => Some(named),
            _ => self.fail(
                span,
                "expected an array with the parameter's indices and type of element",
            ),
        }
    }

    pub(super) fn scalar(&mut self, named: Named, span: Span) -> Option<Expr> {
        match named {
            Named::Value(value) => Some(value),
            Named::Variable(variable, indices) => self
                .one_place(&variable, indices, span)
                .map(|place| read(place, span)),
        }
    }

    pub(super) fn one_place(
        &mut self,
        variable: &Arc<Variable>,
        indices: Vec<Expr>,
        span: Span,
    ) -> Option<Place> {
        if indices.len() < variable.dimensions.len() {
            return self.fail(
                span,
                format!(
                    "`{}` is an array: choose an element with an index",
                    variable.name
                ),
            );
        }
        Some(place(variable, indices))
    }

    /// Every element that has `outer` as its first indices.
    pub(super) fn all_places(
        &mut self,
        variable: &Arc<Variable>,
        outer: &[Expr],
        span: Span,
    ) -> Option<Vec<Place>> {
        let places = all_indices(&variable.dimensions[outer.len()..]).map(|inner| {
            self.count_nodes(1, span)?;
            let inner = inner
                .into_iter()
                .map(|index| Expr::literal(Value::int(index), Sort::Int, span));
            Some(place(
                variable,
                outer.iter().cloned().chain(inner).collect(),
            ))
        });
        places.collect()
    }

    /// The `var` that a statement writes, and its indices.
    pub(super) fn target(
        &mut self,
        target: &tree::Expr,
        scope: &Scope,
    ) -> Option<(Arc<Variable>, Vec<Expr>)> {
        let named = self.named(target, scope)?;
        let is_signal = matches!(indexed_name(target), Some((name, _)) if matches!(scope.get(&name.text), Some(Binding::Signal(_))));
        match named {
            Named::Variable(variable, _) if is_signal => {
                let error = Diagnostic::error(
                    target.span,
                    format!("`{}` is a signal, and cannot be assigned", variable.name),
                );
                self.reject(
                    error.with_help("declare it with `var`, or constrain it with a `behaviour`"),
                )
            }
            Named::Variable(variable, indices) if variable.cells[0].role == Role::Cell => {
                Some((variable, indices))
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
                scope
                    .is_in_definition()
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
            text if scope.get(text).is_some() => {
                Some(format!("an element of an array is written `{text}[i]`"))
            }
            text => this.misplaced_term(name).or_else(|| {
                suggestion(
                    text,
                    this.globals.values.keys().copied().chain(["min", "max"]),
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
