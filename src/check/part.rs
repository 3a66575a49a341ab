//! A declared variable, or the part of one that indices and fields pick.
//!
//! The model knows only arrays of cells. So an array of records is kept as one such array for each field, a column:
//! `node[t].next` is the element `t` of the column `node[].next`.

use std::sync::Arc;

use super::literals::integer;
use crate::model::{
    Expr, ExprKind, Function, Holder, Indices, Place, Symbol, SymbolInfo, Type, Variable, Whole,
    spell,
};
use crate::source::Span;

struct Declared {
    /// In the order of [`crate::model::Value::into_cells`].
    cells: Vec<Symbol>,
    columns: Vec<Arc<Variable>>,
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

fn columns_in(ty: &Type) -> usize {
    match ty {
        Type::Array(_, element) => columns_in(element),
        Type::Record(record) => record.each().map(columns_in).sum(),
        _ => 1,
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
            inner.dimensions.push((indices.first(), indices.count()));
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
        let mut columns = Vec::new();
        let outermost = Variable {
            name: name.to_owned(),
            ..Variable::default()
        };
        empty_columns(ty, outermost, &mut columns);
        let mut declaring = Declaring {
            whole,
            admit,
            cells: Vec::new(),
            columns,
        };
        declaring.add(ty, name.to_owned(), 0, None)?;
        Some(Part {
            declared: Arc::new(Declared {
                cells: declaring.cells,
                columns: declaring.columns.into_iter().map(Arc::new).collect(),
            }),
            ty: ty.clone(),
            column: 0,
            indices: Vec::new(),
            name: name.to_owned(),
            suffixes: Vec::new(),
        })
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
    fn items(&self, span: Span) -> Vec<Part> {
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
