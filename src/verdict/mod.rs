//! What is asked of the engines, what they answer, and what is reported.

mod conduct;
mod fault;
mod goal;
mod history;
mod induction;
mod outcome;
mod story;
mod trace;

pub use conduct::{Activity, Conduct};
pub use fault::FaultKind;
pub use goal::{Answer, Goal, Question};
pub use history::{Call, DeadEnd, History, LinearizationPoint, Misfit};
pub use induction::{Attempt, FailedInduction, Unproved};
pub use outcome::{
    Certificate, ClaimResult, Counterexample, Method, Obligation, ObligationKind, Outcome, Proof,
    Verdict,
};
pub use story::{
    Action, Choice, Chosen, Event, Finding, Following, Inside, Lane, Read, Story, Turn,
};
pub use trace::{Ending, Segment, Step, Trace};
