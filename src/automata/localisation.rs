//! Localisation: proves each part of an invariant of a few processes, whatever the others do.
//!
//! The other processes are removed, and each read of a variable that they write gives any value. Every
//! run of the system is, to the processes that are kept, a run of the result. So that keeps their faults,
//! and those of a condition on variables that only they write. It may add some, and therefore only proves.
//! Many locks exclude each pair of processes in this way. See Kurshan, "Computer-aided verification of
//! coordinating processes" (1994).

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::automata::machine::{Edge, Location, Priority};
use crate::automata::product::Product;
use crate::logic::{Formula, Var};

/// Some processes, and the bad states that are looked for among them, beside their own faults.
pub struct Locality {
    pub processes: BTreeSet<usize>,
    bad: Formula,
}

fn written(locations: &[Location]) -> impl Iterator<Item = Var> {
    let edges = locations.iter().flat_map(|location| &location.edges);
    edges.flat_map(|edge| &edge.updates).map(|(var, _)| *var)
}

/// Localities that together cover every fault. `None` if one would need all the processes, or if more than
/// single states is looked at.
pub fn localities(product: &Product) -> Option<Vec<Locality>> {
    let processes = &product.machine.processes;
    let has_status = processes.iter().flatten().any(|at| at.status.is_some());
    if product.behaviours.is_some() || product.subsets.is_some() || has_status {
        return None;
    }
    let mut writers = FxHashMap::<Var, BTreeSet<usize>>::default();
    for (process, locations) in processes.iter().enumerate() {
        written(locations).for_each(|var| _ = writers.entry(var).or_default().insert(process));
    }
    let mut parts = BTreeMap::<BTreeSet<usize>, Vec<Formula>>::new();
    for part in product.bad.disjuncts() {
        let vars = part.vars();
        let own = vars.iter().filter_map(|var| writers.get(var)).flatten();
        parts.entry(own.copied().collect()).or_default().push(part);
    }
    for (process, locations) in processes.iter().enumerate() {
        let mut edges = locations.iter().flat_map(|location| &location.edges);
        let is_covered = parts.keys().any(|kept| kept.contains(&process));
        if !is_covered && edges.any(|edge| edge.fault.is_some()) {
            parts.insert(BTreeSet::from([process]), Vec::new());
        }
    }
    let locality = |(kept, bad): (BTreeSet<usize>, Vec<Formula>)| {
        (kept.len() < processes.len()).then(|| Locality {
            processes: kept,
            bad: Formula::any(bad),
        })
    };
    parts.into_iter().map(locality).collect()
}

impl Locality {
    /// The product has to be of the same goal as the one that this was found in.
    pub fn confine(&self, product: &mut Product) {
        product.bad = self.bad;
        let mut free = FxHashSet::default();
        let machine = product.machine.edit();
        for (process, locations) in machine.processes.iter_mut().enumerate() {
            if !self.processes.contains(&process) {
                free.extend(written(locations));
                locations.iter_mut().for_each(|at| at.edges.clear());
            }
        }
        for location in machine.processes.iter_mut().flatten() {
            let touches = |edge: &Edge| {
                let read = edge.formulas().flat_map(Formula::vars);
                let mut vars = read.chain(edge.updates.iter().map(|(var, _)| *var));
                vars.any(|var| free.contains(&var))
            };
            if location.edges.iter().any(touches) {
                // Whether a move is really possible is no longer known, so none can be forced.
                location.priority = Priority::None;
                location
                    .edges
                    .iter_mut()
                    .for_each(|edge| release(edge, &free));
            }
        }
    }
}

/// Makes an input of each free variable that the edge reads, and drops its stores to them.
fn release(edge: &mut Edge, free: &FxHashSet<Var>) {
    edge.updates.retain(|(var, _)| !free.contains(var));
    let read: BTreeSet<Var> = edge.formulas().flat_map(Formula::vars).collect();
    let read = read.into_iter().filter(|var| free.contains(var));
    let inputs: BTreeMap<Var, Var> = read.map(|var| (var, var.primed())).collect();
    let any =
        |formula: Formula| formula.substitute(&|var| inputs.get(&var).copied().map(Formula::var));
    edge.guard = any(edge.guard);
    edge.updates
        .iter_mut()
        .for_each(|(_, value)| *value = any(*value));
    edge.inputs.extend(inputs.values());
    // Nothing observes the steps, and the statement would read the variables themselves.
    edge.origin = None;
    edge.steps.clear();
}
