//! Writes `System.name` in a relation for each name that both of its systems have.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::model::rewrite::{self, Rewrite};
use crate::model::{Expr, ExprKind, Function, Symbol, SymbolInfo, System, Term, Variable};

/// A copy of the relation that is fit only for printing.
pub fn qualified(relation: &Term, concrete: &System, abstraction: &System) -> Term {
    let concrete: FxHashSet<_> = concrete.cells().map(variable_of).collect();
    let shared = abstraction
        .cells()
        .map(variable_of)
        .filter(|name| concrete.contains(name));
    Qualifier(shared.collect()).term(relation)
}

/// The name of the declaration that a cell belongs to.
fn variable_of(cell: &Symbol) -> &str {
    cell.name.split(['[', '.']).next().unwrap_or_default()
}

fn first_cell(whole: &Expr) -> Option<&Symbol> {
    match &*whole.kind {
        ExprKind::Read(place) => place.cells().first(),
        _ => first_cell(whole.children().first()?),
    }
}

/// The names that both systems have.
struct Qualifier<'a>(FxHashSet<&'a str>);

impl Qualifier<'_> {
    fn name(&self, cell: &Symbol, name: &str) -> String {
        if let Some(signal) = &cell.rate_of
            && let Some(inside) = name.strip_prefix("rate(")
        {
            return format!("rate({}", self.name(signal, inside));
        }
        match &cell.system {
            Some(system) if self.0.contains(variable_of(cell)) => format!("{system}.{name}"),
            _ => name.to_owned(),
        }
    }
}

impl Rewrite for Qualifier<'_> {
    fn symbol(&mut self, symbol: &Symbol) -> Symbol {
        Symbol::from(SymbolInfo {
            name: self.name(symbol, &symbol.name),
            ..SymbolInfo::clone(symbol)
        })
    }

    fn expr(&mut self, old: &Expr) -> Expr {
        if let ExprKind::Apply(Function::Whole(name), items) = &*old.kind
            && let Some(cell) = first_cell(old)
        {
            let whole = ExprKind::Apply(Function::Whole(self.name(cell, name)), items.clone());
            return Expr::new(whole, old.sort.clone(), old.span);
        }
        rewrite::expr(self, old)
    }

    fn array(&mut self, old: &Arc<Variable>) -> Arc<Variable> {
        let mut array = rewrite::array(self, old);
        Arc::make_mut(&mut array).name = self.name(&old.cells[0], &old.name);
        array
    }
}
