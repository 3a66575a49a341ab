//! Size abstraction: a system in which each collection that can grow is only its size.
//!
//! Its expressions may have any value that the real ones have (`forgetting`), so every run of the real system is one
//! of the abstraction. They may be undefined where the real ones are not. So its proofs count only if that of
//! `defined` is among them, and its counterexamples never do.
//!
//! An invariant `forall x in s :: c`, where `c` mentions no cell, is taken as part of the type of `s`: it holds if it
//! holds of each element that is ever put there.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::forgetting::Forgetting;
use super::opaque::{all, element_type, has_choice, is_collection, provided, sources};
use super::resize::Survey;
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    ClaimKind, Evidence, Expr, ExprKind, Fold, Function, Place, Role, Setting, Shows, Statement,
    StatementKind, Symbol, System, Term, TermKind,
};

/// A condition on the element that the symbol stands for.
type Fact = (Symbol, Expr);

#[derive(Default)]
struct Sizes {
    exprs: Forgetting,
    wanted: Facts,
    facts: FxHashMap<Symbol, Vec<Fact>>,
    /// Whether a claim speaks of `deadlocked`.
    sees_blocking: bool,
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
            sizes.exprs.lost |= sizes.exprs.locks_more;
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
    (!sizes.exprs.lost).then_some(kind)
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
        new.signals.extend(self.exprs.signals.iter().cloned());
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
        let known = self.exprs.signals.len();
        let built = build(self);
        self.exprs.lost |= self.exprs.signals.len() > known;
        built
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
            .map(|(bound, body)| self.exprs.instance((bound, body), element.clone()));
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
                let element = self.exprs.unknown(element_type(source), source);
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
            return self.exprs.give_up(value);
        }
        let admitted = all(
            sources(value)
                .into_iter()
                .map(|source| self.admits_all(place, source)),
            value,
        );
        let size = self.exprs.size(value);
        provided(&admitted, &size)
    }
}

impl Rewrite for Sizes {
    fn symbol(&mut self, old: &Symbol) -> Symbol {
        self.exprs.symbol(old)
    }

    fn expr(&mut self, old: &Expr) -> Expr {
        self.exprs.expr(old)
    }

    fn statement(&mut self, old: &Statement) -> Statement {
        match &*old.kind {
            StatementKind::Assign(place, value) => {
                let kind =
                    StatementKind::Assign(rewrite::place(self, place), self.stored(place, value));
                Statement::new(kind, old.span)
            }
            StatementKind::Havoc(place) => {
                self.exprs.lost |= place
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
