//! The documents that are open, kept up to date with what the editor says has changed.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value as Json;

use super::document::Document;
use super::outline::Shape;
use super::text::Text;
use super::transport::{Call, Code, Refusal};
use super::uri::path_of;
use super::verdicts::{Prover, Work, publish};
use super::workspace::Workspace;

pub struct Session<'scope, 'env> {
    pub workspace: Workspace,
    pub outline: Shape,
    prover: Prover<'scope, 'env>,
    /// By URI.
    open: BTreeMap<String, Open>,
}

struct Open {
    document: Arc<Document>,
    /// Kept for its end, which cancels it.
    _work: Option<Work>,
}

/// How much a change sets going.
#[derive(Clone, Copy)]
enum Effort {
    Errors,
    Verdicts,
}

pub fn uri_in(parameters: &Json) -> serde_json::Result<String> {
    String::deserialize(&parameters["textDocument"]["uri"])
}

/// The paths in a list of objects that each have a `uri`.
fn paths_in(list: &Json) -> impl Iterator<Item = PathBuf> {
    let entries = list.as_array().into_iter().flatten();
    entries.filter_map(|entry| path_of(entry["uri"].as_str()?))
}

impl<'scope, 'env> Session<'scope, 'env> {
    /// From the parameters of `initialize`.
    pub fn new(parameters: &Json, prover: Prover<'scope, 'env>) -> Self {
        let mut workspace = Workspace::default();
        workspace
            .folders
            .extend(paths_in(&parameters["workspaceFolders"]));
        if workspace.folders.is_empty() {
            workspace
                .folders
                .extend(parameters["rootUri"].as_str().and_then(path_of));
        }
        let symbols = &parameters["capabilities"]["textDocument"]["documentSymbol"];
        Session {
            workspace,
            outline: match symbols["hierarchicalDocumentSymbolSupport"] {
                Json::Bool(true) => Shape::Nested,
                _ => Shape::Flat,
            },
            prover,
            open: BTreeMap::new(),
        }
    }

    /// The document as it is now. An import that is not open may have changed on disk, and not
    /// every editor says so.
    pub fn document(&self, uri: &str) -> Option<Arc<Document>> {
        let document = &self.open.get(uri)?.document;
        Some(match document.is_current(&self.workspace) {
            true => document.clone(),
            false => Arc::new(Document::new(&self.workspace, document.files[0].clone())),
        })
    }

    pub fn note(&mut self, call: Call) -> Result<(), Refusal> {
        let parameters = &call.parameters;
        match call.method.as_str() {
            "textDocument/didOpen" => {
                let text = <&str>::deserialize(&parameters["textDocument"]["text"])?;
                self.take(
                    Arc::new(Text::open(uri_in(parameters)?, text)),
                    Effort::Verdicts,
                );
            }
            "textDocument/didChange" => {
                let changes = parameters["contentChanges"].as_array();
                let last = changes
                    .and_then(|changes| changes.last())
                    .unwrap_or(&Json::Null);
                let text = <&str>::deserialize(&last["text"])?;
                self.take(
                    Arc::new(Text::open(uri_in(parameters)?, text)),
                    Effort::Errors,
                );
            }
            "textDocument/didSave" => {
                let open = self.open.get(&uri_in(parameters)?).ok_or_else(not_open)?;
                let path = open.document.files[0].path.clone();
                self.refresh(Effort::Verdicts, |document| document.reads(&path));
            }
            "textDocument/didClose" => {
                let uri = uri_in(parameters)?;
                let closed = self.open.remove(&uri).ok_or_else(not_open)?.document;
                self.workspace.close(&closed.files[0]);
                publish(&uri, &[]);
                self.refresh_stale(Effort::Verdicts);
            }
            "workspace/didChangeWatchedFiles" => self.refresh_stale(Effort::Verdicts),
            "workspace/didChangeWorkspaceFolders" => {
                let removed: Vec<_> = paths_in(&parameters["event"]["removed"]).collect();
                self.workspace
                    .folders
                    .retain(|folder| !removed.contains(folder));
                self.workspace
                    .folders
                    .extend(paths_in(&parameters["event"]["added"]));
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes a new version of a buffer.
    fn take(&mut self, text: Arc<Text>, effort: Effort) {
        self.workspace.open(text.clone());
        self.show(text, effort);
        self.refresh_stale(effort);
    }

    /// Cancels the work on the version before, and shows this one's errors.
    fn show(&mut self, text: Arc<Text>, effort: Effort) {
        let uri = text.uri.clone();
        self.open.remove(&uri);
        let document = Arc::new(Document::new(&self.workspace, text));
        publish(&uri, &document.errors());
        let work = match effort {
            Effort::Errors => None,
            Effort::Verdicts => self.prover.start(&document),
        };
        self.open.insert(
            uri,
            Open {
                document,
                _work: work,
            },
        );
    }

    fn refresh_stale(&mut self, effort: Effort) {
        let workspace = self.workspace.clone();
        self.refresh(effort, |document| !document.is_current(&workspace));
    }

    fn refresh(&mut self, effort: Effort, is_affected: impl Fn(&Document) -> bool) {
        let affected = self
            .open
            .values()
            .filter(|open| is_affected(&open.document));
        let texts: Vec<_> = affected
            .map(|open| open.document.files[0].clone())
            .collect();
        for text in texts {
            self.show(text, effort);
        }
    }
}

fn not_open() -> Refusal {
    Refusal::new(Code::InvalidParams, "the document is not open")
}
