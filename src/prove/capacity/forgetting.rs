//! The expressions of the size abstraction, in which a collection that can grow is only its size.
//!
//! Whatever depends on the elements reads a new signal, which may have any value of their type. Where it cannot
//! be told that something is defined, it is undefined.

use rustc_hash::FxHashMap;

use super::opaque::{choice, element_type, is_collection, is_opaque, provided};
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    BinaryOp, Comparison, Expr, ExprKind, Fold, Function, Place, Quantifier, Role, Sort, Symbol,
    Type, Value,
};

/// Rewrites symbols and expressions so that they forget the elements.
#[derive(Default)]
pub struct Forgetting {
    sizes: FxHashMap<Symbol, Symbol>,
    /// What the names of the enclosing binders over collections stand for.
    elements: FxHashMap<Symbol, Expr>,
    pub signals: Vec<Symbol>,
    /// Whether an index may now read a signal in place of a binder's name, and so lock all of its array.
    pub locks_more: bool,
    /// Set when something is met that the abstraction cannot express.
    pub lost: bool,
}

impl Forgetting {
    pub fn give_up(&mut self, on: &Expr) -> Expr {
        self.lost = true;
        on.clone()
    }

    /// Any value of a type, placed where `at` is.
    pub fn unknown(&mut self, ty: Option<Type>, at: &Expr) -> Expr {
        let Some(ty) = ty.filter(|ty| !ty.grows()) else {
            return self.give_up(at);
        };
        if !ty.is_cell() {
            let items = ty
                .items()
                .map(|item| self.unknown(Some(item.clone()), at))
                .collect();
            return Expr::new(
                ExprKind::Apply(Function::Compose, items),
                ty.sort(),
                at.span,
            );
        }
        let signal = Symbol::new(format!("any({at})"), None, ty, Role::Cell, at.span);
        self.signals.push(signal.clone());
        Expr::symbol(&signal, at.span)
    }

    fn unknown_between(&mut self, least: &Expr, most: &Expr) -> Expr {
        let some = self.unknown(Some(Type::Nat), most);
        some.operation(BinaryOp::Max, least)
            .operation(BinaryOp::Min, most)
    }

    /// Each step of the abstraction repeats its operands, so deep nesting would make it vast.
    fn unless_vast(&mut self, new: Expr, old: &Expr) -> Expr {
        const MOST_GROWTH: usize = 10_000;
        if new.nodes() > old.nodes() + MOST_GROWTH {
            self.give_up(old)
        } else {
            new
        }
    }

    pub fn size(&mut self, whole: &Expr) -> Expr {
        let zero = whole.number(0);
        let is_set = matches!(whole.sort, Sort::Set(_));
        let size = match &*whole.kind {
            _ if !is_opaque(whole) => self.expr(whole).size(),
            ExprKind::Read(place) => Expr::new(
                ExprKind::Read(rewrite::place(self, place)),
                Sort::Int,
                whole.span,
            ),
            ExprKind::Conditional(c, a, b) => choice(&self.expr(c), &self.size(a), &self.size(b)),
            ExprKind::Apply(Function::Tail, operands) => {
                let size = self.size(&operands[0]);
                let rest = size.operation(BinaryOp::Subtract, &whole.number(1));
                provided(&zero.compared(Comparison::Lt, &size), &rest)
            }
            ExprKind::Apply(function @ (Function::Join | Function::Without), operands) => {
                let a = self.size(&operands[0]);
                let b = self.size(&operands[1]);
                let sum = a.operation(BinaryOp::Add, &b);
                let left = a
                    .operation(BinaryOp::Subtract, &b)
                    .operation(BinaryOp::Max, &zero);
                match function {
                    Function::Without => self.unknown_between(&left, &a),
                    _ if is_set => self.unknown_between(&a.operation(BinaryOp::Max, &b), &sum),
                    _ => sum,
                }
            }
            ExprKind::Apply(Function::Span(_), ends) => {
                let gap = self
                    .expr(&ends[1])
                    .operation(BinaryOp::Subtract, &self.expr(&ends[0]));
                gap.operation(BinaryOp::Add, &whole.number(1))
                    .operation(BinaryOp::Max, &zero)
            }
            _ => self.give_up(whole),
        };
        self.unless_vast(size, whole)
    }

    /// The body of a binder, where its name stands for this element.
    pub fn instance(&mut self, (bound, body): (&Symbol, &Expr), element: Expr) -> Expr {
        self.elements.insert(bound.clone(), element);
        let instance = self.expr(body);
        self.elements.remove(bound);
        instance
    }

