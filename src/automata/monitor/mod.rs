//! Laws, behaviours and relations as automata over the states of a stream.

mod automaton;
mod breakpoint;
mod compile;
mod constant;
mod derivative;
mod residual;

pub use automaton::{Monitor, Run};
pub use compile::{Form, Forms, Letter};
pub use constant::on_constant;
