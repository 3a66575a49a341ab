//! From the term of one process to its locations and edges. Chop is concatenation, and `omega` is a loop.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::atomic::{Effect, targets};
use super::edge::{Edge, StepInfo};
use super::location::{Location, Priority, RegisterKind, Registers};
use super::needs::Needs;
use super::reading::{Alternatives, Reader};
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Var, assigned, locate, lower};
use crate::model::{Place, Process, Symbol, Term, TermKind};
use crate::verdict::FaultKind;

const MOST_LOCATIONS: usize = 1 << 20;

/// The cells that a process may write.
pub fn written(term: &Term) -> FxHashSet<Symbol> {
    let writes = term
        .subterms()
        .into_iter()
        .flat_map(|term| match &*term.kind {
            TermKind::Assign(place, _) => {
                let each = place.each().iter();
                each.flat_map(|one| targets(one, locate(one).scalar()))
                    .collect()
            }
            TermKind::Atomic(statement) => {
                let mut effect = Effect::new(StepInfo::default());
                effect.run(statement, Formula::truth(true));
                effect.info.writes
            }
            _ => Vec::new(),
        });
    writes.map(|(cell, _)| cell).collect()
}

/// A place between terms.
enum Point<'a> {
    End,
    Choice(&'a Term, Vec<usize>),
    /// A term with no others in it, and the point after it.
    Before(&'a Term, usize),
}

/// What is left of an evaluation.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Task {
    point: usize,
    /// What the apparent state must still satisfy.
    goal: Formula,
    /// For an assignment, the position of its cell, and then its value.
    outputs: Vec<Formula>,
    /// If the goal is that of a fault, the location to go to after reporting it.
    fault: Option<usize>,
}

impl Task {
    fn substitute(&self, with: &dyn Fn(Var) -> Option<Formula>) -> Task {
        let outputs = self
            .outputs
            .iter()
            .map(|output| output.substitute(with))
            .collect();
        Task {
            goal: self.goal.substitute(with),
            outputs,
            ..*self
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Phase {
    At(usize),
    Reading(Task),
    /// An assignment's evaluation is over, and its step comes next.
    Ready(Task),
    /// An evaluation has shown a fault. It may have read other values too, so it is let end with any result.
    Guessing(usize),
}

struct Builder<'a> {
    process: &'a Process,
    index: usize,
    counter: Var,
    reader: Reader<'a>,
    needs: &'a Needs<'a>,
    points: Vec<Point<'a>>,
    phases: IndexSet<Phase>,
    registers: Registers,
    /// The evaluations of which so many different parts can be left that it is better to commit to one alternative.
    tangled: FxHashSet<usize>,
}

/// The locations of a process, and its registers. `counter` holds its location.
pub fn build(
    process: &Process,
    index: usize,
    counter: Var,
    unstable: &dyn Fn(&Symbol) -> bool,
    needs: &Needs,
    budget: &Budget,
) -> Result<(Vec<Location>, Registers), Stop> {
    let mut tangled = FxHashSet::default();
    'anew: loop {
        let points = vec![Point::End];
        let phases = IndexSet::new();
        let registers = IndexMap::new();
        let reader = Reader(unstable);
        let mut builder = Builder {
            process,
            index,
            counter,
            reader,
            needs,
            points,
            phases,
            registers,
            tangled,
        };
        let start = builder.point(&process.term, 0);
        builder.phases.insert(Phase::At(start));
        let mut locations = Vec::new();
        let mut room = FxHashMap::default();
        while let Some(phase) = builder.phases.get_index(locations.len()).cloned() {
            budget.check()?;
            if locations.len() > MOST_LOCATIONS {
                return Err(Stop::TooLarge(format!(
                    "{} can read its cells in too many orders",
                    process.name
                )));
            }
            if let Phase::Reading(Task { point, .. }) = phase {
                let left = room
                    .entry(point)
                    .or_insert_with(|| builder.most_phases(point));
                *left = left.saturating_sub(1);
                if *left == 0 && builder.tangled.insert(point) {
                    tangled = builder.tangled;
                    continue 'anew;
                }
            }
            locations.push(builder.location(&phase, locations.len()));
        }
        return Ok((locations, builder.registers));
    }
}

impl<'a> Builder<'a> {
    /// The point before a term, given the one after it.
    fn point(&mut self, term: &'a Term, next: usize) -> usize {
        let point = match &*term.kind {
            // A process may stay at any location, and without ticks it always has time to.
            TermKind::Quiet => return next,
            TermKind::NonEmpty(_) if !self.needs.ticked => return next,
            TermKind::Chop(pieces) => {
                return pieces
                    .iter()
                    .rfold(next, |next, piece| self.point(piece, next));
            }
            TermKind::Or(arms) => {
                Point::Choice(term, arms.iter().map(|arm| self.point(arm, next)).collect())
            }
            TermKind::Omega(body) => {
                let head = self.points.len();
                self.points.push(Point::End);
                self.points[head] = Point::Choice(term, vec![self.point(body, head), next]);
                return head;
            }
            _ => Point::Before(term, next),
        };
        self.points.push(point);
        self.points.len() - 1
    }

