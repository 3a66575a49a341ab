//! A refinement verifier for truly concurrent programs.

mod budget;
mod check;
mod logic;
mod model;
mod prove;
mod replay;
mod smt;
mod source;
mod syntax;
mod verdict;
