//! Apparent states: each cell has one of the values that it takes in a stretch of time, chosen independently.

use std::collections::BTreeMap;

use super::context::Context;
use super::expr::Reader;
use crate::model::{State, Symbol, Value};
use crate::verdict::Read;

/// A stretch of time, which may grow.
#[derive(Default)]
pub struct Window<'a> {
    /// Each with the number of its segment.
    states: Vec<(usize, &'a State)>,
    /// For the cells read so far: each value, and the first segment that has it.
    values: BTreeMap<Symbol, Vec<(Value, usize)>>,
}

/// Adds the cell's value in a state to its values so far, and tells whether it is new.
fn add_value(
    values: &mut Vec<(Value, usize)>,
    cell: &Symbol,
    (segment, state): (usize, &State),
) -> bool {
    let new = state
        .get(cell)
        .filter(|value| values.iter().all(|(known, _)| known != *value));
    values.extend(new.map(|value| (value.clone(), segment)));
    new.is_some()
}

impl<'a> Window<'a> {
    pub fn over(states: impl Iterator<Item = (usize, &'a State)>) -> Window<'a> {
        Window {
            states: states.collect(),
            values: BTreeMap::new(),
        }
    }

    /// Adds a state, and tells whether a search that failed could now succeed.
    pub fn extend(&mut self, segment: usize, state: &'a State) -> bool {
        self.states.push((segment, state));
        let grown = self
            .values
            .iter_mut()
            .map(|(cell, values)| add_value(values, cell, (segment, state)))
            .filter(|new| *new);
        grown.count() > 0 || self.states.len() == 1
    }

    /// Whether the reads were ever true all at once.
    pub fn existed(&self, reads: &[Read]) -> bool {
        self.states.iter().any(|(_, state)| {
            reads
                .iter()
                .all(|read| state.get(&read.cell) == Some(&read.value))
        })
    }

    /// Searches for an apparent state in which `test` gives a result. Only the cells that it reads are varied.
    pub fn find<T>(
        &mut self,
        context: &Context,
        mut test: impl FnMut(Reader) -> Option<T>,
    ) -> Option<(T, Vec<Read>)> {
        // An odometer: the cells in the order of reading, each with the position of its chosen value.
        let mut choices: Vec<(Symbol, usize)> = Vec::new();
        while !self.states.is_empty() && context.goes_on() {
            if let Some(result) = test(&mut |cell| self.read(cell, &mut choices)) {
                let read = |(cell, choice): (Symbol, usize)| {
                    let (value, segment) = self.values[&cell].get(choice)?.clone();
                    Some(Read {
                        cell,
                        value,
                        segment,
                    })
                };
                return Some((result, choices.into_iter().filter_map(read).collect()));
            }
            let movable = choices
                .iter()
                .rposition(|(cell, choice)| choice + 1 < self.values[cell].len())?;
            choices.truncate(movable + 1);
            choices[movable].1 += 1;
        }
        None
    }

    fn read(&mut self, cell: &Symbol, choices: &mut Vec<(Symbol, usize)>) -> Option<Value> {
        let values = self.values.entry(cell.clone()).or_insert_with(|| {
            let mut values = Vec::new();
            self.states
                .iter()
                .for_each(|&state| _ = add_value(&mut values, cell, state));
            values
        });
        let known = choices
            .iter()
            .find(|(chosen, _)| chosen == cell)
            .map(|(_, choice)| *choice);
        let choice = known.unwrap_or_else(|| {
            choices.push((cell.clone(), 0));
            0
        });
        values.get(choice).map(|(value, _)| value.clone())
    }
}
