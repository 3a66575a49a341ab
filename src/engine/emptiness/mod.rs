//! Decides laws by the emptiness of an automaton: a law holds if the automaton of its negation accepts
//! no stream. See Vardi and Wolper, "An automata-theoretic approach to automatic program verification"
//! (1986).

mod apparent;
mod negation;
mod predicates;
mod search;
#[cfg(test)]
mod tests;
mod values;

pub use self::apparent::occur_in as mixes_states;
use self::negation::{ApparentStates, Negation, exhausted};
use self::predicates::Symbolic;
use self::values::Values;
use crate::budget::{Budget, Stop};
use crate::verdict::{Answer, Goal};

pub fn by_values(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let negation = Negation::of(goal, ApparentStates::All)?;
    let (mut alphabets, mut gap) = Values::for_each_constant(&negation);
    let mut proof = exhausted(0);
    let several = alphabets.len() > 1;
    for alphabet in &mut alphabets {
        match negation.decide(alphabet, budget) {
            Ok(Answer::Proved(one)) => proof = one,
            Ok(answer) => return Ok(answer),
            Err(stop) => gap = Some(stop),
        }
    }
    if several {
        proof.detail = format!(
            "an automaton for each of {} values of the constants",
            alphabets.len()
        );
    }
    gap.map_or(Ok(Answer::Proved(proof)), Err)
}

pub fn by_predicates(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let negation = Negation::of(goal, ApparentStates::All)?;
    negation.decide(&mut Symbolic::new(&negation, budget), budget)
}

/// Only proves: a stream that satisfies the weakened negation need not refute the law.
pub fn by_guessing(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let negation = Negation::of(goal, ApparentStates::Guessed)?;
    match negation.decide(&mut Symbolic::new(&negation, budget), budget)? {
        Answer::Refuted(_) => Err(Stop::Inconclusive(
            "the law needs more of `definitely` or `possibly` than the actual states".into(),
        )),
        answer => Ok(answer),
    }
}
