//! Each obligation of a template, as invariants of an array-based transition system.

use super::build::{Added, Condition, change_of, transition};
use super::goals::Builder;
use super::moves::Side;
use super::relation::pointwise;
use super::system::{ArraySystem, Stage};
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::{ClaimKind, Evidence, Expr, Shows, System, Template, mentioned};
use crate::verdict::{FaultKind, ObligationKind};

pub struct Problem {
    pub system: ArraySystem,
    /// Each must be an invariant.
    pub goals: Vec<Condition>,
    /// The user's invariants, which may be used if they are proved.
    pub hints: Vec<Condition>,
    /// Each must hold in every well-typed state, given the assumptions.
    pub facts: Vec<Condition>,
}

impl Problem {
    pub fn new(template: &Template, obligation: ObligationKind) -> Result<Problem, Stop> {
        let (concrete, abstraction, relation) = match &template.claim {
            ClaimKind::System(system) => (system, None, Ok(Vec::new())),
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence: Evidence::Relation(relation),
            } => (concrete, Some(abstraction), pointwise(relation)),
            _ => return Err(unsupported("this kind of claim")),
        };
        let relation = relation?;
        let relation: Vec<&Expr> = relation.iter().collect();
        let has_status = |system: &System| {
            system
                .gauges
                .iter()
                .any(|gauge| gauge.shows == Shows::Status)
        };
        let statuses = concrete
            .gauges
            .iter()
            .chain(abstraction.iter().flat_map(|own| &own.gauges));
        let stated = mentioned(
            relation
                .iter()
                .copied()
                .chain(abstraction.iter().flat_map(|own| &own.finals)),
        );
        if statuses
            .into_iter()
            .any(|gauge| gauge.shows == Shows::Status && stated.contains(&gauge.cell))
        {
            return Err(unsupported(
                "`deadlocked` in a relation, or in an abstract `final`",
            ));
        }
        let side = match obligation {
            ObligationKind::Assert => Side::Reaching(Some(FaultKind::Assert)),
            ObligationKind::Defined => Side::Reaching(Some(FaultKind::Defined)),
            ObligationKind::Simulation => Side::Concrete,
            // A status is right only until a fault, so there must be none.
            ObligationKind::Invariant | ObligationKind::Final if has_status(concrete) => {
                Side::Reaching(Some(FaultKind::Defined))
            }
            _ => Side::Reaching(None),
        };
        let mut builder = Builder::new(template, concrete, &relation, side)?;
        match (obligation, abstraction) {
            (ObligationKind::Invariant, _) => builder.goals = builder.invariants()?,
            (ObligationKind::Assert, _) => {}
            (ObligationKind::Defined, _) => {
                builder.defined(abstraction.map(|own| &**own), &relation)?
            }
            (ObligationKind::Init, Some(abstraction)) => builder.init(abstraction, &relation)?,
            (ObligationKind::Final, Some(abstraction)) => builder.last(abstraction, &relation)?,
            (ObligationKind::Simulation, Some(abstraction)) => {
                builder.simulation(abstraction, &relation)?
            }
            _ => return Err(unsupported("this kind of obligation")),
        }
        Problem::finish(builder, obligation)
    }

    fn finish(mut builder: Builder, obligation: ObligationKind) -> Result<Problem, Stop> {
        let concrete = builder.concrete;
        let mut hints = Vec::new();
        if obligation != ObligationKind::Invariant {
            hints.extend(
                concrete
                    .invariants
                    .iter()
                    .filter_map(|own| builder.invariant(own).ok()),
            );
        }
        for signal in &concrete.signals {
            let change = change_of(&mut builder.lowerer, signal)?;
            builder.lowerer.system.transitions.push(change);
        }
        let mut system = builder.lowerer.system;
        for Added { position, moves } in &builder.processes {
            let all: Vec<_> = moves
                .iter()
                .map(|own| transition(&system, *position, own))
                .collect();
            system.transitions.extend(all);
        }
        for process in &system.processes {
            for at in process.locations_where(|at| at.stage == Stage::Faulted) {
                builder.goals.push(Condition {
                    formula: process.of_all(!process.counter().among(&[at])),
                    span: process.locations[at as usize].span,
                });
            }
        }
        builder.goals.retain(|goal| !goal.formula.is_true());
        builder
            .facts
            .retain(|fact| obligation == ObligationKind::Init || !fact.formula.is_true());
        Ok(Problem {
            system,
            goals: builder.goals,
            hints,
            facts: builder.facts,
        })
    }
}
