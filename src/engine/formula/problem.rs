//! What a counterexample to a goal is, as a condition on one stream and one interval.

use std::rc::Rc;

use super::encode::{Encoded, Interval, Over, Stream, Values, given, same};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var, assumed, holds, is_pointwise, lower, throughout, well_typed};
use crate::model::{Comparison, Expr, Symbol, System, Term, TermKind};
use crate::smt::Solver;
use crate::verdict::{FaultKind, Goal, Question};

pub struct Problem {
    pub cells: Vec<Symbol>,
    /// For a run of a system, the state that held for ever before it.
    pub start: Option<Formula>,
    /// Holds on the interval.
    pub term: Term,
    /// Holds at the start or at some time in the interval.
    fault: Option<Formula>,
    assumed: Formula,
}

/// Laws over small types and with no lengths are left to the automata, which decide them with no solver.
pub fn suits(goal: &Goal) -> bool {
    match &goal.question {
        Question::Valid { cells, term } => {
            let is_large = |var: Var| var.domain.values(16).is_none();
            let has_numbers = |part: &&Term| {
                matches!(*part.kind, TermKind::Length(..) | TermKind::Quantified(..))
            };
            let rigid = &goal.setting.constants;
            cells.iter().chain(rigid).flat_map(Var::of).any(is_large)
                || term.subterms().iter().any(has_numbers)
        }
        Question::Safe { system, .. } => {
            system.processes.is_empty() && !system.behaviours.is_empty()
        }
        Question::Simulates {
            concrete,
            abstraction,
            relation,
            ..
        } => {
            concrete.processes.is_empty()
                && abstraction.processes.is_empty()
                && is_pointwise(relation)
        }
        Question::Includes { .. } => false,
    }
}

fn initially(system: &System) -> Formula {
    let initialised = system.initialisers.iter().map(|(cell, value)| {
        let value = lower(value);
        value
            .defined
            .and(lower(&Expr::symbol(cell, cell.span)).compare(Comparison::Eq, &value))
    });
    Formula::all(initialised.chain(system.init.iter().map(holds)))
}

/// With no process to write them, the frame rule keeps every `var` stable.
fn behaviour(system: &System) -> Term {
    let vars: Vec<_> = system
        .vars
        .iter()
        .map(|cell| Expr::symbol(cell, cell.span))
        .collect();
    let frame = (!vars.is_empty()).then(|| Term::new(TermKind::Stable(vars), system.span));
    let terms = system
        .behaviours
        .iter()
        .map(|behaviour| behaviour.term.clone());
    Term::new(TermKind::And(terms.chain(frame).collect()), system.span)
}

fn typed<'a>(cells: impl IntoIterator<Item = &'a Symbol>) -> Formula {
    Formula::all(cells.into_iter().map(well_typed))
}

impl Problem {
    /// For a simulation, the stream has the cells of both systems: it is related, and the abstract side misbehaves.
    pub fn of(goal: &Goal) -> Result<Problem, Stop> {
        let assumed = assumed(&goal.setting);
        let not = |term: Term| Term::new(TermKind::Not(term.clone()), term.span);
        Ok(match &goal.question {
            Question::Valid { cells, term } => Problem {
                cells: cells.clone(),
                start: None,
                term: not(term.clone()),
                fault: None,
                assumed,
            },
            Question::Safe { system, faults } => {
                let asked = |kind| Formula::truth(faults.contains(&kind));
                let fault = Formula::any(system.invariants.iter().map(lower).map(|invariant| {
                    invariant.defined.ite(
                        asked(FaultKind::Invariant).and(!invariant.scalar()),
                        asked(FaultKind::Defined),
                    )
                }));
                let cells = system.cells().cloned().collect();
                let start = Some(initially(system));
                Problem {
                    cells,
                    start,
                    term: behaviour(system),
                    fault: Some(fault),
                    assumed,
                }
            }
            Question::Simulates {
                concrete,
                abstraction,
                relation,
                ..
            } => {
                let all = vec![
                    behaviour(concrete),
                    relation.clone(),
                    not(behaviour(abstraction)),
                ];
                Problem {
                    cells: concrete
                        .cells()
                        .chain(abstraction.cells())
                        .cloned()
                        .collect(),
                    start: Some(Formula::all([
                        initially(concrete),
                        initially(abstraction),
                        throughout(relation),
                    ])),
                    term: Term::new(TermKind::And(all), relation.span),
                    fault: None,
                    assumed,
                }
            }
            Question::Includes { .. } => {
                return Err(Stop::Unsupported("inclusion has no formula".into()));
            }
        })
    }

