//! The built-in procedures `cas`, `swap` and `fetch_add`, each one atomic step on a variable.

use super::Checker;
use super::context::Context;
use super::members::Primitive;
use super::part::Part;
use super::procedures::Entry;
use super::scope::Scope;
use super::sorts::describe;
use super::temporaries::{Origin, is_plain};
use crate::model::{
    BinaryOp, Comparison, Expr, Region, RegionKind, Sort, Statement, StatementKind, Type,
};
use crate::source::Span;
use crate::syntax::tree::{self, Name};

impl Primitive {
    /// The names of its plain parameters, which follow the variable.
    fn parameters(self) -> &'static [&'static str] {
        match self {
            Primitive::Cas => &["old", "new"],
            Primitive::Swap => &["new"],
            Primitive::FetchAdd => &["amount"],
        }
    }
}

impl Checker<'_> {
    /// The statement that a call stands for, and the variable that then holds its result.
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        name: &Name,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
        context: Context,
    ) -> Option<(Statement, Part)> {
        self.arity(name, 1 + primitive.parameters().len(), arguments)?;
        let owner = Origin::BuiltIn(&name.text);
        let mut entry = Entry::default();
        let cells = Name::new("x", arguments[0].span);
        let target = self.pass_cells(owner, &cells, &arguments[0], scope, &mut entry)?;
        let sort = target.ty().sort();
        if primitive == Primitive::FetchAdd && !matches!(sort, Sort::Int | Sort::Real) {
            let message = format!(
                "`fetch_add` adds to an integer or a `real`, not to {}",
                describe(&sort)
            );
            return self.fail(cells.span, message);
        }
        let wide = self.widened(&sort, cells.span)?;
        let passed = primitive.parameters().iter().zip(&arguments[1..]);
        let values = self.each(passed, |this, (parameter, argument)| {
            let value = this.typed(argument, &sort, scope)?;
            let is_copied = value.sort == sort && this.frame.value(&value).is_none();
            let ty = if is_copied {
                this.holder(&value)?
            } else {
                wide.clone()
            };
            let parameter = Name::new(parameter, argument.span);
            let part = this.pass_fixed(owner, &parameter, ty, value, &mut entry)?;
            Some(part.read(argument.span))
        })?;
        let ty = match primitive {
            Primitive::Cas => Type::Bool,
            _ if is_plain(target.ty()) => target.ty().clone(),
            _ => wide,
        };
        let result = self.temporary(owner, &Name::new("result", name.span), &ty)?;
        let step = self.atomically(span, context, |this, _| {
            this.primitive_step(primitive, &target, &values, &result, span)
        })?;
        let mut region = Region::new(RegionKind::Call(name.text.as_str().into()), span);
        region.known = entry.known;
        entry
            .statements
            .push(Statement::new(StatementKind::Region(region, step), span));
        Some((Statement::sequence(entry.statements, span), result))
    }

    fn primitive_step(
        &mut self,
        primitive: Primitive,
        target: &Part,
        values: &[Expr],
        result: &Part,
        span: Span,
    ) -> Option<Statement> {
        self.count_copies(target, span)?;
        let old = target.read(span);
        let (given, change) = match primitive {
            Primitive::Cas => {
                let write = self.assign(target, values[1].clone(), span)?;
                let nothing = Statement::sequence(Vec::new(), span);
                let change = Statement::either(&result.read(span), write, nothing, span);
                (old.compared(Comparison::Eq, &values[0]), change)
            }
            Primitive::Swap => (old, self.assign(target, values[0].clone(), span)?),
            Primitive::FetchAdd => {
                let sum = old.operation(BinaryOp::Add, &values[0]);
                (old, self.assign(target, sum, span)?)
            }
        };
        let given = self.assign(result, given, span)?;
        Some(Statement::sequence(vec![given, change], span))
    }
}
