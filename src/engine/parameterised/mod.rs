//! Proofs for every number of processes, by a quantified inductive invariant that is found with no help.
//!
//! `search` finds the lemmas, with small instances as its `oracle`. `audit` then checks them again, and
//! only that is trusted. It never refutes: a counterexample comes from an instance of the claim itself.

mod audit;
mod cube;
mod encode;
mod explored;
mod failure;
mod generalise;
mod ground;
mod initial;
mod instance;
mod literals;
mod oracle;
mod preimage;
mod search;
mod session;
#[cfg(test)]
mod tests;
mod universals;
mod words;

use audit::Audit;
use cube::Cube;
use oracle::{Oracle, Reach};
use preimage::Vocabulary;
use search::{Failure, Limits, Search, Source};
use words::Words;

use crate::automata::parameterised::counters::Equation;
use crate::automata::parameterised::{ArraySystem, Binder, Formula, Node, Problem, Var, counters};
use crate::budget::{Budget, Stop};
use crate::model::Template;
use crate::verdict::{Certificate, FailedInduction, Method, ObligationKind, Proof, Unproved};

/// Most proofs need only the first.
const EFFORTS: [(Reach, Limits); 2] = [
    (
        Reach {
            size: 4,
            listed: 8_000,
            walked: 8_000,
        },
        Limits {
            indices: 3,
            lemmas: 160,
            failures: 6,
        },
    ),
    (
        Reach {
            size: 5,
            listed: 120_000,
            walked: 25_000,
        },
        Limits {
            indices: 4,
            lemmas: 600,
            failures: 200,
        },
    ),
];
/// Enough to tell which integers count processes.
const PROBE: Reach = Reach {
    size: 3,
    listed: 600,
    walked: 600,
};

/// Proves one obligation of a system, or of a refinement with a relation, for all values of the constants.
pub fn prove(
    template: &Template,
    obligation: ObligationKind,
    budget: &Budget,
) -> Result<Proof, Unproved> {
    let mut induction = None;
    attempt(template, obligation, budget, &mut induction).map_err(|stop| Unproved {
        reason: stop.to_string(),
        induction: induction.map(Box::new),
    })
}

fn attempt(
    template: &Template,
    obligation: ObligationKind,
    budget: &Budget,
    induction: &mut Option<FailedInduction>,
) -> Result<Proof, Stop> {
    let mut problem = Problem::new(template, obligation)?;
    if problem.goals.is_empty() && problem.facts.is_empty() {
        return Ok(Proof::new(Method::Trivial, ""));
    }
    let equations = match problem.goals.is_empty() {
        true => Vec::new(),
        false => add_counters(&mut problem.system, budget)?,
    };
    let system = &problem.system;
    let source = &*template.setting.source;
    let words = Words { system, source };
    let mut audit = Audit::new(system, &words, budget)?;
    for fact in &problem.facts {
        let line = source.position(fact.span.start).0;
        if !audit.is_valid(
            &format!("what line {line} asks of every state"),
            &fact.formula,
        )? {
            return Err(Stop::Inconclusive(format!(
                "what line {line} asks could not be shown for every size"
            )));
        }
    }
    let mut proof = Proof::new(Method::Formula, "");
    if !problem.goals.is_empty() {
        let mut search = infer(&problem, &equations, &words, budget, induction)?;
        if budget.allowance.explain {
            // The lemmas are inductive at every stage of this, so it may be cut short.
            drop(search.minimise());
        }
        let invariant = search.needed();
        if !audit.is_inductive(&search.lemmas, &invariant)? {
            return Err(Stop::Internal(
                "the inferred invariant failed its check".into(),
            ));
        }
        let lemmas = invariant.iter().map(|at| &search.lemmas[*at]);
        let helping: Vec<&Cube> = lemmas
            .filter(|lemma| !matches!(lemma.source, Source::Goal(_)))
            .map(|lemma| &lemma.cube)
            .collect();
        proof = Proof::new(
            Method::Invariant,
            match helping.len() {
                0 => "with no lemma".to_owned(),
                1 => "1 lemma".to_owned(),
                count => format!("{count} lemmas"),
            },
        );
        if budget.allowance.explain {
            proof.invariant = helping
                .iter()
                .map(|cube| words.lemma(cube))
                .chain(words.legend(&helping))
                .collect();
        }
    }
    proof.certificate = budget
        .allowance
        .certificates
        .then(|| Certificate::Script(audit.certificate()));
    Ok(proof)
}

