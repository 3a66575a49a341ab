//! The obligations of a forward simulation at its two ends: `init` and `final`.

use std::sync::Arc;

use super::defined::{is_partial, terms_defined};
use super::outcome::{both, fails_before_the_run, trivial};
use super::prover::Prover;
use super::rename::Renaming;
use super::state::{Decided, Query};
use super::state::{decide_state, for_no, looks_back, never};
use super::variants::{frozen, restricted, with_invariants};
use crate::automata::monitor::on_constant;
use crate::automata::parts::initial_condition;
use crate::automata::parts::shared_part;
use crate::budget::Stop;
use crate::evidence::phrase::condition;
use crate::logic::{Formula, Point, holds, is_pointwise, throughout};
use crate::model::{
    BinaryOp, Expr, ExprKind, Gauge, Role, Sort, State, Symbol, System, Term, TermKind, Type,
    mentioned,
};
use crate::replay::replay;
use crate::verdict::{Counterexample, Ending, FaultKind, Finding, Goal, Outcome, Segment, Trace};

#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub concrete: &'a Arc<System>,
    pub abstraction: &'a Arc<System>,
    pub relation: &'a Term,
}

impl Pair<'_> {
    /// The abstract cells that a relation can mention.
    pub fn shared(&self) -> Vec<&Symbol> {
        self.abstraction
            .vars
            .iter()
            .chain(&self.abstraction.signals)
            .collect()
    }

    /// Whether either side has a continuous signal. Related states then need not make up a related stream.
    pub fn flows(&self) -> bool {
        self.concrete.has_continuous_signal() || self.abstraction.has_continuous_signal()
    }

    /// That a concrete state has no related abstract one.
    pub fn unrelated(&self) -> Query {
        for_no(
            Formula::truth(true),
            &self.shared(),
            &[throughout(self.relation)],
        )
    }

    /// The abstract cells and the conjuncts of a pointwise relation that are linked to a condition by sharing such
    /// cells. If the relation is total, the rest of it can be met whatever values these have.
    fn bearing_on(&self, condition: &Expr) -> (Vec<&Symbol>, Vec<&Expr>) {
        let related = self
            .relation
            .subterms()
            .into_iter()
            .flat_map(Term::expressions)
            .flat_map(Expr::conjuncts);
        let mut apart: Vec<&Expr> = related.collect();
        let mut linked: Vec<&Expr> = Vec::new();
        let mut cells: Vec<&Symbol> = Vec::new();
        let mut next = Some(condition);
        let mut seen = 0;
        while let Some(part) = next {
            let new = self
                .shared()
                .into_iter()
                .filter(|cell| !cells.contains(cell) && part.mentions(&|s| s == *cell));
            cells.extend(new.collect::<Vec<_>>());
            linked.extend(apart.extract_if(.., |other| {
                other.mentions(&|symbol| cells.contains(&symbol))
            }));
            (next, seen) = (linked.get(seen).copied(), seen + 1);
        }
        (cells, linked)
    }

    /// The concrete system, beside abstract cells that change freely as far as the terms let them.
    pub fn beside(&self, cells: impl IntoIterator<Item = Symbol>, terms: Vec<Term>) -> System {
        let mut system = restricted(self.concrete, terms);
        system.signals.extend(cells);
        system
    }

    /// Has such a system's abstract cells rest in an initial state before the run.
    fn start_abstractly(&self, system: &mut System) {
        let start = shared_part(self.abstraction);
        system.init.extend(start.init);
        system.initialisers.extend(start.initialisers);
        let apart = |gauge| Gauge {
            process: None,
            ..gauge
        };
        system.gauges.extend(start.gauges.into_iter().map(apart));
    }

    /// The same, if the relation can tell during the run.
    fn start_as_recalled(&self, system: &mut System) {
        if looks_back(self.relation) {
            self.start_abstractly(system);
        }
    }
}

/// Keeps only those runs of a system before which the relation holds on some Δ₀.
pub fn related_beforehand(system: &mut System, relation: &Term) {
    if is_pointwise(relation) {
        system.init.extend(
            relation
                .subterms()
                .into_iter()
                .flat_map(Term::expressions)
                .cloned(),
        );
    } else {
        let at = |kind| Term::new(kind, relation.span);
        *system = restricted(
            system,
            [at(TermKind::Before(at(TermKind::NonEmpty(
                relation.clone(),
            ))))],
        );
    }
}

pub fn decide_init(prover: &Prover, pair: Pair) -> Outcome {
    let outcome = || {
        if has_unclear_start(pair.concrete) || has_unclear_start(pair.abstraction) {
            return Err(Stop::Unsupported(
                "a `for` has rounds that may take no time, and the claim can tell".into(),
            ));
        }
        let classes = if is_pointwise(pair.relation) {
            vec![throughout(pair.relation)]
        } else {
            on_constant(pair.relation, prover.setting.time)?
        };
        let cells: Vec<&Symbol> = pair.abstraction.cells().collect();
        let first = initial_condition(pair.abstraction);
        let related: Vec<Formula> = classes
            .into_iter()
            .map(|related| first.and(related))
            .collect();
        match decide_state(
            prover,
            for_no(initial_condition(pair.concrete), &cells, &related),
            "every initial state has a related abstract one",
        )? {
            Decided::Never(proof) => Ok(Outcome::Proved(proof)),
            Decided::At(point) => unmatched(prover, pair, &point),
        }
    };
    outcome().unwrap_or_else(|stop| Outcome::Unknown(stop.to_string()))
}

