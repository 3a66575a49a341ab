//! The finder `zones`, and the abstract programs that it takes as plain terms.
//!
//! No set of configurations can follow a program with clocks. But a process that hides nothing, and shares no cell that
//! it writes with another writer, is just a term about the stream of those cells: `quiet` says that they are stable.

use std::sync::Arc;

use crate::budget::{Budget, Stop};
use crate::engine::zones;
use crate::logic::locate;
use crate::model::{
    Behaviour, Comparison, Concurrency, Expr, Fairness, Place, Process, Quantifier, RegionKind,
    Role, Setting, Sort, Statement, StatementKind, Symbol, System, Term, TermKind, Time, Value,
};
use crate::replay::replay;
use crate::source::Span;
use crate::verdict::{Answer, FaultKind, Goal, Question, Trace};

fn by_zones(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let judge = |trace: &Trace| replay(goal, trace, &|| budget.check().is_err()).map(drop);
    let answer = zones::decide(goal, &judge, budget);
    if let Err(Stop::Inconclusive(_)) = answer
        && let Some(ticking) = with_a_ticker(goal)
        && let brief = &budget.within(budget.remaining() / 4)
        && let Ok(proof @ Answer::Proved(_)) =
            zones::decide(&ticking, &|_| Err("only a proof is sought".into()), brief)
    {
        return Ok(proof);
    }
    answer
}

/// A goal about infinite runs, with one more process that only counts whole units of time. It changes no behaviour.
///
/// Only clocks tell the search on which cycles time diverges. Where a signal or a `dur` creeps up to a bound, it takes
/// the ticks to show that no run stays there. See Tripakis, Yovine and Bouajjani, "Checking timed Büchi automata
/// emptiness efficiently" (2005).
fn with_a_ticker(goal: &Goal) -> Option<Goal> {
    let mut goal = goal.clone();
    let Question::Safe { system, .. } = &mut goal.question else {
        return None;
    };
    let mut terms = system.behaviours.iter().map(|own| &own.term);
    let creeps = system.has_continuous_signal() || terms.any(Term::measures_time);
    (creeps && system.never_ends() && goal.setting.time == Time::Dense).then_some(())?;
    let span = system.span;
    let unit = Expr::literal(Value::int(1), Sort::Int, span);
    let ticks = StatementKind::Every(unit, Statement::sequence(Vec::new(), span));
    Arc::make_mut(system).processes.push(Process {
        name: "the clock".to_owned(),
        fairness: Fairness::Unfair,
        locals: Vec::new(),
        term: Statement::new(ticks, span).process_term(),
    });
    Some(goal)
}

pub fn decide(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let mut plain = goal.clone();
    let Question::Simulates { abstraction, .. } = &mut plain.question else {
        return by_zones(goal, budget);
    };
    let is_timed = |own: &Process| own.term.measures_time();
    let stated = abstraction
        .processes
        .iter()
        .any(is_timed)
        .then(|| as_behaviours(&goal.setting, abstraction));
    let Some(stated) = stated.flatten() else {
        return by_zones(goal, budget);
    };
    let system = std::mem::replace(abstraction, Arc::new(stated));
    let answer = by_zones(&plain, budget)?;
    // A fault would free a process of its deadlines, which its term does not say.
    let faultless = Goal {
        setting: goal.setting.clone(),
        question: Question::Safe {
            system: Arc::new(System {
                invariants: Vec::new(),
                ..System::clone(&system)
            }),
            faults: vec![FaultKind::Defined],
        },
    };
    match answer {
        Answer::Refuted(_) if !matches!(by_zones(&faultless, budget)?, Answer::Proved(_)) => {
            Err(Stop::Inconclusive(format!(
                "`{}` has a fault under `defined`, after which it may follow the run",
                system.name
            )))
        }
        _ => Ok(answer),
    }
}

