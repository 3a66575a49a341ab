//! A deadlock in words: who waits where, and how that comes about.

use super::name::Lint;
use crate::automata::product::Product;
use crate::engine::explicit::Deadlock;
use crate::source::{Diagnostic, Source, Span};

/// Of a longer path, only the last steps are told.
const MOST_STEPS: usize = 24;

pub fn describe(deadlock: &Deadlock, product: &Product, source: &Source) -> Diagnostic {
    let processes = &product.system.processes;
    let mut waiting = indexmap::IndexMap::<Span, Vec<&str>>::new();
    for (process, location) in processes
        .iter()
        .zip(product.machine.locations(&deadlock.control))
    {
        if !location.done {
            waiting
                .entry(location.span)
                .or_default()
                .push(&process.name);
        }
    }
    let label = |(span, names): (&Span, &Vec<&str>)| {
        let verb = if names.len() == 1 { "waits" } else { "wait" };
        (*span, format!("{} {verb} here", names.join(", ")))
    };
    let steps: Vec<_> = deadlock.path.iter().flat_map(|edge| &edge.steps).collect();
    let skipped = steps.len().saturating_sub(MOST_STEPS);
    let told = steps[skipped..].iter().map(|step| {
        let (line, _) = source.position(step.span.start);
        format!(
            "\n{} on line {line}: {}",
            processes[step.process].name,
            source.quote(step.span)
        )
    });
    let opening = match (steps.len(), skipped) {
        (0, _) => "it comes about before any step".to_owned(),
        (_, 0) => "it comes about by these steps:".to_owned(),
        _ => format!("it comes about by {skipped} steps, and then these:"),
    };
    let first = waiting
        .keys()
        .next()
        .copied()
        .unwrap_or(product.system.span);
    Diagnostic {
        labels: waiting.iter().map(label).collect(),
        help: Some([opening].into_iter().chain(told).collect()),
        ..Lint::Deadlock.at(
            first,
            "a state can be reached in which every unfinished process is blocked for good",
        )
    }
}