/// Whether the gauges might start between the rounds of a `for`, where control never is.
fn has_unclear_start(system: &System) -> bool {
    let is_hasty = |term: &Term| matches!(&*term.kind, TermKind::For(_, body) if !pauses(body));
    let mut terms = system.gauges.iter().flat_map(|own| own.term.subterms());
    terms.any(is_hasty)
}

/// Whether control surely comes to a guard or a step in the term, before it ends or jumps.
fn pauses(term: &Term) -> bool {
    let is_jump = |term: &Term| matches!(*term.kind, TermKind::Leave(_));
    match &*term.kind {
        TermKind::Eval(_) | TermKind::Assign(..) | TermKind::Atomic(_) => true,
        // In a process, each of these starts with a guard.
        TermKind::Or(_) | TermKind::Omega(_) => true,
        TermKind::Region(_, body) | TermKind::Repeat(body) | TermKind::Within(_, body) => {
            pauses(body)
        }
        TermKind::Chop(pieces) => {
            let settles = |own: &Term| match pauses(own) {
                true => Some(true),
                false => own.subterms().into_iter().any(is_jump).then_some(false),
            };
            pieces.iter().find_map(settles).unwrap_or(false)
        }
        _ => false,
    }
}

fn unmatched(prover: &Prover, pair: Pair, point: &Point) -> Result<Outcome, Stop> {
    let values = |symbols: Vec<&Symbol>| {
        symbols
            .into_iter()
            .map(|symbol| (symbol.clone(), point.value(symbol)))
            .collect::<State>()
    };
    let initial = values(pair.concrete.cells().collect());
    let trace = Trace {
        rigid: values(
            prover
                .setting
                .constants
                .iter()
                .chain(&prover.setting.observables)
                .collect(),
        ),
        segments: vec![Segment {
            length: 1.into(),
            state: initial.clone(),
            steps: Vec::new(),
        }],
        initial,
        ending: Ending::RepeatsFrom(0),
        ..Trace::default()
    };
    let question = with_invariants(
        &frozen(pair.concrete),
        vec![Expr::truth(false, pair.relation.span)],
        &[FaultKind::Invariant],
    );
    let replayed = replay(
        &Goal {
            setting: prover.setting.clone(),
            question,
        },
        &trace,
        &|| prover.budget.check().is_err(),
    );
    let mut story = replayed.map_err(|fault| {
        Stop::Internal(format!(
            "a counterexample was found but did not replay: {fault}"
        ))
    })?;
    let name = &pair.abstraction.name;
    let shared = pair.shared();
    let concrete = |var: crate::logic::Var| {
        var.symbol
            .as_ref()
            .filter(|symbol| !shared.contains(symbol))
            .map(|_| point.get(var))
    };
    let needed = throughout(pair.relation).substitute(&concrete);
    let starts = pair
        .abstraction
        .init
        .iter()
        .chain(pair.abstraction.initialisers.iter().map(|(_, value)| value));
    let mut notes: Vec<_> = starts
        .map(|start| (start.span, format!("{name} must start so")))
        .collect();
    notes.dedup();
    let detail = if needed.is_constant() {
        String::new()
    } else {
        format!(": the relation needs `{}`", condition(needed))
    };
    let message = format!(
        "no initial state of {name} is related to this initial state of {}{detail}",
        pair.concrete.name
    );
    story.finding = Finding {
        notes,
        ..Finding::new(pair.relation.span, None, message)
    };
    story.cells = pair
        .concrete
        .vars
        .iter()
        .chain(&pair.concrete.signals)
        .chain(trace.rigid.keys())
        .cloned()
        .collect();
    Ok(Outcome::Refuted(Box::new(Counterexample {
        finder: "formula",
        trace,
        story,
    })))
}

/// Every concrete state has a related abstract one, so any that is related now lies on a related stream. It can
/// therefore be a constant of the search.
fn finals_by_states(prover: &Prover, pair: Pair, given: &Expr, wanted: &Expr) -> Outcome {
    let constant = |cell: &Symbol| {
        let name = format!("{}.{}", pair.abstraction.name, cell.name);
        (
            cell.clone(),
            Symbol::new(name, None, cell.ty.clone(), Role::Constant, cell.span),
        )
    };
    let (cells, related) = pair.bearing_on(wanted);
    let mut prover = prover.clone();
    let fixed = Renaming(cells.into_iter().map(constant).collect());
    prover.setting.constants.extend(fixed.0.values().cloned());
    let premise = related.into_iter().fold(given.clone(), |all, condition| {
        all.and(&fixed.expr(condition))
    });
    keeps(&prover, pair.concrete, premise, &fixed.expr(wanted))
}

