//! What a piece of work may spend, and how it learns that it must stop.

mod memory;
mod reduction;
mod share;
mod stop;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

pub use memory::{affordable, grow_heaps_in_large_steps, has_mapped, resident, stack_size};
pub use reduction::Reduction;
pub use share::{Share, Standing};
pub use stop::Stop;

/// A finder that waits for a core looks at its deadline this often.
const LONGEST_WAIT: Duration = Duration::from_millis(20);
/// All work is interrupted at this part of the address space. A race gives up before that.
const LAST_OF_ADDRESSES: f64 = 0.875;

/// The same for all the work on a claim.
#[derive(Debug, Default)]
pub struct Allowance {
    /// For one finder or solver, in bytes.
    pub memory: usize,
    pub seed: u32,
    /// Reductions that are switched off.
    pub without: Vec<Reduction>,
    pub explain: bool,
    pub certificates: bool,
}

#[derive(Clone, Debug)]
pub struct Budget {
    pub allowance: Arc<Allowance>,
    deadline: Instant,
    cancelled: Vec<Arc<AtomicBool>>,
    /// Outside a race, work has one core for as long as it likes.
    share: Option<Arc<Share>>,
    /// How many more times it may be checked.
    fuel: Option<Arc<AtomicUsize>>,
    /// How many states the work at hand has covered, for the progress line.
    states: Arc<AtomicUsize>,
    /// A race is given up once it is clear that the system is finite, and has more states than this.
    pub most_states: usize,
}

impl Budget {
    pub fn new(allowance: Allowance, time: Duration) -> Budget {
        let century = Duration::from_secs(100 * 365 * 86_400);
        Budget {
            allowance: Arc::new(allowance),
            deadline: Instant::now() + time.min(century),
            cancelled: Vec::new(),
            share: None,
            fuel: None,
            states: Arc::default(),
            most_states: usize::MAX,
        }
    }

    /// Counts a step of work, waits while the race has given the core to another finder, and tells
    /// whether to stop.
    pub fn check(&self) -> Result<(), Stop> {
        let burn = |fuel: &Arc<AtomicUsize>| {
            fuel.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| {
                left.checked_sub(1)
            })
        };
        if self
            .fuel
            .as_ref()
            .map(burn)
            .is_some_and(|left| left.is_err())
        {
            return Err(Stop::TooLarge(
                "it needs more steps than it is allowed".into(),
            ));
        }
        self.wait()
    }

    /// The same without counting, for work that is only waiting.
    pub fn wait(&self) -> Result<(), Stop> {
        loop {
            if self.is_cancelled() {
                return Err(Stop::Cancelled);
            } else if Instant::now() >= self.deadline {
                return Err(Stop::OutOfTime);
            }
            match &self.share {
                Some(share) if share.cores() == 0 => share.wait(LONGEST_WAIT),
                _ => return Ok(()),
            }
        }
    }

    /// Whether work is still going on well after it should have stopped, or is about to be aborted for
    /// lack of memory.
    pub fn is_overdue(&self, grace: Duration) -> bool {
        self.is_cancelled() || self.deadline.elapsed() > grace || has_mapped(LAST_OF_ADDRESSES)
    }

    fn is_cancelled(&self) -> bool {
        let mut flags = self.cancelled.iter();
        flags.any(|flag| flag.load(Ordering::Relaxed))
    }

    pub fn is_paused(&self) -> bool {
        self.share.as_ref().is_some_and(|share| share.cores() == 0)
    }

    /// How many threads the work may use for now.
    pub fn cores(&self) -> usize {
        self.share.as_ref().map_or(1, |share| share.cores().max(1))
    }

    /// Tells the race how the work is getting on.
    pub fn report(&self, standing: Standing) {
        self.share.iter().for_each(|share| share.report(standing));
    }

    /// The same budget, whose progress is kept in the counter.
    pub fn counting(self, states: &Arc<AtomicUsize>) -> Budget {
        Budget {
            states: states.clone(),
            ..self
        }
    }

    pub fn show_progress(&self, states: f64) {
        self.states.store(states as usize, Ordering::Relaxed);
    }

    /// The same budget, for work that has only the cores that it is granted.
    pub fn sharing(self, share: &Arc<Share>) -> Budget {
        Budget {
            share: Some(share.clone()),
            ..self
        }
    }

    /// The same budget, which also ends after so many steps. Unlike a time, that is the same on every
    /// machine.
    pub fn for_steps(&self, steps: usize) -> Budget {
        Budget {
            fuel: Some(Arc::new(AtomicUsize::new(steps))),
            ..self.clone()
        }
    }

    pub fn remaining(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    pub fn within(&self, time: Duration) -> Budget {
        Budget {
            deadline: Instant::now() + time.min(self.remaining()),
            ..self.clone()
        }
    }

    /// The same budget, which also ends once the flag is set.
    pub fn until(&self, flag: &Arc<AtomicBool>) -> Budget {
        let mut budget = self.clone();
        budget.cancelled.push(flag.clone());
        budget
    }

    pub fn allows(&self, reduction: Reduction) -> bool {
        !self.allowance.without.contains(&reduction)
    }
}

#[cfg(test)]
impl Budget {
    /// More than any unit test needs.
    pub fn ample() -> Budget {
        Budget::ample_without(&[])
    }

    pub fn ample_without(reductions: &[Reduction]) -> Budget {
        let allowance = Allowance {
            memory: 1 << 30,
            without: reductions.to_vec(),
            ..Allowance::default()
        };
        Budget::new(allowance, Duration::from_secs(600))
    }

    pub fn with_cores(self, cores: usize) -> Budget {
        let share = Arc::new(Share::default());
        share.grant(cores);
        self.sharing(&share)
    }
}
