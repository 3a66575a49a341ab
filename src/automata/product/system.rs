//! The synchronous product of the concrete machine and an observer, which tells the runs that are
//! counterexamples from those that are not.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::machines::shared_machine;
use super::subset::SubsetAutomaton;
use crate::automata::machine::{Edge, Machine, Needs, first_reading};
use crate::automata::monitor::{Monitor, on_constant};
use crate::automata::parts::{
    bad_states, conjoined, denying, initial_condition, sees_past, shared_part, without_behaviours,
};
use crate::budget::{Budget, Reduction, Stop};
use crate::logic::{Formula, Node, Var, assumed, holds, lower};
use crate::model::{Setting, Symbol, System, Term, TermKind, Time};
use crate::verdict::{FaultKind, Goal, Question};

/// Whether partial-order reduction may leave out some orders of moves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interleavings {
    All,
    Reduced,
}

pub struct Product {
    pub system: Arc<System>,
    pub machine: Arc<Machine>,
    /// The concrete system's `behaviour`s.
    pub behaviours: Option<Monitor>,
    pub subsets: Option<SubsetAutomaton>,
    /// The states that are faults in themselves.
    pub bad: Formula,
    /// Whether the state before the run is judged by that too.
    pub checks_start: bool,
    /// Whether the interval may be empty, as a law's may.
    pub may_be_empty: bool,
    /// The first states, over `unknowns`.
    pub start: Formula,
    /// The variables whose first value matters, the abstract system's among them. The rest start at their default.
    pub unknowns: IndexSet<Var>,
    /// The variables whose first value matters to a run, and not only to what is assumed of the constants.
    pub read: FxHashSet<Var>,
    /// The slots that the observer reads.
    pub letter: Vec<usize>,
    /// The user's invariants that are proved, or to be proved.
    pub invariants: Vec<Formula>,
    /// Every condition and value in the goal, from which to guess facts and values.
    pub formulas: Vec<Formula>,
    /// Constants that edges read, but that have their default value in every state: see [`Product::hold`].
    pub held: FxHashSet<Var>,
}

impl Product {
    pub fn new(
        goal: &Goal,
        interleavings: Interleavings,
        budget: &Budget,
    ) -> Result<Product, Stop> {
        let setting = &goal.setting;
        if goal.is_timed() {
            return Err(Stop::timed());
        }
        match &goal.question {
            Question::Safe { system, faults } => {
                let mut product =
                    Product::of(setting, system, faults, None, interleavings, budget)?;
                product.bad = bad_states(system, faults);
                product.invariants = system
                    .invariants
                    .iter()
                    .flat_map(|invariant| holds(invariant).conjuncts())
                    .collect();
                Ok(product.completed(setting, &[]))
            }
            Question::Simulates {
                concrete,
                abstraction,
                relation,
                ..
            } => {
                let subsets = SubsetAutomaton::new(setting, abstraction, relation, budget)?;
                let mut product =
                    Product::of(setting, concrete, &[], Some(subsets), interleavings, budget)?;
                let related = Formula::any(on_constant(relation, setting.time)?);
                product.start = Formula::all([
                    product.start,
                    initial_condition(&shared_part(abstraction)),
                    related,
                ]);
                product.invariants = concrete
                    .invariants
                    .iter()
                    .flat_map(|invariant| holds(invariant).conjuncts())
                    .collect();
                Ok(product.completed(setting, &[related]))
            }
            Question::Valid { term, .. } if sees_past(term) => Err(Stop::Unsupported(
                "`before` needs more than one past".into(),
            )),
            Question::Valid { cells, term } => {
                let system = Arc::new(denying(cells, term));
                let product = Product::of(setting, &system, &[], None, interleavings, budget)?;
                Ok(Product {
                    bad: Formula::truth(true),
                    may_be_empty: true,
                    ..product
                }
                .completed(setting, &[]))
            }
            Question::Includes { .. } => Err(Stop::Unsupported("not a question about runs".into())),
        }
    }

