//! Compiled successors: edges as bytecode, which is interpreted at first and becomes native code
//! once it is hot.

mod block;
mod bytecode;
mod edges;
mod expression;
mod interpreter;
mod native;
mod routine;

pub use bytecode::{BOXED, Overflow, Record, Write, is_plain};
pub use edges::{Resets, compile_condition, compile_edges, compile_value};
pub use expression::{Slots, words_of};
pub use routine::{Routine, Workspace};
