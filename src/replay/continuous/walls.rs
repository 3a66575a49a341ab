//! Where an expression over continuous signals may change its form.
//!
//! Given the other cells, it is piecewise linear in them. Its *walls* are hyperplanes such that, in each cell of their
//! arrangement, every condition in it has one truth and every number one linear form. One point from each cell then
//! stands for all values. The points come from Collins's cylindrical decomposition, which for hyperplanes needs only
//! the differences of their roots.

use std::collections::{BTreeMap, BTreeSet};

use dashu_ratio::RBig;

use crate::model::{BinaryOp, Expr, ExprKind, Fold, Function, Sort, Symbol, UnaryOp, Value};
use crate::replay::expr::{Env, Reader};

const MOST_FORMS: usize = 1 << 12;

/// A linear form in the continuous signals. As a wall, it stands for its zeros.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Affine {
    pub constant: RBig,
    /// No coefficient is zero.
    pub terms: BTreeMap<Symbol, RBig>,
}

pub type Forms = BTreeSet<Affine>;

impl Affine {
    pub fn number(constant: RBig) -> Affine {
        Affine {
            constant,
            terms: BTreeMap::new(),
        }
    }

    pub fn signal(cell: &Symbol) -> Affine {
        Affine {
            constant: RBig::ZERO,
            terms: BTreeMap::from([(cell.clone(), RBig::ONE)]),
        }
    }

    fn plus(&self, factor: &RBig, other: &Affine) -> Affine {
        let mut sum = self.clone();
        sum.constant += factor * &other.constant;
        for (cell, coefficient) in &other.terms {
            *sum.terms.entry(cell.clone()).or_default() += factor * coefficient;
        }
        sum.terms.retain(|_, coefficient| !coefficient.is_zero());
        sum
    }

    pub fn minus(&self, other: &Affine) -> Affine {
        self.plus(&RBig::NEG_ONE, other)
    }

    fn times(&self, factor: &RBig) -> Affine {
        Affine::default().plus(factor, self)
    }

    fn as_number(&self) -> Option<&RBig> {
        self.terms.is_empty().then_some(&self.constant)
    }

    /// Its value, given those of the signals.
    pub fn at(&self, value: impl Fn(&Symbol) -> RBig) -> RBig {
        let terms = self.terms.iter();
        terms.fold(self.constant.clone(), |sum, (cell, factor)| {
            sum + factor * value(cell)
        })
    }

    /// What a signal must be for the form to be zero, if the form has it.
    pub fn solved_for(&self, cell: &Symbol) -> Option<Affine> {
        let mut rest = self.clone();
        let factor = rest.terms.remove(cell)?;
        Some(rest.times(&(RBig::NEG_ONE / factor)))
    }
}

/// The numbers in a value.
pub fn numbers(value: &Value) -> Forms {
    match value {
        Value::Num(n) => Forms::from([Affine::number(n.clone())]),
        _ => value.items().into_iter().flat_map(numbers).collect(),
    }
}

/// Collects the walls of expressions. It reads only cells that are not continuous.
pub struct Walls<'r> {
    read: Reader<'r>,
    pub found: Forms,
}

