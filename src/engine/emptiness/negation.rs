//! The negation of a law, as an automaton whose words are the law's counterexamples.

use dashu_ratio::RBig;

use super::apparent::{Guesses, Need};
use super::search::{Alphabet, Found, Pasts, Word, search};
use crate::automata::monitor::Monitor;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Point, assumed, well_typed};
use crate::model::{Setting, State, Symbol, Term, TermKind};
use crate::verdict::{Answer, Ending, Goal, Method, Proof, Question, Segment, Trace};

/// How much of the past `before` is sure to see. More proves more, and costs more.
const STRETCHES: [usize; 3] = [1, 8, 64];

/// How `possibly` and `definitely` are taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ApparentStates {
    All,
    /// One is guessed, which admits more words than the law has counterexamples.
    Guessed,
}

/// The negation of a law.
pub struct Negation<'a> {
    setting: &'a Setting,
    pub cells: &'a [Symbol],
    /// The law, and the term that the monitor runs.
    pub terms: [Term; 2],
    guesses: Guesses,
    pub monitor: Monitor,
}

impl<'a> Negation<'a> {
    pub fn of(goal: &'a Goal, apparent: ApparentStates) -> Result<Negation<'a>, Stop> {
        let Question::Valid { cells, term } = &goal.question else {
            return Err(Stop::Unsupported("the question is not a law".into()));
        };
        let mut denied = Term::new(TermKind::Not(term.clone()), term.span);
        let mut guesses = Guesses::default();
        if apparent == ApparentStates::Guessed {
            denied = guesses.weaken(&denied, true, Need::Once);
        }
        let monitor = Monitor::new(&denied, goal.setting.time)?;
        Ok(Negation {
            setting: &goal.setting,
            cells,
            terms: [term.clone(), denied],
            guesses,
            monitor,
        })
    }

    pub fn rigid(&self) -> impl Iterator<Item = &Symbol> {
        self.setting
            .constants
            .iter()
            .chain(&self.setting.observables)
            .chain(&self.guesses.constants)
    }

    /// What is known of the constants.
    pub fn assumed(&self) -> Formula {
        assumed(self.setting).and(Formula::all(self.guesses.known.iter().copied()))
    }

    /// What every state satisfies.
    pub fn typing(&self) -> Formula {
        Formula::all(self.cells.iter().map(well_typed))
    }

    pub fn decide(&self, alphabet: &mut dyn Alphabet, budget: &Budget) -> Result<Answer, Stop> {
        match search(&self.monitor, alphabet, Pasts::OnceConstant, budget)? {
            Found::Word(word) => return Ok(Answer::Refuted(Box::new(self.trace(&word)))),
            Found::Nothing { states } if self.monitor.levels() == 0 => {
                return Ok(Answer::Proved(exhausted(states)));
            }
            Found::Nothing { .. } => {}
        }
        for stretch in STRETCHES {
            if let Found::Nothing { states } =
                search(&self.monitor, alphabet, Pasts::Any { stretch }, budget)?
            {
                return Ok(Answer::Proved(exhausted(states)));
            }
        }
        Err(Stop::Inconclusive("the law holds on every stream that was once constant, but `before` may tell other pasts apart".into()))
    }

    fn trace(&self, word: &Word) -> Trace {
        let state = |point: &Point| -> State {
            self.cells
                .iter()
                .map(|c| (c.clone(), point.value(c)))
                .collect()
        };
        let segment = |point| Segment {
            length: RBig::ONE,
            state: state(point),
            steps: Vec::new(),
        };
        let initial = &word.letters[0];
        let interval = &word.letters[word.start..];
        Trace {
            rigid: self
                .rigid()
                .map(|symbol| (symbol.clone(), initial.value(symbol)))
                .collect(),
            initial: state(initial),
            past: word.letters[1..word.start].iter().map(segment).collect(),
            segments: interval.iter().map(segment).collect(),
            ending: word
                .repeats
                .map_or(Ending::Finite, |at| Ending::RepeatsFrom(at - word.start)),
            ..Trace::default()
        }
    }
}

pub fn exhausted(states: usize) -> Proof {
    Proof::new(
        Method::Exhaustive,
        format!(
            "{states} automaton state{}",
            if states == 1 { "" } else { "s" }
        ),
    )
}
