//! The values to try for the variable of a term's quantifier.

use std::collections::BTreeSet;

use dashu_ratio::RBig;

use super::apparent::Window;
use super::expr::{Env, Reader};
use crate::model::{BinaryOp, Expr, ExprKind, Place, Role, Symbol, Term, TermKind, Type, Value};
use crate::verdict::Trace;

/// A type with at most this many values is tried in full.
const SMALL: usize = 1024;

pub struct Candidates {
    pub values: Vec<Value>,
    /// Whether every other value of the type behaves like one of these.
    pub complete: bool,
}

pub fn candidates(bound: &Symbol, body: &Term, trace: &Trace, env: &Env) -> Candidates {
    let Some((lo, hi)) = env.bounds(&bound.ty) else {
        let truths = [false, true]
            .map(Value::Bool)
            .into_iter()
            .filter(|value| env.admits(&bound.ty, value));
        return Candidates {
            values: truths.collect(),
            complete: true,
        };
    };
    if let (Value::Num(lo), Value::Num(hi)) = (&lo, &hi)
        && hi - lo < RBig::from(SMALL)
    {
        let all = std::iter::successors(Some(lo.clone()), |n| Some(n + RBig::ONE))
            .take_while(|n| n <= hi);
        return Candidates {
            values: all.map(Value::Num).collect(),
            complete: true,
        };
    }
    let states = [&trace.initial].into_iter().chain(
        trace
            .past
            .iter()
            .chain(&trace.segments)
            .map(|each| &each.state),
    );
    let mut search = Search {
        bound,
        env,
        window: Window::over(states.clone().enumerate()),
        turns: BTreeSet::new(),
        complete: true,
    };
    search.note([lo, hi, Value::int(0)]);
    body.subterms()
        .into_iter()
        .for_each(|part| search.term(part));
    if !search.complete {
        search.note(
            states
                .chain([&env.rigid])
                .flat_map(|state| state.values().cloned()),
        );
        search.note([Value::Num(
            trace
                .segments
                .iter()
                .fold(RBig::ZERO, |sum, each| sum + &each.length),
        )]);
    }
    let values = around(&search.turns, &bound.ty)
        .into_iter()
        .map(Value::Num)
        .chain([Value::NegInf, Value::PosInf]);
    Candidates {
        values: values
            .filter(|value| env.admits(&bound.ty, value))
            .collect(),
        complete: search.complete,
    }
}

/// The turning points, and a value from each stretch between and beyond them.
fn around(turns: &BTreeSet<RBig>, ty: &Type) -> BTreeSet<RBig> {
    let is_real = matches!(ty, Type::Real);
    let centres = turns.iter().map(|turn| {
        if is_real {
            turn.clone()
        } else {
            turn.floor().into()
        }
    });
    let middles = turns
        .iter()
        .zip(turns.iter().skip(1))
        .filter(|_| is_real)
        .map(|(a, b)| (a + b) / RBig::from(2));
    centres
        .flat_map(|centre| [&centre - RBig::ONE, &centre + RBig::ONE, centre])
        .chain(middles)
        .collect()
}

/// Collects the values of the variable at which some comparison turns, in any apparent state of the trace.
struct Search<'a> {
    bound: &'a Symbol,
    env: &'a Env<'a>,
    window: Window<'a>,
    turns: BTreeSet<RBig>,
    complete: bool,
}

impl Search<'_> {
    fn note(&mut self, values: impl IntoIterator<Item = Value>) {
        self.turns.extend(values.into_iter().filter_map(|value| {
            if let Value::Num(n) = value {
                Some(n)
            } else {
                None
            }
        }));
    }

    fn is_in(&self, expr: &Expr) -> bool {
        expr.mentions(&|symbol| symbol == self.bound)
    }

    fn term(&mut self, term: &Term) {
        if let TermKind::Quantified(_, inner, _) = &*term.kind
            && let Type::Between(lo, hi) = &inner.ty
        {
            self.complete &= !self.is_in(lo) && !self.is_in(hi);
        }
        term.expressions()
            .into_iter()
            .for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &Expr) {
        let is_unbound = |symbol: &Symbol| {
            symbol.role == Role::Bound
                && symbol != self.bound
                && !self.env.rigid.contains_key(symbol)
        };
        match &*expr.kind {
            ExprKind::Compare(_, a, b)
                if self.is_in(expr)
                    && self.is_linear(a)
                    && self.is_linear(b)
                    && !expr.mentions(&is_unbound) =>
            {
                self.solve(a, b)
            }
            ExprKind::Read(Place::Scalar(symbol)) => self.complete &= symbol != self.bound,
            _ => expr
                .children()
                .into_iter()
                .for_each(|child| self.expr(child)),
        }
    }

    fn is_linear(&self, expr: &Expr) -> bool {
        match &*expr.kind {
            _ if !self.is_in(expr) => true,
            ExprKind::Read(Place::Scalar(_)) => true,
            ExprKind::Unary(_, a) => self.is_linear(a),
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, a, b) => {
                self.is_linear(a) && self.is_linear(b)
            }
            ExprKind::Binary(BinaryOp::Multiply, a, b) => {
                !(self.is_in(a) && self.is_in(b)) && self.is_linear(a) && self.is_linear(b)
            }
            _ => false,
        }
    }

    fn solve(&mut self, a: &Expr, b: &Expr) {
        let [at_zero, at_one] =
            [0, 1].map(|n| self.env.with([(self.bound.clone(), Value::int(n))]));
        let gap = |env: &Env, read: Reader| match (env.value(a, read), env.value(b, read)) {
            (Ok(Value::Num(a)), Ok(Value::Num(b))) => Some(a - b),
            _ => None,
        };
        self.window.find(self.env.context, |read| {
            let first = gap(&at_zero, read)?;
            let second = gap(&at_one, read)?;
            if first != second {
                self.turns.insert(&first / (&first - second));
            }
            None::<()>
        });
    }
}