    /// The runs of a system, none of which is a counterexample but for its faults. It is still to be `completed`.
    pub fn of(
        setting: &Setting,
        system: &Arc<System>,
        faults: &[FaultKind],
        subsets: Option<SubsetAutomaton>,
        interleavings: Interleavings,
        budget: &Budget,
    ) -> Result<Product, Stop> {
        if system.is_timed() {
            return Err(Stop::timed());
        }
        let behaviours = conjoined(system, None)
            .map(|term| Monitor::new(&term, setting.time))
            .transpose()?;
        let monitors = behaviours
            .iter()
            .chain(subsets.as_ref().map(|subsets| &subsets.monitor));
        let mut visible: FxHashSet<Var> = monitors.flat_map(Monitor::vars).collect();
        let observed = behaviours.is_some() || subsets.is_some();
        if observed && !budget.allows(Reduction::Serial) {
            visible.extend(system.cells().flat_map(Var::of));
        }
        // A process may stall, so counting ticks adds no state and no fault. It matters only to an observer.
        let ticked = setting.time == Time::Discrete && observed;
        let reduced = interleavings == Interleavings::Reduced
            && !ticked
            && budget.allows(Reduction::Priority);
        let repeats = needs_lassos(&behaviours, &subsets);
        let needs = Needs {
            ticked,
            visible: &visible,
            faults,
            reduced,
            watched: behaviours.is_some(),
            repeats,
            late: false,
        };
        let machine = shared_machine(setting, system, &needs, budget)?;
        visible.extend(setting.constants.iter().flat_map(Var::of));
        Ok(Product {
            letter: (0..machine.vars.len())
                .filter(|&slot| visible.contains(&machine.vars[slot]))
                .collect(),
            start: assumed(setting).and(machine.initial),
            behaviours,
            subsets,
            ..Product::unobserved(system, machine)
        })
    }

    /// A machine by itself.
    pub fn unobserved(system: &Arc<System>, machine: Arc<Machine>) -> Product {
        Product {
            system: system.clone(),
            letter: Vec::new(),
            start: machine.initial,
            machine,
            behaviours: None,
            subsets: None,
            bad: Formula::truth(false),
            checks_start: true,
            may_be_empty: false,
            unknowns: IndexSet::new(),
            read: FxHashSet::default(),
            invariants: Vec::new(),
            formulas: Vec::new(),
            held: FxHashSet::default(),
        }
    }

    /// Gathers the goal's formulas, and fixes the first value of each variable that nothing reads: no move, permission, term,
    /// initialiser or type, of either system. `read` is more that is read.
    pub fn completed(mut self, setting: &Setting, read: &[Formula]) -> Product {
        let abstraction = self.subsets.as_ref();
        let systems = [
            Some(&self.system),
            abstraction.map(|subsets| &subsets.system),
        ];
        let systems = systems.iter().copied().flatten();
        let machines = [
            Some(&*self.machine),
            abstraction.map(|subsets| &*subsets.machine),
        ]
        .into_iter()
        .flatten();
        fn data(edge: &Edge) -> impl Iterator<Item = Formula> {
            let stored = edge.updates[1..].iter().map(|(_, value)| *value);
            stored.chain([edge.guard])
        }
        let parts = |expr| {
            let value = lower(expr);
            value.parts.into_iter().chain([value.defined])
        };
        let terms = systems
            .clone()
            .flat_map(|system| &system.behaviours)
            .map(|behaviour| &behaviour.term);
        let terms = terms
            .chain(abstraction.map(|subsets| &subsets.relation))
            .flat_map(Term::subterms);
        let mut formulas: Vec<Formula> = machines
            .clone()
            .flat_map(Machine::edges)
            .flat_map(data)
            .collect();
        formulas.extend(terms.clone().flat_map(Term::expressions).flat_map(parts));
        let assumptions_at = formulas.len();
        formulas.extend(systems.clone().flat_map(|s| &s.init).flat_map(parts));
        formulas.extend(read.iter().chain(&self.invariants).chain([&self.bad]));

        let conditions = machines.flat_map(Machine::edges).flat_map(Edge::conditions);
        let mut used =
            FxHashSet::from_iter(Formula::vars_in(formulas.iter().copied().chain(conditions)));
        let start = vec![0; self.machine.processes.len()];
        for &slot in self
            .machine
            .locations(&start)
            .flat_map(|location| &location.dead)
        {
            used.remove(&self.machine.vars[slot]);
        }
        let gauges = systems.clone().flat_map(|system| &system.gauges);
        used.extend(gauges.flat_map(|gauge| first_reading(gauge).vars()));
        let initialisers = systems.clone().flat_map(|system| &system.initialisers);
        used.extend(
            initialisers.flat_map(|(cell, value)| [Var::of(cell), lower(value).vars()].concat()),
        );
        let shared = abstraction
            .into_iter()
            .flat_map(|subsets| subsets.system.vars.iter().chain(&subsets.system.signals));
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
        let in_type = |symbol: &Symbol| {
            let bounds = symbol.ty.expressions().into_iter();
            Vec::from_iter(bounds.flat_map(|bound| [Var::of(symbol), lower(bound).vars()].concat()))
        };
        let typed = (setting.observables.iter()).chain(systems.flat_map(|s| s.cells()));
        used.extend(typed.chain(bound).flat_map(in_type));
        self.read = used.clone();
        let assumptions = Vec::from_iter(setting.assumptions.iter().flat_map(parts));
        used.extend(Formula::vars_in(assumptions.iter().copied()));
        used.extend(setting.constants.iter().flat_map(in_type));
        formulas.splice(assumptions_at..assumptions_at, assumptions);
        let needed = symbols
            .into_iter()
            .map(Var::of)
            .filter(|parts| parts.iter().any(|part| used.contains(part)));
        self.unknowns = needed.flatten().collect();

        self.start = self
            .start
            .substitute(&|var| (!self.unknowns.contains(&var)).then(|| var.domain.default_value()));
        self.formulas = formulas;
        self
    }