    fn term_at(&self, point: usize) -> (&'a Term, usize) {
        match self.points[point] {
            Point::Before(term, next) => (term, next),
            Point::Choice(term, _) => (term, point),
            Point::End => (&self.process.term, point),
        }
    }

    /// A few for each set of cells that may have been read.
    fn most_phases(&self, point: usize) -> usize {
        let values = self.term_at(point).0.expressions().into_iter().map(lower);
        let formulas: Vec<Formula> = values
            .flat_map(|value| value.parts.into_iter().chain([value.defined]))
            .collect();
        4 << self.reader.unstable(&formulas).len().min(20)
    }

    fn location(&mut self, phase: &Phase, here: usize) -> Location {
        let (point, arms) = match phase {
            Phase::At(point) => (*point, self.arms(*point, here)),
            Phase::Reading(task) => (task.point, vec![self.read(task)]),
            Phase::Ready(task) => (task.point, vec![vec![self.assign(task)]]),
            Phase::Guessing(point) => (*point, vec![vec![self.guess(*point)]]),
        };
        let arms: Vec<Vec<Edge>> = arms
            .into_iter()
            .map(|arm| arm.into_iter().filter(|e| !e.guard.is_false()).collect())
            .collect();
        // A fault that stable cells decide is either there at once, or not at all.
        let is_settled = |edge: &Edge| {
            edge.fault.is_some()
                && edge.attempt.is_none()
                && self.reader.unstable(&[edge.guard]).is_empty()
        };
        let alone = arms
            .iter()
            .filter(|arm| !arm.iter().all(is_settled))
            .count()
            == 1;
        let edges = arms.concat();
        let only_tests = edges.iter().all(|edge| {
            edge.updates.len() == 1
                && edge.steps.is_empty()
                && (edge.fault.is_none() || is_settled(edge))
        });
        let guard = matches!(
            phase,
            Phase::At(_) | Phase::Reading(Task { fault: None, .. })
        ) && edges.iter().all(|edge| {
            !matches!(
                &self.phases[edge.target],
                Phase::Ready(_) | Phase::Reading(Task { fault: Some(_), .. })
            )
        }) && !matches!(&*self.term_at(point).0.kind, TermKind::Assign(..));
        let commits = |edge: &Edge| matches!(&self.phases[edge.target], Phase::Reading(task) if self.tangled.contains(&task.point));
        let eager =
            alone && only_tests && guard && self.needs.reduced && !edges.iter().any(commits);
        Location {
            edges,
            done: matches!(self.points[point], Point::End),
            span: self.term_at(point).0.span,
            label: self.label(point, phase),
            midway: !matches!(phase, Phase::At(_)),
            guesses: matches!(phase, Phase::Guessing(_)),
            priority: if eager {
                Priority::Eager
            } else {
                Priority::None
            },
            dead: Vec::new(),
        }
    }

    fn label(&self, point: usize, phase: &Phase) -> String {
        let mut first = point;
        while let Point::Choice(_, arms) = &self.points[first] {
            first = arms[0];
        }
        let statement = match (&self.points[first], &*self.term_at(first).0.kind) {
            (Point::End, _) => return "ended".to_owned(),
            (_, TermKind::Assign(place, value)) => format!("`{place} := {value}`"),
            (_, TermKind::Eval(guard)) => format!("`{guard}`"),
            _ => "an atomic step".to_owned(),
        };
        let relation = match phase {
            Phase::At(_) => "before",
            Phase::Reading(_) | Phase::Guessing(_) => "reading for",
            Phase::Ready(_) => "about to store in",
        };
        format!("{relation} {statement}")
    }

