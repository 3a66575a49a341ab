//! The edges of an evaluation, which reads its unstable cells one at a time and in any order.

use rustc_hash::FxHashMap;

use super::builder::{Builder, Phase, Task};
use crate::automata::machine::edge::Edge;
use crate::automata::machine::location::RegisterKind;
use crate::automata::machine::marks::{FEWEST_MARKS, Marking};
use crate::automata::machine::reading::Alternatives;
use crate::budget::Reduction;
use crate::logic::{Domain, Formula, Var};
use crate::model::{Place, Symbol, TermKind};

impl Builder<'_> {
    pub fn read(&mut self, task: &Task) -> Vec<Edge> {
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

    pub fn go_on_marking(&mut self, task: &Task) -> Vec<Edge> {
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
        let mut formulas = task.outputs.iter().chain([&task.goal]);
        if !self.needs.ticked && formulas.all(|&formula| self.reader.is_stable(formula)) {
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
}
