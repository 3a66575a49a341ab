//! What each name in a file refers to, for editors.

use super::Checker;

use super::scope::Binding;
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
        Binding::Var(variable) => Some(format!("var {name}: {}", variable.ty())),
        Binding::Signal(variable) => Some(format!("signal {name}: {}", variable.ty())),
        Binding::ReadOnly(variable) => Some(format!("{name}: {}", variable.ty())),
        Binding::Value(value) => Some(format!("{name}: {}", value.sort)),
        Binding::Argument(_) | Binding::Ambiguous | Binding::Faulty => None,
    }
}
