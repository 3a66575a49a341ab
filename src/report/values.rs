//! The states of a counterexample, and changes to them, in words.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{Binding, Naming};
use super::shape::assemble;
use crate::model::{Sort, State, Status, Symbol, Value, show_time};
use crate::verdict::{Action, Counterexample, Lane};

pub struct Values<'a> {
    naming: Naming<'a>,
    /// The symbols whose values are told: those that matter, and the other fields of their records.
    telling: FxHashSet<&'a Symbol>,
    /// Variables of processes, such as parameters, whose old values are of no interest.
    scratch: FxHashSet<&'a Symbol>,
}

impl<'a> Values<'a> {
    pub fn of(Counterexample { trace, story, .. }: &'a Counterexample) -> Values<'a> {
        let symbols = || trace.initial.keys().chain(trace.rigid.keys());
        let record = |cell: &Symbol| cell.record.as_ref().map(Arc::as_ptr);
        let records: FxHashSet<_> = story.cells.iter().filter_map(record).collect();
        let fields =
            symbols().filter(|cell| record(cell).is_some_and(|own| records.contains(&own)));
        let scratch = story.lanes.iter().flat_map(scratch);
        Values {
            naming: Naming::among(symbols()),
            telling: story.cells.iter().chain(fields).collect(),
            scratch: scratch
                .filter(|cell| !story.suspects.contains(cell))
                .collect(),
        }
    }

    pub fn name(&self, symbol: &Symbol) -> String {
        self.naming.cell(symbol)
    }

    /// `name = value` for each, in their order. The cells of a record come together.
    pub fn each<'b>(
        &self,
        values: impl IntoIterator<Item = (&'b Symbol, &'b Value)>,
    ) -> Vec<String> {
        self.naming.bindings(values).iter().map(equation).collect()
    }

    /// A state, with each array as one value. Of where processes are, it says only what is so.
    pub fn all<'b>(&self, state: impl IntoIterator<Item = (&'b Symbol, &'b Value)>) -> Vec<String> {
        let bindings = self.naming.bindings(state).into_iter();
        let (gauges, cells): (Vec<_>, Vec<_>) =
            bindings.partition(|own| whereabouts(own).is_some());
        let variables = assemble(
            cells
                .iter()
                .map(|own| (own.name.as_str(), text(&own.cell, &own.value, &own.sort))),
        );
        let values = variables.iter().map(|(name, shape)| shape.binding(name));
        let usual = [Value::Bool(false), Status::Running.value()];
        let notable = gauges.iter().filter(|own| !usual.contains(&own.value));
        values.chain(notable.filter_map(whereabouts)).collect()
    }

    /// The part of a state that matters.
    pub fn state(&self, state: &State) -> Vec<String> {
        self.all(
            state
                .iter()
                .filter(|(symbol, _)| self.telling.contains(symbol)),
        )
    }

    /// The same before the run, when no scratch variable has been given its value, and every rate is zero.
    pub fn initial(&self, state: &State) -> Vec<String> {
        let is_told = |cell: &Symbol| {
            self.telling.contains(cell) && !self.scratch.contains(cell) && cell.rate_of.is_none()
        };
        self.all(state.iter().filter(|(cell, _)| is_told(cell)))
    }

    /// How some cells come to have these values.
    pub fn changes<'b>(
        &self,
        before: &State,
        after: impl IntoIterator<Item = (&'b Symbol, &'b Value)>,
    ) -> Vec<String> {
        let (fresh, after): (Vec<_>, Vec<_>) = after
            .into_iter()
            .partition(|(cell, _)| self.scratch.contains(cell));
        let old = after
            .iter()
            .map(|&(cell, value)| (cell, before.get(cell).unwrap_or(value)));
        let old = self.naming.bindings(old);
        let change = |(old, new): (Binding, Binding)| {
            whereabouts(&new).unwrap_or_else(|| match old.value == new.value {
                true => format!("{} stays {}", new.name, new.text()),
                false => format!("{}: {} → {}", new.name, old.text(), new.text()),
            })
        };
        let changes = old.into_iter().zip(self.naming.bindings(after)).map(change);
        changes.chain(self.each(fresh)).collect()
    }
}

fn equation(binding: &Binding) -> String {
    format!(
        "{} = {}",
        binding.name,
        text(&binding.cell, &binding.value, &binding.sort)
    )
}

/// The values of continuous signals and of their rates are written as times are.
pub fn text(cell: &Symbol, value: &Value, sort: &Sort) -> String {
    match value {
        Value::Num(number) if cell.flows() => show_time(number),
        _ => value.show(sort),
    }
}

/// The variables of a process that it writes before it reads them.
fn scratch(lane: &Lane) -> impl Iterator<Item = &Symbol> {
    let own = format!("{}.", lane.process);
    let mut is_written_first = FxHashMap::default();
    for event in &lane.events {
        // A variable of a procedure never is read first, though an atomic block may both write and read it.
        let is_procedures = |cell: &Symbol| {
            cell.record.is_none()
                && cell
                    .name
                    .strip_prefix(&own)
                    .is_some_and(|name| name.contains('.'))
        };
        let reads = event.reads().iter().map(|read| &read.cell);
        for cell in reads.chain(&event.inside.mentioned) {
            is_written_first.entry(cell).or_insert(is_procedures(cell));
        }
        if let Action::Step { writes } = &event.action {
            for (cell, _) in writes {
                is_written_first.entry(cell).or_insert(true);
            }
        }
    }
    is_written_first.retain(|cell, is_so| *is_so && cell.name.starts_with(&own));
    is_written_first.into_keys()
}

/// For a cell that shows where a process is, what its value says. They are named `p@label`, `ended(p)` and `p's status`.
fn whereabouts(binding: &Binding) -> Option<String> {
    let holds = binding.value == Value::Bool(true);
    if let Some((process, label)) = binding.name.split_once('@') {
        let verb = if holds { "is at" } else { "leaves" };
        return Some(format!("{process} {verb} `{label}`"));
    }
    if let Some(process) = binding.name.strip_suffix(Status::SUFFIX) {
        let verb = match binding.text().as_str() {
            "ended" => "has ended",
            "blocked" => "is blocked",
            _ => "can go on",
        };
        return Some(format!("{process} {verb}"));
    }
    let (head, process) = binding.name.strip_suffix(')')?.split_once('(')?;
    let system = head
        .strip_suffix("ended")
        .filter(|system| system.is_empty() || system.ends_with('.'))?;
    let verb = if holds { "has ended" } else { "has not ended" };
    Some(format!("{system}{process} {verb}"))
}