    /// The first edges of each way to go on from a point. Taking one commits to that way, which loses nothing,
    /// since a process may stall on any.
    fn arms(&mut self, point: usize, here: usize) -> Vec<Vec<Edge>> {
        let (term, next) = match &self.points[point] {
            Point::End => return Vec::new(),
            Point::Choice(_, arms) => {
                return arms
                    .clone()
                    .into_iter()
                    .flat_map(|arm| self.arms(arm, here))
                    .collect();
            }
            Point::Before(term, next) => (*term, *next),
        };
        let (defined, condition, outputs) = match &*term.kind {
            TermKind::Eval(condition) => {
                let value = lower(condition);
                (value.defined, value.scalar(), Vec::new())
            }
            TermKind::Assign(place, value) => {
                let outputs = assigned(place, value);
                (outputs.defined, Formula::truth(true), outputs.parts)
            }
            TermKind::Atomic(statement) => {
                let mut effect = self.effect(point);
                effect.run(statement, Formula::truth(true));
                return vec![self.step(point, effect, Some(here))];
            }
            _ => {
                return vec![vec![Edge {
                    completes: true,
                    ..self.edge(point, Formula::truth(true), Phase::At(next))
                }]];
            }
        };
        let mut arms = vec![self.read(&Task {
            point,
            goal: defined.and(condition),
            outputs,
            fault: None,
        })];
        if self.needs.faults.contains(&FaultKind::Defined) {
            let may_end = self.needs.watched && !self.reader.unstable(&[defined]).is_empty();
            let guessing = may_end.then(|| self.phases.insert_full(Phase::Guessing(point)).0);
            for after in [here].into_iter().chain(guessing) {
                arms.push(self.read(&Task {
                    point,
                    goal: !defined,
                    outputs: Vec::new(),
                    fault: Some(after),
                }));
            }
        }
        arms
    }

    fn edge(&mut self, point: usize, guard: Formula, to: Phase) -> Edge {
        let target = if guard.is_false() {
            0
        } else {
            self.phases.insert_full(to).0
        };
        Edge {
            target,
            updates: vec![(self.counter, Formula::num(target))],
            span: self.term_at(point).0.span,
            ..Edge::new(guard)
        }
    }

    fn register(&mut self, kind: RegisterKind, of: Var, domain: Domain) -> Var {
        let role = match kind {
            RegisterKind::Copy | RegisterKind::Held => "read",
            RegisterKind::Position => "index",
            RegisterKind::Value => "next",
        };
        *self.registers.entry((kind, of)).or_insert_with(|| {
            Var::fresh(format!("{}.{role}({})", self.process.name, of.name), domain)
        })
    }

    fn read(&mut self, task: &Task) -> Vec<Edge> {
        let everything = [&[task.goal][..], &task.outputs].concat();
        if self.reader.is_instant(&everything) {
            return vec![self.finish(task)];
        }

        if let Some((var, values)) = self.reader.stable_selector(&everything) {
            let cases = values.into_iter().flat_map(|k| {
                let edges = self.read(&task.substitute(&|other| (other == var).then_some(k)));
                edges.into_iter().map(move |edge| Edge {
                    guard: Formula::var(var).equals(k).and(edge.guard),
                    ..edge
                })
            });
            return cases.collect();
        }
        let needed = self.reader.unstable(&task.outputs);
        if let Some((var, values)) = self
            .reader
            .selector(&task.outputs)
            .filter(|_| needed.len() > 1)
        {
            let cases = values.into_iter().flat_map(|k| {
                let case = task.substitute(&|other| (other == var).then_some(k));
                self.read(&Task {
                    goal: case.goal.and(Formula::var(var).equals(k)),
                    ..case
                })
            });
            return cases.collect();
        }
        let alternatives = match self.tangled.contains(&task.point) {
            true => Alternatives::Commit,
            false => Alternatives::Keep,
        };
        let mut progress = self.reader.progress(task.goal, alternatives);
        let tested = self.reader.unstable(&[task.goal]);
        if tested.is_empty() || !tested.is_disjoint(&needed) {
            progress.tests.clear();
            progress.copies = tested;
        }
        let mut edges = Vec::new();
        for (test, rest) in progress.tests {
            edges.push(match rest.is_true() && needed.is_empty() {
                true => self.finish(&Task {
                    goal: test,
                    ..task.clone()
                }),
                false => self.edge(
                    task.point,
                    test,
                    Phase::Reading(Task {
                        goal: rest,
                        ..task.clone()
                    }),
                ),
            });
        }
        edges.extend(
            progress
                .copies
                .union(&needed)
                .map(|cell| self.copy(task, cell)),
        );
        edges
    }

    fn copy(&mut self, task: &Task, cell: &Symbol) -> Edge {
        let pairs: Vec<(Var, Var)> = Var::of(cell)
            .into_iter()
            .map(|v| (v, self.register(RegisterKind::Copy, v, v.domain.clone())))
            .collect();
        let rest = task.substitute(&|var| {
            pairs
                .iter()
                .find(|(read, _)| *read == var)
                .map(|(_, copy)| Formula::var(*copy))
        });
        let mut edge = self.edge(task.point, Formula::truth(true), Phase::Reading(rest));
        edge.updates.extend(
            pairs
                .into_iter()
                .map(|(read, copy)| (copy, Formula::var(read))),
        );
        edge
    }

