//! A goal as one transition system: the concrete machine beside an observer of its stream.

mod choices;
mod config;
mod machines;
mod memo;
mod observer;
mod safra;
mod spectators;
mod subset;
mod system;

pub use config::{ConcreteState, Config, Configs, data_slots, settle};
pub use memo::Memo;
pub use observer::{Mark, Observer};
pub use spectators::pin_spectators;
pub use subset::{Crossing, SubsetAutomaton};
pub use system::{Interleavings, Product, possible_faults};
