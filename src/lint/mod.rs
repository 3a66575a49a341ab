//! Signs that a proof about a system says less than its author thinks. Each is reported only once it is shown.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::automata::product::Interleavings;
use crate::automata::product::Product;
use crate::budget::{Budget, Stop};
use crate::engine::explicit::Search;
use crate::logic::{Var, holds};
use crate::model::{Setting, System, Term, TermKind};
use crate::source::{Diagnostic, Span};

/// With unbounded types, a search that has not ended after so many states seldom will.
const MOST_OF_ENDLESS: usize = 2000;

/// What a search of the states has met.
#[derive(Default)]
struct Survey {
    /// The guards that held, and the steps that were taken.
    passed: FxHashSet<Span>,
    deadlock: Option<Diagnostic>,
}

pub fn lint(setting: &Setting, system: &Arc<System>, budget: &Budget) -> Vec<Diagnostic> {
    let mut survey = Survey::default();
    let complete =
        !system.processes.is_empty() && survey.take(setting, system, budget).unwrap_or(false);
    let mut warnings: Vec<Diagnostic> = survey.deadlock.take().into_iter().collect();
    for process in system.processes.iter().filter(|_| complete) {
        survey.first_unpassed(&process.term, &mut warnings);
    }
    let mut seen = FxHashSet::default();
    warnings.retain(|warning| seen.insert(warning.span));
    warnings
}

impl Survey {
    /// Whether it has seen every state.
    fn take(
        &mut self,
        setting: &Setting,
        system: &Arc<System>,
        budget: &Budget,
    ) -> Result<bool, Stop> {
        // Without its `behaviour`s a system does more, so what it then never does, it never does.
        let free = Arc::new(System {
            behaviours: Vec::new(),
            ..System::clone(system)
        });
        let product = Product::of(setting, &free, &[], None, Interleavings::All, budget)?
            .completed(setting, &[]);
        let Search {
            mut space,
            mut store,
            ..
        } = Search::new(&product, budget)?;
        space.tracing = true;
        let is_endless = system
            .cells()
            .flat_map(Var::of)
            .any(|var| var.domain.size().is_none());
        let mut id = 0;
        let mut successors = Vec::new();
        while id < store.len() {
            budget.check()?;
            if is_endless && store.len() > MOST_OF_ENDLESS {
                return Ok(false);
            }
            let state = store.get(id);
            space.successors(&state, &mut successors)?;
            if successors.is_empty()
                && system.behaviours.is_empty()
                && !space.sampled
                && self.deadlock.is_none()
            {
                self.deadlock = deadlock(&product, &space.control(&state));
            }
            for next in successors.drain(..) {
                let edges = next.moves.iter().map(|(edge, _)| edge);
                self.passed.extend(
                    edges
                        .filter(|edge| edge.completes || !edge.steps.is_empty())
                        .map(|edge| edge.span),
                );
                store.insert(&next.state, Some(id));
            }
            id += 1;
        }
        Ok(id > 0 && !space.sampled)
    }

    /// Warns of the first thing on each way through the term that no run gets past. Tells whether any gets through.
    fn first_unpassed(&self, term: &Term, warnings: &mut Vec<Diagnostic>) -> bool {
        match &*term.kind {
            TermKind::Chop(pieces) => {
                let Some(stuck) = pieces
                    .iter()
                    .position(|piece| !self.first_unpassed(piece, warnings))
                else {
                    return true;
                };
                let later = pieces[stuck + 1..].iter().flat_map(Term::subterms);
                let mut later = later.filter(|term| {
                    matches!(*term.kind, TermKind::Assign(..) | TermKind::Atomic(_))
                });
                warnings.extend(later.next().map(|term| {
                    Diagnostic::warning(term.span, "no behaviour reaches this statement")
                }));
                false
            }
            TermKind::Or(arms) => {
                arms.iter()
                    .filter(|arm| self.first_unpassed(arm, warnings))
                    .count()
                    > 0
            }
            TermKind::Omega(body) => {
                self.first_unpassed(body, warnings);
                true
            }
            // The exit of an endless loop is meant to be closed.
            TermKind::Eval(guard) if holds(guard).is_false() => false,
            TermKind::Eval(_) | TermKind::Assign(..) | TermKind::Atomic(_)
                if !self.passed.contains(&term.span) =>
            {
                let guard = matches!(*term.kind, TermKind::Eval(_));
                let message = if guard {
                    "this guard is never true"
                } else {
                    "no behaviour gets past this statement"
                };
                warnings.push(Diagnostic::warning(term.span, message));
                false
            }
            _ => true,
        }
    }
}

/// A process that is midway has only committed to one arm of its choice, and may not be blocked on the others.
fn deadlock(product: &Product, control: &[usize]) -> Option<Diagnostic> {
    let located = product
        .system
        .processes
        .iter()
        .zip(product.machine.locations(control));
    let blocked: Vec<_> = located.filter(|(_, location)| !location.done).collect();
    let (_, first) = blocked
        .first()
        .filter(|_| blocked.iter().all(|(_, location)| !location.midway))?;
    let labels = blocked
        .iter()
        .map(|(process, location)| (location.span, format!("{} waits here", process.name)))
        .collect();
    Some(Diagnostic {
        labels,
        ..Diagnostic::warning(
            first.span,
            "a state can be reached in which every unfinished process is blocked for good",
        )
    })
}
