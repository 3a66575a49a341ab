//! What each name in a file refers to, for editors.

use super::checker::{Checker, Reference};

use super::scope::Binding;
use crate::source::Span;
use crate::syntax::tree::Name;

impl Checker<'_> {
    /// Notes a use of a name, if references are wanted. The summary is that of its first expansion.
    pub(super) fn refer(&mut self, used: &Name, declared: Span, binding: Option<&Binding>) {
        if let Some(references) = &mut self.references {
            let unqualified = used.text.rsplit('.').next().unwrap_or_default();
            let reference = references.entry(used.span).or_insert_with(|| Reference {
                used: used.span,
                declared: Vec::new(),
                summary: binding.and_then(|binding| summary(unqualified, binding)),
            });
            if !reference.declared.contains(&declared) {
                reference.declared.push(declared);
            }
        }
    }
}

fn summary(name: &str, binding: &Binding) -> Option<String> {
    match binding {
        Binding::Var(variable) => Some(format!("var {name}: {}", variable.ty())),
        Binding::Signal(variable) if variable.cells().iter().any(|cell| cell.is_continuous) => {
            Some(format!("continuous {name}: {}", variable.ty()))
        }
        Binding::Signal(variable) => Some(format!("signal {name}: {}", variable.ty())),
        Binding::ReadOnly(variable) => Some(format!("{name}: {}", variable.ty())),
        Binding::Value(value) => Some(format!("{name}: {}", value.sort)),
        Binding::Argument(_) | Binding::Ambiguous | Binding::Faulty => None,
    }
}
