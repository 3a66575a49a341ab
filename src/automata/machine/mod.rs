//! A system's process terms as automata with registers.
//!
//! A step is an instant here. That loses no stream: a step can be cut short, and the frame rule
//! keeps what it wrote.

mod atomic;
mod compose;
mod cone;
mod edge;
mod fairness;
mod flow;
mod gauges;
mod late;
mod liveness;
mod location;
mod marks;
mod movers;
mod needs;
mod outline;
mod partial_order;
mod process;
mod reading;
mod system;
#[cfg(test)]
mod tests;

pub use cone::cones;
pub use edge::{Deadline, Edge, Origin, Pause, StepInfo};
pub use fairness::{FairSet, Round, Scheduling};
pub use gauges::{favours_running, first_reading};
pub use location::{Location, Priority, RegisterKind};
pub use needs::Needs;
pub use outline::{Node, Outline, Rounds, Spot};
pub use system::Machine;
