//! The ways in which a system can go wrong.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FaultKind {
    Invariant,
    Assert,
    /// An undefined evaluation or store in a process, or an invariant that is undefined in a state.
    Defined,
}
