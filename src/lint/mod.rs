//! Warnings: signs that a proof says less than its author thinks.
//!
//! Each is given only once it is shown, by work that is limited in steps and not in time. So the
//! warnings do not depend on the machine's speed. Where that work is not enough, the result says so.

mod allow;
mod deadlock;
mod law;
mod name;
mod runs;
mod timelock;
mod wording;

pub use allow::is_allowed;
pub use law::{of_law, of_premise};
pub use name::Warnings;
pub use runs::of_runs;
pub use timelock::of_timing;
pub use wording::{of_behaviours, of_refinement, of_statements};
