//! A template's concrete system, lowered, and the goals that its invariants and its `defined` come to.

use std::collections::BTreeSet;

use super::build::{Added, Condition, Start, add_processes, declare_cells, declare_constants};
use super::formula::Formula;
use super::lower::Lowerer;
use super::moves::Side;
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::{Expr, Symbol, System, Template, mentioned};

pub struct Builder<'a> {
    pub lowerer: Lowerer<'a>,
    pub template: &'a Template,
    pub concrete: &'a System,
    pub start: Start,
    pub processes: Vec<Added>,
    /// The cells that the claim mentions.
    pub seen: BTreeSet<Symbol>,
    pub goals: Vec<Condition>,
    pub facts: Vec<Condition>,
}

impl<'a> Builder<'a> {
    pub fn new(
        template: &'a Template,
        concrete: &'a System,
        relation: &[&Expr],
        side: Side,
    ) -> Result<Builder<'a>, Stop> {
        let mut lowerer = Lowerer::new(&template.axes);
        declare_constants(&mut lowerer, &template.setting);
        let stated = [&concrete.invariants, &concrete.finals, &concrete.reachable]
            .into_iter()
            .flatten();
        let seen = mentioned(stated.chain(relation.iter().copied()));
        let mut start = declare_cells(&mut lowerer, concrete)?;
        let processes = add_processes(&mut lowerer, concrete, side, &seen, &mut start)?;
        let mut builder = Builder {
            lowerer,
            template,
            concrete,
            start,
            processes,
            seen,
            goals: Vec::new(),
            facts: Vec::new(),
        };
        let init = builder.holds(&concrete.init)?;
        let start = &mut builder.lowerer.system.start;
        let fitting = builder
            .start
            .initialisers
            .iter()
            .map(|own| own.formula.clone());
        start.updates = builder.start.values.clone();
        start.guard = Formula::all(fitting).and(start.updates.before(&init));
        start.span = concrete.span;
        Ok(builder)
    }

    /// That the conditions are defined and true.
    pub fn holds<'e>(
        &mut self,
        conditions: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Formula, Stop> {
        let mut all = Vec::new();
        for condition in conditions {
            let (value, defined) = self.lowerer.condition(condition)?;
            all.extend([defined, value]);
        }
        Ok(Formula::all(all))
    }

    /// One that is undefined is a fault under `defined` only.
    pub fn invariants(&mut self) -> Result<Vec<Condition>, Stop> {
        let concrete = self.concrete;
        concrete
            .invariants
            .iter()
            .map(|invariant| self.invariant(invariant))
            .collect()
    }

    pub fn invariant(&mut self, invariant: &Expr) -> Result<Condition, Stop> {
        let (value, defined) = self.lowerer.condition(invariant)?;
        let plain = defined.conjuncts().iter().filter(|part| !part.has_binder());
        Ok(Condition {
            formula: Formula::all(plain.cloned()).implies(value),
            span: invariant.span,
        })
    }

    /// From here on the observables stand for the second observation.
    pub fn observe_anew(&mut self) {
        for observable in &self.template.setting.observables {
            self.lowerer.arrays.remove(observable);
        }
    }

    /// Declares the abstract system, whose cells and control then have any values and never change.
    pub fn add_still(&mut self, abstraction: &System) -> Result<(Start, Vec<Added>), Stop> {
        let mut start = declare_cells(&mut self.lowerer, abstraction)?;
        let processes = add_processes(
            &mut self.lowerer,
            abstraction,
            Side::Abstract,
            &self.seen,
            &mut start,
        )?;
        Ok((start, processes))
    }

    pub fn defined(
        &mut self,
        abstraction: Option<&System>,
        relation: &[&Expr],
    ) -> Result<(), Stop> {
        let concrete = self.concrete;
        self.facts = self.start.initialisers.clone();
        for assumption in &self.template.setting.assumptions {
            let formula = self.lowerer.condition(assumption)?.1;
            if !formula.is_true() {
                return Err(unsupported("a `where` that may be undefined"));
            }
        }
        for condition in &concrete.init {
            let formula = self
                .start
                .values
                .before(&self.lowerer.condition(condition)?.1);
            self.facts.push(Condition {
                formula,
                span: condition.span,
            });
        }
        let mut stated: Vec<&Expr> = concrete.invariants.iter().chain(&concrete.finals).collect();
        stated.extend(&concrete.reachable);
        if let Some(abstraction) = abstraction {
            let (_, processes) = self.add_still(abstraction)?;
            for condition in relation {
                let formula = self.lowerer.condition(condition)?.1;
                self.goals.push(Condition {
                    formula,
                    span: condition.span,
                });
            }
            self.without_control(&processes)?;
        }
        self.observe_anew();
        for condition in stated {
            let formula = self.lowerer.condition(condition)?.1;
            self.goals.push(Condition {
                formula,
                span: condition.span,
            });
        }
        Ok(())
    }

    /// In a stream that is no behaviour, gauges may show what no location does.
    pub fn without_control(&self, abstraction: &[Added]) -> Result<(), Stop> {
        let has_gauge = |added: &Added| {
            self.lowerer
                .gauges
                .values()
                .any(|(process, _)| *process == added.position)
        };
        match abstraction.iter().any(has_gauge)
            && self.goals.iter().any(|goal| !goal.formula.is_true())
        {
            true => Err(unsupported(
                "a label of the abstract system beside a `final`, or a partial operator",
            )),
            false => Ok(()),
        }
    }
}
