//! What engines give as evidence, in the forms that are checked: traces for the evaluator, and
//! certificates for another solver.

mod abstract_run;
pub mod certificate;
pub mod lasso;
mod mismatch;
pub mod phrase;
mod trace;
pub mod validity_core;

pub use abstract_run::follow;
pub use trace::{End, Guide, Move, step, trace};
