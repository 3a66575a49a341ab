//! The words that every report uses for the same things.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::model::{ClaimKind, Symbol};
use crate::source::Severity;
use crate::verdict::{Counterexample, Method, ObligationKind, Outcome, Verdict};

pub trait Named {
    fn name(&self) -> &'static str;
}

impl Named for Verdict {
    fn name(&self) -> &'static str {
        match self {
            Verdict::Proved => "proved",
            Verdict::Refuted => "refuted",
            Verdict::Vacuous => "vacuous",
            Verdict::Unknown => "unknown",
        }
    }
}

pub fn verdict_of(outcome: &Outcome) -> Verdict {
    match outcome {
        Outcome::Proved(_) | Outcome::Reached(_) => Verdict::Proved,
        Outcome::Refuted(_) | Outcome::Unreachable(_) => Verdict::Refuted,
        Outcome::Unknown(_) => Verdict::Unknown,
    }
}

impl Named for Outcome {
    fn name(&self) -> &'static str {
        verdict_of(self).name()
    }
}

/// Every kind of obligation, for reading its name back.
pub const OBLIGATIONS: &[ObligationKind] = &[
    ObligationKind::Invariant,
    ObligationKind::Assert,
    ObligationKind::Defined,
    ObligationKind::Reachable,
    ObligationKind::Init,
    ObligationKind::Simulation,
    ObligationKind::Exists,
    ObligationKind::Implies,
    ObligationKind::Final,
    ObligationKind::Inclusion,
    ObligationKind::Valid,
];

impl Named for ObligationKind {
    fn name(&self) -> &'static str {
        match self {
            ObligationKind::Invariant => "invariant",
            ObligationKind::Assert => "assert",
            ObligationKind::Defined => "defined",
            ObligationKind::Reachable => "reachable",
            ObligationKind::Init => "init",
            ObligationKind::Simulation => "simulation",
            ObligationKind::Exists => "exists",
            ObligationKind::Implies => "implies",
            ObligationKind::Final => "final",
            ObligationKind::Inclusion => "inclusion",
            ObligationKind::Valid => "valid",
        }
    }
}

impl Named for ClaimKind {
    fn name(&self) -> &'static str {
        match self {
            ClaimKind::System(_) => "system",
            ClaimKind::Refinement { .. } => "refinement",
            ClaimKind::Law { .. } => "law",
        }
    }
}

impl Named for Method {
    fn name(&self) -> &'static str {
        match self {
            Method::Trivial => "trivial",
            Method::Formula => "formula",
            Method::Invariant => "invariant",
            Method::Exhaustive => "exhaustive",
            Method::Rule(_) => "rule",
        }
    }
}

impl Named for Severity {
    fn name(&self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
        }
    }
}

/// The name of each symbol, with its system's in front where another has the same name.
pub fn distinct<'a>(symbols: impl Iterator<Item = &'a Symbol> + Clone) -> Vec<String> {
    let mut uses = FxHashMap::<&str, usize>::default();
    symbols
        .clone()
        .for_each(|symbol| *uses.entry(&symbol.name).or_default() += 1);
    let name = |symbol: &Symbol| match &symbol.system {
        Some(system) if uses[symbol.name.as_str()] > 1 => format!("{system}.{}", symbol.name),
        _ => symbol.name.clone(),
    };
    symbols.map(name).collect()
}

/// The systems and processes whose names may stand in front of a cell's.
pub fn owners(Counterexample { trace, story, .. }: &Counterexample) -> Vec<&str> {
    let cells = trace.initial.keys().chain(trace.rigid.keys());
    let systems = cells.filter_map(|cell| cell.system.as_deref());
    let processes = story.lanes.iter().map(|lane| &lane.process);
    let following = trace.following.iter().flat_map(|run| &run.processes);
    let all: BTreeSet<_> = systems
        .chain(processes.chain(following).map(String::as_str))
        .collect();
    all.into_iter().collect()
}
