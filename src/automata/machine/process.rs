//! From the control-flow graph of one process to its locations and edges.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::atomic::Effect;
use super::edge::{Edge, Origin, Pause, StepInfo};
use super::fairness::rests;
use super::flow::{Flow, Point, Way};
use super::gauges::{Gauges, Waiting};
use super::location::{Location, Priority, RegisterKind, Registers};
use super::marks::{FEWEST_MARKS, Marking};
use super::needs::Needs;
use super::reading::{Alternatives, Reader};
use crate::budget::{Budget, Reduction, Stop};
use crate::logic::{Domain, Formula, Var, assigned, lower};
use crate::model::{Fairness, Place, Process, Symbol, Term, TermKind};
use crate::verdict::FaultKind;

const MOST_LOCATIONS: usize = 1 << 20;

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
    /// Some parts of a wide goal have held, and marks say which.
    Marking(Task),
    /// An assignment's evaluation is over, and its step comes next.
    Ready(Task),
    /// An evaluation has shown a fault. It may have read other values too, so it is let end with any result.
    Guessing(usize),
    /// A guard has been seen to hold, and control is to take the way at this position. The evaluation may go on
    /// for any time, and a claim sees when it ends.
    Passed(usize, usize),
    /// A fair process has read something undefined. Its evaluation may go on, and a claim sees when it ends.
    Failing(usize),
    /// A fair process has met something undefined, and is excused from going on.
    Stuck(usize),
}

struct Builder<'a> {
    process: &'a Process,
    index: usize,
    counter: Var,
    reader: Reader<'a>,
    needs: &'a Needs<'a>,
    flow: &'a Flow<'a>,
    gauges: &'a Gauges<'a>,
    phases: IndexSet<Phase>,
    registers: Registers,
    /// The evaluations of which so many different parts can be left that it is better to commit to one alternative.
    tangled: FxHashSet<usize>,
    /// Those of the registers that are marks.
    marks: FxHashSet<Var>,
    budget: &'a Budget,
}

