//! A refinement verifier for truly concurrent programs.

mod budget;
mod check;
mod cli;
mod logic;
mod model;
mod prove;
mod replay;
mod report;
mod smt;
mod source;
mod syntax;
mod verdict;

pub use cli::run;
