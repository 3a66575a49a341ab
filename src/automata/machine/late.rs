//! Puts off a free choice that a process keeps to itself, until a guard or a shared cell depends on it. The abstract
//! system then picks the argument of an operation when it sees what it has to match.
//!
//! The streams stay the same. Until the choice is made, its only effect is on the process's own variables, and each
//! location says what they would hold. A guard on the choice alone is carried along, once a value is seen to meet it.
//! So a run of the result is a run of the process that made each choice earlier. A choice that is never made has
//! finitely many such guards, and takes any value that meets them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::IndexSet;

use super::edge::{Edge, StepInfo};
use super::liveness::{Reads, liveness};
use super::location::{Location, Priority, RegisterKind, Registers};
use crate::logic::{Formula, Var, witnesses};
use crate::model::{Role, Symbol};

/// The result may have this many times as many locations.
const MOST_GROWTH: usize = 16;

/// What has been put off.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Pending {
    /// Of own variables, in terms of the choices and of registers that hold what was read beside them.
    values: BTreeMap<Var, Formula>,
    /// Each with what it must satisfy.
    choices: BTreeMap<Var, Formula>,
}

struct Postponer<'a> {
    own: &'a [Var],
    live: Vec<BTreeSet<Var>>,
    registers: Registers,
    places: IndexSet<(usize, Pending)>,
}

/// `free` are the own variables that start with any value. `None` if nothing is gained, or the process grows too much.
pub fn postpone(
    locations: &[Location],
    registers: &Registers,
    own: &[Var],
    free: &[Var],
) -> Option<(Vec<Location>, Registers)> {
    if free.is_empty()
        && locations
            .iter()
            .flat_map(|location| &location.edges)
            .all(|edge| edge.inputs.is_empty())
    {
        return None;
    }
    let live = liveness(locations, own, Reads::All);
    let mut first = Pending::default();
    for &var in free.iter().filter(|var| live[0].contains(var)) {
        let choice = var.primed();
        first.values.insert(var, Formula::var(choice));
        first.choices.insert(choice, Formula::truth(true));
    }
    let mut postponer = Postponer {
        own,
        live,
        registers: registers.clone(),
        places: IndexSet::from([(0, first)]),
    };
    let mut result = Vec::new();
    while let Some((at, pending)) = postponer.places.get_index(result.len()).cloned() {
        if result.len() > MOST_GROWTH * locations.len() {
            return None;
        }
        let location = &locations[at];
        let edges = location
            .edges
            .iter()
            .filter_map(|edge| postponer.edge(edge, &pending))
            .collect();
        // An edge whose guard is carried along looks enabled, so it must not be taken in place of the others.
        let tests_pending = location
            .edges
            .iter()
            .flat_map(|edge| edge.guard.vars())
            .any(|v| pending.values.contains_key(&v));
        let priority = if tests_pending {
            Priority::None
        } else {
            location.priority
        };
        result.push(Location {
            edges,
            priority,
            label: location.label.clone(),
            spot: location.spot.clone(),
            dead: Vec::new(),
            ..*location
        });
    }
    Some((result, postponer.registers))
}

impl Pending {
    fn value(&self, formula: Formula) -> Formula {
        formula.substitute(&|var| self.values.get(&var).copied())
    }

    /// With new names for the choices that an edge makes again, in a loop.
    fn apart_from(&self, again: &[Var]) -> Pending {
        let names: BTreeMap<Var, Var> = again
            .iter()
            .map(|&v| (v, Var::fresh(&v.name, v.domain.clone())))
            .collect();
        let name = |var: Var| names.get(&var).copied().unwrap_or(var);
        let renamed = |formula: Formula| formula.substitute(&|var| Some(Formula::var(name(var))));
        Pending {
            values: self
                .values
                .iter()
                .map(|(&var, &value)| (var, renamed(value)))
                .collect(),
            choices: self
                .choices
                .iter()
                .map(|(&choice, &bound)| (name(choice), renamed(bound)))
                .collect(),
        }
    }

    /// Whether an expression computes with what is already computed from a choice. In a loop that would never end.
    fn compounds(&self, formula: Formula) -> bool {
        let is_computed = |var: &Var| {
            self.values
                .get(var)
                .is_some_and(|value| value.as_var().is_none())
        };
        formula.as_var().is_none() && formula.vars().iter().any(is_computed)
    }

    fn step(&self, step: &StepInfo) -> Arc<StepInfo> {
        let held = |all: &[(Symbol, Formula)]| {
            all.iter()
                .map(|(cell, when)| (cell.clone(), self.value(*when)))
                .collect()
        };
        Arc::new(StepInfo {
            writes: held(&step.writes),
            reads: held(&step.reads),
            havocs: Vec::new(),
            ..*step
        })
    }
}

