//! The variables of formulas.

use dashu_int::IBig;

use crate::model::{Symbol, Type};

/// The values of a variable. Formulas are simplified on the understanding that it never leaves them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    Bool,
    Int { lo: Option<IBig>, hi: Option<IBig> },
    Real,
}

impl Domain {
    pub const INT: Domain = Domain::Int { lo: None, hi: None };

    pub fn range(lo: impl Into<IBig>, hi: impl Into<IBig>) -> Domain {
        Domain::Int {
            lo: Some(lo.into()),
            hi: Some(hi.into()),
        }
    }

    /// How many values it has, if a `usize` can count them.
    pub fn size(&self) -> Option<usize> {
        match self {
            Domain::Bool => Some(2),
            Domain::Int {
                lo: Some(lo),
                hi: Some(hi),
            } => usize::try_from((hi - lo + IBig::ONE).max(IBig::ZERO)).ok(),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct VarInfo {
    pub id: u64,
    pub name: String,
    pub domain: Domain,
    /// What it stands for, or for a part of.
    pub symbol: Option<Symbol>,
}

/// A handle, valid for as long as its [`super::Context`] is.
#[derive(Clone, Copy)]
pub struct Var(pub(super) &'static VarInfo);

impl Var {
    /// A new variable, for a value that this one is to take.
    pub fn primed(self) -> Var {
        Var::fresh(format!("{}'", self.name), self.domain.clone())
    }

    /// The `xint` of which it is the infinity, if it is that.
    pub fn infinity_of(self) -> Option<&'static Symbol> {
        self.0
            .symbol
            .as_ref()
            .filter(|symbol| matches!(symbol.ty, Type::XInt) && Var::of(symbol)[0] == self)
    }
}

impl std::ops::Deref for Var {
    type Target = VarInfo;
    fn deref(&self) -> &VarInfo {
        self.0
    }
}

impl std::fmt::Debug for Var {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl PartialEq for Var {
    fn eq(&self, other: &Var) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Var {}

impl PartialOrd for Var {
    fn partial_cmp(&self, other: &Var) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Var {
    fn cmp(&self, other: &Var) -> std::cmp::Ordering {
        self.id.cmp(&other.id)
    }
}

impl std::hash::Hash for Var {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}
