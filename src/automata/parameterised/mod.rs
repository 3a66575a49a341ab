//! A system of any size as one array-based transition system, which has every run of each instance.

mod atomic;
mod build;
pub mod counters;
mod expression;
mod flow;
mod following;
mod formula;
mod goals;
mod graph;
mod lower;
mod moves;
mod problem;
mod refinement;
mod relation;
mod replies;
mod rounds;
mod snapshot;
mod substitution;
mod system;
mod value;

pub use formula::{ArrayId, Binder, Formula, Node, Operator, Range, Sort, Var};
pub use problem::Problem;
pub use substitution::Updates;
pub use system::{Array, ArraySystem, Index, Location, Origin, Process, Stage, Transition, Values};
