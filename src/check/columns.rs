//! Checking arrays and processes whose bounds are symbolic, as the columns and families of a template.
//!
//! To the rest of the checker a symbolic range has one index. That is right for all but the use of a whole array, so
//! such a use is noted as an obstacle: the claim then has no template, and is decided one instance at a time.

use std::sync::Arc;

use super::Checker;
use super::literals::literal;
use super::part::{Named, Part};
use super::scope::Scope;
use super::store::dimensions;
use super::symbolic::{Bounds, Dependence};
use crate::model::{
    Axis, Comparison, Expr, ExprKind, Indices, Quantifier, Role, Sort, Symbol, SymbolInfo, Type,
    Value, mentioned,
};
use crate::source::{Diagnostic, Span};
use crate::syntax::tree;

/// That a condition holds of all the indices of an axis, or of one.
pub fn over_axis(
    quantifier: Quantifier,
    axis: &Axis,
    span: Span,
    body: impl FnOnce(Expr) -> Option<Expr>,
) -> Option<Expr> {
    let Axis { index, lo, hi } = axis.clone();
    let bound = Symbol::new(
        index.name.clone(),
        None,
        index.ty.clone(),
        Role::Bound,
        span,
    );
    let body = body(Expr::symbol(&bound, span))?;
    let kind = ExprKind::Quantified {
        quantifier,
        bound,
        lo,
        hi,
        body,
    };
    Some(Expr::new(kind, Sort::Bool, span))
}

