//! The moves of one process, from its term.
//!
//! A concrete process gets every move that it can make, and perhaps more. An abstract one gets only
//! moves that it can surely make: it evaluates each expression in the actual state, at one instant.
//!
//! A guard that is tested at one instant lets control move on at that instant, though the real
//! evaluation may end later. Until it does, the state looks as if the process had not read at all, so the
//! same states can be reached. A relation also sees in which order they come, and there control moves on
//! by a move of its own. The same goes for a store to a variable that nothing else can see.

use rustc_hash::FxHashMap;

use super::atomic::{Access, Executor, Fault, Path};
use super::flow::{Flow, Point};
use super::formula::Formula;
use super::lower::{Lowerer, Needs};
use super::snapshot::{Reader, Snapshot};
use super::substitution::Updates;
use super::system::{Input, Location, Stage};
use super::value::{Lowered, unsupported};
use crate::budget::Stop;
use crate::model::{Expr, Place, Statement, StatementKind, Symbol, Term, TermKind};
use crate::source::Span;
use crate::verdict::FaultKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Step,
    /// The process is quiet, and its move comes some time after the last.
    Evaluation,
    /// It may come at the same instant as the move before.
    Passage,
}

#[derive(Clone, Debug)]
pub struct Move {
    pub from: usize,
    pub to: usize,
    pub inputs: Vec<Input>,
    pub guard: Formula,
    /// Of everything but control.
    pub updates: Updates,
    pub accesses: Vec<Access>,
    pub action: Action,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// Only the states that it reaches matter. A fault of this kind leads to a location of its own.
    Reaching(Option<FaultKind>),
    /// A relation watches its runs.
    Concrete,
    Abstract,
}

pub struct Compiler<'a, 'b> {
    pub lowerer: &'b mut Lowerer<'a>,
    pub reader: Reader<'b>,
    pub own: Option<&'b Symbol>,
    /// The process's own cells that no claim sees.
    pub hidden: &'b [Symbol],
    pub side: Side,
    pub locations: Vec<Location>,
    pub moves: Vec<Move>,
}

impl Move {
    fn quiet(from: usize, to: usize, guard: Formula, span: Span) -> Move {
        Move {
            from,
            to,
            inputs: Vec::new(),
            guard,
            updates: Updates::default(),
            accesses: Vec::new(),
            action: Action::Evaluation,
            span,
        }
    }

    fn step(from: usize, to: usize, path: Path, span: Span) -> Move {
        Move {
            guard: path.guard(),
            from,
            to,
            inputs: path.inputs,
            updates: path.updates,
            accesses: path.accesses,
            action: Action::Step,
            span,
        }
    }
}

impl Compiler<'_, '_> {
    /// Makes the moves from every point that control can come to.
    pub fn compile(&mut self, flow: &Flow) -> Result<(), Stop> {
        let mut open: Vec<usize> = flow.ways(flow.start).iter().map(|way| way.to).collect();
        let mut is_done = vec![false; flow.points.len()];
        while let Some(point) = open.pop() {
            if is_done
                .get_mut(point)
                .is_none_or(|done| std::mem::replace(done, true))
            {
                continue;
            }
            let first = self.moves.len();
            match &flow.points[point] {
                Point::End => {}
                Point::Passage(_) if self.side == Side::Abstract => {
                    return Err(unsupported(
                        "an abstract `for` whose rounds may take no time",
                    ));
                }
                Point::Passage(_) => self.pass(point, point, self.locations[point].span),
                _ => {
                    for (term, next) in flow.actions(point)? {
                        self.action(flow, term, point, next)?;
                    }
                }
            }
            for own in self.moves.split_off(first) {
                self.arrive(flow, own);
            }
            open.extend(self.moves[first..].iter().map(|own| own.to));
        }
        Ok(())
    }

    /// Notes at each point when control is blocked there. It must come before the moves are made.
    pub fn note_blocking(&mut self, flow: &Flow) -> Result<(), Stop> {
        for point in 0..flow.points.len() {
            if matches!(flow.points[point], Point::Before(..) | Point::Choice(_)) {
                let each = flow
                    .actions(point)?
                    .into_iter()
                    .map(|(term, _)| self.is_blocked(term));
                let each = each.collect::<Result<Vec<_>, _>>()?;
                self.locations[point].is_blocked = Formula::all(each);
            }
        }
        Ok(())
    }

