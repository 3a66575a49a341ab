//! Each obligation of a template, as invariants of an array-based transition system.

use std::collections::BTreeSet;

use super::build::{
    Added, Condition, Start, add_processes, change_of, data_cells, declare_cells,
    declare_constants, transition,
};
use super::formula::{ArrayId, Formula, Sort};
use super::lower::Lowerer;
use super::moves::Side;
use super::relation::{definition, pointwise};
use super::replies::Follower;
use super::substitution::Updates;
use super::system::{ArraySystem, Index, Process, Stage};
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::{
    ClaimKind, Evidence, Expr, Fairness, Shows, Symbol, System, Template, Time, mentioned,
};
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

struct Builder<'a> {
    lowerer: Lowerer<'a>,
    template: &'a Template,
    concrete: &'a System,
    start: Start,
    processes: Vec<Added>,
    /// The cells that the claim mentions.
    seen: BTreeSet<Symbol>,
    goals: Vec<Condition>,
    facts: Vec<Condition>,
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
        builder.finish(obligation)
    }
}

impl<'a> Builder<'a> {
    fn new(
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
    fn holds<'e>(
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
    fn invariants(&mut self) -> Result<Vec<Condition>, Stop> {
        let concrete = self.concrete;
        concrete
            .invariants
            .iter()
            .map(|invariant| self.invariant(invariant))
            .collect()
    }

    fn invariant(&mut self, invariant: &Expr) -> Result<Condition, Stop> {
        let (value, defined) = self.lowerer.condition(invariant)?;
        let plain = defined.conjuncts().iter().filter(|part| !part.has_binder());
        Ok(Condition {
            formula: Formula::all(plain.cloned()).implies(value),
            span: invariant.span,
        })
    }

    /// From here on the observables stand for the second observation.
    fn observe_anew(&mut self) {
        for observable in &self.template.setting.observables {
            self.lowerer.arrays.remove(observable);
        }
    }

    /// Declares the abstract system, whose cells and control then have any values and never change.
    fn add_still(&mut self, abstraction: &System) -> Result<(Start, Vec<Added>), Stop> {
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

    fn defined(&mut self, abstraction: Option<&System>, relation: &[&Expr]) -> Result<(), Stop> {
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

    /// For each of these arrays that the condition fixes, its value in terms of the other arrays.
    fn definitions(&self, condition: &Formula, unknown: &[ArrayId]) -> Updates {
        let is_known = |value: &Formula| !unknown.iter().any(|id| value.reads(*id));
        let each = unknown.iter().filter_map(|id| {
            let array = self.lowerer.system.array(*id);
            Some(array.assign(definition(condition, array, &is_known)?).0)
        });
        Updates(each.flatten().collect())
    }

    fn arrays_of<'s>(&self, cells: impl Iterator<Item = &'s Symbol>) -> Vec<ArrayId> {
        cells
            .filter_map(|cell| self.lowerer.arrays.get(cell).copied())
            .collect()
    }

    /// That each cell of these arrays is of its type.
    fn well_typed(&self, arrays: &[ArrayId]) -> Formula {
        let system = &self.lowerer.system;
        Formula::all(arrays.iter().map(|id| {
            let array = system.array(*id);
            let cell = array.any_cell();
            let indices: Vec<Formula> = cell.children().into_iter().cloned().collect();
            Index::throughout(&array.indices, system.fits(*id, &indices, &cell))
        }))
    }

    /// Gives each of these arrays that has no value yet the least of its type.
    fn fill(&self, values: &mut Updates, arrays: &[ArrayId]) {
        let system = &self.lowerer.system;
        for array in arrays.iter().map(|id| system.array(*id)) {
            let least = match array.id.sort {
                Sort::Bool => false.into(),
                Sort::Int => system
                    .range_of(&array.values)
                    .map_or(0.into(), |range| range.lo),
            };
            values.0.entry(array.id).or_insert((array.vars(), least));
        }
    }

    /// The abstract state is guessed from its initialisers and the equations of the relation and of its `init`.
    fn init(&mut self, abstraction: &System, relation: &[&Expr]) -> Result<(), Stop> {
        let may_mislead = |process: &Process| {
            let locations = &process.locations;
            locations.iter().any(|at| at.stage == Stage::Passing)
                && locations.iter().any(|at| !at.shows.is_empty())
        };
        // Control may start between the rounds of such a loop here, where it never really is.
        if self.lowerer.system.processes.iter().any(may_mislead) {
            return Err(unsupported(
                "a label beside a `for` whose rounds may take no time",
            ));
        }
        let (start, _) = self.add_still(abstraction)?;
        let wanted = self.holds(relation.iter().copied().chain(&abstraction.init))?;
        let wanted = start.values.before(&wanted);
        let mut open = self.arrays_of(data_cells(abstraction).filter(|cell| !cell.is_temporary));
        open.retain(|id| !start.values.0.contains_key(id));
        let mut guess = self.definitions(&wanted, &open);
        self.fill(&mut guess, &open);
        let fitting = start.initialisers.into_iter().map(|own| own.formula);
        let is_met = guess.before(&Formula::all(
            fitting.chain([wanted, self.well_typed(&open)]),
        ));
        let first = &self.lowerer.system.start;
        self.facts.push(Condition {
            formula: first.guard.implies(first.updates.before(&is_met)),
            span: relation.first().map_or(abstraction.span, |own| own.span),
        });
        Ok(())
    }

    /// Any abstract stream counts, so the abstract state is any that has the relation.
    fn last(&mut self, abstraction: &System, relation: &[&Expr]) -> Result<(), Stop> {
        if abstraction.finals.is_empty() {
            return Ok(());
        }
        let (_, processes) = self.add_still(abstraction)?;
        self.observe_anew();
        let concrete = self.concrete;
        let given = self.holds(relation.iter().copied().chain(&concrete.finals))?;
        let unknown = self.arrays_of(
            self.template
                .setting
                .observables
                .iter()
                .chain(data_cells(abstraction)),
        );
        // Small instances would seldom hit on such a state, so what it fixes is put in, and checked to be fixed.
        let values = self.definitions(&given, &unknown);
        let are_fixed = Formula::all(values.0.iter().map(|(id, (_, value))| {
            let array = self.lowerer.system.array(*id);
            Index::throughout(&array.indices, array.any_cell().equals(value))
        }));
        self.facts.push(Condition {
            formula: given.implies(are_fixed),
            span: abstraction.span,
        });
        for last in &abstraction.finals {
            let formula = values.before(&given.implies(self.holds([last])?));
            self.goals.push(Condition {
                formula,
                span: last.span,
            });
        }
        self.without_control(&processes)
    }

    /// In a stream that is no behaviour, gauges may show what no location does.
    fn without_control(&self, abstraction: &[Added]) -> Result<(), Stop> {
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

    fn simulation(&mut self, abstraction: &System, relation: &[&Expr]) -> Result<(), Stop> {
        let setting = &self.template.setting;
        let sees_signal = self
            .concrete
            .signals
            .iter()
            .any(|signal| self.seen_by(relation, signal));
        let obstacles = [
            (
                setting.time == Time::Discrete,
                "a simulation in discrete time",
            ),
            (sees_signal, "a relation that mentions a signal"),
            (
                !abstraction.signals.is_empty(),
                "an abstract system with a signal",
            ),
            (
                !abstraction.behaviours.is_empty(),
                "an abstract system with a `behaviour`",
            ),
            (
                abstraction
                    .processes
                    .iter()
                    .any(|own| own.fairness != Fairness::Unfair),
                "an abstract system with a fair process",
            ),
        ];
        if let Some((_, obstacle)) = obstacles.iter().find(|(is_there, _)| *is_there) {
            return Err(unsupported(obstacle));
        }
        let (start, followers) = self.add_still(abstraction)?;
        let init = self.holds(&abstraction.init)?;
        for condition in relation {
            let formula = self.holds([*condition])?;
            self.goals.push(Condition {
                formula,
                span: condition.span,
            });
        }
        let whole = Formula::all(self.goals.iter().map(|goal| goal.formula.clone()));

        // The hidden cells must have first values, which nothing else asks for. Any will then do.
        let locals = abstraction.processes.iter().flat_map(|own| &own.locals);
        let private = self.arrays_of(locals.clone());
        let declared = self.arrays_of(locals.filter(|cell| !cell.is_temporary));
        let mut least = Updates::default();
        self.fill(&mut least, &declared);
        self.facts.push(Condition {
            formula: least.before(&self.well_typed(&declared)),
            span: abstraction.span,
        });
        self.facts.extend(start.initialisers);

        let system = &mut self.lowerer.system;
        system.start.updates.0.extend(start.values.0);
        system.start.guard = system
            .start
            .guard
            .and(system.start.updates.before(&init.and(whole.clone())));
        let mut follower = Follower {
            system,
            relation: &whole,
            private,
            concurrency: setting.concurrency,
        };
        let ends = follower.follow(&std::mem::take(&mut self.processes), &followers)?;
        self.goals.extend(ends);
        Ok(())
    }

    fn seen_by(&self, relation: &[&Expr], cell: &Symbol) -> bool {
        relation
            .iter()
            .any(|condition| condition.mentions(&|symbol| symbol == cell))
    }

    fn finish(mut self, obligation: ObligationKind) -> Result<Problem, Stop> {
        let concrete = self.concrete;
        let mut hints = Vec::new();
        if obligation != ObligationKind::Invariant {
            hints.extend(
                concrete
                    .invariants
                    .iter()
                    .filter_map(|own| self.invariant(own).ok()),
            );
        }
        for signal in &concrete.signals {
            let change = change_of(&mut self.lowerer, signal)?;
            self.lowerer.system.transitions.push(change);
        }
        let mut system = self.lowerer.system;
        for Added { position, moves } in &self.processes {
            let all: Vec<_> = moves
                .iter()
                .map(|own| transition(&system, *position, own))
                .collect();
            system.transitions.extend(all);
        }
        for process in &system.processes {
            for at in process.locations_where(|at| at.stage == Stage::Faulted) {
                self.goals.push(Condition {
                    formula: process.of_all(!process.counter().among(&[at])),
                    span: process.locations[at as usize].span,
                });
            }
        }
        self.goals.retain(|goal| !goal.formula.is_true());
        self.facts
            .retain(|fact| obligation == ObligationKind::Init || !fact.formula.is_true());
        Ok(Problem {
            system,
            goals: self.goals,
            hints,
            facts: self.facts,
        })
    }
}
