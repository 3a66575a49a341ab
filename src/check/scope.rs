//! What local names stand for.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::part::Part;
use crate::model::{Expr, Type};
use crate::source::Span;
use crate::syntax::tree::{self, Name};

#[derive(Clone)]
pub enum Binding<'a> {
    /// A `var`, which is all that may be assigned.
    Var(Part),
    Signal(Part),
    /// An observable, or a parameter that ranges over values.
    ReadOnly(Part),
    Value(Expr),
    Argument(&'a Argument<'a>),
    /// In a relation, a name that both systems have.
    Ambiguous,
    /// Its declaration has an error.
    Faulty,
}

impl Binding<'_> {
    pub fn is_cell(&self) -> bool {
        matches!(self, Binding::Var(_) | Binding::Signal(_))
    }
}

/// An argument is checked afresh at each use, in the scope of the call, so nothing captures its names.
pub struct Argument<'a> {
    pub expr: &'a tree::Expr,
    pub scope: &'a Scope<'a>,
    pub shape: Type,
    pub used: Cell<bool>,
}

#[derive(Clone, Default)]
pub struct Scope<'a> {
    names: FxHashMap<String, (Span, Binding<'a>)>,
    parent: Option<&'a Scope<'a>>,
    /// In the body of a definition: the span of its name, and the scope of its call.
    call: Option<(Span, &'a Scope<'a>)>,
    declares_cells: bool,
    /// The systems whose other members are in sight, by their positions: one, or two in a relation.
    homes: [Option<usize>; 2],
}

impl<'a> Scope<'a> {
    pub fn inside(parent: &'a Scope<'a>) -> Scope<'a> {
        Scope {
            names: FxHashMap::default(),
            parent: Some(parent),
            ..*parent
        }
    }

    /// The scope of a binder's body.
    pub fn binding(&'a self, name: &Name, value: Expr) -> Scope<'a> {
        let mut inner = Scope::inside(self);
        inner.insert(name, Binding::Value(value));
        inner
    }

    /// The scope of a cell's type and initialiser. They cannot mention a cell, so there no cell hides a file's name.
    pub fn declaring_cells(parent: &'a Scope<'a>) -> Scope<'a> {
        Scope {
            declares_cells: true,
            ..Scope::inside(parent)
        }
    }

    /// The scope of a definition's body. It sees none of the caller's names, but a member sees those of its system.
    pub fn called(
        definition: &Name,
        caller: &'a Scope<'a>,
        home: Option<&'a Scope<'a>>,
    ) -> Scope<'a> {
        Scope {
            call: Some((definition.span, caller)),
            ..home.map_or_else(Scope::default, Scope::inside)
        }
    }

    /// These cells as those of a system. Each may also be written after any of these names and a `.`.
    pub fn of_system(&self, home: usize, systems: &[&Name]) -> Scope<'a> {
        let mut names = self.names.clone();
        for (system, (name, entry)) in systems
            .iter()
            .flat_map(|system| self.names.iter().map(move |each| (system, each)))
        {
            names.insert(format!("{}.{name}", system.text), entry.clone());
        }
        Scope {
            names,
            homes: [Some(home), None],
            ..Scope::default()
        }
    }

    /// The `var`s that this very scope declares.
    pub fn own_variables(&self) -> Scope<'static> {
        let variables = self
            .names
            .iter()
            .filter_map(|(name, (span, binding))| match binding {
                Binding::Var(part) => Some((name.clone(), (*span, Binding::Var(part.clone())))),
                Binding::Faulty => Some((name.clone(), (*span, Binding::Faulty))),
                _ => None,
            });
        Scope {
            names: variables.collect(),
            ..Scope::default()
        }
    }

    pub fn homes(&self) -> impl Iterator<Item = usize> + use<> {
        self.homes.into_iter().flatten()
    }

    /// The scope of a relation between two systems.
    pub fn joined(&self, other: &Scope<'a>) -> Scope<'a> {
        let mut names = self.names.clone();
        for (name, entry) in &other.names {
            names
                .entry(name.clone())
                .and_modify(|both| both.1 = Binding::Ambiguous)
                .or_insert_with(|| entry.clone());
        }
        Scope {
            names,
            homes: [self.homes[0], other.homes[0]],
            ..Scope::default()
        }
    }

    pub fn is_in_definition(&self) -> bool {
        self.call.is_some()
    }

    /// Whether a name of the file is out of sight here.
    pub fn hides(&self, name: &str) -> bool {
        self.get(name)
            .is_some_and(|binding| !(self.declares_cells && binding.is_cell()))
    }

    pub fn is_expanding(&self, definition: &Name) -> bool {
        std::iter::successors(self.call, |(_, caller)| caller.call)
            .any(|(span, _)| span == definition.span)
    }

    pub fn get(&self, name: &str) -> Option<&Binding<'a>> {
        self.entry(name).map(|(_, binding)| binding)
    }

    /// The place of the innermost declaration of a name, and its meaning.
    pub fn entry(&self, name: &str) -> Option<&(Span, Binding<'a>)> {
        self.outwards().find_map(|scope| scope.names.get(name))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.outwards()
            .flat_map(|scope| scope.names.keys())
            .map(String::as_str)
    }

    /// Gives the place of an earlier declaration of the name in this very scope, which then stays.
    pub fn insert(&mut self, name: &Name, binding: Binding<'a>) -> Option<Span> {
        let (first, _) = self
            .names
            .entry(name.text.clone())
            .or_insert((name.span, binding));
        (*first != name.span).then_some(*first)
    }

    fn outwards(&self) -> impl Iterator<Item = &Scope<'a>> {
        std::iter::successors(Some(self), |scope| scope.parent)
    }
}
