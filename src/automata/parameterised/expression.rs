//! Expressions as formulas. An expression has a value, and a condition under which it is defined. Both are exact.

use super::formula::{Binder, Formula, Node, Operator, Range, Var};
use super::lower::{Lowerer, Needs, check_size, number};
use super::system::Index;
use super::value::{Lowered, Set, unsupported};
use crate::budget::Stop;
use crate::model::{
    BinaryOp, Comparison, Expr, ExprKind, Fold, Function, Quantifier, Sort, Symbol, UnaryOp, Value,
};

fn literal(value: &Value) -> Result<Lowered, Stop> {
    let items = || {
        value
            .items()
            .into_iter()
            .map(literal)
            .collect::<Result<Vec<_>, _>>()
    };
    Ok(match value {
        Value::Bool(truth) => Lowered::Scalar((*truth).into()),
        Value::Num(n) if n.is_int() => Lowered::Scalar(number(n.numerator())?),
        Value::Tuple(_) => Lowered::Tuple(items()?),
        Value::Set(_) => Lowered::Set(Set::of(items()?)?),
        Value::Seq(_) => return Err(unsupported("a sequence")),
        _ => return Err(unsupported("a number that is no integer")),
    })
}

/// `a <= b`. A count against a number up to 2 is said with quantifiers, which needs no arithmetic.
fn at_most(a: &Formula, b: &Formula) -> Formula {
    let at_least = |count: &Formula, least: i64| {
        let Node::Binder(Binder::Count, ..) = count.node() else {
            return None;
        };
        let (first, range, body) = count.opened()?;
        let second = Var::fresh();
        let another = (!Formula::from(first).equals(&second.into())).and(body.with(first, second));
        match least {
            ..=0 => Some(true.into()),
            1 => Some(Formula::exists(first, range, body)),
            2 => Some(Formula::exists(
                first,
                range,
                body.and(Formula::exists(second, range, another)),
            )),
            _ => None,
        }
    };
    let quantified = match (a.as_number(), b.as_number()) {
        (Some(least), _) => at_least(b, least),
        (_, Some(most)) => at_least(a, most.saturating_add(1)).map(|more| !more),
        _ => None,
    };
    quantified.unwrap_or_else(|| a.at_most(b))
}

fn compare(comparison: Comparison, a: Lowered, b: Lowered) -> Result<Formula, Stop> {
    let is_count = |value: &Lowered| matches!(value, Lowered::Scalar(own) if matches!(own.node(), Node::Binder(Binder::Count, ..)));
    Ok(match comparison {
        Comparison::Eq if is_count(&a) || is_count(&b) => {
            compare(Comparison::Le, a.clone(), b.clone())?.and(compare(Comparison::Ge, a, b)?)
        }
        Comparison::Eq => a.equals(&b)?,
        Comparison::Ne => !compare(Comparison::Eq, a, b)?,
        Comparison::Le => at_most(&a.scalar()?, &b.scalar()?),
        Comparison::Ge => at_most(&b.scalar()?, &a.scalar()?),
        Comparison::Lt => !compare(Comparison::Ge, a, b)?,
        Comparison::Gt => !compare(Comparison::Le, a, b)?,
    })
}

