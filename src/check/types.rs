//! Types, the cells that declarations make, and the values that fit them.

use std::sync::Arc;

use dashu_int::IBig;

use super::Checker;
use super::fold::{integer, literal};
use super::globals::NamedType;
use super::scope::Scope;
use crate::model::{BinaryOp, Expr, ExprKind, Role, Sort, Symbol, Type, Value, Variable};
use crate::source::{Diagnostic, limits, suggestion};
use crate::syntax::tree::{self, Constructor, Domain, Element, Name, Range};

const BUILT_IN: [(&str, Type); 5] = [
    ("bool", Type::Bool),
    ("int", Type::Int),
    ("nat", Type::Nat),
    ("real", Type::Real),
    ("xint", Type::XInt),
];

/// The type of a scalar or an array.
#[derive(Clone)]
pub struct Shape {
    /// As in [`Variable::dimensions`].
    pub dimensions: Vec<(IBig, usize)>,
    pub ty: Type,
}

impl Shape {
    pub fn scalar(ty: Type) -> Shape {
        Shape {
            dimensions: Vec::new(),
            ty,
        }
    }
}

/// Every list of indices into an array with these dimensions, in row-major order.
pub fn all_indices(dimensions: &[(IBig, usize)]) -> impl Iterator<Item = Vec<IBig>> {
    (0..dimensions.iter().map(|(_, length)| length).product()).map(move |mut position: usize| {
        let mut indices = Vec::new();
        for (lo, length) in dimensions.iter().rev() {
            indices.push(lo + position % length);
            position /= length;
        }
        indices.reverse();
        indices
    })
}

pub fn describe(sort: &Sort) -> String {
    match sort {
        Sort::Bool => "a `bool`".to_owned(),
        Sort::Int => "an integer".to_owned(),
        Sort::Real => "a `real`".to_owned(),
        Sort::XInt => "an `xint`".to_owned(),
        Sort::Enum(enumeration) => format!("a member of `{}`", enumeration.name),
    }
}

/// The sort that holds the values of both.
pub fn common_sort(a: &Sort, b: &Sort) -> Option<Sort> {
    match (a, b) {
        (Sort::Int, wide @ (Sort::Real | Sort::XInt))
        | (wide @ (Sort::Real | Sort::XInt), Sort::Int) => Some(wide.clone()),
        _ => (a == b).then(|| a.clone()),
    }
}

