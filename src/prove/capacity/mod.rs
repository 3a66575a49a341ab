//! Claims about sequences and sets of any size, decided by engines that have room for only so many elements.
//!
//! To the engines a longer value is outside its type, so a store of one is a fault that ends its path. A claim is
//! decided so at rising capacities, and an answer is kept only if the capacity cannot have changed it:
//!
//! - a proof, if nothing of which the claim speaks can pass the capacity (`coverage`);
//! - a counterexample, if its replay ran out of room nowhere, and the abstract system had room to match it.
//!
//! Collections that really have no bound may still be proved by their sizes alone (`sizes`).

mod alarms;
mod confine;
mod coverage;
mod forgetting;
mod limit;
mod opaque;
mod resize;
mod rounds;
mod sizes;

pub use rounds::with_any_capacity;
