//! Quantifiers over large types around a whole `behaviour`, as symbolic constants, which every engine can take on.

use std::sync::Arc;

use super::rename::Renaming;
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
    // A type with symbolic bounds may be empty, and a constant of it would make the whole goal hollow.
    let is_large = |k: &Symbol| {
        !matches!(k.ty, Type::Between(..))
            && Var::of(k).iter().any(|var| var.domain.size().is_none())
    };
    match &*term.kind {
        TermKind::And(all) => Term::new(
            TermKind::And(all.iter().map(|g| opened(setting, g, wanted)).collect()),
            term.span,
        ),
        TermKind::Quantified(quantifier, k, body) if *quantifier == wanted && is_large(k) => {
            let constant = Symbol::new(k.name.clone(), None, k.ty.clone(), Role::Constant, k.span);
            let has_bounds = |g: &&Term| matches!(&*g.kind, TermKind::Quantified(_, inner, _) if matches!(inner.ty, Type::Between(..)));
            if body.subterms().iter().any(has_bounds) {
                return term.clone();
            }
            setting.constants.push(constant.clone());
            opened(
                setting,
                &Renaming([(k.clone(), constant)].into()).term(body),
                wanted,
            )
        }
        _ => term.clone(),
    }
}
