//! A system of any size as one array-based transition system, which has every run of each instance.

mod atomic;
mod build;
pub mod counters;
mod flow;
mod following;
mod formula;
mod lower;
mod moves;
mod problem;
mod snapshot;
mod substitution;
mod system;
mod value;

pub use formula::{ArrayId, Binder, Formula, Node, Operator, Range, Sort, Var};
pub use problem::Problem;
pub use system::{Array, ArraySystem, Index, Location, Origin, Process, Stage, Transition, Values};
