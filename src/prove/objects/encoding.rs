//! Linearizability as a question for the finders: the abstract threads have to show, at all times, the same calls
//! and returns as the concrete ones.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    BinaryOp, Clients, Comparison, Concurrency, Expr, Place, Role, Statement, StatementKind,
    Symbol, System, Term, TermKind, Time, Type,
};
use crate::prove::prover::Prover;
use crate::prove::refinement::Pair;
use crate::source::Span;
use crate::verdict::{Outcome, Question};

#[derive(Clone, Copy)]
pub struct Objects<'a> {
    pub concrete: &'a System,
    pub abstraction: &'a System,
    pub clients: &'a Clients,
}

impl Objects<'_> {
    /// The concrete system, less what is there only for its own claims to see.
    pub fn unwatched(self) -> System {
        let mut system = self.concrete.clone();
        let gauges = std::mem::take(&mut system.gauges);
        let is_gauge = |cell: &Symbol| gauges.iter().any(|gauge| gauge.cell == *cell);
        system.vars.retain(|cell| !is_gauge(cell));
        // The other invariants are good guesses for an inductive one.
        system.invariants.retain(|c| !c.mentions(&is_gauge));
        system.finals.clear();
        system.reachable.clear();
        system
    }
}

#[derive(Clone)]
pub struct Simulation {
    pub concrete: Arc<System>,
    pub abstraction: Arc<System>,
    relation: Term,
}

/// A `behaviour` or a clock can tell when a step is taken.
pub fn only_order_counts(system: &System) -> bool {
    system.behaviours.is_empty() && !system.is_timed()
}

fn equal(cell: &Symbol, twin: &Symbol, span: Span) -> Expr {
    Expr::symbol(cell, span).compared(Comparison::Eq, &Expr::symbol(twin, span))
}

/// The process, held up for ever where it would have ended.
fn endless(term: &Term) -> Term {
    let at = |kind| Term::new(kind, term.span);
    let never = at(TermKind::Eval(Expr::truth(false, term.span)));
    at(TermKind::Chop(vec![
        term.clone(),
        never,
        at(TermKind::Quiet),
    ]))
}

/// Puts a statement at the start of each atomic step that has one of these spans.
pub struct Prefixed<'a>(pub &'a [Span], pub Statement);

impl Rewrite for Prefixed<'_> {
    fn term(&mut self, old: &Term) -> Term {
        match &*old.kind {
            TermKind::Atomic(body) if self.0.contains(&old.span) => {
                let longer = Statement::sequence(vec![self.1.clone(), body.clone()], body.span);
                Term::new(TermKind::Atomic(longer), old.span)
            }
            _ if old.children().is_empty() => old.clone(),
            _ => rewrite::term(self, old),
        }
    }
}

/// Leaves out the atomic step that has this span.
struct Omitted(Span);

impl Rewrite for Omitted {
    fn term(&mut self, old: &Term) -> Term {
        match &*old.kind {
            TermKind::Atomic(_) if old.span == self.0 => Term::new(TermKind::Quiet, old.span),
            _ if old.children().is_empty() => old.clone(),
            _ => rewrite::term(self, old),
        }
    }
}

