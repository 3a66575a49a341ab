//! One instance of a process: where it can be, and what it can do in a tick.

use super::evaluate::{Cells, MOST_CELLS, Scope, State, union, vary};
use super::step::{Atomically, Faults, Step};
use crate::case::{Arm, Expr, Place, Statement};

/// A location in a program. It names the locations that may follow.
enum Location<'a> {
    End,
    Guards(Vec<(Expr, usize)>),
    Assign(&'a Place, &'a Expr, usize),
    Atomic(&'a Statement, usize),
}

const END: usize = 0;

/// How far a thread has got, between two ticks.
///
/// Every evaluation follows a `quiet`, and a longer interval only has more apparent states. So nothing is lost by
/// taking an evaluation to begin where the statement before it ended.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Progress {
    location: usize,
    /// Whether it has been quiet here for a tick.
    has_rested: bool,
    /// For each cell that is evaluated here, as bits, the values that it has had in those ticks.
    seen: [u8; MOST_CELLS],
}

impl Progress {
    fn at(location: usize) -> Progress {
        Progress {
            location,
            has_rested: false,
            seen: [0; MOST_CELLS],
        }
    }

    pub fn has_ended(&self) -> bool {
        self.location == END
    }
}

pub struct Thread<'a> {
    scope: Scope<'a>,
    locations: Vec<Location<'a>>,
    pub start: Progress,
}

impl<'a> Thread<'a> {
    pub fn new(scope: Scope<'a>, body: &'a [Statement]) -> Thread<'a> {
        let mut thread = Thread {
            scope,
            locations: vec![Location::End],
            start: Progress::at(END),
        };
        thread.start = Progress::at(thread.add_block(body, END));
        thread
    }

    fn add_block(&mut self, block: &'a [Statement], next: usize) -> usize {
        block
            .iter()
            .rfold(next, |next, statement| self.add(statement, next))
    }

    fn add(&mut self, statement: &'a Statement, next: usize) -> usize {
        let here = self.locations.len();
        self.locations.push(Location::End);
        self.locations[here] = match statement {
            Statement::Await(c) => Location::Guards(vec![(c.clone(), next)]),
            Statement::Assign(place, e) => Location::Assign(place, e, next),
            Statement::Assert(_) | Statement::Havoc(_) | Statement::Atomic(_) => {
                Location::Atomic(statement, next)
            }
            Statement::If(arms) => Location::Guards(self.add_arms(arms, next)),
            Statement::Do(arms) => {
                let exit = Expr::all(arms.iter().map(|(guard, _)| guard.clone().negated()));
                Location::Guards([self.add_arms(arms, here), vec![(exit, next)]].concat())
            }
        };
        here
    }

    fn add_arms(&mut self, arms: &'a [Arm], next: usize) -> Vec<(Expr, usize)> {
        arms.iter()
            .map(|(guard, body)| (guard.clone(), self.add_block(body, next)))
            .collect()
    }

    /// The steps that it can take in the tick after one with this state, and where each leaves it.
    pub fn steps(
        &self,
        progress: &Progress,
        state: State,
        faults: &mut Faults,
    ) -> Vec<(Step, Progress)> {
        let (mut steps, next) = match self.locations[progress.location] {
            Location::Assign(place, e, next) if progress.has_rested => {
                let stores = self
                    .apparent(progress)
                    .filter_map(|scope| faults.defined(scope.store(place, e)));
                (
                    stores
                        .map(|store| Step::idle(state).writing(store))
                        .collect(),
                    next,
                )
            }
            Location::Atomic(statement, next) if progress.has_rested => (
                Atomically {
                    scope: self.scope,
                    faults,
                }
                .run(statement, Step::idle(state)),
                next,
            ),
            _ => return Vec::new(),
        };
        steps.sort();
        steps.dedup();
        steps
            .into_iter()
            .map(|step| (step, Progress::at(next)))
            .collect()
    }

    /// Where it can be after being quiet for a tick with this state.
    pub fn rest(&self, progress: &Progress, state: State, faults: &mut Faults) -> Vec<Progress> {
        let location = &self.locations[progress.location];
        let evaluated = self.evaluated(location);
        let seen = std::array::from_fn(|cell| {
            progress.seen[cell] | u8::from(evaluated >> cell & 1 == 1) << state[cell]
        });
        let has_rested = matches!(location, Location::Assign(..) | Location::Atomic(..));
        let waiting = Progress {
            has_rested,
            seen,
            ..*progress
        };
        let mut outcomes = vec![waiting];
        if let Location::Guards(guards) = location {
            for (guard, next) in guards {
                let passes = self
                    .apparent(&waiting)
                    .filter(|scope| faults.defined(scope.value(guard)) == Some(1));
                outcomes.extend(passes.last().map(|_| Progress::at(*next)));
            }
        }
        outcomes
    }

    fn evaluated(&self, location: &Location) -> Cells {
        match location {
            Location::Guards(guards) => {
                union(guards.iter().map(|(guard, _)| self.scope.mentions(guard)))
            }
            Location::Assign(place, e, _) => {
                self.scope.index_mentions(place) | self.scope.mentions(e)
            }
            Location::End | Location::Atomic(..) => 0,
        }
    }

    fn apparent(&self, progress: &Progress) -> impl Iterator<Item = Scope<'a>> {
        let seen = progress
            .seen
            .into_iter()
            .enumerate()
            .filter(|(_, values)| *values != 0);
        let states = seen.fold(vec![State::default()], |states, (cell, values)| {
            vary(
                &states,
                cell,
                (0..8).filter(|value| values >> value & 1 == 1),
            )
        });
        states.into_iter().map(|state| Scope {
            state,
            ..self.scope
        })
    }
}
