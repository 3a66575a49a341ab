//! One way for a task to have a counterexample, as conditions on one stream and one interval.

use super::events::{Cut, Walk};
use super::extent::{Extent, Length};
use super::gauges;
use super::matching::{Concrete, Lockstep, Matcher, Sight};
use super::query::{Precision, Query};
use super::run::{Conditions, Run};
use super::start::{self, AtRest, shared};
use super::stream::{Approximation, Stream, Values, given};
use super::switches::{Switches, term_parts};
use super::task::{Aim, Task};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var, holds, is_pointwise, lower, throughout};
use crate::model::{Expr, Quantifier, Setting, Symbol, System, Term, TermKind};
use crate::smt::Assertion;
use crate::verdict::FaultKind;

/// What the interval is.
#[derive(Clone, Copy)]
pub enum Stretch<'a> {
    /// Any interval of any stream.
    Any,
    /// A whole run, before which the stream is constant.
    Run,
    /// A part of a run from one cut point to the next. It may be empty.
    Piece(&'a Loops),
}

/// What is taken to hold at the heads of the loops.
pub struct Loops {
    /// The conjuncts for each, over the system's cells.
    pub invariants: Vec<Vec<Formula>>,
    /// Between the own variables of the two systems, at every head.
    pub coupling: Formula,
}

pub enum Failure {
    /// The term holds.
    Term(Term),
    /// The state before the run has the first condition, or one of the run the second.
    State(Formula, Formula),
    /// An evaluation or a step has a fault of one of these kinds.
    Process(Vec<FaultKind>),
    Unmatched(Box<Matcher>),
    /// A piece ends at the head of a loop, without its invariant.
    Escapes,
}

/// A conjunct of a `behaviour` or of a premise.
struct Assumed {
    name: String,
    on: Formula,
    term: Term,
}

pub struct Problem<'a> {
    pub setting: &'a Setting,
    pub system: &'a System,
    pub stretch: Stretch<'a>,
    pub run: Run,
    pub failure: Failure,
    at_start: Vec<Assertion>,
    terms: Vec<Assumed>,
    precision: Precision,
    entry: Cut,
}

fn not(term: &Term) -> Term {
    Term::new(TermKind::Not(term.clone()), term.span)
}

/// With no process to write them, the frame rule keeps every `var` stable.
fn behaviour(system: &System) -> Term {
    let read = |cell: &Symbol| Expr::symbol(cell, cell.span);
    let vars: Vec<Expr> = system.vars.iter().map(read).collect();
    let frame = (!vars.is_empty()).then(|| Term::new(TermKind::Stable(vars), system.span));
    let terms = system.behaviours.iter().map(|b| b.term.clone());
    Term::new(TermKind::And(terms.chain(frame).collect()), system.span)
}

/// That a state is a fault of one of these kinds.
fn breaks_invariant(system: &System, kinds: &[FaultKind]) -> Formula {
    let asked = |kind| Formula::truth(kinds.contains(&kind));
    Formula::any(system.invariants.iter().map(lower).map(|invariant| {
        let fails = asked(FaultKind::Invariant).and(!invariant.scalar());
        invariant.defined.ite(fails, asked(FaultKind::Defined))
    }))
}

fn assumed(name: &str, term: &Term, switches: &Switches) -> Vec<Assumed> {
    let part = |(span, term): (Option<_>, Term)| Assumed {
        name: name.to_owned(),
        on: span.map_or(Formula::truth(true), |span| switches.on(span)),
        term,
    };
    term_parts(term).into_iter().map(part).collect()
}

impl<'a> Problem<'a> {
    /// The task has a counterexample on this stretch only if one of these has.
    pub fn all(task: &'a Task, stretch: Stretch<'a>, walk: Walk) -> Result<Vec<Self>, Stop> {
        let never = Formula::truth(false);
        let failures = match task.aim {
            Aim::Violates(law) => vec![Failure::Term(not(match &*law.kind {
                TermKind::Implies(_, conclusion) => conclusion,
                _ => law,
            }))],
            Aim::Faults(kinds) => {
                let bad = breaks_invariant(&task.system, kinds);
                let at_start = if walk.entry == Cut::Start { bad } else { never };
                let mut kinds = kinds.to_vec();
                kinds.retain(|&kind| kind != FaultKind::Invariant);
                let in_state = (!bad.is_false()).then_some(Failure::State(at_start, bad));
                let may_fault = !kinds.is_empty() && !task.system.processes.is_empty();
                let in_process = may_fault.then_some(Failure::Process(kinds));
                in_state.into_iter().chain(in_process).collect()
            }
            Aim::Shows(bad) => vec![Failure::State(never, bad)],
            Aim::Misbehaves(abstraction, _) => vec![Failure::Term(not(&behaviour(abstraction)))],
            Aim::Unmatched(abstraction, relation) => {
                let lockstep = match stretch {
                    Stretch::Piece(loops) => Some(Lockstep {
                        loops: loops.invariants.len(),
                        invariant: loops.coupling,
                    }),
                    Stretch::Any | Stretch::Run => None,
                };
                let matcher = Matcher::new(task.setting, abstraction, relation, lockstep, walk)?;
                vec![Failure::Unmatched(Box::new(matcher))]
            }
        };
        let problem = |failure| Problem::new(task, stretch, failure, walk);
        failures.into_iter().map(problem).collect()
    }

