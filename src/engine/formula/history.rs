//! The cells that processes write, as functions of time.
//!
//! By the frame rule a cell changes only at a step that writes it. So at any moment it has the value
//! of the latest write that has been made, or else its first value. By the exclusion rule, no two
//! writes of a cell are made at one time.

use indexmap::IndexMap;

use super::stream::{Moment, Values, given};
use crate::logic::{Formula, Var};
use crate::model::Symbol;

/// Where an event stands: its process, and a number that rises along each path of that process.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Position {
    pub process: usize,
    pub number: usize,
}

pub struct Write {
    pub by: Position,
    /// That it is made at all.
    pub when: Formula,
    pub time: Formula,
    pub parts: Vec<Formula>,
}

#[derive(Default)]
pub struct History {
    pub initial: Values,
    /// For each `var` and each process's own variable. Those of one process are in its order.
    pub writes: IndexMap<Symbol, Vec<Write>>,
    /// What each gauge reads until its first write. That, and what is written to it, is a function of
    /// the other cells.
    pub gauges: Values,
}

impl History {
    /// The times at which some cell may change, each with the condition under which it does.
    pub fn changes(&self) -> IndexMap<Formula, Formula> {
        let mut changes = IndexMap::new();
        for write in self.writes.values().flatten() {
            let when = changes.entry(write.time).or_insert(write.when);
            *when = when.or(write.when);
        }
        changes
    }

    pub fn state(&self, moment: Moment) -> Values {
        self.with(&|write| moment.sees(write.time))
    }

    /// After every write.
    pub fn last_state(&self) -> Values {
        self.with(&|_| Formula::truth(true))
    }

    fn with(&self, shows: &dyn Fn(&Write) -> Formula) -> Values {
        let cells = self.writes.keys();
        let mut state: Values = cells.flat_map(|cell| self.value(cell, shows)).collect();
        for &gauge in self.gauges.keys() {
            state.insert(gauge, given(state[&gauge], &state));
        }
        state
    }

    /// Whether the cell can change while this process is quiet.
    pub fn is_unstable(&self, cell: &Symbol, process: usize) -> bool {
        let writes = self.writes.get(cell);
        writes.is_none_or(|all| all.iter().any(|write| write.by.process != process))
    }

    /// What an event reads of a cell. Its own process's writes need no comparison of times, so a
    /// cell that is not unstable needs no moment.
    pub fn read(&self, cell: &Symbol, reader: Position, moment: Option<Moment>) -> Values {
        let shows = |write: &Write| match moment {
            Some(moment) if write.by.process != reader.process => moment.sees(write.time),
            _ => Formula::truth(write.by.number < reader.number),
        };
        self.value(cell, &shows).collect()
    }

    fn value(
        &self,
        cell: &Symbol,
        shows: &dyn Fn(&Write) -> Formula,
    ) -> impl Iterator<Item = (Var, Formula)> + use<> {
        let vars = Var::of(cell);
        let first = |var| *self.gauges.get(var).unwrap_or(&self.initial[var]);
        let mut parts: Vec<Formula> = vars.iter().map(first).collect();
        let writes = &self.writes[cell];
        let made: Vec<Formula> = writes.iter().map(|w| w.when.and(shows(w))).collect();
        for (at, write) in writes.iter().enumerate() {
            // Those later in the list override this one, so it need beat only those before it.
            let rivals = writes[..at].iter().zip(&made);
            let beats = rivals
                .filter(|(rival, _)| rival.by.process != write.by.process)
                .map(|(rival, is_made)| is_made.implies(rival.time.lt(write.time)));
            let wins = made[at].and(Formula::all(beats));
            for (part, &new) in parts.iter_mut().zip(&write.parts) {
                *part = wins.ite(new, *part);
            }
        }
        vars.into_iter().zip(parts)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::testing::seeded;
    use crate::model::{Role, Type};
    use crate::source::Span;

    proptest! {
        #![proptest_config(seeded(256))]

        /// Each time has a process, and a write that is made or not. It writes its time.
        #[test]
        fn a_cell_has_the_value_of_the_latest_write(
            steps in prop::collection::vec((0..3usize, any::<bool>()), 0..7),
            now in 0..8usize,
        ) {
            let x = Symbol::new("x".into(), None, Type::Int, Role::Cell, Span::default());
            let var = Var::of(&x)[0];
            let write = |(number, &(process, is_made)): (usize, &(usize, bool))| Write {
                by: Position { process, number },
                when: Formula::truth(is_made),
                time: Formula::num(number),
                parts: vec![Formula::num(number)],
            };
            let mut writes: Vec<Write> = steps.iter().enumerate().map(write).collect();
            writes.sort_by_key(|write| write.by.process);
            let history = History {
                initial: [(var, Formula::num(-1))].into_iter().collect(),
                writes: [(x, writes)].into(),
                ..History::default()
            };
            let latest_before = |end: usize| {
                let latest = steps.iter().take(end).rposition(|&(_, is_made)| is_made);
                latest.map_or(Formula::num(-1), Formula::num)
            };
            let time = Formula::num(now);
            prop_assert_eq!(history.state(Moment::At(time))[&var], latest_before(now + 1));
            prop_assert_eq!(history.state(Moment::Before(time))[&var], latest_before(now));
        }
    }
}
