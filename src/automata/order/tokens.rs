//! Finitely many names for arguments that both systems only copy: see [`Tokens`].
//!
//! Each argument gets the least name of its own pool that no variable of the concrete machine has. A copy of that name in
//! the abstract machine is of an older argument, which the concrete one has lost and can never show again. It becomes a
//! value that matches nothing. So equal names always stand for the same argument, and an abstract run that keeps up with
//! the names keeps up with any real values. If a pool runs dry, the abstract machine cannot follow. See Wolper,
//! "Expressing interesting properties of programs in propositional temporal logic" (1986).

use indexmap::IndexSet;

use crate::automata::machine::{Edge, Machine};
use crate::automata::product::Product;
use crate::logic::{Formula, Var};
use crate::model::Tokens;

/// How many names an argument has at most.
const POOL: usize = 16;

/// Whether a number may be a copy of one of the variables.
fn copies(value: Formula, sources: &IndexSet<Var>) -> bool {
    let mut open = IndexSet::from([value]);
    let mut next = 0;
    while let Some(&formula) = open.get_index(next) {
        if formula.as_var().is_some_and(|var| sources.contains(&var)) {
            return true;
        }
        let numbers = formula
            .children()
            .into_iter()
            .filter(|own| !own.is_boolean());
        open.extend(numbers);
        next += 1;
    }
    false
}

/// The variables that an argument's value may get to.
fn holders(machine: &Machine, argument: Var) -> IndexSet<Var> {
    let stores = machine.edges().flat_map(|edge| &edge.updates);
    let stores: IndexSet<_> = stores.filter(|(_, value)| !value.is_boolean()).collect();
    let mut all = IndexSet::from([argument]);
    while let Some((var, _)) =
        (stores.iter()).find(|(var, value)| !all.contains(var) && copies(*value, &all))
    {
        all.insert(*var);
    }
    all
}

fn edges(machine: &mut Machine) -> impl Iterator<Item = &mut Edge> {
    let locations = machine.processes.iter_mut().flatten();
    locations.flat_map(|location| &mut location.edges)
}

/// Puts the first free name of the pool in the place of the choice of an argument.
fn pick(machine: &mut Machine, argument: Var, first: Formula, junk: Formula) {
    let holders = holders(machine, argument);
    let names = (0..holders.len().min(POOL)).map(|at| first + Formula::num(at));
    let free = names.rfold(junk, |later, name| {
        let others = holders.iter().skip(1);
        let is_held = Formula::any(others.map(|&var| Formula::var(var).equals(name)));
        is_held.ite(later, name)
    });
    for edge in edges(machine) {
        let chosen = edge.update_of(argument).and_then(Formula::as_var);
        // A choice that is not free stays, and so the search cannot prove.
        let is_free = |input: &Var| {
            edge.inputs.contains(input) && !Formula::vars_in(edge.conditions()).contains(input)
        };
        if let Some(input) = chosen.filter(is_free) {
            edge.inputs.retain(|&other| other != input);
            (edge.updates.iter_mut()).for_each(|(_, value)| *value = value.with(&[(input, free)]));
            edge.origin = None;
        }
    }
}

/// Makes each choice of an argument wipe out the older copies of its name.
fn wipe(machine: &mut Machine, argument: Var, lost: Formula, junk: Formula) {
    let holders = holders(machine, argument);
    for edge in edges(machine) {
        let Some(name) = edge.update_of(argument).filter(|new| !new.is_constant()) else {
            continue;
        };
        edge.guard = edge.guard.and(!name.equals(junk));
        for &var in holders.iter().skip(1) {
            let old = edge.after(Formula::var(var));
            edge.updates.retain(|(updated, _)| *updated != var);
            edge.updates
                .push((var, old.equals(name).and(junk.lt(name)).ite(lost, old)));
        }
        edge.origin = None;
    }
}

/// Tells whether the product has any tokens.
pub fn name_tokens(product: &mut Product) -> bool {
    let system = product.system.clone();
    let Some(subsets) = product
        .subsets
        .as_mut()
        .filter(|_| !system.tokens.is_empty())
    else {
        return false;
    };
    for Tokens {
        arguments,
        unset,
        spare,
    } in &system.tokens
    {
        // The first is in the cells that start with any value, and in no abstract one.
        let junk = Formula::num(spare.clone());
        let lost = junk + Formula::num(1);
        let unset = unset.iter().flat_map(Var::of);
        for var in unset.filter(|var| product.unknowns.contains(var)) {
            product.start = product.start.and(Formula::var(var).equals(junk));
        }
        for (at, pair) in arguments.iter().enumerate() {
            let [own, twin] = pair.each_ref().map(|cell| Var::of(cell)[0]);
            let first = junk + Formula::num(2 + at * POOL);
            pick(product.machine.edit(), own, first, junk);
            wipe(subsets.machine.edit(), twin, lost, junk);
        }
    }
    true
}
