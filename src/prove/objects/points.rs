//! Linearization points: for each operation, statements such that every call can take effect during one of them.
//!
//! A thread opens a window around each such statement, and the abstract step may be taken only while it is open. All
//! the statements that touch shared cells are tried, and then each is dropped if the simulation holds without it. The
//! operations are constrained together. The search for a set uses runs of a few calls, and the set is then proved on all.

use std::collections::{BTreeMap, BTreeSet};

use super::encoding::{Objects, Prefixed, Simulation};
use super::independence::with_tokens;
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    Expr, Place, Role, Statement, StatementKind, Symbol, System, Term, TermKind, Type,
};
use crate::prove::prover::Prover;
use crate::source::Span;
use crate::verdict::{LinearizationPoint, Outcome};

/// Most wrong points show within this many calls.
const FEW_CALLS: usize = 3;

/// By the name of the operation. One that is absent may take effect at any time during its call.
type Points<'a> = BTreeMap<&'a str, BTreeSet<Span>>;

pub fn linearization_points(prover: &Prover, objects: Objects) -> Vec<LinearizationPoint> {
    let clients = objects.clients;
    let plain = with_tokens(&Simulation::of(objects), objects, &prover.budget);
    let holds = |points: &Points, calls: Option<usize>| {
        let whole = windowed(&plain, objects, points);
        let asked = calls.map_or(whole.clone(), |most| whole.with_calls(clients, most));
        let some = prover.within(prover.budget.remaining() / 3);
        prover.budget.check().is_ok() && matches!(asked.ask(&some), Outcome::Proved(_))
    };
    let candidates = candidates(objects);
    let mut points = least(&candidates, &|points| holds(points, Some(FEW_CALLS)));
    if !points.is_empty() && !holds(&points, None) {
        points = least(&candidates, &|points| holds(points, None));
    }
    let mut named = BTreeSet::new();
    let operations = clients.operations().filter(|own| named.insert(&own.name));
    operations
        .map(|own| LinearizationPoint {
            operation: own.name.clone(),
            statements: points
                .remove(own.name.as_str())
                .into_iter()
                .flatten()
                .collect(),
        })
        .collect()
}

/// Points that pass the test, and from which no statement can be dropped.
fn least<'a>(candidates: &Points<'a>, holds: &dyn Fn(&Points) -> bool) -> Points<'a> {
    let mut points = Points::new();
    for (&operation, all) in candidates {
        let mut attempt = |statements: &BTreeSet<Span>| {
            let mut tried = points.clone();
            tried.insert(operation, statements.clone());
            let is_kept = !statements.is_empty() && holds(&tried);
            if is_kept {
                points = tried;
            }
            is_kept
        };
        if attempt(all) {
            let mut kept = all.clone();
            for span in all {
                kept.remove(span);
                if !attempt(&kept) {
                    kept.insert(*span);
                }
            }
        }
    }
    points
}

fn is_action(term: &Term) -> bool {
    matches!(
        *term.kind,
        TermKind::Eval(_) | TermKind::Assign(..) | TermKind::Atomic(_)
    )
}

/// The name of the operation, if this is the region of a thread's call.
fn operation_of(term: &Term) -> Option<&str> {
    match &*term.kind {
        TermKind::Region(region, _) => region.label(),
        _ => None,
    }
}

struct Mentioned(BTreeSet<Symbol>);

impl Rewrite for Mentioned {
    fn symbol(&mut self, symbol: &Symbol) -> Symbol {
        self.0.insert(symbol.clone());
        symbol.clone()
    }
}

/// The guards and statements of each operation that mention a shared cell.
fn candidates(objects: Objects<'_>) -> Points<'_> {
    let concrete = objects.concrete;
    let is_shared = |action: &&Term| {
        let mut mentioned = Mentioned(BTreeSet::new());
        mentioned.term(action);
        let mut shared = concrete.vars.iter().chain(&concrete.signals);
        shared.any(|cell| mentioned.0.contains(cell))
    };
    let mut all = Points::new();
    let mut open: Vec<&Term> = concrete.processes.iter().map(|own| &own.term).collect();
    while let Some(term) = open.pop() {
        let Some(operation) = operation_of(term) else {
            open.extend(term.children());
            continue;
        };
        let actions = term.subterms().into_iter().filter(|own| is_action(own));
        let spans = actions.filter(is_shared).map(|own| own.span);
        all.entry(operation).or_default().extend(spans);
    }
    all
}

/// Opens a thread's window before each of the points, and closes it after.
struct Windows<'a> {
    points: &'a Points<'a>,
    window: &'a Symbol,
    /// The points of the call at hand. `None` outside any.
    inside: Option<BTreeSet<Span>>,
    /// The regions that a point may jump out of, past the step that closes its window.
    left: BTreeSet<u64>,
}

impl Windows<'_> {
    fn set_to(&self, is_open: bool) -> Term {
        let span = self.window.span;
        let place = Place::Scalar(self.window.clone());
        let store = Statement::new(
            StatementKind::Assign(place, Expr::truth(is_open, span)),
            span,
        );
        Statement::new(StatementKind::Atomic(store), span).process_term()
    }
}

impl Rewrite for Windows<'_> {
    fn term(&mut self, old: &Term) -> Term {
        let at = |kind| Term::new(kind, old.span);
        let Some(points) = &self.inside else {
            let own = |name| self.points.get(name).cloned().unwrap_or_default();
            self.inside = operation_of(old).map(own);
            let new = rewrite::term(self, old);
            self.inside = None;
            return new;
        };
        if is_action(old) && points.contains(&old.span) {
            if let TermKind::Atomic(body) = &*old.kind {
                self.left
                    .extend(body.jumps_out().iter().map(|own| own.id()));
            }
            return at(TermKind::Chop(vec![
                self.set_to(true),
                at(TermKind::NonEmpty(at(TermKind::Quiet))),
                old.clone(),
                self.set_to(false),
            ]));
        }
        let new = rewrite::term(self, old);
        match &*old.kind {
            TermKind::Region(region, _) if self.left.contains(&region.id()) => {
                at(TermKind::Chop(vec![new, self.set_to(false)]))
            }
            _ => new,
        }
    }
}

fn windowed(plain: &Simulation, objects: Objects, points: &Points) -> Simulation {
    let span = objects.clients.span;
    let mut simulation = plain.clone();
    let mut concrete = System::clone(&plain.concrete);
    let mut abstraction = System::clone(&plain.abstraction);
    for (at, thread) in objects.clients.threads.iter().enumerate() {
        let flag = || Symbol::new(format!("window[{at}]"), None, Type::Bool, Role::Cell, span);
        let window = flag();
        let twin = flag();
        let mut windows = Windows {
            points,
            window: &window,
            inside: None,
            left: BTreeSet::new(),
        };
        concrete.processes[at].term = windows.term(&concrete.processes[at].term);
        let operations = thread.operations.iter();
        let pinned = operations.filter(|own| points.contains_key(own.name.as_str()));
        let effects: Vec<Span> = pinned.map(|own| own.effect.span).collect();
        let wait = Statement::new(StatementKind::Await(Expr::symbol(&twin, span)), span);
        let process = &mut abstraction.processes[at];
        process.term = Prefixed(&effects, wait).term(&process.term);
        simulation.equate(&window, &twin);
        let closed = (window.clone(), Expr::truth(false, span));
        concrete.initialisers.push(closed);
        concrete.vars.push(window);
        abstraction.signals.push(twin);
    }
    simulation.concrete = concrete.into();
    simulation.abstraction = abstraction.into();
    simulation
}