impl Lowerer<'_> {
    pub fn scalar(&mut self, expr: &Expr, needs: &mut Needs) -> Result<Formula, Stop> {
        self.expr(expr, needs)?.scalar()
    }

    /// A condition's value, and where it is defined.
    pub fn condition(&mut self, expr: &Expr) -> Result<(Formula, Formula), Stop> {
        let mut needs = Needs::new();
        let value = self.scalar(expr, &mut needs)?;
        Ok((value, Formula::all(needs)))
    }

    /// An operand that is evaluated only under a condition.
    fn protected(
        &mut self,
        condition: &Formula,
        expr: &Expr,
        needs: &mut Needs,
    ) -> Result<Lowered, Stop> {
        let mut own = Needs::new();
        let value = self.expr(expr, &mut own)?;
        let known = Formula::all(needs.iter().cloned());
        let own = Formula::all(own);
        let further = own
            .conjuncts()
            .iter()
            .filter(|need| !known.conjuncts().contains(need));
        needs.push(condition.implies(Formula::all(further.cloned())));
        Ok(value)
    }

    pub fn expr(&mut self, expr: &Expr, needs: &mut Needs) -> Result<Lowered, Stop> {
        if matches!(expr.sort, Sort::Real | Sort::XInt) {
            return Err(unsupported(&format!("a value of type `{}`", expr.sort)));
        }
        let scalar = match &*expr.kind {
            ExprKind::Literal(value) => return literal(value),
            ExprKind::Read(place) => return self.read(place, needs),
            ExprKind::Unary(UnaryOp::Not, a) => !self.scalar(a, needs)?,
            ExprKind::Unary(UnaryOp::Negate, a) => self.scalar(a, needs)?.times(-1),
            ExprKind::Binary(operator, a, b) => self.binary(*operator, a, b, needs)?,
            ExprKind::Compare(comparison, a, b) => {
                compare(*comparison, self.expr(a, needs)?, self.expr(b, needs)?)?
            }
            ExprKind::Conditional(condition, a, b) => {
                let condition = self.scalar(condition, needs)?;
                let a = self.protected(&condition, a, needs)?;
                let b = self.protected(&!condition.clone(), b, needs)?;
                return Lowered::choice(&condition, a, b);
            }
            ExprKind::Quantified {
                quantifier,
                bound,
                lo,
                hi,
                body,
            } => {
                let range = Range::new(self.scalar(lo, needs)?, self.scalar(hi, needs)?);
                let fold = match quantifier {
                    Quantifier::Forall => Fold::Forall,
                    Quantifier::Exists => Fold::Exists,
                };
                self.fold(fold, bound, Set::span(range), body, needs)?
                    .scalar()?
            }
            ExprKind::Fold {
                fold,
                bound,
                over,
                body,
            } => {
                let over = self.expr(over, needs)?.set()?;
                return self.fold(*fold, bound, over, body, needs);
            }
            ExprKind::Apply(function, arguments) => {
                return self.apply(function, arguments, &expr.sort, needs);
            }
        };
        check_size(&scalar)?;
        Ok(Lowered::Scalar(scalar))
    }

    fn binary(
        &mut self,
        operator: BinaryOp,
        a: &Expr,
        b: &Expr,
        needs: &mut Needs,
    ) -> Result<Formula, Stop> {
        let a = self.scalar(a, needs)?;
        let is_evaluated = match operator {
            BinaryOp::And | BinaryOp::Implies => a.clone(),
            BinaryOp::Or => !a.clone(),
            _ => true.into(),
        };
        let b = self.protected(&is_evaluated, b, needs)?.scalar()?;
        if matches!(operator, BinaryOp::Divide | BinaryOp::Remainder) {
            needs.push(!b.equals(&0.into()));
        }
        Ok(match operator {
            BinaryOp::And => a.and(b),
            BinaryOp::Or => a.or(b),
            BinaryOp::Implies => a.implies(b),
            BinaryOp::Add => a + b,
            BinaryOp::Subtract => a - b,
            BinaryOp::Multiply => a.apply(Operator::Times, &b),
            BinaryOp::Divide => a.apply(Operator::Quotient, &b),
            BinaryOp::Remainder => a.apply(Operator::Remainder, &b),
            BinaryOp::Min => a.at_most(&b).ite(a, b),
            BinaryOp::Max => b.at_most(&a).ite(a, b),
        })
    }

    fn fold(
        &mut self,
        fold: Fold,
        bound: &Symbol,
        over: Set,
        body: &Expr,
        needs: &mut Needs,
    ) -> Result<Lowered, Stop> {
        if !matches!(bound.ty.sort(), Sort::Int | Sort::Enum(_)) {
            return Err(unsupported(&format!("a binder over `{}`", bound.ty)));
        }
        let var = Var::fresh();
        self.bound.insert(bound.clone(), var.into());
        if let Ok(range) = over.range() {
            self.ranged.push(Index { var, range });
        }
        let (body, defined) = self.condition(body)?;
        let at = |member: &Formula| body.with(var, member.clone());
        // A quantifier stops at the first instance that decides it.
        let goes_past = |member: &Formula| match fold {
            Fold::Forall => at(member),
            Fold::Exists => !at(member),
            _ => true.into(),
        };
        if !defined.is_true() {
            needs.push(over.all(&|member| {
                let is_reached =
                    over.all(&|earlier| earlier.below(member).implies(goes_past(earlier)));
                is_reached.implies(defined.with(var, member.clone()))
            }));
        }
        Ok(Lowered::Scalar(match fold {
            Fold::Forall => over.all(&at),
            Fold::Exists => !over.all(&|member| !at(member)),
            Fold::Filter => return Ok(Lowered::Set(over.such_that(&at))),
            Fold::Count => over.such_that(&at).size()?,
            Fold::Sum => over.sum(var, &body)?,
            Fold::Max | Fold::Min => {
                let range = over.as_span()?;
                let sign = if fold == Fold::Max { 1 } else { -1 };
                needs.push(range.is_inhabited());
                Formula::bind(Binder::Max, var, &range, body.times(sign)).times(sign)
            }
        }))
    }

    fn apply(
        &mut self,
        function: &Function,
        arguments: &[Expr],
        sort: &Sort,
        needs: &mut Needs,
    ) -> Result<Lowered, Stop> {
        let values = arguments.iter().map(|argument| self.expr(argument, needs));
        let values = values.collect::<Result<Vec<_>, _>>()?;
        Ok(match (function, &values[..], sort) {
            (_, _, Sort::Seq(_)) => return Err(unsupported("a sequence")),
            (Function::Compose, _, Sort::Set(_)) => Lowered::Set(Set::of(values)?),
            (Function::Compose | Function::Whole(_), _, Sort::Array(..) | Sort::Record(_)) => {
                Lowered::Tuple(values)
            }
            (Function::Alias(_), [only], _) => only.clone(),
            (Function::Field(position), [Lowered::Tuple(fields)], _) => fields[*position].clone(),
            (Function::Element, [Lowered::Tuple(items), Lowered::Scalar(index)], _) => {
                let Sort::Array(indices, _) = &arguments[0].sort else {
                    return Err(unsupported("this use of an index"));
                };
                let position = index.clone() - number(&indices.first())?;
                needs.push(Range::new(0, items.len() as i64 - 1).contains(&position));
                let mut value = items[0].clone();
                for (at, item) in (0..).zip(items).skip(1) {
                    value =
                        Lowered::choice(&position.equals(&Formula::from(at)), item.clone(), value)?;
                }
                value
            }
            (Function::Size, [Lowered::Set(set)], _) => Lowered::Scalar(set.size()?),
            (Function::Contains, [Lowered::Set(set), Lowered::Scalar(item)], _) => {
                Lowered::Scalar(set.contains(item))
            }
            (Function::Join, [Lowered::Set(a), Lowered::Set(b)], _) => Lowered::Set(a.union(b)),
            (Function::Without, [Lowered::Set(a), Lowered::Set(b)], _) => {
                Lowered::Set(a.such_that(&|member| !b.contains(member)))
            }
            (Function::Span(_), [Lowered::Scalar(lo), Lowered::Scalar(hi)], _) => {
                Lowered::Set(Set::span(Range::new(lo.clone(), hi.clone())))
            }
            _ => return Err(unsupported("this operation on a collection")),
        })
    }
}
