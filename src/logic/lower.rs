//! From the model's expressions to formulas.

use std::sync::Arc;

use dashu_int::IBig;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::witness::narrowed;
use super::{Domain, Formula, Operator, Var};
use crate::model::{
    BinaryOp, Comparison, Expr, ExprKind, Place, Quantifier, Setting, Sort, Symbol, Type, UnaryOp,
    Value,
};

/// A quantifier with more instances than this stays a quantifier.
const MOST_INSTANCES: usize = 1 << 14;

#[derive(Clone, Debug)]
pub struct Lowered {
    /// One formula, or two for an `xint`, as in [`Var::of`]. They mean nothing where it is not defined.
    pub parts: Vec<Formula>,
    pub defined: Formula,
}

impl Lowered {
    pub fn total(parts: Vec<Formula>) -> Lowered {
        Lowered {
            parts,
            defined: Formula::truth(true),
        }
    }

    pub fn literal(value: &Value) -> Lowered {
        Lowered::total(match value {
            Value::Bool(truth) => vec![Formula::truth(*truth)],
            Value::Num(n) => vec![Formula::num(n.clone())],
            Value::NegInf => vec![Formula::num(-1), Formula::num(0)],
            Value::PosInf => vec![Formula::num(1), Formula::num(0)],
        })
    }

    /// The variables on which its value, or whether it has one, depends.
    pub fn vars(&self) -> Vec<Var> {
        self.parts
            .iter()
            .chain([&self.defined])
            .flat_map(|formula| formula.vars())
            .collect()
    }

    /// The boolean, or the finite value.
    pub fn scalar(&self) -> Formula {
        self.parts[self.parts.len() - 1]
    }

    /// -1, 0 or 1.
    pub fn infinity(&self) -> Formula {
        if self.parts.len() == 2 {
            self.parts[0]
        } else {
            Formula::num(0)
        }
    }

    /// The parts that a cell of this type would hold.
    pub fn parts_as(&self, ty: &Type) -> Vec<Formula> {
        if matches!(ty, Type::XInt) {
            vec![self.infinity(), self.scalar()]
        } else {
            vec![self.scalar()]
        }
    }

    /// The value of constant parts.
    pub fn value(&self) -> Value {
        match (
            self.infinity().as_num().map(|n| n.cmp(&0.into())),
            self.scalar().as_num(),
        ) {
            (Some(std::cmp::Ordering::Less), _) => Value::NegInf,
            (Some(std::cmp::Ordering::Greater), _) => Value::PosInf,
            (_, Some(n)) => Value::Num(n.clone()),
            (_, None) => Value::Bool(self.scalar().is_true()),
        }
    }

    pub fn compare(&self, comparison: Comparison, other: &Lowered) -> Formula {
        let level = self.infinity().equals(other.infinity());
        match comparison {
            Comparison::Eq => level.and(self.scalar().equals(other.scalar())),
            Comparison::Le => self
                .infinity()
                .lt(other.infinity())
                .or(level.and(self.scalar().le(other.scalar()))),
            Comparison::Ne => !self.compare(Comparison::Eq, other),
            Comparison::Gt => !self.compare(Comparison::Le, other),
            Comparison::Ge => other.compare(Comparison::Le, self),
            Comparison::Lt => !other.compare(Comparison::Le, self),
        }
    }

    fn choose(condition: Formula, a: &Lowered, b: &Lowered) -> Vec<Formula> {
        let scalar = condition.ite(a.scalar(), b.scalar());
        if a.parts.len() + b.parts.len() > 2 {
            vec![condition.ite(a.infinity(), b.infinity()), scalar]
        } else {
            vec![scalar]
        }
    }
}

/// An expression of sort `XInt` has two parts, even if it is finite.
pub fn lower(expr: &Expr) -> Lowered {
    Lowering::default().expr(expr)
}

/// That a condition is defined and true.
pub fn holds(condition: &Expr) -> Formula {
    let lowered = lower(condition);
    lowered.defined.and(lowered.scalar())
}

/// That a value is of a type. A range with an undefined bound has no values.
pub fn admits(ty: &Type, value: &Lowered) -> Formula {
    let scalar = value.scalar();
    let within = |lo: Formula, hi: Formula| lo.le(scalar).and(scalar.le(hi));
    let in_range = match ty {
        Type::XInt => return Formula::truth(true),
        Type::Nat => Formula::num(0).le(scalar),
        Type::Range(lo, hi) => within(Formula::num(lo.clone()), Formula::num(hi.clone())),
        Type::Between(lo, hi) => {
            let lo = lower(lo);
            let hi = lower(hi);
            Formula::all([lo.defined, hi.defined, within(lo.scalar(), hi.scalar())])
        }
        Type::Bool | Type::Int | Type::Real | Type::Enum(_) => Formula::truth(true),
    };
    value.infinity().equals(Formula::num(0)).and(in_range)
}