    /// Ends an evaluation of which one instant is left.
    fn finish(&mut self, task: &Task) -> Edge {
        let (term, next) = self.term_at(task.point);
        if let Some(origin) = task.fault {
            return Edge {
                fault: Some(FaultKind::Defined),
                ..self.edge(task.point, task.goal, self.phases[origin].clone())
            };
        }
        let TermKind::Assign(place, _) = &*term.kind else {
            let finds = if let TermKind::Eval(guard) = &*term.kind {
                Some(!guard.is_implied())
            } else {
                None
            };
            return Edge {
                completes: true,
                finds,
                ..self.edge(task.point, task.goal, Phase::At(next))
            };
        };
        if !self.needs.ticked
            && self
                .reader
                .unstable(&[&[task.goal][..], &task.outputs].concat())
                .is_empty()
        {
            return self.assign(task);
        }
        let (outputs, saved) = self.save(place, &task.outputs);
        let mut edge = self.edge(
            task.point,
            task.goal,
            Phase::Ready(Task {
                goal: Formula::truth(true),
                outputs,
                ..*task
            }),
        );
        edge.updates.extend(saved);
        Edge {
            completes: true,
            ..edge
        }
    }

    /// Moves an assignment's outputs to registers, unless they are constants.
    fn save(&mut self, place: &Place, outputs: &[Formula]) -> (Vec<Formula>, Vec<(Var, Formula)>) {
        let mut homes = Vec::new();
        let mut written = FxHashMap::<&Symbol, usize>::default();
        for one in place.each() {
            // Several cells of one array may be written at once, and each needs registers of its own.
            let earlier = written.entry(&one.cells()[0]).or_default();
            let parts = Var::of(&one.cells()[*earlier]);
            *earlier += 1;
            let positions = Domain::range(0, one.cells().len() - 1);
            homes.push((RegisterKind::Position, parts[0], positions));
            homes.extend(
                parts
                    .iter()
                    .map(|&part| (RegisterKind::Value, part, part.domain.clone())),
            );
        }
        let mut saved = Vec::new();
        let kept = homes
            .into_iter()
            .zip(outputs)
            .map(|((kind, of, domain), &output)| {
                if output.is_constant() {
                    return output;
                }
                let register = self.register(kind, of, domain);
                saved.push((register, output));
                Formula::var(register)
            });
        (kept.collect(), saved)
    }

    fn effect(&self, point: usize) -> Effect {
        Effect::new(StepInfo {
            process: self.index,
            span: self.term_at(point).0.span,
            ..StepInfo::default()
        })
    }

    fn assign(&mut self, task: &Task) -> Edge {
        let mut effect = Effect {
            goes_on: task.goal,
            ..self.effect(task.point)
        };
        if let TermKind::Assign(place, _) = &*self.term_at(task.point).0.kind {
            effect.assign(place, &task.outputs, Formula::truth(true));
        }
        self.step(task.point, effect, None).remove(0)
    }

    fn guess(&mut self, point: usize) -> Edge {
        let (term, next) = self.term_at(point);
        let TermKind::Assign(place, _) = &*term.kind else {
            return Edge {
                completes: true,
                ..self.edge(point, Formula::truth(true), Phase::At(next))
            };
        };
        let mut effect = self.effect(point);
        for one in place.each() {
            let position = Var::fresh("index", Domain::range(0, one.cells().len() - 1));
            effect.inputs.push(position);
            effect.store_any(one, Formula::var(position), Formula::truth(true));
        }
        self.step(point, effect, None).remove(0)
    }

    /// The edge of a step, and then those of its faults, which stay at `here`.
    fn step(&mut self, point: usize, effect: Effect, here: Option<usize>) -> Vec<Edge> {
        let info = Arc::new(effect.info);
        let mut step = self.edge(point, effect.goes_on, Phase::At(self.term_at(point).1));
        step.visible = effect
            .values
            .keys()
            .any(|var| self.needs.visible.contains(var));
        step.updates.extend(effect.values);
        let mut edges = vec![Edge {
            inputs: effect.inputs.clone(),
            steps: vec![info.clone()],
            ..step
        }];
        for (&kind, here) in self.needs.faults.iter().zip(here.into_iter().cycle()) {
            let when = Formula::any(
                effect
                    .faults
                    .iter()
                    .filter(|(found, _)| *found == kind)
                    .map(|(_, when)| *when),
            );
            let edge = self.edge(point, when, self.phases[here].clone());
            edges.push(Edge {
                fault: Some(kind),
                attempt: Some(info.clone()),
                inputs: effect.inputs.clone(),
                ..edge
            });
        }
        edges
    }
}
