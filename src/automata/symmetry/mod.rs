//! Symmetry reduction among the instances of a process: all exchanges, or the rotations of a ring.
//!
//! A permutation moves instances, with their array elements, and their numbers wherever cells hold
//! those. It is used only once it is shown to map moves to moves in both systems, and to keep the
//! relation and the invariants. A state and its image then lead to counterexamples alike, so either
//! may stand for both, whatever the first states are. That does not keep cycles, so it is off where
//! lassos matter. See Ip and Dill, "Better verification through symmetry" (1996).

mod check;
mod group;
mod guess;
mod permutation;

pub use group::Symmetry;
