//! Random walks, for a fault that lies too deep for the breadth-first search. They only refute.
//!
//! A fault mostly needs each process to get a long way, and few switches between them. So a walk tends
//! to stay with the process that moved last. One that meets a fault is then shortened as in delta
//! debugging: stretches of one process's moves are left out, as long as the rest still lead to a fault.
//! The seed is fixed, so the result is the same in every run.

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::code::Write;
use super::sink::{Hop, Sink, Violation};
use super::space::Space;
use super::successors::Expander;
use crate::automata::product::Mark;
use crate::budget::Stop;

/// For each walk, one of these is the chance in percent that the same process moves again.
const LOYALTIES: [u8; 5] = [0, 50, 75, 90, 97];
const SHORTEST_WALK: usize = 200;
const MOVES_PER_PROCESS: usize = 40;
/// Of the successors that are looked at to shorten a walk.
const MOST_FOR_SHORTENING: usize = 1 << 20;

/// A move in terms that still mean something in another state.
#[derive(Clone, Copy)]
struct Choice {
    /// The first slot that it writes. That is its process's location, if it has one.
    mover: usize,
    /// Its position among the moves of that process.
    rank: usize,
}

/// The successors of one state.
#[derive(Default)]
struct Options {
    writes: Vec<Write>,
    /// For each, its mover, and where its writes are.
    moves: Vec<(usize, std::ops::Range<usize>)>,
}

impl Sink for Options {
    const TRACES: bool = false;
    const TAKES_IMAGES: bool = false;

    fn successor(&mut self, writes: &[Write], _: Mark, _: &[Hop]) {
        let start = self.writes.len();
        self.writes.extend(writes);
        let mover = writes.iter().map(|write| write.slot).min();
        self.moves
            .extend(mover.map(|mover| (mover, start..self.writes.len())));
    }

    fn is_last_deeper(&self) -> bool {
        false
    }
}

impl Options {
    fn of(&self, mover: usize) -> impl Iterator<Item = &[Write]> {
        let own = self.moves.iter().filter(move |(other, _)| *other == mover);
        own.map(|(_, range)| &self.writes[range.clone()])
    }
}

/// A run with no state twice, and the choices between its states.
struct Run {
    states: IndexSet<Vec<i64>, FxBuildHasher>,
    choices: Vec<Choice>,
    violation: Option<Violation>,
}

struct Walker<'a> {
    space: &'a Space<'a>,
    expander: Expander<'a>,
    options: Options,
    /// How many more successors it may look at.
    fuel: usize,
}

impl Walker<'_> {
    /// Goes on until a violation, or until `choose` has no more. It has to pick one of the options.
    fn run(
        &mut self,
        first: &[i64],
        mut choose: impl FnMut(&Options) -> Option<Choice>,
    ) -> Result<Run, Stop> {
        self.space.budget.check()?;
        let mut state = first.to_vec();
        let mut states = IndexSet::default();
        let mut choices = Vec::new();
        loop {
            let (at, _) = states.insert_full(state.clone());
            states.truncate(at + 1);
            choices.truncate(at);
            self.options.writes.clear();
            self.options.moves.clear();
            let violation = self.expander.expand(&mut state, &mut self.options)?;
            self.fuel = self.fuel.saturating_sub(1 + self.options.moves.len());
            let goes_on = violation.is_none() && self.fuel > 0;
            let Some(choice) = goes_on.then(|| choose(&self.options)).flatten() else {
                return Ok(Run {
                    states,
                    choices,
                    violation,
                });
            };
            let writes = self.options.of(choice.mover).nth(choice.rank);
            for write in writes.into_iter().flatten() {
                state[write.slot] = write.word;
            }
            choices.push(choice);
        }
    }

    fn at_random(&mut self, first: &[i64], rng: &mut Rng) -> Result<Run, Stop> {
        let loyalty = LOYALTIES[rng.usize(..LOYALTIES.len())];
        let mut left = 0..SHORTEST_WALK.max(MOVES_PER_PROCESS * self.space.processes());
        let mut last = None;
        self.run(first, |options| {
            left.next()?;
            let (any, _) = rng.choice(&options.moves)?;
            let can_move = |mover: &usize| options.of(*mover).next().is_some();
            let same = last.filter(can_move).filter(|_| rng.u8(..100) < loyalty);
            let mover = *last.insert(same.unwrap_or(*any));
            let rank = rng.usize(..options.of(mover).count());
            Some(Choice { mover, rank })
        })
    }

    /// Makes those of the choices whose processes can move.
    fn following(
        &mut self,
        first: &[i64],
        mut choices: impl Iterator<Item = Choice>,
    ) -> Result<Run, Stop> {
        self.run(first, |options| {
            choices.find_map(|Choice { mover, rank }| {
                let last = options.of(mover).count().checked_sub(1)?;
                let rank = rank.min(last);
                Some(Choice { mover, rank })
            })
        })
    }

    /// A run that has a violation without some stretch of this process's moves, the longer the better.
    fn without_some(&mut self, run: &Run, mover: usize) -> Result<Option<Run>, Stop> {
        let positions = 0..run.choices.len();
        let own: Vec<usize> = positions
            .filter(|&at| run.choices[at].mover == mover)
            .collect();
        for length in (1..=own.len()).rev() {
            for stretch in own.windows(length).rev().step_by(length.div_ceil(2)) {
                if self.fuel == 0 {
                    return Ok(None);
                }
                let choices = run.choices.iter().enumerate();
                let kept = choices.filter(|(at, _)| stretch.binary_search(at).is_err());
                let shorter = self.following(&run.states[0], kept.map(|(_, choice)| *choice))?;
                if shorter.violation.is_some() {
                    return Ok(Some(shorter));
                }
            }
        }
        Ok(None)
    }

    fn shortened(&mut self, mut run: Run) -> Result<Run, Stop> {
        loop {
            let length = run.choices.len();
            let movers: IndexSet<usize> = run.choices.iter().map(|choice| choice.mover).collect();
            for mover in movers {
                if let Some(shorter) = self.without_some(&run, mover)? {
                    run = shorter;
                }
            }
            if run.choices.len() == length {
                return Ok(run);
            }
        }
    }
}

