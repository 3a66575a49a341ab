//! The checked model: typed expressions, interval terms, systems and claims.
//!
//! Numeric constants, `def`s, `pred`s and process parameters are already substituted.

mod expr;
mod operators;
mod print;
mod program;
mod spec;
mod symbol;
mod term;

pub use expr::{BinaryOp, Comparison, Expr, ExprKind, Place, Quantifier, UnaryOp};
pub use print::show_time;
pub use program::{Statement, StatementKind};
pub use spec::{
    Behaviour, Claim, ClaimKind, Concurrency, Evidence, Process, Setting, Spec, System, Time,
};
pub use symbol::{Enumeration, Role, Sort, State, Symbol, Type, Value, Variable};
pub use term::{Term, TermKind};
