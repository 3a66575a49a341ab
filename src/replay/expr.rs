//! Exact values of expressions.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::context::{Context, require};
use crate::model::{
    BinaryOp, Expr, ExprKind, Extent, Fold, Function, Place, Quantifier, Role, Sort, State, Symbol,
    Type, Value, shown, spell,
};
use crate::source::Span;

/// Why an evaluation or a store has no result.
#[derive(Clone, Debug)]
pub struct Undefined {
    pub span: Span,
    pub message: String,
}

pub type Outcome<T> = Result<T, Undefined>;

/// Gives the value of a cell.
pub type Reader<'a> = &'a mut dyn FnMut(&Symbol) -> Option<Value>;

/// The values that do not change with time.
#[derive(Clone)]
pub struct Env<'a> {
    pub context: &'a Context<'a>,
    pub rigid: State,
}

/// `x = 1, y = 2`.
pub fn listed<'a>(values: impl IntoIterator<Item = (&'a Symbol, &'a Value)>) -> String {
    let each = shown(values)
        .into_iter()
        .map(|own| format!("{} = {}", own.name, own.text()));
    each.collect::<Vec<_>>().join(", ")
}

/// Whether the engines have room for a value of a type.
fn has_room(ty: &Type, value: &Value) -> bool {
    let items = value.items();
    let types = ty.children().into_iter().cycle();
    ty.capacity().is_none_or(|capacity| items.len() <= capacity)
        && types.zip(items).all(|(ty, item)| has_room(ty, item))
}

