//! Which variables have their values listed, and which are dimensions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::case::{Case, MOST_VALUES, Moment, Way, possible};
use crate::automata::machine::{Edge, Machine};
use crate::logic::{Domain, Formula, Var, equation};
use crate::model::Role;

pub struct Slots {
    /// What holds at the start, beyond the fixed values.
    start: Formula,
    /// The variables with just one first value. One that nothing reads is given its default.
    fixed: FxHashMap<Var, Formula>,
    numeric: FxHashSet<Var>,
    /// Those that only the start speaks of. They need no place in a state.
    idle: Vec<Var>,
}

fn is_large(var: Var) -> bool {
    var.domain.size().is_none_or(|size| size > MOST_VALUES)
}

pub fn is_rate(var: Var) -> bool {
    var.symbol
        .as_ref()
        .is_some_and(|cell| cell.rate_of.is_some())
}

impl Slots {
    /// `read` has the variables that are read by other than the machine.
    pub fn new(machine: &Machine, mut start: Formula, read: &[Var]) -> Slots {
        let edges = || machine.edges().chain([&machine.environment]);
        let formulas = edges().flat_map(|edge| edge.formulas().chain(edge.conditions()));
        let mut used: FxHashSet<Var> = formulas.flat_map(Formula::vars).collect();
        for location in machine.locations(&vec![0; machine.processes.len()]) {
            location
                .dead
                .iter()
                .for_each(|&slot| _ = used.remove(&machine.vars[slot]));
        }
        used.extend(read);
        let idle = Vec::from_iter(start.vars().into_iter().filter(|var| {
            !used.contains(var)
                && var
                    .symbol
                    .as_ref()
                    .is_some_and(|own| own.role != Role::Cell)
                && machine.slots.contains_key(var)
        }));
        used.extend(start.vars());
        let unused = machine.vars.iter().filter(|var| !used.contains(var));
        let mut fixed: FxHashMap<_, _> = unused
            .map(|&var| (var, var.domain.default_value()))
            .collect();
        loop {
            let solved = start
                .conjuncts()
                .into_iter()
                .filter_map(|part| equation(part, &|_| true));
            let solved: FxHashMap<_, _> = solved.filter(|(_, value)| value.is_constant()).collect();
            if solved.is_empty() {
                break;
            }
            let inside = solved.iter().map(|(var, &value)| var.domain.admits(value));
            start = Formula::all(inside).and(start.substitute(&|var| solved.get(&var).copied()));
            fixed.extend(solved);
        }
        fixed.extend(
            machine.vars[..machine.processes.len()]
                .iter()
                .map(|&at| (at, Formula::num(0))),
        );
        let is_open = |var: &Var| {
            var.domain == Domain::Real && var.symbol.as_ref().is_some_and(|cell| cell.is_continuous)
                || is_large(*var) && !fixed.contains_key(var)
        };
        let mut numeric: FxHashSet<Var> = machine.vars.iter().copied().filter(is_open).collect();
        let spread = |numeric: &FxHashSet<Var>, edge: &Edge| {
            let is_source =
                |var: &Var| numeric.contains(var) || is_large(*var) && edge.inputs.contains(var);
            let takes = |(var, value): &&(Var, Formula)| {
                is_large(*var)
                    && !numeric.contains(var)
                    && !is_rate(*var)
                    && value.vars().iter().any(is_source)
            };
            Vec::from_iter(edge.updates.iter().filter(takes).map(|(var, _)| *var))
        };
        loop {
            let more = Vec::from_iter(edges().flat_map(|edge| spread(&numeric, edge)));
            if more.is_empty() {
                break;
            }
            numeric.extend(more);
        }
        numeric.retain(|var| !is_rate(*var) && !idle.contains(var));
        Slots {
            start,
            fixed,
            numeric,
            idle,
        }
    }

    pub fn is_numeric(&self, var: Var) -> bool {
        self.numeric.contains(&var)
    }

    pub fn idle(&self) -> &[Var] {
        &self.idle
    }

    pub fn numeric(&self) -> impl Iterator<Item = Var> {
        self.numeric.iter().copied()
    }

    /// Any first values of these variables. One with too many to list stands for itself.
    pub fn first(&self, vars: impl Iterator<Item = Var>, case: &mut Case) -> Way<Vec<Formula>> {
        let mut rest = self.start;
        let mut values = Vec::new();
        for var in vars {
            values.push(match self.fixed.get(&var) {
                Some(&value) => value,
                None => {
                    let value = case.value_of(var)?;
                    rest = rest.with(&[(var, value)]);
                    possible(!rest.is_false())?;
                    value
                }
            });
        }
        case.require(rest).map(|()| values)
    }

    /// A value in the form in which the variable holds it.
    pub fn stored(&self, var: Var, value: Formula, case: &mut Case) -> Way<Formula> {
        if value.is_constant() {
            Ok(value)
        } else if value.is_boolean() {
            case.decide(value).map(Formula::truth)
        } else {
            let value = case.without_choices(value, Moment::Instant)?;
            if value.is_constant() || self.is_numeric(var) {
                return Ok(value);
            }
            let listed = case.value_of(var)?;
            case.require(listed.equals(value)).map(|()| listed)
        }
    }
}
