//! Systems of any size: a claim in which some symbols stand for a *column* of cells, and some processes for a *family*.
//!
//! A template is made of the same terms as any other claim, and its [`Axes`] say how to read them. Without those it
//! would pass for a system of one process, so it is never put in a goal.
//!
//! A column is read and written only as a [`Place::Element`] with one index for each axis. The first axis of a family's
//! own cell is the family's, and inside the term of that process its index is left out.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{ClaimKind, Expr, ExprKind, Place, Setting, Symbol, System, Variable};
use crate::source::Span;

/// One dimension of a column, or the instances of a family.
#[derive(Clone, Debug)]
pub struct Axis {
    /// A bound symbol, which the family's term or the column's initialiser may mention.
    pub index: Symbol,
    /// Inclusive. They mention only symbolic constants, and may leave the axis empty.
    pub lo: Expr,
    pub hi: Expr,
}

#[derive(Clone, Debug, Default)]
pub struct Axes {
    /// With the array as it is written outside any process.
    columns: BTreeMap<Symbol, (Vec<Axis>, Arc<Variable>)>,
    /// By the names of the system and the process.
    families: BTreeMap<(String, String), Axis>,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub setting: Setting,
    /// The symbolic constants that bound an axis. Their types constrain them, as the setting's assumptions do.
    pub sizes: Vec<Symbol>,
    pub axes: Axes,
    pub claim: ClaimKind,
}

impl Axes {
    /// `array` has the one symbol that stands for the column.
    pub fn add_column(&mut self, array: Arc<Variable>, axes: Vec<Axis>) {
        self.columns.insert(array.cells[0].clone(), (axes, array));
    }

    pub fn add_family(&mut self, system: &str, process: &str, axis: Axis) {
        self.families
            .insert((system.to_owned(), process.to_owned()), axis);
    }

    /// Outermost first. An ordinary cell has none.
    pub fn of_cell(&self, cell: &Symbol) -> &[Axis] {
        self.columns.get(cell).map_or(&[], |(axes, _)| axes)
    }

    /// `None` for a single process.
    pub fn of_process(&self, system: &System, position: usize) -> Option<&Axis> {
        self.of_family(&system.name, &system.processes[position].name)
    }

    pub fn of_family(&self, system: &str, process: &str) -> Option<&Axis> {
        self.families.get(&(system.to_owned(), process.to_owned()))
    }

    /// Reads a column at these indices, one for each axis, or an ordinary cell.
    pub fn element(&self, cell: &Symbol, indices: Vec<Expr>, span: Span) -> Expr {
        let place = match self.columns.get(cell) {
            Some((_, array)) => Place::Element(array.clone(), indices),
            None => Place::Scalar(cell.clone()),
        };
        Expr::new(ExprKind::Read(place), cell.ty.sort(), span)
    }
}
