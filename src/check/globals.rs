//! The names of a file: constants, observables, types and definitions. They may be declared in any order.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Checker;
use super::declared::{Global, NamedType};
use super::literals::literal;
use super::scope::{Binding, Scope};
use crate::model::{Comparison, Enumeration, Expr, Role, Sort, Time, Type, Value};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree::{self, Constants, Declaration, Name};

impl<'file> Checker<'file> {
    /// Gives the names of the constants.
    pub(super) fn declare_globals(&mut self, file: &'file [Declaration]) -> Vec<String> {
        let mut constants = Vec::new();
        let mut types = Vec::new();
        let mut preds = Vec::new();
        let mut routines = Vec::new();
        for declaration in file {
            match declaration {
                Declaration::Constants(group) => {
                    group
                        .names
                        .iter()
                        .for_each(|name| self.declare(name, Global::Constant(group)));
                    constants.extend(group.names.iter().map(|name| name.text.clone()));
                }
                Declaration::Observables(group) => group
                    .names
                    .iter()
                    .for_each(|name| self.declare(name, Global::Observable(&group.ty))),
                Declaration::Def(def) => {
                    self.declare(&def.name, Global::Def(def));
                    routines.push(&def.name);
                }
                Declaration::Procedure(procedure) => {
                    self.globals
                        .procedures
                        .insert(&procedure.name.text, procedure);
                    routines.push(&procedure.name);
                }
                Declaration::Enumeration(name, members) => {
                    types.push((name, self.enumeration(name, members)))
                }
                Declaration::Alias(name, ty) => types.push((name, NamedType::Alias(ty))),
                Declaration::Record(name, fields) => {
                    types.push((name, NamedType::Record(name, fields)))
                }
                Declaration::Pred(pred) => preds.push(pred),
                _ => {}
            }
        }
        self.distinct(types.iter().map(|(name, _)| *name));
        self.distinct(routines);
        self.distinct(preds.iter().map(|pred| &pred.name));
        self.globals.type_names = types
            .iter()
            .map(|(name, _)| (name.text.as_str(), name.span))
            .collect();
        self.globals.types = types
            .into_iter()
            .map(|(name, ty)| (name.text.as_str(), ty))
            .collect();
        self.globals.preds = preds
            .into_iter()
            .map(|pred| (pred.name.text.as_str(), pred))
            .collect();
        constants
    }

    fn declare(&mut self, name: &'file Name, global: Global<'file>) {
        let first = self
            .globals
            .values
            .entry(&name.text)
            .or_insert((name, global))
            .0
            .span;
        if first != name.span {
            self.redeclared(name, first);
        }
    }

