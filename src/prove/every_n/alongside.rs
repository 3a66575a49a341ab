//! Two pieces of work on threads of their own, which one flag stops.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{Builder, current, park_timeout, scope};
use std::time::Duration;

use crate::budget::stack_size;

/// How often it is asked whether to stop.
const TICK: Duration = Duration::from_millis(5);

/// Does both, and sets `stop` once `is_over` says so. It returns when both have, with the flag clear again. Work
/// for which no thread can be had is not done.
pub fn alongside(
    works: [&mut (dyn FnMut() + Send); 2],
    stop: &AtomicBool,
    is_over: &dyn Fn() -> bool,
) {
    let waiter = &current();
    scope(|scope| {
        let start = |work: _| {
            let work: &mut (dyn FnMut() + Send) = work;
            let thread = Builder::new().stack_size(stack_size());
            thread.spawn_scoped(scope, move || {
                work();
                waiter.unpark();
            })
        };
        let threads: Vec<_> = works.into_iter().flat_map(start).collect();
        while threads.iter().any(|thread| !thread.is_finished()) {
            if is_over() {
                stop.store(true, Ordering::Relaxed);
            }
            park_timeout(TICK);
        }
    });
    stop.store(false, Ordering::Relaxed);
}

/// Waits for so long, or until there is a reason not to.
pub fn hold_back(time: Duration, is_released: impl Fn() -> bool) {
    let began = std::time::Instant::now();
    while began.elapsed() < time && !is_released() {
        std::thread::sleep(TICK);
    }
}
