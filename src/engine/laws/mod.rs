//! Decides laws by automata: a law holds if the automaton of its negation accepts no stream.

mod apparent;
mod search;
mod symbolic;
#[cfg(test)]
mod tests;
mod values;

use dashu_ratio::RBig;

use self::apparent::Guesses;
use self::search::{Alphabet, Found, Pasts, Word, search};
use self::symbolic::Symbolic;
use self::values::Values;
use super::Finder;
use super::monitor::Monitor;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Point, Var, assumed, well_typed};
use crate::model::{Setting, State, Symbol, Term, TermKind};
use crate::verdict::{Answer, Ending, Goal, Method, Proof, Question, Segment, Trace};

/// With no more states than this, trying each is quicker than starting a solver.
const FEW_LETTERS: usize = 64;
/// How much of the past `before` is sure to see. More proves more, and costs more.
const STRETCHES: [usize; 3] = [1, 8, 64];

pub fn finders(goal: &Goal) -> Vec<Finder> {
    let Question::Valid { cells, term } = &goal.question else {
        return Vec::new();
    };
    let mut vars = cells
        .iter()
        .chain(&goal.setting.constants)
        .flat_map(Var::of);
    let letters = vars.try_fold(1, |letters: usize, var| {
        letters.checked_mul(var.domain.size()?)
    });
    let many = letters.is_none_or(|letters| letters > FEW_LETTERS);
    let all = [
        (many && apparent::occur_in(term)).then_some(Finder {
            name: "apparent",
            run: by_guessing,
        }),
        Some(Finder {
            name: "automaton",
            run: by_values,
        }),
        many.then_some(Finder {
            name: "predicates",
            run: by_predicates,
        }),
    ];
    all.into_iter().flatten().collect()
}

/// The negation of a law.
struct Denial<'a> {
    setting: &'a Setting,
    cells: &'a [Symbol],
    /// The law, and the term that the monitor runs.
    terms: [Term; 2],
    guesses: Guesses,
    monitor: Monitor,
}

impl<'a> Denial<'a> {
    fn of(goal: &'a Goal, weakened: bool) -> Result<Denial<'a>, Stop> {
        let Question::Valid { cells, term } = &goal.question else {
            return Err(Stop::new("the question is not a law"));
        };
        let mut denied = Term::new(TermKind::Not(term.clone()), term.span);
        let mut guesses = Guesses::default();
        if weakened {
            denied = guesses.weaken(&denied, true, true);
        }
        let monitor = Monitor::new(&denied, goal.setting.time)?;
        Ok(Denial {
            setting: &goal.setting,
            cells,
            terms: [term.clone(), denied],
            guesses,
            monitor,
        })
    }

    fn rigid(&self) -> impl Iterator<Item = &Symbol> {
        self.setting
            .constants
            .iter()
            .chain(&self.setting.observables)
            .chain(&self.guesses.constants)
    }

    /// What is known of the constants.
    fn assumed(&self) -> Formula {
        assumed(self.setting).and(Formula::all(self.guesses.known.iter().copied()))
    }

    /// What every state satisfies.
    fn typing(&self) -> Formula {
        Formula::all(self.cells.iter().map(well_typed))
    }

    fn decide(&self, alphabet: &mut dyn Alphabet, budget: &Budget) -> Result<Answer, Stop> {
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
        Err(Stop::new(
            "the law holds on every stream that was once constant, but `before` may tell other pasts apart",
        ))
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

fn exhausted(states: usize) -> Proof {
    Proof::new(
        Method::Exhaustive,
        format!(
            "{states} automaton state{}",
            if states == 1 { "" } else { "s" }
        ),
    )
}

fn by_values(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let denial = Denial::of(goal, false)?;
    let (mut alphabets, mut gap) = Values::for_each_constant(&denial);
    let mut proof = exhausted(0);
    let several = alphabets.len() > 1;
    for alphabet in &mut alphabets {
        match denial.decide(alphabet, budget) {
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

fn by_predicates(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let denial = Denial::of(goal, false)?;
    denial.decide(&mut Symbolic::new(&denial, budget), budget)
}

/// Only proves: a stream that satisfies the weakened negation need not refute the law.
fn by_guessing(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let denial = Denial::of(goal, true)?;
    match denial.decide(&mut Symbolic::new(&denial, budget), budget)? {
        Answer::Refuted(_) => Err(Stop::new(
            "the law needs more of `definitely` or `possibly` than the actual states",
        )),
        answer => Ok(answer),
    }
}