    fn enumeration(&mut self, name: &Name, members: &'file [Name]) -> NamedType<'file> {
        let texts = members.iter().map(|member| member.text.clone()).collect();
        let enumeration = Arc::new(Enumeration {
            name: name.text.clone(),
            members: texts,
        });
        for (position, member) in members.iter().enumerate() {
            self.declare(member, Global::Member(enumeration.clone(), position));
        }
        NamedType::Known(Some(Type::Enum(enumeration)))
    }

    /// Checks every declaration but the claims, whether or not anything uses it, and fills in the setting.
    pub(super) fn check_globals(&mut self, file: &'file [Declaration]) {
        let mut settings = Vec::new();
        for declaration in file {
            match declaration {
                Declaration::Time(word) => {
                    settings.push((Name::new("time", word.span), word.text.clone()));
                    self.set_time(word);
                }
                Declaration::Concurrency(mode, span) => {
                    settings.push((Name::new("concurrency", *span), format!("{mode:?}")));
                    self.setting.concurrency = *mode;
                }
                Declaration::Constants(Constants {
                    names, condition, ..
                }) => {
                    self.each(names, Self::global);
                    self.each(condition, Self::assume);
                }
                Declaration::Observables(group) => _ = self.each(&group.names, Self::global),
                Declaration::Enumeration(name, _)
                | Declaration::Alias(name, _)
                | Declaration::Record(name, _) => _ = self.named_type(name),
                Declaration::Def(def) => self.check_alone(def, None, Self::expr),
                Declaration::Pred(pred) => self.check_pred(pred),
                Declaration::Import(..)
                | Declaration::Procedure(_)
                | Declaration::Law(_)
                | Declaration::Property(_)
                | Declaration::System(_)
                | Declaration::Object(_)
                | Declaration::Refinement(_) => {}
            }
        }
        self.settings_agree(&settings);
    }

    /// A file states each setting once. Another file may state it again, but only in the same way.
    fn settings_agree(&mut self, settings: &[(Name, String)]) {
        let mut latest = FxHashMap::<&str, (Span, &String)>::default();
        for (name, value) in settings {
            match latest.insert(&name.text, (name.span, value)) {
                Some((other, _)) if other.shares_file(name.span) => self.redeclared(name, other),
                Some((other, earlier)) if earlier != value => {
                    let message = format!("an imported file has another `{}`", name.text);
                    self.report(Diagnostic {
                        labels: vec![(name.span, "it is declared here".to_owned())],
                        ..Diagnostic::error(other, message)
                    });
                }
                _ => {}
            }
        }
    }

    fn set_time(&mut self, word: &Name) {
        match word.text.as_str() {
            "dense" => self.setting.time = Time::Dense,
            "discrete" => self.setting.time = Time::Discrete,
            other => self.report(Diagnostic::error(
                word.span,
                format!("time is `dense` or `discrete`, not `{other}`"),
            )),
        }
    }

    fn assume(&mut self, condition: &tree::Expr) -> Option<()> {
        let checked = self.condition(condition, &Scope::default())?;
        match literal(&checked) {
            Some(Value::Bool(true)) => {}
            Some(_) => {
                self.symbolic.is_excluded = true;
                return self.fail(
                    condition.span,
                    "the values of the constants break this `where` clause",
                );
            }
            None => self.setting.assumptions.push(checked),
        }
        Some(())
    }

    /// What a constant, an observable or a member of an enumeration stands for.
    pub(super) fn global(&mut self, used: &Name) -> Option<Binding<'static>> {
        let (name, global) = self.globals.values.get(used.text.as_str())?.clone();
        match self.globals.resolved.get(name.text.as_str()) {
            Some(Some(binding)) => return Some(binding.clone()),
            Some(None) => {
                return self.fail(
                    used.span,
                    format!("`{}` is defined in terms of itself", name.text),
                );
            }
            None => self.globals.resolved.insert(&name.text, None),
        };
        let observing = std::mem::replace(&mut self.observing, false);
        let (binding, dependence) = self.apart(|this| this.resolve(name, &global));
        let binding = binding.unwrap_or(Binding::Faulty);
        self.symbolic.of_file.add(&dependence);
        self.observing = observing;
        match &binding {
            // A formula over symbolic constants is expanded at each use, so that its size counts each time.
            Binding::Value(value) if !value.children().is_empty() => {
                self.globals.resolved.remove(name.text.as_str())
            }
            _ => self
                .globals
                .resolved
                .insert(&name.text, Some(binding.clone())),
        };
        Some(binding)
    }

