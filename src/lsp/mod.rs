//! The language server: errors as you type, verdicts on open and save, hover, definitions and symbols.

mod document;
mod outline;

use std::collections::HashMap;
use std::error::Error;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::Scope;

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::{
    DiagnosticSeverity, DidChangeTextDocumentParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, DidSaveTextDocumentParams, DocumentSymbolParams,
    PublishDiagnosticsParams, TextDocumentPositionParams, TextDocumentSyncKind, Uri,
};
use serde_json::{Value as Json, from_value, json};

use self::document::Document;
use crate::prove::{Options, Progress, prove};
use crate::report::Decided;
use crate::source::Diagnostic;
use crate::verdict::Verdict;

type Failure = Box<dyn Error + Send + Sync>;

/// Serves one editor until it leaves. Claims are decided on threads with stacks of the given size.
pub fn serve(options: &Options, stack: usize) -> Result<(), Failure> {
    let (connection, threads) = Connection::stdio();
    connection.initialize(json!({
        "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::FULL, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "documentSymbolProvider": true,
    }))?;
    let client = Client {
        connection,
        publishing: Mutex::new(()),
    };
    std::thread::scope(|scope| {
        Server {
            client: &client,
            options,
            stack,
            scope,
            open: HashMap::new(),
        }
        .listen()
    })?;
    drop(client);
    Ok(threads.join()?)
}

struct Client {
    connection: Connection,
    /// Held from the test for staleness to the sending, so that old verdicts never overwrite newer diagnostics.
    publishing: Mutex<()>,
}

impl Client {
    /// If the editor has gone, the main loop is about to end.
    fn send(&self, message: impl Into<Message>) {
        drop(self.connection.sender.send(message.into()));
    }

    fn publish(
        &self,
        uri: &Uri,
        diagnostics: Vec<lsp_types::Diagnostic>,
        is_stale: impl Fn() -> bool,
    ) {
        let _turn = self
            .publishing
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if !is_stale() {
            let parameters = PublishDiagnosticsParams::new(uri.clone(), diagnostics, None);
            self.send(Notification::new(
                "textDocument/publishDiagnostics".to_owned(),
                parameters,
            ));
        }
    }
}

/// A document, and the options of the work on its claims. Dropping it cancels that work.
struct Open {
    document: Arc<Document>,
    options: Options,
}

impl Drop for Open {
    fn drop(&mut self) {
        self.options.cancelled.store(true, Ordering::SeqCst);
    }
}

struct Server<'scope, 'env> {
    client: &'env Client,
    options: &'env Options,
    stack: usize,
    scope: &'scope Scope<'scope, 'env>,
    open: HashMap<String, Open>,
}

impl Server<'_, '_> {
    fn listen(mut self) -> Result<(), Failure> {
        for message in &self.client.connection.receiver {
            match message {
                Message::Request(request)
                    if self.client.connection.handle_shutdown(&request)? =>
                {
                    return Ok(());
                }
                Message::Request(request) => self.client.send(self.respond(request)),
                Message::Notification(notification) => {
                    self.note(notification)
                        .unwrap_or_else(|error| tracing::warn!("ignored a notification: {error}"));
                }
                Message::Response(_) => {}
            }
        }
        Err("the editor left without a `shutdown` request".into())
    }

