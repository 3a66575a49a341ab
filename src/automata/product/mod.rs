//! A goal as one transition system: the concrete machine beside an observer of its stream.

mod choices;
mod memo;
mod observer;
mod safra;
mod subset;
mod system;

pub use memo::Memo;
pub use observer::{Mark, Observer};
pub use subset::{ConcreteState, Config, Configs, Crossing, SubsetAutomaton, data_slots, settle};
pub use system::{Interleavings, Product, possible_faults};
