//! What continuous signals do in a counterexample, in words.

use std::cmp::Ordering;

use dashu_ratio::RBig;

use super::narrative::Narrative;
use crate::model::show_time;

/// Such as `it fails here, as level reaches 12`.
pub fn failure_in_words(narrative: &Narrative) -> String {
    let reached = narrative.story.thresholds.iter().find(|(signal, bound)| {
        narrative
            .instant_of_failure()
            .is_some_and(|time| narrative.value_at(signal, &time) == *bound)
    });
    match reached {
        Some((signal, bound)) => {
            let name = narrative.values.name(signal);
            format!("it fails here, as {name} reaches {}", show_time(bound))
        }
        None => "it fails here".to_owned(),
    }
}

/// Where each continuous signal is, and how it goes on, if it starts or turns at a moment.
pub fn turns_of_signals(narrative: &Narrative, at: usize) -> Vec<String> {
    let moment = &narrative.moments[at];
    let earlier = at.checked_sub(1).map(|earlier| &narrative.moments[earlier]);
    let signals = narrative.cells.iter().filter(|cell| {
        cell.is_continuous && earlier.is_none_or(|old| old.rate(cell) != moment.rate(cell))
    });
    let told = signals.map(|signal| {
        let name = narrative.values.name(signal);
        let value = show_time(&moment.value(signal, &RBig::ZERO));
        let rate = moment.rate(signal);
        match rate.cmp(&RBig::ZERO) {
            Ordering::Less => format!("{name} falls from {value} at rate {}", show_time(&rate)),
            Ordering::Equal => format!("{name} stays at {value}"),
            Ordering::Greater => {
                format!("{name} rises from {value} at rate {}", show_time(&rate))
            }
        }
    });
    told.collect()
}
