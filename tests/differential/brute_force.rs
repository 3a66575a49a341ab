//! Every state that a program reaches, by an interpreter that shares nothing with irv.
//!
//! Reachability is the same in both time domains and both concurrency modes, so steps are taken one at a time.

use std::collections::{BTreeSet, HashSet};

use crate::program::{Block, Cells, Program, Statement, VALUES};

#[derive(Default)]
pub struct Reached {
    pub states: BTreeSet<Cells>,
    pub fails_assertion: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Process<'a> {
    /// What is left to run, last first.
    rest: Vec<&'a Statement>,
    /// For each cell, as bits, the values that it has had since this process last did anything.
    seen: Cells,
}

impl<'a> Process<'a> {
    fn apparent_states(&self) -> impl Iterator<Item = Cells> {
        let all = (0..VALUES).flat_map(|a| (0..VALUES).map(move |b| [a, b]));
        all.filter(|state| state.iter().zip(self.seen).all(|(value, seen)| seen >> value & 1 == 1))
    }

    /// The ways to run the next statement: the cells afterwards, and what is then left to run.
    fn moves(&self, cells: Cells) -> Vec<(Cells, Vec<&'a Statement>)> {
        let Some((&next, rest)) = self.rest.split_last() else { return Vec::new() };
        let then = |cells| (cells, rest.to_vec());
        let enter = |block: &'a Block, rest: &[&'a Statement]| {
            (cells, rest.iter().copied().chain(block.iter().rev()).collect())
        };
        let apparent = self.apparent_states();
        match next {
            Statement::Await(c) => apparent.filter(|seen| c.holds(*seen)).map(|_| then(cells)).collect(),
            Statement::Assert(_) => vec![then(cells)],
            Statement::Havoc(cell) => (0..VALUES).map(|value| then(written(cells, *cell, value))).collect(),
            Statement::Assign(cell, e) => apparent.map(|seen| then(written(cells, *cell, e.value(seen)))).collect(),
            Statement::Atomic(c, _) if !c.holds(cells) => Vec::new(),
            Statement::Atomic(_, writes) => {
                vec![then(writes.iter().fold(cells, |now, (cell, e)| written(now, *cell, e.value(now))))]
            }
            Statement::If(c, s, t) => apparent.map(|seen| enter(if c.holds(seen) { s } else { t }, rest)).collect(),
            Statement::While(c, body) => {
                apparent.map(|seen| if c.holds(seen) { enter(body, &self.rest) } else { then(cells) }).collect()
            }
        }
    }
}

fn written(mut cells: Cells, cell: usize, value: u8) -> Cells {
    cells[cell] = value;
    cells
}

pub fn explore(program: &Program) -> Reached {
    let start = program.processes.iter().map(|body| Process { rest: body.iter().rev().collect(), seen: [1, 1] });
    let mut open: Vec<(Cells, Vec<Process>)> = vec![([0, 0], start.collect())];
    let (mut known, mut reached) = (HashSet::new(), Reached::default());
    while let Some((cells, processes)) = open.pop() {
        reached.states.insert(cells);
        for (mover, process) in processes.iter().enumerate() {
            reached.fails_assertion |= matches!(process.rest.last(), Some(Statement::Assert(c)) if !c.holds(cells));
            for (after, rest) in process.moves(cells) {
                let mut next = processes.clone();
                next[mover] = Process { rest, seen: [0, 0] };
                next.iter_mut().for_each(|each| each.seen = [0, 1].map(|cell| each.seen[cell] | 1 << after[cell]));
                if known.insert((after, next.clone())) {
                    open.push((after, next));
                }
            }
        }
    }
    reached
}
