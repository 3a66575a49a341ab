//! Sets of clock values, as Dill's difference bound matrices over exact numbers.
//!
//! A zone is not empty, and each entry is as tight as the others make it. In discrete time every bound is a whole
//! number that is reached, so the whole points of a zone make up all of it.

use dashu_ratio::RBig;

use crate::model::Time;

/// A bound on a difference, the tightest first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Limit {
    At { value: RBig, is_reached: bool },
    Unbounded,
}

const ZERO: Limit = Limit::At {
    value: RBig::ZERO,
    is_reached: true,
};

impl Limit {
    fn plus(&self, other: &Limit) -> Limit {
        match (self, other) {
            (
                Limit::At {
                    value: a,
                    is_reached: first,
                },
                Limit::At {
                    value: b,
                    is_reached: second,
                },
            ) => Limit::At {
                value: a + b,
                is_reached: *first && *second,
            },
            _ => Limit::Unbounded,
        }
    }
}

/// The entry `[a][b]` bounds clock `a` less clock `b`. Clock 0 is always zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Zone(Vec<Vec<Limit>>);

impl Zone {
    /// With one clock, at zero.
    pub fn start() -> Zone {
        Zone(vec![vec![ZERO; 2]; 2])
    }

    /// The number of the newest clock.
    pub fn newest(&self) -> usize {
        self.0.len() - 1
    }

    /// Adds a clock, at zero.
    pub fn push(&mut self) {
        self.0.iter_mut().for_each(|row| row.push(row[0].clone()));
        self.0.push(self.0[0].clone());
    }

    /// Forgets the clocks after this one.
    pub fn keep(&mut self, last: usize) {
        self.0.truncate(last + 1);
        self.0.iter_mut().for_each(|row| row.truncate(last + 1));
    }

    pub fn reset(&mut self, clock: usize) {
        self.0
            .iter_mut()
            .for_each(|row| row[clock] = row[0].clone());
        self.0[clock] = self.0[0].clone();
    }

    /// Lets some time pass, which is more than none.
    pub fn elapse(&mut self, time: Time) {
        let least = match time {
            Time::Dense => Limit::At {
                value: RBig::ZERO,
                is_reached: false,
            },
            Time::Discrete => Limit::At {
                value: RBig::NEG_ONE,
                is_reached: true,
            },
        };
        for clock in 1..self.0.len() {
            self.0[clock][0] = Limit::Unbounded;
            self.0[0][clock] = self.0[0][clock].plus(&least);
        }
    }

    fn bounded(mut self, a: usize, b: usize, limit: Limit) -> Option<Zone> {
        (self.0[b][a].plus(&limit) >= ZERO).then_some(())?;
        if limit < self.0[a][b] {
            let onward = self.0[b].clone();
            for row in &mut self.0 {
                let there = row[a].plus(&limit);
                for (entry, rest) in row.iter_mut().zip(&onward) {
                    *entry = there.plus(rest).min(entry.clone());
                }
            }
        }
        Some(self)
    }

    pub fn at_most(self, clock: usize, bound: &RBig, time: Time) -> Option<Zone> {
        self.bounded(clock, 0, reached(bound.clone(), time))
    }

    /// The part in which some time can pass before the clock is over the bound.
    pub fn short_of(self, clock: usize, bound: &RBig, time: Time) -> Option<Zone> {
        match time {
            Time::Dense => {
                let value = bound.clone();
                let is_reached = false;
                self.bounded(clock, 0, Limit::At { value, is_reached })
            }
            Time::Discrete => self.at_most(clock, &(bound - RBig::ONE), time),
        }
    }

    pub fn at_least(self, clock: usize, bound: &RBig, time: Time) -> Option<Zone> {
        self.bounded(0, clock, reached(-bound, time))
    }

    /// The part in which the clock has left zero.
    pub fn running(self, clock: usize, time: Time) -> Option<Zone> {
        match time {
            Time::Dense => self.bounded(
                0,
                clock,
                Limit::At {
                    value: RBig::ZERO,
                    is_reached: false,
                },
            ),
            Time::Discrete => self.at_least(clock, &RBig::ONE, time),
        }
    }

    pub fn includes(&self, other: &Zone) -> bool {
        let mut pairs = self.0.iter().flatten().zip(other.0.iter().flatten());
        pairs.all(|(own, theirs)| own >= theirs)
    }

    /// The greatest lower bound of a clock.
    pub fn earliest(&self, clock: usize) -> RBig {
        match &self.0[0][clock] {
            Limit::At { value, .. } => -value,
            Limit::Unbounded => RBig::ZERO,
        }
    }
}

fn reached(value: RBig, time: Time) -> Limit {
    let value = match time {
        Time::Dense => value,
        Time::Discrete => value.floor().into(),
    };
    Limit::At {
        value,
        is_reached: true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_that_has_passed_is_more_than_none() {
        for (time, fits_in_half) in [(Time::Dense, true), (Time::Discrete, false)] {
            let mut zone = Zone::start();
            zone.elapse(time);
            let half = RBig::ONE / RBig::from(2);
            assert!(zone.clone().at_most(1, &RBig::ZERO, time).is_none());
            assert_eq!(zone.at_most(1, &half, time).is_some(), fits_in_half);
        }
    }

    #[test]
    fn a_later_clock_stays_behind_an_earlier_one() {
        let time = Time::Dense;
        let mut zone = Zone::start();
        zone.elapse(time);
        zone.push();
        zone.elapse(time);
        let zone = zone.at_least(2, &RBig::from(3), time).unwrap();
        assert!(zone.clone().at_most(1, &RBig::from(3), time).is_none());
        assert!(zone.at_most(1, &RBig::from(4), time).is_some());
    }
}
