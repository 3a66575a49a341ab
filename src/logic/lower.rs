//! From the model's expressions to formulas.

use std::sync::Arc;

use dashu_int::IBig;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::context::Context;
use super::data::{Data, Member};
use super::elimination::one_point;
use super::function::{apply, folded};
use super::witness::narrowed;
use super::{Domain, Formula, Operator, Var};
use super::{Lowered, layout};
use crate::model::{
    BinaryOp, Comparison, Expr, ExprKind, Place, Quantifier, Setting, Sort, Symbol, Type, UnaryOp,
};

/// A quantifier with more instances than this stays a quantifier, unless it reads an array that is as long.
const MOST_INSTANCES: usize = 1 << 14;

/// An expression of sort `XInt` has two parts, even if it is finite.
pub fn lower(expr: &Expr) -> Lowered {
    if expr.sort.is_scalar() {
        return Lowering::default().expr(expr);
    }
    let (data, defined) = Lowering::default().data(expr);
    Lowered {
        parts: data.parts(),
        defined,
    }
}

/// The parts of a value in the variables of a type. It is defined only where the value is of the type, and they
/// have room for it.
pub fn stored(ty: &Type, value: &Expr) -> Lowered {
    let (data, defined) = Lowering::default().data(value);
    Lowered {
        parts: layout::write(ty, &data),
        defined: defined.and(layout::fits(ty, &data, &admits)),
    }
}

/// What an assignment writes: for each of [`Place::each`], its position and then its parts.
pub fn assigned(place: &Place, value: &Expr) -> Lowered {
    let (data, evaluates) = Lowering::default().data(value);
    let mut parts = Vec::new();
    let mut defined = Vec::new();
    let mut typed = Vec::new();
    for (one, own) in place.each().iter().zip(data.into_cells()) {
        let position = locate(one);
        defined.push(position.defined);
        typed.push(layout::fits(one.ty(), &own, &admits));
        parts.push(position.scalar());
        parts.extend(layout::write(one.ty(), &own));
    }
    Lowered {
        parts,
        defined: Formula::all(defined.into_iter().chain([evaluates]).chain(typed)),
    }
}

/// That a condition is defined and true.
pub fn holds(condition: &Expr) -> Formula {
    let lowered = lower(condition);
    lowered.defined.and(lowered.scalar())
}

/// That a scalar is of a type. A range with an undefined bound has no values.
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
        Type::Array(..) | Type::Record(_) | Type::Seq(_) | Type::Set(_) => {
            return Formula::truth(false);
        }
    };
    value.infinity().equals(Formula::num(0)).and(in_range)
}

