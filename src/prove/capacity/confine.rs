//! Showing that nothing passes the capacity, by claims about systems that are derived for the purpose.

use std::sync::Arc;

use super::alarms::{Alarms, always, runs_of};
use super::limit::{Limit, is_total, limit_in, limit_throughout};
use super::resize::Survey;
use crate::logic::{Point, holds, lower};
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    ClaimKind, Comparison, Evidence, Expr, Role, Setting, Shows, Symbol, System, Term,
};
use crate::verdict::{ClaimResult, ObligationKind, Outcome, Trace, Verdict};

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

fn is_proved(result: &ClaimResult, kind: ObligationKind) -> bool {
    matches!(outcome(result, kind), Some(Outcome::Proved(_)))
}

fn passes(symbol: &Symbol) -> Doubt {
    Doubt::Passes(symbol.name.clone())
}

fn mentioned(conditions: &[Expr], symbol: &Symbol) -> bool {
    conditions
        .iter()
        .any(|c| c.mentions(&|other| other == symbol))
}

impl Confiner<'_> {
    fn proves(&self, system: System, kind: ObligationKind) -> Result<(), Box<ClaimResult>> {
        let result = (self.decide)(system);
        if result.verdict == Verdict::Vacuous || is_proved(&result, kind) {
            Ok(())
        } else {
            Err(Box::new(result))
        }
    }

    /// That a limit leaves room for a symbol in every state of a system.
    fn keeps(&self, system: &System, symbol: &Symbol, limit: &Limit) -> Confined {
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
    fn start(&self, system: &System, symbols: &[&Symbol]) -> Confined {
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

    /// That the constants which a claim uses have room.
    fn constants(&self, survey: &Survey) -> Confined {
        if let Some(range) = Survey::of_setting(self.setting).open_range {
            return Err(Doubt::Passes(range.to_string()));
        }
        let constants = survey
            .growing
            .iter()
            .filter(|symbol| symbol.role == Role::Constant);
        constants.into_iter().try_for_each(|constant| {
            let limit = limit_in(constant, &self.setting.assumptions, &|_| true)
                .ok_or(Doubt::Free(constant.clone()))?;
            let room = limit.leaves_room(&constant.ty);
            room.is_none_or(|room| holds(&room).is_true())
                .then_some(())
                .ok_or(passes(constant))
        })
    }

    /// That all is in room that a system is given, and does not compute: its first state and its signals.
    fn inputs(&self, system: &System, observables: &[Symbol]) -> Confined {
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
    fn steps(&self, system: &System) -> Confined {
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

    /// That each observation has room which a system's `final` allows, if either system's mentions it.
    fn observations(&self, concrete: &System, abstraction: &System) -> Confined {
        let in_doubt = |symbol: &Symbol| symbol.role == Role::Observable;
        let used = self.setting.observables.iter().filter(|own| {
            own.ty.grows()
                && (mentioned(&concrete.finals, own) || mentioned(&abstraction.finals, own))
        });
        used.into_iter().try_for_each(|observable| {
            let limit = limit_in(observable, &concrete.finals, &in_doubt)
                .ok_or(Doubt::Free(observable.clone()))?;
            self.keeps(&runs_of(concrete), observable, &limit)
        })
    }

    /// That the abstract states have room of which a refinement speaks for all: the initial and the related ones.
    fn related(&self, concrete: &System, abstraction: &System, relation: &Term) -> Confined {
        let mut unrelated = Vec::new();
        for cell in abstraction.cells().filter(|cell| cell.ty.grows()) {
            let is_seen = relation.mentions(cell)
                || mentioned(&abstraction.finals, cell)
                || abstraction.signals.contains(cell);
            if is_seen {
                let limit =
                    relation_limit(cell, abstraction, relation).ok_or(Doubt::Free(cell.clone()))?;
                self.keeps(&runs_of(concrete), cell, &limit)?;
            } else {
                unrelated.push(cell);
            }
        }
        self.start(abstraction, &unrelated)?;
        match Survey::of_system(abstraction).open_range {
            Some(_) => self.steps(abstraction),
            None => Ok(()),
        }
    }

    /// That want of room gives the abstract system no run that it lacks. Mostly it only cuts runs short. But a process
    /// with a fault is not blocked, a fair one need not go on after it, and a `behaviour` may deny a condition, which
    /// does not hold where it is undefined.
    fn gains_nothing(&self, abstraction: &System) -> Confined {
        let mut gauges = abstraction.gauges.iter();
        if abstraction.has_fair_process() || gauges.any(|gauge| gauge.shows == Shows::Status) {
            self.steps(abstraction)?;
        }
        let mut stated = Survey::default();
        for behaviour in &abstraction.behaviours {
            stated.term(&behaviour.term);
        }
        stated.open_range.map_or(Ok(()), |range| {
            let constrained = System {
                behaviours: abstraction.behaviours.clone(),
                ..runs_of(abstraction)
            };
            self.proves(constrained, ObligationKind::Defined)
                .map_err(|_| Doubt::Passes(range.to_string()))
        })
    }

    /// That the states and runs within the capacity are all those of which the claim speaks, so that a proof about
    /// them is a proof. `result` is the claim's own, within the capacity.
    pub fn covers(&self, kind: &ClaimKind, result: &ClaimResult) -> Confined {
        let survey = Survey::of_claim(self.setting, kind);
        self.constants(&survey)?;
        // To run out of room is a fault under `defined`, so that obligation mostly tells without another search.
        let is_defined = is_proved(result, ObligationKind::Defined);
        let (concrete, abstraction, relation) = match kind {
            ClaimKind::System(system) | ClaimKind::Property { system, .. } => {
                (system, system, None)
            }
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence,
            } => {
                let relation = match evidence {
                    Evidence::Relation(relation) => Some(relation),
                    Evidence::Chain(_) | Evidence::Observations | Evidence::Histories(_) => None,
                };
                (concrete, abstraction, relation)
            }
            ClaimKind::Law { .. } => {
                let free = survey
                    .growing
                    .iter()
                    .find(|symbol| symbol.role != Role::Constant);
                return match (free, survey.open_range) {
                    (Some(symbol), _) => Err(Doubt::Free(symbol.clone())),
                    (_, Some(range)) if !is_defined => Err(Doubt::Passes(range.to_string())),
                    _ => Ok(()),
                };
            }
        };
        // An abstract `havoc` that is cut short only loses a proof.
        if let Some(bound) = survey
            .chosen
            .iter()
            .find(|symbol| symbol.role == Role::Bound)
        {
            return Err(Doubt::Free(bound.clone()));
        }
        self.inputs(concrete, &self.setting.observables)?;
        match (overflow(result, ObligationKind::Defined), survey.open_range) {
            (Some(name), _) => return Err(Doubt::Passes(name.clone())),
            (_, Some(range)) if !is_defined => return Err(Doubt::Passes(range.to_string())),
            _ if is_defined && concrete.may_stall() => {}
            _ => self.steps(concrete)?,
        }
        let mut observed = self.setting.observables.iter().filter(|own| own.ty.grows());
        if let Some(free) = observed
            .find(|own| mentioned(&abstraction.init, own) && !mentioned(&concrete.init, own))
        {
            return Err(Doubt::Free(free.clone()));
        }
        self.observations(concrete, abstraction)?;
        if !Arc::ptr_eq(concrete, abstraction) {
            self.gains_nothing(abstraction)?;
        }
        relation.map_or(Ok(()), |relation| {
            self.related(concrete, abstraction, relation)
        })
    }

    /// That the relation speaks of every abstract collection. If it is `covered`, it then limits them in every related
    /// stream, and not only in the abstract system's runs.
    pub fn relates_all(&self, kind: &ClaimKind) -> Confined {
        let ClaimKind::Refinement {
            abstraction,
            evidence: Evidence::Relation(relation),
            ..
        } = kind
        else {
            return Ok(());
        };
        let mut shared = abstraction.vars.iter().filter(|cell| cell.ty.grows());
        shared
            .find(|cell| !relation.mentions(cell))
            .map_or(Ok(()), |cell| Err(Doubt::Free(cell.clone())))
    }

    /// That the abstract system has room for all that it could do to match a concrete run, so that it is right to
    /// say that it cannot.
    pub fn matches(&self, kind: &ClaimKind, trace: &Trace) -> Confined {
        let ClaimKind::Refinement {
            abstraction,
            evidence,
            ..
        } = kind
        else {
            return Ok(());
        };
        let survey = Survey::of_claim(self.setting, kind);
        if let Some(bound) = survey
            .chosen
            .iter()
            .find(|symbol| symbol.role == Role::Bound)
        {
            return Err(Doubt::Free(bound.clone()));
        }
        let mut held = runs_of(abstraction);
        let mut stated = Survey::of_system(&System {
            processes: Vec::new(),
            ..System::clone(abstraction)
        });
        if let Evidence::Relation(relation) = evidence {
            stated.term(relation);
            for cell in abstraction.cells().filter(|cell| cell.ty.grows()) {
                let longest = relation_limit(cell, abstraction, relation)
                    .and_then(|limit| longest(&limit, trace));
                if let Some(longest) = longest {
                    let size = Expr::symbol(cell, relation.span).size();
                    let within = size.compared(Comparison::Le, &size.number(longest));
                    held.init.insert(0, within.clone());
                    held.behaviours.push(always(within));
                }
            }
        }
        if let Some(range) = stated.open_range {
            return Err(Doubt::Passes(range.to_string()));
        }
        // The run gives the observables their values.
        self.inputs(&held, &[])?;
        self.steps(&held)
    }
}

/// The limit that a relation puts on an abstract cell, in terms of the concrete state.
fn relation_limit(cell: &Symbol, abstraction: &System, relation: &Term) -> Option<Limit> {
    let is_abstract = |symbol: &Symbol| abstraction.cells().any(|own| own == symbol);
    let is_long = |symbol: &Symbol| symbol.ty.grows() && is_abstract(symbol);
    let by_types = |limit: &Limit| {
        limit
            .leaves_room(&cell.ty)
            .is_none_or(|room| holds(&room).is_true())
    };
    limit_throughout(cell, relation, &is_abstract)
        .or_else(|| limit_throughout(cell, relation, &is_long).filter(by_types))
}

/// The greatest size that a limit allows in a run.
fn longest(limit: &Limit, trace: &Trace) -> Option<usize> {
    let size = lower(&limit.size()).scalar();
    let states = trace
        .segments
        .iter()
        .map(|segment| &segment.state)
        .chain([&trace.initial]);
    let sizes = states.map(|state| {
        let point = Point::of(state.iter().chain(&trace.rigid));
        // What is not the concrete system's, or is an abstract cell's first value, stays open.
        let known = size.substitute(&|var| point.0.get(&var).copied());
        usize::try_from(known.range().1?.floor().max(0.into())).ok()
    });
    sizes.collect::<Option<Vec<_>>>()?.into_iter().max()
}
