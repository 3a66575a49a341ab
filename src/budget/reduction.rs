//! The reductions that `--without` can switch off. Each has its argument beside its code.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Reduction {
    /// Reads a cell that no other process writes without copying it
    Stable,
    /// Forgets values that will not be read again
    Dead,
    /// Forgets variables on which nothing depends
    Unread,
    /// Puts off an abstract choice until something depends on it
    Late,
    /// Takes private moves before all others
    Priority,
    /// Puts simultaneous steps in a row
    Serial,
    /// Lets one state stand for those that differ by exchanging instances
    Symmetry,
    /// Tries only the moves of processes that the others cannot affect
    Stubborn,
    /// Leaves out the processes that cannot affect an obligation
    Slice,
    /// Records the parts of a wide guard in marks, instead of locations
    Marks,
    /// Tries few arguments for an object that only copies or compares them
    Data,
}