impl<'a> Env<'a> {
    pub fn with(&self, values: impl IntoIterator<Item = (Symbol, Value)>) -> Env<'a> {
        let mut env = self.clone();
        env.rigid.extend(values);
        env
    }

    pub fn value_in(&self, expr: &Expr, state: &State) -> Outcome<Value> {
        self.value(expr, &mut |cell| state.get(cell).cloned())
    }

    /// The value of an expression that mentions no cell.
    pub fn constant(&self, expr: &Expr) -> Option<Value> {
        self.value(expr, &mut |_| None).ok()
    }

    /// The value of an integer or a real that mentions no cell.
    pub fn number(&self, expr: &Expr) -> Outcome<RBig> {
        match self.value(expr, &mut |_| None)? {
            Value::Num(n) => Ok(n),
            _ => Err(self.abandon(format!("`{expr}` is not a number"))),
        }
    }

    /// Whether the condition is defined and true.
    pub fn holds(&self, condition: &Expr, state: &State) -> bool {
        matches!(self.value_in(condition, state), Ok(Value::Bool(true)))
    }

    /// Rejects the trace unless all the conditions hold in its first state.
    pub fn require_initially(&self, conditions: &[Expr], state: &State) -> Result<(), String> {
        conditions.iter().try_for_each(|c| {
            require(self.holds(c, state), || {
                format!("`{c}` does not hold at the start")
            })
        })
    }

    pub fn truth(&self, condition: &Expr, read: Reader) -> Outcome<bool> {
        Ok(self.value(condition, read)? == Value::Bool(true))
    }

    pub fn value(&self, expr: &Expr, read: Reader) -> Outcome<Value> {
        let undefined = || Undefined {
            span: expr.span,
            message: format!("{} divides by zero", self.quote(expr.span)),
        };
        match &*expr.kind {
            ExprKind::Literal(value) => Ok(value.clone()),
            ExprKind::Read(place) => {
                let symbol = self.locate(place, expr.span, read)?;
                let rigid = self
                    .rigid
                    .get(symbol)
                    .filter(|_| symbol.role != Role::Cell)
                    .cloned();
                rigid.or_else(|| read(symbol)).ok_or_else(|| {
                    self.abandon(format!("the trace gives `{}` no value", symbol.name))
                })
            }
            ExprKind::Unary(op, a) => op.apply(&self.value(a, read)?).ok_or_else(undefined),
            ExprKind::Binary(op, a, b) => match (op, self.value(a, read)?) {
                (BinaryOp::And, Value::Bool(false)) => Ok(Value::Bool(false)),
                (BinaryOp::Or, Value::Bool(true)) | (BinaryOp::Implies, Value::Bool(false)) => {
                    Ok(Value::Bool(true))
                }
                (_, a) => op
                    .apply(&a, &self.value(b, read)?, &expr.sort)
                    .ok_or_else(undefined),
            },
            ExprKind::Compare(op, a, b) => Ok(Value::Bool(
                op.holds(self.value(a, read)?.cmp(&self.value(b, read)?)),
            )),
            ExprKind::Conditional(c, a, b) => {
                self.value(if self.truth(c, read)? { a } else { b }, read)
            }
            ExprKind::Quantified {
                quantifier,
                bound,
                lo,
                hi,
                body,
            } => {
                let decisive = *quantifier == Quantifier::Exists;
                for instance in self.instances(bound, lo, hi, read)? {
                    if instance.truth(body, read)? == decisive {
                        return Ok(Value::Bool(decisive));
                    }
                }
                Ok(Value::Bool(!decisive))
            }
            ExprKind::Apply(function, arguments) => self.applied(expr, function, arguments, read),
            ExprKind::Fold {
                fold,
                bound,
                over,
                body,
            } => self.folded(expr, *fold, (bound, over), body, read),
        }
    }

    fn applied(
        &self,
        call: &Expr,
        function: &Function,
        arguments: &[Expr],
        read: Reader,
    ) -> Outcome<Value> {
        let values = arguments.iter().map(|argument| self.value(argument, read));
        let values = values.collect::<Outcome<Vec<_>>>()?;
        if let (Function::Span(Extent::Open(capacity)), [Value::Num(lo), Value::Num(hi)]) =
            (function, &values[..])
            && hi - lo >= (*capacity).into()
        {
            return Err(self.overflow(call.to_string(), call.span));
        }
        let first = arguments
            .first()
            .map_or(&Sort::Nothing, |first| &first.sort);
        function.apply(&values, first, &call.sort).ok_or_else(|| {
            let quoted = self.quote(call.span);
            let message = match &values[..] {
                [whole, index] => format!(
                    "{quoted} is undefined: {} has no element {}",
                    whole.show(first),
                    index.show(&Sort::Int)
                ),
                _ => format!("{quoted} is undefined: the sequence is empty"),
            };
            Undefined {
                span: call.span,
                message,
            }
        })
    }

    fn folded(
        &self,
        binder: &Expr,
        fold: Fold,
        (bound, over): (&Symbol, &Expr),
        body: &Expr,
        read: Reader,
    ) -> Outcome<Value> {
        let mut instances = Vec::new();
        for item in self.value(over, read)?.items() {
            let value = self
                .with([(bound.clone(), item.clone())])
                .value(body, read)?;
            if Some(&value) == fold.decisive().as_ref() || !self.context.goes_on() {
                return Ok(value);
            }
            instances.push((item.clone(), value));
        }
        fold.apply(instances).ok_or_else(|| Undefined {
            span: binder.span,
            message: format!(
                "{} is undefined: `{over}` is empty",
                self.quote(binder.span)
            ),
        })
    }

    /// Running out of room is a fault to the engines. The story says that it was no more than that.
    fn overflow(&self, name: String, span: Span) -> Undefined {
        let message = format!("`{name}` is longer than the search had room for");
        self.context.overflow.get_or_init(|| name);
        Undefined { span, message }
    }

    /// This environment with each value of a quantifier's range, lowest first.
    pub fn instances<'s>(
        &'s self,
        bound: &'s Symbol,
        lo: &Expr,
        hi: &Expr,
        read: Reader,
    ) -> Outcome<impl Iterator<Item = Env<'a>> + use<'a, 's>> {
        let lo = self.integer(lo, read)?;
        let hi = self.integer(hi, read)?;
        let values = std::iter::successors(Some(lo), |n| Some(n + 1))
            .take_while(move |n| *n <= hi && self.context.goes_on());
        Ok(values.map(|n| self.with([(bound.clone(), Value::int(n))])))
    }

    fn integer(&self, expr: &Expr, read: Reader) -> Outcome<IBig> {
        match self.value(expr, read)? {
            Value::Num(n) => Ok(n.floor()),
            _ => Err(self.abandon(format!("`{expr}` is not a number"))),
        }
    }

    pub fn locate<'p>(&self, place: &'p Place, span: Span, read: Reader) -> Outcome<&'p Symbol> {
        match place {
            Place::Scalar(symbol) => Ok(symbol),
            Place::Whole(whole) => Err(self.abandon(format!("`{}` is not one cell", whole.name))),
            Place::Element(array, indices) => {
                let indices = indices
                    .iter()
                    .map(|index| self.integer(index, read))
                    .collect::<Outcome<Vec<_>>>()?;
                array.cell(&indices).ok_or_else(|| {
                    let element = spell(&array.name, &array.suffixes, &indices);
                    Undefined {
                        span,
                        message: format!("`{element}` is outside the array"),
                    }
                })
            }
        }
    }

    /// The cells that an assignment writes, with their values.
    pub fn store(&self, place: &Place, value: &Expr, span: Span, read: Reader) -> Outcome<State> {
        let cells = place.each().iter().map(|one| self.locate(one, span, read));
        let cells = cells.collect::<Outcome<Vec<_>>>()?;
        let writes: Vec<_> = cells
            .into_iter()
            .zip(self.value(value, read)?.into_cells())
            .collect();
        if let Some((cell, value)) = writes
            .iter()
            .find(|(cell, value)| !self.admits(&cell.ty, value))
        {
            let message = format!(
                "`{}` is given {}, which is outside its type `{}`",
                cell.name,
                value.show(&cell.ty.sort()),
                cell.ty
            );
            return Err(Undefined { span, message });
        }
        if let Some((cell, _)) = writes
            .iter()
            .find(|(cell, value)| !has_room(&cell.ty, value))
        {
            return Err(self.overflow(cell.name.clone(), span));
        }
        Ok(writes
            .into_iter()
            .map(|(cell, value)| (cell.clone(), value))
            .collect())
    }

    pub fn admits(&self, ty: &Type, value: &Value) -> bool {
        match (ty, value) {
            (Type::Bool, Value::Bool(_))
            | (Type::Real, Value::Num(_))
            | (Type::XInt, Value::NegInf | Value::PosInf) => true,
            (Type::Array(..) | Type::Record(_), Value::Tuple(_))
            | (Type::Seq(_), Value::Seq(_))
            | (Type::Set(_), Value::Set(_)) => {
                let types = ty.children().into_iter().cycle();
                types
                    .zip(value.items())
                    .all(|(ty, item)| self.admits(ty, item))
            }
            (_, Value::Num(n)) if n.is_int() => self
                .bounds(ty)
                .is_some_and(|(lo, hi)| lo <= *value && *value <= hi),
            _ => false,
        }
    }

    /// The least and the greatest of a type's numbers, which may be infinite.
    pub fn bounds(&self, ty: &Type) -> Option<(Value, Value)> {
        match ty {
            Type::Bool | Type::Array(..) | Type::Record(_) | Type::Seq(_) | Type::Set(_) => None,
            Type::Int | Type::Real | Type::XInt => Some((Value::NegInf, Value::PosInf)),
            Type::Nat => Some((Value::int(0), Value::PosInf)),
            Type::Range(lo, hi) => Some((Value::int(lo.clone()), Value::int(hi.clone()))),
            Type::Between(lo, hi) => self.constant(lo).zip(self.constant(hi)),
            Type::Enum(enumeration) => {
                Some((Value::int(0), Value::int(enumeration.members.len() - 1)))
            }
        }
    }

    /// What the user wrote at a span, between backticks. The checked model has constants and `def`s expanded.
    pub fn quote(&self, span: Span) -> String {
        const LONGEST: usize = 160;
        let text = self.context.setting.source.quote(span);
        match text.char_indices().nth(LONGEST) {
            Some((end, _)) => format!("`{}…`", &text[..end]),
            None => format!("`{text}`"),
        }
    }

    /// Gives up the whole replay, so the result is never looked at.
    fn abandon(&self, reason: String) -> Undefined {
        self.context.give_up(reason);
        Undefined {
            span: Span::default(),
            message: String::new(),
        }
    }
}
