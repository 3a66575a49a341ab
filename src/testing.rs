//! Specs for unit tests, from their text.

use crate::model::{ClaimKind, Spec};
use crate::source::Source;
use crate::verdict::{FaultKind, Goal, Question};

pub fn spec(text: &str) -> Spec {
    let source = Source::decode("a.irv", text.as_bytes()).unwrap();
    crate::check::load(&source, &[]).unwrap()
}

/// That the system with these members has no fault.
pub fn safety_goal(members: &str) -> Goal {
    let spec = spec(&format!("system S {{ {members} }}"));
    let ClaimKind::System(system) = spec.claims[0].kind.clone() else {
        panic!("not a system")
    };
    let faults = vec![FaultKind::Invariant, FaultKind::Assert, FaultKind::Defined];
    Goal {
        setting: spec.setting,
        question: Question::Safe { system, faults },
    }
}