impl Simulation {
    pub fn of(objects: Objects) -> Simulation {
        let clients = objects.clients;
        let span = clients.span;
        let twins = clients
            .operations()
            .flat_map(|own| own.concrete.cells.iter().zip(&own.abstraction.cells));
        let shown: BTreeSet<Symbol> = twins.clone().flat_map(|(a, b)| [a, b]).cloned().collect();
        let mut concrete = objects.unwatched().exposing(&shown);
        if only_order_counts(&concrete) {
            let ports = clients.operations().map(|own| &own.concrete);
            // To return sooner, or to call later, only adds to the pairs of calls whose order is fixed.
            concrete.movers.left = (ports.clone().flat_map(|own| [own.exit, own.reset])).collect();
            concrete.movers.right = ports.map(|port| port.entry).collect();
        }
        // A `behaviour` can tell whether the run ends. A history cannot.
        if concrete.behaviours.is_empty() {
            for process in &mut concrete.processes {
                process.term = endless(&process.term);
            }
        }
        let same = twins.map(|(cell, twin)| equal(cell, twin, span));
        // The truths of separate `always`es would be tried in every combination.
        let same = same.reduce(|all, next| all.and(&next));
        let same = same.unwrap_or_else(|| Expr::truth(true, span));
        let mut abstraction = objects.abstraction.exposing(&shown);
        abstraction.movers.ignores_ticks = true;
        Simulation {
            concrete: concrete.into(),
            abstraction: abstraction.into(),
            relation: Term::new(TermKind::Always(same), span),
        }
    }

    pub fn pair(&self) -> Pair<'_> {
        Pair {
            concrete: &self.concrete,
            abstraction: &self.abstraction,
            relation: &self.relation,
        }
    }

    /// A guess: the same question, where each abstract call takes effect only as it returns.
    ///
    /// The finders take a return straight after its thread's last step, so this guesses that step as the linearization
    /// point. A proof still shows that every history that they tried is linearizable, and those stand for all.
    pub fn taking_effect_last(&self, clients: &Clients) -> Simulation {
        let mut abstraction = System::clone(&self.abstraction);
        for (process, thread) in abstraction.processes.iter_mut().zip(&clients.threads) {
            for own in &thread.operations {
                let later = Omitted(own.effect.span).term(&process.term);
                process.term = Prefixed(&[own.abstraction.exit], own.effect.clone()).term(&later);
            }
        }
        Simulation {
            abstraction: abstraction.into(),
            ..self.clone()
        }
    }

    /// Also keeps these two cells equal.
    pub fn equate(&mut self, cell: &Symbol, twin: &Symbol) {
        let span = self.relation.span;
        let same = Term::new(TermKind::Always(equal(cell, twin, span)), span);
        self.relation = Term::new(TermKind::And(vec![self.relation.clone(), same]), span);
    }

    /// The same question about only those runs in which the threads together make at most so many calls.
    pub fn with_calls(&self, clients: &Clients, most: usize) -> Simulation {
        let span = clients.span;
        let ty = Type::Range(0.into(), most.into());
        let total = Symbol::new("calls".to_owned(), None, ty, Role::Cell, span);
        let calls = Expr::symbol(&total, span);
        let counting = [
            StatementKind::Await(calls.compared(Comparison::Lt, &calls.number(most))),
            StatementKind::Assign(
                Place::Scalar(total.clone()),
                calls.operation(BinaryOp::Add, &calls.number(1)),
            ),
        ];
        let counting = counting.map(|kind| Statement::new(kind, span));
        let entries: Vec<Span> = clients.operations().map(|own| own.concrete.entry).collect();
        let mut counted = Prefixed(&entries, Statement::sequence(counting.into(), span));
        let mut concrete = System::clone(&self.concrete);
        for process in &mut concrete.processes {
            process.term = counted.term(&process.term);
        }
        concrete.vars.push(total.clone());
        concrete.initialisers.push((total, calls.number(0)));
        Simulation {
            concrete: concrete.into(),
            ..self.clone()
        }
    }

    pub fn ask(&self, prover: &Prover) -> Outcome {
        let mut prover = prover.clone();
        // Steps that overlap can be put in a row, and a run can be stretched to whole ticks. Its history stays.
        if only_order_counts(&self.concrete) {
            prover.setting.time = Time::Dense;
            prover.setting.concurrency = Concurrency::Interleaved;
        }
        prover.ask(Question::Simulates {
            concrete: self.concrete.clone(),
            abstraction: self.abstraction.clone(),
            relation: self.relation.clone(),
            lemmas: Vec::new(),
        })
    }
}
