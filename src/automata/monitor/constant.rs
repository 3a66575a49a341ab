//! Terms on a stream that has always been constant, as the one before a run is.

use super::{Monitor, Run};
use crate::budget::Stop;
use crate::logic::{Formula, Oracle};
use crate::model::{Term, Time};

const MOST_CASES: usize = 1 << 12;
const MOST_LENGTHS: usize = 1 << 12;

/// Answers as it did last time for a while, and then says yes.
#[derive(Default)]
struct Cases(Vec<(Formula, bool)>);

impl Oracle for Cases {
    fn decide(&mut self, condition: Formula) -> bool {
        let asked = self.0.iter().find_map(|&(other, truth)| {
            (other == condition || other == !condition).then_some(truth == (other == condition))
        });
        condition.as_bool().or(asked).unwrap_or_else(|| {
            self.0.push((condition, true));
            true
        })
    }

    fn same(&mut self, a: Formula, b: Formula) -> bool {
        a == b
    }
}

/// The term's truth on a non-empty finite interval: one state formula for each class of lengths.
pub fn on_constant(term: &Term, time: Time) -> Result<Vec<Formula>, Stop> {
    let monitor = Monitor::new(term, time)?;
    let too_many = || Stop::TooLarge("the relation has too many cases before the run".into());
    // For each case, the truths at lengths 1, 2, … and the position from which they repeat.
    let mut oracle = Cases::default();
    let mut cases = Vec::new();
    loop {
        let idle = monitor.idle(&|_| None, &mut oracle)?;
        let mut seen: Vec<Option<Run>> = Vec::new();
        let mut now = monitor.begin_finite(&idle, &mut oracle)?;
        let repeats = loop {
            now = now
                .map(|run| monitor.step(&run, &|_| None, &mut oracle))
                .transpose()?
                .and_then(|runs| runs.into_iter().next());
            match seen.iter().position(|earlier| *earlier == now) {
                Some(at) => break at,
                None if seen.len() < MOST_LENGTHS => seen.push(now.clone()),
                None => return Err(too_many()),
            }
        };
        let truths: Vec<bool> = seen
            .iter()
            .map(|run| run.as_ref().is_some_and(|run| monitor.can_end(run)))
            .collect();
        cases.push((
            Formula::all(
                oracle
                    .0
                    .iter()
                    .map(|&(condition, truth)| condition.is(truth)),
            ),
            truths,
            repeats,
        ));
        let Some(last) = oracle.0.iter().rposition(|&(_, truth)| truth) else {
            break;
        };
        oracle.0.truncate(last + 1);
        oracle.0[last].1 = false;
        if cases.len() > MOST_CASES {
            return Err(too_many());
        }
    }
    let periods = cases
        .iter()
        .map(|(_, truths, repeats)| truths.len() - repeats);
    let period = (1..=MOST_LENGTHS)
        .find(|n| periods.clone().all(|period| n % period == 0))
        .ok_or_else(too_many)?;
    let lengths = cases
        .iter()
        .map(|(_, _, repeats)| repeats + period)
        .max()
        .unwrap_or(1);
    let holds_at = |n: usize| {
        let at = |truths: &[bool], repeats: usize| {
            truths[if n < repeats {
                n
            } else {
                repeats + (n - repeats) % (truths.len() - repeats)
            }]
        };
        Formula::any(
            cases
                .iter()
                .filter(|(_, truths, repeats)| at(truths, *repeats))
                .map(|(case, ..)| *case),
        )
    };
    let mut classes: Vec<Formula> = (0..lengths).map(holds_at).collect();
    classes.dedup();
    Ok(classes)
}
