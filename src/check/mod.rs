//! Name resolution and type checking: from source to the model.

use crate::model::Spec;
use crate::source::{Diagnostic, Source, Span};

/// Reads one file. `defines` are the `-D NAME=VALUE` pairs.
pub fn load(_source: &Source, _defines: &[(String, String)]) -> Result<Spec, Vec<Diagnostic>> {
    Err(vec![Diagnostic::error(Span::default(), "no parser yet")])
}
