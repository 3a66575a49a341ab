//! The least time that something takes. In dense time a step takes more than none, and no amount is the least.

use std::ops::Add;

use crate::automata::machine::{Edge, Location, Pause};
use crate::logic::Formula;
use crate::model::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lapse {
    /// A number, or a formula over symbolic constants.
    pub amount: Formula,
    /// Whether it takes more than the amount.
    pub is_strict: bool,
}

impl Lapse {
    pub fn zero() -> Lapse {
        Lapse {
            amount: Formula::num(0),
            is_strict: false,
        }
    }

    /// Of a non-empty interval.
    pub fn moment(time: Time) -> Lapse {
        Lapse::moments(1, time)
    }

    /// Of so many of those.
    pub fn moments(count: u8, time: Time) -> Lapse {
        Lapse {
            amount: Formula::num(if time == Time::Discrete { count } else { 0 }),
            is_strict: time == Time::Dense && count > 0,
        }
    }

    /// Of a `delay`.
    pub fn delay(amount: Formula, time: Time) -> Lapse {
        let whole = amount.as_num().filter(|_| time == Time::Discrete);
        Lapse {
            amount: whole.map_or(amount, |ticks| Formula::num(ticks.ceil())),
            is_strict: false,
        }
    }

    /// From when a process is ready for an edge until it takes it. That leaves out a `delay`.
    pub fn before(edge: &Edge, from: &Location, time: Time) -> Lapse {
        let is_step = !edge.steps.is_empty() || edge.attempt.is_some();
        if is_step && !from.is_evaluated {
            Lapse::moment(time)
        } else {
            Lapse::zero()
        }
    }

    /// From when it takes the edge until it is ready for the next.
    pub fn after(edge: &Edge, time: Time) -> Lapse {
        if !edge.steps.is_empty() || edge.completes {
            Lapse::moment(time)
        } else {
            Lapse::zero()
        }
    }

    /// The bound of the `delay` at a location, if it is at one.
    pub fn delay_at(location: &Location) -> Option<Formula> {
        location.edges.iter().find_map(|edge| match edge.pause {
            Some(Pause::Delay(amount)) => Some(amount),
            _ => None,
        })
    }

    pub fn has_amount(self) -> bool {
        self.amount.as_num().is_none_or(|amount| !amount.is_zero())
    }

    /// That it can be over in this much time.
    pub fn fits(self, time: Formula) -> Formula {
        if self.is_strict {
            self.amount.lt(time)
        } else {
            self.amount.le(time)
        }
    }

    /// The shorter and the longer, unless that depends on the constants.
    pub fn ordered(self, other: Lapse) -> Option<[Lapse; 2]> {
        let excess = (self.amount - other.amount).as_num()?;
        let order = excess
            .cmp(&0.into())
            .then(self.is_strict.cmp(&other.is_strict));
        Some(if order.is_le() {
            [self, other]
        } else {
            [other, self]
        })
    }
}

impl Add for Lapse {
    type Output = Lapse;
    fn add(self, other: Lapse) -> Lapse {
        Lapse {
            amount: if other.has_amount() {
                self.amount + other.amount
            } else {
                self.amount
            },
            is_strict: self.is_strict || other.is_strict,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delay_and_a_step_do_not_fit_in_the_time_of_the_delay() {
        for (time, enough) in [(Time::Dense, true), (Time::Discrete, false)] {
            let both =
                Lapse::delay(Formula::num(2), time) + Lapse::moment(time) + Lapse::moment(time);
            assert!(both.fits(Formula::num(2)).is_false());
            assert_eq!(both.fits(Formula::num(3)).as_bool(), Some(enough));
        }
    }
}
