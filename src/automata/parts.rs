//! The parts of a system that several automata and obligations start from.

use rustc_hash::FxHashSet;

use super::machine::first_reading;
use crate::logic::{Formula, Var, holds, stored, well_typed};
use crate::model::{System, Term, TermKind};

/// What holds of a system's cells before its run.
pub fn initial_condition(system: &System) -> Formula {
    let initialised = system.initialisers.iter().flat_map(|(cell, value)| {
        let value = stored(&cell.ty, value);
        let parts = Var::of(cell)
            .into_iter()
            .zip(value.parts)
            .map(|(var, part)| Formula::var(var).equals(part));
        parts.chain([value.defined])
    });
    Formula::all(
        initialised
            .chain(system.cells().map(well_typed))
            .chain(system.gauges.iter().map(first_reading))
            .chain(system.init.iter().map(holds)),
    )
}

/// The conjunction of a system's `behaviour`s and another term.
pub fn conjoined(system: &System, other: Option<&Term>) -> Option<Term> {
    let terms: Vec<Term> = other
        .into_iter()
        .chain(system.behaviours.iter().map(|b| &b.term))
        .cloned()
        .collect();
    let span = terms.first()?.span;
    Some(Term::new(TermKind::And(terms), span))
}

/// A product starts from a constant past, which only `before` can tell from any other.
pub fn sees_past(term: &Term) -> bool {
    term.subterms()
        .iter()
        .any(|g| matches!(*g.kind, TermKind::Before(_)))
}

/// The system without what is hidden in it.
pub fn shared_part(system: &System) -> System {
    let mut shared = System {
        processes: Vec::new(),
        ..system.clone()
    };
    let hidden: FxHashSet<_> = system
        .processes
        .iter()
        .flat_map(|process| &process.locals)
        .collect();
    shared
        .initialisers
        .retain(|(cell, _)| !hidden.contains(cell));
    shared
}