    fn resolve(&mut self, name: &Name, global: &Global) -> Option<Binding<'static>> {
        match global {
            Global::Constant(constants) => self.constant(name, constants),
            Global::Observable(ty) => {
                let shape = self.shape(ty, &Scope::default())?;
                let variable = self.variable(name, None, &shape, Role::Observable)?;
                self.setting.observables.extend_from_slice(variable.cells());
                Some(Binding::ReadOnly(variable))
            }
            Global::Member(enumeration, position) => Some(Binding::Value(Expr::literal(
                Value::int(*position),
                Sort::Enum(enumeration.clone()),
                name.span,
            ))),
            Global::Def(_) => None,
        }
    }

    fn constant(&mut self, name: &Name, declared: &Constants) -> Option<Binding<'static>> {
        let scope = Scope::default();
        let shape = self
            .each(&declared.ty, |this, ty| this.shape(ty, &scope))?
            .pop();
        let written = self
            .each(&declared.value, |this, value| this.expr(value, &scope))?
            .pop();
        if self.symbolic.generalised.contains(&name.text) {
            return self.generalised(name, &shape.unwrap_or(Type::Int));
        }
        let value = match (self.define(name), written, shape) {
            (Some(text), _, Some(shape)) => self.defined(name, text, |this, value| {
                this.typed_constant(value, &shape, name.span)
            }),
            (Some(text), Some(written), None) => {
                self.defined(name, text, |this, value| this.coerce(value, &written.sort))
            }
            (None, Some(written), Some(shape)) => self.typed_constant(written, &shape, name.span),
            (None, Some(written), None) => Some(written),
            (_, None, shape) => {
                let variable = self.variable(name, None, &shape?, Role::Constant)?;
                self.setting.constants.extend_from_slice(variable.cells());
                return Some(Binding::ReadOnly(variable));
            }
        };
        self.fixed(value?, "a constant").map(Binding::Value)
    }

    fn define(&self, name: &Name) -> Option<&'file str> {
        let mut defines = self.defines.iter();
        let found = defines.rfind(|(defined, _)| Name::new(defined, name.span).text == name.text);
        found.map(|(_, text)| text.as_str())
    }

    /// Whether a constant's value is given as it stands, and does not follow from others.
    pub(super) fn is_plain_number(&self, name: &str) -> bool {
        let Some((name, Global::Constant(declared))) = self.globals.values.get(name) else {
            return false;
        };
        let is_number = |value: &tree::Expr| matches!(*value.kind, tree::ExprKind::Number(_));
        self.define(name).is_some() || declared.value.iter().any(is_number)
    }

    /// A symbolic constant in place of one that has a large value.
    fn generalised(&mut self, name: &Name, ty: &Type) -> Option<Binding<'static>> {
        let variable = self.variable(name, None, ty, Role::Constant)?;
        self.setting.constants.extend_from_slice(variable.cells());
        // Many algorithms need two processes, and no large value is lost by that.
        let value = variable.read(name.span);
        let is_several = value.compared(Comparison::Ge, &value.number(2));
        self.setting.assumptions.push(is_several);
        Some(Binding::ReadOnly(variable))
    }

    /// The value that `-D` gives a constant. Its errors are placed at the constant's name.
    fn defined(
        &mut self,
        name: &Name,
        text: &str,
        fit: impl FnOnce(&mut Self, Expr) -> Option<Expr>,
    ) -> Option<Expr> {
        let known = self.errors.len();
        let value = match crate::syntax::parse_value(text, name.span) {
            Some(value) => self
                .expr(&value, &Scope::default())
                .and_then(|value| fit(self, value)),
            None => self.fail(name.span, "this is not a value"),
        };
        for error in &mut self.errors[known..] {
            error.message = format!("in `-D {}={text}`: {}", name.text, error.message);
        }
        value
    }

    fn typed_constant(&mut self, value: Expr, ty: &Type, span: Span) -> Option<Expr> {
        fn is_bounded(ty: &Type) -> bool {
            matches!(ty, Type::Nat | Type::Range(..)) || ty.children().into_iter().any(is_bounded)
        }
        let value = self.initial_value(value, ty)?;
        if !ty.expressions().is_empty() || (is_bounded(ty) && literal(&value).is_none()) {
            let error = Diagnostic::error(
                span,
                "whether this value has its type depends on a symbolic constant",
            );
            return self.reject(
                error.with_help("leave the type out, and state the bounds in a `where` clause"),
            );
        }
        Some(value)
    }
}