    /// New variables for a state, and what their types say of them.
    pub fn fresh_state(&self) -> (Values, Formula) {
        let state = fresh(&self.cells);
        let typed = given(typed(&self.cells), &state);
        (state, typed)
    }

    /// That the interval from 0 to `end` is a counterexample.
    pub fn encode(&self, stream: &mut dyn Stream, end: Option<Formula>) -> Encoded {
        let zero = Formula::num(0);
        let earlier = Formula::num(-1);
        let interval = Interval {
            lo: zero,
            hi: end,
            bound: Values::default(),
        };
        let mut all = vec![self.assumed, interval.has(stream, &self.term, true)?];
        all.extend(end.map(|end| zero.le(end)));
        if let Some(start) = self.start {
            let initial = stream.at(earlier);
            all.extend([!interval.is_empty(), given(start, &initial)]);
            if let Some(fault) = self.fault {
                all.push(given(fault, &initial).or(interval.instants(stream, false, fault)?));
            }
            let at_rest = move |stream: &mut dyn Stream, time: Formula| {
                Ok(time.lt(zero).implies(same(&stream.at(time), &initial)))
            };
            all.push(stream.quantify(true, Over::Instant(earlier), Rc::new(at_rest))?);
        }
        Ok(Formula::all(all))
    }
}

fn fresh<'a>(cells: impl IntoIterator<Item = &'a Symbol>) -> Values {
    let vars = cells.into_iter().flat_map(Var::of);
    vars.map(|var| (var, Formula::var(Var::fresh(&var.name, var.domain.clone()))))
        .collect()
}

/// For a simulation: that a state of a concrete run has no related abstract one. If none is so, some abstract stream keeps the
/// relation, which is ref1 of Lemma decomp-fs.
pub fn unrelated_state(goal: &Goal) -> Formula {
    let Question::Simulates {
        concrete,
        abstraction,
        relation,
        ..
    } = &goal.question
    else {
        return Formula::truth(false);
    };
    let related = throughout(relation).and(typed(abstraction.cells()));
    let none = abstraction
        .cells()
        .flat_map(Var::of)
        .fold(!related, |body, var| Formula::forall(var, body));
    Formula::all([
        assumed(&goal.setting),
        typed(concrete.cells()),
        throughout(&behaviour(concrete)),
        none,
    ])
}

/// One related stream that misbehaves refutes a simulation only if no other stream is related.
pub fn require_functional(goal: &Goal, budget: &Budget) -> Result<(), Stop> {
    let Question::Simulates {
        concrete,
        abstraction,
        relation,
        ..
    } = &goal.question
    else {
        return Ok(());
    };
    let related = throughout(relation).and(typed(abstraction.cells()));
    let one = fresh(abstraction.cells());
    let other = fresh(abstraction.cells());
    let two = [
        given(related, &one),
        given(related, &other),
        !same(&one, &other),
    ];
    match Solver::new(budget).solve(
        Formula::all(two)
            .and(assumed(&goal.setting))
            .and(typed(concrete.cells())),
    )? {
        None => Ok(()),
        Some(_) => Err(Stop::Unsupported(
            "the relation does not fix the abstract state".into(),
        )),
    }
}
