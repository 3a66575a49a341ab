//! The members of a system, with those that it inherits, and what a call's name stands for.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Checker;
use super::declared::{Global, Home};
use super::scope::Scope;
use crate::source::{Diagnostic, suggestion};
use crate::syntax::tree::{self, Definition, Member, Name, Procedure};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Primitive {
    Cas,
    Swap,
    FetchAdd,
}

const PRIMITIVES: [(&str, Primitive); 3] = [
    ("cas", Primitive::Cas),
    ("swap", Primitive::Swap),
    ("fetch_add", Primitive::FetchAdd),
];

/// What can be called. A member comes with the position of its system.
pub enum Callable<'file> {
    Def(&'file Definition<tree::Expr>, Option<usize>),
    Procedure(&'file Procedure, Option<usize>),
    Primitive(Primitive),
}

/// The names that a member can replace, or clash with, are those of its own kind.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Routines,
    Processes,
    /// Only threads call these, so one may share its name with a cell, a procedure or a built-in function.
    Operations,
}

fn replaceable(member: &Member) -> Option<(Namespace, &Name)> {
    match member {
        Member::Def(Definition { name, .. }) | Member::Procedure(Procedure { name, .. }) => {
            Some((Namespace::Routines, name))
        }
        Member::Operation(operation) => Some((Namespace::Operations, &operation.name)),
        Member::Process(tree::Process { name, .. }) | Member::Behaviour(name, _) => {
            Some((Namespace::Processes, name))
        }
        _ => None,
    }
}

/// The `def`s and procedures among the members, with their names.
pub fn routines<'a>(members: &[&'a Member]) -> Vec<(&'a Name, &'a Member)> {
    let named = members
        .iter()
        .filter_map(|&member| Some((replaceable(member)?, member)));
    named
        .filter(|((namespace, _), _)| *namespace == Namespace::Routines)
        .map(|((_, name), member)| (name, member))
        .collect()
}

impl<'file> Checker<'file> {
    /// A system and those that it extends, the oldest first. `what` is its keyword, which all of them share.
    pub(super) fn lineage(
        &mut self,
        what: &str,
        system: &'file tree::System,
        all: &FxHashMap<&str, &'file tree::System>,
    ) -> Option<Vec<&'file tree::System>> {
        let mut line = vec![system];
        while let Some(name) = &line[line.len() - 1].parent {
            self.count_nodes(line.len(), name.span)?;
            let Some(&parent) = all.get(name.text.as_str()) else {
                return self.unknown(what, name, |_| suggestion(&name.text, all.keys().copied()));
            };
            self.refer(name, parent.name.span, None);
            if line.iter().any(|&younger| std::ptr::eq(younger, parent)) {
                let message = format!("`{}` extends itself", parent.name.text);
                return self.reject(Diagnostic::error(name.span, message));
            }
            line.push(parent);
        }
        line.reverse();
        Some(line)
    }

    /// The members of the last system of a lineage. A replacement takes the place of what it replaces.
    pub(super) fn members(
        &mut self,
        lineage: &[&'file tree::System],
    ) -> Option<Vec<&'file Member>> {
        let mut members: Vec<&Member> = Vec::new();
        let mut places = FxHashMap::default();
        for system in lineage {
            self.count_nodes(system.members.len(), system.name.span)?;
            let mut own = FxHashMap::default();
            for member in &system.members {
                let Some((namespace, name)) = replaceable(member) else {
                    members.push(member);
                    continue;
                };
                let key = (namespace, name.text.as_str());
                if let Some(first) = own.insert(key, name.span) {
                    self.redeclared(name, first);
                }
                match *places.entry(key).or_insert(members.len()) {
                    place if place < members.len() => members[place] = member,
                    _ => members.push(member),
                }
            }
        }
        Some(members)
    }

    pub(super) fn scope_of(&self, home: Option<usize>) -> Option<Rc<Scope<'static>>> {
        home.map(|home| self.homes[home].scope.clone())
    }

    /// The systems in sight that a name may be a member of, and the name without the system's.
    pub(super) fn homes_of<'a>(&self, text: &'a str, scope: &Scope) -> (Vec<usize>, &'a str) {
        match text.split_once('.') {
            Some((system, last)) => {
                // An inherited member may use the name of the system that it was written in.
                let is_inside = scope.homes().count() == 1;
                let named = |home: &usize| {
                    let Home { name, lineage, .. } = &self.homes[*home];
                    name.text == system
                        || is_inside && lineage.iter().any(|older| older.text == system)
                };
                (scope.homes().filter(named).collect(), last)
            }
            None => (scope.homes().collect(), text),
        }
    }

    /// The `def`s and procedures of the systems in sight that have this name.
    pub(super) fn routines_named(&self, name: &Name, scope: &Scope) -> Vec<Callable<'file>> {
        let (homes, text) = self.homes_of(&name.text, scope);
        let callable = |home: usize| match *self.homes[home].routines.get(text)? {
            Member::Def(def) => Some(Callable::Def(def, Some(home))),
            Member::Procedure(procedure) => Some(Callable::Procedure(procedure, Some(home))),
            _ => None,
        };
        homes.into_iter().filter_map(callable).collect()
    }

    /// A system's name hides a file's, and that hides a built-in one.
    pub(super) fn callable(&self, name: &Name, scope: &Scope) -> Option<Callable<'file>> {
        let text = name.text.as_str();
        let of_file = || match (
            self.globals.procedures.get(text),
            self.globals.values.get(text),
        ) {
            (Some(procedure), _) => Some(Callable::Procedure(procedure, None)),
            (_, Some(&(_, Global::Def(def)))) => Some(Callable::Def(def, None)),
            _ => None,
        };
        let built_in = || {
            let (_, primitive) = PRIMITIVES.into_iter().find(|(word, _)| *word == text)?;
            (!self.names_record(name)).then_some(Callable::Primitive(primitive))
        };
        self.routines_named(name, scope)
            .pop()
            .or_else(of_file)
            .or_else(built_in)
    }

    pub(super) fn is_procedure(&self, name: &Name, scope: &Scope) -> bool {
        matches!(
            self.callable(name, scope),
            Some(Callable::Procedure(..) | Callable::Primitive(_))
        )
    }

    pub(super) fn procedure_names(&self, scope: &Scope) -> Vec<&'file str> {
        let members = scope
            .homes()
            .flat_map(|home| self.homes[home].routines.keys());
        let declared = members.chain(self.globals.procedures.keys()).copied();
        declared.chain(PRIMITIVES.map(|(word, _)| word)).collect()
    }
}
