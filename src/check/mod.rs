//! Name resolution and type checking: from source to the model.
//!
//! A step that fails reports why and gives `None`. Its callers check what else they can, and add no error of their own.

mod binder;
mod claims;
mod compound;
mod context;
mod definitions;
mod expr;
mod fold;
mod globals;
mod loops;
mod members;
mod names;
mod part;
mod primitives;
mod procedures;
mod references;
mod scope;
mod sight;
mod sorts;
mod statement;
mod store;
mod system;
mod temporaries;
mod term;
#[cfg(test)]
mod tests;
mod types;

use rustc_hash::{FxHashMap, FxHashSet};

use self::globals::Globals;
use self::members::Home;
pub use self::references::Reference;
use self::sight::Sight;
use self::temporaries::Frame;
use crate::model::{Setting, Spec};
use crate::source::limits::{self, Limit};
use crate::source::{Diagnostic, Source, Span};
use crate::syntax::{self, tree::Declaration};

/// As [`load_with_imports`], where no other file can be read.
#[cfg(any(test, feature = "fuzzing"))]
pub fn load(source: &Source, defines: &[(String, String)]) -> Result<Spec, Vec<Diagnostic>> {
    let absent = |_: &std::path::Path| Err(std::io::ErrorKind::NotFound.into());
    load_with_imports(&mut source.clone(), defines, &absent)
}

/// Reads a file, and adds those that it imports to the source. `defines` are the `-D NAME=VALUE`
/// pairs; those that name no constant of these files are ignored.
pub fn load_with_imports(
    source: &mut Source,
    defines: &[(String, String)],
    read: syntax::Reader,
) -> Result<Spec, Vec<Diagnostic>> {
    let file = syntax::parse_with_imports(source, read)?;
    Checker {
        defines,
        ..Checker::of(source)
    }
    .file(&file)
}

/// Checks a parsed file, and also gives the names that resolve, even if others do not.
pub fn load_with_references(
    source: &Source,
    file: &[Declaration],
) -> (Result<Spec, Vec<Diagnostic>>, Vec<Reference>) {
    let mut checker = Checker {
        references: Some(FxHashMap::default()),
        ..Checker::of(source)
    };
    (
        checker.file(file),
        checker
            .references
            .unwrap_or_default()
            .into_values()
            .collect(),
    )
}

#[derive(Default)]
struct Checker<'file> {
    defines: &'file [(String, String)],
    globals: Globals<'file>,
    setting: Setting,
    /// Whether observables may be mentioned here.
    observing: bool,
    sight: Sight,
    /// The systems so far.
    homes: Vec<Home<'file>>,
    /// Of the process at hand.
    frame: Frame,
    /// The names of the procedures that have been expanded.
    expanded: FxHashSet<Span>,
    /// The names of processes' own variables, to explain why others cannot see them.
    private: FxHashSet<String>,
    errors: Vec<Diagnostic>,
    /// A definition or a process is checked once for each use, but each fault in it is reported once.
    faulty: FxHashSet<Span>,
    /// By the span of the use. `None` if they are not wanted.
    references: Option<FxHashMap<Span, Reference>>,
    /// Set once a limit is passed.
    stopped: bool,
    depth: usize,
    nodes: usize,
    cells: usize,
}

impl<'file> Checker<'file> {
    fn of(source: &Source) -> Checker<'file> {
        let mut checker = Checker::default();
        checker.setting.source = source.clone().into();
        checker
    }

    fn file(&mut self, file: &'file [Declaration]) -> Result<Spec, Vec<Diagnostic>> {
        let named_constants = self.declare_globals(file);
        self.check_globals(file);
        let claims = self.claims(file);
        for declaration in file {
            if let Declaration::Procedure(procedure) = declaration {
                self.check_uncalled(procedure, None);
            }
        }
        match claims {
            Some(claims) if self.errors.is_empty() => Ok(Spec {
                setting: self.setting.clone(),
                claims,
                named_constants,
            }),
            _ => {
                self.errors.sort_by_key(|error| error.span);
                Err(self.errors.clone())
            }
        }
    }

    fn report(&mut self, error: Diagnostic) {
        if !self.stopped && self.faulty.insert(error.span) {
            self.errors.push(error);
            self.stopped = self.errors.len() >= limits::ERRORS;
        }
    }

    fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.reject(Diagnostic::error(span, message))
    }

    fn reject<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    /// Stops all checking if `count` is past the limit.
    fn within(&mut self, limit: &Limit, count: usize, span: Span) -> Option<()> {
        if count > limit.most && !self.stopped {
            self.errors.push(limit.passed(span));
            self.stopped = true;
        }
        (!self.stopped).then_some(())
    }

    fn count_nodes(&mut self, count: usize, span: Span) -> Option<()> {
        self.nodes = self.nodes.saturating_add(count);
        self.within(&limits::EXPANSION, self.nodes, span)
    }

    /// Long numbers and names take the room and the time of many nodes, and count as such.
    fn count_text(&mut self, length: usize, span: Span) -> Option<()> {
        const CHARACTERS_PER_NODE: usize = 32;
        self.count_nodes(length / CHARACTERS_PER_NODE, span)
    }

    /// Builds one node of the model. Every recursion passes through here, so the limits bound them all.
    fn nested<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.count_nodes(1, span)?;
        self.within(&limits::NESTING, self.depth + 1, span)?;
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }

    /// Checks every item, even after one has failed.
    fn each<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut check: impl FnMut(&mut Self, I) -> Option<T>,
    ) -> Option<Vec<T>> {
        let checked: Vec<_> = items.into_iter().map(|item| check(self, item)).collect();
        checked.into_iter().collect()
    }
}
