//! Making and comparing symbols, and finding them in arrays.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use dashu_int::IBig;

use super::{Role, Symbol, SymbolInfo, Type, Value, Variable};
use crate::source::Span;

pub type State = BTreeMap<Symbol, Value>;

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
            is_temporary: false,
            is_continuous: false,
            rate_of: None,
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

    /// Words that start with a variable's name, without the line that tells it from another of that name.
    pub fn without_line(words: &str) -> String {
        let parts = words.split_once(" (line ");
        let parts = parts.and_then(|(name, rest)| Some([name, rest.split_once(')')?.1]));
        parts.map_or_else(|| words.to_owned(), |parts| parts.concat())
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

/// A name with its indices, each followed by its suffix. One that picks a process follows a `(`, and has no brackets.
pub fn spell(name: &str, suffixes: &[String], indices: &[impl std::fmt::Display]) -> String {
    let each = indices.iter().zip(suffixes);
    each.fold(name.to_owned(), |text, (index, suffix)| {
        match text.ends_with('(') {
            true => format!("{text}{index}{suffix}"),
            false => format!("{text}[{index}]{suffix}"),
        }
    })
}

impl Variable {
    /// For a cell or a column of a family's `p(i)`: the same of any instance, which one more index picks.
    pub fn of_any_instance(&self) -> Variable {
        let close = self.name.find(')').unwrap_or_default();
        let open = self.name[..close].rfind('(').map_or(0, |at| at + 1);
        let first = self.name[close..].to_owned();
        Variable {
            name: self.name[..open].to_owned(),
            suffixes: [&[first], &self.suffixes[..]].concat(),
            dimensions: [&[(IBig::ZERO, 0)], &self.dimensions[..]].concat(),
            cells: self.cells.clone(),
        }
    }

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
