//! Checking the expressions that build records, arrays, sequences and sets, and that take them apart.

use std::sync::Arc;

use super::Checker;
use super::literals::{integer, literal};
use super::scope::Scope;
use super::sorts::{common_sort, describe};
use crate::model::{BinaryOp, Expr, ExprKind, Function, Indices, Record, Sort, Type, Value};
use crate::source::{Diagnostic, Span, suggestion};
use crate::syntax::tree::{self, Name};

pub const BUILT_IN_FUNCTIONS: [&str; 7] = ["head", "max", "min", "seq", "set", "size", "tail"];

/// The item at a position of a record or an array, where that is plain to see.
fn plain_item(whole: &Expr, position: usize) -> Option<Expr> {
    match &*whole.kind {
        // Its items are all defined or all undefined, so dropping the others hides no fault.
        ExprKind::Apply(Function::Whole(_), items) => items.get(position).cloned(),
        ExprKind::Literal(Value::Tuple(items)) => Some(Expr::literal(
            items.get(position)?.clone(),
            whole.sort.item(position).clone(),
            whole.span,
        )),
        _ => None,
    }
}

impl Checker<'_> {
    pub(super) fn applied(
        &mut self,
        function: Function,
        arguments: Vec<Expr>,
        sort: Sort,
        span: Span,
    ) -> Option<Expr> {
        self.folded(ExprKind::Apply(function, arguments), sort, span)
    }

    /// An array, a sequence or a set of these items. `sort` makes its sort from theirs.
    pub(super) fn composed(
        &mut self,
        items: Vec<Expr>,
        sort: impl FnOnce(Arc<Sort>) -> Sort,
        span: Span,
    ) -> Option<Expr> {
        let mut element = Sort::Nothing;
        for item in &items {
            let Some(wider) = common_sort(&element, &item.sort) else {
                let message = format!(
                    "expected {} like those before it, found {}",
                    describe(&element),
                    describe(&item.sort)
                );
                return self.fail(item.span, message);
            };
            element = wider;
        }
        self.applied(Function::Compose, items, sort(Arc::new(element)), span)
    }

    pub(super) fn listed(
        &mut self,
        items: &[tree::Expr],
        sort: impl FnOnce(Arc<Sort>) -> Sort,
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        let items = self.each(items, |this, item| this.expr(item, scope))?;
        self.composed(items, sort, span)
    }

    /// `Node(0, 1)`.
    pub(super) fn constructed(
        &mut self,
        name: &Name,
        record: &Arc<Record<Type>>,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        self.arity(name, record.fields.len(), arguments)?;
        let fields = self.each(record.each().zip(arguments), |this, (ty, argument)| {
            let value = this.expr(argument, scope)?;
            this.coerce(value, &ty.sort())
        })?;
        let sort = Type::Record(record.clone()).sort();
        self.applied(Function::Compose, fields, sort, span)
    }

    /// `size`, `head` or `tail`.
    pub(super) fn inspected(
        &mut self,
        function: Function,
        name: &Name,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        self.arity(name, 1, arguments)?;
        let whole = self.expr(&arguments[0], scope)?;
        let sort = match (&function, &whole.sort) {
            (Function::Size, Sort::Seq(_) | Sort::Set(_)) => Sort::Int,
            (Function::Head, Sort::Seq(_)) => self.element_sort(&whole)?,
            (Function::Tail, Sort::Seq(_)) => whole.sort.clone(),
            (_, found) => {
                let wanted = match function {
                    Function::Size => "a sequence or a set",
                    _ => "a sequence",
                };
                let message = format!("`{}` takes {wanted}, not {}", name.text, describe(found));
                return self.fail(whole.span, message);
            }
        };
        self.applied(function, vec![whole], sort, span)
    }

    pub(super) fn element_sort(&mut self, whole: &Expr) -> Option<Sort> {
        match whole.sort.item(0) {
            Sort::Nothing => self.fail(whole.span, "this never has an element"),
            element => Some(element.clone()),
        }
    }

    /// `+` and `-`, on two collections that have this sort in common.
    pub(super) fn combined(
        &mut self,
        op: BinaryOp,
        operands: [Expr; 2],
        sort: Sort,
        span: Span,
    ) -> Option<Expr> {
        let function = match (op, &sort) {
            (BinaryOp::Add, _) => Function::Join,
            (BinaryOp::Subtract, Sort::Set(_)) => Function::Without,
            (_, Sort::Set(_)) => return self.fail(span, "sets have only `+` and `-`"),
            _ => {
                let error = Diagnostic::error(span, "sequences have only `+`");
                return self.reject(error.with_help("`tail` drops the first element"));
            }
        };
        self.applied(function, operands.into(), sort, span)
    }

    /// The position of a field in a value of this sort.
    pub(super) fn field_position(&mut self, sort: &Sort, name: &Name) -> Option<usize> {
        let Sort::Record(record) = sort else {
            let error = Diagnostic::error(name.span, format!("{} has no fields", describe(sort)));
            let help = matches!(sort, Sort::Seq(_) | Sort::Set(_))
                .then(|| "its size is written `size(s)`".to_owned());
            return self.reject(Diagnostic { help, ..error });
        };
        let names = || record.fields.iter().map(|field| field.name.as_str());
        let Some(position) = names().position(|known| known == name.text) else {
            let message = format!("`{}` has no field `{}`", record.name, name.text);
            let all = || format!("its fields are `{}`", Vec::from_iter(names()).join("`, `"));
            let help = suggestion(&name.text, names()).unwrap_or_else(all);
            return self.reject(Diagnostic::error(name.span, message).with_help(help));
        };
        self.refer(name, record.fields[position].span, None);
        Some(position)
    }

    /// The item at a position of a record or an array.
    pub(super) fn item(&mut self, whole: Expr, position: usize, span: Span) -> Option<Expr> {
        let sort = whole.sort.item(position).clone();
        if let Some(item) = plain_item(&whole, position) {
            return self.coerce(Expr { span, ..item }, &sort);
        }
        let Sort::Array(indices, _) = &whole.sort else {
            return self.applied(Function::Field(position), vec![whole], sort, span);
        };
        let index = Expr::literal(Value::int(indices.first() + position), indices.sort(), span);
        self.applied(Function::Element, vec![whole, index], sort, span)
    }

    /// `whole[index]`, of an array or a sequence.
    pub(super) fn element(&mut self, whole: Expr, index: Expr, span: Span) -> Option<Expr> {
        let position = |indices: &Indices| {
            let position = usize::try_from(integer(&index)? - indices.first()).ok()?;
            (position < indices.count()).then_some(position)
        };
        if let Sort::Array(indices, _) = &whole.sort
            && let Some(position) = position(indices)
        {
            return self.item(whole, position, span);
        }
        let sort = self.element_sort(&whole)?;
        self.applied(Function::Element, vec![whole, index], sort, span)
    }

    /// What each cell of a variable with this value holds.
    pub(super) fn cell_values(&mut self, whole: Expr) -> Option<Vec<Expr>> {
        let count = whole.sort.item_count();
        if count == 0 {
            return Some(vec![whole]);
        }
        let mut all = Vec::new();
        for position in 0..count {
            let item = match &*whole.kind {
                ExprKind::Apply(Function::Compose, items) => {
                    self.coerce(items[position].clone(), whole.sort.item(position))?
                }
                _ => {
                    // Each item repeats an expression that does not come apart.
                    if literal(&whole).is_none() {
                        self.count_nodes(whole.nodes(), whole.span)?;
                    }
                    self.item(whole.clone(), position, whole.span)?
                }
            };
            all.extend(self.cell_values(item)?);
        }
        Some(all)
    }
}
