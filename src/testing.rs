//! Specs for unit tests, from their text.

use crate::model::{ClaimKind, Spec, Template};
use crate::source::Source;
use crate::verdict::{FaultKind, Goal, Question};

pub fn spec(text: &str) -> Spec {
    let source = Source::decode("a.irv", text.as_bytes()).unwrap();
    crate::check::load(&source, &[]).unwrap()
}

/// The template of the claim with this name.
pub fn template(text: &str, claim: &str) -> Template {
    let spec = spec(text);
    let at = spec.claims.iter().position(|own| own.name == claim);
    let template = spec.sizing.unwrap().templates[at.unwrap()].clone();
    template.unwrap().unwrap()
}

/// That the system with these members has no fault.
pub fn safety_goal(members: &str) -> Goal {
    safety_of(spec(&format!("system S {{ {members} }}")))
}

/// The same of a spec's first claim.
pub fn safety_of(spec: Spec) -> Goal {
    let ClaimKind::System(system) = spec.claims[0].kind.clone() else {
        panic!("not a system")
    };
    let faults = vec![FaultKind::Invariant, FaultKind::Assert, FaultKind::Defined];
    Goal {
        setting: spec.setting,
        question: Question::Safe { system, faults },
    }
}
