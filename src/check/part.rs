//! A declared variable, or the part of one that indices and fields pick.
//!
//! The model knows only arrays of cells. So an array of records is kept as one such array for each field, a column:
//! `node[t].next` is the element `t` of the column `node[].next`.

use std::sync::Arc;

use super::literals::integer;
use crate::model::{
    Axis, Expr, ExprKind, Function, Holder, Indices, Place, Sort, Symbol, SymbolInfo, Type,
    Variable, Whole, spell,
};
use crate::source::Span;

struct Declared {
    /// In the order of [`crate::model::Value::into_cells`].
    cells: Vec<Symbol>,
    columns: Vec<Arc<Variable>>,
    layout: Layout,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    /// A symbol for each cell.
    Cells,
    /// A symbol for each column, as in a template.
    Columns,
}

#[derive(Clone)]
pub struct Part {
    declared: Arc<Declared>,
    ty: Type,
    /// The first of its columns.
    column: usize,
    pub indices: Vec<Expr>,
    /// As in [`Variable`].
    name: String,
    suffixes: Vec<String>,
}

/// What a name with its indices and fields stands for.
pub enum Named {
    Value(Expr),
    Part(Part),
}

impl Named {
    pub fn sort(&self) -> Sort {
        match self {
            Named::Value(value) => value.sort.clone(),
            Named::Part(part) => part.ty().sort(),
        }
    }
}

fn columns_in(ty: &Type) -> usize {
    match ty {
        Type::Array(_, element) => columns_in(element),
        Type::Record(record) => record.each().map(columns_in).sum(),
        _ => 1,
    }
}

/// The type of the cells of each column.
fn cell_types(ty: &Type) -> Vec<&Type> {
    match ty.is_cell() {
        true => vec![ty],
        false => ty.children().into_iter().flat_map(cell_types).collect(),
    }
}

/// Adds text to the end of a name that has these suffixes.
fn append(name: &mut String, suffixes: &mut [String], field: &str) {
    let last = suffixes.last_mut().unwrap_or(name);
    last.push('.');
    last.push_str(field);
}

/// The columns of a type, still without cells, below the indices and fields that `above` has.
fn empty_columns(ty: &Type, above: Variable, all: &mut Vec<Variable>) {
    match ty {
        Type::Array(indices, element) => {
            let mut inner = above;
            // No index is known to lie within a symbolic range.
            let count = match indices {
                Indices::Symbolic(_) => 0,
                _ => indices.count(),
            };
            inner.dimensions.push((indices.first(), count));
            inner.suffixes.push(String::new());
            empty_columns(element, inner, all);
        }
        Type::Record(record) => {
            for field in &record.fields {
                let mut inner = above.clone();
                append(&mut inner.name, &mut inner.suffixes, &field.name);
                empty_columns(&field.of, inner, all);
            }
        }
        _ => all.push(above),
    }
}

fn columns_of(whole: &SymbolInfo) -> Vec<Variable> {
    let mut columns = Vec::new();
    let outermost = Variable {
        name: whole.name.clone(),
        ..Variable::default()
    };
    empty_columns(&whole.ty, outermost, &mut columns);
    columns
}

/// Makes the cells of one declaration.
struct Declaring<'a> {
    whole: &'a SymbolInfo,
    /// Counts a name against the limits on input.
    admit: &'a mut dyn FnMut(&str) -> Option<()>,
    cells: Vec<Symbol>,
    columns: Vec<Variable>,
}

impl Declaring<'_> {
    fn add(
        &mut self,
        ty: &Type,
        name: String,
        mut column: usize,
        record: Option<&Arc<Holder>>,
    ) -> Option<()> {
        match ty {
            Type::Array(indices, element) => indices.values().try_for_each(|index| {
                let name = format!("{name}[{}]", index.show(&indices.sort()));
                self.add(element, name, column, record)
            }),
            Type::Record(fields) => {
                let outermost = record.cloned().unwrap_or_else(|| {
                    Arc::new(Holder {
                        name: name.clone(),
                        sort: ty.sort(),
                    })
                });
                fields.fields.iter().try_for_each(|field| {
                    let name = format!("{name}.{}", field.name);
                    self.add(&field.of, name, column, Some(&outermost))?;
                    column += columns_in(&field.of);
                    Some(())
                })
            }
            _ => {
                (self.admit)(&name)?;
                let SymbolInfo {
                    role,
                    span,
                    is_temporary,
                    is_continuous,
                    ..
                } = *self.whole;
                let system = self.whole.system.clone();
                let cell = Symbol::from(SymbolInfo {
                    record: record.cloned(),
                    is_temporary,
                    is_continuous,
                    ..SymbolInfo::new(name, system, ty.clone(), role, span)
                });
                self.columns[column].cells.push(cell.clone());
                self.cells.push(cell);
                Some(())
            }
        }
    }
}

impl Part {
    /// A new variable. It is `None` if `admit` refuses the name of one of its cells.
    pub fn declare(whole: &SymbolInfo, admit: &mut dyn FnMut(&str) -> Option<()>) -> Option<Part> {
        let SymbolInfo { name, ty, .. } = whole;
        let mut declaring = Declaring {
            whole,
            admit,
            cells: Vec::new(),
            columns: columns_of(whole),
        };
        declaring.add(ty, name.to_owned(), 0, None)?;
        let Declaring { cells, columns, .. } = declaring;
        Some(Part::whole(whole, cells, columns, Layout::Cells))
    }

