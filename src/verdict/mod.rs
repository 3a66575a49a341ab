//! What is asked of the engines, what they answer, and what is reported.

mod goal;
mod outcome;
mod story;
mod trace;

pub use goal::{Answer, FaultKind, Goal, Question};
pub use outcome::{
    Certificate, ClaimResult, Counterexample, Method, Obligation, ObligationKind, Outcome, Proof,
    Verdict,
};
pub use story::{Action, Event, Finding, Following, Lane, Read, Story, Turn};
pub use trace::{Ending, Segment, Step, Trace};
