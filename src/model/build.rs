//! Expressions that later stages state about the user's values.

use dashu_int::IBig;

use super::{
    BinaryOp, Comparison, Expr, ExprKind, Fold, Function, Role, Sort, Symbol, Type, Value,
};

impl Expr {
    /// A number, placed where this expression is.
    pub fn number(&self, n: usize) -> Expr {
        Expr::literal(Value::int(n), Sort::Int, self.span)
    }

    pub fn compared(&self, comparison: Comparison, other: &Expr) -> Expr {
        let kind = ExprKind::Compare(comparison, self.clone(), other.clone());
        Expr::new(kind, Sort::Bool, self.span)
    }

    /// True wherever it is defined.
    pub fn evaluates(&self) -> Expr {
        self.compared(Comparison::Eq, self)
    }

    /// That it is defined, and of a type that suits its sort.
    pub fn has_type(&self, ty: &Type) -> Expr {
        let within = |ty: &Type, value: &Expr| {
            let literal = |constant, sort| Expr::literal(constant, sort, value.span);
            let int = |n: &IBig| literal(Value::int(n.clone()), Sort::Int);
            let between = |order, lo: &Expr, hi: &Expr| {
                lo.compared(order, value).and(&value.compared(order, hi))
            };
            let infinity = literal(Value::PosInf, Sort::XInt);
            match ty {
                Type::Int => Some(between(
                    Comparison::Lt,
                    &literal(Value::NegInf, Sort::XInt),
                    &infinity,
                )),
                Type::Nat => Some(between(Comparison::Lt, &int(&IBig::NEG_ONE), &infinity)),
                Type::Range(lo, hi) => Some(between(Comparison::Le, &int(lo), &int(hi))),
                Type::Between(lo, hi) => Some(between(Comparison::Le, lo, hi)),
                _ => None,
            }
        };
        let defined = self.evaluates();
        self.throughout(ty, &within)
            .map_or(defined.clone(), |typed| defined.and(&typed))
    }

    /// Of the same sort as this operand.
    pub fn operation(&self, op: BinaryOp, other: &Expr) -> Expr {
        let kind = ExprKind::Binary(op, self.clone(), other.clone());
        Expr::new(kind, self.sort.clone(), self.span)
    }

    fn applied(&self, function: Function, second: Option<&Expr>, sort: &Sort) -> Expr {
        let arguments = [self].into_iter().chain(second).cloned().collect();
        Expr::new(
            ExprKind::Apply(function, arguments),
            sort.clone(),
            self.span,
        )
    }

    /// Of a sequence or a set.
    pub fn size(&self) -> Expr {
        self.applied(Function::Size, None, &Sort::Int)
    }

    /// As [`Function::Element`].
    pub fn element(&self, index: &Expr) -> Expr {
        self.applied(Function::Element, Some(index), self.sort.item(0))
    }

    /// The item at a position of a record or an array.
    pub fn item(&self, position: usize) -> Expr {
        match (&*self.kind, &self.sort) {
            (ExprKind::Apply(Function::Whole(_) | Function::Compose, items), _) => {
                items[position].clone()
            }
            (_, Sort::Array(indices, _)) => {
                let index = Value::int(indices.first() + position);
                self.element(&Expr::literal(index, indices.sort(), self.span))
            }
            _ => self.applied(Function::Field(position), None, self.sort.item(position)),
        }
    }

    /// That this value, and everything inside it, meets the condition that `test` sets for its part of the type.
    /// `None` if it sets none.
    pub fn throughout(
        &self,
        ty: &Type,
        test: &dyn Fn(&Type, &Expr) -> Option<Expr>,
    ) -> Option<Expr> {
        let items = ty.items().enumerate();
        let items = items.filter_map(|(position, own)| self.item(position).throughout(own, test));
        let elements = ty.collection().and_then(|collection| {
            let element = &collection.element;
            // A value that is still to be stored may lie outside the element's type.
            let wide = Type::widest(&element.sort())?;
            let bound = Symbol::new("x".to_owned(), None, wide, Role::Bound, self.span);
            let body = Expr::symbol(&bound, self.span).throughout(element, test)?;
            let kind = ExprKind::Fold {
                fold: Fold::Forall,
                bound,
                over: self.clone(),
                body,
            };
            Some(Expr::new(kind, Sort::Bool, self.span))
        });
        let all = test(ty, self).into_iter().chain(items).chain(elements);
        all.reduce(|a, b| a.and(&b))
    }
}