    /// A new variable of a template, whose columns have these axes.
    pub fn declare_columns(whole: &SymbolInfo, axes: &[Vec<Axis>]) -> Part {
        let mut columns = columns_of(whole);
        for ((column, ty), axes) in columns.iter_mut().zip(cell_types(&whole.ty)).zip(axes) {
            let indices = Vec::from_iter(axes.iter().map(|axis| &axis.index.name));
            let name = spell(&column.name, &column.suffixes, &indices);
            let fresh = SymbolInfo::new(name, None, ty.clone(), whole.role, whole.span);
            column.cells.push(Symbol::from(SymbolInfo {
                id: fresh.id,
                name: fresh.name,
                ty: fresh.ty,
                ..whole.clone()
            }));
        }
        let cells = columns.iter().map(|own| own.cells[0].clone()).collect();
        Part::whole(whole, cells, columns, Layout::Columns)
    }

    fn whole(
        whole: &SymbolInfo,
        cells: Vec<Symbol>,
        columns: Vec<Variable>,
        layout: Layout,
    ) -> Part {
        Part {
            declared: Arc::new(Declared {
                cells,
                columns: columns.into_iter().map(Arc::new).collect(),
                layout,
            }),
            ty: whole.ty.clone(),
            column: 0,
            indices: Vec::new(),
            name: whole.name.clone(),
            suffixes: Vec::new(),
        }
    }

    /// For a whole variable of a family, that of the instance with this index.
    pub fn of_instance(&self, index: Expr) -> Part {
        let outside = |own: &Arc<Variable>| Arc::new(own.of_any_instance());
        let own = Variable {
            name: self.name.clone(),
            ..Variable::default()
        };
        let Variable { name, suffixes, .. } = own.of_any_instance();
        Part {
            declared: Arc::new(Declared {
                cells: self.cells().to_vec(),
                columns: self.columns().iter().map(outside).collect(),
                layout: Layout::Columns,
            }),
            indices: vec![index],
            name,
            suffixes,
            ..self.clone()
        }
    }

    /// Of the whole declaration.
    pub fn columns(&self) -> &[Arc<Variable>] {
        &self.declared.columns
    }

    /// The symbols of the declaration that stand for one cell, in the process that has it.
    pub fn single_cells(&self) -> impl Iterator<Item = &Symbol> {
        let is_single = |at: &usize| {
            self.declared.layout == Layout::Cells || self.columns()[*at].dimensions.is_empty()
        };
        (0..self.cells().len())
            .filter(is_single)
            .map(|at| &self.cells()[at])
    }

    pub fn ty(&self) -> &Type {
        &self.ty
    }

    /// Every cell of the declaration.
    pub fn cells(&self) -> &[Symbol] {
        &self.declared.cells
    }

    /// As the user would write it.
    pub fn text(&self) -> String {
        spell(&self.name, &self.suffixes, &self.indices)
    }

    /// An element of an array. `None` of anything else.
    pub fn element(&self, index: Expr) -> Option<Part> {
        let Type::Array(_, element) = &self.ty else {
            return None;
        };
        let mut inner = self.clone();
        inner.ty = Type::clone(element);
        inner.indices.push(index);
        inner.suffixes.push(String::new());
        Some(inner)
    }

    /// A record's field, by its position. `None` of anything else.
    pub fn field(&self, position: usize) -> Option<Part> {
        let Type::Record(record) = &self.ty else {
            return None;
        };
        let field = &record.fields[position];
        let mut inner = self.clone();
        inner.ty = field.of.clone();
        inner.column += record.each().take(position).map(columns_in).sum::<usize>();
        append(&mut inner.name, &mut inner.suffixes, &field.name);
        Some(inner)
    }

    /// Its elements or its fields. One cell has none.
    pub fn items(&self, span: Span) -> Vec<Part> {
        let element = |indices: &Indices, index| Expr::literal(index, indices.sort(), span);
        match &self.ty {
            Type::Array(indices, _) => indices
                .values()
                .filter_map(|index| self.element(element(indices, index)))
                .collect(),
            Type::Record(record) => (0..record.fields.len())
                .filter_map(|position| self.field(position))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Only for one cell.
    fn cell(&self) -> Place {
        let column = &self.declared.columns[self.column];
        let known: Option<Vec<_>> = self.indices.iter().map(integer).collect();
        let known = known.filter(|known| known.is_empty() || self.declared.layout == Layout::Cells);
        match known.and_then(|known| column.cell(known)) {
            Some(cell) => Place::Scalar(cell.clone()),
            None => Place::Element(column.clone(), self.indices.clone()),
        }
    }

    /// One for each of its cells.
    pub fn places(&self, span: Span) -> Vec<Place> {
        if self.ty.is_cell() {
            return vec![self.cell()];
        }
        let items = self.items(span);
        items.iter().flat_map(|item| item.places(span)).collect()
    }

    pub fn place(&self, span: Span) -> Place {
        if self.ty.is_cell() {
            return self.cell();
        }
        Place::Whole(Arc::new(Whole {
            name: self.text(),
            indices: self.indices.clone(),
            places: self.places(span),
            cells: self.cells().to_vec(),
        }))
    }

    pub fn read(&self, span: Span) -> Expr {
        let kind = if self.ty.is_cell() {
            ExprKind::Read(self.cell())
        } else {
            let items = self.items(span);
            ExprKind::Apply(
                Function::Whole(self.text()),
                items.iter().map(|item| item.read(span)).collect(),
            )
        };
        Expr::new(kind, self.ty.sort(), span)
    }
}
