//! The behaviours of a timed system in which everything happens on a grid of ticks.
//!
//! A node of the graph is one tick: the cells' values in it, and what each process does. An edge leads to a tick that
//! may come next. So every endless path lets time diverge, and is a behaviour. It knows nothing of clocks or zones.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::system::{Assignment, Condition, Literal, SIGNAL, Simple, Statement, Stretches, System};

/// A system with more ticks than this is not used.
const MOST_NODES: usize = 6000;

enum Instruction {
    Simple(usize, Simple),
    /// Goes to the position if the condition is false.
    Branch(Condition, usize),
    Jump(usize),
    /// Sets a deadline, so many ticks ahead.
    Open(u8),
    Close,
    /// Waits for the end of the period, and goes to the position.
    Rest(usize),
    End,
}

fn flatten(body: &[Statement], ticks: u8, code: &mut Vec<Instruction>) {
    for statement in body {
        let head = code.len();
        match statement {
            Statement::Simple(label, Simple::Delay(time)) => {
                code.push(Instruction::Simple(*label, Simple::Delay(time * ticks)));
            }
            Statement::Simple(label, simple) => {
                code.push(Instruction::Simple(*label, simple.clone()))
            }
            Statement::If(guard, body) => {
                code.push(Instruction::End);
                flatten(body, ticks, code);
                code[head] = Instruction::Branch(guard.clone(), code.len());
            }
            Statement::Within(bound, body) | Statement::Every(bound, body) => {
                code.push(Instruction::Open(bound * ticks));
                flatten(body, ticks, code);
                code.push(match statement {
                    Statement::Every(..) => Instruction::Rest(head),
                    _ => Instruction::Close,
                });
            }
            Statement::Loop(body) => {
                code.push(Instruction::Branch(Vec::new(), head));
                flatten(body, ticks, code);
                code.push(Instruction::Jump(head));
            }
        }
    }
}

type Cells = [bool; 3];