/// The locations of a process, and its registers. `counter` holds the location of the process at `index`.
pub fn build(
    process: &Process,
    flow: &Flow,
    gauges: &Gauges,
    (index, counter): (usize, Var),
    unstable: &dyn Fn(&Symbol) -> bool,
    needs: &Needs,
    budget: &Budget,
) -> Result<(Vec<Location>, Registers), Stop> {
    if (needs.ticked || !gauges.is_empty()) && flow.misses_idling() {
        return Err(Stop::Unsupported(format!(
            "{} has an `idle` in a counted `for`, or too many in a row, and the claim can tell when one takes no time",
            process.name
        )));
    }
    let mut tangled = FxHashSet::default();
    'anew: loop {
        let phases = IndexSet::new();
        let counters = flow.counters.iter().copied();
        let waiting = gauges
            .waiting
            .iter()
            .map(|waiting| (waiting.status, waiting.register));
        let registers = counters
            .chain(waiting)
            .map(|(of, register)| ((RegisterKind::Copy, of), register))
            .collect();
        let reader = Reader(unstable);
        let mut builder = Builder {
            process,
            index,
            counter,
            reader,
            needs,
            flow,
            gauges,
            phases,
            registers,
            tangled,
            marks: FxHashSet::default(),
            budget,
        };
        builder.phases.insert(Phase::At(flow.start));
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
            // A location costs a tick, and a gauge would have to show it.
            if let Phase::At(point) = phase
                && matches!(flow.points[point], Point::Passage(..))
                && !locations.is_empty()
                && (needs.ticked || !gauges.is_empty())
            {
                return Err(Stop::Unsupported(format!(
                    "{} has a `for` whose rounds may take no time, and the claim can tell",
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
    fn term_at(&self, point: usize) -> (&'a Term, usize) {
        self.flow.term_at(point)
    }

    /// Whether the run has to be fair to this process.
    fn is_fair(&self) -> bool {
        self.needs.repeats && self.process.fairness != Fairness::Unfair
    }

    /// Only a gauge or a count of ticks can tell an `idle` that takes no time from one that is soon left.
    fn ways(&self, point: usize) -> Vec<Way> {
        if self.gauges.is_empty() && !self.needs.ticked {
            self.flow.ways(point)
        } else {
            self.flow.ways_past_idling(point)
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
            Phase::Marking(task) => (task.point, vec![self.go_on_marking(task)]),
            Phase::Ready(task) => (task.point, vec![self.assign(task)]),
            Phase::Guessing(point) => (*point, vec![self.guess(*point)]),
            Phase::Failing(point) => (*point, vec![vec![self.get_stuck(*point, Edge::idle())]]),
            Phase::Stuck(point) => (*point, Vec::new()),
            Phase::Passed(point, way) => (*point, vec![vec![self.leave(*point, *way)]]),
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
            edge.updates[1..]
                .iter()
                .all(|(var, _)| self.marks.contains(var))
                && edge.steps.is_empty()
                && (edge.fault.is_none() || is_settled(edge))
        });
        let guard = matches!(
            phase,
            Phase::At(_)
                | Phase::Reading(Task { fault: None, .. })
                | Phase::Marking(Task { fault: None, .. })
        ) && edges.iter().all(|edge| {
            !matches!(
                &self.phases[edge.target],
                Phase::Ready(_)
                    | Phase::Reading(Task { fault: Some(_), .. })
                    | Phase::Marking(Task { fault: Some(_), .. })
            )
        }) && !matches!(&*self.term_at(point).0.kind, TermKind::Assign(..));
        let commits = |edge: &Edge| matches!(&self.phases[edge.target], Phase::Reading(task) if self.tangled.contains(&task.point));
        // A fair process may let a guard go by that is true only now and then.
        let eager = !self.is_fair()
            && alone
            && only_tests
            && guard
            && self.needs.reduced
            && !edges.iter().any(commits);
        // A finite run may end just as the last evaluation does.
        let resting = match *phase {
            Phase::Passed(point, way) => self.way(point, way).to,
            _ => point,
        };
        let (term, next) = self.term_at(point);
        let is_last = |way: &Way| way.guard.is_true() && way.to == Flow::END;
        let idles_to_end = term.is_idle() && self.flow.ways_past_idling(next).iter().any(is_last);
        let excuse = self.is_fair().then(|| match phase {
            Phase::At(_) => rests(self.flow, point),
            _ => Formula::truth(matches!(phase, Phase::Stuck(_))),
        });
        Location {
            edges,
            done: idles_to_end || matches!(self.flow.points[resting], Point::End),
            resting: excuse.filter(|excuse| !excuse.is_false()),
            status: self.gauges.waiting.as_ref().map(|waiting| match phase {
                Phase::Stuck(_) => waiting.after_fault(),
                _ => waiting.at(point),
            }),
            span: self.term_at(point).0.span,
            label: self.label(point, phase),
            midway: !matches!(phase, Phase::At(_)),
            is_evaluated: matches!(phase, Phase::Ready(_)),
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
        while let Point::Choice(_, arms) = &self.flow.points[first] {
            first = arms[0];
        }
        let statement = match (&self.flow.points[first], &*self.term_at(first).0.kind) {
            (Point::End, _) => return "ended".to_owned(),
            (_, TermKind::Assign(place, value)) => format!("`{place} := {value}`"),
            (_, TermKind::Eval(guard)) => format!("`{guard}`"),
            _ if self.term_at(first).0.is_idle() => return "idle".to_owned(),
            (_, TermKind::Delay(bound)) => return format!("in `delay {bound}`"),
            (Point::Before(..), TermKind::Every(..)) => return "between periods".to_owned(),
            (_, TermKind::Within(..) | TermKind::Every(..)) => "a deadline".to_owned(),
            (Point::Passage(..), _) => "a `for`".to_owned(),
            _ => "an atomic step".to_owned(),
        };
        let relation = match phase {
            Phase::At(_) => "before",
            Phase::Reading(_)
            | Phase::Marking(_)
            | Phase::Guessing(_)
            | Phase::Passed(..)
            | Phase::Failing(_) => "reading for",
            Phase::Ready(_) => "about to store in",
            Phase::Stuck(_) => "stuck at",
        };
        format!("{relation} {statement}")
    }

    /// The first edges of each way to go on from a point. Taking one commits to that way, which loses nothing,
    /// since a process may stall on any.
    fn arms(&mut self, point: usize, here: usize) -> Vec<Vec<Edge>> {
        let (term, next) = match &self.flow.points[point] {
            Point::End => return Vec::new(),
            Point::Passage(..) => {
                let any = Edge {
                    pause: Some(Pause::Passage),
                    ..Edge::new(Formula::truth(true))
                };
                let ways = self.flow.ways(point);
                return vec![
                    ways.iter()
                        .map(|way| self.along(point, &any, way))
                        .collect(),
                ];
            }
            Point::Choice(_, arms) => {
                return arms
                    .clone()
                    .into_iter()
                    .flat_map(|arm| self.arms(arm, here))
                    .collect();
            }
            Point::Before(term, next) => (*term, *next),
        };
        if let Some(pause) = self.flow.pause(point) {
            return vec![self.end_pause(point, pause, next)];
        }
        let (defined, condition, outputs) = match &*term.kind {
            TermKind::Eval(condition) => {
                let value = lower(condition);
                (value.defined, value.scalar(), Vec::new())
            }
            TermKind::Assign(place, value) => {
                let outputs = assigned(place, value);
                (outputs.defined, Formula::truth(true), outputs.parts)
            }
            TermKind::Atomic(_) => {
                let effect = self.effect(point);
                return vec![self.step(point, effect, Some(here))];
            }
            _ => {
                return vec![vec![Edge {
                    completes: true,
                    ..self.edge(point, Formula::truth(true), Phase::At(next))
                }]];
            }
        };
        let around = self.flow.around(point);
        let defined = around.read(defined);
        let mut arms = vec![
            self.read(&Task {
                point,
                goal: defined.and(around.read(condition)),
                outputs: outputs
                    .into_iter()
                    .map(|output| around.read(output))
                    .collect(),
                fault: None,
            }),
        ];
        if self.is_fair() && !defined.is_true() {
            let waiting = self.gauges.waiting.as_ref();
            let stuck = match waiting.filter(|waiting| self.is_visible(waiting.register)) {
                Some(_) => Phase::Failing(point),
                None => Phase::Stuck(point),
            };
            let stuck = self.phases.insert_full(stuck).0;
            arms.push(self.read(&Task {
                point,
                goal: !defined,
                outputs: Vec::new(),
                fault: Some(stuck),
            }));
        }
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

    /// The move with its guard and its updates, as it takes a way from a point.
    fn along(&mut self, point: usize, base: &Edge, way: &Way) -> Edge {
        let guard = base.guard.and(base.after(way.guard));
        let Edge {
            id,
            target,
            mut updates,
            span,
            ..
        } = self.edge(point, guard, Phase::At(way.to));
        updates.extend(&base.updates);
        updates.extend(
            way.updates
                .iter()
                .map(|&(var, value)| (var, base.after(value))),
        );
        updates.extend(self.gauges.updates(point, way.to));
        let mut edge = Edge {
            id,
            guard,
            target,
            updates,
            span,
            deadlines: way
                .deadlines
                .iter()
                .map(|own| own.map(|bound| base.after(bound)))
                .collect(),
            ..base.clone()
        };
        edge.visible |=
            !edge.steps.is_empty() && edge.updates.iter().any(|(var, _)| self.is_visible(*var));
        edge
    }

    /// The same move for each way in which control goes on from `next`.
    fn onwards(&mut self, point: usize, base: Edge, next: usize) -> Vec<Edge> {
        let ways = self.ways(next);
        ways.iter()
            .map(|way| self.along(point, &base, way))
            .collect()
    }

    fn is_visible(&self, written: Var) -> bool {
        self.needs.visible.contains(&self.gauges.shown_by(written))
    }

    fn way(&self, point: usize, position: usize) -> Way {
        self.ways(self.term_at(point).1).swap_remove(position)
    }

    /// Whether it matters when control takes this way from a point.
    fn is_shown(&self, point: usize, way: &Way) -> bool {
        let changes = self.gauges.updates(point, way.to);
        changes
            .iter()
            .any(|(var, _)| self.needs.ticked || self.is_visible(*var))
    }

    fn end_pause(&mut self, point: usize, pause: Pause, next: usize) -> Vec<Edge> {
        let ways = self.ways(next);
        let edges = ways.iter().map(|way| {
            let base = Edge {
                visible: self.is_shown(point, way),
                pause: Some(pause),
                ..Edge::idle()
            };
            self.along(point, &base, way)
        });
        edges.collect()
    }

    /// What an undefined evaluation counts as.
    fn undefined(&self) -> Option<FaultKind> {
        self.needs
            .faults
            .iter()
            .copied()
            .find(|&kind| kind == FaultKind::Defined)
    }

    /// Ends the evaluation of a guard. If that changes a gauge, and it matters when, a move of its own does so.
    fn pass(&mut self, point: usize, base: Edge) -> Vec<Edge> {
        let ways = self.ways(self.term_at(point).1);
        let edges = ways.iter().enumerate().map(|(position, way)| {
            if !self.is_shown(point, way) {
                return self.along(point, &base, way);
            }
            Edge {
                completes: base.completes,
                finds: base.finds,
                ..self.edge(
                    point,
                    base.guard.and(way.guard),
                    Phase::Passed(point, position),
                )
            }
        });
        edges.collect()
    }

    fn leave(&mut self, point: usize, position: usize) -> Edge {
        let way = Way {
            guard: Formula::truth(true),
            ..self.way(point, position)
        };
        self.along(point, &Edge::idle(), &way)
    }

    /// The move by which a fair process comes to rest after a fault. It is never blocked again.
    fn get_stuck(&mut self, point: usize, base: Edge) -> Edge {
        let mut edge = self.edge(point, base.guard, Phase::Stuck(point));
        let waiting = self.gauges.waiting.iter();
        edge.updates.extend(waiting.map(Waiting::fault_update));
        edge.visible = base.visible;
        edge
    }

    fn register(&mut self, kind: RegisterKind, of: Var, domain: Domain) -> Var {
        let role = match kind {
            RegisterKind::Copy | RegisterKind::Held => "read",
            RegisterKind::Position => "index",
            RegisterKind::Mark(_) => "seen",
            RegisterKind::Value => "next",
        };
        *self.registers.entry((kind, of)).or_insert_with(|| {
            Var::fresh(format!("{}.{role}({})", self.process.name, of.name), domain)
        })
    }

    fn read(&mut self, task: &Task) -> Vec<Edge> {
        let everything = [&[task.goal][..], &task.outputs].concat();
        if self.reader.is_instant(&everything) {
            return self.finish(task);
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
        if let Some(marking) = needed.is_empty().then(|| self.marking(task)).flatten() {
            return self.mark(task, &marking);
        }
        let is_wide = || self.reader.unstable(&[task.goal]).len() >= FEWEST_MARKS;
        if let Some((var, values)) = self
            .reader
            .selector(&task.outputs)
            .filter(|_| needed.len() > 1 || is_wide())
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
            edges.extend(match rest.is_true() && needed.is_empty() {
                true => self.finish(&Task {
                    goal: test,
                    ..task.clone()
                }),
                false => vec![self.edge(
                    task.point,
                    test,
                    Phase::Reading(Task {
                        goal: rest,
                        ..task.clone()
                    }),
                )],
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

    fn marking(&mut self, task: &Task) -> Option<Marking> {
        self.budget.allows(Reduction::Marks).then_some(())?;
        Marking::of(task.goal, self.reader, &mut |var, earlier| {
            let mark = self.register(RegisterKind::Mark(earlier), var, Domain::Bool);
            self.marks.insert(mark);
            mark
        })
    }

    /// The edges that each pass one test of a wide goal.
    fn mark(&mut self, task: &Task, marking: &Marking) -> Vec<Edge> {
        let edges = marking.tests.iter().map(|&(mark, test)| {
            let mut edge = self.edge(task.point, test, Phase::Marking(task.clone()));
            edge.updates.push((mark, Formula::truth(true)));
            edge
        });
        edges.collect()
    }

    fn go_on_marking(&mut self, task: &Task) -> Vec<Edge> {
        let marking = self.marking(task).expect("it had one when it was begun");
        let cleared = marking
            .tests
            .iter()
            .map(|&(mark, _)| (mark, Formula::truth(false)));
        let mut edges = self.finish(&Task {
            goal: marking.is_done,
            ..task.clone()
        });
        edges
            .iter_mut()
            .for_each(|edge| edge.updates.extend(cleared.clone()));
        edges.extend(self.mark(task, &marking));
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
    fn finish(&mut self, task: &Task) -> Vec<Edge> {
        let (term, _) = self.term_at(task.point);
        if let Some(origin) = task.fault {
            return vec![Edge {
                fault: self.undefined(),
                ..self.edge(task.point, task.goal, self.phases[origin].clone())
            }];
        }
        let TermKind::Assign(place, _) = &*term.kind else {
            let finds = if let TermKind::Eval(guard) = &*term.kind {
                Some(!guard.is_implied())
            } else {
                None
            };
            let seen = Edge {
                completes: true,
                finds,
                ..Edge::new(task.goal)
            };
            return self.pass(task.point, seen);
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
        vec![Edge {
            completes: true,
            ..edge
        }]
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
        let info = StepInfo {
            process: self.index,
            span: self.term_at(point).0.span,
            ..StepInfo::default()
        };
        self.flow.effect(point, info)
    }

    fn assign(&mut self, task: &Task) -> Vec<Edge> {
        let mut effect = self.effect(task.point);
        effect.goes_on = task.goal;
        if let TermKind::Assign(place, _) = &*self.term_at(task.point).0.kind {
            effect.assign(place, &task.outputs, Formula::truth(true));
        }
        self.step(task.point, effect, None)
    }

    fn guess(&mut self, point: usize) -> Vec<Edge> {
        let (term, _) = self.term_at(point);
        let TermKind::Assign(place, _) = &*term.kind else {
            let any = Edge {
                completes: true,
                ..Edge::new(Formula::truth(true))
            };
            return self.pass(point, any);
        };
        let mut effect = self.effect(point);
        for one in place.each() {
            let position = Var::fresh("index", Domain::range(0, one.cells().len() - 1));
            effect.inputs.push(position);
            effect.store_any(one, Formula::var(position), Formula::truth(true));
        }
        self.step(point, effect, None)
    }

    /// The edges of a step, and then those of its faults, which stay at `here`.
    fn step(&mut self, point: usize, mut effect: Effect, here: Option<usize>) -> Vec<Edge> {
        let info = Arc::new(std::mem::take(&mut effect.info));
        let mut edges = Vec::new();
        let origin = match &*self.term_at(point).0.kind {
            TermKind::Atomic(statement) => Some(Arc::new(Origin {
                statement: statement.clone(),
                known: self.flow.around(point).known.clone(),
                guard: effect.goes_on,
                values: effect.values.clone(),
                faults: self
                    .needs
                    .faults
                    .iter()
                    .map(|&kind| (kind, effect.fault(kind)))
                    .collect(),
            })),
            _ => None,
        };
        for (left, guard) in effect.endings() {
            let step = Edge {
                origin: origin.clone(),
                inputs: effect.inputs.clone(),
                updates: effect.values.clone().into_iter().collect(),
                steps: vec![info.clone()],
                ..Edge::new(guard)
            };
            let next = left.map_or(self.term_at(point).1, |left| {
                self.flow.around(point).exit(left)
            });
            edges.extend(self.onwards(point, step, next));
        }
        if self.is_fair() && here.is_some() {
            let edge = self.get_stuck(point, Edge::new(effect.fault(FaultKind::Defined)));
            edges.push(Edge {
                fault: self.undefined(),
                attempt: self.undefined().map(|_| info.clone()),
                inputs: effect.inputs.clone(),
                ..edge
            });
        }
        for (&kind, here) in self.needs.faults.iter().zip(here.into_iter().cycle()) {
            let when = effect.fault(kind);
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
