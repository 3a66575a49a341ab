//! When inference meets a counterexample, the path that led there may be a real run. If it is, the solver gives the
//! values that it needs, which the search on sample values might never try.

use std::sync::Arc;

use super::regions::{Exit, Region};
use crate::budget::Stop;
use crate::evidence::Guide;
use crate::logic::{Formula, Point, Var};
use crate::smt::Solver;

/// One move, out of a case.
#[derive(Clone)]
pub struct Transition {
    pub from: usize,
    pub exit: Exit,
    pub guard: Formula,
    pub region: Arc<Region>,
    pub target: usize,
}

/// `path` starts before the run.
pub fn guide(path: &[&Transition], solver: &mut Solver) -> Result<Option<Guide>, Stop> {
    let mut values = Point::default();
    let mut conditions = Vec::new();
    let mut chosen = Vec::new();
    for transition in path {
        if let Exit::Edge(edge) = &transition.exit {
            let inputs: Vec<Formula> = edge
                .inputs
                .iter()
                .map(|input| Formula::var(Var::fresh(&input.name, input.domain.clone())))
                .collect();
            values
                .0
                .extend(edge.inputs.iter().copied().zip(inputs.iter().copied()));
            chosen.push((edge.id, inputs));
        }
        let here = |formula: Formula| formula.substitute(&|var| values.0.get(&var).copied());
        conditions.push(here(transition.guard.and(transition.region.condition)));
        let updates = transition
            .region
            .targets
            .get(transition.target)
            .into_iter()
            .flat_map(|target| &target.updates);
        values = updates.map(|&(var, value)| (var, here(value))).collect();
    }
    let guide = |first: Point| Guide {
        inputs: chosen
            .iter()
            .map(|(edge, inputs)| {
                (
                    *edge,
                    inputs.iter().map(|&input| first.eval(input)).collect(),
                )
            })
            .collect(),
        first,
    };
    Ok(solver.solve(Formula::all(conditions))?.map(guide))
}