/// What a symbol's type says beyond the domains of its variables.
pub fn well_typed(symbol: &Symbol) -> Formula {
    let value = read(symbol);
    let zero = Formula::num(0);
    match symbol.ty {
        Type::XInt => value
            .infinity()
            .equals(zero)
            .or(value.scalar().equals(zero)),
        _ => admits(&symbol.ty, &value),
    }
}

/// What is known of the constants and the observables.
pub fn assumed(setting: &Setting) -> Formula {
    let typed = setting
        .constants
        .iter()
        .chain(&setting.observables)
        .map(well_typed);
    Formula::all(typed.chain(setting.assumptions.iter().map(holds)))
}

/// A place's position among [`Place::cells`]. It is defined where each index is, and is in range.
pub fn locate(place: &Place) -> Lowered {
    Lowering::default().locate(place)
}

fn read(symbol: &Symbol) -> Lowered {
    Lowered::total(Var::of(symbol).into_iter().map(Formula::var).collect())
}

#[derive(Default)]
struct Lowering {
    /// The instance that each enclosing quantifier is at.
    bound: FxHashMap<Symbol, Formula>,
    /// Inlined definitions share subexpressions. Valid for the present instances only.
    done: FxHashMap<*const ExprKind, Lowered>,
}

impl Lowering {
    fn expr(&mut self, expr: &Expr) -> Lowered {
        let mut lowered = self
            .done
            .get(&Arc::as_ptr(&expr.kind))
            .cloned()
            .unwrap_or_else(|| self.build(expr));
        self.done.insert(Arc::as_ptr(&expr.kind), lowered.clone());
        if expr.sort == Sort::XInt {
            lowered.parts = lowered.parts_as(&Type::XInt);
        }
        lowered
    }

    fn build(&mut self, expr: &Expr) -> Lowered {
        match &*expr.kind {
            ExprKind::Literal(value) => Lowered::literal(value),
            ExprKind::Read(Place::Scalar(symbol)) => self
                .bound
                .get(symbol)
                .map_or_else(|| read(symbol), |&instance| Lowered::total(vec![instance])),
            ExprKind::Read(place) => {
                let position = self.locate(place);
                Lowered {
                    defined: position.defined,
                    ..select(place.cells(), 0, position.scalar())
                }
            }
            ExprKind::Unary(op, a) => {
                let a = self.expr(a);
                let parts = a
                    .parts
                    .iter()
                    .map(|&part| if *op == UnaryOp::Not { !part } else { -part })
                    .collect();
                Lowered {
                    parts,
                    defined: a.defined,
                }
            }
            ExprKind::Binary(op, a, b) => binary(*op, &expr.sort, &self.expr(a), &self.expr(b)),
            ExprKind::Compare(comparison, a, b) => {
                let a = self.expr(a);
                let b = self.expr(b);
                Lowered {
                    parts: vec![a.compare(*comparison, &b)],
                    defined: a.defined.and(b.defined),
                }
            }
            ExprKind::Conditional(c, a, b) => {
                let c = self.expr(c);
                let a = self.expr(a);
                let b = self.expr(b);
                let defined = c.defined.and(c.scalar().ite(a.defined, b.defined));
                Lowered {
                    parts: Lowered::choose(c.scalar(), &a, &b),
                    defined,
                }
            }
            ExprKind::Quantified {
                quantifier,
                bound,
                lo,
                hi,
                body,
            } => {
                let lo = self.expr(lo);
                let hi = self.expr(hi);
                let universal = *quantifier == Quantifier::Forall;
                let all = self.every(bound, lo.scalar(), hi.scalar(), body, universal);
                Lowered {
                    parts: vec![all.scalar().is(universal)],
                    defined: Formula::all([lo.defined, hi.defined, all.defined]),
                }
            }
        }
    }

