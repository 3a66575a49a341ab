//! What a piece of work may spend, and how it learns that it must stop.

mod reduction;
mod stop;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

pub use reduction::Reduction;
pub use stop::Stop;

/// The most bytes that this process has had in memory.
pub fn peak_memory() -> usize {
    // SAFETY: all zeros is a valid `rusage`, and `getrusage` writes only to the one that it is given.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    };
    usize::try_from(usage.ru_maxrss).unwrap_or(0) * if cfg!(target_os = "macos") { 1 } else { 1024 }
}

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
    /// Collects the script of each solver, if present.
    pub queries: Option<Mutex<Vec<String>>>,
}

#[derive(Clone, Debug)]
pub struct Budget {
    pub allowance: Arc<Allowance>,
    deadline: Instant,
    cancelled: Vec<Arc<AtomicBool>>,
}

impl Budget {
    pub fn new(allowance: Allowance, time: Duration) -> Budget {
        let century = Duration::from_secs(100 * 365 * 86_400);
        Budget {
            allowance: Arc::new(allowance),
            deadline: Instant::now() + time.min(century),
            cancelled: Vec::new(),
        }
    }

    pub fn check(&self) -> Result<(), Stop> {
        if self
            .cancelled
            .iter()
            .any(|flag| flag.load(Ordering::Relaxed))
        {
            Err(Stop::Cancelled)
        } else if Instant::now() >= self.deadline {
            Err(Stop::OutOfTime)
        } else {
            Ok(())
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

    pub fn record(&self, script: String) {
        if let Some(queries) = &self.allowance.queries {
            queries
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(script);
        }
    }
}
