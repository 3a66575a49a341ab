//! Whether the answer to a claim within a capacity holds at every size. This says which states and runs of its
//! systems must have room for that, and `confine` shows that they have.

use std::sync::Arc;

use super::alarms::{always, runs_of};
use super::confine::{Confined, Confiner, Doubt, is_proved, mentioned, overflow, passes};
use super::limit::{Limit, limit_in, limit_throughout};
use super::resize::Survey;
use crate::logic::{Point, holds, lower};
use crate::model::rewrite::Rewrite;
use crate::model::{ClaimKind, Comparison, Evidence, Expr, Role, Shows, Symbol, System, Term};
use crate::verdict::{ClaimResult, ObligationKind, Trace};

impl Confiner<'_> {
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
