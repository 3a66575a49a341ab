//! The named things that have values.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use dashu_int::IBig;

use super::{Sort, Type, Value};
use crate::source::Span;

pub type State = BTreeMap<Symbol, Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Varies with time: of a system, of a process, or a parameter of a law.
    Cell,
    /// A symbolic constant.
    Constant,
    Observable,
    /// Bound by a quantifier of an expression or a term. Every binder has a symbol of its own.
    Bound,
}

#[derive(Clone, Debug)]
pub struct SymbolInfo {
    pub id: u64,
    /// As the user would write it: `x`, `flag[1]`. A process's own variable is `p(0).t`.
    pub name: String,
    /// The system that declares it, if one does.
    pub system: Option<String>,
    pub ty: Type,
    pub role: Role,
    pub span: Span,
    /// The outermost record that it lies in.
    pub record: Option<Arc<Holder>>,
}

/// A record in a variable. Its cells share this, and are ordered as [`Value::into_cells`] orders them.
#[derive(Debug)]
pub struct Holder {
    /// `pair`, or `node[2]`.
    pub name: String,
    pub sort: Sort,
}

/// A cell, a constant or a bound name. Symbols are equal only if they are the same one, and are ordered by age.
#[derive(Clone)]
pub struct Symbol(Arc<SymbolInfo>);

impl SymbolInfo {
    pub fn new(name: String, system: Option<String>, ty: Type, role: Role, span: Span) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        SymbolInfo {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            name,
            system,
            ty,
            role,
            span,
            record: None,
        }
    }
}

impl From<SymbolInfo> for Symbol {
    fn from(info: SymbolInfo) -> Symbol {
        Symbol(Arc::new(info))
    }
}

impl Symbol {
    pub fn new(name: String, system: Option<String>, ty: Type, role: Role, span: Span) -> Symbol {
        SymbolInfo::new(name, system, ty, role, span).into()
    }
}

impl std::ops::Deref for Symbol {
    type Target = SymbolInfo;
    fn deref(&self) -> &SymbolInfo {
        &self.0
    }
}

impl std::fmt::Debug for Symbol {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Symbol) -> bool {
        self.id == other.id
    }
}

impl Eq for Symbol {}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Symbol) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Symbol) -> std::cmp::Ordering {
        self.id.cmp(&other.id)
    }
}

impl std::hash::Hash for Symbol {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

/// An array of cells: a declared one, or one field of each record in it.
#[derive(Clone, Debug, Default)]
pub struct Variable {
    /// What is written before the first index.
    pub name: String,
    /// What is written after each index, such as `.next`.
    pub suffixes: Vec<String>,
    /// The lowest index and the length of each dimension, outermost first. A scalar has none.
    pub dimensions: Vec<(IBig, usize)>,
    /// In row-major order, all of one type. Never empty.
    pub cells: Vec<Symbol>,
}

/// A name with its indices, each followed by its suffix.
pub fn spell(name: &str, suffixes: &[String], indices: &[impl std::fmt::Display]) -> String {
    let each = indices.iter().zip(suffixes);
    each.fold(name.to_owned(), |text, (index, suffix)| {
        format!("{text}[{index}]{suffix}")
    })
}

impl Variable {
    /// The cell at these indices, one for each dimension, if they are in range.
    pub fn cell<'a>(&self, indices: impl IntoIterator<Item = &'a IBig>) -> Option<&Symbol> {
        let position = indices.into_iter().zip(&self.dimensions).try_fold(
            0,
            |position, (index, (lo, length))| {
                let offset = usize::try_from(index - lo)
                    .ok()
                    .filter(|offset| offset < length)?;
                Some(position * length + offset)
            },
        );
        self.cells.get(position?)
    }
}
