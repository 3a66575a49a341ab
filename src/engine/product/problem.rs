//! A goal as a search: the concrete machine, and an observer that tells which of its runs are counterexamples.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::follower::Follower;
use crate::budget::{Budget, Stop};
use crate::engine::machine::{Edge, Machine, Needs, initial_condition};
use crate::engine::monitor::{Monitor, on_constant};
use crate::logic::{Formula, Node, Var, assumed, holds, lower};
use crate::model::{Behaviour, Setting, System, Term, TermKind, Time, Type};
use crate::verdict::{FaultKind, Goal, Question};

pub struct Problem {
    pub system: Arc<System>,
    pub machine: Machine,
    /// The concrete system's `behaviour`s.
    pub watch: Option<Monitor>,
    pub follower: Option<Follower>,
    /// The states that are faults in themselves.
    pub broken: Formula,
    /// Whether the state before the run is judged by that too.
    pub judges_start: bool,
    /// Whether the interval may be empty, as a law's may.
    pub may_be_empty: bool,
    /// The first states, over `unknowns`.
    pub start: Formula,
    /// The variables whose first value matters, the abstract system's among them. The rest start at their default.
    pub unknowns: IndexSet<Var>,
    /// The slots that the observer reads.
    pub letter: Vec<usize>,
    /// The user's invariants that are proved, or to be proved.
    pub claims: Vec<Formula>,
    /// Every condition and value in the goal, from which to guess facts and values.
    pub material: Vec<Formula>,
}

/// The conjunction of a system's `behaviour`s and another term.
pub fn conjoined(system: &System, other: Option<&Term>) -> Option<Term> {
    let terms: Vec<Term> = other
        .into_iter()
        .chain(system.behaviours.iter().map(|b| &b.term))
        .cloned()
        .collect();
    let span = terms.first()?.span;
    Some(Term::new(TermKind::And(terms), span))
}

/// A product starts from a constant past, which only `before` can tell from any other.
pub fn sees_past(term: &Term) -> bool {
    term.subterms()
        .iter()
        .any(|g| matches!(*g.kind, TermKind::Before(_)))
}

/// The system without what is hidden in it.
pub fn shared_part(system: &System) -> System {
    let mut shared = System {
        processes: Vec::new(),
        ..system.clone()
    };
    let hidden: FxHashSet<_> = system
        .processes
        .iter()
        .flat_map(|process| &process.locals)
        .collect();
    shared
        .initialisers
        .retain(|(cell, _)| !hidden.contains(cell));
    shared
}

impl Problem {
    /// Moves are forced only if it is `reduced`.
    pub fn new(goal: &Goal, reduced: bool, budget: &Budget) -> Result<Problem, Stop> {
        let setting = &goal.setting;
        match &goal.question {
            Question::Safe { system, faults } => {
                let mut problem = Problem::of(setting, system, faults, None, reduced, budget)?;
                problem.broken =
                    Formula::any(system.invariants.iter().map(lower).flat_map(|invariant| {
                        let kinds = [
                            (FaultKind::Defined, !invariant.defined),
                            (
                                FaultKind::Invariant,
                                invariant.defined.and(!invariant.scalar()),
                            ),
                        ];
                        kinds
                            .into_iter()
                            .filter(|(kind, _)| faults.contains(kind))
                            .map(|(_, when)| when)
                    }));
                problem.claims = system
                    .invariants
                    .iter()
                    .flat_map(|invariant| holds(invariant).conjuncts())
                    .collect();
                Ok(problem.completed(setting, &[]))
            }
            Question::Simulates {
                concrete,
                abstraction,
                relation,
                ..
            } => {
                let follower = Follower::new(setting, abstraction, relation, budget)?;
                let mut problem =
                    Problem::of(setting, concrete, &[], Some(follower), reduced, budget)?;
                let related = Formula::any(on_constant(relation, setting.time)?);
                problem.start = Formula::all([
                    problem.start,
                    initial_condition(&shared_part(abstraction)),
                    related,
                ]);
                problem.claims = concrete
                    .invariants
                    .iter()
                    .flat_map(|invariant| holds(invariant).conjuncts())
                    .collect();
                Ok(problem.completed(setting, &[related]))
            }
            Question::Valid { term, .. } if sees_past(term) => {
                Err(Stop::new("`before` needs more than one past"))
            }
            Question::Valid { cells, term } => {
                let behaviour = Behaviour {
                    name: String::new(),
                    span: term.span,
                    term: Term::new(TermKind::Not(term.clone()), term.span),
                };
                let system = Arc::new(System {
                    signals: cells.clone(),
                    behaviours: vec![behaviour],
                    ..System::default()
                });
                let problem = Problem::of(setting, &system, &[], None, reduced, budget)?;
                Ok(Problem {
                    broken: Formula::truth(true),
                    may_be_empty: true,
                    ..problem
                }
                .completed(setting, &[]))
            }
            Question::Includes { .. } => Err(Stop::new("not a question about runs")),
        }
    }