    fn binder(&mut self, old: &Expr, fold: Fold, over: &Expr, binding: (&Symbol, &Expr)) -> Expr {
        self.locks_more = true;
        let size = self.size(over);
        let is_empty = size.compared(Comparison::Eq, &old.number(0));
        let element = self.unknown(element_type(over), over);
        let defined = self.instance(binding, element).evaluates();
        let some = self.unknown(Type::widest(&old.sort), old);
        let (of_none, of_some) = match fold {
            Fold::Forall => (Expr::truth(true, old.span), some),
            Fold::Exists => (Expr::truth(false, old.span), some),
            Fold::Count => (
                old.number(0),
                some.operation(BinaryOp::Max, &old.number(0))
                    .operation(BinaryOp::Min, &size),
            ),
            Fold::Sum => (
                Expr::literal(Value::int(0), old.sort.clone(), old.span),
                some,
            ),
            Fold::Min | Fold::Max => (provided(&Expr::truth(false, old.span), &some), some),
            Fold::Filter => return self.give_up(old),
        };
        choice(&is_empty, &of_none, &provided(&defined, &of_some))
    }
}

impl Rewrite for Forgetting {
    fn symbol(&mut self, old: &Symbol) -> Symbol {
        if !old.ty.grows() {
            return old.clone();
        }
        self.lost |= old.role != Role::Cell;
        let size = || {
            Symbol::new(
                format!("size({})", old.name),
                old.system.clone(),
                Type::Nat,
                old.role,
                old.span,
            )
        };
        self.sizes.entry(old.clone()).or_insert_with(size).clone()
    }

    fn expr(&mut self, old: &Expr) -> Expr {
        let zero = old.number(0);
        let new = match &*old.kind {
            _ if is_opaque(old) => self.give_up(old),
            ExprKind::Read(Place::Scalar(bound)) if self.elements.contains_key(bound) => {
                self.elements[bound].clone()
            }
            ExprKind::Apply(function, operands)
                if operands
                    .first()
                    .is_some_and(|first| is_opaque(first) && is_collection(first)) =>
            {
                let size = self.size(&operands[0]);
                let second = operands.get(1).map_or(zero.clone(), |own| self.expr(own));
                match function {
                    Function::Size => size,
                    Function::Contains => {
                        let some = self.unknown(Some(Type::Bool), old);
                        second
                            .evaluates()
                            .and(&zero.compared(Comparison::Lt, &size))
                            .and(&some)
                    }
                    _ => {
                        let inside = zero
                            .compared(Comparison::Le, &second)
                            .and(&second.compared(Comparison::Lt, &size));
                        let element = self.unknown(element_type(&operands[0]), old);
                        provided(&inside, &element)
                    }
                }
            }
            ExprKind::Compare(comparison, a, b)
                if is_collection(a) && (is_opaque(a) || is_opaque(b)) =>
            {
                let size = self.size(a);
                let mut equal = size.compared(Comparison::Eq, &self.size(b));
                let is_empty = |side: &Expr| matches!(&*side.kind, ExprKind::Literal(value) if value.items().is_empty());
                if !is_empty(a) && !is_empty(b) {
                    let some = self.unknown(Some(Type::Bool), old);
                    equal = equal.and(
                        &size
                            .compared(Comparison::Eq, &zero)
                            .operation(BinaryOp::Or, &some),
                    );
                }
                if *comparison == Comparison::Eq {
                    equal
                } else {
                    equal.negated()
                }
            }
            ExprKind::Fold {
                fold,
                bound,
                over,
                body,
            } if is_opaque(over) => self.binder(old, *fold, over, (bound, body)),
            ExprKind::Fold { .. } | ExprKind::Quantified { .. } => {
                let known = self.signals.len();
                let new = rewrite::expr(self, old);
                if self.signals.len() == known {
                    return new;
                }
                // One signal cannot stand for all the instances. It can show that each is defined.
                let each = match &*new.kind {
                    ExprKind::Quantified {
                        bound,
                        lo,
                        hi,
                        body,
                        ..
                    } => ExprKind::Quantified {
                        quantifier: Quantifier::Forall,
                        bound: bound.clone(),
                        lo: lo.clone(),
                        hi: hi.clone(),
                        body: body.evaluates(),
                    },
                    _ => return self.give_up(old),
                };
                let defined = Expr::new(each, Sort::Bool, old.span);
                let some = self.unknown(Some(Type::Bool), old);
                provided(&defined, &some)
            }
            _ => return rewrite::expr(self, old),
        };
        self.unless_vast(new, old)
    }
}
