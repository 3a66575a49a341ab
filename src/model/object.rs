//! The threads that call an object, and the cells through which their calls can be seen.
//!
//! Each object of a refinement becomes a system with a process for each thread. The process makes one call after
//! another, and each call lies in a region that is labelled with the operation's name.

use std::sync::Arc;

use super::{Enumeration, Expr, Statement, StatementKind, Symbol, Type, Value};
use crate::source::Span;

/// The `threads` lines of a refinement between objects.
#[derive(Clone, Debug)]
pub struct Clients {
    pub span: Span,
    /// A thread has the same position here, and among the processes of each system.
    pub threads: Vec<Thread>,
    /// The step that picks an initial state of the abstract object. Its last process takes it before any call.
    pub start: Statement,
    /// What `progress` claims, and where.
    pub progress: Option<(Guarantee, Span)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "these are the field's names")]
pub enum Guarantee {
    WaitFree,
    LockFree,
    StarvationFree,
    DeadlockFree,
}

impl Guarantee {
    pub const ALL: [Guarantee; 4] = [
        Guarantee::WaitFree,
        Guarantee::LockFree,
        Guarantee::StarvationFree,
        Guarantee::DeadlockFree,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Guarantee::WaitFree => "wait_free",
            Guarantee::LockFree => "lock_free",
            Guarantee::StarvationFree => "starvation_free",
            Guarantee::DeadlockFree => "deadlock_free",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Guarantee::WaitFree => "each call of a fair thread returns, whatever the others do",
            Guarantee::LockFree => {
                "while a fair thread is in a call, some call returns later, whatever the others do"
            }
            Guarantee::StarvationFree => "if all threads are fair, each call returns",
            Guarantee::DeadlockFree => {
                "if all threads are fair, then while one is in a call, some call returns later"
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Thread {
    /// Of its `threads` line.
    pub span: Span,
    /// The most calls that it makes.
    pub limit: Option<usize>,
    pub operations: Vec<Operation>,
}

/// One thread's use of one operation.
#[derive(Clone, Debug)]
pub struct Operation {
    pub name: String,
    pub concrete: Port,
    pub abstraction: Port,
    /// The abstract body, as one step. It reads the arguments from the abstract port.
    pub effect: Statement,
    /// What holds the abstract result after that step.
    pub outcome: Option<Expr>,
}

/// The thread's own cells that show a call. Between calls they have fixed values.
#[derive(Clone, Debug)]
pub struct Port {
    /// Holds a [`Phase`].
    pub phase: Symbol,
    /// Each reads cells that keep the argument for the length of the call.
    pub arguments: Vec<Expr>,
    /// Has the result while the phase is `Returned`.
    pub result: Option<Expr>,
    /// The cells of the phase, the arguments and the result, in that order.
    pub cells: Vec<Symbol>,
    /// The spans of the step that makes the call, the one that returns, and the one that clears the result away.
    pub entry: Span,
    pub exit: Span,
    pub reset: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Idle,
    Called,
    /// An operation with no result goes straight back to `Idle`.
    Returned,
}

impl Phase {
    /// The last part of the name of a cell that holds one. No user can write it.
    pub const CELL: &str = "(phase)";

    pub fn enumeration() -> Arc<Enumeration> {
        Arc::new(Enumeration {
            name: "phase".to_owned(),
            members: ["idle", "called", "returned"].map(str::to_owned).into(),
        })
    }

    pub fn value(self) -> Value {
        Value::int(self as usize)
    }

    /// Whether a cell is one that holds a phase.
    pub fn is_in(cell: &Symbol) -> bool {
        cell.name.ends_with(Phase::CELL) && matches!(cell.ty, Type::Enum(_))
    }
}

impl Clients {
    pub fn operations(&self) -> impl Iterator<Item = &Operation> + Clone {
        self.threads.iter().flat_map(|thread| &thread.operations)
    }

    /// The `init` of the abstract object.
    pub fn initial_conditions(&self) -> Vec<&Expr> {
        let mut all = Vec::new();
        let mut open = vec![&self.start];
        while let Some(statement) = open.pop() {
            if let StatementKind::Await(condition) = &*statement.kind {
                all.push(condition);
            }
            open.extend(statement.children());
        }
        all
    }

    /// Whether what stands at this place is there to make and count calls, and was not written by the user.
    pub fn is_bookkeeping(&self, span: Span) -> bool {
        let mut ports = self.operations().map(|own| &own.concrete);
        self.threads.iter().any(|thread| thread.span == span)
            || ports.any(|port| [port.entry, port.exit, port.reset].contains(&span))
    }

    /// How many calls the threads that have a limit can make together.
    pub fn limited_calls(&self) -> usize {
        let limits = self.threads.iter().filter_map(|thread| thread.limit);
        limits.fold(0, usize::saturating_add)
    }

    /// Such as `2 threads with at most 3 calls each, and 1 thread with any number of calls`.
    pub fn bounds(&self) -> String {
        let alike = self.threads.chunk_by(|a, b| a.limit == b.limit);
        let phrase = |group: &[Thread]| {
            let calls = match group[0].limit {
                None => "any number of calls".to_owned(),
                Some(1) => "at most 1 call".to_owned(),
                Some(limit) => format!("at most {limit} calls"),
            };
            match (group.len(), group[0].limit) {
                (1, _) => format!("1 thread with {calls}"),
                (count, None) => format!("{count} threads with {calls}"),
                (count, Some(_)) => format!("{count} threads with {calls} each"),
            }
        };
        alike.map(phrase).collect::<Vec<_>>().join(", and ")
    }
}
