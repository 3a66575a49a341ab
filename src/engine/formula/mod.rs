//! Obligations as quantified formulas over time, which Z3 decides.
//!
//! A term is its definition in first-order logic (`encode`). A program with no loop changes its cells
//! only at its own steps, so its stream is finitely many times and values (`events`, `run`,
//! `history`). A simulation then says that for all concrete ones there are abstract ones (`matching`).
//! An unsatisfiable formula is a proof (`proof`), whose core points at source (`switches`), and a
//! model is a counterexample (`segments`). Loops are cut into pieces that have none (`iteration`).

mod argument;
mod effect;
mod encode;
mod ends;
mod events;
mod extent;
mod gauges;
mod ground;
mod history;
mod instantiation;
mod iteration;
mod matching;
mod piecewise;
mod problem;
mod projection;
mod proof;
mod query;
mod run;
mod segments;
mod start;
mod stream;
mod switches;
mod task;
#[cfg(test)]
mod tests;
mod trace;

pub use ends::Ends;
pub use proof::{Core, Formulas, Subject, core, formulas, prove};
pub use query::{Precision, Query};
pub use segments::refute;
pub use switches::{guard_parts, initialiser_span, term_parts};
pub use task::suits;
