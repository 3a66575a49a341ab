//! The parts of a claim that a proof may rest on, and the claim without some of them.
//!
//! Without an assumption nothing is assumed, without a guard there is `true`, and without an
//! assignment a `havoc`. These are the parts that `formula` puts switches on, by the same spans.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::engine::formula::{guard_parts, initialiser_span, term_parts};
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    ClaimKind, Evidence, Expr, Place, Region, Role, Setting, Statement, StatementKind, Symbol,
    System, Term, TermKind,
};
use crate::source::Span;
use crate::verdict::ObligationKind;

/// The operands of the outermost `&&`s.
pub fn conjuncts(term: &Term) -> Vec<&Term> {
    if let TermKind::And(all) = &*term.kind {
        all.iter().flat_map(conjuncts).collect()
    } else {
        vec![term]
    }
}

/// How a part can be left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Removal {
    /// By [`without`], so that any finder can try the claim.
    FromTheModel,
    /// Only from what is assumed of the first states, since the relation of a simulation is also to be shown.
    FromTheStart,
    /// Only by its switch in a formula. A `havoc` does not read an index as an assignment does.
    BySwitch,
}

/// In the order in which a core should give them up.
#[derive(Default)]
pub struct Parts(pub IndexMap<Span, Removal>);

fn spans(conditions: &[Expr]) -> impl Iterator<Item = Span> {
    conditions.iter().flat_map(Expr::conjuncts).map(|c| c.span)
}

fn is_havockable(place: &Place) -> bool {
    let moves = |index: &Expr| index.mentions(&|symbol| symbol.role == Role::Cell);
    !place.indices().iter().any(moves)
}

/// The first value of a hidden cell of an abstract system is no assumption, but its to choose.
fn is_shared(system: &System, cell: &Symbol) -> bool {
    system.vars.contains(cell) || system.signals.contains(cell)
}

