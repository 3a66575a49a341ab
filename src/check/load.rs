//! Checking a whole file.

use rustc_hash::FxHashMap;

use super::checker::Reference;
use super::instances::Parsed;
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
    let parsed = Parsed::new(source, file, defines);
    parsed.spec(&mut parsed.checker())
}

/// Checks a parsed file, and also gives the names that resolve, even if others do not.
pub fn load_with_references(
    source: &Source,
    file: Vec<Declaration>,
) -> (Result<Spec, Vec<Diagnostic>>, Vec<Reference>) {
    let parsed = Parsed::new(source, file, &[]);
    let mut checker = parsed.checker();
    checker.references = Some(FxHashMap::default());
    let spec = parsed.spec(&mut checker);
    let references = checker.references.unwrap_or_default();
    (spec, references.into_values().collect())
}
