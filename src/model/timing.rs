//! Which parts of a model speak of real time.

use super::{Expr, Symbol, System, Term, TermKind};

impl Symbol {
    /// Whether it is a continuous signal, or the rate of one.
    pub fn flows(&self) -> bool {
        self.is_continuous || self.rate_of.is_some()
    }
}

impl Expr {
    /// Whether it mentions a continuous signal's value, and so may change within a segment.
    pub fn is_continuous(&self) -> bool {
        self.mentions(&|symbol| symbol.is_continuous)
    }
}

impl Term {
    /// Whether it has a `delay`, a `within`, an `every` or a `dur`.
    pub fn measures_time(&self) -> bool {
        self.has(|kind| {
            matches!(
                kind,
                TermKind::Delay(_)
                    | TermKind::Within(..)
                    | TermKind::Every(..)
                    | TermKind::Duration(_)
            )
        })
    }

    /// Whether it measures time, or mentions a continuous signal or a rate. A plain `len` does not count.
    pub fn needs_clocks(&self) -> bool {
        let mut stated = self.subterms().into_iter().flat_map(Term::stated);
        self.measures_time() || stated.any(|expr| expr.mentions(&Symbol::flows))
    }

    fn has(&self, test: fn(&TermKind) -> bool) -> bool {
        self.subterms().iter().any(|part| test(&part.kind))
    }
}

impl System {
    /// Whether only a method that knows of time can take it on. A system that holds its continuous cells still, as
    /// `var`s, has step functions only.
    pub fn is_timed(&self) -> bool {
        let programs = self.processes.iter().map(|process| &process.term);
        let mut terms = programs.chain(self.behaviours.iter().map(|own| &own.term));
        self.has_continuous_signal() || terms.any(Term::measures_time)
    }

    pub fn has_continuous_signal(&self) -> bool {
        self.signals.iter().any(Symbol::flows)
    }

    /// Whether a process has a `within` or an `every`, and so cannot stall everywhere.
    pub fn has_deadlines(&self) -> bool {
        let is_one = |kind: &TermKind| matches!(kind, TermKind::Within(..) | TermKind::Every(..));
        self.processes.iter().any(|own| own.term.has(is_one))
    }

    /// Whether every start of a run is the start of a behaviour, since nothing keeps all from stalling.
    pub fn may_stall(&self) -> bool {
        self.behaviours.is_empty() && !self.has_deadlines()
    }
}
