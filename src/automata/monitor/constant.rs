//! Terms on a stream that has always been constant, as the one before a run is.

use std::collections::BTreeSet;

use dashu_ratio::RBig;

use super::{Monitor, Run};
use crate::budget::Stop;
use crate::logic::{Formula, Oracle};
use crate::model::{Expr, ExprKind, Term, TermKind, Time, Value};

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
    let parts = term.subterms().into_iter();
    let bounds = parts.filter_map(|part| match &*part.kind {
        TermKind::Length(_, bound) if time == Time::Dense => number(bound),
        _ => None,
    });
    let bounds: BTreeSet<&RBig> = bounds.filter(|bound| **bound > RBig::ZERO).collect();
    // A length at each bound, one between each two, and one beyond them all.
    let mut lengths = Vec::new();
    let mut last = &RBig::ZERO;
    for bound in bounds {
        lengths.extend([(last + bound) / RBig::from(2), bound.clone()]);
        last = bound;
    }
    lengths.push(last + RBig::ONE);
    let mut classes = Vec::new();
    for length in &lengths {
        classes.extend(by_ticks(
            &if time == Time::Dense {
                at_length(term, length)
            } else {
                term.clone()
            },
            time,
        )?);
    }
    classes.dedup();
    Ok(classes)
}

fn number(bound: &Expr) -> Option<&RBig> {
    match &*bound.kind {
        ExprKind::Literal(Value::Num(number)) => Some(number),
        _ => None,
    }
}

/// The term with the truth that each comparison of the whole interval's length has at this one.
fn at_length(term: &Term, length: &RBig) -> Term {
    let inner = |g: &Term| at_length(g, length);
    let kind = match &*term.kind {
        TermKind::Length(comparison, bound) => match number(bound) {
            Some(bound) => TermKind::Truth(comparison.holds(length.cmp(bound))),
            None => return term.clone(),
        },
        TermKind::NonEmpty(g) => TermKind::NonEmpty(inner(g)),
        TermKind::Not(g) => TermKind::Not(inner(g)),
        TermKind::And(all) => TermKind::And(all.iter().map(inner).collect()),
        TermKind::Or(all) => TermKind::Or(all.iter().map(inner).collect()),
        TermKind::Implies(g, h) => TermKind::Implies(inner(g), inner(h)),
        TermKind::Iff(g, h) => TermKind::Iff(inner(g), inner(h)),
        _ => return term.clone(),
    };
    Term::new(kind, term.span)
}

fn by_ticks(term: &Term, time: Time) -> Result<Vec<Formula>, Stop> {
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