    /// The runs of a system, none of which is a counterexample but for its faults. It is still to be `completed`.
    pub fn of(
        setting: &Setting,
        system: &Arc<System>,
        faults: &[FaultKind],
        follower: Option<Follower>,
        reduced: bool,
        budget: &Budget,
    ) -> Result<Problem, Stop> {
        let watch = conjoined(system, None)
            .map(|term| Monitor::new(&term, setting.time))
            .transpose()?;
        let monitors = watch
            .iter()
            .chain(follower.as_ref().map(|follower| &follower.monitor));
        let mut visible: FxHashSet<Var> = monitors.flat_map(Monitor::vars).collect();
        let observed = watch.is_some() || follower.is_some();
        if observed && !budget.allows("serial") {
            visible.extend(system.cells().flat_map(Var::of));
        }
        // A process may stall, so counting ticks adds no state and no fault. It matters only to an observer.
        let ticked = setting.time == Time::Discrete && observed;
        let reduced = reduced && !ticked && budget.allows("priority");
        let repeats = needs_lassos(&watch, &follower);
        let needs = Needs {
            ticked,
            visible: &visible,
            faults,
            reduced,
            watched: watch.is_some(),
            repeats,
            late: false,
        };
        let machine = Machine::new(setting, system, &needs, budget)?;
        visible.extend(setting.constants.iter().flat_map(Var::of));
        Ok(Problem {
            system: system.clone(),
            letter: (0..machine.vars.len())
                .filter(|&slot| visible.contains(&machine.vars[slot]))
                .collect(),
            start: assumed(setting).and(machine.initial),
            machine,
            watch,
            follower,
            broken: Formula::truth(false),
            judges_start: true,
            may_be_empty: false,
            unknowns: IndexSet::new(),
            claims: Vec::new(),
            material: Vec::new(),
        })
    }

