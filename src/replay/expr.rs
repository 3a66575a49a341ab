//! Exact values of expressions.

use dashu_int::IBig;

use super::context::{Context, require};
use crate::model::{BinaryOp, Expr, ExprKind, Place, Quantifier, Role, State, Symbol, Type, Value};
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
    let each = values
        .into_iter()
        .map(|(symbol, value)| format!("{} = {}", symbol.name, value.show(&symbol.ty.sort())));
    each.collect::<Vec<_>>().join(", ")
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
            message: format!("`{expr}` divides by zero"),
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
        }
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
            Place::Element(array, indices) => {
                let indices = indices
                    .iter()
                    .map(|index| self.integer(index, read))
                    .collect::<Outcome<Vec<_>>>()?;
                array.cell(&indices).ok_or_else(|| {
                    let element = indices
                        .iter()
                        .fold(array.name.clone(), |text, index| format!("{text}[{index}]"));
                    Undefined {
                        span,
                        message: format!("`{element}` is outside the array"),
                    }
                })
            }
        }
    }

    /// The cell that an assignment writes, and the value.
    pub fn store(
        &self,
        place: &Place,
        value: &Expr,
        span: Span,
        read: Reader,
    ) -> Outcome<(Symbol, Value)> {
        let cell = self.locate(place, span, read)?;
        let value = self.value(value, read)?;
        if self.admits(&cell.ty, &value) {
            return Ok((cell.clone(), value));
        }
        let message = format!(
            "`{}` is given {}, which is outside its type `{}`",
            cell.name,
            value.show(&cell.ty.sort()),
            cell.ty
        );
        Err(Undefined { span, message })
    }

    pub fn admits(&self, ty: &Type, value: &Value) -> bool {
        match (ty, value) {
            (Type::Bool, Value::Bool(_))
            | (Type::Real, Value::Num(_))
            | (Type::XInt, Value::NegInf | Value::PosInf) => true,
            (_, Value::Num(n)) if n.is_int() => self
                .bounds(ty)
                .is_some_and(|(lo, hi)| lo <= *value && *value <= hi),
            _ => false,
        }
    }

    /// The least and the greatest of a type's numbers, which may be infinite.
    pub fn bounds(&self, ty: &Type) -> Option<(Value, Value)> {
        match ty {
            Type::Bool => None,
            Type::Int | Type::Real | Type::XInt => Some((Value::NegInf, Value::PosInf)),
            Type::Nat => Some((Value::int(0), Value::PosInf)),
            Type::Range(lo, hi) => Some((Value::int(lo.clone()), Value::int(hi.clone()))),
            Type::Between(lo, hi) => self.constant(lo).zip(self.constant(hi)),
            Type::Enum(enumeration) => {
                Some((Value::int(0), Value::int(enumeration.members.len() - 1)))
            }
        }
    }

    /// ` when x = 1, K = 2`: the values that an expression reads in a state. Empty if it reads none.
    pub fn when_clause(&self, expr: &Expr, state: &State) -> String {
        let constants = self
            .rigid
            .iter()
            .filter(|(constant, _)| expr.mentions(&|symbol| symbol == *constant));
        let mut values: State = constants
            .map(|(constant, value)| (constant.clone(), value.clone()))
            .collect();
        _ = self.value(expr, &mut |cell| {
            Some(
                values
                    .entry(cell.clone())
                    .or_insert(state.get(cell)?.clone())
                    .clone(),
            )
        });
        if values.is_empty() {
            String::new()
        } else {
            format!(" when {}", listed(&values))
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
