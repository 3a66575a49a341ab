//! Symbolic execution (King, 1976): runs a system on symbolic values, with a path condition for each
//! state. Without loops that lists all its states, however large their types.

use indexmap::IndexSet;

use crate::automata::product::Product;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Point, Var};

const MOST_PATHS: usize = 1 << 11;

/// A condition on the first state and the choices on the way, under which some state of a run has a property.
/// Tells whether every run is covered. The system has no signal and no `behaviour`.
pub fn sometime(
    product: &Product,
    property: Formula,
    budget: &Budget,
) -> Result<(Formula, bool), Stop> {
    let machine = &product.machine;
    let defaults = Point::from_iter(product.defaults());
    let first = machine
        .vars
        .iter()
        .map(|var| defaults.0.get(var).copied().unwrap_or(Formula::var(*var)));
    let mut paths = IndexSet::from([(first.collect::<Vec<_>>(), Vec::<Formula>::new())]);
    let mut next = 0;
    while let Some((state, conditions)) = paths
        .get_index(next)
        .filter(|_| paths.len() <= MOST_PATHS)
        .cloned()
    {
        budget.check()?;
        for edge in machine.moves(&state, budget)? {
            let fresh = |input: &Var| {
                (
                    *input,
                    Formula::var(Var::fresh(&input.name, input.domain.clone())),
                )
            };
            let inputs: Point = edge.inputs.iter().map(fresh).collect();
            let chosen = |formula: Formula| formula.substitute(&|var| inputs.0.get(&var).copied());
            let guard = chosen(edge.guard.substitute(&machine.lookup(&state)));
            let condition = Formula::all(conditions.iter().copied().chain([guard]));
            if !condition.is_false() {
                let mut after: Vec<Formula> = machine
                    .apply(&edge, &state)
                    .into_iter()
                    .map(chosen)
                    .collect();
                let mut conditions = condition.conjuncts();
                machine.forget(&mut after);
                conditions.sort_unstable();
                paths.insert((after, conditions));
            }
        }
        next += 1;
    }
    let holds = |(state, conditions): &(Vec<Formula>, Vec<Formula>)| {
        Formula::all(
            conditions
                .iter()
                .copied()
                .chain([property.substitute(&machine.lookup(state))]),
        )
    };
    Ok((
        product.start.and(Formula::any(paths.iter().map(holds))),
        next == paths.len(),
    ))
}
