//! One version of a file with all that it imports, parsed and checked.

use std::io;
use std::path::Path;
use std::sync::Arc;

use lsp_types::DiagnosticSeverity;
use serde_json::{Value as Json, json};

use super::text::{Text, identity};
use super::workspace::{Workspace, imports};
use crate::check::{Reference, load_with_references};
use crate::model::Spec;
use crate::source::{Diagnostic, Source, Span};
use crate::syntax::parse_with_imports;
use crate::syntax::skeleton::Skeleton;

pub struct Document {
    /// Its own file, and then each that an earlier one imports. They are known even if they do not
    /// parse.
    pub files: Vec<Arc<Text>>,
    pub source: Source,
    pub spec: Result<Spec, Vec<Diagnostic>>,
    pub references: Vec<Reference>,
    /// For each path in the source, the position in `files`.
    positions: Vec<(String, usize)>,
}

impl Document {
    pub fn new(workspace: &Workspace, text: Arc<Text>) -> Document {
        let files = workspace.with_imports(text.clone());
        let position = |path: &Path| {
            let path = identity(path.to_owned());
            files.iter().position(|file| file.path == path)
        };
        let read = |path: &Path| {
            let Some(file) = position(path).map(|at| &files[at]) else {
                return Err(workspace
                    .read(path)
                    .err()
                    .unwrap_or(io::ErrorKind::NotFound.into()));
            };
            match &file.refusal {
                Some(refusal) => Err(io::Error::other(refusal.message.clone())),
                // The mark keeps the decoder from guessing again.
                None => Ok(format!("\u{feff}{}", file.content).into_bytes()),
            }
        };
        let mut source = Source::new(
            text.path.to_string_lossy().into_owned(),
            text.content.clone(),
        );
        let parsed = match &text.refusal {
            Some(refusal) => Err(vec![refusal.clone()]),
            None => parse_with_imports(&mut source, &read),
        };
        let (spec, references) = match parsed {
            Ok(declarations) => load_with_references(&source, declarations),
            Err(errors) => (Err(errors), Vec::new()),
        };
        let imported = source
            .imports
            .iter()
            .filter_map(|(path, _)| Some((path.clone(), position(Path::new(path))?)));
        let positions = [(source.path.clone(), 0)]
            .into_iter()
            .chain(imported)
            .collect();
        Document {
            files,
            source,
            spec,
            references,
            positions,
        }
    }

    /// The file that a span of the source lies in, and the span within that file.
    pub fn locate(&self, span: Span) -> Option<(usize, Span)> {
        let file = self.source.file(span.start);
        let (_, position) = self.positions.iter().find(|(path, _)| path == file.path)?;
        Some((
            *position,
            Span::new(span.start - file.start, span.end - file.start),
        ))
    }

    pub fn reads(&self, path: &Path) -> bool {
        self.files.iter().any(|file| file.path == path)
    }

    /// Whether its imports are still what they were.
    pub fn is_current(&self, workspace: &Workspace) -> bool {
        let now = workspace.with_imports(self.files[0].clone());
        let is_same =
            |(old, new): (&Arc<Text>, &Arc<Text>)| old.uri == new.uri && old.content == new.content;
        now.len() == self.files.len() && self.files.iter().zip(&now).all(is_same)
    }

    pub fn errors(&self) -> Vec<Json> {
        let shown = |error: &Diagnostic| {
            let file = self.locate(error.span).map_or(0, |(file, _)| file);
            self.diagnostic(error, DiagnosticSeverity::ERROR, self.import_of(file))
        };
        self.spec
            .as_ref()
            .err()
            .into_iter()
            .flatten()
            .map(shown)
            .collect()
    }

    /// The `import` of the document's own file that leads to another.
    fn import_of(&self, mut file: usize) -> Span {
        let mut span = Span::default();
        for (earlier, text) in self.files[..file].iter().enumerate().rev() {
            let skeleton = Skeleton::new(&text.content);
            let mut all = imports(text, &skeleton).into_iter();
            if let Some((piece, _)) = all.find(|(_, path)| *path == self.files[file].path) {
                file = earlier;
                span = skeleton.pieces[piece].span;
            }
        }
        span
    }

    /// A message about an imported file is shown at `anchor`, with a link to its place.
    pub fn diagnostic(
        &self,
        diagnostic: &Diagnostic,
        severity: DiagnosticSeverity,
        anchor: Span,
    ) -> Json {
        let is_imported = diagnostic.span.is_imported();
        let origin = is_imported.then(|| (diagnostic.span, "here, in an imported file".to_owned()));
        let related = origin
            .iter()
            .chain(&diagnostic.labels)
            .filter_map(|(span, message)| {
                let (file, span) = self.locate(*span)?;
                Some(json!({ "location": self.files[file].location(span), "message": message }))
            });
        let lines = [&diagnostic.message].into_iter().chain(&diagnostic.help);
        json!({
            "range": self.files[0].range(if is_imported { anchor } else { diagnostic.span }),
            "severity": severity,
            "source": "irv",
            "message": lines.map(String::as_str).collect::<Vec<_>>().join("\n"),
            "relatedInformation": related.collect::<Json>(),
        })
    }
}
