//! Shares the items of one phase of a search among threads, which stay from phase to phase.

use std::sync::{Mutex, PoisonError};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use crate::budget::stack_size;
use crate::logic::Context;

/// The threads that work beside the search's own. A small search never starts any.
#[derive(Default)]
pub struct Helpers(Option<ThreadPool>);

impl Helpers {
    /// Has so many threads at hand, the caller's included, if the system grants them.
    pub fn hire(&mut self, threads: usize) {
        if threads > 1 + self.0.as_ref().map_or(0, ThreadPool::current_num_threads) {
            let pool = ThreadPoolBuilder::new().num_threads(threads - 1);
            self.0 = pool.stack_size(stack_size() / 4).build().ok();
        }
    }

    /// Each thread takes the next item when it is free. If one is interrupted, so is the caller.
    pub fn for_each<I: Iterator + Send>(
        &self,
        items: I,
        threads: usize,
        work: impl Fn(I::Item) + Sync,
    ) {
        let Some(pool) = self.0.as_ref().filter(|_| threads > 1) else {
            return items.for_each(work);
        };
        let items = Mutex::new(items);
        let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = || std::iter::from_fn(next).for_each(&work);
        pool.in_place_scope(|scope| {
            for _ in 1..threads {
                let context = Context::current();
                scope.spawn(|_| context.enter(drain));
            }
            drain();
        });
    }
}