    fn respond(&self, Request { id, method, params }: Request) -> Response {
        let at_position = |params, answer: fn(&Document, usize) -> Option<Json>| {
            let TextDocumentPositionParams {
                text_document,
                position,
            } = from_value(params)?;
            Ok(self
                .document(&text_document.uri)
                .and_then(|document| answer(document, document.offset(position))))
        };
        let result: serde_json::Result<_> = match method.as_str() {
            "textDocument/hover" => at_position(params, Document::hover),
            "textDocument/definition" => at_position(params, Document::definition),
            "textDocument/documentSymbol" => {
                from_value(params).map(|asked: DocumentSymbolParams| {
                    self.document(&asked.text_document.uri)
                        .map(|document| document.symbols())
                })
            }
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("unknown method `{method}`"),
                );
            }
        };
        match result {
            Ok(result) => Response::new_ok(id, result),
            Err(error) => Response::new_err(id, ErrorCode::InvalidParams as i32, error.to_string()),
        }
    }

    fn document(&self, uri: &Uri) -> Option<&Arc<Document>> {
        self.open.get(uri.as_str()).map(|open| &open.document)
    }

    fn note(&mut self, Notification { method, params }: Notification) -> Result<(), Failure> {
        match method.as_str() {
            "textDocument/didOpen" => {
                let opened = from_value::<DidOpenTextDocumentParams>(params)?.text_document;
                self.decide(Arc::new(Document::new(opened.uri, &opened.text)))?;
            }
            "textDocument/didChange" => {
                let changed: DidChangeTextDocumentParams = from_value(params)?;
                let text = &changed.content_changes.last().ok_or("it has no text")?.text;
                self.replace(Arc::new(Document::new(changed.text_document.uri, text)));
            }
            "textDocument/didSave" => {
                let uri = from_value::<DidSaveTextDocumentParams>(params)?
                    .text_document
                    .uri;
                self.decide(
                    self.document(&uri)
                        .ok_or("the document is not open")?
                        .clone(),
                )?;
            }
            "textDocument/didClose" => {
                let uri = from_value::<DidCloseTextDocumentParams>(params)?
                    .text_document
                    .uri;
                self.open.remove(uri.as_str());
                self.client.publish(&uri, Vec::new(), || false);
            }
            _ => {}
        }
        Ok(())
    }

    /// Cancels the work on the version before, shows this one's errors, and gives the options for work on it.
    fn replace(&mut self, document: Arc<Document>) -> Options {
        let options = Options {
            warnings: true,
            cancelled: Arc::default(),
            ..self.options.clone()
        };
        self.open.insert(
            document.uri.to_string(),
            Open {
                document: document.clone(),
                options: options.clone(),
            },
        );
        let errors = document.spec.as_ref().err().into_iter().flatten();
        let errors = errors.map(|error| document.diagnostic(error, DiagnosticSeverity::ERROR));
        self.client
            .publish(&document.uri, errors.collect(), || false);
        options
    }

    fn decide(&mut self, document: Arc<Document>) -> std::io::Result<()> {
        let options = self.replace(document.clone());
        let client = self.client;
        let thread = std::thread::Builder::new().stack_size(self.stack);
        thread
            .spawn_scoped(self.scope, move || {
                publish_verdicts(&document, &options, client)
            })
            .map(drop)
    }
}

/// Shows each verdict as it comes.
fn publish_verdicts(document: &Document, options: &Options, client: &Client) {
    let Ok(spec) = &document.spec else { return };
    let shown = Mutex::new(Vec::new());
    prove(
        spec,
        &(0..spec.own_claims().len()).collect::<Vec<_>>(),
        options,
        &|progress| {
            if let Progress::Finished { claim, result } = progress {
                let decided = Decided {
                    source: &document.source,
                    claim: &spec.claims[claim],
                    result: result.clone(),
                };
                let mut shown = shown.lock().unwrap_or_else(PoisonError::into_inner);
                shown.extend(verdict(&decided, document));
                client.publish(&document.uri, shown.clone(), || {
                    options.cancelled.load(Ordering::SeqCst)
                });
            }
        },
    );
}

fn verdict(decided: &Decided, document: &Document) -> Vec<lsp_types::Diagnostic> {
    let proved = || {
        Diagnostic::warning(
            decided.claim.span,
            format!("`{}` is proved", decided.claim.name),
        )
    };
    let (messages, severity) = match decided.result.verdict {
        Verdict::Proved => (vec![proved()], DiagnosticSeverity::HINT),
        Verdict::Unknown => (decided.failures(), DiagnosticSeverity::WARNING),
        Verdict::Refuted | Verdict::Vacuous => (decided.failures(), DiagnosticSeverity::ERROR),
    };
    let warnings = decided
        .result
        .warnings
        .iter()
        .map(|warning| document.diagnostic(warning, DiagnosticSeverity::WARNING));
    messages
        .iter()
        .map(|message| document.diagnostic(message, severity))
        .chain(warnings)
        .collect()
}
