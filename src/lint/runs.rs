//! The warnings that depend on what a system can do.
//!
//! A survey of the states shows a deadlock, and what does happen. That something never happens is
//! shown by a survey of all states, or else by an inductive invariant.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::deadlock::describe;
use super::name::{Lint, Warnings};
use crate::automata::machine::{Location, Priority};
use crate::automata::parts::without_behaviours;
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Stop};
use crate::engine::explicit::{Survey, survey};
use crate::engine::houdini;
use crate::logic::{Formula, holds};
use crate::model::{BinaryOp, Expr, ExprKind, Quantifier, Setting, Symbol, System, Term, TermKind};
use crate::portfolio::erased;
use crate::source::{Diagnostic, Span};
use crate::verdict::{Answer, FaultKind, Goal, Question};

/// For all the invariants that are sought for one system.
const MOST_STEPS: usize = 1500;

pub fn of_runs(setting: &Setting, system: &Arc<System>, budget: &Budget) -> Warnings {
    if system.processes.is_empty() {
        return Warnings::default();
    }
    // Without its `behaviour`s and its timing a system does more, so what it then never does, it never does.
    let mut free = without_behaviours(system);
    if free.is_timed() {
        match erased(&free).filter(|plain| !plain.is_timed()) {
            Some(plain) => free = Arc::new(plain),
            None => return Warnings::default(),
        }
    }
    let premises: Vec<(Span, Formula)> = system
        .invariants
        .iter()
        .flat_map(Expr::conjuncts)
        .filter_map(premise)
        .collect();
    let conditions: Vec<Formula> = premises.iter().map(|(_, condition)| *condition).collect();
    let surveyed = product(setting, &free, &conditions, budget)
        .and_then(|product| Ok((survey(&product, &conditions, budget)?, product)));
    let (survey, product) = match surveyed {
        Ok(both) => both,
        Err(stop) => {
            return Warnings {
                found: Vec::new(),
                gap: Some(stop.to_string()),
            };
        }
    };
    let deadlock = survey
        .deadlock
        .as_ref()
        .filter(|_| system.behaviours.is_empty() && !system.is_timed());
    let mut found =
        Vec::from_iter(deadlock.map(|deadlock| describe(deadlock, &product, &setting.source)));
    let mut judge = Never {
        setting,
        system: &free,
        survey: &survey,
        budget: budget.for_steps(MOST_STEPS),
        known: FxHashMap::default(),
        is_too_long: product
            .machine
            .processes
            .iter()
            .any(|all| all.len() > MOST_STEPS),
    };
    for process in &free.processes {
        judge.first_unpassed(&process.term, &mut found);
    }
    for (&(span, condition), &held) in premises.iter().zip(&survey.held) {
        if !held && judge.is_shown(&[condition], &|product| product.bad = condition) {
            found.push(Lint::FalsePremise.at(
                span,
                "this premise is never true, so the invariant says nothing",
            ));
        }
    }
    found.extend(hidden_variables(&product));
    let mut seen = FxHashSet::default();
    found.retain(|warning| seen.insert(warning.span));
    let gap = (!survey.is_complete)
        .then(|| format!("it covered {} states, and there are more", survey.states));
    Warnings { found, gap }
}

/// Its reduction keeps deadlocks. A process that passes a guard as soon as it can would not: it never
/// misses the moment.
fn product(
    setting: &Setting,
    system: &Arc<System>,
    read: &[Formula],
    budget: &Budget,
) -> Result<Product, Stop> {
    let mut product = Product::of(setting, system, &[], None, Interleavings::Reduced, budget)?;
    let hurries = |location: &Location| {
        location.priority == Priority::Eager
            && !location.edges.iter().all(|edge| edge.guard.is_true())
    };
    if product.machine.processes.iter().flatten().any(hurries) {
        let machine = product.machine.edit();
        for location in machine.processes.iter_mut().flatten() {
            if hurries(location) {
                location.priority = Priority::None;
            }
        }
    }
    Ok(product.completed(setting, read))
}

/// The premise of an invariant, and that it is true of some instance.
fn premise(invariant: &Expr) -> Option<(Span, Formula)> {
    fn for_some(invariant: &Expr) -> Option<Expr> {
        match &*invariant.kind {
            ExprKind::Binary(BinaryOp::Implies, premise, _) => Some(premise.clone()),
            ExprKind::Quantified {
                quantifier: Quantifier::Forall,
                bound,
                lo,
                hi,
                body,
            } => {
                let body = for_some(body)?;
                let span = body.span;
                let kind = ExprKind::Quantified {
                    quantifier: Quantifier::Exists,
                    bound: bound.clone(),
                    lo: lo.clone(),
                    hi: hi.clone(),
                    body,
                };
                Some(Expr::new(kind, invariant.sort.clone(), span))
            }
            _ => None,
        }
    }
    let premise = for_some(invariant)?;
    Some((premise.span, holds(&premise))).filter(|(_, condition)| !condition.is_constant())
}

