//! The variables that statements declare: by `var x := e`, as parameters and results, and for `choose` and `for`.
//!
//! Each is written before it is read, so its first value never matters. No procedure is recursive, so
//! all the expansions of one declaration can share a variable.

use std::collections::BTreeSet;

use dashu_int::IBig;

use super::Checker;
use super::literals::bounds;
use super::part::Part;
use crate::model::{Expr, Place, Role, Statement, StatementKind, Symbol, SymbolInfo, Type};
use crate::syntax::tree::Name;

/// Whose a variable is.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Process,
    Procedure(&'a str),
    /// It is declared nowhere, so all the calls share it.
    BuiltIn(&'a str),
}

/// Whether the type is sure to have a value, whatever the symbolic constants.
pub fn is_plain(ty: &Type) -> bool {
    ty.expressions().is_empty()
}

/// For a variable of type `wide` that only ever holds this value: a type with fewer values, if one is
/// sure to do. The meaning is the same, and a finite type is searched faster.
pub fn narrowed(wide: Type, value: &Expr) -> Type {
    if wide.sort() != value.sort {
        return wide;
    }
    let is_natural = |lo: &IBig| *lo >= IBig::ZERO;
    match (&wide, bounds(value)) {
        (Type::Int, (Some(lo), Some(hi))) if lo <= hi => Type::Range(lo, hi),
        (Type::Nat, (Some(lo), Some(hi))) if is_natural(&lo) && lo <= hi => Type::Range(lo, hi),
        (Type::Int, (Some(lo), None)) if is_natural(&lo) => Type::Nat,
        _ => wide,
    }
}

/// The cells that every run of the statement assigns before it can branch or jump. Tells whether it
/// has neither.
fn surely_assigned(statement: &Statement, cells: &mut BTreeSet<Symbol>) -> bool {
    match &*statement.kind {
        StatementKind::Assign(place, _) | StatementKind::Havoc(place) => {
            cells.extend(place.each().iter().filter_map(|one| match one {
                Place::Scalar(cell) => Some(cell.clone()),
                _ => None,
            }));
            true
        }
        StatementKind::Sequence(all) => all.iter().all(|next| surely_assigned(next, cells)),
        StatementKind::Region(_, body) => surely_assigned(body, cells),
        _ => statement.jumps_out().is_empty(),
    }
}

impl Checker<'_> {
    pub(super) fn temporary(&mut self, origin: Origin, name: &Name, ty: &Type) -> Option<Part> {
        let (text, declared) = match origin {
            Origin::Process => (name.text.clone(), Some(name.span)),
            Origin::Procedure(owner) => (format!("{owner}.{}", name.text), Some(name.span)),
            Origin::BuiltIn(owner) => (format!("{owner}.{}", name.text), None),
        };
        // Two types with symbolic bounds may read alike and differ.
        let key = (text, declared, in_full(ty));
        let shared = self
            .frame
            .parts
            .get(&key)
            .filter(|_| declared.is_some() || is_plain(ty));
        let part = match shared.cloned() {
            Some(part) => part,
            None => {
                let line = || self.setting.source.position(name.span.start).0;
                let own = self.frame.unique(&key.0, line);
                let full = format!("{}.{own}", self.frame.process);
                let system = self.frame.system.clone();
                let part = self.with_cells(&SymbolInfo {
                    is_temporary: true,
                    ..SymbolInfo::new(full, system, ty.clone(), Role::Cell, name.span)
                })?;
                self.frame.cells.extend_from_slice(part.cells());
                self.frame
                    .initialisers
                    .extend(part.cells().iter().filter_map(empty));
                self.frame.parts.insert(key, part.clone());
                part
            }
        };
        self.frame.begun.push(part.clone());
        Some(part)
    }

    /// A step that writes a variable on only some of its paths keeps the old value on the others, and
    /// that would count as a use of it. So the block first clears those that it begins.
    pub(super) fn cleared_first(&mut self, body: Statement) -> Statement {
        let mut assigned = BTreeSet::new();
        surely_assigned(&body, &mut assigned);
        let begun = std::mem::take(&mut self.frame.begun);
        let span = body.span;
        let clear = |cell: &Symbol| {
            let value = Expr::literal(cell.ty.default_value()?, cell.ty.sort(), span);
            let kind = StatementKind::Assign(Place::Scalar(cell.clone()), value);
            Some(Statement::new(kind, span))
        };
        let mut all: Vec<Statement> = begun
            .iter()
            .flat_map(Part::single_cells)
            .filter(|&cell| assigned.insert(cell.clone()))
            .filter_map(clear)
            .collect();
        all.push(body);
        Statement::sequence(all, span)
    }
}

/// A type's text with its records written out. A widened record has the name of the one that was declared.
fn in_full(ty: &Type) -> String {
    let parts: Vec<String> = ty.children().into_iter().map(in_full).collect();
    format!("{ty}({})", parts.join(","))
}

/// A collection starts empty, or the engines would have to allow for one of any size.
fn empty(cell: &Symbol) -> Option<(Symbol, Expr)> {
    cell.ty.collection()?;
    let value = Expr::literal(cell.ty.default_value()?, cell.ty.sort(), cell.span);
    Some((cell.clone(), value))
}
