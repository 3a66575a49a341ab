//! The variables and labels of the process that is being checked.

use rustc_hash::FxHashMap;

use super::literals::literal;
use super::part::Part;
use crate::model::{Expr, ExprKind, Place, Symbol, Value};
use crate::source::Span;

/// What the statements of one process have declared so far.
#[derive(Default)]
pub struct Frame {
    pub system: Option<String>,
    pub process: String,
    pub cells: Vec<Symbol>,
    pub initialisers: Vec<(Symbol, Expr)>,
    /// Each with the first place where it is written.
    pub labels: FxHashMap<String, Span>,
    /// The cells whose values are known in the calls that are being expanded.
    pub known: Vec<(Symbol, Value)>,
    /// Those that the atomic block at hand gives their first value.
    pub begun: Vec<Part>,
    /// By the name, the place of the declaration, and the type.
    pub parts: FxHashMap<(String, Option<Span>, String), Part>,
    /// How many variables have each name.
    names: FxHashMap<String, usize>,
}

impl Frame {
    /// `head` has the names that are declared at the head of the process.
    pub fn new<'a>(
        system: Option<&str>,
        process: &str,
        head: impl Iterator<Item = &'a str>,
    ) -> Frame {
        Frame {
            system: system.map(str::to_owned),
            process: process.to_owned(),
            names: head.map(|name| (name.to_owned(), 1)).collect(),
            ..Frame::default()
        }
    }

    /// Reports tell cells apart by their names, so one that is taken gets the line of its declaration.
    pub fn unique(&mut self, name: &str, line: impl FnOnce() -> usize) -> String {
        let mut uses = |name: String| {
            let uses = self.names.entry(name).or_default();
            *uses += 1;
            *uses
        };
        if uses(name.to_owned()) == 1 {
            return name.to_owned();
        }
        let placed = format!("{name} (line {}", line());
        match uses(placed.clone()) {
            1 => format!("{placed})"),
            number => format!("{placed}, copy {number})"),
        }
    }

    /// The value of a scalar expression, if constants and the known cells decide it.
    pub fn value(&self, expr: &Expr) -> Option<Value> {
        match &*expr.kind {
            ExprKind::Read(Place::Scalar(cell)) => {
                let known = self.known.iter().rfind(|(other, _)| other == cell);
                known.map(|(_, value)| value.clone())
            }
            ExprKind::Unary(op, a) => op.apply(&self.value(a)?),
            ExprKind::Binary(op, a, b) => op.apply(&self.value(a)?, &self.value(b)?, &expr.sort),
            ExprKind::Compare(op, a, b) => {
                Some(Value::Bool(op.holds(self.value(a)?.cmp(&self.value(b)?))))
            }
            ExprKind::Conditional(c, a, b) => match self.value(c)? {
                Value::Bool(true) => self.value(a),
                _ => self.value(b),
            },
            _ => literal(expr).cloned(),
        }
        // Known values may be squared at each level of calls, so long ones are let go.
        .filter(|value| match value {
            Value::Num(n) => n.is_int() && i64::try_from(n.numerator()).is_ok(),
            other => matches!(other, Value::Bool(_)),
        })
    }
}