impl Parts {
    pub fn of(setting: &Setting, claim: &ClaimKind, kind: ObligationKind) -> Parts {
        let mut parts = Parts::default();
        parts.add(spans(&setting.assumptions), Removal::FromTheModel);
        match claim {
            ClaimKind::System(system) => parts.add_system(system),
            ClaimKind::Property { system, .. } if kind == ObligationKind::Holds => {
                parts.add_start(system)
            }
            ClaimKind::Property { .. } => {}
            ClaimKind::Law { term, .. } => {
                if let (TermKind::Implies(premise, _), ObligationKind::Valid) = (&*term.kind, kind)
                {
                    parts.add_term(premise, Removal::FromTheModel);
                }
            }
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence,
            } => {
                match kind {
                    ObligationKind::Init => parts.add_start(concrete),
                    ObligationKind::Exists => parts.add_behaviours(concrete),
                    _ => parts.add_system(concrete),
                }
                match (evidence, kind) {
                    (Evidence::Chain(_), _) => parts.0.clear(),
                    (Evidence::Relation(relation), ObligationKind::Final) => {
                        parts.add(spans(&concrete.finals), Removal::FromTheModel);
                        parts.add_term(relation, Removal::FromTheModel);
                    }
                    (
                        Evidence::Relation(relation),
                        ObligationKind::Simulation | ObligationKind::Implies,
                    ) => {
                        let first = abstraction.initialisers.iter();
                        let first = first.filter(|(cell, _)| {
                            is_shared(abstraction, cell) && cell.rate_of.is_none()
                        });
                        let start = spans(&abstraction.init).chain(first.map(initialiser_span));
                        parts.add(start, Removal::FromTheModel);
                        parts.add_term(relation, Removal::FromTheStart);
                    }
                    (Evidence::Histories(clients), _) => {
                        let is_own =
                            |(cell, _): &&(Symbol, Expr)| clients.is_bookkeeping(cell.span);
                        let first = concrete.initialisers.iter().filter(is_own);
                        let first = Vec::from_iter(first.map(initialiser_span));
                        (parts.0).retain(|span, _| {
                            !clients.is_bookkeeping(*span) && !first.contains(span)
                        });
                    }
                    (_, ObligationKind::Inclusion) => {
                        parts.add(spans(&concrete.finals), Removal::FromTheModel);
                    }
                    _ => {}
                }
            }
        }
        parts
    }

    /// One span may stand for several parts, as in a procedure. They go together.
    fn add(&mut self, spans: impl IntoIterator<Item = Span>, removal: Removal) {
        for span in spans {
            let known = self.0.entry(span).or_insert(removal);
            if *known != removal {
                *known = Removal::BySwitch;
            }
        }
    }

    fn add_term(&mut self, term: &Term, removal: Removal) {
        self.add(
            term_parts(term).into_iter().filter_map(|part| part.0),
            removal,
        );
    }

    fn add_start(&mut self, system: &System) {
        let first = system.initialisers.iter();
        // That a rate is 0 before the run is not the user's assumption.
        let first = first
            .filter(|(cell, _)| cell.rate_of.is_none())
            .map(initialiser_span);
        self.add(spans(&system.init).chain(first), Removal::FromTheModel);
    }

    fn add_behaviours(&mut self, system: &System) {
        for behaviour in &system.behaviours {
            self.add_term(&behaviour.term, Removal::FromTheModel);
        }
    }

    fn add_system(&mut self, system: &System) {
        self.add_start(system);
        self.add_behaviours(system);
        for term in system.processes.iter().flat_map(|p| p.term.subterms()) {
            match &*term.kind {
                TermKind::Eval(guard) => self.add_guard(guard),
                TermKind::Assign(place, _) => self.add_assignment(place, term.span),
                TermKind::Atomic(body) => self.add_statement(body),
                _ => {}
            }
        }
    }

    fn add_guard(&mut self, guard: &Expr) {
        // The exit of a `while true` is a guard, but none that the user wrote.
        let is_written = |part: &&Expr| !part.is_implied() || part.mentions(&|_| true);
        let parts = guard_parts(guard).into_iter().filter(is_written);
        self.add(parts.map(|part| part.span), Removal::FromTheModel);
    }

    fn add_assignment(&mut self, place: &Place, span: Span) {
        let removal = match is_havockable(place) {
            true => Removal::FromTheModel,
            false => Removal::BySwitch,
        };
        self.add([span], removal);
    }

    fn add_statement(&mut self, statement: &Statement) {
        match &*statement.kind {
            StatementKind::Await(guard) => self.add_guard(guard),
            StatementKind::Assign(place, _) => self.add_assignment(place, statement.span),
            StatementKind::If(arms) => arms.iter().for_each(|(guard, _)| self.add_guard(guard)),
            _ => {}
        }
        for inner in statement.children() {
            self.add_statement(inner);
        }
    }
}

/// What becomes of each part. `None` if it is gone.
pub trait Omission {
    /// An assumption or a guard.
    fn condition(&mut self, condition: &Expr) -> Option<Expr>;

    /// What the assignment or initialiser at a span stores. For each cell that it writes, `cells` has one of that type.
    fn value(&mut self, span: Span, cells: &[&Symbol], value: &Expr) -> Option<Expr>;

    /// For a part that can only stay as it is or go: a conjunct of a `behaviour`, a relation or a premise, or
    /// the passing of a constant to a procedure.
    fn keeps(&self, span: Span) -> bool;
}

struct Dropped<'a>(&'a [Span]);

impl Omission for Dropped<'_> {
    fn condition(&mut self, condition: &Expr) -> Option<Expr> {
        (!self.0.contains(&condition.span)).then(|| condition.clone())
    }

    fn value(&mut self, span: Span, _: &[&Symbol], value: &Expr) -> Option<Expr> {
        (!self.0.contains(&span)).then(|| value.clone())
    }

    fn keeps(&self, span: Span) -> bool {
        !self.0.contains(&span)
    }
}

