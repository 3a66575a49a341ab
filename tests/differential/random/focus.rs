//! Programs aimed at true concurrency, or at choices. In general, few verdicts depend on either.

use super::expressions::Generator;
use crate::case::{
    Block, Expr, Operator, Place, Process, Quantifier, Role, Sort, Statement, System,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Focus {
    General,
    /// The simulation depends on whether steps can coincide.
    Overlap,
    /// Some state is reached only because a guard holds in a state that never existed.
    Apparent,
    /// A process chooses a value, and uses it later.
    Choice,
    /// Calls, jumps and the like, with claims that see into the processes.
    Structure,
}

impl Generator<'_> {
    /// An assignment, perhaps atomic and guarded.
    pub fn single_step(&mut self) -> Option<Statement> {
        let assignment = self.assignment()?;
        Some(match self.rng.u8(..5) {
            0..2 => assignment,
            2..4 => Statement::Atomic(vec![assignment]),
            _ => Statement::Atomic(vec![Statement::Await(self.condition()?), assignment]),
        })
    }

    /// Has a statement take more permissions.
    pub fn entangle(&mut self, process: &mut Process) {
        let extra = self.in_process(process.is_family, |this| {
            this.increment()
                .unwrap_or_else(|| this.insist(Self::idle_read))
        });
        let body = match &mut process.body[..] {
            [Statement::Do(arms)] => &mut arms[0].1,
            body => body,
        };
        let at = self.rng.usize(..body.len());
        body[at] = Statement::Atomic(vec![extra, body[at].clone()]);
    }

    /// Raises and lowers a cell, and then writes more.
    pub fn writer(&mut self) -> Option<Block> {
        let (place, [low, high]) = self.flag()?;
        let mut block = vec![
            Statement::Assign(place.clone(), high),
            Statement::Assign(place, low),
        ];
        let (other, [_, high]) = self.flag()?;
        block.push(if self.rng.bool() {
            Statement::Assign(other, high)
        } else {
            self.assignment()?
        });
        Some(block)
    }

    /// Waits for several cells, and then shows that it has got through.
    pub fn reader(&mut self) -> Option<Block> {
        let raised = self.raised()?;
        let other = if self.rng.bool() {
            self.raised()?
        } else {
            self.condition()?
        };
        let mut conjuncts = [raised, other];
        self.rng.shuffle(&mut conjuncts);
        let guard = Expr::all(conjuncts);
        let guard = if self.chance(20) {
            guard.join(Operator::Or, self.atom()?)
        } else {
            guard
        };
        Some(vec![Statement::Await(guard), self.assignment()?])
    }

    fn raised(&mut self) -> Option<Expr> {
        let is_raised = |this: &mut Self| {
            this.flag()
                .map(|(place, [_, high])| Expr::Read(place).join(Operator::Equal, high))
        };
        is_raised(self).or_else(|| self.quantified(Quantifier::Exists, is_raised))
    }

    /// A shared cell, and two of its values.
    fn flag(&mut self) -> Option<(Place, [Expr; 2])> {
        let place = self
            .place(|variable| variable.role == Role::Shared && variable.sort != Sort::Instance)?;
        let sort = self.variables[place.variable].sort;
        Some((place, [0, 1].map(|value| Expr::literal(sort, value))))
    }
}

/// The system whose `await`s see actual states only.
pub fn with_atomic_awaits(mut system: System) -> System {
    for statement in system
        .processes
        .iter_mut()
        .flat_map(|process| &mut process.body)
    {
        if matches!(statement, Statement::Await(_)) {
            *statement = Statement::Atomic(vec![statement.clone()]);
        }
    }
    system
}