/// A process's own variable with the name of one of the system's that nothing writes.
fn hidden_variables(product: &Product) -> Vec<Diagnostic> {
    let system = &product.system;
    let writes = product
        .machine
        .edges()
        .flat_map(|edge| &edge.steps)
        .flat_map(|step| &step.writes);
    let written: FxHashSet<Span> = writes.map(|(cell, _)| cell.span).collect();
    let base = |name: &str| name.split(['[', '.']).next().unwrap_or(name).to_owned();
    let unwritten: FxHashMap<String, &Symbol> = system
        .vars
        .iter()
        .filter(|cell| !written.contains(&cell.span))
        .map(|cell| (base(&cell.name), cell))
        .collect();
    let locals = system.processes.iter().flat_map(|process| &process.locals);
    let hiding = |local: &Symbol| {
        let name = base(&Symbol::without_line(local.name.split_once('.')?.1));
        let hidden = unwritten
            .get(&name)
            .filter(|_| written.contains(&local.span))?;
        Some(Diagnostic {
            labels: vec![(hidden.span, "so this one never changes".to_owned())],
            ..Lint::HiddenVariable.at(
                local.span,
                format!("this `{name}` hides the system's `{name}`"),
            )
        })
    };
    locals.filter_map(hiding).collect()
}

/// Shows that what the survey has not seen never happens.
struct Never<'a> {
    /// Whether a process has more locations than inference has steps.
    is_too_long: bool,
    setting: &'a Setting,
    system: &'a Arc<System>,
    survey: &'a Survey,
    budget: Budget,
    /// For guards and statements, whether no run gets past them.
    known: FxHashMap<Span, bool>,
}

impl Never<'_> {
    /// `mark` makes a fault of what is never to happen, which depends on `read`.
    fn is_shown(&self, read: &[Formula], mark: &dyn Fn(&mut Product)) -> bool {
        let by_invariant = || {
            let mut product = product(self.setting, self.system, read, &self.budget)?;
            mark(&mut product);
            let question = Question::Safe {
                system: self.system.clone(),
                faults: Vec::new(),
            };
            let no_refutation =
                |_: &_, _: &_| Err(Stop::Unsupported("only a proof is of use".into()));
            houdini::decide(
                &Goal {
                    setting: self.setting.clone(),
                    question,
                },
                &product,
                &no_refutation,
                &self.budget,
            )
        };
        let is_endless = || {
            self.system
                .cells()
                .chain(&self.setting.constants)
                .flat_map(crate::logic::Var::of)
                .any(|var| var.domain.size().is_none())
        };
        self.survey.is_complete
            || is_endless()
                && !self.is_too_long
                && self.budget.check().is_ok()
                && matches!(by_invariant(), Ok(Answer::Proved(_)))
    }

    fn is_never_passed(&mut self, span: Span) -> bool {
        let mark =
            |product: &mut Product| {
                let machine = product.machine.edit();
                for location in machine.processes.iter_mut().flatten() {
                    for edge in location.edges.iter_mut().filter(|edge| {
                        edge.span == span && (edge.completes || !edge.steps.is_empty())
                    }) {
                        edge.fault = Some(FaultKind::Assert);
                        location.priority = Priority::None;
                    }
                }
            };
        let known = self.known.get(&span).copied();
        let is_never = known
            .unwrap_or_else(|| !self.survey.passed.contains(&span) && self.is_shown(&[], &mark));
        *self.known.entry(span).or_insert(is_never)
    }

    /// Warns of the first thing on each way through the term that no run gets past. Tells whether
    /// some run may get through.
    fn first_unpassed(&mut self, term: &Term, warnings: &mut Vec<Diagnostic>) -> bool {
        match &*term.kind {
            TermKind::Chop(pieces) => {
                let Some(stuck) = pieces
                    .iter()
                    .position(|piece| !self.first_unpassed(piece, warnings))
                else {
                    return true;
                };
                let mut later = pieces[stuck + 1..].iter().flat_map(Term::subterms);
                let is_step =
                    |term: &&Term| matches!(*term.kind, TermKind::Assign(..) | TermKind::Atomic(_));
                let unreached = later
                    .find(is_step)
                    .filter(|step| !self.survey.passed.contains(&step.span));
                warnings.extend(unreached.map(|step| {
                    Lint::Unreachable.at(step.span, "no behaviour reaches this statement")
                }));
                false
            }
            TermKind::Or(arms) => {
                arms.iter()
                    .filter(|arm| self.first_unpassed(arm, warnings))
                    .count()
                    > 0
            }
            // The exit of an endless loop is meant to be closed.
            TermKind::Eval(guard) if holds(guard).is_false() => false,
            TermKind::Eval(_) if self.is_never_passed(term.span) => {
                warnings.push(Lint::NeverTrue.at(term.span, "this guard is never true"));
                false
            }
            TermKind::Assign(..) | TermKind::Atomic(_) if self.is_never_passed(term.span) => {
                warnings
                    .push(Lint::NeverTrue.at(term.span, "no behaviour gets past this statement"));
                false
            }
            _ => {
                for inner in term.children() {
                    self.first_unpassed(inner, warnings);
                }
                true
            }
        }
    }
}
