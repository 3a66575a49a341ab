//! Checking a whole file.

use rustc_hash::FxHashMap;

use super::checker::{Checker, Reference};
use crate::model::Spec;
use crate::source::{Diagnostic, Source};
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
}