    pub fn new(
        task: &'a Task,
        stretch: Stretch<'a>,
        failure: Failure,
        walk: Walk,
    ) -> Result<Self, Stop> {
        let mut problem = Problem {
            setting: task.setting,
            system: &task.system,
            stretch,
            run: Run::new(task.setting, &task.system, walk)?,
            failure,
            at_start: start::constants(task.setting, walk.switches),
            terms: Vec::new(),
            precision: Precision::Exact,
            entry: walk.entry,
        };
        problem.assume_start(task, walk)?;
        problem.assume_terms(task, walk);
        Ok(problem)
    }

    fn assume_start(&mut self, task: &Task, walk: Walk) -> Result<(), Stop> {
        let system = self.system;
        let state = &self.run.history.initial;
        let cells = Vec::from_iter(system.cells().cloned());
        if let (Stretch::Piece(loops), Cut::Head(at)) = (self.stretch, walk.entry) {
            let lemmas = task.lemmas.iter().map(holds);
            let known = Formula::all(loops.invariants[at].iter().copied().chain(lemmas));
            self.at_start.extend([
                start::types(&system.name, &cells, state),
                Assertion::new("loop invariant", None, given(known, state)),
            ]);
        } else {
            self.at_start
                .extend(start::initial(system, &cells, state, walk.switches));
            self.at_start.extend(gauges::at_start(system, state, walk)?);
        }
        if let (Aim::Misbehaves(abstraction, relation), Cut::Start) = (task.aim, walk.entry) {
            let rest = AtRest {
                state,
                // A pointwise relation says the same of every Δ₀.
                from: Formula::num(-1),
                time: task.setting.time,
                approximation: walk.approximation,
            };
            let cells = shared(abstraction);
            self.at_start
                .extend(start::initial(abstraction, &cells, state, walk.switches));
            self.at_start
                .extend(gauges::at_start(abstraction, state, walk.unswitched())?);
            self.at_start
                .extend(rest.related(relation, walk.switches, walk.budget)?);
        }
        if let Failure::Unmatched(matcher) = &self.failure {
            self.at_start.extend(matcher.assumed(&self.run, walk)?);
        }
        Ok(())
    }

    fn assume_terms(&mut self, task: &Task, walk: Walk) {
        for behaviour in &self.system.behaviours {
            let name = format!("behaviour {}", behaviour.name);
            self.terms
                .extend(assumed(name.trim(), &behaviour.term, walk.switches));
        }
        if let Aim::Violates(law) = task.aim
            && let TermKind::Implies(premise, _) = &*law.kind
        {
            self.terms
                .extend(assumed("premise", premise, walk.switches));
        }
        // A piece is not the whole run, and nor is what leads up to a fault, after which the process
        // stalls. Of those a behaviour says only what it says of each state.
        let is_piece = matches!(self.stretch, Stretch::Piece(_));
        let is_prefix = matches!(self.failure, Failure::Process(_))
            && walk.approximation == Approximation::Over;
        if is_piece || is_prefix {
            let is_pointwise = self.is_pointwise();
            self.terms
                .retain(|part| matches!(*part.term.kind, TermKind::Always(_)));
            if is_piece || !is_pointwise {
                self.precision = Precision::Approximate;
            }
        }
    }

    /// The terms that the stream is to have.
    fn own_terms(&self) -> impl Iterator<Item = &Term> {
        let failure = match &self.failure {
            Failure::Term(term) => Some(term),
            _ => None,
        };
        self.terms.iter().map(|part| &part.term).chain(failure)
    }

    /// Whether its terms speak only of single states.
    pub fn is_pointwise(&self) -> bool {
        self.own_terms().all(is_pointwise)
    }

    /// Whether any of its terms, or of the abstract side's, has a part of some kind.
    pub fn has(&self, test: fn(&TermKind) -> bool) -> bool {
        let mut terms = Vec::from_iter(self.own_terms());
        if let Failure::Unmatched(matcher) = &self.failure {
            terms.extend(matcher.terms());
        }
        terms
            .into_iter()
            .flat_map(Term::subterms)
            .any(|part| test(&part.kind))
    }

