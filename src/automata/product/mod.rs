//! A goal as one transition system: the concrete machine beside an observer of its stream.

mod choices;
mod machines;
mod memo;
mod observer;
mod safra;
mod spectators;
mod subset;
mod system;

pub use memo::Memo;
pub use observer::{Mark, Observer};
pub use spectators::pin_spectators;
pub use subset::{ConcreteState, Config, Configs, Crossing, SubsetAutomaton, data_slots, settle};
pub use system::{Interleavings, Product, possible_faults};