fn holds(condition: &[Literal], cells: &Cells) -> bool {
    condition
        .iter()
        .all(|literal| cells[literal.0] == literal.1)
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Thread {
    at: usize,
    /// The ticks that it has been quiet here, as far as they matter.
    waited: u8,
    /// For each cell of its condition, whether it has seen it false, and true.
    seen: [[bool; 2]; 3],
    /// In a step, the value that it writes, or whether its assertion holds.
    step: Option<bool>,
    /// The ticks left until each deadline, innermost last.
    deadlines: Vec<u8>,
}

impl Thread {
    fn at(&self, at: usize) -> Thread {
        Thread {
            at,
            deadlines: self.deadlines.clone(),
            ..Thread::default()
        }
    }

    /// The truth values that a condition has in the apparent states of its stay.
    fn outcomes(&self, condition: &Condition) -> impl Iterator<Item = bool> {
        let has_seen = |Literal(cell, value): Literal| self.seen[cell][usize::from(value)];
        let is_true = self.waited > 0 && condition.iter().all(|&literal| has_seen(literal));
        let is_false = condition
            .iter()
            .any(|literal| has_seen(Literal(literal.0, !literal.1)));
        is_true
            .then_some(true)
            .into_iter()
            .chain(is_false.then_some(false))
    }

    /// What it may be doing in the tick after one with these cells.
    fn choices(&self, code: &[Instruction], before: &Cells, all: &mut Vec<Thread>) {
        let mut inner = self.at(self.at + 1);
        let stepping = |value| Thread {
            step: Some(value),
            ..self.at(self.at)
        };
        let stays = !matches!(
            code[self.at],
            Instruction::Jump(_) | Instruction::Open(_) | Instruction::Close
        );
        if stays && !self.deadlines.contains(&0) {
            all.push(self.clone());
        }
        let may_step = !self.deadlines.contains(&0) && self.waited > 0;
        match &code[self.at] {
            _ if self.step.is_some() => inner.choices(code, before, all),
            Instruction::Simple(_, Simple::Assign(Assignment(target, source))) if may_step => {
                all.extend(
                    self.outcomes(source)
                        .map(|truth| stepping(truth == target.1)),
                );
            }
            Instruction::Simple(_, Simple::Atomic(guard, Assignment(target, source)))
                if may_step && holds(guard, before) =>
            {
                all.push(stepping(holds(source, before) == target.1));
            }
            Instruction::Simple(_, Simple::Assert(literal)) if may_step => {
                all.push(stepping(holds(&[*literal], before)));
            }
            Instruction::Simple(_, Simple::Await(guard))
                if self.outcomes(guard).any(|truth| truth) =>
            {
                inner.choices(code, before, all);
            }
            Instruction::Simple(_, Simple::Delay(ticks)) if self.waited == *ticks => {
                inner.choices(code, before, all);
            }
            Instruction::Branch(guard, past) => {
                for truth in self.outcomes(guard) {
                    self.at(if truth { self.at + 1 } else { *past })
                        .choices(code, before, all);
                }
            }
            Instruction::Jump(head) => self.at(*head).choices(code, before, all),
            Instruction::Open(ticks) => {
                inner.deadlines.push(*ticks);
                inner.choices(code, before, all);
            }
            Instruction::Close => {
                inner.deadlines.pop();
                inner.choices(code, before, all);
            }
            Instruction::Rest(head) if self.deadlines == [0] => {
                Thread::default().at(*head).choices(code, before, all);
            }
            _ => {}
        }
    }

    /// Spends a tick with these cells.
    fn pass(&mut self, code: &[Instruction], cells: &Cells) {
        self.deadlines.iter_mut().for_each(|left| *left -= 1);
        let (read, longest): (&[Literal], u8) = match &code[self.at] {
            _ if self.step.is_some() => (&[], 0),
            Instruction::Simple(
                _,
                Simple::Assign(Assignment(_, condition)) | Simple::Await(condition),
            )
            | Instruction::Branch(condition, _) => (condition, 1),
            Instruction::Simple(_, Simple::Delay(ticks)) => (&[], *ticks),
            Instruction::Simple(..) => (&[], 1),
            _ => (&[], 0),
        };
        self.waited = longest.min(self.waited + 1);
        for &Literal(cell, _) in read {
            self.seen[cell][usize::from(cells[cell])] = true;
        }
    }

    /// In a step, the cell that it writes and the cells on which it has read permission.
    fn permissions(&self, code: &[Instruction]) -> Option<(Option<usize>, Vec<usize>)> {
        self.step?;
        Some(match &code[self.at] {
            Instruction::Simple(_, Simple::Assign(Assignment(target, _))) => {
                (Some(target.0), Vec::new())
            }
            Instruction::Simple(_, Simple::Atomic(guard, Assignment(target, source))) => (
                Some(target.0),
                guard
                    .iter()
                    .chain(source)
                    .map(|literal| literal.0)
                    .collect(),
            ),
            Instruction::Simple(_, Simple::Assert(literal)) => (None, vec![literal.0]),
            _ => unreachable!("nothing else takes a step"),
        })
    }

    /// Control moves on as soon as a step begins.
    fn label(&self, code: &[Instruction]) -> Option<usize> {
        let mut ahead = code[self.at + usize::from(self.step.is_some())..].iter();
        match ahead.find(|next| !matches!(next, Instruction::Open(_) | Instruction::Close)) {
            Some(Instruction::Simple(label, _)) => Some(*label),
            _ => None,
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Tick {
    cells: Cells,
    /// For `AtMost`, the length of the signal's stretch so far. For `AtLeast`, the ticks that it must yet last.
    count: u8,
    threads: Vec<Thread>,
}

/// What a claim may say of one tick.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Observation {
    Cell(Literal),
    Label(usize),
}

pub struct Grid<'a> {
    system: &'a System,
    code: Vec<Vec<Instruction>>,
    /// The first is the time before the run.
    ticks: IndexSet<Tick, FxBuildHasher>,
    successors: Vec<Vec<usize>>,
    /// The ticks that lie on some behaviour. The others lead only to missed deadlines.
    live: BTreeSet<usize>,
}

impl<'a> Grid<'a> {
    pub fn of(system: &'a System) -> Option<Grid<'a>> {
        let compile = |body: &Vec<Statement>| {
            let mut code = Vec::new();
            flatten(body, system.time.ticks(), &mut code);
            code.push(Instruction::End);
            code
        };
        let threads = vec![Thread::default(); system.processes.len()];
        let mut grid = Grid {
            system,
            code: system.processes.iter().map(compile).collect(),
            ticks: IndexSet::from_iter([Tick {
                cells: [false; 3],
                count: 0,
                threads,
            }]),
            successors: Vec::new(),
            live: BTreeSet::new(),
        };
        while grid.successors.len() < grid.ticks.len() {
            let next = grid.after(grid.successors.len()).into_iter();
            let next = next.map(|tick| grid.ticks.insert_full(tick).0).collect();
            grid.successors.push(next);
            (grid.ticks.len() <= MOST_NODES).then_some(())?;
        }
        let mut is_live = vec![true; grid.ticks.len()];
        let mut is_settled = false;
        while !is_settled {
            is_settled = true;
            for (at, successors) in grid.successors.iter().enumerate().rev() {
                if is_live[at] && !successors.iter().any(|&next| is_live[next]) {
                    is_live[at] = false;
                    is_settled = false;
                }
            }
        }
        grid.live = (1..is_live.len()).filter(|&at| is_live[at]).collect();
        is_live[0].then_some(grid)
    }

    /// The values that the signal may have next, each with its count.
    fn signal_after(&self, at: usize) -> Vec<(bool, u8)> {
        let Tick { cells, count, .. } = self.ticks[at];
        let ticks = self.system.time.ticks();
        match self.system.signal {
            None => vec![(false, 0)],
            Some(Stretches::Free) => vec![(false, 0), (true, 0)],
            Some(Stretches::AtMost(value, length)) if count == length * ticks => vec![(!value, 0)],
            Some(Stretches::AtMost(value, _)) => vec![(!value, 0), (value, count + 1)],
            Some(Stretches::AtLeast(value, _)) if count > 0 => vec![(value, count - 1)],
            Some(Stretches::AtLeast(value, length)) if at > 0 && cells[SIGNAL] != value => {
                vec![(!value, 0), (value, length * ticks - 1)]
            }
            Some(Stretches::AtLeast(..)) => vec![(false, 0), (true, 0)],
        }
    }

    fn after(&self, at: usize) -> Vec<Tick> {
        let tick = &self.ticks[at];
        let mut combinations = vec![Vec::new()];
        for (thread, code) in tick.threads.iter().zip(&self.code) {
            let mut own = Vec::new();
            thread.choices(code, &tick.cells, &mut own);
            let extended = combinations.iter().flat_map(|others: &Vec<Thread>| {
                own.iter()
                    .map(|thread| [others, std::slice::from_ref(thread)].concat())
            });
            combinations = extended.collect();
        }
        let mut all = Vec::new();
        for threads in combinations {
            let Some(mut cells) = self.written(&threads, tick.cells) else {
                continue;
            };
            for (value, count) in self.signal_after(at) {
                cells[SIGNAL] = value;
                let mut threads = threads.clone();
                threads
                    .iter_mut()
                    .zip(&self.code)
                    .for_each(|(thread, code)| thread.pass(code, &cells));
                all.push(Tick {
                    cells,
                    count,
                    threads,
                });
            }
        }
        all
    }

    /// The cells during the threads' steps, if those may overlap.
    fn written(&self, threads: &[Thread], mut cells: Cells) -> Option<Cells> {
        let steps = threads.iter().zip(&self.code);
        let steps = steps.filter_map(|(thread, code)| thread.permissions(code).zip(thread.step));
        let steps = Vec::from_iter(steps);
        (!self.system.is_interleaved || steps.len() <= 1).then_some(())?;
        for (own, ((target, _), value)) in steps.iter().enumerate() {
            let Some(cell) = target else { continue };
            for (other, ((written, read), _)) in steps.iter().enumerate() {
                (other == own || written != target && !read.contains(cell)).then_some(())?;
            }
            cells[*cell] = *value;
        }
        Some(cells)
    }

    /// The ticks of behaviours at which something is so.
    pub fn ticks_with(&self, observation: Observation) -> BTreeSet<usize> {
        let is_so = |tick: &Tick| match observation {
            Observation::Cell(literal) => holds(&[literal], &tick.cells),
            Observation::Label(label) => {
                let process = self.system.labels[label];
                tick.threads[process].label(&self.code[process]) == Some(label)
            }
        };
        self.live
            .iter()
            .copied()
            .filter(|&at| is_so(&self.ticks[at]))
            .collect()
    }

    /// Whether no assertion fails. It is left open if one is false only where its step cannot begin.
    pub fn assertions_hold(&self) -> Option<bool> {
        let mut fact = Some(true);
        for tick in self.live.iter().map(|&at| &self.ticks[at]) {
            for (thread, code) in tick.threads.iter().zip(&self.code) {
                match (&code[thread.at], thread.step) {
                    (Instruction::Simple(_, Simple::Assert(_)), Some(false)) => return Some(false),
                    (Instruction::Simple(_, Simple::Assert(literal)), None)
                        if !holds(&[*literal], &tick.cells) =>
                    {
                        fact = None;
                    }
                    _ => {}
                }
            }
        }
        fact
    }

    /// The most ticks from one of `causes` to the first of `effects` then or later, unless that is over `limit`.
    pub fn latency(
        &self,
        causes: &BTreeSet<usize>,
        effects: &BTreeSet<usize>,
        limit: u32,
    ) -> Option<u32> {
        let mut waiting = causes - effects;
        (0..=limit).find(|_| {
            let is_over = waiting.is_empty();
            let next = waiting.iter().flat_map(|&at| &self.successors[at]).copied();
            waiting = next
                .filter(|at| self.live.contains(at) && !effects.contains(at))
                .collect();
            is_over
        })
    }
}
