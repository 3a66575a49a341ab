//! How the continuous signals of a trace move: along each segment, and from one round of its loop to the next.

use std::borrow::Cow;
use std::collections::BTreeMap;

use dashu_ratio::RBig;

use crate::model::{Expr, Sort, State, Symbol, Value};
use crate::replay::context::require;
use crate::verdict::{Ending, Trace};

pub fn number(state: &State, cell: &Symbol) -> RBig {
    match state.get(cell) {
        Some(Value::Num(n)) => n.clone(),
        _ => RBig::ZERO,
    }
}

/// Each continuous signal that changes, with its slope.
fn slopes(state: &State) -> impl Iterator<Item = (&Symbol, &RBig)> {
    state.iter().filter_map(|(cell, value)| match value {
        Value::Num(slope) if !slope.is_zero() => Some((cell.rate_of.as_ref()?, slope)),
        _ => None,
    })
}

pub fn has_slope(state: &State) -> bool {
    slopes(state).next().is_some()
}

fn moved<'a, 's>(
    mut state: Cow<'a, State>,
    gains: impl Iterator<Item = (&'s Symbol, &'s RBig)>,
    times: &RBig,
) -> Cow<'a, State> {
    for (cell, gain) in gains.filter(|_| !times.is_zero()) {
        let value = Value::Num(number(&state, cell) + gain * times);
        state.to_mut().insert(cell.clone(), value);
    }
    state
}

/// The state some time later, on its straight line.
pub fn advanced<'a>(state: &'a State, time: &RBig) -> Cow<'a, State> {
    moved(Cow::Borrowed(state), slopes(state), time)
}

/// What each round of a loop adds to the signals that do not come back to their values.
#[derive(Default)]
pub struct Drift(BTreeMap<Symbol, RBig>);

impl Drift {
    pub fn of(trace: &Trace) -> Drift {
        let (Ending::RepeatsFrom(first), Some(last)) = (trace.ending, trace.segments.last()) else {
            return Drift::default();
        };
        let start = &trace.segments[first].state;
        let end = advanced(&last.state, &last.length);
        let signals = start.keys().filter(|cell| cell.is_continuous);
        let gains = signals.map(|cell| (cell.clone(), number(&end, cell) - number(start, cell)));
        Drift(gains.filter(|(_, gain)| !gain.is_zero()).collect())
    }

    pub fn is_none(&self) -> bool {
        self.0.is_empty()
    }

    pub fn gain(&self, cell: &Symbol) -> RBig {
        self.0.get(cell).cloned().unwrap_or_default()
    }

    /// The state so many rounds later.
    pub fn shifted<'a>(&self, state: Cow<'a, State>, rounds: usize) -> Cow<'a, State> {
        moved(state, self.0.iter(), &RBig::from(rounds))
    }

    pub fn bears_on(&self, expr: &Expr) -> bool {
        !self.is_none() && expr.mentions(&|symbol| self.0.contains_key(symbol))
    }

    /// Whether the value may differ from round to round even once every comparison has settled.
    pub fn shows_in(&self, expr: &Expr) -> bool {
        let is_discrete = matches!(
            expr.sort,
            Sort::Bool | Sort::Int | Sort::XInt | Sort::Enum(_)
        );
        !is_discrete && self.bears_on(expr)
    }
}

/// Whether some continuous signal changes.
pub fn is_moving(trace: &Trace) -> bool {
    trace
        .segments
        .iter()
        .any(|segment| has_slope(&segment.state))
}

/// Whether its last segment goes on in a straight line for ever, and is not level.
pub fn is_ray(trace: &Trace) -> bool {
    trace.segments.last().is_some_and(|last| {
        trace.ending == Ending::RepeatsFrom(trace.segments.len() - 1)
            && last.steps.is_empty()
            && has_slope(&last.state)
    })
}

/// Rejects a trace in which a continuous signal jumps, or changes before the run. Each round of a loop starts where
/// the one before it ends.
pub fn check_continuity(trace: &Trace) -> Result<(), String> {
    let earlier = trace.past.iter().map(|segment| &segment.state);
    let has_moved = earlier.chain([&trace.initial]).any(has_slope);
    require(!has_moved, || "a rate is not 0 before the run".to_owned())?;
    let mut before = Cow::Borrowed(&trace.initial);
    for (at, segment) in trace.segments.iter().enumerate() {
        for (cell, value) in segment.state.iter().filter(|(cell, _)| cell.is_continuous) {
            require(before.get(cell) == Some(value), || {
                format!("`{}` jumps at the start of segment {at}", cell.name)
            })?;
        }
        before = advanced(&segment.state, &segment.length);
    }
    Ok(())
}
