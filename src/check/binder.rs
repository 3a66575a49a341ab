//! Checking binders, and what they run over.

use std::sync::Arc;

use dashu_int::IBig;

use super::Checker;
use super::literals::{bounds, integer, is_total, literal};
use super::scope::{Binding, Scope};
use super::sorts::{common_sort, describe};
use crate::model::{
    BinaryOp, Comparison, Expr, ExprKind, Extent, FIRST_CAPACITY, Fold, Function, Indices,
    Quantifier, Role, Sort, Symbol, Type, Value,
};
use crate::source::{Diagnostic, Span, limits};
use crate::syntax::tree::{self, Comprehension, Name};

/// A binder with at most this many instances has them listed before the run.
const MOST_INSTANCES: usize = 1 << 14;

/// What a binder, a `for` or a `choose` runs over.
#[derive(Clone)]
pub enum Domain {
    /// Inclusive, and perhaps empty.
    Range(Expr, Expr),
    /// A finite type that is no range, and its values in rising order.
    Listed(Type, Vec<Value>),
    /// A sequence or a set.
    Elements(Expr),
}

impl Domain {
    /// Its instances in order, if they are few and known before the run.
    fn known(&self) -> Option<Vec<Value>> {
        match self {
            Domain::Range(lo, hi) if integer(lo)? > integer(hi)? => Some(Vec::new()),
            Domain::Range(lo, hi) => {
                Type::Range(integer(lo)?.clone(), integer(hi)?.clone()).values(MOST_INSTANCES)
            }
            Domain::Listed(_, values) => Some(values.clone()),
            Domain::Elements(whole) => Some(literal(whole)?.items().into_iter().cloned().collect()),
        }
    }

    /// As a sequence or a set.
    pub fn collection(&self, span: Span) -> Expr {
        match self {
            Domain::Range(lo, hi) => {
                let extent = hull(lo, hi)
                    .filter(|(lo, hi)| hi - lo < IBig::from(MOST_INSTANCES))
                    .map_or(Extent::Open(FIRST_CAPACITY), |(lo, hi)| {
                        Extent::Within(lo, hi)
                    });
                let kind = ExprKind::Apply(Function::Span(extent), vec![lo.clone(), hi.clone()]);
                Expr::new(kind, Sort::Set(Arc::new(Sort::Int)), lo.span.to(hi.span))
            }
            Domain::Listed(ty, values) => {
                let sort = Sort::Set(Arc::new(ty.sort()));
                Expr::literal(sort.compose(values.clone()), sort, span)
            }
            Domain::Elements(whole) => whole.clone(),
        }
    }
}

/// The numbers between which a range always lies.
fn hull(lo: &Expr, hi: &Expr) -> Option<(IBig, IBig)> {
    bounds(lo).0.zip(bounds(hi).1)
}

/// The type that a collection's elements were declared with, where that is plain to see.
fn declared_element(whole: &Expr) -> Option<Type> {
    match &*whole.kind {
        ExprKind::Read(place) => Some(place.ty().collection()?.element.clone()),
        ExprKind::Apply(Function::Tail | Function::Without, operands) => {
            declared_element(&operands[0])
        }
        ExprKind::Fold {
            fold: Fold::Filter,
            bound,
            ..
        } => Some(bound.ty.clone()),
        _ => None,
    }
}

/// One binder, with the names that it has still to bind.
#[derive(Clone, Copy)]
struct Binder<'a> {
    fold: Fold,
    names: &'a [Name],
    domain: &'a Domain,
    body: &'a tree::Expr,
    span: Span,
}

