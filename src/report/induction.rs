//! A failed induction in words.

use indexmap::IndexMap;

use crate::source::{Diagnostic, Span};
use crate::verdict::FailedInduction;

fn equations(all: &[(String, String)]) -> String {
    let each = all.iter().map(|(name, value)| format!("{name} = {value}"));
    Vec::from_iter(each).join(", ")
}

/// At what the step breaks, with notes for the state and the step.
pub fn failed_induction(claim: &str, induction: &FailedInduction) -> Diagnostic {
    let FailedInduction {
        constants,
        control,
        before,
        process,
        step,
        after,
        broken,
    } = induction;
    let state = equations(&[&constants[..], before].concat());
    let mut labels = vec![(*broken, format!("the state has {state}"))];
    let mut places = IndexMap::<Option<Span>, Vec<&str>>::new();
    for (name, place) in control.iter().filter(|(name, _)| name != process) {
        places.entry(*place).or_default().push(name);
    }
    labels.extend(places.iter().map(|(place, names)| {
        let words = match (place, names.len()) {
            (Some(_), 1) => "is here",
            (Some(_), _) => "are here",
            (None, 1) => "has ended",
            (None, _) => "have ended",
        };
        let text = format!("{} {words}", names.join(", "));
        (place.unwrap_or(*broken), text)
    }));
    let effect = match after.is_empty() {
        true => String::new(),
        false => format!(", which gives {}", equations(after)),
    };
    labels.push((*step, format!("{process} takes this step{effect}")));
    let message = format!(
        "the induction for `{claim}` fails here, one step from a state that is perhaps unreachable"
    );
    let help = "if no run reaches that state, add an `invariant` that rules it out";
    Diagnostic {
        labels,
        ..Diagnostic::warning(*broken, message).with_help(help)
    }
}
