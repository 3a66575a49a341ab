//! A refinement verifier for truly concurrent programs.

mod check;
mod logic;
mod model;
mod prove;
mod replay;
mod source;
mod verdict;