    /// That a term can neither go on nor fault in the actual state.
    fn is_blocked(&mut self, term: &Term) -> Result<Formula, Stop> {
        let statement = match &*term.kind {
            TermKind::Atomic(statement) => statement.clone(),
            TermKind::Eval(condition) => {
                Statement::new(StatementKind::Await(condition.clone()), term.span)
            }
            _ => return Ok(false.into()),
        };
        let mut executor = Executor::new(self.lowerer, self.own);
        let paths = executor.run(&statement, Path::empty())?;
        let faults = executor
            .faults
            .into_iter()
            .filter(|fault| fault.kind == FaultKind::Defined);
        let ways = paths.into_iter().map(|path| (path.guard(), path.inputs));
        let never = ways
            .chain(faults.map(|fault| (fault.condition, fault.inputs)))
            .map(|(guard, inputs)| {
                inputs
                    .iter()
                    .try_rfold(!guard, |never, input| match &input.range {
                        _ if !never.mentions(input.var) => Ok(never),
                        Some(range) => Ok(Formula::forall(input.var, range, never)),
                        None => Err(unsupported("`deadlocked` beside a choice of any integer")),
                    })
            });
        Ok(Formula::all(never.collect::<Result<Vec<_>, _>>()?))
    }

    /// Adds a move, with the passages that come after it.
    fn arrive(&mut self, flow: &Flow, own: Move) {
        if own.to >= flow.points.len() {
            return self.moves.extend((!own.guard.is_false()).then_some(own));
        }
        for way in flow.ways(own.to) {
            let mut longer = Move {
                to: way.to,
                guard: own.guard.and(own.updates.before(&way.guard)),
                updates: own.updates.then(&way.updates),
                ..own.clone()
            };
            if longer.guard.is_false() {
                continue;
            }
            let is_seen = self.locations[own.from].shows != self.locations[way.to].shows;
            if self.side == Side::Concrete && own.action == Action::Evaluation && is_seen {
                let evaluated = self.within(own.from, Stage::Reading, own.span);
                self.moves
                    .push(Move::quiet(evaluated, way.to, true.into(), own.span));
                longer.to = evaluated;
            }
            self.moves.push(longer);
        }
    }

    fn pass(&mut self, from: usize, to: usize, span: Span) {
        self.moves.push(Move {
            action: Action::Passage,
            ..Move::quiet(from, to, true.into(), span)
        });
    }

    /// A further location of the statement at a point.
    fn within(&mut self, point: usize, stage: Stage, span: Span) -> usize {
        self.locations.push(Location {
            span,
            stage,
            ..self.locations[point].clone()
        });
        self.locations.len() - 1
    }

    fn action(&mut self, flow: &Flow, term: &Term, from: usize, next: usize) -> Result<(), Stop> {
        let span = term.span;
        let statement = match (&*term.kind, self.side) {
            (TermKind::Atomic(statement), _) => statement.clone(),
            (TermKind::Eval(condition), Side::Abstract) => {
                Statement::new(StatementKind::Await(condition.clone()), span)
            }
            (TermKind::Assign(place, value), Side::Abstract) => {
                Statement::new(StatementKind::Assign(place.clone(), value.clone()), span)
            }
            (TermKind::Eval(condition), _) => {
                let (value, defined) = self.lowerer.condition(condition)?;
                self.may_be_undefined(&defined, from, span);
                self.test(&self.tested_part(&defined).and(value), from, next, span);
                return Ok(());
            }
            (TermKind::Assign(place, value), _) => {
                return self.assign(place, value, from, next, span);
            }
            _ => {
                self.pass(from, next, span);
                return Ok(());
            }
        };
        let mut executor = Executor::new(self.lowerer, self.own);
        let paths = executor.run(&statement, Path::empty())?;
        let faults = executor.faults;
        for path in paths {
            let to = path.exit.map_or(next, |region| flow.exits[&(next, region)]);
            self.moves.push(Move::step(from, to, path, span));
        }
        self.add_faults(faults, from);
        Ok(())
    }

    fn add_faults(&mut self, faults: Vec<Fault>, from: usize) {
        let mut locations = FxHashMap::default();
        for fault in faults {
            if self.side == Side::Reaching(Some(fault.kind)) {
                let faulted = || self.within(from, Stage::Faulted, fault.span);
                let to = *locations.entry(fault.span).or_insert_with(faulted);
                self.moves.push(Move {
                    inputs: fault.inputs,
                    ..Move::quiet(from, to, fault.condition, fault.span)
                });
            }
        }
    }

