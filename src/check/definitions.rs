//! Expanding `def`s and `pred`s.

use std::cell::Cell;

use super::Checker;
use super::checker::Slopes;
use super::scope::{Argument, Binding, Scope};
use crate::model::{Role, Symbol};
use crate::syntax::tree::{self, Definition, Group, Name};

/// How a kind of body is checked.
type Check<C, Body, Checked> = fn(&mut C, &Body, &Scope) -> Option<Checked>;

impl Checker<'_> {
    /// The body of a definition, with the arguments substituted. `home` has the cells of its system, if it is a member.
    pub(super) fn expand<Body, Checked>(
        &mut self,
        definition: &Definition<Body>,
        used: &Name,
        arguments: &[tree::Expr],
        caller: &Scope,
        home: Option<&Scope>,
        check: Check<Self, Body, Checked>,
    ) -> Option<Checked> {
        self.refer(used, definition.name.span, None);
        if caller.is_expanding(&definition.name) {
            return self.fail(
                used.span,
                format!(
                    "`{}` is recursive, which a definition may not be",
                    used.text
                ),
            );
        }
        let parameters: Vec<_> = definition
            .parameters
            .iter()
            .flat_map(|group| group.names.iter().map(|name| (name, &group.ty)))
            .collect();
        self.arity(used, parameters.len(), arguments)?;
        let mut scope = Scope::called(&definition.name, caller, home);
        let arguments = self.each(parameters.iter().zip(arguments), |this, ((_, ty), expr)| {
            Some(Argument {
                expr,
                scope: caller,
                shape: this.shape(ty, &Scope::declaring_cells(&scope))?,
                used: Cell::new(false),
            })
        })?;
        for ((name, _), argument) in parameters.iter().zip(&arguments) {
            scope.insert(name, Binding::Argument(argument));
        }
        let body = check(self, &definition.body, &scope);
        self.each(
            arguments.iter().filter(|argument| !argument.used.get()),
            Self::argument,
        )?;
        body
    }

    /// Checks a definition for any arguments, so that its errors show even if nothing calls it.
    pub(super) fn check_alone<Body, Checked>(
        &mut self,
        definition: &Definition<Body>,
        home: Option<&Scope>,
        check: Check<Self, Body, Checked>,
    ) {
        let file = Scope::default();
        let mut scope = Scope::called(&definition.name, &file, home);
        self.apart(|this| this.parameters(&definition.parameters, Role::Bound, &mut scope));
        self.observing = true;
        self.slopes = Slopes::Supposed;
        self.apart(|this| check(this, &definition.body, &scope));
        self.slopes = Slopes::Hidden;
        self.observing = false;
    }

    /// Declares names that range over their types, and gives their symbols.
    pub(super) fn parameters(
        &mut self,
        groups: &[Group],
        role: Role,
        scope: &mut Scope,
    ) -> Option<Vec<Symbol>> {
        let shapes: Vec<_> = groups
            .iter()
            .map(|group| self.shape(&group.ty, scope))
            .collect();
        let names = groups
            .iter()
            .zip(&shapes)
            .flat_map(|(group, shape)| group.names.iter().map(move |name| (name, shape)));
        let variables = self.each(names, |this, (name, shape)| {
            let variable = shape
                .as_ref()
                .and_then(|shape| this.variable(name, None, shape, role));
            this.bind(
                scope,
                name,
                variable.clone().map_or(Binding::Faulty, Binding::ReadOnly),
            );
            variable
        })?;
        Some(
            variables
                .iter()
                .flat_map(|variable| variable.cells().to_vec())
                .collect(),
        )
    }

    pub(super) fn arity(
        &mut self,
        name: &Name,
        wanted: usize,
        arguments: &[tree::Expr],
    ) -> Option<()> {
        if arguments.len() == wanted {
            return Some(());
        }
        let plural = if wanted == 1 { "" } else { "s" };
        self.fail(
            name.span,
            format!(
                "`{}` takes {wanted} argument{plural}, not {}",
                name.text,
                arguments.len()
            ),
        )
    }
}
