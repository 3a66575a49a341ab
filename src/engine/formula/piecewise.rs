//! A stream with finitely many changes, at times that are unknowns.
//!
//! Every state of an interval shows at its start or at one of those changes, so a quantifier over
//! instants is a finite conjunction or disjunction. Those over cuts and values are left to Z3.

use rustc_hash::FxHashMap;

use super::extent::Extent;
use super::history::History;
use super::stream::{
    Approximation, Body, Encoded, Moment, Over, Stream, Values, fresh_state, given, time_domain,
    typed,
};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var};
use crate::model::{Quantifier, Symbol, Time};

/// A variable with no more values than this has them listed, and needs no quantifier.
const FEW_VALUES: usize = 4;

/// Signals that are constant on each of a few segments.
pub struct Segments {
    /// In rising order.
    pub starts: Vec<Formula>,
    /// The state before the first segment, and then that of each. The last lasts for ever.
    pub states: Vec<Values>,
}

impl Segments {
    pub fn constant(state: Values) -> Segments {
        Segments {
            starts: Vec::new(),
            states: vec![state],
        }
    }

    /// Adds a segment in which the signals have new values, and tells what makes it one.
    pub fn push(&mut self, start: Formula, signals: &[Symbol]) -> Formula {
        let state = fresh_state(signals, &format!("segment{}", self.states.len()));
        let is_later = self.starts.last().map(|&last| last.lt(start));
        let is_typed = given(typed(signals), &state);
        self.starts.push(start);
        self.states.push(state);
        is_typed.and(Formula::all(is_later))
    }

    pub fn state(&self, moment: Moment) -> Values {
        let later = || self.starts.iter().zip(&self.states[1..]);
        let value = |var, first| {
            later().fold(first, |value, (&start, state)| {
                moment.sees(start).ite(state[&var], value)
            })
        };
        let first = self.states[0].iter();
        first.map(|(&var, &old)| (var, value(var, old))).collect()
    }
}

/// Signals that may change at any time. What is said of one must hold whatever value it has.
pub struct Wild<'a> {
    pub signals: &'a [Symbol],
    /// Holds of every state of the extent.
    pub known: Formula,
    pub extent: Extent,
}

pub struct Piecewise<'a> {
    pub histories: Vec<&'a History>,
    pub segments: &'a Segments,
    /// Only for an under-approximation.
    pub wild: Option<Wild<'a>>,
    /// Cells that are functions of the others.
    pub derived: Values,
    time: Time,
    approximation: Approximation,
    budget: &'a Budget,
    states: FxHashMap<Moment, Values>,
    /// Variables for wild signals that no quantifier binds yet, with what is known of them.
    guesses: Vec<(Vec<Var>, Formula)>,
}

impl<'a> Piecewise<'a> {
    pub fn new(
        segments: &'a Segments,
        time: Time,
        approximation: Approximation,
        budget: &'a Budget,
    ) -> Piecewise<'a> {
        Piecewise {
            histories: Vec::new(),
            segments,
            wild: None,
            derived: Values::default(),
            time,
            approximation,
            budget,
            states: FxHashMap::default(),
            guesses: Vec::new(),
        }
    }

    fn changes(&self) -> impl Iterator<Item = Formula> {
        let writes = self.histories.iter().flat_map(|h| h.changes().into_keys());
        self.segments.starts.iter().copied().chain(writes)
    }

    /// What `encode` gives, for all values of the wild signals that it looks at.
    pub fn closed(&mut self, encode: impl FnOnce(&mut Self) -> Encoded) -> Encoded {
        let earlier = self.guesses.len();
        let mut formula = encode(self)?;
        for (vars, known) in self.guesses.split_off(earlier) {
            if formula.vars().iter().any(|var| vars.contains(var)) {
                formula = vars.into_iter().fold(known.implies(formula), for_all);
            }
        }
        Ok(formula)
    }
}

/// A universal quantifier, or its instances if they are few.
pub fn for_all(body: Formula, var: Var) -> Formula {
    match var.domain.values(FEW_VALUES) {
        Some(values) => Formula::all(values.into_iter().map(|k| body.with(&[(var, k)]))),
        None => Formula::forall(var, body),
    }
}

impl Stream for Piecewise<'_> {
    fn state(&mut self, moment: Moment) -> Result<Values, Stop> {
        self.budget.check()?;
        let tame = self.states.entry(moment).or_insert_with(|| {
            let mut state = self.segments.state(moment);
            state.extend(self.histories.iter().flat_map(|h| h.state(moment)));
            state
        });
        let mut state = tame.clone();
        if let Some(wild) = &self.wild {
            // An instant stands for a whole stretch, so no two looks at it share their variables.
            let guess = fresh_state(wild.signals, "any");
            let mut vars = Vec::from_iter(guess.values().filter_map(|value| value.as_var()));
            vars.sort_unstable();
            state.extend(guess);
            let known = match moment {
                Moment::At(time) => wild
                    .extent
                    .contains(time)
                    .implies(given(wild.known, &state)),
                Moment::Before(_) => Formula::truth(true),
            };
            self.guesses
                .push((vars, known.and(given(typed(wild.signals), &state))));
        }
        let derived = self
            .derived
            .iter()
            .map(|(&var, &f)| (var, given(f, &state)));
        state.extend(Vec::from_iter(derived));
        Ok(state)
    }

    fn quantify(&mut self, quantifier: Quantifier, over: Over, body: Body) -> Encoded {
        self.budget.check()?;
        let var = match over {
            Over::Instant(lo) => {
                let times = Vec::from_iter([lo].into_iter().chain(self.changes()));
                let instance = |time| self.closed(|stream| body(stream, time));
                let instances: Vec<_> =
                    times.into_iter().map(instance).collect::<Result<_, _>>()?;
                return Ok(match quantifier {
                    Quantifier::Forall => Formula::all(instances),
                    Quantifier::Exists => Formula::any(instances),
                });
            }
            Over::Cut(_) => Var::fresh("cut", time_domain(self.time)),
            Over::Value(domain) => Var::fresh("k", domain),
        };
        // A wild signal may have another value just before each cut, so its guess is bound inside.
        let body = self.closed(|stream| body(stream, Formula::var(var)))?;
        Ok(match quantifier {
            Quantifier::Forall => Formula::forall(var, body),
            Quantifier::Exists => !Formula::forall(var, !body),
        })
    }

    fn approximation(&self) -> Approximation {
        self.approximation
    }

    fn pieces(&self) -> usize {
        self.segments.starts.len().max(1) + 1
    }
}
