//! The named parts of a process: labelled statements, calls, and loops that a jump leaves.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Expr, Symbol, Value};
use crate::source::Span;

/// One part of one process. Each call of a procedure is a region of its own.
#[derive(Clone, Debug)]
pub struct Region {
    id: u64,
    pub kind: RegionKind,
    /// Of the label, the call or the loop.
    pub span: Span,
    /// Own cells of the process that have these values all through it, such as parameters that are
    /// given constants. It is no part of the meaning, and replay does not rely on it.
    pub known: Vec<(Symbol, Value)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RegionKind {
    Label(Arc<str>),
    /// The body of the procedure of this name, which `return` leaves.
    Call(Arc<str>),
    /// What `break` leaves.
    Loop,
    /// One round of a loop, which `continue` leaves.
    Round,
    /// An `idle`. It holds no statement, and its term is `quiet`.
    Idle,
}

/// The head of a `for`. Its bounds are never undefined, and do not change while it runs.
#[derive(Clone, Debug)]
pub struct Counting {
    /// Bound in the body, and no cell.
    pub counter: Symbol,
    pub lo: Expr,
    pub hi: Expr,
}

impl Region {
    pub fn new(kind: RegionKind, span: Span) -> Region {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Region {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            kind,
            span,
            known: Vec::new(),
        }
    }

    /// Tells regions apart. A jump names its region by this.
    pub fn id(&self) -> u64 {
        self.id
    }

    pub fn label(&self) -> Option<&str> {
        match &self.kind {
            RegionKind::Label(name) => Some(name),
            _ => None,
        }
    }

    /// What stands before it when it is printed.
    pub fn heading(&self) -> String {
        match &self.kind {
            RegionKind::Label(name) => format!("{name}:"),
            RegionKind::Call(name) => format!("call {name}"),
            RegionKind::Loop => "loop".to_owned(),
            RegionKind::Round => "round".to_owned(),
            RegionKind::Idle => "idle".to_owned(),
        }
    }

    /// The statement that leaves it.
    pub fn jump(&self) -> &'static str {
        match self.kind {
            RegionKind::Call(_) => "return",
            RegionKind::Loop | RegionKind::Label(_) | RegionKind::Idle => "break",
            RegionKind::Round => "continue",
        }
    }
}
