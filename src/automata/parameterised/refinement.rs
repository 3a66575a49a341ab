//! The goals that a refinement's `init`, `final` and `simulation` come to, for a relation that is pointwise.

use super::build::{Condition, data_cells};
use super::formula::{ArrayId, Formula, Sort};
use super::goals::Builder;
use super::relation::definition;
use super::replies::Follower;
use super::substitution::Updates;
use super::system::{Index, Process, Stage};
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::{Expr, Fairness, Symbol, System, Time};

impl Builder<'_> {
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
    pub fn init(&mut self, abstraction: &System, relation: &[&Expr]) -> Result<(), Stop> {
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
    pub fn last(&mut self, abstraction: &System, relation: &[&Expr]) -> Result<(), Stop> {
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

    pub fn simulation(&mut self, abstraction: &System, relation: &[&Expr]) -> Result<(), Stop> {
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
}
