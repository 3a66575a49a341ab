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
    /// Whether it measures time, or mentions a continuous signal or a rate. A plain `len` does not count.
    pub fn needs_clocks(&self) -> bool {
        let mut stated = self.subterms().into_iter().flat_map(Term::stated);
        self.measures_time() || stated.any(|expr| expr.mentions(&Symbol::flows))
    }

    pub(super) fn has_deadline(&self) -> bool {
        let is_one = matches!(*self.kind, TermKind::Within(..) | TermKind::Every(..));
        is_one || self.measures_time() && self.children().into_iter().any(Term::has_deadline)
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
        self.processes.iter().any(|own| own.term.has_deadline())
    }

    /// Whether every start of a run is the start of a behaviour, since nothing keeps all from stalling.
    pub fn may_stall(&self) -> bool {
        self.behaviours.is_empty() && !self.has_deadlines()
    }
}
