//! The methods that decide goals. Each starts from interval terms or their automata, and none
//! imports another.

pub mod bdd;
pub mod emptiness;
pub mod explicit;
pub mod formula;
pub mod houdini;
pub mod parameterised;
pub mod symbolic_execution;
pub mod zones;
