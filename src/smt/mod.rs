//! The solver: SMT-LIB text, and the process that runs Z3 on it.

mod listing;
mod print;
mod script;
mod sexp;
mod solver;
mod worker;

pub use listing::{Assertion, Listing};
pub use script::Script;
pub use solver::{Checked, Solver};
pub use worker::serve;

pub fn version() -> &'static str {
    z3::full_version()
}
