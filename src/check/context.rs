//! Where a statement stands: in which step, loop and call.

use std::cell::Cell;

use rustc_hash::FxHashSet;

use super::part::Part;
use crate::model::{Region, RegionKind, Statement, StatementKind};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Granularity {
    /// Each statement has steps of its own.
    Separate,
    /// Inside `atomic`.
    Atomic,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub granularity: Granularity,
    /// The innermost loop of this process or procedure.
    pub jumps: Option<Jumps<'a>>,
    pub call: Option<&'a Call<'a>>,
    /// The names that this process or procedure may assign after declaring them.
    pub changed: &'a FxHashSet<&'a str>,
    /// How many copies of this statement the enclosing `for`s make.
    pub copies: usize,
    /// The innermost `within` or `every`, in this procedure or a caller.
    pub deadline: Option<Deadline>,
}

/// A statement whose body may neither block nor loop.
#[derive(Clone, Copy)]
pub struct Deadline {
    pub word: &'static str,
    /// Of the word and the bound.
    pub span: Span,
}

/// Where `break` and `continue` lead.
#[derive(Clone, Copy)]
pub struct Jumps<'a> {
    pub whole: &'a Exit,
    pub round: &'a Exit,
}

/// A procedure that is being expanded.
pub struct Call<'a> {
    pub procedure: &'a tree::Procedure,
    pub exit: Exit,
    /// What `return e` assigns.
    pub result: Option<Part>,
    pub caller: Option<&'a Call<'a>>,
}

/// A region that jumps may leave.
pub struct Exit {
    pub region: Region,
    used: Cell<bool>,
}

impl Exit {
    pub fn new(region: Region) -> Exit {
        Exit {
            region,
            used: Cell::new(false),
        }
    }

    pub fn jump(&self, span: Span) -> Statement {
        self.used.set(true);
        Statement::new(StatementKind::Leave(self.region.clone()), span)
    }

    /// The body as the region. A loop that no jump leaves needs none.
    pub fn around(&self, body: Statement) -> Statement {
        if !self.used.get() && !matches!(self.region.kind, RegionKind::Call(_)) {
            return body;
        }
        let span = body.span;
        Statement::new(StatementKind::Region(self.region.clone(), body), span)
    }
}

impl<'a> Context<'a> {
    /// At the top of a process.
    pub fn new(changed: &'a FxHashSet<&'a str>) -> Context<'a> {
        Context {
            granularity: Granularity::Separate,
            jumps: None,
            call: None,
            changed,
            copies: 1,
            deadline: None,
        }
    }

    pub fn is_atomic(self) -> bool {
        self.granularity == Granularity::Atomic
    }

    /// Innermost first.
    pub fn calls(self) -> impl Iterator<Item = &'a Call<'a>> {
        std::iter::successors(self.call, |call| call.caller)
    }

    /// An error that may come from where the procedure is called, with the calls that lead to it.
    pub fn error(self, span: Span, message: impl Into<String>) -> Diagnostic {
        const MOST_SHOWN: usize = 8;
        let called = |call: &Call| {
            let name = &call.procedure.name.text;
            (call.exit.region.span, format!("`{name}` is called here"))
        };
        Diagnostic {
            labels: self.calls().take(MOST_SHOWN).map(called).collect(),
            ..Diagnostic::error(span, message)
        }
    }
}
