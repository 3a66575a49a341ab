//! The objects whose systems do not say all that the refinement does. Answers that this could change are withdrawn.

use super::encoding::Objects;
use crate::logic::holds;
use crate::model::{Comparison, Operation, Role, Symbol, Type, mentioned};
use crate::prove::prover::Prover;
use crate::prove::state::is_satisfiable;
use crate::verdict::{Method, Obligation, ObligationKind, Outcome};

pub fn withdraw_doubtful(prover: &Prover, objects: Objects, obligations: &mut [Obligation]) {
    let empty = empty_type(prover, objects);
    for obligation in obligations {
        let doubt = match (&obligation.outcome, obligation.kind) {
            (Outcome::Proved(_), ObligationKind::Linearizable) => empty
                .clone()
                .or_else(|| observed_start(objects))
                .or_else(|| unused_start(objects)),
            (Outcome::Proved(proof), _) if proof.method != Method::Trivial => empty.clone(),
            // The value that a port has between calls is then no value of its type, but the user wrote no such store.
            (Outcome::Refuted(_), ObligationKind::Defined) => empty.clone(),
            _ => None,
        };
        if let Some(why) = doubt {
            obligation.outcome = Outcome::Unknown(why);
            obligation.parts.clear();
        }
    }
}

/// A port whose type has no value leaves its system no initial state, though other operations could be called.
fn empty_type(prover: &Prover, objects: Objects) -> Option<String> {
    let may_be_empty = |cell: &&Symbol| {
        let Type::Between(least, most) = &cell.ty else {
            return false;
        };
        let is_empty = holds(&most.compared(Comparison::Lt, least));
        !matches!(is_satisfiable(prover, is_empty), Ok(false))
    };
    objects.clients.operations().find_map(|own: &Operation| {
        let cell = own.concrete.cells.iter().find(may_be_empty)?;
        Some(format!(
            "the type `{}` in the signature of `{}` may have no values; rule that out with a `where` clause",
            cell.ty, own.name
        ))
    })
}

/// The abstract `init` has become a step, so the check of capacities does not see the observables in it.
fn observed_start(objects: Objects) -> Option<String> {
    let mut stated = mentioned(objects.clients.initial_conditions()).into_iter();
    let observable = stated.find(|own| own.role == Role::Observable && own.ty.grows())?;
    Some(format!(
        "`{}` may have any size, and no finder allows that in the `init` of an abstract object",
        observable.name
    ))
}

/// That step is taken before the first call, so with no call nothing shows that it can be.
fn unused_start(objects: Objects) -> Option<String> {
    let clients = objects.clients;
    let is_idle = clients.threads.iter().all(|thread| thread.limit == Some(0));
    let has_init = clients.initial_conditions().into_iter().next().is_some();
    (is_idle && has_init).then(|| {
        format!(
            "no thread makes a call, so {} was not shown to have an initial state",
            objects.abstraction.name
        )
    })
}
