//! Deciding a document's claims in the background, and showing each verdict as it comes.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::Scope;

use lsp_types::DiagnosticSeverity;
use serde_json::{Value as Json, json};

use super::document::Document;
use super::transport;
use crate::prove::{Options, Progress, prove};
use crate::report::{Decided, Named, clip};
use crate::source::{Diagnostic, Span};
use crate::verdict::{Outcome, Verdict};

const LONGEST_QUOTE: usize = 60;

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
    let shown = Mutex::new(BTreeMap::new());
    let show = |progress: Progress| {
        if let Progress::Finished { claim, result } = progress {
            let decided = Decided {
                source: &document.source,
                claim: &spec.claims[claim],
                result: result.clone(),
            };
            let mut shown = shown.lock().unwrap_or_else(PoisonError::into_inner);
            let messages = diagnostics(&decided, document);
            // A claim is decided a second time only for its core.
            if shown.contains_key(&claim) && core(&decided).is_empty() {
                return;
            }
            shown.insert(claim, messages);
            // Held from the test to the sending, so that old verdicts never overwrite newer errors.
            let _turn = std::io::stdout().lock();
            if !options.cancelled.load(Ordering::SeqCst) {
                let all: Vec<Json> = shown.values().flatten().cloned().collect();
                publish(&document.files[0].uri, &all);
            }
        }
    };
    let mut claims: Vec<_> = (0..spec.own_claims().len()).collect();
    let results = prove(spec, &claims, options, &show);
    // Cores can take far longer than proofs, so they wait until every verdict is shown.
    claims.retain(|&claim| results[claim].verdict == Verdict::Proved);
    let options = Options {
        explain: true,
        ..options.clone()
    };
    prove(spec, &claims, &options, &show);
}

/// Each part of a proved claim that is in a core, with the obligations that rest on it, and each that
/// none does.
fn core(decided: &Decided) -> Vec<(Span, String)> {
    let mut users: BTreeMap<Span, Vec<&str>> = BTreeMap::new();
    for obligation in &decided.result.obligations {
        if let (Outcome::Proved(proof), Verdict::Proved) =
            (&obligation.outcome, decided.result.verdict)
        {
            for &span in &proof.unused {
                users.entry(span).or_default();
            }
            for &span in &proof.core {
                users.entry(span).or_default().push(obligation.kind.name());
            }
        }
    }
    let label = |(span, users): (Span, Vec<&str>)| {
        let quote = clip(&decided.source.quote(span), LONGEST_QUOTE);
        match users.join(", ") {
            none if none.is_empty() => (span, format!("no proof needs `{quote}`")),
            some => (span, format!("`{quote}` is needed for {some}")),
        }
    };
    users.into_iter().map(label).collect()
}

fn diagnostics(decided: &Decided, document: &Document) -> Vec<Json> {
    let claim = decided.claim;
    let proved = || Diagnostic {
        labels: core(decided),
        ..Diagnostic::warning(claim.span, format!("`{}` is proved", claim.name))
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
        .map(|warning| (warning, DiagnosticSeverity::WARNING));
    let all = messages
        .iter()
        .map(|message| (message, severity))
        .chain(warnings);
    all.map(|(diagnostic, severity)| document.diagnostic(diagnostic, severity, claim.span))
        .collect()
}