/// Adds flags for each integer that counts processes in small instances, and gives the equations that say so.
fn add_counters(system: &mut ArraySystem, budget: &Budget) -> Result<Vec<Equation>, Stop> {
    const MOST_TRIED: usize = 12;
    let mut equations = Vec::new();
    let mut counted = Vec::new();
    for counter in counters::candidates(system).into_iter().take(MOST_TRIED) {
        if counted.contains(&counter.array) {
            continue;
        }
        let mut flagged = system.clone();
        let conjectures = counters::add_flags(&mut flagged, counter);
        let mut oracle = Oracle::new(&flagged, PROBE, budget)?;
        let is_apt = |own: &Equation| {
            let mut is_reached = |formula: Formula| oracle.find(&[], &[formula]).is_some();
            let first = flagged.start.updates.before(&own.value);
            !is_reached(!own.holds()) && is_reached(!own.value.equals(&first))
        };
        if let Some(equation) = conjectures.into_iter().find(is_apt) {
            *system = flagged;
            counted.push(counter.array);
            equations.push(equation);
        }
    }
    Ok(equations)
}

fn vocabulary<'a>(problem: &'a Problem, equations: &[Equation]) -> Vocabulary<'a> {
    const MOST_INDICES: usize = 10;
    let system = &problem.system;
    let solved = |Equation { value, total }: &Equation| {
        let is_count = |part: &&Formula| matches!(part.node(), Node::Binder(Binder::Count, ..));
        let count = total.parts().into_iter().find(is_count)?;
        let hole = Var::fresh();
        let solution = total.equals(&hole.into()).solved_for(count)?;
        Some((count.clone(), solution.with(hole, value.clone())))
    };
    let moves = search::steps(system).flat_map(|step| step.updates.values().chain([&step.guard]));
    let stated = problem
        .goals
        .iter()
        .chain(&problem.hints)
        .map(|own| &own.formula)
        .chain(moves);
    let constants = stated
        .flat_map(Formula::parts)
        .map(|part| match part.node() {
            Node::Sum(_, constant) | Node::Number(constant) => constant.saturating_abs(),
            _ => 0,
        });
    Vocabulary {
        system,
        vars: (0..MOST_INDICES).map(|_| Var::fresh()).collect(),
        counters: equations.iter().filter_map(solved).collect(),
        largest: constants.max().unwrap_or(0).saturating_add(2),
    }
}

/// A search that has found an inductive invariant. If there is none, `induction` is told why.
fn infer<'a>(
    problem: &'a Problem,
    equations: &[Equation],
    words: &'a Words<'a>,
    budget: &Budget,
    induction: &mut Option<FailedInduction>,
) -> Result<Search<'a>, Stop> {
    let system = &problem.system;
    // The rest of the time is for checking the invariant, or for finding the step that breaks it.
    let searching = budget.within(budget.remaining() / 8 * 7);
    let vocabulary = vocabulary(problem, equations);
    let equations = equations.iter().map(Equation::holds).collect::<Vec<_>>();
    for (reach, limits) in EFFORTS {
        let oracle = Oracle::new(system, reach, &searching)?;
        let has_instances = !oracle.is_empty();
        let mut search = Search::new(vocabulary.clone(), oracle, limits, words, &searching)?;
        let goals = problem
            .goals
            .iter()
            .map(|goal| (&goal.formula, Source::Goal(goal.span)));
        let hints = problem
            .hints
            .iter()
            .map(|hint| (&hint.formula, Source::Hint(hint.span)));
        let conjectures = equations.iter().map(|own| (own, Source::Conjecture));
        for (formula, source) in goals.chain(hints).chain(conjectures) {
            for cube in Cube::breaking(system, formula) {
                search.add(cube, source)?;
            }
        }
        let outcome = search.run();
        tracing::debug!(
            lemmas = search.lemmas.len(),
            queries = search.session.queries,
            "search for every size"
        );
        let Err(failure) = outcome else {
            return Ok(search);
        };
        if induction.is_none() {
            *induction = failure::smallest_breach(&search, words, budget).unwrap_or_default();
        }
        let reason = match failure {
            Failure::Stopped(stop) => return Err(stop),
            Failure::Stuck if has_instances => continue,
            Failure::Stuck => "no small instance was found to guess an invariant from".to_owned(),
            Failure::Reached(constants) => format!(
                "it fails at {} in the prover's model, which may have more runs than the spec",
                words.constants(&constants)
            ),
        };
        return Err(Stop::Inconclusive(reason));
    }
    Err(Stop::Inconclusive(
        "no inductive invariant was found".into(),
    ))
}
