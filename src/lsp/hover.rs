//! What the pointer rests on: the declaration of a name, and the term of a statement.

use serde_json::{Value as Json, json};

use super::document::Document;
use super::names::Names;
use crate::model::{ClaimKind, Process, Term, TermKind};
use crate::report::clip;

const LONGEST: usize = 1_000;

pub fn hover(names: &Names, offset: usize) -> Option<Json> {
    let name = names.at(offset).and_then(|place| {
        let declared = names.meaning(place)?;
        Some(
            names
                .summary(declared)
                .unwrap_or_else(|| names.heading(declared))
                .to_owned(),
        )
    });
    let term = processes(names.document).find_map(|process| {
        Some(format!(
            "// in {}\n{}",
            process.name,
            statement_term(process, offset)?
        ))
    });
    // A comment in a declaration must not end the block of code.
    let fenced =
        |text: &String| format!("```irv\n{}\n```", clip(text, LONGEST).replace("```", "'''"));
    let blocks: Vec<_> = name.iter().chain(&term).map(fenced).collect();
    (!blocks.is_empty())
        .then(|| json!({ "contents": { "kind": "markdown", "value": blocks.join("\n") } }))
}

fn processes(document: &Document) -> impl Iterator<Item = &Process> {
    let claims = document.spec.iter().flat_map(|spec| &spec.claims);
    claims.flat_map(|claim| match &claim.kind {
        ClaimKind::System(system) => &system.processes[..],
        _ => &[],
    })
}

/// The term of the innermost statement here. A statement is a run of a chop's operands that lie
/// within its span.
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
    let chops = [body].into_iter().chain(inner);
    let (operands, at) = chops
        .flat_map(|operands| (0..operands.len()).map(move |at| (operands, at)))
        .filter(|&(operands, at)| {
            (operands[at].span.start..=operands[at].span.end).contains(&offset)
        })
        .min_by_key(|&(operands, at)| operands[at].span.end - operands[at].span.start)?;
    let span = operands[at].span;
    let is_outside = |term: &Term| term.span.start < span.start || span.end < term.span.end;
    let first = operands[..at]
        .iter()
        .rposition(is_outside)
        .map_or(0, |before| before + 1);
    let run = operands[first..].split(is_outside).next()?;
    Some(Term::new(TermKind::Chop(run.to_vec()), span))
}