impl Postponer<'_> {
    fn edge(&mut self, edge: &Edge, earlier: &Pending) -> Option<Edge> {
        let pending = earlier.apart_from(&edge.inputs);
        let choices: BTreeSet<Var> = pending
            .choices
            .keys()
            .chain(&edge.inputs)
            .copied()
            .collect();
        let guard = Formula::all(
            pending
                .choices
                .values()
                .copied()
                .chain([pending.value(edge.guard)]),
        );
        if guard.is_false() {
            return None;
        }
        let steps: Vec<Arc<StepInfo>> = edge.steps.iter().map(|step| pending.step(step)).collect();
        let mut values = pending.values.clone();
        values.extend(
            edge.updates[1..]
                .iter()
                .map(|&(var, value)| (var, pending.value(value))),
        );
        values.retain(|var, _| !self.own.contains(var) || self.live[edge.target].contains(var));

        let permissions = steps.iter().flat_map(|step| step.conditions());
        let tests = guard
            .conjuncts()
            .into_iter()
            .filter(|conjunct| conjunct.vars().len() > 1);
        let stores = edge.updates[1..].iter().filter_map(|(var, value)| {
            let stored = *values.get(var)?;
            (!self.own.contains(var)
                || pending.compounds(*value)
                || self.overwrites(stored, &values))
            .then_some(stored)
        });
        let mut due: BTreeSet<Var> = permissions
            .chain(tests)
            .chain(stores)
            .flat_map(Formula::vars)
            .collect();
        let bound = |choice: Var| {
            Formula::all(
                guard
                    .conjuncts()
                    .into_iter()
                    .filter(|part| part.vars() == [choice]),
            )
        };
        let can_be_met = |choice: Var| {
            witnesses(bound(choice), &[choice], &[], 1)
                .found
                .iter()
                .any(|w| w.1.is_true())
        };
        let is_renamed =
            |choice: &Var| !edge.inputs.contains(choice) && !earlier.choices.contains_key(choice);
        due.extend(
            choices
                .iter()
                .filter(|&choice| is_renamed(choice) || !can_be_met(*choice)),
        );
        let (mut inputs, mut open): (BTreeSet<Var>, BTreeSet<Var>) =
            choices.iter().partition(|var| due.contains(var));
        // A value is stored whole, or not at all.
        let mentions = |value: Formula, vars: &BTreeSet<Var>| {
            value.vars().iter().any(|var| vars.contains(var))
        };
        while let Some(mixed) = values
            .values()
            .find(|&&value| mentions(value, &inputs) && mentions(value, &open))
        {
            inputs.extend(mixed.vars().into_iter().filter(|var| open.remove(var)));
        }

        let mut left = Pending::default();
        let mut updates = BTreeMap::new();
        for (var, value) in values {
            if mentions(value, &open) {
                left.values
                    .insert(var, self.held(value, &open, &mut updates));
                left.choices.extend(
                    value
                        .vars()
                        .into_iter()
                        .filter(|v| open.contains(v))
                        .map(|v| (v, bound(v))),
                );
            } else {
                updates.insert(var, value);
            }
        }
        let target = self.places.insert_full((edge.target, left)).0;
        let Edge { id, guard, .. } = Edge::new(Formula::all(
            guard
                .conjuncts()
                .into_iter()
                .filter(|&conjunct| !mentions(conjunct, &open)),
        ));
        let updates = [(edge.updates[0].0, Formula::num(target))]
            .into_iter()
            .chain(updates)
            .collect();
        Some(Edge {
            id,
            guard,
            inputs: inputs.into_iter().collect(),
            updates,
            target,
            steps,
            ..edge.clone()
        })
    }

    /// Whether holding what a value reads would overwrite a register that is still needed.
    fn overwrites(&self, value: Formula, values: &BTreeMap<Var, Formula>) -> bool {
        let mut registers = value
            .vars()
            .into_iter()
            .filter_map(|var| self.registers.get(&(RegisterKind::Held, var)));
        registers.any(|register| values.values().any(|other| other.vars().contains(register)))
    }

    /// The value in terms of registers, which the updates fill, in place of what may change.
    fn held(
        &mut self,
        value: Formula,
        open: &BTreeSet<Var>,
        updates: &mut BTreeMap<Var, Formula>,
    ) -> Formula {
        let may_change = |var: &Var| match &var.symbol {
            Some(symbol) => symbol.role == Role::Cell,
            None => self.own.contains(var),
        };
        let mut homes = BTreeMap::new();
        for var in value
            .vars()
            .into_iter()
            .filter(|var| !open.contains(var) && may_change(var))
        {
            let fresh = || Var::fresh(format!("held({})", var.name), var.domain.clone());
            let register = *self
                .registers
                .entry((RegisterKind::Held, var))
                .or_insert_with(fresh);
            updates.insert(register, Formula::var(var));
            homes.insert(var, Formula::var(register));
        }
        value.substitute(&|var| homes.get(&var).copied())
    }
}
