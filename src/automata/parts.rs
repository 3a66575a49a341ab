//! The parts of a system that several automata and obligations start from.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::machine::first_reading;
use crate::logic::{Formula, Var, holds, lower, stored, well_typed};
use crate::model::{Behaviour, Expr, Symbol, System, Term, TermKind, Type};
use crate::verdict::FaultKind;

/// What holds of a system's cells before its run.
pub fn initial_condition(system: &System) -> Formula {
    // The cells of one declaration mostly share their range and their initialiser.
    let are_alike = |(a, first): &(Symbol, Expr), (b, second): &(Symbol, Expr)| {
        Arc::ptr_eq(&first.kind, &second.kind)
            && matches!((&a.ty, &b.ty), (Type::Range(a, b), Type::Range(c, d)) if (a, b) == (c, d))
    };
    let with_values = system.initialisers.chunk_by(are_alike).flat_map(|alike| {
        let value = stored(&alike[0].0.ty, &alike[0].1);
        alike.iter().map(move |(cell, _)| (cell, value.clone()))
    });
    let initialised = with_values.flat_map(|(cell, value)| {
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

/// The states in which an invariant has one of these faults.
pub fn bad_states(system: &System, faults: &[FaultKind]) -> Formula {
    Formula::any(system.invariants.iter().map(lower).flat_map(|invariant| {
        let kinds = [
            (FaultKind::Defined, !invariant.defined),
            (
                FaultKind::Invariant,
                invariant.defined.and(!invariant.scalar()),
            ),
        ];
        let sought = kinds.into_iter().filter(|(kind, _)| faults.contains(kind));
        sought.map(|(_, when)| when)
    }))
}

/// The system whose behaviours are the streams of the cells on which a law fails.
pub fn denying(cells: &[Symbol], law: &Term) -> System {
    let denial = Behaviour {
        name: String::new(),
        span: law.span,
        term: Term::new(TermKind::Not(law.clone()), law.span),
    };
    System {
        signals: cells.to_vec(),
        behaviours: vec![denial],
        ..System::default()
    }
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

pub fn has_loop(system: &System) -> bool {
    let mut terms = system.processes.iter().flat_map(|own| own.term.subterms());
    terms.any(|g| {
        matches!(
            *g.kind,
            TermKind::Omega(_) | TermKind::Repeat(_) | TermKind::For(..)
        )
    })
}

/// It is the same value if it has none, so that it can have the same machine.
pub fn without_behaviours(system: &Arc<System>) -> Arc<System> {
    let mut free = system.clone();
    if !system.behaviours.is_empty() {
        Arc::make_mut(&mut free).behaviours.clear();
    }
    free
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