impl<'r> Walls<'r> {
    pub fn new(read: Reader<'r>) -> Walls<'r> {
        Walls {
            read,
            found: Forms::new(),
        }
    }

    /// Adds the walls on which one of these forms equals one of those.
    pub fn separate(&mut self, these: &Forms, those: &Forms) {
        let gaps = these.iter().flat_map(|a| those.iter().map(|b| a.minus(b)));
        self.found.extend(gaps.filter(|gap| !gap.terms.is_empty()));
    }

    /// Adds the walls of an expression, and gives every form that a number in its value may have.
    pub fn visit(&mut self, expr: &Expr, env: &Env) -> Forms {
        if !expr.is_continuous() {
            let value = env.value(expr, self.read);
            return value.as_ref().map(numbers).unwrap_or_default();
        }
        let forms = self.of_continuous(expr, env);
        let forms = forms.filter(|forms| forms.len() <= MOST_FORMS);
        forms.unwrap_or_else(|| {
            let quoted = env.quote(expr.span);
            let why = format!("the evaluator cannot follow the continuous signals in {quoted}");
            env.context.give_up(why);
            Forms::new()
        })
    }

    fn of_continuous(&mut self, expr: &Expr, env: &Env) -> Option<Forms> {
        Some(match &*expr.kind {
            ExprKind::Literal(_) | ExprKind::Apply(Function::Size, _) => return None,
            ExprKind::Read(place) if place.indices().iter().any(Expr::is_continuous) => {
                for index in place.indices() {
                    self.visit(index, env);
                }
                place
                    .cells()
                    .iter()
                    .flat_map(|cell| self.of_cell(cell))
                    .collect()
            }
            ExprKind::Read(place) => match env.locate(place, expr.span, self.read) {
                Ok(cell) => self.of_cell(cell),
                Err(_) => Forms::new(),
            },
            ExprKind::Unary(UnaryOp::Not, a) => self.visit(a, env),
            ExprKind::Unary(UnaryOp::Negate, a) => {
                let forms = self.visit(a, env);
                forms.iter().map(|a| a.times(&RBig::NEG_ONE)).collect()
            }
            ExprKind::Binary(op, a, b) => {
                let a = self.visit(a, env);
                let b = self.visit(b, env);
                self.combined(*op, &a, &b, &expr.sort)
            }
            ExprKind::Compare(_, a, b) => {
                let a = self.visit(a, env);
                let b = self.visit(b, env);
                self.separate(&a, &b);
                Forms::new()
            }
            ExprKind::Conditional(..) => self.of_all(expr.children(), env),
            ExprKind::Apply(Function::Whole(_) | Function::Alias(_) | Function::Field(_), all) => {
                self.of_all(all, env)
            }
            // A set compares its members.
            ExprKind::Apply(_, all) => {
                let forms = self.of_all(all, env);
                self.separate(&forms, &forms);
                forms
            }
            ExprKind::Quantified { lo, hi, .. } if lo.is_continuous() || hi.is_continuous() => {
                return None;
            }
            ExprKind::Quantified {
                bound,
                lo,
                hi,
                body,
                ..
            } => {
                for instance in env
                    .instances(bound, lo, hi, self.read)
                    .into_iter()
                    .flatten()
                {
                    self.visit(body, &instance);
                }
                Forms::new()
            }
            ExprKind::Fold { over, .. } if over.is_continuous() => return None,
            ExprKind::Fold {
                fold,
                bound,
                over,
                body,
            } => {
                let whole = env.value(over, self.read).ok();
                let items = Vec::from_iter(whole.iter().flat_map(Value::items));
                let instance = |item: &&Value| env.with([(bound.clone(), (*item).clone())]);
                let each = items.iter().map(|item| self.visit(body, &instance(item)));
                let each: Vec<Forms> = each.collect();
                match fold {
                    Fold::Forall | Fold::Exists => Forms::new(),
                    Fold::Filter => items.into_iter().flat_map(numbers).collect(),
                    Fold::Count => (0..=items.len())
                        .map(|n| Affine::number(n.into()))
                        .collect(),
                    Fold::Sum => {
                        each.iter()
                            .try_fold(Forms::from([Affine::default()]), |sum, next| {
                                let sum = self.combined(BinaryOp::Add, &sum, next, &expr.sort);
                                (sum.len() <= MOST_FORMS).then_some(sum)
                            })?
                    }
                    Fold::Min | Fold::Max => {
                        let forms = each.into_iter().flatten().collect();
                        self.separate(&forms, &forms);
                        forms
                    }
                }
            }
        })
    }

    fn of_all<'e>(&mut self, all: impl IntoIterator<Item = &'e Expr>, env: &Env) -> Forms {
        all.into_iter()
            .flat_map(|own| self.visit(own, env))
            .collect()
    }

    fn of_cell(&mut self, cell: &Symbol) -> Forms {
        match cell.is_continuous {
            true => Forms::from([Affine::signal(cell)]),
            false => (self.read)(cell).as_ref().map(numbers).unwrap_or_default(),
        }
    }

    /// The checker has seen to it that a product has a number on one side, and a quotient on its right.
    fn combined(&mut self, op: BinaryOp, these: &Forms, those: &Forms, sort: &Sort) -> Forms {
        if matches!(op, BinaryOp::Min | BinaryOp::Max) {
            self.separate(these, those);
            return these | those;
        }
        let apply = |a: &Affine, b: &Affine| match (op, a.as_number(), b.as_number()) {
            (_, Some(a), Some(b)) => {
                let [a, b] = [a, b].map(|n| Value::Num(n.clone()));
                numbers(&op.apply(&a, &b, sort)?).pop_first()
            }
            (BinaryOp::Add, ..) => Some(a.plus(&RBig::ONE, b)),
            (BinaryOp::Subtract, ..) => Some(a.minus(b)),
            (BinaryOp::Multiply, Some(factor), _) => Some(b.times(factor)),
            (BinaryOp::Multiply, _, Some(factor)) => Some(a.times(factor)),
            (BinaryOp::Divide, _, Some(by)) if !by.is_zero() => Some(a.times(&(RBig::ONE / by))),
            _ => None,
        };
        let pairs = these.iter().flat_map(|a| those.iter().map(move |b| (a, b)));
        pairs.filter_map(|(a, b)| apply(a, b)).collect()
    }
}
