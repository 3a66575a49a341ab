//! From a run that the abstract threads cannot follow to a checked history with few calls.

use std::collections::BTreeSet;
use std::time::Duration;

use super::encoding::{Objects, Simulation};
use super::independence::Representative;
use crate::model::{Clients, Phase, Symbol};
use crate::prove::prover::Prover;
use crate::replay::replay_history;
use crate::verdict::{Action, Counterexample, Outcome, Story, Trace};

/// The search for fewer calls has this long, even if the first history came at once.
const LEAST_TIME: Duration = Duration::from_secs(5);

/// The run with its history, once the evaluator has found that no order of its calls fits.
pub fn confirmed(
    prover: &Prover,
    objects: Objects,
    run: Counterexample,
) -> Result<Counterexample, String> {
    let concrete = objects.unwatched();
    let mut trace = Trace {
        following: None,
        mismatch: None,
        ..run.trace
    };
    let cells: BTreeSet<&Symbol> = concrete.cells().collect();
    trace.initial.retain(|cell, _| cells.contains(cell));
    for segment in &mut trace.segments {
        segment.state.retain(|cell, _| cells.contains(cell));
        for step in &mut segment.steps {
            step.writes.retain(|cell| cells.contains(cell));
        }
    }
    let (mut story, history) = replay_history(
        &prover.setting,
        [&concrete, objects.abstraction],
        objects.clients,
        &trace,
        &|| prover.budget.check().is_err(),
    )?;
    drop_bookkeeping(&mut story, objects.clients);
    trace.history = Some(history);
    Ok(Counterexample {
        trace,
        story,
        ..run
    })
}

/// Leaves out how a thread counts its calls and tidies up after them. The user wrote none of that.
pub fn drop_bookkeeping(story: &mut Story, clients: &Clients) {
    for (lane, thread) in story.lanes.iter_mut().zip(&clients.threads) {
        let ports = || thread.operations.iter().map(|own| &own.concrete);
        lane.events.retain(|event| {
            let is_step = matches!(event.action, Action::Step { .. });
            let is_reset = is_step && ports().any(|port| port.reset == event.span);
            !is_reset && event.span != thread.span
        });
        let is_count = |cell: &Symbol| cell.span == thread.span || cell.span == clients.span;
        let is_shown = |cell: &Symbol| ports().any(|port| port.cells.contains(cell));
        story
            .cells
            .retain(|cell| !is_shown(cell) && !is_count(cell));
        for event in &mut lane.events {
            if let Action::Step { writes } = &mut event.action {
                // A return with no result clears the arguments away.
                let clears = ports().any(|port| port.exit == event.span && port.result.is_none());
                writes.retain(|(cell, _)| Phase::is_in(cell) || !clears && !is_count(cell));
            }
            // The label of the call names the operation already.
            event
                .within
                .retain(|region| ports().all(|port| port.reset != region.span));
            if ports().any(|port| port.entry == event.span) {
                event.inside.choices.clear();
            }
        }
    }
}

/// A search finds the fewest steps, which need not be the fewest calls. So it is asked again with one call less, until
/// it finds nothing or has had twice the time that the first history `took`.
pub fn with_fewest_calls(
    prover: &Prover,
    objects: Objects,
    mut best: Counterexample,
    took: Duration,
) -> Counterexample {
    let prover = prover.within(
        (2 * took)
            .max(LEAST_TIME)
            .min(prover.budget.remaining() / 2),
    );
    let ask = |objects: Objects, calls| {
        let limited = Simulation::of(objects).with_calls(objects.clients, calls);
        limited.ask(&prover)
    };
    // Few arguments show sooner that there is no such history.
    let search = |calls| {
        let Some(fewer) = Representative::of(objects, Some(calls), &prover.budget) else {
            return ask(objects, calls);
        };
        match ask(fewer.objects(), calls) {
            Outcome::Refuted(_) if !fewer.is_real => ask(objects, calls),
            outcome => outcome,
        }
    };
    while let Some(calls @ 2..) = best.trace.history.as_ref().map(|own| own.calls.len())
        && best.story.overflow.is_none()
        && let Outcome::Refuted(run) = search(calls - 1)
        && let Ok(shorter) = confirmed(&prover, objects, *run)
        && shorter.story.overflow.is_none()
    {
        best = shorter;
    }
    best
}