    /// That the body has this truth at every instance. Those after the first that does not are not evaluated.
    fn every(
        &mut self,
        bound: &Symbol,
        lo: Formula,
        hi: Formula,
        body: &Expr,
        truth: bool,
    ) -> Lowered {
        let instance = |k: Formula| {
            let mut inner = Lowering {
                bound: self.bound.clone(),
                ..Lowering::default()
            };
            inner.bound.insert(bound.clone(), k);
            inner.expr(body)
        };
        let at = |k: Formula| {
            let lowered = instance(k);
            let inside = lo.le(k).and(k.le(hi));
            (
                inside.implies(lowered.scalar().is(truth)),
                inside.implies(lowered.defined),
            )
        };
        let [j, earlier] = [(); 2].map(|()| Var::fresh(&bound.name, Domain::INT));
        // A body that indexes an array is undefined from some instance on, and none after that one is evaluated.
        let first_undefined = || match narrowed(instance(Formula::var(j)).defined, j) {
            Domain::Int { hi: Some(last), .. } => {
                Some(RBig::from(last + 1).max(lo.range().1?.clone()))
            }
            _ => None,
        };
        if let (Some(first), Some(last)) =
            (lo.range().0, hi.range().1.cloned().or_else(first_undefined))
            && &last - first < MOST_INSTANCES.into()
        {
            let count = usize::try_from(last.floor() - first.floor() + IBig::ONE).unwrap_or(0);
            let instances: Vec<_> = (0..count)
                .map(|i| at(Formula::num(first.floor() + IBig::from(i))))
                .collect();
            let defined = instances
                .iter()
                .rfold(Formula::truth(true), |rest, (goes_on, defined)| {
                    defined.and(goes_on.implies(rest))
                });
            return Lowered {
                parts: vec![Formula::all(instances.iter().map(|(holds, _)| *holds))],
                defined,
            };
        }

        let (holds, defined) = at(Formula::var(j));
        let reached = Formula::forall(
            earlier,
            Formula::var(earlier)
                .lt(Formula::var(j))
                .implies(at(Formula::var(earlier)).0),
        );
        Lowered {
            parts: vec![Formula::forall(j, holds)],
            defined: Formula::forall(j, reached.implies(defined)),
        }
    }

    fn locate(&mut self, place: &Place) -> Lowered {
        let mut position = Formula::num(0);
        let mut defined = Formula::truth(true);
        if let Place::Element(array, indices) = place {
            for ((lowest, length), index) in array.dimensions.iter().zip(indices) {
                let index = self.expr(index);
                let highest = lowest + IBig::from(length - 1);
                defined = Formula::all([
                    defined,
                    index.defined,
                    admits(&Type::Range(lowest.clone(), highest), &index),
                ]);
                position = position.scaled((*length).into()) + index.scalar()
                    - Formula::num(lowest.clone());
            }
        }
        Lowered {
            parts: vec![position],
            defined,
        }
    }
}

/// The cell at a position, where `cells` start at position `first`. Halving keeps the formula shallow.
fn select(cells: &[Symbol], first: usize, position: Formula) -> Lowered {
    if let [only] = cells {
        return read(only);
    }
    let half = cells.len() / 2;
    let low = || select(&cells[..half], first, position);
    let high = || select(&cells[half..], first + half, position);
    let in_low = position.lt(Formula::num(first + half));
    match in_low.as_bool() {
        Some(true) => low(),
        Some(false) => high(),
        None => Lowered::total(Lowered::choose(in_low, &low(), &high())),
    }
}

fn binary(op: BinaryOp, sort: &Sort, a: &Lowered, b: &Lowered) -> Lowered {
    let x = a.scalar();
    let y = b.scalar();
    let protected = |value, evaluated: Formula| Lowered {
        parts: vec![value],
        defined: a.defined.and(evaluated.implies(b.defined)),
    };
    let strict = |parts| Lowered {
        parts,
        defined: a.defined.and(b.defined),
    };
    let divided = |operator| Lowered {
        parts: vec![Formula::arith(operator, x, y)],
        defined: Formula::all([a.defined, b.defined, !y.equals(Formula::num(0))]),
    };
    match op {
        BinaryOp::And => protected(x.and(y), x),
        BinaryOp::Or => protected(x.or(y), !x),
        BinaryOp::Implies => protected(x.implies(y), x),
        BinaryOp::Add => strict(vec![x + y]),
        BinaryOp::Subtract => strict(vec![x - y]),
        BinaryOp::Multiply => strict(vec![x * y]),
        BinaryOp::Divide if *sort == Sort::Real => divided(Operator::Ratio),
        BinaryOp::Divide => divided(Operator::Quotient),
        BinaryOp::Remainder => divided(Operator::Remainder),
        BinaryOp::Min => strict(Lowered::choose(a.compare(Comparison::Le, b), a, b)),
        BinaryOp::Max => strict(Lowered::choose(a.compare(Comparison::Le, b), b, a)),
    }
}
