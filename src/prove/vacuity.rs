//! Whether a system has no run at all, and which of its conditions make it so.

use super::defined::declarations_defined;
use super::prover::Prover;
use super::state::is_satisfiable;
use super::variants::no_behaviour;
use crate::automata::parts::initial_condition;
use crate::budget::Stop;
use crate::model::{Expr, System};
use crate::source::Span;
use crate::verdict::Outcome;

/// Among more conditions than this, the culprits are not sought.
const MOST_SUSPECTS: usize = 64;

/// Why the system is vacuous, if it is.
pub fn vacuity(prover: &Prover, system: &System) -> Result<Option<String>, Stop> {
    let Some(lacks) = lack(prover, system)? else {
        return Ok(None);
    };
    // What is undefined does not hold, but that is a fault to report, and no mere lack of runs.
    if matches!(declarations_defined(prover, system), Outcome::Refuted(_)) {
        return Ok(None);
    }
    let source = &prover.setting.source;
    let name = |span: &Span| {
        format!(
            "`{}` on line {}",
            source.quote(*span),
            source.position(span.start).0
        )
    };
    let why = match &culprits(&prover.briefly(), system)[..] {
        [] => String::new(),
        [only] => format!(": {} excludes every run", name(only)),
        [others @ .., last] => format!(
            ": together, {} and {} exclude every run",
            others.iter().map(name).collect::<Vec<_>>().join(", "),
            name(last)
        ),
    };
    Ok(Some(format!("{} has no {lacks}{why}", system.name)))
}

fn lack(prover: &Prover, system: &System) -> Result<Option<&'static str>, Stop> {
    if !is_satisfiable(prover, initial_condition(system))? {
        return Ok(Some("initial state"));
    }
    if system.runs_freely(&prover.setting) {
        return Ok(None);
    }
    match no_behaviour(prover, system) {
        Outcome::Refuted(_) | Outcome::Reached(_) => Ok(None),
        Outcome::Proved(_) if system.never_ends() => Ok(Some("infinite behaviour")),
        Outcome::Proved(_) | Outcome::Unreachable(_) => Ok(Some("behaviour")),
        Outcome::Unknown(why) => Err(Stop::Inconclusive(format!(
            "{} was not shown to have any behaviour: {why}",
            system.name
        ))),
    }
}

/// Conditions that are enough to leave no run. Each is dropped in turn, for good if there is still none.
fn culprits(prover: &Prover, system: &System) -> Vec<Span> {
    let mut kept = System {
        init: system
            .init
            .iter()
            .flat_map(Expr::conjuncts)
            .cloned()
            .collect(),
        ..system.clone()
    };
    let initialisers = system
        .initialisers
        .iter()
        .filter(|(cell, _)| cell.rate_of.is_none())
        .map(|(cell, value)| cell.span.to(value.span));
    let behaviours = system
        .behaviours
        .iter()
        .map(|behaviour| behaviour.term.span)
        // That a property is about infinite runs is not written in the system.
        .filter(|span| *span != system.span);
    let mut suspects: Vec<Span> = initialisers
        .chain(kept.init.iter().map(|condition| condition.span))
        .chain(behaviours)
        .collect();
    suspects.sort_unstable();
    suspects.dedup();
    if suspects.len() > MOST_SUSPECTS {
        return Vec::new();
    }
    suspects.retain(|&suspect| {
        let mut weaker = kept.clone();
        weaker
            .initialisers
            .retain(|(cell, value)| cell.span.to(value.span) != suspect);
        weaker.init.retain(|condition| condition.span != suspect);
        weaker
            .behaviours
            .retain(|behaviour| behaviour.term.span != suspect);
        let is_needed = !matches!(lack(prover, &weaker), Ok(Some(_)));
        if !is_needed {
            kept = weaker;
        }
        is_needed
    });
    suspects
}