/// The system with a `behaviour` for each process, and with the cells that they write as signals.
fn as_behaviours(setting: &Setting, system: &System) -> Option<System> {
    let is_alone = system.processes.len() == 1;
    (system.gauges.is_empty() && (is_alone || setting.concurrency == Concurrency::True))
        .then_some(())?;
    let mut stated = System {
        processes: Vec::new(),
        ..system.clone()
    };
    for process in &system.processes {
        (process.locals.is_empty() && process.fairness == Fairness::Unfair).then_some(())?;
        let mut cells = Vec::new();
        for part in process.term.subterms() {
            match &*part.kind {
                TermKind::Assign(place, _) => cells.push(target(place)?),
                // It would hold read permissions, which bind the others.
                TermKind::Atomic(_) if !is_alone => return None,
                TermKind::Atomic(block) => {
                    cells.extend(Step::of(block)?.stores.into_iter().map(|(cell, _)| cell))
                }
                _ => {}
            }
        }
        cells.sort_unstable();
        cells.dedup();
        for cell in &cells {
            let at = stated.vars.iter().position(|own| own == cell)?;
            stated.signals.push(stated.vars.remove(at));
        }
        stated.behaviours.push(Behaviour {
            name: process.name.clone(),
            span: process.term.span,
            term: Writer { cells }.term(&process.term)?,
        });
    }
    Some(stated)
}

/// The one cell that a place always stands for. A whole record or array is none, even if it has only one.
fn target(place: &Place) -> Option<Symbol> {
    let position = (!matches!(place, Place::Whole(_))).then(|| locate(place))?;
    let at = usize::try_from(position.scalar().as_word()?)
        .ok()
        .filter(|_| position.defined.is_true())?;
    place.cells().get(at).cloned()
}

/// An atomic block with no branch, in which nothing reads what it has written.
#[derive(Default)]
struct Step {
    guards: Vec<Expr>,
    /// `None` for a `havoc`.
    stores: Vec<(Symbol, Option<Expr>)>,
}

impl Step {
    fn of(block: &Statement) -> Option<Step> {
        let mut step = Step::default();
        step.add(block).map(|()| step)
    }

    fn add(&mut self, statement: &Statement) -> Option<()> {
        let is_written = |cell: &Symbol| self.stores.iter().any(|(written, _)| written == cell);
        // `prev` does not see these as the block does. A continuous signal is read at the instant itself.
        let is_unseen = |cell: &Symbol| is_written(cell) || cell.is_continuous;
        let (place, value) = match &*statement.kind {
            StatementKind::Atomic(_) | StatementKind::Sequence(_) => {
                return statement
                    .children()
                    .into_iter()
                    .try_for_each(|inner| self.add(inner));
            }
            StatementKind::Await(guard) if !guard.mentions(&is_unseen) => {
                self.guards.push(guard.clone());
                return Some(());
            }
            StatementKind::Assign(place, value) if !value.mentions(&is_unseen) => {
                (place, Some(value.clone()))
            }
            StatementKind::Havoc(place) => (place, None),
            _ => return None,
        };
        let cell = target(place).filter(|cell| !is_written(cell))?;
        self.stores.push((cell, value));
        Some(())
    }
}

/// A process, by the cells that it writes.
struct Writer {
    cells: Vec<Symbol>,
}

impl Writer {
    fn keeps(&self, span: Span, is_written: impl Fn(&Symbol) -> bool) -> Term {
        let kept = self.cells.iter().filter(|cell| !is_written(cell));
        Term::new(
            TermKind::Stable(kept.map(|cell| Expr::symbol(cell, span)).collect()),
            span,
        )
    }

    /// An evaluation always comes after a `quiet`, so letting it last for ever adds no stream. It shows that the term owes
    /// nothing in the end.
    fn eval(&self, condition: Expr, span: Span) -> Term {
        let at = |kind| Term::new(kind, span);
        let seen = at(TermKind::Or(vec![
            at(TermKind::Possibly(condition)),
            at(TermKind::Infinite),
        ]));
        at(TermKind::And(vec![self.keeps(span, |_| false), seen]))
    }