impl Checker<'_> {
    pub(super) fn shape(&mut self, ty: &tree::Type, scope: &Scope) -> Option<Shape> {
        let dimensions = self.each(&ty.constructors, |this, constructor| match constructor {
            Constructor::Array(domain) => this.extent(domain, scope),
            Constructor::Sequence(span) | Constructor::Set(span) => {
                this.fail(*span, "this is not supported yet")
            }
        });
        let element = match &ty.element {
            Element::Named(name) => self.nested(name.span, |this| this.named_type(name))?,
            Element::Range(range) => Shape::scalar(self.range_type(range, scope)?),
        };
        let dimensions = [dimensions?, element.dimensions].concat();
        if let Some(Constructor::Array(outermost)) = ty.constructors.first() {
            self.within(&limits::NESTING, dimensions.len(), outermost.span())?;
        }
        Some(Shape {
            dimensions,
            ty: element.ty,
        })
    }

    pub(super) fn named_type(&mut self, name: &Name) -> Option<Shape> {
        let text = name.text.as_str();
        if let Some(&declared) = self.globals.type_names.get(text) {
            self.refer(name, declared, None);
        }
        match self.globals.types.get_key_value(text).map(|(key, ty)| (*key, ty.clone())) {
            Some((_, NamedType::Known(shape))) => shape,
            Some((_, NamedType::Resolving)) => self.fail(name.span, format!("`{text}` is defined in terms of itself")),
            Some((key, NamedType::Pending(ty))) => {
                self.globals.types.insert(key, NamedType::Resolving);
                let observing = std::mem::replace(&mut self.observing, false);
                let shape = self.shape(ty, &Scope::default());
                self.observing = observing;
                self.globals.types.insert(key, NamedType::Known(shape.clone()));
                shape
            }
            None => {
                BUILT_IN.into_iter().find(|(word, _)| *word == text).map(|(_, ty)| Shape::scalar(ty)).or_else(|| {
                    let known = self.globals.types.keys().copied().chain(BUILT_IN.map(|(word, _)| word));
                    let help = suggestion(text, known).unwrap_or_else(|| {
                        "the types are `bool`, `int`, `nat`, `real`, `xint`, ranges, enumerations and arrays".to_owned()
                    });
                    self.reject(Diagnostic::error(name.span, format!("unknown type `{text}`")).with_help(help))
                })
            }
        }
    }

    fn range_type(&mut self, range: &Range, scope: &Scope) -> Option<Type> {
        let bound = |this: &mut Self, end| {
            this.typed(end, &Sort::Int, scope)
                .and_then(|end| this.fixed(end, "a bound"))
        };
        let lo = bound(self, &range.lo);
        let hi = bound(self, &range.hi);
        let lo = lo?;
        let hi = hi?;
        match (integer(&lo), integer(&hi)) {
            (Some(lo), Some(hi)) if lo > hi => {
                self.fail(range.span(), format!("the range {lo}..{hi} is empty"))
            }
            (Some(lo), Some(hi)) => Some(Type::Range(lo.clone(), hi.clone())),
            _ => Some(Type::Between(lo, hi)),
        }
    }

    /// The first member and the size of a range of indices or instances. The size saturates.
    pub(super) fn extent(&mut self, domain: &Domain, scope: &Scope) -> Option<(IBig, usize)> {
        let Domain::Range(range) = domain else {
            return self.fail(domain.span(), "this is not supported yet");
        };
        let Type::Range(lo, hi) = self.range_type(range, scope)? else {
            let error = Diagnostic::error(
                range.span(),
                "the bounds of this range must be known numbers",
            );
            return self.reject(
                error.with_help("give each constant in it a value, in the file or with `-D`"),
            );
        };
        let size = usize::try_from(hi - &lo + IBig::ONE).unwrap_or(usize::MAX);
        Some((lo, size))
    }

    pub(super) fn variable(
        &mut self,
        name: &Name,
        system: Option<&str>,
        shape: &Shape,
        role: Role,
    ) -> Option<Arc<Variable>> {
        let count = shape
            .dimensions
            .iter()
            .fold(1, |count: usize, (_, length)| count.saturating_mul(*length));
        if role != Role::Bound {
            self.cells = self.cells.saturating_add(count);
            self.within(&limits::CELLS, self.cells, name.span)?;
        }
        self.count_nodes(
            count.saturating_mul(shape.dimensions.len().max(1)),
            name.span,
        )?;
        let cells = all_indices(&shape.dimensions).map(|indices| {
            let text = indices.iter().fold(name.text.clone(), |text, index| {
                text + &format!("[{index}]")
            });
            self.count_text(text.len(), name.span)?;
            Some(Symbol::new(
                text,
                system.map(str::to_owned),
                shape.ty.clone(),
                role,
                name.span,
            ))
        });
        let cells = cells.collect::<Option<_>>()?;
        Some(Arc::new(Variable {
            name: name.text.clone(),
            dimensions: shape.dimensions.clone(),
            cells,
        }))
    }

    /// Accepts an expression where one of `sort` is wanted.
    pub(super) fn expect(&mut self, expr: Expr, sort: &Sort) -> Option<Expr> {
        if common_sort(&expr.sort, sort).as_ref() == Some(sort) {
            return Some(expr);
        }
        self.fail(
            expr.span,
            format!(
                "expected {}, found {}",
                describe(sort),
                describe(&expr.sort)
            ),
        )
    }

    /// Like [`Self::expect`], but an integer that stands for a real then divides like one.
    pub(super) fn coerce(&mut self, expr: Expr, sort: &Sort) -> Option<Expr> {
        let expr = self.expect(expr, sort)?;
        if expr.sort == *sort || *sort != Sort::Real {
            return Some(expr);
        }
        let span = expr.span;
        let zero = Expr::literal(Value::int(0), Sort::Real, expr.span);
        self.folded(
            ExprKind::Binary(BinaryOp::Add, expr, zero),
            Sort::Real,
            span,
        )
    }

    /// Accepts an expression whose value does not change with time.
    pub(super) fn fixed(&mut self, expr: Expr, what: &str) -> Option<Expr> {
        if expr.mentions(&|symbol| symbol.role == Role::Cell) {
            self.fail(expr.span, format!("{what} cannot mention a variable"))
        } else if literal(&expr).is_none() && !expr.mentions(&|_| true) && !has_quantifier(&expr) {
            self.fail(expr.span, format!("{what} cannot divide by zero"))
        } else {
            Some(expr)
        }
    }

    pub(super) fn initial_value(&mut self, value: Expr, ty: &Type) -> Option<Expr> {
        let value = self.coerce(value, &ty.sort())?;
        let value = self.fixed(value, "an initial value")?;
        match (integer(&value), ty) {
            (Some(n), Type::Nat) if *n < IBig::ZERO => {
                self.fail(value.span, format!("{n} is outside the type `nat`"))
            }
            (Some(n), Type::Range(lo, hi)) if n < lo || hi < n => {
                self.fail(value.span, format!("{n} is outside the type `{lo}..{hi}`"))
            }
            _ => Some(value),
        }
    }
}

fn has_quantifier(expr: &Expr) -> bool {
    matches!(*expr.kind, ExprKind::Quantified { .. })
        || expr.children().into_iter().any(has_quantifier)
}
