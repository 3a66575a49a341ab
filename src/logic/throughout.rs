//! What a term says of each single state.

use super::{Formula, holds};
use crate::model::{Term, TermKind};

/// What holds at every time of an interval on which the term does.
pub fn throughout(term: &Term) -> Formula {
    match &*term.kind {
        TermKind::Always(c) | TermKind::Definitely(c) => holds(c),
        TermKind::Truth(false) | TermKind::Empty => Formula::truth(false),
        TermKind::NonEmpty(g) | TermKind::Omega(g) => throughout(g),
        TermKind::And(all) => Formula::all(all.iter().map(throughout)),
        TermKind::Or(all) | TermKind::Chop(all) => Formula::any(all.iter().map(throughout)),
        _ => Formula::truth(true),
    }
}

/// Whether, on a non-empty interval, the term says no more than [`throughout`] does.
pub fn is_pointwise(term: &Term) -> bool {
    term.subterms().iter().all(|g| {
        matches!(
            *g.kind,
            TermKind::Always(_) | TermKind::NonEmpty(_) | TermKind::And(_) | TermKind::Truth(_)
        )
    })
}