fn finals_by_streams(prover: &Prover, pair: Pair, given: &Expr, wanted: &Expr) -> Outcome {
    // The relation says nothing of the state before the run, so a signal marks the run itself.
    let running = Symbol::new(
        "running".to_owned(),
        None,
        Type::Bool,
        Role::Cell,
        pair.relation.span,
    );
    let is_running = Expr::symbol(&running, given.span);
    let terms = vec![
        pair.relation.clone(),
        Term::new(TermKind::Always(is_running.clone()), pair.relation.span),
    ];
    let mut system = pair.beside(
        pair.shared().into_iter().cloned().chain([running.clone()]),
        terms,
    );
    system.init.push(is_running.negated());
    pair.start_as_recalled(&mut system);
    let mut outcome = keeps(prover, &system, is_running.and(given), wanted);
    if let Outcome::Refuted(run) = &mut outcome {
        run.story.cells.retain(|cell| *cell != running);
    }
    outcome
}

/// That `wanted` is defined and true in every state of the system that has the premise.
fn keeps(prover: &Prover, system: &System, premise: Expr, wanted: &Expr) -> Outcome {
    let faults = if is_partial(wanted) {
        &[FaultKind::Invariant, FaultKind::Defined][..]
    } else {
        &[FaultKind::Invariant]
    };
    let invariant = Expr::new(
        ExprKind::Binary(BinaryOp::Implies, premise, wanted.clone()),
        Sort::Bool,
        wanted.span,
    );
    prover.ask(with_invariants(system, vec![invariant], faults))
}

pub fn decide_final(prover: &Prover, pair: Pair) -> Outcome {
    // A variable that the abstract `final` sees is free in every related stream.
    let abstraction = &Arc::new(
        pair.abstraction
            .exposing(&mentioned(&pair.abstraction.finals)),
    );
    let pair = Pair {
        abstraction,
        ..pair
    };
    let (prover, second) = prover.observing_again();
    let allows = |system: &System| {
        system
            .finals
            .iter()
            .map(|e| second.expr(e))
            .reduce(|a, b| a.and(&b))
    };
    let Some(wanted) = allows(pair.abstraction) else {
        return trivial("the abstract system has no `final`");
    };
    let given = allows(pair.concrete).unwrap_or_else(|| Expr::truth(true, wanted.span));
    let differ = Formula::all([throughout(pair.relation), holds(&given), !holds(&wanted)]);
    if let Some(proof) = never(
        &prover,
        differ,
        "related states allow the same observations",
    ) {
        return Outcome::Proved(proof);
    }
    let is_total = || !pair.flows() && never(&prover, pair.unrelated(), "").is_some();
    // By states, a fault of the relation could not be told from one of `final`.
    let mut related = pair
        .relation
        .subterms()
        .into_iter()
        .flat_map(Term::expressions)
        .flat_map(Expr::conjuncts);
    let is_plain = is_pointwise(pair.relation) && !(is_partial(&wanted) && related.any(is_partial));
    let by_states = (is_plain && pair.concrete.behaviours.is_empty() && is_total())
        .then(|| finals_by_states(&prover, pair, &given, &wanted));
    // A deadline may keep a behaviour from ever showing the state before the run.
    let is_too_early =
        |outcome: &Outcome| fails_before_the_run(outcome) && !pair.concrete.may_stall();
    let mut outcome = (by_states.filter(|outcome| !is_too_early(outcome)))
        .unwrap_or_else(|| finals_by_streams(&prover, pair, &given, &wanted));
    if let Outcome::Refuted(run) = &mut outcome
        && run.story.finding.fault == Some(FaultKind::Invariant)
    {
        let seen = second.0.values().filter_map(|o| {
            Some(format!(
                "{} = {}",
                o.name,
                run.trace.rigid.get(o)?.show(&o.ty.sort())
            ))
        });
        let seen = seen.collect::<Vec<_>>().join(", ");
        let finding = &mut run.story.finding;
        finding.message = format!(
            "{} allows the observation {seen}, and the related state of {} does not",
            pair.concrete.name, pair.abstraction.name
        );
        finding.notes = vec![(given.span, "this allows it".to_owned())];
        run.trace
            .rigid
            .retain(|symbol, _| !second.0.contains_key(symbol));
    }
    outcome
}

pub fn relation_defined(prover: &Prover, pair: Pair) -> Outcome {
    let beside = || pair.beside(pair.shared().into_iter().cloned(), Vec::new());
    let mut running = beside();
    pair.start_as_recalled(&mut running);
    let during = terms_defined(prover, &running, [pair.relation]);
    if pair.concrete.may_stall() && is_pointwise(pair.relation) {
        return during;
    }
    // The relation is also judged on Δ₀, whose state no related run may show again.
    both(during, || {
        let mut resting = beside();
        pair.start_abstractly(&mut resting);
        let finite = Term::new(TermKind::Finite, pair.relation.span);
        let before = restricted(&frozen(&resting), [finite]);
        terms_defined(prover, &before, [pair.relation])
    })
}
