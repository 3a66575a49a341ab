//! What a machine has to keep of its system, which says how far it may be reduced.

use rustc_hash::FxHashSet;

use crate::logic::Var;
use crate::verdict::FaultKind;

/// What the user of a machine needs it to keep.
pub struct Needs<'a> {
    /// Whether each move is one tick of discrete time. If not, only the order of changes is kept.
    pub ticked: bool,
    /// The cells whose stream is looked at. Steps that write them may also be taken together.
    pub visible: &'a FxHashSet<Var>,
    pub faults: &'a [FaultKind],
    /// Whether moves that lose nothing may be forced. Never with ticks.
    pub reduced: bool,
    /// Whether a run with a fault counts only if `behaviour`s accept the rest of it.
    pub watched: bool,
    /// Whether a cycle of states must be one in which every cell repeats. Fairness is kept only then.
    pub repeats: bool,
    /// Whether a choice may be made later than its statement. Never with faults, or if the run is to be replayed.
    pub late: bool,
}
