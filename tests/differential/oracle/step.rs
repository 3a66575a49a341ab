//! Steps with their permissions, and the steps that an atomic block can take.

use super::evaluate::{Cells, Scope, State, union};
use super::expand::Core;
use crate::case::{Expr, Jump, Place};

/// What has gone wrong on some path.
#[derive(Default)]
pub struct Faults {
    pub undefined: bool,
    pub failed_assertion: bool,
}

impl Faults {
    pub fn defined<T>(&mut self, result: Option<T>) -> Option<T> {
        self.undefined |= result.is_none();
        result
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    /// The state just before, but for the cells written.
    pub state: State,
    pub reads: Cells,
    pub writes: Cells,
    /// The jump with which it ends.
    pub jump: Option<Jump>,
}

impl Step {
    pub fn idle(state: State) -> Step {
        Step {
            state,
            reads: 0,
            writes: 0,
            jump: None,
        }
    }

    pub fn writing(mut self, (cell, value): (usize, u8)) -> Step {
        self.state[cell] = value;
        Step {
            writes: self.writes | 1 << cell,
            ..self
        }
    }

    fn reading(self, cells: Cells) -> Step {
        Step {
            reads: self.reads | cells,
            ..self
        }
    }

    /// Both steps at once, if exclusion allows it.
    pub fn beside(self, other: Step) -> Option<Step> {
        let clashes =
            self.writes & (other.reads | other.writes) != 0 || other.writes & self.reads != 0;
        let written = other
            .state
            .into_iter()
            .enumerate()
            .filter(|(cell, _)| other.writes >> cell & 1 == 1);
        (!clashes).then(|| written.fold(self.reading(other.reads), Step::writing))
    }
}

/// Runs statements inside `atomic`.
pub struct Atomically<'a> {
    pub scope: Scope<'a>,
    pub faults: &'a mut Faults,
}

impl Atomically<'_> {
    /// Every way to extend a step by a statement.
    pub fn run(&mut self, statement: &Core, step: Step) -> Vec<Step> {
        self.scope.state = step.state;
        match statement {
            _ if step.jump.is_some() => vec![step],
            Core::Await(c) => self
                .test(c, step)
                .filter(|(holds, _)| *holds)
                .map(|(_, step)| step)
                .into_iter()
                .collect(),
            Core::Assert(c) => self.assert(c, step).into_iter().collect(),
            Core::Assign(place, e) => self.assign(place, e, step).into_iter().collect(),
            Core::Havoc(place) => self.havoc(place, step),
            Core::Atomic(block) => self.run_all(block, step),
            Core::If(arms) => self.choose(arms, step),
            Core::Region(jump, body) => {
                let arrive = |step: Step| Step {
                    jump: step.jump.filter(|made| made != jump),
                    ..step
                };
                self.run_all(body, step).into_iter().map(arrive).collect()
            }
            Core::Leave(jump) => vec![Step {
                jump: Some(*jump),
                ..step
            }],
            Core::Round(number, last, _) if self.scope.value(last) < Some(*number) => vec![step],
            Core::Round(number, _, body) => {
                let outer = std::mem::replace(&mut self.scope.witness, *number);
                let steps = self.run_all(body, step);
                self.scope.witness = outer;
                steps
            }
            Core::Do(_) | Core::Repeat(_) | Core::Labelled(_) => {
                unreachable!("an atomic block holds no loop or label")
            }
        }
    }

    fn run_all(&mut self, block: &[Core], step: Step) -> Vec<Step> {
        block.iter().fold(vec![step], |steps, next| {
            steps
                .into_iter()
                .flat_map(|step| self.run(next, step))
                .collect()
        })
    }

    fn test(&mut self, condition: &Expr, step: Step) -> Option<(bool, Step)> {
        let value = self.faults.defined(self.scope.value(condition))?;
        Some((value == 1, step.reading(self.scope.mentions(condition))))
    }

    fn assert(&mut self, condition: &Expr, step: Step) -> Option<Step> {
        let (holds, step) = self.test(condition, step)?;
        self.faults.failed_assertion |= !holds;
        Some(step)
    }

    fn assign(&mut self, place: &Place, expr: &Expr, step: Step) -> Option<Step> {
        let store = self.faults.defined(self.scope.store(place, expr))?;
        Some(
            step.reading(self.scope.index_mentions(place) | self.scope.mentions(expr))
                .writing(store),
        )
    }

    fn havoc(&mut self, place: &Place, step: Step) -> Vec<Step> {
        let values = 0..self.scope.declarations.variables[place.variable].values;
        values
            .filter_map(|value| self.assign(place, &Expr::Number(value), step))
            .collect()
    }

    fn choose(&mut self, arms: &[(Expr, Vec<Core>)], step: Step) -> Vec<Step> {
        let step = step.reading(union(
            arms.iter().map(|(guard, _)| self.scope.mentions(guard)),
        ));
        let open: Vec<_> = arms
            .iter()
            .filter(|(guard, _)| self.faults.defined(self.scope.value(guard)) == Some(1))
            .collect();
        open.into_iter()
            .flat_map(|(_, body)| self.run_all(body, step))
            .collect()
    }
}
