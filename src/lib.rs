//! A refinement verifier for truly concurrent programs.

mod check;
mod model;
mod prove;
mod replay;
mod source;
mod verdict;
