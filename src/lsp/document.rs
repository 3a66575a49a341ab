//! One version of an open file, and the answers to questions about it.

use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, Location, Position, Range, Uri};
use serde_json::{Value as Json, json};

use super::outline::{Entry, outline};
use crate::check::{Reference, load_with_references};
use crate::model::{ClaimKind, Process, Spec, Term, TermKind};
use crate::report::clip;
use crate::source::{Diagnostic, Source, Span};
use crate::syntax;

const LONGEST_HOVER: usize = 1_000;

pub struct Document {
    pub uri: Uri,
    pub source: Source,
    pub spec: Result<Spec, Vec<Diagnostic>>,
    references: Vec<Reference>,
    outline: Vec<Entry>,
    line_starts: Vec<usize>,
}

fn touches(span: Span, offset: usize) -> bool {
    (span.start..=span.end).contains(&offset)
}

impl Document {
    pub fn new(uri: Uri, text: &str) -> Document {
        let (source, parsed) = match Source::decode(uri.as_str(), text.as_bytes()) {
            Ok(source) => {
                let parsed = syntax::parse(&source.text);
                (source, parsed)
            }
            Err(error) => (
                Source {
                    path: uri.to_string(),
                    ..Source::default()
                },
                Err(vec![error]),
            ),
        };
        let ((spec, references), outline) = match parsed {
            Ok(file) => (load_with_references(&file), outline(&file)),
            Err(errors) => ((Err(errors), Vec::new()), Vec::new()),
        };
        let line_starts = [0]
            .into_iter()
            .chain(source.text.match_indices('\n').map(|(at, _)| at + 1))
            .collect();
        Document {
            uri,
            source,
            spec,
            references,
            outline,
            line_starts,
        }
    }

    fn line(&self, line: usize) -> &str {
        self.source.text[self.line_starts[line]..]
            .lines()
            .next()
            .unwrap_or_default()
    }

    fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|start| *start <= offset) - 1
    }

    /// The protocol counts columns in UTF-16 code units.
    fn position(&self, offset: usize) -> Position {
        let line = self.line_of(offset);
        Position::new(
            line as u32,
            self.source.text[self.line_starts[line]..offset]
                .encode_utf16()
                .count() as u32,
        )
    }

    /// A position past the end of its line, or of the file, means that end.
    pub fn offset(&self, Position { line, character }: Position) -> usize {
        let Some(start) = self.line_starts.get(line as usize) else {
            return self.source.text.len();
        };
        let mut units = 0;
        let before = self.line(line as usize).chars().take_while(|c| {
            units += c.len_utf16();
            units <= character as usize
        });
        start + before.map(char::len_utf8).sum::<usize>()
    }

    fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }

    fn location(&self, span: Span) -> Location {
        Location::new(self.uri.clone(), self.range(span))
    }

    pub fn diagnostic(
        &self,
        diagnostic: &Diagnostic,
        severity: DiagnosticSeverity,
    ) -> lsp_types::Diagnostic {
        let related = |(span, message): &(Span, String)| DiagnosticRelatedInformation {
            location: self.location(*span),
            message: message.clone(),
        };
        lsp_types::Diagnostic {
            range: self.range(diagnostic.span),
            severity: Some(severity),
            source: Some("irv".to_owned()),
            message: diagnostic
                .help
                .iter()
                .fold(diagnostic.message.clone(), |message, help| {
                    message + "\n" + help
                }),
            related_information: Some(diagnostic.labels.iter().map(related).collect()),
            ..Default::default()
        }
    }

    /// The use of a name here, or else the first use of the name that is declared here.
    fn reference(&self, offset: usize) -> Option<&Reference> {
        let near = self
            .references
            .iter()
            .filter(|each| touches(each.used, offset) || touches(each.declared, offset));
        near.min_by_key(|each| (!touches(each.used, offset), each.used))
    }

    pub fn definition(&self, offset: usize) -> Option<Json> {
        Some(json!(self.location(self.reference(offset)?.declared)))
    }

    /// The type of the name here, and the term of the statement around it.
    pub fn hover(&self, offset: usize) -> Option<Json> {
        let declaration = |reference: &Reference| {
            self.line(self.line_of(reference.declared.start))
                .trim()
                .to_owned()
        };
        let name = self.reference(offset).map(|reference| {
            reference
                .summary
                .clone()
                .unwrap_or_else(|| declaration(reference))
        });
        let term = self.processes().find_map(|process| {
            Some(format!(
                "// in {}\n{}",
                process.name,
                statement_term(process, offset)?
            ))
        });
        let blocks: Vec<_> = name
            .iter()
            .chain(&term)
            .map(|text| format!("```irv\n{}\n```", clip(text, LONGEST_HOVER)))
            .collect();
        (!blocks.is_empty())
            .then(|| json!({ "contents": { "kind": "markdown", "value": blocks.join("\n") } }))
    }

    fn processes(&self) -> impl Iterator<Item = &Process> {
        self.spec
            .iter()
            .flat_map(|spec| &spec.claims)
            .flat_map(|claim| match &claim.kind {
                ClaimKind::System(system) => &system.processes[..],
                ClaimKind::Refinement { .. } | ClaimKind::Law { .. } => &[],
            })
    }

    pub fn symbols(&self) -> Json {
        let symbol = |Entry {
                          name,
                          kind,
                          container,
                      }: &Entry| json!({ "name": name.text, "kind": kind, "containerName": container, "location": self.location(name.span) });
        self.outline.iter().map(symbol).collect()
    }
}

/// The term of the innermost statement here. A statement is a run of a chop's operands that share its span.
fn statement_term(process: &Process, offset: usize) -> Option<Term> {
    let TermKind::Chop(whole) = &*process.term.kind else {
        return None;
    };
    let (_last_quiet, body) = whole.split_last()?;
    let inner = body
        .iter()
        .flat_map(Term::subterms)
        .filter_map(|term| match &*term.kind {
            TermKind::Chop(operands) => Some(&operands[..]),
            _ => None,
        });
    let statements = [body]
        .into_iter()
        .chain(inner)
        .flat_map(|operands| operands.chunk_by(|a, b| a.span == b.span));
    let innermost = statements
        .filter(|run| touches(run[0].span, offset))
        .min_by_key(|run| run[0].span.end - run[0].span.start)?;
    Some(Term::new(
        TermKind::Chop(innermost.to_vec()),
        innermost[0].span,
    ))
}
