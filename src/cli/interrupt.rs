//! Ctrl-C as a request to stop deciding, so that a run can still report what it has.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// A wrapper such as `timeout` may deliver one signal twice, which is not the user insisting.
const ECHO: Duration = Duration::from_secs(1);

static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static FIRST: OnceLock<Instant> = OnceLock::new();

/// From now on Ctrl-C sets the flag that this gives. Pressed again, it ends the process at once.
pub fn catch() -> Arc<AtomicBool> {
    let flag = FLAG.get_or_init(Arc::default).clone();
    // SAFETY: the handler touches only atomics and the clock, and calls only what a handler may.
    unsafe {
        libc::signal(
            libc::SIGINT,
            on_interrupt as *const () as libc::sighandler_t,
        )
    };
    flag
}

extern "C" fn on_interrupt(signal: libc::c_int) {
    let Some(flag) = FLAG.get() else { return };
    if !flag.swap(true, Ordering::Relaxed) {
        // Only one handler ever gets here, so this never waits.
        FIRST.get_or_init(Instant::now);
    } else if FIRST.get().is_some_and(|first| first.elapsed() > ECHO) {
        // SAFETY: both are safe in a handler, and have no other preconditions.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}