    /// `join` puts the step together with the condition under which its values are those of the expressions.
    fn step(
        &self,
        Step { guards, stores }: Step,
        span: Span,
        join: impl FnOnce(Expr, Term) -> TermKind,
    ) -> Term {
        let at = |kind| Term::new(kind, span);
        let mut condition = guards
            .iter()
            .fold(Expr::truth(true, span), |all, guard| all.and(guard));
        let mut parts = vec![self.keeps(span, |cell| {
            stores.iter().any(|(written, _)| written == cell)
        })];
        let mut bound = Vec::new();
        for (cell, value) in &stores {
            let held = match value {
                Some(value) if !value.mentions(&|own| own.role == Role::Cell) => value.clone(),
                _ => {
                    let name = Symbol::new(
                        format!("{}'", cell.name),
                        None,
                        cell.ty.clone(),
                        Role::Bound,
                        span,
                    );
                    let held = Expr::symbol(&name, span);
                    condition = value.iter().fold(condition, |all, value| {
                        all.and(&value.compared(Comparison::Eq, &held))
                    });
                    bound.push(name);
                    held
                }
            };
            parts.push(at(TermKind::Always(
                Expr::symbol(cell, span).compared(Comparison::Eq, &held),
            )));
        }
        let whole = at(join(
            condition,
            at(TermKind::NonEmpty(at(TermKind::And(parts)))),
        ));
        bound.into_iter().fold(whole, |body, name| {
            at(TermKind::Quantified(Quantifier::Exists, name, body))
        })
    }

    fn term(&self, term: &Term) -> Option<Term> {
        let span = term.span;
        let at = |kind| Term::new(kind, span);
        let all = |terms: &[Term]| {
            terms
                .iter()
                .map(|g| self.term(g))
                .collect::<Option<Vec<_>>>()
        };
        let quiet = || self.keeps(span, |_| false);
        let lasting = |g, comparison, bound: &Expr| {
            at(TermKind::And(vec![
                g,
                at(TermKind::Length(comparison, bound.clone())),
            ]))
        };
        Some(match &*term.kind {
            TermKind::Quiet => quiet(),
            TermKind::Eval(condition) => self.eval(condition.clone(), span),
            TermKind::Assign(place, value) => {
                let stores = vec![(target(place)?, Some(value.clone()))];
                let step = Step {
                    stores,
                    ..Step::default()
                };
                self.step(step, span, |read, step| {
                    TermKind::Chop(vec![self.eval(read, span), step])
                })
            }
            TermKind::Atomic(block) => self.step(Step::of(block)?, span, |read, step| {
                TermKind::And(vec![at(TermKind::Prev(read)), step])
            }),
            TermKind::Delay(bound) => lasting(quiet(), Comparison::Ge, bound),
            TermKind::Within(bound, body) => lasting(self.term(body)?, Comparison::Le, bound),
            TermKind::Every(bound, body) => {
                let period = lasting(
                    at(TermKind::Chop(vec![self.term(body)?, quiet()])),
                    Comparison::Eq,
                    bound,
                );
                at(TermKind::And(vec![
                    at(TermKind::Infinite),
                    at(TermKind::Omega(period)),
                ]))
            }
            TermKind::Region(region, body)
                if matches!(region.kind, RegionKind::Label(_) | RegionKind::Idle) =>
            {
                self.term(body)?
            }
            TermKind::NonEmpty(g) => at(TermKind::NonEmpty(self.term(g)?)),
            TermKind::Omega(g) => at(TermKind::Omega(self.term(g)?)),
            TermKind::Chop(pieces) => at(TermKind::Chop(all(pieces)?)),
            TermKind::Or(arms) => at(TermKind::Or(all(arms)?)),
            _ => return None,
        })
    }
}
