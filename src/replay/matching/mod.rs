//! The truth of a term, from the set of all intervals on which each of its parts holds.
//!
//! This is timed pattern matching (Ulus, Ferrère, Asarin and Maler, 2014). An interval is a point of the plane, an
//! atom holds on a union of convex polygons, and a chop composes two such relations. It takes durations and continuous
//! signals, and its cost does not grow with the size of the numbers. It knows of no time before the interval but the
//! last moment, so `before` is beyond it. So is `dur` in discrete time.
//!
//! Each part is asked only about the intervals that can matter. On an infinite trace `pumping` bounds those.

mod atoms;
mod evaluator;
mod polygon;
mod pumping;
mod sets;
#[cfg(test)]
mod tests;

pub use evaluator::by_matching;
