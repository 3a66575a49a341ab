//! The state of one check: its errors, its limits, and where it has got to.

use rustc_hash::{FxHashMap, FxHashSet};

use super::declared::{Globals, Home};
use super::frame::Frame;
use super::scope::{Binding, Scope};
use super::symbolic::Symbolic;
use crate::model::{Setting, Symbol};
use crate::source::limits::{self, Limit};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree::Name;

/// Whether an expression may mention processes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Sight {
    #[default]
    Cells,
    Processes,
}

/// Whether an expression may mention `rate`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Slopes {
    #[default]
    Hidden,
    /// In a term.
    Seen,
    /// In a definition that is checked by itself, where any parameter may stand for a continuous signal.
    Supposed,
}

pub struct Reference {
    pub used: Span,
    /// A name in an inherited member may mean something else in each system that has the member.
    pub declared: Vec<Span>,
    /// Such as `var x: 0..3`. `None` where the declaration says it best.
    pub summary: Option<String>,
}

#[derive(Default)]
pub struct Checker<'file> {
    pub defines: &'file [(String, String)],
    pub globals: Globals<'file>,
    pub setting: Setting,
    /// Whether observables may be mentioned here.
    pub observing: bool,
    pub sight: Sight,
    pub slopes: Slopes,
    /// Whether the cells that are being declared are continuous signals.
    pub declares_continuous: bool,
    /// The cell that holds each continuous signal's rate.
    pub rates: FxHashMap<Symbol, Symbol>,
    pub symbolic: Symbolic,
    /// The systems so far.
    pub homes: Vec<Home<'file>>,
    /// Of the process at hand.
    pub frame: Frame,
    /// The names of the procedures that have been expanded.
    pub expanded: FxHashSet<Span>,
    /// The names of processes' own variables, to explain why others cannot see them.
    pub private: FxHashSet<String>,
    pub errors: Vec<Diagnostic>,
    /// A definition or a process is checked once for each use, but each fault in it is reported once.
    pub faulty: FxHashSet<Span>,
    /// By the span of the use. `None` if they are not wanted.
    pub references: Option<FxHashMap<Span, Reference>>,
    /// Set once a limit is passed.
    pub stopped: bool,
    pub depth: usize,
    pub nodes: usize,
    pub cells: usize,
}

impl Checker<'_> {
    pub fn report(&mut self, error: Diagnostic) {
        if !self.stopped && self.faulty.insert(error.span) {
            self.errors.push(error);
            self.stopped = self.errors.len() >= limits::ERRORS;
        }
    }

    pub fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.reject(Diagnostic::error(span, message))
    }

    pub fn reject<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    /// Stops all checking if `count` is past the limit.
    pub fn within(&mut self, limit: &Limit, count: usize, span: Span) -> Option<()> {
        if count > limit.most && !self.stopped {
            self.errors.push(limit.passed(span));
            self.stopped = true;
        }
        (!self.stopped).then_some(())
    }

    pub fn count_nodes(&mut self, count: usize, span: Span) -> Option<()> {
        self.nodes = self.nodes.saturating_add(count);
        self.within(&limits::EXPANSION, self.nodes, span)
    }

    /// Long numbers and names take the room and the time of many nodes, and count as such.
    pub fn count_text(&mut self, length: usize, span: Span) -> Option<()> {
        const CHARACTERS_PER_NODE: usize = 32;
        self.count_nodes(length / CHARACTERS_PER_NODE, span)
    }

    /// Builds one node of the model. Every recursion passes through here, so the limits bound them all.
    pub fn nested<T>(
        &mut self,
        span: Span,
        build: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        self.count_nodes(1, span)?;
        self.within(&limits::NESTING, self.depth + 1, span)?;
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }

    /// Checks every item, even after one has failed.
    pub fn each<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut check: impl FnMut(&mut Self, I) -> Option<T>,
    ) -> Option<Vec<T>> {
        let checked: Vec<_> = items.into_iter().map(|item| check(self, item)).collect();
        checked.into_iter().collect()
    }

    pub fn bind<'a>(&mut self, scope: &mut Scope<'a>, name: &Name, binding: Binding<'a>) {
        if let Some(first) = scope.insert(name, binding) {
            self.redeclared(name, first);
        }
    }

    pub fn distinct<'a>(&mut self, names: impl IntoIterator<Item = &'a Name>) {
        let mut seen = Scope::default();
        names
            .into_iter()
            .for_each(|name| self.bind(&mut seen, name, Binding::Faulty));
    }

    pub fn redeclared(&mut self, name: &Name, other: Span) {
        let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
        self.report(Diagnostic {
            labels: vec![(other, "also declared here".to_owned())],
            ..error
        });
    }
}
