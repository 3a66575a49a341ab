//! Formulas over booleans and numbers: what the engines compute with and the solver reads.

mod arithmetic;
mod boolean;
mod context;
mod data;
mod domain;
mod elimination;
mod formula;
mod function;
mod layout;
mod lower;
mod lowered;
mod mention;
mod point;
mod print;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod throughout;
mod var;
mod witness;

pub use context::Context;
pub use formula::{Formula, Node, Operator, Relation};
pub use layout::{decode, encode};
pub use lower::{Instance, admits, assigned, assumed, holds, locate, lower, stored, well_typed};
pub use lowered::Lowered;
pub use mention::{Permissions, targets};
pub use point::{Oracle, Point};
pub use throughout::{is_pointwise, throughout};
pub use var::{Domain, Var};
pub use witness::{Witnesses, equation, narrowed, turning_points, witnesses};
