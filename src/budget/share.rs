//! The cores that a race grants a finder, and what the finder tells the race in return.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

/// How a finder is getting on.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    /// How many states it has covered.
    pub states: f64,
    /// Whether covering more can end in a proof, as far as it can tell.
    pub may_prove: bool,
    /// How many cores it can use.
    pub cores: usize,
}

impl Default for Standing {
    fn default() -> Standing {
        Standing {
            states: 0.0,
            may_prove: false,
            cores: 1,
        }
    }
}

#[derive(Debug, Default)]
pub struct Share {
    /// With none, the finder waits where it next looks at its budget.
    cores: AtomicUsize,
    /// Whether it has had a core since it last waited.
    is_working: AtomicBool,
    standing: Mutex<Standing>,
    granted: Condvar,
}

impl Share {
    pub fn cores(&self) -> usize {
        self.cores.load(Ordering::Relaxed)
    }

    pub fn grant(&self, cores: usize) {
        let _held = self.standing.lock().unwrap_or_else(PoisonError::into_inner);
        if self.cores.swap(cores, Ordering::Relaxed) == 0 && cores > 0 {
            self.is_working.store(true, Ordering::Relaxed);
            self.granted.notify_all();
        }
    }

    /// Whether it has lost its core, and has yet to look at its budget.
    pub fn overruns(&self) -> bool {
        self.cores() == 0 && self.is_working.load(Ordering::Relaxed)
    }

    pub fn standing(&self) -> Standing {
        *self.standing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn report(&self, standing: Standing) {
        *self.standing.lock().unwrap_or_else(PoisonError::into_inner) = standing;
    }

    /// Waits for a core, but no longer than this.
    pub(super) fn wait(&self, longest: Duration) {
        let held = self.standing.lock().unwrap_or_else(PoisonError::into_inner);
        self.is_working.store(self.cores() > 0, Ordering::Relaxed);
        drop(
            self.granted
                .wait_timeout_while(held, longest, |_| self.cores() == 0),
        );
    }
}