    /// The intervals that have to be tried. A run that keeps only pointwise terms can stall for ever
    /// at any time, so an infinite one has every fault that a finite one has.
    pub fn lengths(&self) -> &'static [Length] {
        match self.failure {
            Failure::Escapes => &[Length::Finite],
            _ if !self.is_pointwise() => &[Length::Finite, Length::Infinite],
            Failure::State(..) | Failure::Process(_) => &[Length::Infinite],
            Failure::Term(_) | Failure::Unmatched(_) => &[Length::Either],
        }
    }

    /// The first values of the signals.
    pub fn first_signals(&self) -> Values {
        let vars = self.system.signals.iter().flat_map(Var::of);
        vars.map(|var| (var, self.run.history.initial[&var]))
            .collect()
    }

    /// For each loop, that a piece ends at its head, and the conjuncts of its invariant then.
    pub fn arrivals(&self) -> Vec<(Formula, Vec<Formula>)> {
        let Stretch::Piece(loops) = self.stretch else {
            return Vec::new();
        };
        let last = self.run.history.last_state();
        let arrival = |(at, invariant): (usize, &Vec<Formula>)| {
            let then = invariant.iter().map(|&conjunct| given(conjunct, &last));
            (self.run.ends_at(Cut::Head(at)), then.collect())
        };
        loops.invariants.iter().enumerate().map(arrival).collect()
    }

    /// That the stream is a counterexample on the extent, but for the abstract side.
    pub fn facts(
        &self,
        stream: &mut dyn Stream,
        extent: Extent,
        budget: &Budget,
    ) -> Result<(Vec<Assertion>, Conditions), Stop> {
        let zero = Formula::num(0);
        let length = match self.stretch {
            Stretch::Run => extent.outlasts(zero),
            Stretch::Any | Stretch::Piece(_) => extent.is_finite.implies(zero.le(extent.end)),
        };
        let mut signals = |moment| Ok((stream.state(moment)?, Formula::truth(true)));
        let conditions = self.run.conditions(extent, &mut signals, budget)?;
        let mut facts = self.at_start.clone();
        facts.push(Assertion::new("length of the interval", None, length));
        facts.extend(conditions.assertions.iter().cloned());
        for Assumed { name, on, term } in &self.terms {
            let formula = on.implies(extent.has(stream, term)?);
            facts.push(Assertion::new(name, term.span, formula));
        }
        facts.extend(match &self.failure {
            Failure::Term(term) => {
                let fails = extent.has(stream, term)?;
                Some(Assertion::new("the claim fails", term.span, fails))
            }
            Failure::State(at_start, during) => {
                let at_start = given(*at_start, &self.run.history.initial);
                let during = extent.instants(stream, Quantifier::Exists, *during)?;
                Some(Assertion::new(
                    "some state is bad",
                    None,
                    at_start.or(during),
                ))
            }
            Failure::Process(kinds) => {
                let faults = conditions.faults.iter().filter(|f| kinds.contains(&f.0));
                let some = Formula::any(faults.map(|(_, _, when)| *when));
                Some(Assertion::new("some process faults", None, some))
            }
            Failure::Escapes => {
                let escapes = |(there, kept): (Formula, Vec<_>)| there.and(!Formula::all(kept));
                let some = Formula::any(self.arrivals().into_iter().map(escapes));
                Some(Assertion::new("a loop invariant is lost", None, some))
            }
            Failure::Unmatched(_) => None,
        });
        Ok((facts, conditions))
    }

    /// Adds the abstract side to the facts.
    pub fn query(
        &self,
        facts: Vec<Assertion>,
        extent: Extent,
        sight: Sight,
        budget: &Budget,
    ) -> Result<Query, Stop> {
        let is_rough = matches!(sight, Sight::Windows(_))
            || self.has(|kind| matches!(kind, TermKind::Omega(_)));
        let precision = if is_rough {
            Precision::Approximate
        } else {
            self.precision
        };
        let mut query = Query::new(&self.title(extent), precision, facts);
        if let Failure::Unmatched(matcher) = &self.failure {
            let known = |part: &Assumed| part.on.implies(throughout(&part.term));
            let concrete = Concrete {
                system: self.system,
                run: &self.run,
                extent,
                sight,
                known: Formula::all(self.terms.iter().map(known)),
            };
            query.denial = Some(matcher.denial(concrete, budget)?);
        }
        Ok(query)
    }

    fn title(&self, extent: Extent) -> String {
        let name = &self.system.name;
        let sized = match extent.is_finite.as_bool() {
            Some(true) => "a finite",
            Some(false) => "an infinite",
            None => "a",
        };
        let what = match (self.stretch, self.entry) {
            (Stretch::Any, _) => format!("{sized} interval"),
            (Stretch::Run, _) => format!("{sized} run of {name}"),
            (_, Cut::Head(at)) => format!(
                "{sized} piece of a run of {name}, from its loop {},",
                at + 1
            ),
            _ => format!("{sized} first piece of a run of {name}"),
        };
        let fault = match self.failure {
            Failure::Term(_) => "on which the claim fails",
            Failure::State(..) => "that has a bad state",
            Failure::Process(_) => "in which a process faults",
            Failure::Unmatched(_) => "that no abstract run matches under the relation",
            Failure::Escapes => "that comes to a loop without its invariant",
        };
        format!("{what} {fault}")
    }
}
