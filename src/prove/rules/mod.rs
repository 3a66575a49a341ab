//! Rules that cut a law, an inclusion, or one of the two parts of a simulation, down to smaller questions.
//!
//! A rule only ever proves. Where a premise or a side condition is not proved, it gives nothing, and the caller asks
//! its question whole.

mod exists;
mod implies;
mod inclusion;
mod law;
mod premise;

pub use exists::exists_by_rules;
pub use implies::implies_by_rules;
pub use inclusion::decide_inclusion;
pub use law::decide_law;
pub use premise::by_rule;
