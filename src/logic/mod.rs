//! Formulas over booleans and numbers: what the engines compute with and the solver reads.

mod arithmetic;
mod boolean;
mod context;
mod domain;
mod formula;
mod lower;
mod point;
mod print;
mod throughout;
mod var;
mod witness;

pub use context::Context;
pub use formula::{Formula, Node, Operator, Relation};
pub use lower::{Lowered, admits, assumed, holds, locate, lower, well_typed};
pub use point::{Oracle, Point};
pub use throughout::{is_pointwise, throughout};
pub use var::{Domain, Var};
pub use witness::{Witnesses, turning_points, witnesses};
