//! Seeing a process: cells whose values follow from where its control is.
//!
//! `p@name`, `ended(p)` and `deadlocked` are read from such cells. They are among the system's `var`s,
//! so everything that keeps a cell's stream keeps theirs. No statement writes or reads them.

use std::sync::Arc;

use super::{Enumeration, Symbol, Term, Value};

#[derive(Clone, Debug)]
pub struct Gauge {
    pub cell: Symbol,
    pub shows: Shows,
    /// A position in the system's processes. A system that is derived from another may lack the
    /// process, and the cell then only starts as it would.
    pub process: Option<usize>,
    /// The term of that process.
    pub term: Term,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shows {
    /// Whether control is in a statement with this label.
    Label(Arc<str>),
    Ended,
    /// A [`Status`].
    Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Running,
    /// Control is at a statement that cannot go on in the actual state, and has no fault there.
    Blocked,
    Ended,
}

impl Status {
    /// After the name of a process, this names the cell that shows its status.
    pub const SUFFIX: &str = "'s status";

    pub fn enumeration() -> Arc<Enumeration> {
        Arc::new(Enumeration {
            name: "status".to_owned(),
            members: ["running", "blocked", "ended"].map(str::to_owned).into(),
        })
    }

    pub fn value(self) -> Value {
        Value::int(self as usize)
    }
}
