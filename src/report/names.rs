//! The words that every report uses for the same things.

use rustc_hash::FxHashSet;

use crate::model::{ClaimKind, Sort, Symbol, Value, shown};
use crate::source::Severity;
use crate::verdict::{Activity, Method, ObligationKind, Outcome, Verdict};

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
    ObligationKind::Linearizable,
    ObligationKind::Valid,
    ObligationKind::Holds,
    ObligationKind::Progress,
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
            ObligationKind::Linearizable => "linearizable",
            ObligationKind::Valid => "valid",
            ObligationKind::Holds => "holds",
            ObligationKind::Progress => "progress",
        }
    }
}

impl Named for ClaimKind {
    fn name(&self) -> &'static str {
        match self {
            ClaimKind::System(_) => "system",
            ClaimKind::Refinement { .. } => "refinement",
            ClaimKind::Law { .. } => "law",
            ClaimKind::Property { .. } => "property",
        }
    }
}

impl Named for Activity {
    fn name(&self) -> &'static str {
        match self {
            Activity::Ended => "ended",
            Activity::Idle => "idle",
            Activity::Blocked => "blocked",
            Activity::Moves => "moves",
            Activity::Undefined => "undefined",
            Activity::BlockedAtTimes => "blocked_at_times",
            Activity::Stalls => "stalls",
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

/// Names cells and their values as the user would, with a system's name in front where two have the same name.
pub struct Naming<'a> {
    ambiguous: FxHashSet<&'a str>,
}

/// A cell or a whole record, with its value.
pub struct Binding {
    /// The first of its cells.
    pub cell: Symbol,
    pub name: String,
    pub value: Value,
    pub sort: Sort,
}

impl Binding {
    pub fn text(&self) -> String {
        self.value.show(&self.sort)
    }
}

impl<'a> Naming<'a> {
    pub fn among(symbols: impl IntoIterator<Item = &'a Symbol>) -> Naming<'a> {
        let mut seen = FxHashSet::default();
        let names = symbols.into_iter().map(|symbol| symbol.name.as_str());
        Naming {
            ambiguous: names.filter(|name| !seen.insert(*name)).collect(),
        }
    }

    pub fn cell(&self, cell: &Symbol) -> String {
        self.qualified(cell, &cell.name)
    }

    fn qualified(&self, cell: &Symbol, name: &str) -> String {
        match &cell.system {
            Some(system) if self.ambiguous.contains(cell.name.as_str()) => {
                format!("{system}.{name}")
            }
            _ => name.to_owned(),
        }
    }

    /// The cells of a record come together, if all are there.
    pub fn bindings<'b>(
        &self,
        values: impl IntoIterator<Item = (&'b Symbol, &'b Value)>,
    ) -> Vec<Binding> {
        let each = shown(values).into_iter().map(|own| Binding {
            cell: own.cell.clone(),
            name: self.qualified(own.cell, own.name),
            value: own.value,
            sort: own.sort,
        });
        each.collect()
    }
}
