//! The finders that can take on a goal, and the race between them.

mod core;
mod erasure;
mod finder;
mod observations;
mod race;
mod schedule;
mod slice;
mod timed;
mod untimed;

pub use self::core::{Switchboard, invariant_core};
pub use erasure::{erased, has_time_enough};
pub use finder::Finder;
pub use race::race;
pub use slice::decide_by_slices;
