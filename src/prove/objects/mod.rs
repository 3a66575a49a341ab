//! The obligation `linearizable`.
//!
//! It is a simulation under the relation that both objects show the same calls and returns (`encoding`). The subset
//! construction keeps every way in which the open calls may have taken effect, so it needs no linearization points.
//! Most objects take effect at the last step of each call, and that takes far fewer states to show, so it is tried first.

mod counterexample;
mod encoding;
mod gaps;
mod points;
mod progress;

use std::time::Instant;

use self::counterexample::{confirmed, drop_bookkeeping, with_fewest_calls};
pub use self::encoding::Objects;
use self::encoding::Simulation;
use self::gaps::withdraw_doubtful;
use self::points::linearization_points;
use self::progress::decide_progress;
use super::outcome::timed;
use super::prover::Prover;
use super::refinement::decide_init;
use crate::logic::Var;
use crate::verdict::{Obligation, ObligationKind, Outcome};

/// `faults` decides the concrete object's own obligations.
pub fn object_obligations(
    prover: &Prover,
    objects: Objects,
    faults: impl FnOnce(&Prover) -> Vec<Obligation>,
) -> Vec<Obligation> {
    let mut linearizable = timed(ObligationKind::Linearizable, || {
        decide_linearizable(&prover.within(prover.budget.remaining() * 4 / 5), objects)
    });
    let mut others = match &linearizable.outcome {
        Outcome::Refuted(run) if run.story.overflow.is_none() => faults(&prover.briefly()),
        _ => faults(prover),
    };
    let mut open: Vec<&mut Obligation> = others.iter_mut().collect();
    while let Some(Obligation { outcome, parts, .. }) = open.pop() {
        if let Outcome::Refuted(run) = outcome {
            drop_bookkeeping(&mut run.story, objects.clients);
        }
        open.extend(parts);
    }
    let progress = objects.clients.progress.map(|(guarantee, span)| {
        timed(ObligationKind::Progress, || {
            decide_progress(prover, objects.concrete, objects.clients, guarantee, span)
        })
    });
    if let Outcome::Proved(proof) = &mut linearizable.outcome
        && prover.options.explain
    {
        let spare = prover.within(prover.budget.remaining() * 3 / 4);
        proof.points = linearization_points(&spare, objects);
    }
    let mut all = [vec![linearizable], others, Vec::from_iter(progress)].concat();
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
    let simulation = Simulation::of(objects);
    // With no abstract state to start from, the simulation would hold for want of one.
    if !matches!(decide_init(prover, simulation.pair()), Outcome::Proved(_)) {
        return Outcome::Unknown(format!("{name} was not shown to have an initial state"));
    }
    let guessed = is_worth_guessing(prover, &simulation).then(|| {
        let guess = simulation.taking_effect_last(objects.clients);
        let most = prover.within(prover.budget.remaining() * 7 / 8);
        checked(prover, objects, guess.ask(&most))
    });
    let outcome = match guessed {
        Some(Outcome::Refuted(run)) if run.story.overflow.is_none() => Outcome::Refuted(run),
        Some(proved @ Outcome::Proved(_)) => proved,
        _ => checked(prover, objects, simulation.ask(prover)),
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
