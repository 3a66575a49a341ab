//! The variables of formulas.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use dashu_int::IBig;
use rustc_hash::FxHashMap;

use super::Formula;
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

    /// Its values in order, if there are at most `limit`.
    pub fn values(&self, limit: usize) -> Option<Vec<Formula>> {
        let size = self.size().filter(|&size| size <= limit)?;
        Some(match self {
            Domain::Int { lo: Some(lo), .. } => (0..size)
                .map(|i| Formula::num(lo + IBig::from(i)))
                .collect(),
            _ => vec![Formula::truth(false), Formula::truth(true)],
        })
    }

    /// The value nearest to zero, or `false`.
    pub fn default_value(&self) -> Formula {
        match self {
            Domain::Bool => Formula::truth(false),
            Domain::Int { lo: Some(lo), .. } if *lo > IBig::ZERO => Formula::num(lo.clone()),
            Domain::Int { hi: Some(hi), .. } if *hi < IBig::ZERO => Formula::num(hi.clone()),
            _ => Formula::num(0),
        }
    }

    /// That a value of the right sort is within the bounds.
    pub fn admits(&self, value: Formula) -> Formula {
        let Domain::Int { lo, hi } = self else {
            return Formula::truth(true);
        };
        let above = lo.iter().map(|lo| Formula::num(lo.clone()).le(value));
        Formula::all(above.chain(hi.iter().map(|hi| value.le(Formula::num(hi.clone())))))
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

#[derive(Clone, Copy)]
pub struct Var(&'static VarInfo);

impl Var {
    pub fn fresh(name: impl Into<String>, domain: Domain) -> Var {
        static NEXT: AtomicU64 = AtomicU64::new(1 << 62);
        Var(Box::leak(Box::new(VarInfo {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            name: name.into(),
            domain,
            symbol: None,
        })))
    }

    /// A new variable, for a value that this one is to take.
    pub fn primed(self) -> Var {
        Var::fresh(format!("{}'", self.name), self.domain.clone())
    }

    /// The `xint` of which it is the infinity, if it is that.
    pub fn infinity_of(self) -> Option<&'static Symbol> {
        self.0
            .symbol
            .as_ref()
            .filter(|symbol| matches!(Var::of(symbol)[..], [infinity, _] if infinity == self))
    }

    /// The variables that hold a symbol's value. An `xint` has two: its infinity (-1, 0 or 1), and its finite value,
    /// which is 0 when it has none.
    pub fn of(symbol: &Symbol) -> Vec<Var> {
        static KNOWN: LazyLock<Mutex<FxHashMap<u64, Vec<Var>>>> = LazyLock::new(Mutex::default);
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        let part = |offset: u64, name: String, domain: Domain| {
            Var(Box::leak(Box::new(VarInfo {
                id: 2 * symbol.id + offset,
                name,
                domain,
                symbol: Some(symbol.clone()),
            })))
        };
        let whole = |domain| part(1, symbol.name.clone(), domain);
        let parts = known.entry(symbol.id).or_insert_with(|| match &symbol.ty {
            Type::Bool => vec![whole(Domain::Bool)],
            Type::Int | Type::Between(..) => vec![whole(Domain::INT)],
            Type::Nat => vec![whole(Domain::Int {
                lo: Some(IBig::ZERO),
                hi: None,
            })],
            Type::Real => vec![whole(Domain::Real)],
            Type::XInt => vec![
                part(
                    0,
                    format!("infinity({})", symbol.name),
                    Domain::range(-1, 1),
                ),
                whole(Domain::INT),
            ],
            Type::Range(lo, hi) => vec![whole(Domain::range(lo.clone(), hi.clone()))],
            Type::Enum(enumeration) => vec![whole(Domain::range(0, enumeration.members.len() - 1))],
        });
        parts.clone()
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
