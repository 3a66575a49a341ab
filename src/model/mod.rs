//! The checked model: typed expressions, interval terms, systems and claims.
//!
//! Numeric constants, `def`s, `pred`s and process parameters are already substituted.

mod build;
mod expr;
mod file;
mod function;
mod gauge;
mod mentions;
mod object;
mod operators;
mod print;
mod program;
mod progress;
mod punctuality;
mod region;
pub mod rewrite;
mod shown;
mod spec;
mod symbol;
mod template;
mod term;
mod timing;
mod types;
mod value;

pub use expr::{
    BinaryOp, Collection, Comparison, Expr, ExprKind, Holder, Place, Quantifier, Role, Symbol,
    SymbolInfo, Type, UnaryOp, Variable, Whole,
};
pub use file::{Generality, Refusal, Sizing, Spec, Valuation};
pub use function::{Extent, Fold, Function};
pub use gauge::{Gauge, Shows, Status};
pub use mentions::mentioned;
pub use object::{Clients, Guarantee, Operation, Phase, Port, Thread};
pub use print::show_time;
pub use region::{Counting, Region, RegionKind};
pub use shown::shown;
pub use spec::{
    Behaviour, Claim, ClaimKind, Concurrency, Evidence, Fairness, Movers, Process, Setting, System,
    Time, Tokens,
};
pub use symbol::{State, spell};
pub use template::{Axes, Axis, Template};
pub use term::{Durations, Statement, StatementKind, Term, TermKind};
pub use types::FIRST_CAPACITY;
pub use value::{Enumeration, Field, Indices, Record, Sort, Value};