impl Checker<'_> {
    pub(super) fn obstacle(&mut self, span: Span, what: &str) {
        let obstacle = Dependence::Instances(span, what.to_owned());
        self.symbolic.at_hand.add(&obstacle);
    }

    /// What `check` gives, and how that depends on the sizes. The claim at hand is not affected.
    pub(super) fn apart<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> (T, Dependence) {
        let outer = std::mem::take(&mut self.symbolic.at_hand);
        let checked = check(self);
        let dependence = std::mem::replace(&mut self.symbolic.at_hand, outer);
        (checked, dependence)
    }

    /// Takes the symbolic constants of a bound as sizes, and tells whether it mentions nothing else.
    fn note_sizes(&mut self, bound: &Expr) -> bool {
        let is_size = |symbol: &Symbol| {
            symbol.role == Role::Constant
                && symbol.ty.sort() == Sort::Int
                && self.globals.values.contains_key(symbol.name.as_str())
        };
        let (sizes, others): (Vec<_>, Vec<_>) = mentioned([bound]).into_iter().partition(is_size);
        let is_sized = others.is_empty() && !sizes.is_empty();
        self.symbolic.sizes.extend(sizes);
        is_sized || literal(bound).is_some()
    }

    /// Whether these may stay symbolic in this check.
    pub(super) fn are_sizes<const COUNT: usize>(&mut self, bounds: [&Expr; COUNT]) -> bool {
        let are_sized = bounds.map(|bound| self.note_sizes(bound));
        !are_sized.contains(&false) && self.symbolic.bounds == Bounds::Symbolic
    }

    pub(super) fn symbolic_indices(&mut self, lo: Expr, hi: Expr, span: Span) -> Option<Indices> {
        if !self.are_sizes([&lo, &hi]) {
            let message = "the bounds of this range may mention only numbers and integer constants";
            let help = "give each other constant in it a value, in the file or with `-D`";
            return self.reject(Diagnostic::error(span, message).with_help(help));
        }
        let text: Arc<str> = Type::Between(lo.clone(), hi.clone()).to_string().into();
        self.symbolic.spans.insert(text.clone(), (lo, hi));
        Some(Indices::Symbolic(text))
    }

    /// An axis with an index of its own.
    pub(super) fn axis(&self, indices: &Indices, name: &str, span: Span) -> Axis {
        let number = |n| Expr::literal(Value::int(n), Sort::Int, span);
        let first = indices.first();
        let last = &first + (indices.count() - 1);
        let (lo, hi) = match indices {
            Indices::Symbolic(text) => self.symbolic.spans[text].clone(),
            _ => (number(first.clone()), number(last.clone())),
        };
        let ty = match indices {
            Indices::Symbolic(_) => Type::Between(lo.clone(), hi.clone()),
            Indices::Members(enumeration) => Type::Enum(enumeration.clone()),
            Indices::From(..) | Indices::Any(_) => Type::Range(first, last),
        };
        let index = Symbol::new(name.to_owned(), None, ty, Role::Bound, span);
        Axis { index, lo, hi }
    }

    /// The axis of an array's dimension. The variables of one declaration share an initialiser, and so their axes.
    fn dimension(&mut self, indices: &Indices, depth: usize, span: Span) -> Axis {
        let key = (indices.to_string(), depth);
        let fresh = self.axis(indices, &format!("j{}", "'".repeat(depth)), span);
        self.symbolic.shared.entry(key).or_insert(fresh).clone()
    }

    /// Whether a variable of this type is kept as columns here.
    pub(super) fn has_columns(&self, ty: &Type, role: Role) -> bool {
        ty.is_symbolic() || role == Role::Cell && self.symbolic.family.is_some()
    }

    pub(super) fn with_columns(&mut self, whole: &SymbolInfo) -> Part {
        self.symbolic.at_hand.add(&Dependence::Template);
        if whole.role != Role::Cell {
            self.obstacle(whole.span, "an array of symbolic size that is no variable");
        }
        if whole.is_continuous {
            self.obstacle(whole.span, "continuous signals");
        }
        let mut all = Vec::new();
        self.column_axes(&whole.ty, Vec::new(), whole.span, &mut all);
        let part = Part::declare_columns(whole, &all);
        let family = self.symbolic.family.clone();
        for (array, axes) in part.columns().iter().zip(all) {
            let array = match family {
                Some(_) => Arc::new(array.of_any_instance()),
                None => array.clone(),
            };
            let axes = family.iter().cloned().chain(axes).collect();
            self.symbolic.axes.add_column(array, axes);
        }
        part
    }

    /// Adds the axes of each column of a type, which lies inside the dimensions `above`.
    fn column_axes(&mut self, ty: &Type, above: Vec<Axis>, span: Span, all: &mut Vec<Vec<Axis>>) {
        match ty {
            Type::Array(indices, element) => {
                let axis = self.dimension(indices, above.len(), span);
                self.column_axes(element, [above, vec![axis]].concat(), span, all);
            }
            Type::Record(record) => record
                .each()
                .for_each(|field| self.column_axes(field, above.clone(), span, all)),
            _ => {
                if ty.is_symbolic() {
                    self.obstacle(span, "a collection of arrays of symbolic size");
                }
                all.push(above);
            }
        }
    }

    /// The first value of each column of a type, in terms of the indices of its axes.
    pub(super) fn column_values(
        &mut self,
        written: &tree::Expr,
        ty: &Type,
        depth: usize,
        scope: &Scope,
    ) -> Option<Vec<Expr>> {
        let (value, dependence) = self.apart(|this| this.expr(written, scope));
        let value = value?;
        match (ty, &value.sort, &*written.kind) {
            (Type::Array(_, element), sort, _) if dimensions(sort) < dimensions(&ty.sort()) => {
                self.column_values(written, element, depth + 1, scope)
            }
            (Type::Array(indices, element), Sort::Array(own, _), tree::ExprKind::Table(table))
                if own == indices =>
            {
                let index = self.dimension(indices, depth, table.name.span).index;
                let inner = scope.binding(&table.name, Expr::symbol(&index, table.name.span));
                self.column_values(&table.body, element, depth + 1, &inner)
            }
            _ => {
                self.symbolic.at_hand.add(&dependence);
                let value = self.initial_value(value, ty)?;
                self.spread(value, ty, depth)
            }
        }
    }

    /// The same, of a value that has the whole type.
    fn spread(&mut self, value: Expr, ty: &Type, depth: usize) -> Option<Vec<Expr>> {
        let span = value.span;
        match ty {
            Type::Array(indices, element) => {
                let index = Expr::symbol(&self.dimension(indices, depth, span).index, span);
                let item = self.element(value, index, span)?;
                self.spread(item, element, depth + 1)
            }
            Type::Record(record) => {
                let fields = self.each(record.each().enumerate(), |this, (position, field)| {
                    let item = match literal(&value) {
                        Some(_) => this.item(value.clone(), position, span)?,
                        None => value.item(position),
                    };
                    this.spread(item, field, depth)
                });
                Some(fields?.concat())
            }
            _ => Some(vec![value]),
        }
    }

    /// `a == b` or `a != b`, if both are variables of one sort that has a symbolic size.
    pub(super) fn columns_compared(
        &mut self,
        op: Comparison,
        operands: [&Named; 2],
        span: Span,
    ) -> Option<Expr> {
        let [Named::Part(a), Named::Part(b)] = operands else {
            return None;
        };
        if !a.ty().is_symbolic() || a.ty().sort() != b.ty().sort() {
            return None;
        }
        match op {
            Comparison::Eq => self.are_equal(a, b, span),
            Comparison::Ne => Some(self.are_equal(a, b, span)?.negated()),
            _ => None,
        }
    }

    fn are_equal(&mut self, a: &Part, b: &Part, span: Span) -> Option<Expr> {
        match a.ty() {
            Type::Array(indices @ Indices::Symbolic(_), _) => {
                let axis = self.dimension(indices, a.indices.len(), span);
                over_axis(Quantifier::Forall, &axis, span, |index| {
                    self.are_equal(&a.element(index.clone())?, &b.element(index)?, span)
                })
            }
            ty if ty.is_symbolic() && !ty.is_cell() => {
                let pairs = a.items(span).into_iter().zip(b.items(span));
                let each = self.each(pairs, |this, (a, b)| this.are_equal(&a, &b, span))?;
                each.into_iter().reduce(|all, next| all.and(&next))
            }
            _ => {
                self.count_copies(a, span)?;
                Some(a.read(span).compared(Comparison::Eq, &b.read(span)))
            }
        }
    }
}
