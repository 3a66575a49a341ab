//! Quantifiers over large types around a whole `behaviour`, as symbolic constants, which every engine can take on.

use std::sync::Arc;

use super::rename::Renaming;
use crate::automata::binder::{MOST_INSTANCES, guarded, widest_domain};
use crate::logic::Var;
use crate::model::Setting;
use crate::model::{Quantifier, Role, Symbol, System, Term, TermKind, Type};

/// The system without its outermost quantifiers of one kind. A goal is asked for all values of the constants. That
/// means the same for `exists` in the concrete system, and for `forall` in an abstract one that has no choice.
pub fn unquantified(
    setting: &mut Setting,
    system: &Arc<System>,
    quantifier: Quantifier,
) -> Arc<System> {
    if system.behaviours.is_empty() {
        return system.clone();
    }
    let mut system = System::clone(system);
    system
        .behaviours
        .iter_mut()
        .for_each(|behaviour| behaviour.term = opened(setting, &behaviour.term, quantifier));
    Arc::new(system)
}

fn opened(setting: &mut Setting, term: &Term, wanted: Quantifier) -> Term {
    let at = |kind| Term::new(kind, term.span);
    match &*term.kind {
        TermKind::And(all) => at(TermKind::And(
            all.iter().map(|g| opened(setting, g, wanted)).collect(),
        )),
        // What comes after the condition of a `forall` is still outermost.
        TermKind::Implies(g, h) if wanted == Quantifier::Forall => {
            at(TermKind::Implies(g.clone(), opened(setting, h, wanted)))
        }
        TermKind::Quantified(quantifier, k, body) if *quantifier == wanted && is_large(k) => {
            // A range with symbolic bounds may be empty, and a constant of it would make the whole goal hollow.
            let ty = match k.ty {
                Type::Between(..) => Type::Int,
                _ => k.ty.clone(),
            };
            let constant = Symbol::new(k.name.clone(), None, ty, Role::Constant, k.span);
            setting.constants.push(constant.clone());
            let body = renamed(&guarded(wanted, k, body), k, constant);
            opened(setting, &body, wanted)
        }
        _ => term.clone(),
    }
}

fn is_large(k: &Symbol) -> bool {
    Var::of(k).into_iter().any(|var| {
        let size = widest_domain(k, var, &|_| None).size();
        size.is_none_or(|size| size > MOST_INSTANCES)
    })
}

/// The term with one symbol for another, also in the bounds of its own quantifiers.
fn renamed(term: &Term, old: &Symbol, new: Symbol) -> Term {
    let mut renaming = Renaming([(old.clone(), new)].into());
    for part in term.subterms() {
        if let TermKind::Quantified(_, inner, _) = &*part.kind
            && let Type::Between(lo, hi) = &inner.ty
            && !renaming.0.contains_key(inner)
        {
            let ty = Type::Between(renaming.expr(lo), renaming.expr(hi));
            let twin = Symbol::new(inner.name.clone(), None, ty, inner.role, inner.span);
            renaming.0.insert(inner.clone(), twin);
        }
    }
    renaming.term(term)
}
