//! A ranking once it is found: its measures, and the queries that check them.

use crate::logic::Formula;
use crate::smt::Script;

/// Why the cases have no bad cycle.
#[derive(Default)]
pub struct Ranking {
    /// Each with a case from which a move lowers it, the most significant first.
    pub measures: Vec<(Formula, usize)>,
    /// The queries that it rests on, all unsatisfiable, each with what that shows.
    pub checks: Vec<(String, Formula)>,
}

impl Ranking {
    /// Commands to follow the certificate of the invariant.
    pub fn certificate(&self) -> String {
        if self.checks.is_empty() {
            return String::new();
        }
        let mut script = Script::titled(
            "No fair cycle of those cases is left without the moves that lower a measure. Every check-sat must be unsat.",
        );
        self.checks
            .iter()
            .for_each(|(claim, query)| script.check(claim, *query));
        format!("(reset)\n{}", script.take())
    }
}
