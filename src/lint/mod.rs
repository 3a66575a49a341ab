//! Warnings: signs that a proof says less than its author thinks.
//!
//! Each is given only once it is shown, by work that is limited in steps and not in time. So the
//! warnings do not depend on the machine's speed. Where that work is not enough, the result says so.

mod deadlock;
mod name;
mod runs;

pub use runs::of_runs;

pub fn lint(
    setting: &crate::model::Setting,
    system: &std::sync::Arc<crate::model::System>,
    budget: &crate::budget::Budget,
) -> Vec<crate::source::Diagnostic> {
    of_runs(setting, system, budget).found
}
