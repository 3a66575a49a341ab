//! What holds before a run: of the constants, of a system's cells, and between two systems.

use super::encode::{Interval, Polarity};
use super::piecewise::{Piecewise, Segments};
use super::stream::{Approximation, Values, given, typed};
use super::switches::{Switches, initialiser_span, term_parts};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var, holds, stored};
use crate::model::{Expr, Setting, Symbol, System, Term, TermKind, Time};
use crate::smt::Assertion;

/// Each conjunct under its switch, in a state.
pub fn conditions(name: &str, all: &[Expr], state: &Values, switches: &Switches) -> Vec<Assertion> {
    let assertion = |c: &Expr| {
        let formula = switches.on(c.span).implies(given(holds(c), state));
        Assertion::new(name, c.span, formula)
    };
    all.iter()
        .flat_map(Expr::conjuncts)
        .map(assertion)
        .collect()
}

pub fn constants(setting: &Setting, switches: &Switches) -> Vec<Assertion> {
    let rigid = setting.constants.iter().chain(&setting.observables);
    let types = Assertion::new("types of constants", None, typed(rigid));
    let assumed = conditions(
        "where clause",
        &setting.assumptions,
        &Values::default(),
        switches,
    );
    [vec![types], assumed].concat()
}

/// That a state has values of the cells' types.
pub fn types(system: &str, cells: &[Symbol], state: &Values) -> Assertion {
    Assertion::new(
        format!("types of {system}"),
        None,
        given(typed(cells), state),
    )
}

/// That these cells of a system have the values that their initialisers give.
pub fn initialisers(
    system: &System,
    cells: &[Symbol],
    state: &Values,
    switches: &Switches,
) -> Vec<Assertion> {
    let assertion = |initialiser: &(Symbol, Expr)| {
        let (cell, value) = initialiser;
        let value = stored(&cell.ty, value);
        let parts = Var::of(cell).into_iter().zip(value.parts);
        let equal = Formula::all(parts.map(|(var, part)| state[&var].equals(part)));
        let span = initialiser_span(initialiser);
        let name = format!("first value of {}.{}", system.name, cell.name);
        Assertion::new(
            name,
            span,
            switches.on(span).implies(value.defined.and(equal)),
        )
    };
    let own = system
        .initialisers
        .iter()
        .filter(|(cell, _)| cells.contains(cell));
    own.map(assertion).collect()
}

/// That a state of these cells, which are at least the shared ones, is initial.
pub fn initial(
    system: &System,
    cells: &[Symbol],
    state: &Values,
    switches: &Switches,
) -> Vec<Assertion> {
    let name = &system.name;
    [
        vec![types(name, cells, state)],
        initialisers(system, cells, state, switches),
        conditions(&format!("init of {name}"), &system.init, state, switches),
    ]
    .concat()
}

/// A stream that has always been in one state, and the paper's Δ₀ on it, which is `[from, 0)`.
pub struct AtRest<'a> {
    pub state: &'a Values,
    pub from: Formula,
    pub time: Time,
    pub approximation: Approximation,
}

impl AtRest<'_> {
    /// That the relation holds there, given that `from` is negative.
    pub fn related(
        &self,
        relation: &Term,
        switches: &Switches,
        budget: &Budget,
    ) -> Result<Vec<Assertion>, Stop> {
        let segments = Segments::constant(self.state.clone());
        let mut stream = Piecewise::new(&segments, self.time, self.approximation, budget);
        let interval = Interval::new(self.from, Some(Formula::num(0)));
        let mut all = Vec::new();
        for (span, part) in term_parts(relation) {
            let Some(span) = span else { continue };
            let formula = match &*part.kind {
                TermKind::Always(c) => given(holds(c), self.state),
                _ => interval.has(&mut stream, &part, Polarity::Holds)?,
            };
            let formula = switches.on(span).implies(formula);
            all.push(Assertion::new("relation at the start", span, formula));
        }
        Ok(all)
    }

    /// That Δ₀ is not empty, if any of the assertions speaks of it.
    pub fn is_not_empty(&self, assertions: &[Assertion]) -> Option<Assertion> {
        let from = self.from.as_var()?;
        let is_used = assertions.iter().any(|a| a.formula.vars().contains(&from));
        is_used.then(|| Assertion::new("time before the run", None, self.from.lt(Formula::num(0))))
    }
}

/// The cells that are not hidden.
pub fn shared(system: &System) -> Vec<Symbol> {
    [&system.vars[..], &system.signals].concat()
}

pub fn hidden(system: &System) -> Vec<Symbol> {
    let locals = system.processes.iter().flat_map(|process| &process.locals);
    locals.cloned().collect()
}
