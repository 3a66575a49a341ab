//! Copies of expressions and terms that speak of other symbols.

use std::collections::BTreeMap;

use crate::model::rewrite::{self, Rewrite};
use crate::model::{Expr, Symbol, SymbolInfo, Term};

pub struct Renaming(pub BTreeMap<Symbol, Symbol>);

impl Renaming {
    /// To new symbols of the same names and types.
    pub fn fresh<'a>(symbols: impl IntoIterator<Item = &'a Symbol>) -> Renaming {
        let mut twins = BTreeMap::new();
        // A continuous signal comes before its rate.
        for old in symbols {
            let name = old.name.clone();
            let signal = old.rate_of.as_ref();
            let twin = SymbolInfo {
                is_continuous: old.is_continuous,
                rate_of: signal.map(|signal| twins.get(signal).unwrap_or(signal).clone()),
                ..SymbolInfo::new(name, old.system.clone(), old.ty.clone(), old.role, old.span)
            };
            twins.insert(old.clone(), Symbol::from(twin));
        }
        Renaming(twins)
    }

    pub fn symbol(&self, symbol: &Symbol) -> Symbol {
        self.0.get(symbol).unwrap_or(symbol).clone()
    }

    pub fn expr(&self, expr: &Expr) -> Expr {
        rewrite::expr(&mut &*self, expr)
    }

    pub fn term(&self, term: &Term) -> Term {
        rewrite::term(&mut &*self, term)
    }
}

impl Rewrite for &Renaming {
    fn symbol(&mut self, symbol: &Symbol) -> Symbol {
        Renaming::symbol(self, symbol)
    }
}
