//! What the search needs of a kind of convex set of real values.

use crate::automata::timed::{Dimension, Network, Transition, Use};
use crate::budget::Stop;
use crate::logic::Formula;

/// The real-valued side of a discrete state.
pub struct Shape {
    pub dimensions: Vec<Dimension>,
    pub uses: Vec<Use>,
    pub invariants: Vec<Formula>,
}

pub trait Domain {
    type Zone: Clone;
    /// A transition, ready to be applied to many zones.
    type Step;
    /// What is kept of a shape.
    type Limits;

    /// What one of its sets is called.
    const NAME: &'static str;

    fn network(&self) -> &Network;

    /// The one set with no dimension.
    fn origin(&self) -> Self::Zone;

    fn limits(&self, shape: &Shape) -> Result<Self::Limits, Stop>;

    fn step(
        &self,
        source: &Shape,
        transition: &Transition,
        target: &Shape,
    ) -> Result<Self::Step, Stop>;

    /// Where a step leads, and with that only values which can do no more than one of those.
    fn post(
        &self,
        zone: &Self::Zone,
        step: &Self::Step,
        limits: &Self::Limits,
    ) -> Option<Self::Zone>;

    fn includes(&self, larger: &Self::Zone, zone: &Self::Zone) -> bool;

    /// A set with all of these in it, such that a chain of them cannot grow for ever. The last of them is the new one.
    fn widen(
        &self,
        _zones: &[&Self::Zone],
        _shape: &Shape,
        _thresholds: &[Formula],
    ) -> Option<Self::Zone> {
        None
    }

    /// The zone with each dimension taken from a source, if that is nearer to the one that stands for both.
    fn improved(&self, _zone: &Self::Zone, _sources: &[usize]) -> Option<Self::Zone> {
        None
    }

    /// That these values of its dimensions lie in the zone.
    fn contains(&self, zone: &Self::Zone, values: &[Formula]) -> Formula;
}