/// What a symbol's type says beyond the domains of its variables.
pub fn well_typed(symbol: &Symbol) -> Formula {
    if matches!(
        symbol.ty,
        Type::Bool | Type::Int | Type::Nat | Type::Range(..) | Type::Enum(_)
    ) {
        return Formula::truth(true);
    }
    let value = read(symbol);
    let typed = layout::canonical(&symbol.ty, &value.parts, &admits);
    match &symbol.ty {
        Type::Between(least, _) if symbol.is_temporary => {
            let has_values = admits(&symbol.ty, &lower(least));
            typed.or((!has_values).and(value.scalar().equals(Formula::num(0))))
        }
        _ => typed,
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

/// One instance of the binders around an expression.
#[derive(Clone, Default)]
pub struct Instance(FxHashMap<Symbol, Data>);

impl Instance {
    pub fn with(&self, bound: &Symbol, value: Formula) -> Instance {
        self.binding(bound, Data::of(value))
    }

    fn binding(&self, bound: &Symbol, value: Data) -> Instance {
        let mut inner = self.clone();
        inner.0.insert(bound.clone(), value);
        inner
    }

    fn lowering(self) -> Lowering {
        Lowering {
            bound: self,
            ..Lowering::default()
        }
    }

    /// Of a scalar.
    pub fn lower(&self, expr: &Expr) -> Lowered {
        self.clone().lowering().expr(expr)
    }

    pub fn locate(&self, place: &Place) -> Lowered {
        self.clone().lowering().locate(place)
    }

    /// The instances of one more binder, each with the condition under which there is that one.
    pub fn over(&self, bound: &Symbol, collection: &Expr) -> Vec<(Formula, Instance)> {
        let (whole, defined) = self.clone().lowering().data(collection);
        let inner = |(when, item): Member| (defined.and(when), self.binding(bound, item));
        whole.members().into_iter().map(inner).collect()
    }
}

#[derive(Default)]
struct Lowering {
    bound: Instance,
    /// Inlined definitions share subexpressions. Valid for the present instances only.
    done: FxHashMap<*const ExprKind, Lowered>,
}

impl Lowering {
    fn expr(&mut self, expr: &Expr) -> Lowered {
        let mut lowered = match &*expr.kind {
            ExprKind::Literal(_) | ExprKind::Read(Place::Scalar(_)) => self.build(expr),
            _ => self.build_once(expr),
        };
        if expr.sort == Sort::XInt {
            lowered.parts = lowered.parts_as(&Type::XInt);
        }
        lowered
    }

    fn build_once(&mut self, expr: &Expr) -> Lowered {
        let key = Arc::as_ptr(&expr.kind);
        if let Some(known) = self.done.get(&key) {
            return known.clone();
        }
        let lowered = self.build(expr);
        self.done.insert(key, lowered.clone());
        lowered
    }

    fn build(&mut self, expr: &Expr) -> Lowered {
        match &*expr.kind {
            ExprKind::Literal(value) => Lowered::literal(value),
            ExprKind::Read(Place::Scalar(symbol)) => self
                .bound
                .0
                .get(symbol)
                .map_or_else(|| read(symbol), Data::lowered),
            ExprKind::Apply(..) | ExprKind::Fold { .. } => {
                let (value, defined) = self.compound(expr);
                Lowered {
                    defined,
                    ..value.lowered()
                }
            }
            ExprKind::Compare(comparison, a, b) if !a.sort.is_scalar() => {
                let (a, a_defined) = self.data(a);
                let (b, b_defined) = self.data(b);
                Lowered {
                    parts: vec![a.equals(&b).is(*comparison == Comparison::Eq)],
                    defined: a_defined.and(b_defined),
                }
            }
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
            } => self.remembered(expr, |this| {
                let lo = this.expr(lo);
                let hi = this.expr(hi);
                let universal = *quantifier == Quantifier::Forall;
                let all = this.every(bound, lo.scalar(), hi.scalar(), body, universal);
                Lowered {
                    parts: vec![all.scalar().is(universal)],
                    defined: Formula::all([lo.defined, hi.defined, all.defined]),
                }
            }),
        }
    }

    /// An outermost quantifier may have thousands of instances, and many parts of a proof ask for it.
    fn remembered(&mut self, expr: &Expr, make: impl FnOnce(&mut Lowering) -> Lowered) -> Lowered {
        if self.bound.0.is_empty() {
            Context::lowered(expr, || make(self))
        } else {
            make(self)
        }
    }

    /// The value of an expression of any sort, and where it is defined.
    fn data(&mut self, expr: &Expr) -> (Data, Formula) {
        if !expr.sort.is_scalar() {
            return self.compound(expr);
        }
        let Lowered { parts, defined } = self.expr(expr);
        (Data::Scalar(parts), defined)
    }

    /// Of an expression that is no scalar, or that takes one such apart.
    fn compound(&mut self, expr: &Expr) -> (Data, Formula) {
        let total = Formula::truth(true);
        let contents = |cell: &Symbol| layout::read(&cell.ty, &mut read(cell).parts.into_iter());
        match &*expr.kind {
            ExprKind::Literal(value) => (Data::literal(value), total),
            ExprKind::Read(Place::Scalar(symbol)) => {
                let instance = self.bound.0.get(symbol).cloned();
                (instance.unwrap_or_else(|| contents(symbol)), total)
            }
            ExprKind::Read(place) => {
                let position = self.locate(place);
                let array = Data::Tuple(place.cells().iter().map(contents).collect());
                let item = array.element(position.scalar());
                (item.expect("an array has an element"), position.defined)
            }
            ExprKind::Conditional(c, a, b) => {
                let c = self.expr(c);
                let (a, a_defined) = self.data(a);
                let (b, b_defined) = self.data(b);
                let defined = c.defined.and(c.scalar().ite(a_defined, b_defined));
                (a.choose(c.scalar(), &b), defined)
            }
            ExprKind::Apply(function, arguments) => {
                let (values, defined): (Vec<_>, Vec<_>) =
                    arguments.iter().map(|argument| self.data(argument)).unzip();
                let (value, in_domain) = apply(function, values, expr);
                (value, Formula::all(defined).and(in_domain))
            }
            ExprKind::Fold {
                fold,
                bound,
                over,
                body,
            } => {
                let (whole, defined) = self.data(over);
                let at = |item: &Data| self.bound.binding(bound, item.clone()).lower(body);
                let (value, bodies_defined) = folded(*fold, &whole, &at);
                (value, defined.and(bodies_defined))
            }
            _ => unreachable!("the other expressions are scalars, made of scalars"),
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
        let instance = |k: Formula| self.bound.with(bound, k).lower(body);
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
            && &last - first < MOST_INSTANCES.max(longest_array(body)).into()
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
            parts: vec![one_point(j, holds).unwrap_or_else(|| Formula::forall(j, holds))],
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

fn longest_array(expr: &Expr) -> usize {
    let own = match &*expr.kind {
        ExprKind::Read(place) => place.cells().len(),
        _ => 0,
    };
    let inner = expr.children().into_iter().map(longest_array);
    inner.fold(own, usize::max)
}

/// The cell at a position, where `cells` start at position `first`. Halving keeps the formula shallow.
fn select(cells: &[Symbol], first: usize, position: Formula) -> Lowered {
    if let [only] = cells {
        return read(only);
    }
    if let Some(word) = position.as_word() {
        let at = usize::try_from(word).unwrap_or(0).saturating_sub(first);
        return read(&cells[at.min(cells.len() - 1)]);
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
