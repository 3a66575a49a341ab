//! Copies of expressions and terms that speak of other symbols.

use std::collections::BTreeMap;

use crate::model::rewrite::{self, Rewrite};
use crate::model::{Expr, Symbol, Term};

pub struct Renaming(pub BTreeMap<Symbol, Symbol>);

impl Renaming {
    /// To new symbols of the same names and types.
    pub fn fresh<'a>(symbols: impl IntoIterator<Item = &'a Symbol>) -> Renaming {
        let twin = |old: &Symbol| {
            Symbol::new(
                old.name.clone(),
                old.system.clone(),
                old.ty.clone(),
                old.role,
                old.span,
            )
        };
        Renaming(
            symbols
                .into_iter()
                .map(|old| (old.clone(), twin(old)))
                .collect(),
        )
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
