//! Claims for every N.
//!
//! Two threads work on one claim. One seeks a proof for all sizes from the claim's template, and can never refute. The
//! other decides instances from the least upwards, each as `-D` would make it: those refute, reach and show that there
//! is a run, but prove nothing beyond themselves. Both write to a ledger, and the verdict is read from that.
//!
//! A claim that depends on a size is decided here and nowhere else.

mod alongside;
mod driver;
mod fixed;
mod induction;
mod inhabited;
mod ladder;
mod ledger;
mod wording;
mod work;

pub use driver::Driver;
