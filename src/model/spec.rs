//! Systems, and the claims that a file makes.

use std::collections::BTreeSet;

use dashu_int::IBig;
use std::sync::Arc;

use super::{Clients, Expr, Gauge, Symbol, Term};
use crate::source::{Source, Span};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Time {
    #[default]
    Dense,
    Discrete,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Concurrency {
    #[default]
    True,
    Interleaved,
}

/// What holds for every claim of a file.
#[derive(Clone, Debug, Default)]
pub struct Setting {
    pub time: Time,
    pub concurrency: Concurrency,
    /// The symbolic constants.
    pub constants: Vec<Symbol>,
    /// Their `where` clauses.
    pub assumptions: Vec<Expr>,
    /// In `init` they stand for the first observation, in `final` for the second.
    pub observables: Vec<Symbol>,
    /// For messages to quote. Nothing that decides a claim may look at it.
    pub source: Arc<Source>,
}

#[derive(Clone, Debug)]
pub struct Claim {
    pub name: String,
    /// Of the name.
    pub span: Span,
    pub kind: ClaimKind,
}

#[derive(Clone, Debug)]
pub enum ClaimKind {
    System(Arc<System>),
    /// The two systems share no cell, unless they are the same one and there is no relation.
    Refinement {
        concrete: Arc<System>,
        abstraction: Arc<System>,
        evidence: Evidence,
    },
    Law {
        parameters: Vec<Symbol>,
        term: Term,
    },
    /// The term holds on every infinite behaviour.
    Property {
        system: Arc<System>,
        term: Term,
    },
}

#[derive(Clone, Debug)]
pub enum Evidence {
    Relation(Term),
    /// Positions in [`super::Spec::claims`], from the concrete end. Their ends meet, and no chain is circular.
    Chain(Vec<usize>),
    /// Data refinement itself.
    Observations,
    /// Linearizability. The two systems are objects, with a process for each thread.
    Histories(Arc<Clients>),
}

#[derive(Clone, Debug, Default)]
pub struct System {
    pub name: String,
    pub span: Span,
    /// The `var` cells, and those of gauges. A process's own are here only if a claim sees them.
    pub vars: Vec<Symbol>,
    pub signals: Vec<Symbol>,
    /// Of any cells, the processes' own too. Each mentions no cell. One that mentions a symbolic constant, or whose
    /// cell's type does, may lie outside the type: that is a fault under `defined`.
    pub initialisers: Vec<(Symbol, Expr)>,
    pub init: Vec<Expr>,
    pub finals: Vec<Expr>,
    pub invariants: Vec<Expr>,
    /// Each must be true at some time of some behaviour.
    pub reachable: Vec<Expr>,
    pub gauges: Vec<Gauge>,
    /// One for each instance.
    pub processes: Vec<Process>,
    pub behaviours: Vec<Behaviour>,
    pub movers: Movers,
    pub tokens: Vec<Tokens>,
}

/// Integers that both systems of a simulation only copy, and that the relation only equates. Like [`Movers`], they are
/// no part of the meaning, and whoever asks the question vouches for them.
#[derive(Clone, Debug)]
pub struct Tokens {
    /// The concrete cells that are given any value, each with the abstract one that is given the same.
    pub arguments: Vec<[Symbol; 2]>,
    /// The concrete cells that start with any value.
    pub unset: Vec<Symbol>,
    /// Every cell that may get one has room for all numbers from this up, and no constant is among those.
    pub spare: IBig,
}

/// Steps, by their spans, that can be moved in time without losing a counterexample to the question at hand. They are
/// no part of the meaning. Whoever asks the question vouches for them.
#[derive(Clone, Debug, Default)]
pub struct Movers {
    /// Each may as well be taken as soon as control comes to it. No loop is made of these and private moves alone.
    pub left: Vec<Span>,
    /// Each may as well be put off until just before the next move of its process, or for ever if there is none.
    pub right: Vec<Span>,
    /// Whether any number of steps of this abstract system may be taken within one tick.
    pub ignores_ticks: bool,
}

impl System {
    /// The gauges of the process at a position.
    pub fn gauges_of(&self, process: usize) -> impl Iterator<Item = &Gauge> {
        self.gauges
            .iter()
            .filter(move |gauge| gauge.process == Some(process))
    }

    /// The same system, in which these of the processes' own cells are not hidden but among the `var`s.
    pub fn exposing(&self, cells: &BTreeSet<Symbol>) -> System {
        let mut system = self.clone();
        let mut exposed = Vec::new();
        for process in &mut system.processes {
            exposed.extend(process.locals.extract_if(.., |cell| cells.contains(cell)));
        }
        // The cells of one declaration lie side by side, as those of an array do.
        exposed.sort_by_key(|cell| cell.span);
        system.vars.extend(exposed);
        system
    }

    /// Every cell, hidden or not.
    pub fn cells(&self) -> impl Iterator<Item = &Symbol> {
        self.vars
            .iter()
            .chain(&self.signals)
            .chain(self.processes.iter().flat_map(|process| &process.locals))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fairness {
    /// The process may stall anywhere.
    #[default]
    Unfair,
    /// It moves on again and again, unless it is blocked at arbitrarily late times.
    Weak,
    /// It moves on again and again, unless it is blocked for good.
    Strong,
}

impl Fairness {
    /// The words that declare such a process.
    pub fn declaration(self) -> &'static str {
        match self {
            Fairness::Unfair => "process",
            Fairness::Weak => "fair process",
            Fairness::Strong => "strongly fair process",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Process {
    /// `writer`, or `p(0)` for an instance.
    pub name: String,
    pub fairness: Fairness,
    pub locals: Vec<Symbol>,
    /// Built by [`super::Statement::process_term`].
    pub term: Term,
}

#[derive(Clone, Debug)]
pub struct Behaviour {
    pub name: String,
    pub span: Span,
    pub term: Term,
}
