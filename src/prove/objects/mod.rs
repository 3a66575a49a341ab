//! The obligation `linearizable`.
//!
//! It is a simulation under the relation that both objects show the same calls and returns (`encoding`). The subset
//! construction keeps every way in which the open calls may have taken effect, so it needs no linearization points.
//! Most objects take effect at the last step of each call, and that takes far fewer states to show, so it is tried first.
//! Arguments that are only copied or compared are cut down to a few (`independence`).

mod counterexample;
mod encoding;
mod gaps;
mod independence;
mod points;
mod progress;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::counterexample::{confirmed, drop_bookkeeping, with_fewest_calls};
pub use self::encoding::Objects;
use self::encoding::Simulation;
use self::gaps::withdraw_doubtful;
use self::independence::{
    Representative, note_independence, with_one_marked, with_same_runs, with_tokens,
};
use self::points::linearization_points;
use self::progress::decide_progress;
use super::outcome::timed;
use super::prover::Prover;
use super::refinement::decide_init;
use crate::logic::Var;
use crate::model::System;
use crate::verdict::{Obligation, ObligationKind, Outcome};

/// The search for linearization points has this long, and a multiple of what the proof took.
const POINTS_TIME: Duration = Duration::from_secs(20);

/// `faults` decides the concrete object's own obligations, on a system that has its runs.
pub fn object_obligations(
    prover: &Prover,
    objects: Objects,
    faults: impl FnOnce(&Prover, &Arc<System>) -> Vec<Obligation>,
) -> Vec<Obligation> {
    let mut linearizable = timed(ObligationKind::Linearizable, || {
        decide_linearizable(&prover.within(prover.budget.remaining() * 4 / 5), objects)
    });
    let own = objects.concrete;
    let stated = [&own.invariants[..], &own.finals[..], &own.reachable[..]].concat();
    let fewer = with_same_runs(objects, &stated, &prover.budget);
    let is_reduced = fewer.is_some();
    let system = &Arc::new(fewer.unwrap_or_else(|| objects.concrete.clone()));
    let mut others = match &linearizable.outcome {
        Outcome::Refuted(run) if run.story.overflow.is_none() => faults(&prover.briefly(), system),
        _ => faults(prover, system),
    };
    others.extend(objects.clients.progress.map(|(guarantee, span)| {
        timed(ObligationKind::Progress, || {
            decide_progress(prover, system, objects.clients, guarantee, span)
        })
    }));
    let mut open: Vec<&mut Obligation> = others.iter_mut().collect();
    while let Some(Obligation { outcome, parts, .. }) = open.pop() {
        if let Outcome::Refuted(run) = outcome {
            drop_bookkeeping(&mut run.story, objects.clients);
        }
        if is_reduced {
            note_independence(outcome);
        }
        open.extend(parts);
    }
    if let Outcome::Proved(proof) = &mut linearizable.outcome
        && prover.options.explain
    {
        let time = (POINTS_TIME + 20 * linearizable.time).min(prover.budget.remaining() * 3 / 4);
        let spare = prover.within(time);
        let fewer = Representative::of(objects, None, &prover.budget);
        let asked = fewer.as_ref().map_or(objects, Representative::objects);
        proof.points = linearization_points(&spare, asked);
    }
    let mut all = [vec![linearizable], others].concat();
    withdraw_doubtful(prover, objects, &mut all);
    all
}

fn decide_linearizable(prover: &Prover, objects: Objects) -> Outcome {
    let began = Instant::now();
    let name = &objects.abstraction.name;
    if !objects.abstraction.signals.is_empty() || !objects.abstraction.behaviours.is_empty() {
        return Outcome::Unknown(format!(
            "{name} has a signal or a `behaviour`, which no finder allows in an abstract object"
        ));
    }
    // With no abstract state to start from, the simulation would hold for want of one.
    let start = decide_init(prover, Simulation::of(objects).pair());
    if !matches!(start, Outcome::Proved(_)) {
        return Outcome::Unknown(format!("{name} was not shown to have an initial state"));
    }
    let outcome = match by_representative(prover, objects) {
        None => simulate(prover, objects),
        // The first search had most of the time, so its reason says more.
        Some(open @ Outcome::Unknown(_)) => match simulate(prover, objects) {
            Outcome::Unknown(_) => open,
            settled => settled,
        },
        Some(settled) => settled,
    };
    match outcome {
        Outcome::Proved(mut proof) => {
            let bounds = format!("for {}", objects.clients.bounds());
            proof.detail = match proof.detail.as_str() {
                "" => bounds,
                detail => format!("{detail}, {bounds}"),
            };
            Outcome::Proved(proof)
        }
        Outcome::Refuted(run) => {
            let shortest = with_fewest_calls(prover, objects, *run, began.elapsed());
            Outcome::Refuted(Box::new(shortest))
        }
        other => other,
    }
}

/// The answer for objects with fewer arguments, if that is one for these too.
fn by_representative(prover: &Prover, objects: Objects) -> Option<Outcome> {
    let fewer = Representative::of(objects, None, &prover.budget)?;
    let most = prover.within(prover.budget.remaining() * 7 / 8);
    match simulate(&most, fewer.objects()) {
        mut proved @ Outcome::Proved(_) => {
            note_independence(&mut proved);
            Some(proved)
        }
        // This only asks for more room, and is never shown.
        Outcome::Refuted(run) if run.story.overflow.is_some() => Some(Outcome::Refuted(run)),
        Outcome::Refuted(run) if fewer.is_real => Some(Outcome::Refuted(
            confirmed(prover, objects, *run).ok()?.into(),
        )),
        open @ Outcome::Unknown(_) => Some(open),
        _ => None,
    }
}

/// Guesses the linearization points, and then does without.
fn simulate(prover: &Prover, objects: Objects) -> Outcome {
    let simulation = Simulation::of(objects);
    let ask = |question: &Simulation, prover: &Prover| {
        with_tokens(question, objects, &prover.budget).ask(prover)
    };
    let guessed = is_worth_guessing(prover, &simulation).then(|| {
        let guess = simulation.taking_effect_last(objects.clients);
        let most = prover.within(prover.budget.remaining() * 7 / 8);
        let Some(marked) = with_one_marked(&guess, objects, &prover.budget) else {
            return checked(prover, objects, ask(&guess, &most));
        };
        let mut outcome = checked(prover, objects, marked.ask(&most));
        note_independence(&mut outcome);
        outcome
    });
    match guessed {
        Some(Outcome::Refuted(run)) if run.story.overflow.is_none() => Outcome::Refuted(run),
        Some(proved @ Outcome::Proved(_)) => proved,
        _ => checked(prover, objects, ask(&simulation, prover)),
    }
}

/// The guess holds only of runs that return at once, and the certificate of a search has to cover the others too.
fn is_worth_guessing(prover: &Prover, simulation: &Simulation) -> bool {
    let concrete = &simulation.concrete;
    let mut vars = concrete.cells().flat_map(Var::of);
    let needs_every_run =
        prover.options.certificates && vars.all(|var| var.domain.size().is_some());
    !concrete.movers.left.is_empty() && !needs_every_run
}

/// A counterexample stands only if no order of its calls fits.
fn checked(prover: &Prover, objects: Objects, outcome: Outcome) -> Outcome {
    let Outcome::Refuted(run) = outcome else {
        return outcome;
    };
    match confirmed(prover, objects, *run) {
        Ok(run) => Outcome::Refuted(Box::new(run)),
        Err(why) => Outcome::Unknown(format!("a history was found but not confirmed: {why}")),
    }
}
