//! The results of claims and obligations.

use std::time::Duration;

use super::{Attempt, LinearizationPoint, Story, Trace};
use crate::source::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Proved,
    Refuted,
    Vacuous,
    Unknown,
}

#[derive(Clone, Debug)]
pub struct ClaimResult {
    pub verdict: Verdict,
    /// Why it is vacuous or unknown, where no obligation says.
    pub reason: Option<String>,
    pub obligations: Vec<Obligation>,
    pub warnings: Vec<Diagnostic>,
    /// Why the search for warnings was not complete, if it was not.
    pub warnings_gap: Option<String>,
    /// For a claim about every size that is unknown.
    pub attempt: Option<Attempt>,
    pub time: Duration,
}

impl ClaimResult {
    pub fn unknown(reason: &str, time: Duration) -> ClaimResult {
        ClaimResult {
            verdict: Verdict::Unknown,
            reason: Some(reason.to_owned()),
            obligations: Vec::new(),
            warnings: Vec::new(),
            warnings_gap: None,
            attempt: None,
            time,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ObligationKind {
    Invariant,
    Assert,
    Defined,
    Reachable,
    Init,
    Simulation,
    Exists,
    Implies,
    Final,
    Inclusion,
    Linearizable,
    Valid,
    Holds,
    Progress,
}

#[derive(Clone, Debug)]
pub struct Obligation {
    pub kind: ObligationKind,
    /// The declaration that it is about, if it is one of several parts of the same kind.
    pub subject: Option<Span>,
    pub outcome: Outcome,
    pub parts: Vec<Obligation>,
    pub time: Duration,
}

#[derive(Clone, Debug)]
pub enum Outcome {
    Proved(Proof),
    Refuted(Box<Counterexample>),
    Unknown(String),
    /// A `reachable` is proved, by this replayed run.
    Reached(Box<Counterexample>),
    /// A `reachable` is refuted, by this proof that its negation is an invariant.
    Unreachable(Proof),
}

#[derive(Clone, Debug)]
pub struct Counterexample {
    /// The finder that gave the trace.
    pub finder: &'static str,
    pub trace: Trace,
    pub story: Story,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// There is nothing to show: no assertion, no partial operator, no `final`.
    Trivial,
    /// An exact or over-approximate formula is unsatisfiable.
    Formula,
    /// A checked inductive invariant.
    Invariant,
    /// Every state of a finite model, or every path of a model without loops.
    Exhaustive,
    /// A rule or lemma, by its name in the paper.
    Rule(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof {
    pub method: Method,
    /// A few words more, such as `412 states`.
    pub detail: String,
    /// How many states it visited, if it is a search.
    pub states: usize,
    /// For a rule, its premises and side conditions: what each says, and its proof.
    pub premises: Vec<(String, Proof)>,
    /// The assumptions that it rests on.
    pub core: Vec<Span>,
    /// The assumptions shown not to be needed.
    pub unused: Vec<Span>,
    /// An inferred invariant, a line for each case, in the spec's own names. Filled only on request.
    pub invariant: Vec<String>,
    /// Where each operation of an object takes effect. Filled only on request.
    pub points: Vec<LinearizationPoint>,
    /// Filled only on request.
    pub certificate: Option<Certificate>,
}

impl Proof {
    pub fn new(method: Method, detail: impl Into<String>) -> Proof {
        Proof {
            method,
            detail: detail.into(),
            states: 0,
            premises: Vec::new(),
            core: Vec::new(),
            unused: Vec::new(),
            invariant: Vec::new(),
            points: Vec::new(),
            certificate: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Certificate {
    /// Standard SMT-LIB in which every `check-sat` is `unsat`.
    Script(String),
    /// Why there is none.
    Withheld(String),
}
