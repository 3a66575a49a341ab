//! What a comparison of durations makes of single states, and of a loop that goes on for ever.

use std::cmp::Ordering;

use dashu_base::Abs;
use dashu_ratio::RBig;

use super::expr::Env;
use crate::model::{Comparison, Durations, Expr, State};

/// A comparison of durations, with its numbers worked out.
pub struct Weights<'a> {
    parts: Vec<(RBig, &'a Expr)>,
    pub comparison: Comparison,
    pub bound: RBig,
}

impl<'a> Weights<'a> {
    /// `None` if a number is undefined. The comparison is then false.
    pub fn of(durations: &'a Durations, env: &Env) -> Option<Weights<'a>> {
        let number = |expr| env.number(expr).ok();
        let parts = durations.parts.iter();
        Some(Weights {
            parts: parts
                .map(|(factor, condition)| Some((number(factor)?, condition)))
                .collect::<Option<_>>()?,
            comparison: durations.comparison,
            bound: number(&durations.bound)?,
        })
    }

    fn counted<'s>(&'s self, state: &'s State, env: &'s Env) -> impl Iterator<Item = &'s RBig> {
        let parts = self.parts.iter();
        parts
            .filter(|(_, condition)| env.holds(condition, state))
            .map(|(factor, _)| factor)
    }

    /// How fast the sum grows in a state.
    pub fn slope(&self, state: &State, env: &Env) -> RBig {
        self.counted(state, env)
            .fold(RBig::ZERO, |sum, factor| sum + factor)
    }

    /// Its truth on an infinite interval whose loop has these states, if a side is infinite.
    pub fn beyond_numbers<'s>(
        &self,
        round: impl Iterator<Item = &'s State>,
        env: &Env,
    ) -> Option<bool> {
        let mut has_left = false;
        let mut has_right = false;
        for state in round {
            for factor in self.counted(state, env) {
                has_left |= *factor > RBig::ZERO;
                has_right |= *factor < RBig::ZERO;
            }
        }
        let order: Ordering = has_left.cmp(&has_right);
        (has_left || has_right).then(|| self.comparison.holds(order))
    }

    /// After how many rounds of the loop one more makes no difference. The arguments are what each part of the stem,
    /// and of one round, adds to the sum.
    pub fn rounds_to_settle(&self, stem: &[RBig], round: &[RBig]) -> RBig {
        let drift = round.iter().fold(RBig::ZERO, |sum, gain| sum + gain).abs();
        if drift.is_zero() {
            return RBig::ONE;
        }
        let gains = stem.iter().chain(round).chain([&self.bound]);
        let sway = gains.fold(RBig::ZERO, |sum, gain| sum + gain.clone().abs());
        RBig::from((sway / drift).floor() + 2)
    }
}
