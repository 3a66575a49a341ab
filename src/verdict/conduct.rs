//! What a process does in the loop of an endless run, which says whether that loop is fair to it.

use crate::model::Fairness;
use crate::source::Span;

/// Those that meet more kinds of fairness come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Activity {
    Ended,
    Idle,
    /// Throughout the loop.
    Blocked,
    Moves,
    /// It has met something undefined, and goes no further.
    Undefined,
    /// It does not move, and is blocked in a part of each round.
    BlockedAtTimes,
    /// It could always move, and never does.
    Stalls,
}

#[derive(Clone, Copy, Debug)]
pub struct Conduct {
    pub fairness: Fairness,
    pub activity: Activity,
    /// Where the process stays, or one of the statements that it repeats.
    pub span: Span,
}

impl Conduct {
    pub fn is_allowed(&self) -> bool {
        match self.fairness {
            Fairness::Unfair => true,
            Fairness::Weak => self.activity <= Activity::BlockedAtTimes,
            Fairness::Strong => self.activity < Activity::BlockedAtTimes,
        }
    }

    /// The same in words, with the fairness that would rule it out.
    pub fn note(&self, process: &str) -> (Span, String) {
        let words = match self.activity {
            Activity::Ended => "has ended",
            Activity::Idle => "stays idle here for ever",
            Activity::Blocked => "is blocked here for good",
            Activity::Moves => "moves in every round of the loop",
            Activity::Undefined => "has met something undefined here, and goes no further",
            Activity::BlockedAtTimes => {
                "waits here for ever, and is blocked in a part of every round; `strongly fair` would exclude that"
            }
            Activity::Stalls => {
                "stalls here for ever, though it could go on; `fair` would exclude that"
            }
        };
        (self.span, format!("{process} {words}"))
    }
}