/// The claim in which one obligation does without the parts at these spans.
pub fn without(
    setting: &Setting,
    claim: &ClaimKind,
    kind: ObligationKind,
    dropped: &[Span],
) -> (Setting, ClaimKind) {
    omitting(setting, claim, kind, &mut Dropped(dropped))
}

/// The claim with each part of one obligation as the omission leaves it.
pub fn omitting(
    setting: &Setting,
    claim: &ClaimKind,
    kind: ObligationKind,
    omission: &mut dyn Omission,
) -> (Setting, ClaimKind) {
    let mut weakener = Weakener {
        omission,
        known: FxHashSet::default(),
        is_forgetful: false,
    };
    let mut setting = setting.clone();
    setting.assumptions = weakener.conditions(&setting.assumptions);
    let mut claim = claim.clone();
    match &mut claim {
        ClaimKind::System(system) | ClaimKind::Property { system, .. } => {
            *system = weakener.system(system)
        }
        ClaimKind::Law { term, .. } => {
            if let TermKind::Implies(premise, conclusion) = &*term.kind {
                let weaker = TermKind::Implies(weakener.assumed(premise), conclusion.clone());
                *term = Term::new(weaker, term.span);
            }
        }
        ClaimKind::Refinement {
            concrete,
            abstraction,
            evidence,
        } => {
            *concrete = weakener.system(concrete);
            match (evidence, kind) {
                (Evidence::Relation(relation), ObligationKind::Final) => {
                    *relation = weakener.assumed(relation);
                }
                (_, ObligationKind::Simulation) => {
                    let old = abstraction.clone();
                    let new = Arc::make_mut(abstraction);
                    new.init = weakener.conditions(&old.init);
                    let weaker = |first: &(Symbol, Expr)| match is_shared(&old, &first.0) {
                        true => weakener.initialiser(first),
                        false => Some(first.clone()),
                    };
                    new.initialisers = old.initialisers.iter().filter_map(weaker).collect();
                }
                _ => {}
            }
            if matches!(kind, ObligationKind::Final | ObligationKind::Inclusion) {
                let finals = weakener.conditions(&concrete.finals);
                Arc::make_mut(concrete).finals = finals;
            }
        }
    }
    (setting, claim)
}

struct Weakener<'a> {
    omission: &'a mut dyn Omission,
    /// Regions know these cells' values from assignments, and perhaps one's from another's.
    known: FxHashSet<Symbol>,
    /// Whether such an assignment is gone.
    is_forgetful: bool,
}

impl Weakener<'_> {
    fn initialiser(&mut self, first: &(Symbol, Expr)) -> Option<(Symbol, Expr)> {
        let (cell, value) = first;
        let value = self
            .omission
            .value(initialiser_span(first), &[cell], value)?;
        Some((cell.clone(), value))
    }

    fn stored(&mut self, span: Span, place: &Place, value: &Expr) -> Option<Expr> {
        let cells = Vec::from_iter(place.each().iter().map(|one| &one.cells()[0]));
        if cells.iter().any(|cell| self.known.contains(cell)) {
            self.is_forgetful |= !self.omission.keeps(span);
            return self.omission.keeps(span).then(|| value.clone());
        }
        self.omission.value(span, &cells, value)
    }

    fn region(&self, old: &Region) -> Region {
        let mut region = old.clone();
        region.known.retain(|_| !self.is_forgetful);
        region
    }

    fn conditions(&mut self, all: &[Expr]) -> Vec<Expr> {
        let parts = all.iter().flat_map(Expr::conjuncts);
        parts.filter_map(|c| self.omission.condition(c)).collect()
    }

    fn assumed(&self, term: &Term) -> Term {
        let mut parts = term_parts(term);
        parts.retain(|(span, _)| span.is_none_or(|span| self.omission.keeps(span)));
        let parts = parts.into_iter().map(|(_, part)| part);
        Term::new(TermKind::And(parts.collect()), term.span)
    }

    fn guard(&mut self, guard: &Expr) -> Expr {
        let parts = guard_parts(guard).into_iter();
        let kept = parts.filter_map(|c| self.omission.condition(c));
        let kept = kept.reduce(|a, b| a.and(&b));
        kept.unwrap_or_else(|| Expr::truth(true, guard.span))
    }

    fn system(&mut self, old: &System) -> Arc<System> {
        self.known = known_cells(old);
        let mut system = rewrite::system(self, old);
        if self.is_forgetful {
            system = rewrite::system(self, old);
        }
        system.init = self.conditions(&old.init);
        let first = old.initialisers.iter();
        system.initialisers = first.filter_map(|own| self.initialiser(own)).collect();
        for behaviour in &mut system.behaviours {
            behaviour.term = self.assumed(&behaviour.term);
        }
        system.behaviours.retain(|b| !conjuncts(&b.term).is_empty());
        Arc::new(system)
    }
}

