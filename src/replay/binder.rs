//! The values to try for the variable of a term's quantifier.
//!
//! A small type is tried in full. For a large one the idea is that of test points, from quantifier elimination: if
//! the variable occurs only in linear comparisons, then the body's truth can change only at a root of one of them,
//! in some apparent state of the trace. The roots, and a value from each gap between them, stand for all values.
//! Any other occurrence makes the list incomplete, and values from the trace are added as guesses.

use std::collections::BTreeSet;

use dashu_ratio::RBig;

use super::apparent::Window;
use super::expr::{Env, Reader};
use crate::model::{BinaryOp, Expr, ExprKind, Place, Role, Symbol, Term, Type, Value};
use crate::verdict::Trace;

/// A type with at most this many values is tried in full.
const SMALL: usize = 1024;

pub struct Candidates {
    pub values: Vec<Value>,
    /// Whether every other value of the type behaves like one of these.
    pub complete: bool,
}

pub fn candidates(bound: &Symbol, body: &Term, trace: &Trace, env: &Env) -> Candidates {
    if bound.ty.collection().is_some() {
        return collections(&bound.ty, trace, env);
    }
    let Some((lo, hi)) = env.bounds(&bound.ty) else {
        let truths = [false, true]
            .map(Value::Bool)
            .into_iter()
            .filter(|value| env.admits(&bound.ty, value));
        return Candidates {
            values: truths.collect(),
            // A range with an undefined bound is empty.
            complete: matches!(bound.ty, Type::Bool | Type::Between(..)),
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
    let mut roots = Roots {
        bound,
        window: Window::over(states.clone().enumerate()),
        found: BTreeSet::new(),
        complete: true,
    };
    roots.add([lo, hi, Value::int(0)]);
    for expr in body.subterms().into_iter().flat_map(Term::stated) {
        roots.visit(expr, env);
    }
    if !roots.complete {
        roots.add(
            states
                .chain([&env.rigid])
                .flat_map(|state| state.values().cloned()),
        );
        roots.add([Value::Num(
            trace
                .segments
                .iter()
                .fold(RBig::ZERO, |sum, each| sum + &each.length),
        )]);
    }
    let values = around(&roots.found, &bound.ty)
        .into_iter()
        .map(Value::Num)
        .chain([Value::NegInf, Value::PosInf]);
    Candidates {
        values: values
            .filter(|value| env.admits(&bound.ty, value))
            .collect(),
        complete: roots.complete,
    }
}

/// Every subset of a small type. Of any other collections, the empty one and those in the trace.
fn collections(ty: &Type, trace: &Trace, env: &Env) -> Candidates {
    if let Some(universe) = ty
        .universe()
        .filter(|all| all.len() <= SMALL.ilog2() as usize)
    {
        let subset = |bits: usize| {
            let members = universe
                .iter()
                .enumerate()
                .filter(|(at, _)| bits >> at & 1 == 1);
            Value::Set(members.map(|(_, member)| member.clone()).collect())
        };
        return Candidates {
            values: (0..1 << universe.len()).map(subset).collect(),
            complete: true,
        };
    }
    let segments = trace.past.iter().chain(&trace.segments);
    let states = segments
        .map(|each| &each.state)
        .chain([&trace.initial, &env.rigid]);
    let seen = states
        .flatten()
        .filter(|(symbol, value)| symbol.ty.sort() == ty.sort() && env.admits(ty, value));
    let values: BTreeSet<_> = seen
        .map(|(_, value)| value.clone())
        .chain(ty.default_value())
        .collect();
    Candidates {
        values: values.into_iter().collect(),
        complete: false,
    }
}

/// The roots, and a value from each stretch between and beyond them.
fn around(roots: &BTreeSet<RBig>, ty: &Type) -> BTreeSet<RBig> {
    let is_real = matches!(ty, Type::Real);
    let centres = roots.iter().map(|root| {
        if is_real {
            root.clone()
        } else {
            root.floor().into()
        }
    });
    let middles = roots
        .iter()
        .zip(roots.iter().skip(1))
        .filter(|_| is_real)
        .map(|(a, b)| (a + b) / RBig::from(2));
    centres
        .flat_map(|centre| [&centre - RBig::ONE, &centre + RBig::ONE, centre])
        .chain(middles)
        .collect()
}

/// Collects the values of the variable at which some comparison changes, in any apparent state of the trace.
struct Roots<'a> {
    bound: &'a Symbol,
    window: Window<'a>,
    found: BTreeSet<RBig>,
    /// Whether every occurrence of the variable so far is in a linear comparison.
    complete: bool,
}

/// Whether the expression may read a symbol that passes the test. A fixed index picks one element of an array.
fn may_read(expr: &Expr, env: &Env, test: &dyn Fn(&Symbol) -> bool) -> bool {
    let here = match &*expr.kind {
        ExprKind::Read(place @ Place::Element(_, indices))
            if indices.iter().all(|index| is_fixed(index, env)) =>
        {
            env.locate(place, expr.span, &mut |_| None).is_ok_and(test)
        }
        ExprKind::Read(place) => place.cells().iter().any(test),
        _ => false,
    };
    here || expr
        .children()
        .into_iter()
        .any(|child| may_read(child, env, test))
}

/// Whether everything that the expression mentions has a value that does not change with time.
fn is_fixed(expr: &Expr, env: &Env) -> bool {
    !expr.mentions(&|symbol| symbol.role == Role::Cell || !env.rigid.contains_key(symbol))
}

impl Roots<'_> {
    fn add(&mut self, values: impl IntoIterator<Item = Value>) {
        self.found
            .extend(values.into_iter().filter_map(|value| match value {
                Value::Num(n) => Some(n),
                _ => None,
            }));
    }

    fn occurs_in(&self, expr: &Expr, env: &Env) -> bool {
        may_read(expr, env, &|symbol| symbol == self.bound)
    }

    fn visit(&mut self, expr: &Expr, env: &Env) {
        let is_inner = |symbol: &Symbol| {
            symbol.role == Role::Bound && symbol != self.bound && !env.rigid.contains_key(symbol)
        };
        match &*expr.kind {
            _ if !self.occurs_in(expr, env) => {}
            // A continuous signal has more values than the segments show.
            _ if expr.is_continuous() => self.complete = false,
            ExprKind::Compare(_, a, b)
                if self.is_linear(a, env)
                    && self.is_linear(b, env)
                    && !may_read(expr, env, &is_inner) =>
            {
                self.solve(a, b, env)
            }
            ExprKind::Quantified {
                bound,
                lo,
                hi,
                body,
                ..
            } if is_fixed(lo, env) && is_fixed(hi, env) => {
                let instances = env.instances(bound, lo, hi, &mut |_| None);
                for instance in instances.into_iter().flatten() {
                    self.visit(body, &instance);
                }
            }
            ExprKind::Read(place) if place.cells().contains(self.bound) => self.complete = false,
            _ => expr
                .children()
                .into_iter()
                .for_each(|child| self.visit(child, env)),
        }
    }

    fn is_linear(&self, expr: &Expr, env: &Env) -> bool {
        let occurs_in = |expr| self.occurs_in(expr, env);
        let is_linear = |expr| self.is_linear(expr, env);
        match &*expr.kind {
            _ if !occurs_in(expr) => true,
            ExprKind::Read(Place::Whole(_)) => false,
            ExprKind::Read(place) => !place.indices().iter().any(occurs_in),
            ExprKind::Unary(_, a) => is_linear(a),
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, a, b) => {
                is_linear(a) && is_linear(b)
            }
            ExprKind::Binary(BinaryOp::Multiply, a, b) => {
                !(occurs_in(a) && occurs_in(b)) && is_linear(a) && is_linear(b)
            }
            _ => false,
        }
    }

    /// Adds the root of `a - b`. That is a line, so two values of it are enough.
    fn solve(&mut self, a: &Expr, b: &Expr, env: &Env) {
        let [at_zero, at_one] = [0, 1].map(|n| env.with([(self.bound.clone(), Value::int(n))]));
        let gap = |env: &Env, read: Reader| match (env.value(a, read), env.value(b, read)) {
            (Ok(Value::Num(a)), Ok(Value::Num(b))) => Some(a - b),
            _ => None,
        };
        self.window.find(env.context, |read| {
            let first = gap(&at_zero, read)?;
            let second = gap(&at_one, read)?;
            if first != second {
                self.found.insert(&first / (&first - second));
            }
            None::<()>
        });
    }
}
