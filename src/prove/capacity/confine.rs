//! Showing that nothing in a system passes the capacity, by claims about systems that are derived for the purpose.

use super::alarms::{Alarms, runs_of};
use super::limit::{Limit, is_total, limit_in, limit_throughout};
use super::resize::Survey;
use crate::logic::holds;
use crate::model::{Expr, Role, Setting, Symbol, System, rewrite};
use crate::verdict::{ClaimResult, ObligationKind, Outcome, Verdict};

/// Why the values within a capacity may not be all that there are.
#[derive(Clone, Debug)]
pub enum Doubt {
    /// It may start, or be chosen, at any size. No capacity will do.
    Free(Symbol),
    /// These words name what is, or may be, longer than this capacity.
    Passes(String),
}

pub type Confined = Result<(), Doubt>;

pub struct Confiner<'a> {
    pub setting: &'a Setting,
    /// Decides a system as if its collections ended at their capacity.
    pub decide: &'a dyn Fn(System) -> ClaimResult,
}

fn outcome(result: &ClaimResult, kind: ObligationKind) -> Option<&Outcome> {
    let obligation = result.obligations.iter().find(|own| own.kind == kind);
    obligation.map(|own| &own.outcome)
}

/// What had no room in a run that was found for the obligation, if that is why it fails.
pub fn overflow(result: &ClaimResult, kind: ObligationKind) -> Option<&String> {
    match outcome(result, kind)? {
        Outcome::Refuted(run) => run.story.overflow.as_ref(),
        _ => None,
    }
}

pub fn is_proved(result: &ClaimResult, kind: ObligationKind) -> bool {
    matches!(outcome(result, kind), Some(Outcome::Proved(_)))
}

pub fn passes(symbol: &Symbol) -> Doubt {
    Doubt::Passes(symbol.name.clone())
}

pub fn mentioned(conditions: &[Expr], symbol: &Symbol) -> bool {
    conditions
        .iter()
        .any(|c| c.mentions(&|other| other == symbol))
}

impl Confiner<'_> {
    pub fn proves(&self, system: System, kind: ObligationKind) -> Result<(), Box<ClaimResult>> {
        let result = (self.decide)(system);
        if result.verdict == Verdict::Vacuous || is_proved(&result, kind) {
            Ok(())
        } else {
            Err(Box::new(result))
        }
    }

    /// That a limit leaves room for a symbol in every state of a system.
    pub fn keeps(&self, system: &System, symbol: &Symbol, limit: &Limit) -> Confined {
        let Some(room) = limit
            .leaves_room(&symbol.ty)
            .filter(|room| !holds(room).is_true())
        else {
            return Ok(());
        };
        let claimed = System {
            invariants: vec![room],
            ..system.clone()
        };
        self.proves(claimed, ObligationKind::Invariant)
            .map_err(|_| passes(symbol))
    }

    /// That these cells, constants or observables have room in each initial state.
    pub fn start(&self, system: &System, symbols: &[&Symbol]) -> Confined {
        let initialiser =
            |symbol: &Symbol| system.initialisers.iter().find(|(cell, _)| cell == symbol);
        let in_doubt = |symbol: &Symbol| {
            symbol.ty.grows()
                && (symbol.role == Role::Cell || symbols.contains(&symbol))
                && initialiser(symbol).is_none()
        };
        // The limits must hold without help from the collections that they limit.
        let others = system.init.iter().flat_map(Expr::conjuncts);
        let first_states = System {
            name: system.name.clone(),
            vars: system
                .cells()
                .filter(|cell| !cell.ty.grows() || initialiser(cell).is_some())
                .cloned()
                .collect(),
            initialisers: system.initialisers.clone(),
            init: others
                .take_while(|c| is_total(c, &in_doubt))
                .filter(|c| !c.mentions(&in_doubt))
                .cloned()
                .collect(),
            ..System::default()
        };
        let nothing = System::default();
        let (given, free): (Vec<&Symbol>, Vec<&Symbol>) = symbols
            .iter()
            .partition(|symbol| initialiser(symbol).is_some());
        for (cell, value) in given.into_iter().filter_map(initialiser) {
            self.keeps(&nothing, cell, &Limit::Value(value.clone()))?;
        }
        free.into_iter().try_for_each(|symbol| {
            let limit =
                limit_in(symbol, &system.init, &in_doubt).ok_or(Doubt::Free(symbol.clone()))?;
            self.keeps(&first_states, symbol, &limit)
        })
    }

    /// That all is in room that a system is given, and does not compute: its first state and its signals.
    pub fn inputs(&self, system: &System, observables: &[Symbol]) -> Confined {
        if let Some(chosen) = Survey::of_system(system).chosen.first() {
            return Err(Doubt::Free(chosen.clone()));
        }
        let observed = observables
            .iter()
            .filter(|own| mentioned(&system.init, own));
        let first: Vec<&Symbol> = system
            .cells()
            .chain(observed)
            .filter(|own| own.ty.grows())
            .collect();
        self.start(system, &first)?;
        let runs = runs_of(system);
        let mut signals = system.signals.iter().filter(|signal| signal.ty.grows());
        signals.try_for_each(|signal| {
            let changes = |symbol: &Symbol| symbol.role == Role::Cell;
            let mut limits = runs
                .behaviours
                .iter()
                .filter_map(|own| limit_throughout(signal, &own.term, &changes));
            self.keeps(
                &System::default(),
                signal,
                &limits.next().ok_or(Doubt::Free(signal.clone()))?,
            )
        })
    }

    /// That every store, and every binder in a process, has room.
    pub fn steps(&self, system: &System) -> Confined {
        let runs = runs_of(system);
        let survey = Survey::of_system(&runs);
        if let Some(range) = survey.open_range {
            return self
                .proves(runs, ObligationKind::Defined)
                .map_err(|_| Doubt::Passes(range.to_string()));
        }
        let Some(some) = survey
            .growing
            .first()
            .filter(|_| !runs.processes.is_empty())
        else {
            return Ok(());
        };
        let processes = runs
            .processes
            .iter()
            .map(|process| rewrite::process(&mut Alarms, process))
            .collect();
        // An alarm is no statement of the user's, so it is not for a gauge to follow.
        let mut alarmed = System { processes, ..runs };
        for gauge in std::mem::take(&mut alarmed.gauges) {
            alarmed.vars.retain(|cell| *cell != gauge.cell);
            alarmed.initialisers.retain(|(cell, _)| *cell != gauge.cell);
        }
        self.proves(alarmed, ObligationKind::Assert)
            .map_err(|result| {
                overflow(&result, ObligationKind::Defined)
                    .map_or_else(|| passes(some), |name| Doubt::Passes(name.clone()))
            })
    }
}