fn havoc(place: &Place, span: Span) -> Statement {
    let each = |one: &Place| Statement::new(StatementKind::Havoc(one.clone()), span);
    Statement::sequence(place.each().iter().map(each).collect(), span)
}

/// The cells whose values the regions of a system know.
fn known_cells(system: &System) -> FxHashSet<Symbol> {
    let mut regions = Vec::new();
    let mut open = Vec::new();
    for term in system.processes.iter().flat_map(|p| p.term.subterms()) {
        match &*term.kind {
            TermKind::Region(region, _) => regions.push(region),
            TermKind::Atomic(body) => open.push(body),
            _ => {}
        }
    }
    while let Some(statement) = open.pop() {
        if let StatementKind::Region(region, _) = &*statement.kind {
            regions.push(region);
        }
        open.extend(statement.children());
    }
    let known = regions.into_iter().flat_map(|region| &region.known);
    known.map(|(cell, _)| cell.clone()).collect()
}

impl Rewrite for Weakener<'_> {
    fn statement(&mut self, old: &Statement) -> Statement {
        let kind = match &*old.kind {
            StatementKind::Assign(place, value) => match self.stored(old.span, place, value) {
                Some(value) => StatementKind::Assign(place.clone(), value),
                None => return havoc(place, old.span),
            },
            StatementKind::Await(guard) => StatementKind::Await(self.guard(guard)),
            StatementKind::If(arms) => {
                let arm = |(guard, body): &(Expr, _)| (self.guard(guard), self.statement(body));
                StatementKind::If(arms.iter().map(arm).collect())
            }
            StatementKind::Region(region, body) => {
                StatementKind::Region(self.region(region), self.statement(body))
            }
            _ => return rewrite::statement(self, old),
        };
        Statement::new(kind, old.span)
    }

    fn term(&mut self, old: &Term) -> Term {
        let kind = match &*old.kind {
            TermKind::Eval(guard) => TermKind::Eval(self.guard(guard)),
            TermKind::Region(region, body) => {
                TermKind::Region(self.region(region), self.term(body))
            }
            TermKind::Chop(pieces) => {
                let mut all = Vec::new();
                for piece in pieces {
                    let new = |kind| Term::new(kind, piece.span);
                    let TermKind::Assign(place, value) = &*piece.kind else {
                        all.push(self.term(piece));
                        continue;
                    };
                    match self.stored(piece.span, place, value) {
                        Some(value) => all.push(new(TermKind::Assign(place.clone(), value))),
                        None => {
                            // An assignment comes after a `quiet`, which becomes the pause.
                            all.pop();
                            all.push(new(TermKind::NonEmpty(new(TermKind::Quiet))));
                            all.push(new(TermKind::Atomic(havoc(place, piece.span))));
                        }
                    }
                }
                TermKind::Chop(all)
            }
            _ => return rewrite::term(self, old),
        };
        Term::new(kind, old.span)
    }
}
