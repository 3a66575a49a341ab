//! What each name in a file refers to, for editors.

use super::Checker;

use super::scope::Binding;
use crate::model::{Sort, Variable};
use crate::source::Span;
use crate::syntax::tree::Name;

pub struct Reference {
    pub used: Span,
    pub declared: Span,
    /// Such as `var x: 0..3`. `None` where the declaration says it best.
    pub summary: Option<String>,
}

impl Checker<'_> {
    /// Notes a use of a name, if references are wanted. Of its expansions, the first counts.
    pub(super) fn refer(&mut self, used: &Name, declared: Span, binding: Option<&Binding>) {
        if let Some(references) = &mut self.references {
            let summary = || binding.and_then(|binding| summary(&used.text, binding));
            references.entry(used.span).or_insert_with(|| Reference {
                used: used.span,
                declared,
                summary: summary(),
            });
        }
    }
}

fn summary(name: &str, binding: &Binding) -> Option<String> {
    match binding {
        Binding::Var(variable) => Some(format!("var {name}: {}", full_type(variable))),
        Binding::Signal(variable) => Some(format!("signal {name}: {}", full_type(variable))),
        Binding::ReadOnly(variable) => Some(format!("{name}: {}", full_type(variable))),
        Binding::Value(value) => {
            let ty = match &value.sort {
                Sort::Bool => "bool",
                Sort::Int => "int",
                Sort::Real => "real",
                Sort::XInt => "xint",
                Sort::Enum(enumeration) => &enumeration.name,
            };
            Some(format!("{name}: {ty}"))
        }
        Binding::Argument(_) | Binding::Ambiguous | Binding::Faulty => None,
    }
}

fn full_type(variable: &Variable) -> String {
    let arrays = variable
        .dimensions
        .iter()
        .map(|(lo, length)| format!("array {lo}..{} of ", lo + (length - 1)));
    arrays.chain([variable.cells[0].ty.to_string()]).collect()
}
