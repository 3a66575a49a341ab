//! Terms that speak of real time, as a network of timed automata whose variables may also flow linearly.
//!
//! A state has a discrete part, and a real value for each of its dimensions: clocks, durations, continuous
//! signals and symbolic data. Transitions give the discrete part outright and the rest as linear constraints,
//! so an engine can apply them to whole sets of values. See Alur and Dill, "A theory of timed automata"
//! (1994), and Alur and others, "The algorithmic analysis of hybrid systems" (1995).
//!
//! Every behaviour is a run of the network. Where the network cannot be exact it has more runs, never fewer.

mod case;
mod control;
mod derivative;
mod dimension;
mod follower;
mod instant;
mod lapse;
mod monitor;
mod network;
mod obligation;
mod process;
mod program;
mod remaining;
mod residual;
mod slots;
mod state;
mod subject;
mod symmetry;
mod task;
mod transition;

pub use control::Stage;
pub use dimension::{Dimension, Use};
pub use instant::successors;
pub use lapse::Lapse;
pub use network::{Instants, Network};
pub use state::State;
pub use symmetry::{Exchange, Exchanges};
pub use transition::{Action, Deed, Delay, Marks, Transition, Valuation, linear_form};
