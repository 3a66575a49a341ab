//! What the checker knows of the names that a file and its systems declare.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::scope::{Binding, Scope};
use crate::model::{Enumeration, Gauge, Indices, Term, Type};
use crate::source::Span;
use crate::syntax::tree::{self, Constants, Definition, Member, Name};

#[derive(Clone)]
pub enum Global<'file> {
    Constant(&'file Constants),
    Observable(&'file tree::Type),
    Member(Arc<Enumeration>, usize),
    Def(&'file Definition<tree::Expr>),
}

#[derive(Clone)]
pub enum NamedType<'file> {
    Alias(&'file tree::Type),
    Record(&'file Name, &'file [tree::Group]),
    Resolving,
    /// `None` if it has an error.
    Known(Option<Type>),
}

#[derive(Default)]
pub struct Globals<'file> {
    pub values: FxHashMap<&'file str, (&'file Name, Global<'file>)>,
    pub types: FxHashMap<&'file str, NamedType<'file>>,
    pub type_names: FxHashMap<&'file str, Span>,
    pub procedures: FxHashMap<&'file str, &'file tree::Procedure>,
    pub preds: FxHashMap<&'file str, &'file Definition<tree::Term>>,
    /// The constants and observables met so far. `None` while one is being resolved.
    pub resolved: FxHashMap<&'file str, Option<Binding<'static>>>,
}

/// What is known of a system while the file is checked. A scope refers to it by its position.
pub struct Home<'file> {
    pub name: &'file Name,
    /// Its name, and those of the systems that it extends.
    pub lineage: Vec<&'file Name>,
    /// Its cells, as its members see them.
    pub scope: Rc<Scope<'static>>,
    /// Its `def`s and procedures.
    pub routines: FxHashMap<&'file str, &'file Member>,
    pub families: IndexMap<&'file str, Family>,
    /// Those that something has mentioned.
    pub gauges: Vec<Gauge>,
}

/// The instances of one process.
pub struct Family {
    pub span: Span,
    /// `None` if it has no parameter.
    pub indices: Option<Indices>,
    /// Empty if it has an error. With symbolic indices, one stands for all.
    pub instances: Vec<Instance>,
}

impl Family {
    pub fn unchecked(process: &tree::Process) -> Family {
        Family {
            span: process.name.span,
            indices: None,
            instances: Vec::new(),
        }
    }
}

#[derive(Clone)]
pub struct Instance {
    /// Among the system's processes.
    pub position: usize,
    pub name: String,
    pub term: Term,
    /// The variables that are declared at its head.
    pub head: Rc<Scope<'static>>,
    pub labels: Rc<FxHashMap<String, Span>>,
}