    /// Gives some constants their default values, but leaves them in the edges. They are dead everywhere.
    pub fn hold(&mut self, constants: &[Var]) -> Result<(), Stop> {
        let machine = self.machine.edit();
        let Some(locations) = machine.processes.first_mut() else {
            return Err(Stop::Unsupported("the system has no process".into()));
        };
        for location in locations {
            let slots = constants.iter().map(|var| machine.slots[var]);
            location.dead.extend(slots);
            location.dead.sort_unstable();
        }
        machine.unread.extend(constants);
        self.held.extend(constants);
        self.unknowns.retain(|var| !self.held.contains(var));
        self.start = self.as_held(self.start);
        self.formulas = self.formulas.iter().map(|&f| self.as_held(f)).collect();
        Ok(())
    }

    /// A formula with the values of the constants that are held.
    pub fn as_held(&self, formula: Formula) -> Formula {
        if self.held.is_empty() {
            return formula;
        }
        formula.substitute(&|var| self.held.contains(&var).then(|| var.domain.default_value()))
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
        needs_lassos(&self.behaviours, &self.subsets)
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
        let mut open = [&self.formulas[..], &[self.start]].concat();
        let mut seen = FxHashSet::default();
        let mut numbers = Vec::new();
        while let Some(formula) = open.pop() {
            if seen.insert(formula) {
                open.extend(formula.children());
                if let Node::Compare(_, _, n) | Node::Num(n) = formula.node() {
                    numbers.push(Formula::num(n.clone()));
                }
            }
        }
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

fn needs_lassos(behaviours: &Option<Monitor>, subsets: &Option<SubsetAutomaton>) -> bool {
    behaviours.is_some() || subsets.as_ref().is_some_and(|subsets| !subsets.is_safety())
}

/// The kinds of fault that the types alone do not rule out.
pub fn possible_faults(
    setting: &Setting,
    system: &Arc<System>,
    budget: &Budget,
) -> Result<Vec<FaultKind>, Stop> {
    // The finders will mostly want this very machine.
    let product = Product::of(
        setting,
        &without_behaviours(system),
        &[FaultKind::Assert, FaultKind::Defined],
        None,
        Interleavings::Reduced,
        budget,
    )?;
    let mut kinds: Vec<FaultKind> = product
        .machine
        .edges()
        .filter_map(|edge| edge.fault)
        .collect();
    kinds.extend((!system.invariants.is_empty()).then_some(FaultKind::Invariant));
    kinds.extend(
        system
            .invariants
            .iter()
            .any(|invariant| !lower(invariant).defined.is_true())
            .then_some(FaultKind::Defined),
    );
    kinds.sort_unstable();
    kinds.dedup();
    Ok(kinds)
}
