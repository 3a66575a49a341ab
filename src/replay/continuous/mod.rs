//! Continuous signals: the times at which a condition on them changes, and the apparent states that they give.

mod motion;
mod ranges;
mod timeline;
mod walls;

pub use motion::{check_continuity, is_moving, is_ray};
pub use ranges::{Coverage, Probe, Ranges, Sighting};
pub use timeline::{Stretch, Timeline};
