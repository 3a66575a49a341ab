//! Shares the items of one phase of a search among threads.

use std::sync::{Mutex, PoisonError};

use crate::budget::stack_size;
use crate::logic::Context;

/// Each thread takes the next item when it is free. If no more threads can be had, fewer do the work.
pub fn for_each<I: Iterator + Send>(items: I, threads: usize, work: impl Fn(I::Item) + Sync) {
    if threads <= 1 {
        return items.for_each(work);
    }
    let items = Mutex::new(items);
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || std::iter::from_fn(next).for_each(&work);
    std::thread::scope(|scope| {
        let start = |_| {
            let context = Context::current();
            let thread = std::thread::Builder::new().stack_size(stack_size() / 8);
            thread.spawn_scoped(scope, || context.enter(drain)).ok()
        };
        let helpers: Vec<_> = (1..threads).filter_map(start).collect();
        drain();
        for helper in helpers {
            // A thread that was interrupted has left work undone, so this one must not go on either.
            helper
                .join()
                .unwrap_or_else(|cause| std::panic::resume_unwind(cause));
        }
    });
}
