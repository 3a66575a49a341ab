//! Deciding a document's claims in the background, and showing each verdict as it comes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::Scope;

use lsp_types::DiagnosticSeverity;
use serde_json::{Value as Json, json};

use super::document::Document;
use super::transport;
use crate::prove::{Options, Progress, prove};
use crate::report::Decided;
use crate::source::Diagnostic;
use crate::verdict::Verdict;

#[derive(Clone, Copy)]
pub struct Prover<'scope, 'env> {
    pub options: &'env Options,
    pub stack: usize,
    pub scope: &'scope Scope<'scope, 'env>,
}

/// The work on one version of a document. Dropping it cancels the work.
pub struct Work {
    cancelled: Arc<AtomicBool>,
}

impl Drop for Work {
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::SeqCst);
    }
}

/// Replaces all that the editor shows for a document.
pub fn publish(uri: &str, diagnostics: &[Json]) {
    transport::notify(
        "textDocument/publishDiagnostics",
        json!({ "uri": uri, "diagnostics": diagnostics }),
    );
}

impl Prover<'_, '_> {
    /// `None` if the document has errors, or no thread can be had.
    pub fn start(self, document: &Arc<Document>) -> Option<Work> {
        document.spec.as_ref().ok()?;
        let cancelled = Arc::<AtomicBool>::default();
        let options = Options {
            warnings: true,
            cancelled: cancelled.clone(),
            ..self.options.clone()
        };
        let document = document.clone();
        std::thread::Builder::new()
            .stack_size(self.stack)
            .spawn_scoped(self.scope, move || decide(&document, &options))
            .inspect_err(|error| tracing::warn!("cannot start to decide claims: {error}"))
            .ok()?;
        Some(Work { cancelled })
    }
}

fn decide(document: &Document, options: &Options) {
    let Ok(spec) = &document.spec else { return };
    let shown = Mutex::new(Vec::new());
    let claims: Vec<_> = (0..spec.own_claims().len()).collect();
    prove(spec, &claims, options, &|progress| {
        if let Progress::Finished { claim, result } = progress {
            let decided = Decided {
                source: &document.source,
                claim: &spec.claims[claim],
                result: result.clone(),
            };
            let mut shown = shown.lock().unwrap_or_else(PoisonError::into_inner);
            shown.extend(diagnostics(&decided, document));
            // Held from the test to the sending, so that old verdicts never overwrite newer errors.
            let _turn = std::io::stdout().lock();
            if !options.cancelled.load(Ordering::SeqCst) {
                publish(&document.files[0].uri, &shown);
            }
        }
    });
}

fn diagnostics(decided: &Decided, document: &Document) -> Vec<Json> {
    let claim = decided.claim;
    let proved = || Diagnostic::warning(claim.span, format!("`{}` is proved", claim.name));
    let (messages, severity) = match decided.result.verdict {
        Verdict::Proved => (vec![proved()], DiagnosticSeverity::HINT),
        Verdict::Unknown => (decided.failures(), DiagnosticSeverity::WARNING),
        Verdict::Refuted | Verdict::Vacuous => (decided.failures(), DiagnosticSeverity::ERROR),
    };
    let warnings = decided
        .result
        .warnings
        .iter()
        .map(|warning| (warning, DiagnosticSeverity::WARNING));
    let all = messages
        .iter()
        .map(|message| (message, severity))
        .chain(warnings);
    all.map(|(diagnostic, severity)| document.diagnostic(diagnostic, severity, claim.span))
        .collect()
}
