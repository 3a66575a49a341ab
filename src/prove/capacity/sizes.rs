//! Size abstraction: a system in which each collection that can grow is only its size.
//!
//! Whatever depends on the elements reads a new signal, which may have any value of their type, so every run of the
//! real system is one of the abstraction. Where the abstraction cannot tell that something is defined, it is
//! undefined. So its proofs count only if that of `defined` is among them, and its counterexamples never do.
//!
//! An invariant `forall x in s :: c`, where `c` mentions no cell, is taken as part of the type of `s`: it holds if it
//! holds of each element that is ever put there.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::opaque::{
    all, choice, element_type, has_choice, is_collection, is_opaque, provided, sources,
};
use super::resize::Survey;
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    BinaryOp, ClaimKind, Comparison, Evidence, Expr, ExprKind, Fold, Function, Place, Quantifier,
    Role, Setting, Shows, Sort, Statement, StatementKind, Symbol, System, Term, TermKind, Type,
    Value,
};

/// A condition on the element that the symbol stands for.
type Fact = (Symbol, Expr);

#[derive(Default)]
struct Sizes {
    sizes: FxHashMap<Symbol, Symbol>,
    wanted: Facts,
    facts: FxHashMap<Symbol, Vec<Fact>>,
    /// What the names of the enclosing binders over collections stand for.
    elements: FxHashMap<Symbol, Expr>,
    signals: Vec<Symbol>,
    /// Whether a claim speaks of `deadlocked`.
    sees_blocking: bool,
    /// Whether an index may now read a signal in place of a binder's name, and so lock all of its array.
    locks_more: bool,
    /// Set when something is met that the abstraction cannot express.
    lost: bool,
}

/// Whether invariants about every element are taken as part of the types.
#[derive(Clone, Copy, Default, PartialEq)]
enum Facts {
    #[default]
    Adopted,
    /// One that cannot be shown in that way then costs only the invariants their proof.
    Ignored,
}

/// The claims about abstractions that are worth trying, the strongest first.
pub fn abstractions(setting: &Setting, kind: &ClaimKind) -> Vec<ClaimKind> {
    let mut strongest = Sizes::default();
    let first = abstracted(setting, kind, &mut strongest);
    let mut plain = Sizes {
        wanted: Facts::Ignored,
        ..Sizes::default()
    };
    let second = (!strongest.facts.is_empty()).then(|| abstracted(setting, kind, &mut plain));
    first.into_iter().chain(second.flatten()).collect()
}

/// A `behaviour` could hide the faults of an abstraction, so a system with one has none.
fn abstracted(setting: &Setting, kind: &ClaimKind, sizes: &mut Sizes) -> Option<ClaimKind> {
    let survey = Survey::of_claim(setting, kind);
    let is_flat_cell = |symbol: &Symbol| {
        symbol.role == Role::Cell
            && symbol
                .ty
                .collection()
                .is_some_and(|own| !own.element.grows())
    };
    if !survey.growing.iter().all(is_flat_cell) || Survey::of_setting(setting).needs_room() {
        return None;
    }
    let kind = match kind {
        ClaimKind::System(system) => ClaimKind::System(sizes.system(system)?),
        ClaimKind::Refinement {
            concrete,
            abstraction,
            evidence,
        } if !Survey::of_system(abstraction).needs_room() => {
            let concrete = sizes.system(concrete)?;
            let evidence = match evidence {
                Evidence::Relation(relation) => {
                    Evidence::Relation(sizes.exactly(|this| this.term(relation)))
                }
                Evidence::Chain(_) | Evidence::Observations | Evidence::Histories(_) => {
                    evidence.clone()
                }
            };
            // More locks rule out only steps at the same instant, which no invariant can tell, but a relation can.
            sizes.lost |= sizes.locks_more;
            ClaimKind::Refinement {
                concrete,
                abstraction: abstraction.clone(),
                evidence,
            }
        }
        ClaimKind::Refinement { .. } | ClaimKind::Law { .. } | ClaimKind::Property { .. } => {
            return None;
        }
    };
    (!sizes.lost).then_some(kind)
}

impl Sizes {
    fn system(&mut self, old: &System) -> Option<Arc<System>> {
        // Sizes alone do not tell when a process is blocked, which fairness asks.
        if !old.behaviours.is_empty() || old.has_fair_process() || old.is_timed() {
            return None;
        }
        self.sees_blocking = old.gauges.iter().any(|gauge| gauge.shows == Shows::Status);
        let mut rest = old.clone();
        let initialisers = std::mem::take(&mut rest.initialisers);
        let finals = std::mem::take(&mut rest.finals);
        let is_initialised = |cell: &Symbol| initialisers.iter().any(|(own, _)| own == cell);
        for invariant in &mut rest.invariants {
            let mut conjuncts = invariant.conjuncts();
            conjuncts.retain(|conjunct| !self.adopts(conjunct, &is_initialised));
            *invariant = all(conjuncts.into_iter().cloned(), invariant);
        }
        let mut new = rewrite::system(self, &rest);
        new.finals = self.exactly(|this| rewrite::exprs(this, &finals));
        for (cell, value) in initialisers {
            let value = self.exactly(|this| this.stored(&Place::Scalar(cell.clone()), &value));
            new.initialisers.push((self.symbol(&cell), value));
        }
        new.signals.extend(self.signals.iter().cloned());
        Some(Arc::new(new))
    }

