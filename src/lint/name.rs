//! The warnings by name, and what a search for them gives.

use crate::source::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lint {
    Deadlock,
    NeverTrue,
    Unreachable,
    FalsePremise,
    EmptyRange,
    HiddenVariable,
    NoFinal,
    EmptyRelation,
    NoInfiniteRun,
    Timelock,
}

impl Lint {
    /// As reports show it, and as an `// allow:` comment names it.
    fn name(self) -> &'static str {
        match self {
            Lint::Deadlock => "deadlock",
            Lint::NeverTrue => "never-true",
            Lint::Unreachable => "unreachable",
            Lint::FalsePremise => "false-premise",
            Lint::EmptyRange => "empty-range",
            Lint::HiddenVariable => "hidden-variable",
            Lint::NoFinal => "no-final",
            Lint::EmptyRelation => "empty-relation",
            Lint::NoInfiniteRun => "no-infinite-run",
            Lint::Timelock => "timelock",
        }
    }

    pub fn at(self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            name: Some(self.name()),
            ..Diagnostic::warning(span, message)
        }
    }
}

#[derive(Default)]
pub struct Warnings {
    pub found: Vec<Diagnostic>,
    /// Why there may be more.
    pub gap: Option<String>,
}

impl Warnings {
    pub fn and(mut self, more: Warnings) -> Warnings {
        self.found.extend(more.found);
        self.gap = self.gap.or(more.gap);
        self
    }
}