impl Checker<'_> {
    pub(super) fn domain(&mut self, written: &tree::Domain, scope: &Scope) -> Option<Domain> {
        let whole = match written {
            tree::Domain::Range(range) => {
                let [lo, hi] = [&range.lo, &range.hi].map(|end| self.typed(end, &Sort::Int, scope));
                return Some(Domain::Range(lo?, hi?));
            }
            tree::Domain::Members(whole) => whole,
        };
        if let tree::ExprKind::Name(name) = &*whole.kind
            && self.names_type(name, scope)
        {
            return self.finite_type(name);
        }
        let whole = self.expr(whole, scope)?;
        if matches!(whole.sort, Sort::Seq(_) | Sort::Set(_)) {
            return Some(Domain::Elements(whole));
        }
        let message = format!(
            "expected a range, the name of a finite type, a set or a sequence, found {}",
            describe(&whole.sort)
        );
        let help = matches!(whole.sort, Sort::Array(..))
            .then(|| "run over the array's indices, as in `j in 0..3`".to_owned());
        let error = Diagnostic::error(whole.span, message);
        self.reject(Diagnostic { help, ..error })
    }

    fn finite_type(&mut self, name: &Name) -> Option<Domain> {
        let int = |n| Expr::literal(Value::int(n), Sort::Int, name.span);
        match self.nested(name.span, |this| this.named_type(name))? {
            Type::Range(lo, hi) => Some(Domain::Range(int(lo), int(hi))),
            Type::Between(lo, hi) => Some(Domain::Range(lo, hi)),
            ty => {
                let Some(values) = ty.values(MOST_INSTANCES) else {
                    let message = format!("`{}` has too many values to run over", name.text);
                    let help = "use a range, an enumeration, a set or a sequence";
                    return self.reject(Diagnostic::error(name.span, message).with_help(help));
                };
                self.count_nodes(values.len().saturating_mul(ty.size()), name.span)?;
                Some(Domain::Listed(ty, values))
            }
        }
    }

    /// A type that holds every instance.
    pub(super) fn instance_type(&mut self, domain: &Domain) -> Option<Type> {
        match domain {
            Domain::Range(lo, hi) => Some(
                hull(lo, hi)
                    .filter(|(lo, hi)| lo <= hi)
                    .map_or(Type::Int, |(lo, hi)| Type::Range(lo, hi)),
            ),
            Domain::Listed(ty, _) => Some(ty.clone()),
            Domain::Elements(whole) => {
                let sort = self.element_sort(whole)?;
                let declared = declared_element(whole).filter(|ty| ty.sort() == sort);
                declared.or_else(|| self.widened(&sort, whole.span))
            }
        }
    }

    /// `x in R`.
    pub(super) fn membership(
        &mut self,
        written: &tree::Expr,
        domain: &tree::Domain,
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        let item = self.expr(written, scope);
        let domain = self.domain(domain, scope);
        let (item, domain) = item.zip(domain)?;
        if let Domain::Range(lo, hi) = domain {
            let item = self.expect(item, &Sort::Int)?;
            // The `&&` would hide a fault of the upper bound.
            let evaluated = (!is_total(&hi)).then(|| hi.evaluates());
            self.count_nodes(
                item.nodes() + evaluated.as_ref().map_or(0, Expr::nodes),
                span,
            )?;
            let [above, below] = [(lo, item.clone()), (item, hi)].map(|(a, b)| {
                self.folded(ExprKind::Compare(Comparison::Le, a, b), Sort::Bool, span)
            });
            let both = ExprKind::Binary(BinaryOp::And, above?, below?);
            let inside = self.folded(both, Sort::Bool, span)?;
            return Some(match evaluated {
                Some(evaluated) => Expr {
                    span,
                    ..evaluated.and(&inside)
                },
                None => inside,
            });
        }
        let whole = domain.collection(span);
        if common_sort(whole.sort.item(0), &item.sort).is_none() {
            let message = format!(
                "{} cannot be in {}",
                describe(&item.sort),
                describe(&whole.sort)
            );
            return self.fail(item.span, message);
        }
        self.applied(Function::Contains, vec![whole, item], Sort::Bool, span)
    }

    /// `[j in R :: e]`.
    pub(super) fn table(
        &mut self,
        table: &Comprehension,
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        let indices = self.indices(&table.domain, scope)?;
        self.count_nodes(indices.count(), span)?;
        if let Indices::Symbolic(_) = indices {
            self.obstacle(span, "a value that is an array of symbolic size");
            let any = self.axis(&indices, &table.name.text, table.name.span).index;
            let inner = scope.binding(&table.name, Expr::symbol(&any, any.span));
            let item = self.expr(&table.body, &inner)?;
            return self.composed(vec![item], |element| Sort::Array(indices, element), span);
        }
        let items = indices.values().map(|index| {
            let index = Expr::literal(index, indices.sort(), table.name.span);
            self.expr(&table.body, &scope.binding(&table.name, index))
        });
        let items = items.collect::<Option<_>>()?;
        self.composed(items, |element| Sort::Array(indices, element), span)
    }

    pub(super) fn binder(
        &mut self,
        fold: Fold,
        names: &[Name],
        domain: &tree::Domain,
        body: &tree::Expr,
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        self.distinct(names);
        self.within(&limits::NESTING, self.depth + names.len() - 1, span)?;
        let Some(domain) = self.domain(domain, scope) else {
            let mut inner = Scope::inside(scope);
            for name in names {
                inner.insert(name, Binding::Faulty);
            }
            return self.expr(body, &inner).and(None);
        };
        let binder = Binder {
            fold,
            names,
            domain: &domain,
            body,
            span,
        };
        self.bind_first(binder, scope)
    }

    /// The binder of the first name, around those of the others.
    fn bind_first(&mut self, binder: Binder, scope: &Scope) -> Option<Expr> {
        let Binder { domain, span, .. } = binder;
        let name = &binder.names[0];
        let ty = self.instance_type(domain)?;
        let bound = Symbol::new(name.text.clone(), None, ty, Role::Bound, name.span);
        let body = self.binder_body(binder, Expr::symbol(&bound, name.span), scope)?;
        let fold = match binder.fold {
            Fold::Count if binder.names.len() > 1 => Fold::Sum,
            fold => fold,
        };
        let sort = match fold {
            Fold::Count => Sort::Int,
            Fold::Filter => Sort::Set(Arc::new(bound.ty.sort())),
            _ => body.sort.clone(),
        };
        if let (Domain::Range(lo, hi), Fold::Forall | Fold::Exists) = (domain, fold) {
            let kind = ExprKind::Quantified {
                quantifier: match fold {
                    Fold::Forall => Quantifier::Forall,
                    _ => Quantifier::Exists,
                },
                bound,
                lo: lo.clone(),
                hi: hi.clone(),
                body,
            };
            return Some(Expr::new(kind, sort, span));
        }
        // The symbols that the body binds itself are younger than this one.
        if !body.mentions(&|symbol| symbol.role != Role::Bound || *symbol < bound)
            && let Some(value) = self.evaluated(binder, fold, &bound, scope)
        {
            return Some(Expr::literal(value, sort, span));
        }
        let kind = ExprKind::Fold {
            fold,
            bound,
            over: domain.collection(span),
            body,
        };
        Some(Expr::new(kind, sort, span))
    }

    /// What stands inside the binder of the first name, where that name has this value.
    fn binder_body(&mut self, binder: Binder, value: Expr, scope: &Scope) -> Option<Expr> {
        let inner = scope.binding(&binder.names[0], value);
        let names = &binder.names[1..];
        if !names.is_empty() {
            return self.nested(binder.span, |this| {
                this.bind_first(Binder { names, ..binder }, &inner)
            });
        }
        if !matches!(binder.fold, Fold::Sum | Fold::Min | Fold::Max) {
            return self.condition(binder.body, &inner);
        }
        let body = self.expr(binder.body, &inner)?;
        if binder.fold == Fold::Sum && body.sort == Sort::XInt {
            return self.no_arithmetic(body.span);
        }
        self.numeric(body)
    }

    /// The value of a binder that mentions nothing from outside it, so that it can be a bound or an initial value.
    fn evaluated(
        &mut self,
        binder: Binder,
        fold: Fold,
        bound: &Symbol,
        scope: &Scope,
    ) -> Option<Value> {
        let mut instances = Vec::new();
        for value in binder.domain.known()? {
            let known = Expr::literal(value.clone(), bound.ty.sort(), bound.span);
            let body = self.binder_body(binder, known, scope)?;
            instances.push((value, literal(&body)?.clone()));
        }
        fold.apply(instances)
    }
}
