//! What the operators do to values.

use std::cmp::Ordering;

use dashu_base::{DivEuclid, RemEuclid};
use dashu_ratio::RBig;

use super::{BinaryOp, Comparison, Sort, UnaryOp, Value};

impl UnaryOp {
    pub fn apply(self, a: &Value) -> Option<Value> {
        match (self, a) {
            (UnaryOp::Not, Value::Bool(a)) => Some(Value::Bool(!a)),
            (UnaryOp::Negate, Value::Num(a)) => Some(Value::Num(-a)),
            (UnaryOp::Negate, Value::PosInf) => Some(Value::NegInf),
            (UnaryOp::Negate, Value::NegInf) => Some(Value::PosInf),
            _ => None,
        }
    }
}

impl BinaryOp {
    /// The result, which has the given sort, or `None` where it is undefined.
    pub fn apply(self, a: &Value, b: &Value, sort: &Sort) -> Option<Value> {
        match (self, a, b) {
            (BinaryOp::Min, ..) => Some(a.min(b).clone()),
            (BinaryOp::Max, ..) => Some(a.max(b).clone()),
            (BinaryOp::And, Value::Bool(a), Value::Bool(b)) => Some(Value::Bool(*a && *b)),
            (BinaryOp::Or, Value::Bool(a), Value::Bool(b)) => Some(Value::Bool(*a || *b)),
            (BinaryOp::Implies, Value::Bool(a), Value::Bool(b)) => Some(Value::Bool(!a || *b)),
            (_, Value::Num(a), Value::Num(b)) => self.on_numbers(a, b, sort).map(Value::Num),
            _ => None,
        }
    }

    fn on_numbers(self, a: &RBig, b: &RBig, sort: &Sort) -> Option<RBig> {
        match self {
            BinaryOp::Add => Some(a + b),
            BinaryOp::Subtract => Some(a - b),
            BinaryOp::Multiply => Some(a * b),
            _ if b.is_zero() => None,
            BinaryOp::Divide if *sort == Sort::Real => Some(a / b),
            BinaryOp::Divide => Some(a.numerator().div_euclid(b.numerator()).into()),
            BinaryOp::Remainder => Some(a.numerator().rem_euclid(b.numerator()).into()),
            _ => None,
        }
    }
}

impl Comparison {
    pub fn negated(self) -> Comparison {
        match self {
            Comparison::Eq => Comparison::Ne,
            Comparison::Ne => Comparison::Eq,
            Comparison::Lt => Comparison::Ge,
            Comparison::Le => Comparison::Gt,
            Comparison::Gt => Comparison::Le,
            Comparison::Ge => Comparison::Lt,
        }
    }

    /// Whether it holds of two operands that are ordered so.
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Comparison::Eq => order.is_eq(),
            Comparison::Ne => order.is_ne(),
            Comparison::Lt => order.is_lt(),
            Comparison::Le => order.is_le(),
            Comparison::Gt => order.is_gt(),
            Comparison::Ge => order.is_ge(),
        }
    }
}
