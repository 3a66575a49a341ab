//! When inference meets a counterexample, the path that led there may be a real run. If it is, the solver gives the
//! values that it needs, which the search on sample values might never try.

use std::rc::Rc;

use super::regions::{Exit, Region};
use crate::budget::Stop;
use crate::engine::product::explicit::Tips;
use crate::logic::{Formula, Point, Var};
use crate::smt::Solver;

/// One move, out of a case.
#[derive(Clone)]
pub struct Passage {
    pub from: usize,
    pub exit: Exit,
    pub guard: Formula,
    pub region: Rc<Region>,
    pub target: usize,
}

/// `path` starts before the run.
pub fn tips(path: &[&Passage], solver: &mut Solver) -> Result<Option<Tips>, Stop> {
    let mut values = Point::default();
    let mut conditions = Vec::new();
    let mut chosen = Vec::new();
    for passage in path {
        if let Exit::Edge(edge) = &passage.exit {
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
        conditions.push(here(passage.guard.and(passage.region.condition)));
        let updates = passage
            .region
            .targets
            .get(passage.target)
            .into_iter()
            .flat_map(|target| &target.updates);
        values = updates.map(|&(var, value)| (var, here(value))).collect();
    }
    let tips = |first: Point| Tips {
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
    Ok(solver.solve(Formula::all(conditions))?.map(tips))
}
