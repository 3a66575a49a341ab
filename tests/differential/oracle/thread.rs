//! One instance of a process: where it can be, and what it can do in a tick.

use super::evaluate::{Cells, MOST_CELLS, Scope, State, union, vary};
use super::expand::{Core, expand};
use super::step::{Atomically, Faults, Step};
use crate::case::{Expr, Operator, Place, Statement};

/// A location in a program. It names the locations that may follow.
enum Location {
    End,
    Guards(Vec<(Expr, usize)>),
    Assign(Place, Expr, usize),
    Atomic(Core, usize),
    /// Control passes at once to the first location if the condition holds, and else to the second.
    Passage(Expr, usize, usize),
}

/// What a location lies in.
#[derive(Clone, Copy, Default)]
struct Around {
    /// Where each kind of jump leads.
    exits: [usize; 3],
    /// The number of the round of a `for`.
    round: i32,
    is_labelled: bool,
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
    locations: Vec<(Location, Around)>,
    pub start: Progress,
}

impl<'a> Thread<'a> {
    pub fn new(scope: Scope<'a>, body: &[Statement]) -> Thread<'a> {
        let mut thread = Thread {
            scope,
            locations: vec![(Location::End, Around::default())],
            start: Progress::at(END),
        };
        let first = thread.add_block(&expand(body, &scope), END, Around::default());
        thread.start = thread.arrive(first, State::default());
        thread
    }

    fn add_block(&mut self, block: &[Core], next: usize, around: Around) -> usize {
        block
            .iter()
            .rfold(next, |next, statement| self.add(statement, next, around))
    }

    fn add(&mut self, statement: &Core, next: usize, mut around: Around) -> usize {
        let here = self.locations.len();
        self.locations.push((Location::End, around));
        let onward = |to| Location::Passage(Expr::Truth(true), to, to);
        self.locations[here].0 = match statement {
            Core::Await(c) => Location::Guards(vec![(c.clone(), next)]),
            Core::Assign(place, e) => Location::Assign(place.clone(), e.clone(), next),
            Core::Assert(_) | Core::Havoc(_) | Core::Atomic(_) => {
                Location::Atomic(statement.clone(), next)
            }
            Core::If(arms) => Location::Guards(self.add_arms(arms, next, around)),
            Core::Do(arms) => {
                let exit = Expr::all(arms.iter().map(|(guard, _)| guard.clone().negated()));
                Location::Guards([self.add_arms(arms, here, around), vec![(exit, next)]].concat())
            }
            Core::Repeat(body) => onward(self.add_block(body, here, around)),
            Core::Region(jump, body) => {
                around.exits[*jump as usize] = next;
                onward(self.add_block(body, next, around))
            }
            Core::Leave(jump) => onward(around.exits[*jump as usize]),
            Core::Labelled(body) => {
                around.is_labelled = true;
                onward(self.add_block(body, next, around))
            }
            Core::Round(number, last, body) => {
                around.round = *number;
                let is_run = Expr::Number(*number).join(Operator::AtMost, last.clone());
                Location::Passage(is_run, self.add_block(body, next, around), next)
            }
        };
        here
    }

    fn add_arms(
        &mut self,
        arms: &[(Expr, Vec<Core>)],
        next: usize,
        around: Around,
    ) -> Vec<(Expr, usize)> {
        arms.iter()
            .map(|(guard, body)| (guard.clone(), self.add_block(body, next, around)))
            .collect()
    }

    fn scope_at(&self, location: usize, state: State) -> Scope<'a> {
        Scope {
            state,
            witness: self.locations[location].1.round,
            ..self.scope
        }
    }

    /// Where control that comes to a location next takes time.
    fn arrive(&self, mut location: usize, state: State) -> Progress {
        while let Location::Passage(condition, first, second) = &self.locations[location].0 {
            let holds = self.scope_at(location, state).holds(condition);
            location = if holds { *first } else { *second };
        }
        Progress::at(location)
    }

    pub fn is_labelled(&self, progress: &Progress) -> bool {
        self.locations[progress.location].1.is_labelled
    }

    /// Whether it can neither go on nor fault in this state.
    pub fn is_blocked(&self, progress: &Progress, state: State) -> bool {
        let scope = self.scope_at(progress.location, state);
        match &self.locations[progress.location].0 {
            Location::Guards(guards) => guards
                .iter()
                .all(|(guard, _)| scope.value(guard) == Some(0)),
            Location::Atomic(statement, _) => {
                let faults = &mut Faults::default();
                let steps = Atomically { scope, faults }.run(statement, Step::idle(state));
                steps.is_empty() && !faults.undefined
            }
            Location::End | Location::Assign(..) | Location::Passage(..) => false,
        }
    }

    /// The steps that it can take in the tick after one with this state, and where each leaves it.
    pub fn steps(
        &self,
        progress: &Progress,
        state: State,
        faults: &mut Faults,
    ) -> Vec<(Step, Progress)> {
        let (location, around) = &self.locations[progress.location];
        let (mut steps, next) = match location {
            Location::Assign(place, e, next) if progress.has_rested => {
                let stores = self
                    .apparent(progress)
                    .filter_map(|scope| faults.defined(scope.store(place, e)));
                (
                    stores
                        .map(|store| Step::idle(state).writing(store))
                        .collect(),
                    *next,
                )
            }
            Location::Atomic(statement, next) if progress.has_rested => {
                let scope = self.scope_at(progress.location, state);
                (
                    Atomically { scope, faults }.run(statement, Step::idle(state)),
                    *next,
                )
            }
            _ => return Vec::new(),
        };
        steps.sort();
        steps.dedup();
        let after = |step: Step| {
            let to = step.jump.map_or(next, |jump| around.exits[jump as usize]);
            (step, self.arrive(to, step.state))
        };
        steps.into_iter().map(after).collect()
    }

    /// Where it can be after being quiet for a tick with this state.
    pub fn rest(&self, progress: &Progress, state: State, faults: &mut Faults) -> Vec<Progress> {
        let (location, _) = &self.locations[progress.location];
        let evaluated = evaluated(location, &self.scope_at(progress.location, state));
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
                outcomes.extend(passes.last().map(|_| self.arrive(*next, state)));
            }
        }
        outcomes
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
        states
            .into_iter()
            .map(|state| self.scope_at(progress.location, state))
    }
}

fn evaluated(location: &Location, scope: &Scope) -> Cells {
    match location {
        Location::Guards(guards) => union(guards.iter().map(|(guard, _)| scope.mentions(guard))),
        Location::Assign(place, e, _) => scope.index_mentions(place) | scope.mentions(e),
        Location::End | Location::Atomic(..) | Location::Passage(..) => 0,
    }
}