    /// What is cheap to test of the condition that an expression is defined. Leaving out the rest only
    /// lets the process go on where it should have stopped.
    fn tested_part(&self, defined: &Formula) -> Formula {
        let is_cheap = |part: &&Formula| self.reader.is_stable(part) && !part.has_binder();
        Formula::all(defined.conjuncts().iter().filter(is_cheap).cloned())
    }

    fn may_be_undefined(&mut self, defined: &Formula, from: usize, span: Span) {
        if self.side == Side::Reaching(Some(FaultKind::Defined)) && !defined.is_true() {
            let faulted = self.within(from, Stage::Faulted, span);
            self.test(&!defined.clone(), from, faulted, span);
        }
    }

    /// Moves on if the condition holds in some apparent state.
    fn test(&mut self, condition: &Formula, from: usize, to: usize, span: Span) {
        let (instant, lasting): (Vec<_>, Vec<_>) = if self.reader.is_instant(condition) {
            (vec![condition], Vec::new())
        } else {
            condition
                .disjuncts()
                .iter()
                .partition(|part| self.reader.is_instant(part))
        };
        self.moves.push(Move::quiet(
            from,
            to,
            Formula::any(instant.into_iter().cloned()),
            span,
        ));
        for alternative in lasting {
            let mut snapshot = Snapshot::new(&self.reader);
            let captured = snapshot.capture(&mut self.lowerer.system, alternative, &[]);
            let reading = self.read(&snapshot, self.tested_part(alternative), from, span);
            self.moves.extend(self.rereads(&snapshot, reading, span));
            self.moves.push(Move::quiet(reading, to, captured, span));
        }
    }

    /// Takes a snapshot, and gives the location after that.
    fn read(&mut self, snapshot: &Snapshot, guard: Formula, from: usize, span: Span) -> usize {
        let reading = self.within(from, Stage::Reading, span);
        self.moves.push(Move {
            updates: snapshot.taken(&self.lowerer.system),
            ..Move::quiet(from, reading, guard, span)
        });
        reading
    }

    fn rereads(&self, snapshot: &Snapshot, at: usize, span: Span) -> Vec<Move> {
        let reread = |(inputs, guard, updates)| Move {
            inputs,
            updates,
            ..Move::quiet(at, at, guard, span)
        };
        snapshot
            .rereads(&self.lowerer.system)
            .into_iter()
            .map(reread)
            .collect()
    }

    fn assign(
        &mut self,
        place: &Place,
        expr: &Expr,
        mut from: usize,
        to: usize,
        span: Span,
    ) -> Result<(), Stop> {
        let mut needs = Needs::new();
        let mut value = self.lowerer.expr(expr, &mut needs)?;
        let indices = place
            .each()
            .iter()
            .map(|one| self.lowerer.indices(one, &mut needs));
        let mut indices = indices.collect::<Result<Vec<_>, _>>()?;
        let defined = Formula::all(needs);
        self.may_be_undefined(&defined, from, span);

        let mut operands = indices.concat();
        let mut is_one_cell = true;
        value.map(&mut |part: &Formula, members| {
            is_one_cell &= members.is_empty();
            operands.push(part.clone());
            part.clone()
        });
        is_one_cell &= self.reader.only_source(&operands).is_some();
        let is_hidden = place.cells().iter().all(|cell| self.hidden.contains(cell));
        let is_watched =
            self.side == Side::Concrete && self.locations.iter().any(|at| !at.shows.is_empty());
        if !(is_one_cell && is_hidden && !is_watched) {
            let mut snapshot = Snapshot::new(&self.reader);
            let system = &mut self.lowerer.system;
            value = Lowered::map(&value, &mut |part, members| {
                snapshot.capture(system, part, members)
            });
            for index in indices.iter_mut().flatten() {
                *index = snapshot.capture(system, index, &[]);
            }
            if !snapshot.is_empty() {
                from = self.read(&snapshot, true.into(), from, span);
                // One cell is read once, and the process may wait before it does.
                if !is_one_cell {
                    self.moves.extend(self.rereads(&snapshot, from, span));
                }
            }
        }

        let mut executor = Executor::new(self.lowerer, self.own);
        let mut path = Path::empty();
        executor.store(&mut path, place, &indices, value, span)?;
        let mut faults = executor.faults;
        let has_value = self.tested_part(&defined);
        for fault in &mut faults {
            fault.condition = has_value.and(fault.condition.clone());
        }
        self.add_faults(faults, from);
        let mut step = Move::step(from, to, path, span);
        step.guard = step.guard.and(has_value);
        self.moves.push(step);
        Ok(())
    }
}
