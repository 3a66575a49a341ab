//! The questions that obligations come down to. Every engine answers these, and in the same way.

use std::sync::Arc;

use super::{FaultKind, Proof, Trace};
use crate::model::{Expr, Setting, Symbol, System, Term};

/// A question, asked for every value of the constants and observables that the setting allows.
#[derive(Clone, Debug)]
pub struct Goal {
    pub setting: Setting,
    pub question: Question,
}

#[derive(Clone, Debug)]
pub enum Question {
    /// The term holds on every interval of every stream of the cells, whatever came before.
    Valid { cells: Vec<Symbol>, term: Term },
    /// No behaviour has a fault of these kinds. Invariants are also checked in the state that it starts from.
    /// An invariant that is undefined in a state is a `Defined` fault there, and not an `Invariant` one.
    Safe {
        system: Arc<System>,
        faults: Vec<FaultKind>,
    },
    /// From every pair of initial states that has the relation on some Δ₀, every concrete behaviour is matched by an
    /// abstract one under the relation. `lemmas` are proved invariants of the concrete system.
    Simulates {
        concrete: Arc<System>,
        abstraction: Arc<System>,
        relation: Term,
        lemmas: Vec<Expr>,
    },
    /// The abstract system shows every pair of observations that the concrete one does.
    Includes {
        concrete: Arc<System>,
        abstraction: Arc<System>,
    },
}

impl Goal {
    /// Whether it has a `delay`, a deadline, a `dur` or a continuous signal. A plain `len` does not count.
    pub fn is_timed(&self) -> bool {
        match &self.question {
            Question::Valid { cells, term } => {
                cells.iter().any(Symbol::flows) || term.needs_clocks()
            }
            Question::Safe { system, .. } => system.is_timed(),
            Question::Simulates {
                concrete,
                abstraction,
                relation,
                ..
            } => concrete.is_timed() || abstraction.is_timed() || relation.needs_clocks(),
            Question::Includes {
                concrete,
                abstraction,
            } => concrete.is_timed() || abstraction.is_timed(),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Answer {
    /// By a complete argument, already checked.
    Proved(Proof),
    /// Still to be replayed. An engine gives this for `Simulates` and `Includes` only when it has shown, by a
    /// complete argument, that the abstract system cannot do the same.
    Refuted(Box<Trace>),
}
