//! Types, values, and the named things that have them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::Expr;
use crate::source::Span;

#[derive(Debug, PartialEq, Eq)]
pub struct Enumeration {
    pub name: String,
    pub members: Vec<String>,
}

/// The type of one cell.
#[derive(Clone, Debug)]
pub enum Type {
    Bool,
    Int,
    Nat,
    Real,
    XInt,
    /// Inclusive and not empty.
    Range(IBig, IBig),
    /// A range with a bound that mentions symbolic constants.
    Between(Expr, Expr),
    Enum(Arc<Enumeration>),
}

/// The type of an expression. An `Int` may stand wherever a `Real` or an `XInt` may.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sort {
    Bool,
    Int,
    Real,
    XInt,
    Enum(Arc<Enumeration>),
}

impl Type {
    /// The bounds of a range, if they are not plain numbers.
    pub fn expressions(&self) -> Vec<&Expr> {
        if let Type::Between(lo, hi) = self {
            vec![lo, hi]
        } else {
            Vec::new()
        }
    }

    pub fn sort(&self) -> Sort {
        match self {
            Type::Bool => Sort::Bool,
            Type::Int | Type::Nat | Type::Range(..) | Type::Between(..) => Sort::Int,
            Type::Real => Sort::Real,
            Type::XInt => Sort::XInt,
            Type::Enum(enumeration) => Sort::Enum(enumeration.clone()),
        }
    }
}

/// A member of an enumeration is the number of its position. Numbers are ordered as `xint` orders them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Bool(bool),
    NegInf,
    Num(RBig),
    PosInf,
}

impl Value {
    pub fn int(n: impl Into<IBig>) -> Value {
        Value::Num(RBig::from(n.into()))
    }
}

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

#[derive(Debug)]
pub struct SymbolInfo {
    pub id: u64,
    /// As the user would write it: `x`, `flag[1]`. A process's own variable is `p(0).t`.
    pub name: String,
    /// The system that declares it, if one does.
    pub system: Option<String>,
    pub ty: Type,
    pub role: Role,
    pub span: Span,
}

/// A scalar with a name. Symbols are equal only if they are the same one, and are ordered by age.
#[derive(Clone)]
pub struct Symbol(Arc<SymbolInfo>);

impl Symbol {
    pub fn new(name: String, system: Option<String>, ty: Type, role: Role, span: Span) -> Symbol {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Symbol(Arc::new(SymbolInfo {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            name,
            system,
            ty,
            role,
            span,
        }))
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

/// A declared scalar or array.
#[derive(Debug)]
pub struct Variable {
    pub name: String,
    /// The lowest index and the length of each dimension, outermost first. A scalar has none.
    pub dimensions: Vec<(IBig, usize)>,
    /// In row-major order, all of one type. Never empty.
    pub cells: Vec<Symbol>,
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
