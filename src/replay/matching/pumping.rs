//! How far into the loop of a trace an interval must reach, before another round makes no difference to a term.
//!
//! It is the argument of `replay::horizon`, on exact times: a chop that is long enough has a part that can be pumped.

use dashu_ratio::RBig;

use super::atoms::is_still;
use crate::model::{Term, TermKind, Value};
use crate::replay::binder::candidates;
use crate::replay::continuous::Timeline;
use crate::replay::durations::Weights;
use crate::replay::expr::Env;
use crate::verdict::Trace;

pub struct Pumping {
    /// After this time, an interval keeps its truth when it is moved by a period.
    pub origin: RBig,
    /// An interval that has this much after the origin keeps its truth when it is made a period longer.
    pub threshold: RBig,
    /// If not, the term has an `omega`, and the threshold is a guess.
    pub is_known: bool,
}

/// The length of the loop. Any will do for one in which nothing changes.
pub fn period(trace: &Trace) -> RBig {
    let timeline = Timeline::new(trace, &[]);
    timeline
        .round()
        .iter()
        .fold(RBig::ZERO, |sum, own| sum + &own.length)
}

impl Pumping {
    /// The trace is infinite.
    pub fn of(term: &Term, trace: &Trace, period: &RBig, env: &Env) -> Pumping {
        const GUESSED_ROUNDS: u8 = 4;
        let timeline = Timeline::watching(trace, term.expressions(), env);
        let twice = period * RBig::from(2);
        let mut whole = Pumping {
            origin: timeline.round()[0].start.clone(),
            threshold: twice.clone(),
            is_known: true,
        };
        let of_parts = |env: &Env| {
            let parts = term.children().into_iter();
            Vec::from_iter(parts.map(|part| Pumping::of(part, trace, period, env)))
        };
        let parts = match &*term.kind {
            TermKind::Quantified(_, bound, body) => {
                let values = candidates(bound, body, trace, env).values.into_iter();
                let values = values.take_while(|_| env.context.goes_on());
                values
                    .flat_map(|value| of_parts(&env.with([(bound.clone(), value)])))
                    .collect()
            }
            _ => of_parts(env),
        };
        for part in parts {
            whole.origin = whole.origin.max(part.origin);
            whole.is_known &= part.is_known;
            whole.threshold = match &*term.kind {
                TermKind::Chop(_) => whole.threshold + part.threshold + period,
                _ => whole.threshold.max(part.threshold),
            };
        }
        match &*term.kind {
            TermKind::Length(_, bound) => {
                if let Some(Value::Num(bound)) = env.constant(bound) {
                    whole.threshold = twice.max(bound + period);
                }
            }
            TermKind::Duration(durations) => {
                if let Some(weights) = Weights::of(durations, env) {
                    let stretches = timeline.stretches.iter();
                    let gains = Vec::from_iter(
                        stretches.map(|own| weights.slope(&own.inner, env) * &own.length),
                    );
                    let (stem, round) = gains.split_at(gains.len() - timeline.round().len());
                    whole.threshold = twice + weights.rounds_to_settle(stem, round) * period;
                }
            }
            TermKind::Omega(_) => {
                whole.threshold *= RBig::from(GUESSED_ROUNDS);
                whole.is_known = false;
            }
            _ => {}
        }
        whole
    }
}

/// Whether any length at all is a period of the loop.
pub fn has_any_period(trace: &Trace) -> bool {
    is_still(&Timeline::new(trace, &[]))
}