    /// Gathers the material, and fixes the first value of each variable that nothing reads: no move, permission, term,
    /// initialiser or type, of either system. `read` is more that is read.
    pub fn completed(mut self, setting: &Setting, read: &[Formula]) -> Problem {
        let abstraction = self.follower.as_ref();
        let systems = [
            Some(&self.system),
            abstraction.map(|follower| &follower.system),
        ];
        let systems = systems.iter().copied().flatten();
        let machines = [
            Some(&self.machine),
            abstraction.map(|follower| &follower.machine),
        ]
        .into_iter()
        .flatten();
        let data = |edge: &Edge| {
            edge.updates[1..]
                .iter()
                .map(|(_, value)| *value)
                .chain([edge.guard])
                .collect::<Vec<_>>()
        };
        let terms = systems
            .clone()
            .flat_map(|system| &system.behaviours)
            .map(|behaviour| &behaviour.term);
        let terms = terms
            .chain(abstraction.map(|follower| &follower.relation))
            .flat_map(Term::subterms);
        let stated = terms
            .clone()
            .flat_map(Term::expressions)
            .chain(&setting.assumptions)
            .chain(systems.clone().flat_map(|s| &s.init));
        let mut material: Vec<Formula> = machines
            .clone()
            .flat_map(Machine::edges)
            .flat_map(data)
            .collect();
        material.extend(
            stated
                .map(lower)
                .flat_map(|value| value.parts.into_iter().chain([value.defined])),
        );
        material.extend(read.iter().chain(&self.claims).chain([&self.broken]));

        let conditions = machines.flat_map(Machine::edges).flat_map(Edge::conditions);
        let mut used: FxHashSet<Var> = material
            .iter()
            .copied()
            .chain(conditions)
            .flat_map(Formula::vars)
            .collect();
        let start = vec![0; self.machine.processes.len()];
        for &slot in self
            .machine
            .locations(&start)
            .flat_map(|location| &location.dead)
        {
            used.remove(&self.machine.vars[slot]);
        }
        let initialisers = systems.clone().flat_map(|system| &system.initialisers);
        used.extend(
            initialisers.flat_map(|(cell, value)| [Var::of(cell), lower(value).vars()].concat()),
        );
        let shared = abstraction
            .into_iter()
            .flat_map(|follower| follower.system.vars.iter().chain(&follower.system.signals));
        let symbols: Vec<_> = setting
            .constants
            .iter()
            .chain(&setting.observables)
            .chain(self.system.cells())
            .chain(shared)
            .collect();
        let bound = terms.filter_map(|g| {
            if let TermKind::Quantified(_, k, _) = &*g.kind {
                Some(k)
            } else {
                None
            }
        });
        let typed = setting
            .constants
            .iter()
            .chain(&setting.observables)
            .chain(systems.flat_map(|s| s.cells()));
        for symbol in typed.chain(bound) {
            if let Type::Between(lo, hi) = &symbol.ty {
                used.extend([Var::of(symbol), lower(lo).vars(), lower(hi).vars()].concat());
            }
        }
        let needed = symbols
            .into_iter()
            .map(Var::of)
            .filter(|parts| parts.iter().any(|part| used.contains(part)));
        self.unknowns = needed.flatten().collect();

        self.start = self
            .start
            .substitute(&|var| (!self.unknowns.contains(&var)).then(|| var.domain.default_value()));
        self.material = material;
        self
    }

    /// The first values of the variables that are not `unknowns`.
    pub fn defaults(&self) -> Vec<(Var, Formula)> {
        let fixed = self
            .machine
            .vars
            .iter()
            .filter(|var| !self.unknowns.contains(*var));
        fixed
            .map(|&var| (var, var.domain.default_value()))
            .collect()
    }

    /// Values that the abstract system may need to choose, to follow a change: the new ones, and how far they moved.
    pub fn hints(&self, before: &[Formula], after: &[Formula]) -> Vec<Formula> {
        let moved = self
            .letter
            .iter()
            .filter(|&&slot| before[slot] != after[slot] && !after[slot].is_boolean());
        let steps =
            moved.flat_map(|&slot| [after[slot] - before[slot], before[slot] - after[slot]]);
        self.letter
            .iter()
            .map(|&slot| after[slot])
            .chain(steps)
            .collect()
    }

    /// Whether an infinite run can be a counterexample although no finite part of it settles that.
    pub fn needs_lassos(&self) -> bool {
        needs_lassos(&self.watch, &self.follower)
    }

    /// Where the processes are, in words.
    pub fn whereabouts(&self, control: &[usize]) -> String {
        let places = self
            .system
            .processes
            .iter()
            .zip(self.machine.locations(control));
        places
            .map(|(process, location)| format!("{} {}", process.name, location.label))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The numbers that the goal compares with or stores.
    pub fn numbers(&self) -> Vec<Formula> {
        let all = self
            .material
            .iter()
            .chain([&self.start])
            .flat_map(|formula| formula.subformulas());
        let mut numbers: Vec<Formula> = all
            .filter_map(|formula| match formula.node() {
                Node::Compare(_, _, n) | Node::Num(n) => Some(Formula::num(n.clone())),
                _ => None,
            })
            .collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

fn needs_lassos(watch: &Option<Monitor>, follower: &Option<Follower>) -> bool {
    watch.is_some()
        || follower
            .as_ref()
            .is_some_and(|follower| !follower.monitor.is_safety())
}
