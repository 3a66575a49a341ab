//! The warnings that the wording of a claim shows, with no search.

use super::name::Lint;
use crate::logic::lower;
use crate::model::{Claim, Evidence, Expr, ExprKind, Role, System, Term, TermKind};
use crate::source::Diagnostic;

/// Quantifiers over nothing in what is claimed.
pub fn of_statements<'a>(claimed: impl IntoIterator<Item = &'a Expr>) -> Vec<Diagnostic> {
    let mut open: Vec<&Expr> = claimed.into_iter().collect();
    let mut warnings = Vec::new();
    while let Some(expr) = open.pop() {
        match &*expr.kind {
            ExprKind::Quantified { lo, hi, .. }
                if lower(hi).scalar().lt(lower(lo).scalar()).is_true() =>
            {
                let message =
                    format!("the range {lo}..{hi} is empty, so nothing is said of any value");
                warnings.push(
                    Lint::EmptyRange
                        .at(lo.span.to(hi.span), message)
                        .with_help("a range runs upwards, from its least value to its greatest"),
                );
            }
            ExprKind::Quantified { body: inner, .. } => open.push(inner),
            ExprKind::Binary(_, a, b) if a.sort == crate::model::Sort::Bool => open.extend([b, a]),
            _ => {}
        }
    }
    warnings
}

/// `true ; g` holds on every infinite interval, whatever `g` is.
pub fn of_behaviours(system: &System) -> Vec<Diagnostic> {
    fn gather(term: &Term, warnings: &mut Vec<Diagnostic>) {
        match &*term.kind {
            TermKind::And(all) => all.iter().for_each(|conjunct| gather(conjunct, warnings)),
            TermKind::Not(denied) if starts_with_true(denied) => {
                let warning = Lint::NoInfiniteRun.at(
                    term.span,
                    "this forbids every infinite run, since the first `true` may last for ever",
                );
                warnings.push(warning.with_help(
                    "to say that something never happens, write `!(finite ; g ; true)`",
                ));
            }
            _ => {}
        }
    }
    let mut warnings = Vec::new();
    system
        .behaviours
        .iter()
        .for_each(|behaviour| gather(&behaviour.term, &mut warnings));
    warnings
}

fn starts_with_true(term: &Term) -> bool {
    let TermKind::Chop(pieces) = &*term.kind else {
        return false;
    };
    pieces.first().is_some_and(|first| {
        matches!(*first.kind, TermKind::Truth(true)) || starts_with_true(first)
    })
}

pub fn of_refinement(claim: &Claim, abstraction: &System, evidence: &Evidence) -> Vec<Diagnostic> {
    match evidence {
        Evidence::Observations if abstraction.finals.is_empty() => {
            let message = format!(
                "{} has no `final`, so it shows every observation, and nothing is compared",
                abstraction.name
            );
            vec![
                Lint::NoFinal
                    .at(claim.span, message)
                    .with_help("give both systems a `final`, or give the refinement a `relation`"),
            ]
        }
        Evidence::Relation(relation) => {
            let stated: Vec<&Expr> = relation
                .subterms()
                .into_iter()
                .flat_map(Term::expressions)
                .collect();
            let has_cell = stated
                .iter()
                .any(|expr| expr.mentions(&|symbol| symbol.role == Role::Cell));
            let warning = Lint::EmptyRelation.at(
                relation.span,
                "this relation mentions no cell, so it does not tie the two systems together",
            );
            (!has_cell)
                .then_some(warning)
                .into_iter()
                .chain(of_statements(stated))
                .collect()
        }
        _ => Vec::new(),
    }
}
