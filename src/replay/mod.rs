//! The direct evaluator of terms. It shares no code with the encoders and engines.

use crate::verdict::{Goal, Story, Trace};

/// Checks that the trace refutes the goal. The error says what does not hold.
pub fn replay(_goal: &Goal, _trace: &Trace, _stopped: &dyn Fn() -> bool) -> Result<Story, String> {
    Err("no evaluator yet".to_owned())
}
