//! Shares the cores among the finders of a race, by stride scheduling (Waldspurger and Weihl, 1995).
//!
//! Each finder is charged for the time that it has had, over its weight, and those charged least go
//! next. So every finder keeps a fixed part of the time. The one that covers most states in a second,
//! of those that may end in a proof, has most of it.

use std::time::Duration;

use crate::budget::Standing;

/// How often the cores are shared out anew.
pub const TICK: Duration = Duration::from_millis(10);
/// How long the first finder works alone. Most goals are over by then.
const HEAD_START: Duration = Duration::from_millis(20);
/// For this long all finders are equal, since most that will succeed at all do so soon.
const TRIAL: Duration = Duration::from_millis(80);
/// The leader gets this many times the time of all others together.
const LEAD: f64 = 9.0;
/// A finder that could not use its share makes up for no more than so many seconds, or this part of the
/// race so far.
const MOST_CREDIT: f64 = 0.05;
const MOST_CREDIT_PART: f64 = 0.125;

#[derive(Clone, Default)]
struct Account {
    is_finished: bool,
    cores: usize,
    /// The seconds of a core that it has had, and the same over its weights at those times.
    used: f64,
    charged: f64,
}

pub struct Schedule {
    accounts: Vec<Account>,
    jobs: usize,
    elapsed: Duration,
    /// How much longer than [`HEAD_START`] the first finder works alone, unless it gives up.
    extra: Duration,
}

impl Schedule {
    pub fn new(finders: usize, jobs: usize) -> Schedule {
        Schedule {
            accounts: vec![Account::default(); finders],
            jobs: jobs.max(1),
            elapsed: Duration::ZERO,
            extra: Duration::ZERO,
        }
    }

    pub fn lengthen_head_start(&mut self, extra: Duration) {
        self.extra = extra;
    }

    pub fn finish(&mut self, finder: usize) {
        self.accounts[finder].is_finished = true;
        self.extra = Duration::ZERO;
    }

    /// Has a finder pay for a core that it was not granted, in a step that it cannot break off.
    pub fn overran(&mut self, finder: usize) {
        self.accounts[finder].cores = 1;
    }

    pub fn running(&self) -> usize {
        self.accounts
            .iter()
            .filter(|account| !account.is_finished)
            .count()
    }

    /// The cores for each finder from now on. `passed` is the time since the last call.
    pub fn next(&mut self, passed: Duration, standings: &[Standing]) -> Vec<usize> {
        self.elapsed += passed;
        let mut open: Vec<usize> = (0..self.accounts.len())
            .filter(|&at| !self.accounts[at].is_finished)
            .collect();
        let rate =
            |&at: &usize| standings[at].states / self.accounts[at].used.max(TICK.as_secs_f64());
        let provers = open
            .iter()
            .copied()
            .filter(|&at| standings[at].may_prove && self.elapsed > TRIAL);
        let leader = provers.max_by(|a, b| rate(a).total_cmp(&rate(b)));
        let others = open.len().saturating_sub(1).max(1) as f64;
        let weight = |at: usize| {
            if Some(at) == leader {
                LEAD * others
            } else {
                1.0
            }
        };
        for (at, account) in self.accounts.iter_mut().enumerate() {
            let time = std::mem::take(&mut account.cores) as f64 * passed.as_secs_f64();
            account.used += time;
            account.charged += time / weight(at);
        }
        let most = open
            .iter()
            .map(|&at| self.accounts[at].charged)
            .fold(0.0, f64::max);
        let credit = MOST_CREDIT.max(MOST_CREDIT_PART * self.elapsed.as_secs_f64());
        self.accounts
            .iter_mut()
            .for_each(|account| account.charged = account.charged.max(most - credit));
        if self.elapsed < HEAD_START + self.extra {
            open.truncate(1);
        }
        for _ in 0..self.jobs {
            let due = |&at: &usize| {
                self.accounts[at].charged
                    + self.accounts[at].cores as f64 * TICK.as_secs_f64() / weight(at)
            };
            let wanting = open
                .iter()
                .copied()
                .filter(|&at| self.accounts[at].cores < standings[at].cores);
            // Cores that nobody has asked for yet are at hand for the one that is most likely to.
            let busiest = || {
                open.iter()
                    .copied()
                    .max_by(|&a, &b| standings[a].states.total_cmp(&standings[b].states))
            };
            if let Some(at) = wanting
                .min_by(|a, b| due(a).total_cmp(&due(b)))
                .or_else(busiest)
            {
                self.accounts[at].cores += 1;
            }
        }
        self.accounts.iter().map(|account| account.cores).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The part of all cores' time that each finder gets, in percent.
    fn parts(jobs: usize, standings: &[Standing]) -> Vec<usize> {
        let mut schedule = Schedule::new(standings.len(), jobs);
        let ticks: Vec<Vec<usize>> = (0..10_000)
            .map(|_| schedule.next(TICK, standings))
            .collect();
        assert!(
            ticks
                .iter()
                .all(|cores| cores.iter().sum::<usize>() == jobs)
        );
        let part = |at: usize| {
            ticks.iter().map(|cores| cores[at]).sum::<usize>() as f64 / (100 * jobs) as f64
        };
        (0..standings.len())
            .map(|at| part(at).round() as usize)
            .collect()
    }

    #[test]
    fn finders_that_show_no_progress_share_alike() {
        assert_eq!(parts(2, &[Standing::default(); 4]), [25; 4]);
    }

    #[test]
    fn a_search_that_may_prove_gets_most_of_every_core_and_starves_nobody() {
        let search = Standing {
            states: 1e6,
            may_prove: true,
            cores: usize::MAX,
        };
        for jobs in [1, 2] {
            assert_eq!(
                parts(jobs, &[Standing::default(), search, Standing::default()]),
                [5, 90, 5]
            );
        }
    }

    #[test]
    fn a_longer_head_start_lasts_until_it_is_over_or_its_finder_gives_up() {
        let standings = [Standing::default(); 3];
        let lengthened = || {
            let mut schedule = Schedule::new(3, 2);
            schedule.lengthen_head_start(50 * TICK);
            assert_eq!(schedule.next(40 * TICK, &standings), [2, 0, 0]);
            schedule
        };
        assert_eq!(lengthened().next(20 * TICK, &standings), [0, 1, 1]);
        let mut schedule = lengthened();
        schedule.finish(0);
        assert_eq!(schedule.next(TICK, &standings), [0, 1, 1]);
    }

    #[test]
    fn a_finder_that_overruns_its_turns_gets_fewer() {
        let mut schedule = Schedule::new(2, 1);
        let mut turns = 0;
        let mut overrun = 0;
        for _ in 0..1000 {
            if overrun > 0 {
                schedule.overran(1);
                overrun -= 1;
            }
            if schedule.next(TICK, &[Standing::default(); 2])[1] > 0 {
                turns += 1;
                overrun = 4;
            }
        }
        assert!((150..250).contains(&turns), "{turns}");
    }

    #[test]
    fn a_leader_that_can_use_one_core_leaves_the_other() {
        let search = Standing {
            states: 1e6,
            may_prove: true,
            cores: usize::MAX,
        };
        assert_eq!(
            parts(
                2,
                &[
                    search,
                    Standing {
                        states: 1e20,
                        may_prove: true,
                        cores: 1
                    }
                ]
            ),
            [50, 50]
        );
    }
}
