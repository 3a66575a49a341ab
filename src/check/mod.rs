//! Name resolution and type checking: from source to the model.
//!
//! A step that fails reports why and gives `None`. Its callers check what else they can, and add no error of their own.

mod binder;
mod checker;
mod claims;
mod columns;
mod compound;
mod context;
mod continuous;
mod declared;
mod definitions;
mod durations;
mod expr;
mod fold;
mod frame;
mod globals;
mod instances;
mod literals;
mod load;
mod loops;
mod members;
mod names;
mod objects;
mod part;
mod primitives;
mod procedures;
mod references;
mod scope;
mod sight;
mod sizes;
mod sorts;
mod statement;
mod store;
mod symbolic;
mod system;
mod temporaries;
mod term;
#[cfg(test)]
mod tests;
mod threads;
mod timed;
mod types;

use checker::Checker;
pub use checker::Reference;
#[cfg(any(test, feature = "fuzzing"))]
pub use load::load;
pub use load::{load_with_imports, load_with_references};
