//! Continuous signals: the times at which a condition on them changes, and the apparent states that they give.

mod ranges;
mod timeline;
mod walls;

pub use ranges::{Coverage, Probe, Ranges, Sighting};
pub use timeline::{Stretch, Timeline, check_continuity, is_moving, is_ray};
