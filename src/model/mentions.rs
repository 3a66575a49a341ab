//! The symbols that expressions and gauges depend on.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::rewrite::Rewrite;
use super::{Expr, Gauge, Place, Role, Shows, Symbol, Term, TermKind};

impl Gauge {
    /// The symbols on which what it shows before the run may depend, and perhaps more.
    pub fn first_sources(&self) -> BTreeSet<Symbol> {
        let mut sources = Sources::default();
        if self.shows == Shows::Status && sources.of_opening(&self.term).is_none() {
            sources.term(&self.term);
        }
        sources.0
    }
}

impl Term {
    /// The cells on which a step of it may hold a permission.
    pub fn step_cells(&self) -> BTreeSet<Symbol> {
        let mut cells = Sources::default();
        for part in self.subterms() {
            match &*part.kind {
                TermKind::Atomic(_) => _ = cells.term(part),
                TermKind::Assign(place, _) => {
                    let written = place.each().iter().flat_map(Place::cells);
                    cells.0.extend(written.cloned());
                }
                _ => {}
            }
        }
        cells.0.retain(|symbol| symbol.role == Role::Cell);
        cells.0
    }
}

#[derive(Default)]
struct Sources(BTreeSet<Symbol>);

impl Rewrite for Sources {
    fn symbol(&mut self, symbol: &Symbol) -> Symbol {
        self.0.insert(symbol.clone());
        symbol.clone()
    }
}

impl Sources {
    /// Adds what the first statement of a term may wait for, and tells whether there surely is such a statement.
    /// It gives up at a jump.
    fn of_opening(&mut self, term: &Term) -> Option<bool> {
        match &*term.kind {
            TermKind::Leave(_) => None,
            TermKind::Quiet | TermKind::NonEmpty(_) | TermKind::Delay(_) => Some(false),
            TermKind::Assign(..) | TermKind::Omega(_) => Some(true),
            TermKind::Region(_, body)
            | TermKind::Repeat(body)
            | TermKind::Within(_, body)
            | TermKind::Every(_, body) => self.of_opening(body),
            TermKind::For(_, body) => self.of_opening(body).and(Some(false)),
            TermKind::Chop(pieces) => pieces.iter().try_fold(false, |is_found, piece| {
                Some(is_found || self.of_opening(piece)?)
            }),
            TermKind::Or(arms) => arms
                .iter()
                .try_fold(true, |is_sure, arm| Some(self.of_opening(arm)? && is_sure)),
            _ => {
                self.term(term);
                Some(true)
            }
        }
    }
}

/// Every symbol that the expressions mention.
pub fn mentioned<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> BTreeSet<Symbol> {
    let all = RefCell::new(BTreeSet::new());
    for expr in exprs {
        expr.mentions(&|symbol| {
            all.borrow_mut().insert(symbol.clone());
            false
        });
    }
    all.into_inner()
}
