//! The reasons why a piece of work ends with no answer.

use std::fmt::{self, Display, Formatter};

/// Each text is a clause for the user, which follows the name of the finder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Another finder has answered, or the user has asked to stop.
    Cancelled,
    OutOfTime,
    OutOfMemory,
    /// The method does not cover something in the goal.
    Unsupported(String),
    /// One of the method's limits on size was passed.
    TooLarge(String),
    /// The method ran to its end, and showed neither verdict.
    Inconclusive(String),
    /// Z3 failed, or gave up on a query.
    Solver(String),
    /// A check on irv's own work failed.
    Internal(String),
    /// Another reason, and what was established before it.
    After(Box<Stop>, String),
}

impl Stop {
    /// What the user can change to get further, if anything.
    pub fn advice(&self) -> Option<&'static str> {
        match self {
            Stop::OutOfTime => Some("a longer --timeout"),
            Stop::OutOfMemory => Some("a larger --memory"),
            Stop::After(cause, _) => cause.advice(),
            _ => None,
        }
    }

    /// From a method that knows of no clock.
    pub fn timed() -> Stop {
        Stop::Unsupported("it does not cover delays, deadlines, `dur` or continuous signals".into())
    }

    pub fn after(self, established: impl Display) -> Stop {
        Stop::After(Box::new(self), established.to_string())
    }
}

impl Display for Stop {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Stop::Cancelled => f.write_str("cancelled"),
            Stop::OutOfTime => f.write_str("out of time"),
            Stop::OutOfMemory => f.write_str("out of memory"),
            Stop::Unsupported(text)
            | Stop::TooLarge(text)
            | Stop::Inconclusive(text)
            | Stop::Solver(text)
            | Stop::Internal(text) => f.write_str(text),
            Stop::After(cause, established) => write!(f, "{cause} ({established})"),
        }
    }
}