    /// Takes a conjunct of an invariant as a fact about the elements of a cell, if it is one.
    fn adopts(&mut self, conjunct: &Expr, is_initialised: &dyn Fn(&Symbol) -> bool) -> bool {
        if let ExprKind::Fold {
            fold: Fold::Forall,
            bound,
            over,
            body,
        } = &*conjunct.kind
            && let ExprKind::Read(Place::Scalar(cell)) = &*over.kind
            && self.wanted == Facts::Adopted
            && cell.ty.grows()
            && is_initialised(cell)
            && !body.mentions(&|symbol| symbol.role == Role::Cell)
        {
            self.facts
                .entry(cell.clone())
                .or_default()
                .push((bound.clone(), body.clone()));
            return true;
        }
        false
    }

    /// For what must keep its very meaning.
    fn exactly<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.signals.len();
        let built = build(self);
        self.lost |= self.signals.len() > known;
        built
    }

    fn give_up(&mut self, on: &Expr) -> Expr {
        self.lost = true;
        on.clone()
    }

    /// Any value of a type, placed where `at` is.
    fn unknown(&mut self, ty: Option<Type>, at: &Expr) -> Expr {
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

    fn size(&mut self, whole: &Expr) -> Expr {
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
    fn instance(&mut self, (bound, body): (&Symbol, &Expr), element: Expr) -> Expr {
        self.elements.insert(bound.clone(), element);
        let instance = self.expr(body);
        self.elements.remove(bound);
        instance
    }

    /// That an element, already abstracted, may be put in the collection at a place.
    fn admits(&mut self, place: &Place, element: &Expr) -> Expr {
        let ty = place.ty().collection().map(|own| &own.element);
        let typed = ty.map(|ty| element.has_type(ty));
        let cells = place.cells().iter();
        let facts: Vec<Fact> = cells
            .filter_map(|cell| self.facts.get(cell))
            .flatten()
            .cloned()
            .collect();
        let facts = facts
            .iter()
            .map(|(bound, body)| self.instance((bound, body), element.clone()));
        all(typed.into_iter().chain(facts), element)
    }

    /// That all the elements of one of a collection's sources may be put at a place.
    fn admits_all(&mut self, place: &Place, source: &Expr) -> Expr {
        match (&*source.kind, place) {
            (ExprKind::Read(Place::Scalar(read)), Place::Scalar(written)) if read == written => {
                Expr::truth(true, source.span)
            }
            (ExprKind::Conditional(_, a, b), _) => {
                let both = [sources(a), sources(b)].concat();
                all(
                    both.into_iter().map(|own| self.admits_all(place, own)),
                    source,
                )
            }
            (ExprKind::Literal(value), _) => {
                let items = value.items().into_iter();
                let items = items.map(|item| {
                    Expr::literal(item.clone(), source.sort.item(0).clone(), source.span)
                });
                all(items.map(|item| self.admits(place, &item)), source)
            }
            (ExprKind::Apply(Function::Compose, items), _) => {
                let items = rewrite::exprs(self, items);
                all(items.iter().map(|item| self.admits(place, item)), source)
            }
            _ => {
                let element = self.unknown(element_type(source), source);
                self.admits(place, &element)
            }
        }
    }

    /// What the abstraction stores at a place.
    fn stored(&mut self, place: &Place, value: &Expr) -> Expr {
        if !place.each().iter().any(|one| one.ty().grows()) {
            return self.expr(value);
        }
        if !is_collection(value) {
            return self.give_up(value);
        }
        let admitted = all(
            sources(value)
                .into_iter()
                .map(|source| self.admits_all(place, source)),
            value,
        );
        let size = self.size(value);
        provided(&admitted, &size)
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

impl Rewrite for Sizes {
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

    fn statement(&mut self, old: &Statement) -> Statement {
        match &*old.kind {
            StatementKind::Assign(place, value) => {
                let kind =
                    StatementKind::Assign(rewrite::place(self, place), self.stored(place, value));
                Statement::new(kind, old.span)
            }
            StatementKind::Havoc(place) => {
                self.lost |= place
                    .cells()
                    .iter()
                    .any(|cell| self.facts.contains_key(cell));
                rewrite::statement(self, old)
            }
            // One signal cannot stand for all the rounds of one step.
            StatementKind::Each(..) => self.exactly(|this| rewrite::statement(this, old)),
            _ => rewrite::statement(self, old),
        }
    }

    fn term(&mut self, old: &Term) -> Term {
        // To be blocked is to fail in every way, and one signal cannot stand for them all.
        if self.sees_blocking && matches!(&*old.kind, TermKind::Atomic(body) if has_choice(body)) {
            return self.exactly(|this| rewrite::term(this, old));
        }
        let TermKind::Assign(place, value) = &*old.kind else {
            return rewrite::term(self, old);
        };
        Term::new(
            TermKind::Assign(rewrite::place(self, place), self.stored(place, value)),
            old.span,
        )
    }
}
