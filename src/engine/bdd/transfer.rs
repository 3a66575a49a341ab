//! The transition relation, in parts: one for each edge and each choice of its inputs.
//!
//! A part mentions the next values only of the variables that it changes. See Burch, Clarke and Long,
//! "Symbolic model checking with partitioned transition relations" (1991).

use std::collections::HashMap;

use biodivine_lib_bdd::op_function::and;
use biodivine_lib_bdd::{Bdd, BddVariable};
use rustc_hash::FxHashSet;

use super::encoding::{Encoding, Moment, both, unsuited};
use crate::automata::machine::{Edge, Machine};
use crate::budget::Stop;
use crate::evidence::Move;
use crate::logic::{Formula, Var};

/// Of the values that are tried for the inputs of one edge.
const MOST_CHOICES: usize = 1 << 12;

pub struct Transfer {
    pub taken: Move,
    /// For an edge that reports a fault, only where it can be taken.
    pub relation: Bdd,
    /// The bits that it changes, by their names after the move.
    changed: HashMap<BddVariable, BddVariable>,
}

impl Transfer {
    /// Those of an edge that leaves a process's location.
    pub fn all(
        code: &mut Encoding,
        machine: &Machine,
        (process, at): (usize, usize),
        edge: &Edge,
    ) -> Result<Vec<Transfer>, Stop> {
        let here = code.has_value(machine.vars[process], Moment::Before, Formula::num(at))?;
        let dead = machine.processes[process][edge.target].dead.iter();
        let dead: FxHashSet<Var> = dead.map(|&slot| machine.vars[slot]).collect();
        let resets = dead.iter().map(|&var| (var, var.domain.default_value()));
        let stores = edge
            .updates
            .iter()
            .copied()
            .filter(|(var, _)| !dead.contains(var));
        let mut updates: Vec<(Var, Formula)> = stores.chain(resets).collect();
        updates.retain(|&(var, _)| edge.fault.is_none() && code.has(var));
        let mut transfers = Vec::new();
        for (inputs, guard) in choices(edge)? {
            let pairs: Vec<(Var, Formula)> =
                edge.inputs.iter().copied().zip(inputs.clone()).collect();
            let mut relation = here.and(&code.holds(guard)?);
            let mut changed = HashMap::new();
            for &(var, value) in &updates {
                let value = value.with(&pairs);
                if value.as_var() != Some(var) && !relation.is_false() {
                    relation = both(&relation, &code.has_value(var, Moment::After, value)?)?;
                    changed.extend(
                        code.bits(var)
                            .iter()
                            .map(|&[before, after]| (after, before)),
                    );
                }
            }
            if !relation.is_false() {
                transfers.push(Transfer {
                    taken: (edge.clone(), inputs),
                    relation,
                    changed,
                });
            }
        }
        Ok(transfers)
    }

    pub fn image(&self, states: &Bdd) -> Bdd {
        let old: Vec<BddVariable> = self.changed.values().copied().collect();
        renamed(
            Bdd::binary_op_with_exists(states, &self.relation, and, &old),
            &self.changed,
        )
    }

    pub fn preimage(&self, states: &Bdd) -> Bdd {
        let inverse = self
            .changed
            .iter()
            .map(|(&after, &before)| (before, after))
            .collect();
        let new: Vec<BddVariable> = self.changed.keys().copied().collect();
        Bdd::binary_op_with_exists(
            &renamed(states.clone(), &inverse),
            &self.relation,
            and,
            &new,
        )
    }
}

fn renamed(mut diagram: Bdd, names: &HashMap<BddVariable, BddVariable>) -> Bdd {
    // SAFETY: each new name is next to the old one and does not occur, so the order stays as it is.
    unsafe { diagram.rename_variables(names) };
    diagram
}

/// The values of an edge's inputs, each with what is left of the guard, unless that is plainly false.
fn choices(edge: &Edge) -> Result<Vec<(Vec<Formula>, Formula)>, Stop> {
    let mut all = vec![(Vec::new(), edge.guard)];
    for &input in &edge.inputs {
        let values = input
            .domain
            .values(MOST_CHOICES / all.len().max(1))
            .ok_or_else(unsuited)?;
        let longer = all.iter().flat_map(|(earlier, guard)| {
            let with = move |&value| {
                (
                    [&earlier[..], &[value]].concat(),
                    guard.with(&[(input, value)]),
                )
            };
            values.iter().map(with)
        });
        all = longer.filter(|(_, guard)| !guard.is_false()).collect();
    }
    Ok(all)
}