type States = Vec<Vec<i64>>;

/// The states of a run from one of these first states to a counterexample, if one is met among so many successors.
pub fn walk(
    space: &Space,
    firsts: &[Vec<i64>],
    successors: usize,
) -> Result<Option<(States, Violation)>, Stop> {
    let mut walker = Walker {
        space,
        expander: Expander::new(space),
        options: Options::default(),
        fuel: successors,
    };
    let mut rng = Rng::with_seed(successors as u64);
    // The shortest of several is the better start.
    let mut best: Option<Run> = None;
    while let Some(first) = rng.choice(firsts).filter(|_| walker.fuel > 0) {
        let run = walker.at_random(first, &mut rng)?;
        let is_shorter = |best: &Run| run.choices.len() < best.choices.len();
        if run.violation.is_some() && best.as_ref().is_none_or(is_shorter) {
            best = Some(run);
        }
    }
    walker.fuel = MOST_FOR_SHORTENING;
    let run = best.map(|run| walker.shortened(run)).transpose()?;
    Ok(run.and_then(|run| Some((run.states.into_iter().collect(), run.violation?))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::product::{Interleavings, Product};
    use crate::budget::Budget;
    use crate::engine::explicit::bfs::Search;
    use crate::testing::safety_goal;

    /// The number of moves to a fault, among eight counters that go round.
    fn moves_to_break(invariant: &str) -> Option<usize> {
        let goal = safety_goal(&format!(
            "var x: array 1..8 of 0..9 = 0; invariant {invariant};
            process p(i in 1..8) {{ do true -> atomic {{ x[i] := (x[i] + 1) % 10 }} od }}"
        ));
        let budget = Budget::ample();
        let product = Product::new(&goal, Interleavings::Reduced, &budget).unwrap();
        let space = Space::new(&product, None, &budget).unwrap();
        let mut search = Search::new(&space);
        search.round().unwrap();
        let first = search.state(search.path(search.ids().next().unwrap())[0]);
        let (states, _) = walk(&space, &[first], 20_000).unwrap()?;
        let counters = |state: &Vec<i64>| state[8..16].to_vec();
        let changes = states.windows(2);
        Some(
            changes
                .filter(|two| counters(&two[0]) != counters(&two[1]))
                .count(),
        )
    }

    #[test]
    fn a_deep_fault_is_met_and_needless_moves_are_left_out() {
        assert_eq!(moves_to_break("x[2] + x[7] < 18"), Some(18));
    }

    #[test]
    fn nothing_is_met_where_there_is_no_fault() {
        assert_eq!(moves_to_break("x[2] + x[7] < 19"), None);
    }
}
