//! The smallest state and step that break an induction, for a user who is to supply a lemma.
//!
//! The state has all the goals, the user's invariants, and each learned lemma that needs nothing else.
//! It is looked for in small instances, where it is whole and the query is exact.

use super::encode::Encoder;
use super::ground::{Depth, Grounder, Query};
use super::instance::{Instance, Point, State, literal, numbers};
use super::search::{Search, Source, Status, entering, steps};
use super::words::Words;
use crate::automata::parameterised::{
    ArraySystem, Formula, Origin, Stage, Transition, Values, Var,
};
use crate::budget::{Budget, Stop};
use crate::smt::Solver;
use crate::source::Span;
use crate::verdict::FailedInduction;

pub fn smallest_breach(
    search: &Search,
    words: &Words,
    budget: &Budget,
) -> Result<Option<FailedInduction>, Stop> {
    let system = search.system;
    let live = || (0..search.lemmas.len()).filter(|at| !search.lemmas[*at].is_dropped);
    let is_stated = |at: usize| search.lemmas[at].source != Source::Conjecture;
    let is_settled = |at: &usize| {
        search
            .closure(vec![*at])
            .iter()
            .all(|own| is_stated(*own) || search.first_open(*own).is_none())
    };
    let assumed = Formula::all(
        live()
            .filter(is_settled)
            .map(|at| search.lemmas[at].cube.lemma()),
    );
    let mut encoder = Encoder::new(system)?;
    let mut grounder = Grounder::new(system);
    let mut solver = Solver::new(budget);
    let mut closing = "";
    for instance in search.oracle.instances() {
        let constants = instance
            .constants
            .iter()
            .map(|(id, value)| Formula::read(*id, Vec::new()).equals(&literal(*id, *value)));
        let known = Formula::all(constants).and(instance.specialise(&assumed));
        let cells: Vec<Formula> = (0..instance.cells.len())
            .map(|slot| instance.cell(slot))
            .collect();
        for lemma in &search.lemmas {
            let Source::Goal(broken) = lemma.source else {
                continue;
            };
            let statuses = steps(system).zip(&lemma.statuses).skip(1);
            for (step, _) in statuses.filter(|(step, status)| {
                step.mover.is_some() && !matches!(status, Status::Untouched)
            }) {
                let formula =
                    known.and(instance.specialise(&entering(system, step, &lemma.cube).0));
                let free = system.instance_of(step).map(|own| own.var).into_iter();
                let free: Vec<Var> = free
                    .chain(step.inputs.iter().map(|input| input.var))
                    .collect();
                let indices = (0..8)
                    .map(Formula::from)
                    .filter(|_| formula.has_binder())
                    .collect();
                let query = Query {
                    formula,
                    indices,
                    hypotheses: Vec::new(),
                    counts: Vec::new(),
                };
                let ground = grounder
                    .ground(&query, Depth::Shallow)
                    .expect("every query can be grounded shallowly");
                let parts = [
                    vec![ground.formula],
                    ground.axioms,
                    encoder.type_axioms(&cells),
                ]
                .concat();
                let wanted = cells
                    .iter()
                    .cloned()
                    .chain(free.iter().map(|var| (*var).into()));
                let wanted = wanted
                    .map(|term| encoder.text(&term))
                    .collect::<Result<Vec<_>, _>>()?;
                let text = encoder.text(&Formula::all(parts))?;
                let declarations = encoder.take_declarations();
                let is_broken = solver.decide_text(&format!(
                    "{closing}{declarations}(push 1)(assert {text})(check-sat)"
                ))?;
                closing = "(pop 1)";
                if is_broken {
                    let values = solver.integers(&wanted)?;
                    let state: State = values[..cells.len()]
                        .iter()
                        .map(|value| *value as i32)
                        .collect();
                    let free: Vec<_> = free
                        .into_iter()
                        .zip(values[cells.len()..].iter().copied())
                        .collect();
                    return Ok(Some(describe(
                        system,
                        words,
                        instance,
                        &Point {
                            state: &state,
                            free: &free,
                        },
                        step,
                        broken,
                    )));
                }
            }
        }
    }
    Ok(None)
}

fn describe(
    system: &ArraySystem,
    words: &Words,
    instance: &Instance,
    point: &Point,
    step: &Transition,
    broken: Span,
) -> FailedInduction {
    let mover = &system.processes[step.mover.expect("a process makes it").process];
    let own = Vec::from_iter(mover.instance.iter().map(|_| point.free[0].1.to_string()));
    let mut induction = FailedInduction {
        constants: Vec::new(),
        control: Vec::new(),
        before: Vec::new(),
        process: system.array(mover.control).spell(&own),
        step: step.span,
        after: Vec::new(),
        broken,
    };
    for (slot, (id, indices)) in instance.cells.iter().enumerate() {
        let array = system.array(*id);
        let name = array.spell(&Vec::from_iter(indices.iter().map(i64::to_string)));
        let old = i64::from(point.state[slot]);
        let new = instance.evaluate(&step.updates.before(&instance.cell(slot)), point);
        let is_live = array.live.as_ref().is_none_or(|(process, live)| {
            let process = &system.processes[*process];
            let own = numbers(&indices[..process.own_index().len()]);
            instance.holds(&Formula::read(process.control, own).among(live), point)
        });
        match (&array.origin, &array.values) {
            (Origin::Constant, _) => induction.constants.push((name, words.value(*id, old))),
            (_, Values::Control(process)) => {
                let location = system.processes[*process].locations.get(old as usize);
                induction.control.push((
                    name,
                    location
                        .filter(|at| at.stage != Stage::Ended)
                        .map(|at| at.span),
                ));
            }
            (Origin::Ghost(_), _) => {}
            (origin, _) => {
                let name = match origin {
                    Origin::Register(holds) => format!(
                        "`{}` as {} read it",
                        words.formula(&array.at(holds, &numbers(indices))),
                        name.rsplit_once(".read")
                            .map_or(&name[..], |(process, _)| process)
                    ),
                    _ => name,
                };
                induction
                    .before
                    .extend(is_live.then(|| (name.clone(), words.value(*id, old))));
                induction
                    .after
                    .extend((new != old).then(|| (name, words.value(*id, new))));
            }
        }
    }
    induction
}
