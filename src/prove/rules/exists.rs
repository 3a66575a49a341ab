//! The rules for `exists`, the paper's `h ⊩ ref`: along any concrete behaviour, some abstract stream keeps the relation.

use std::sync::Arc;

use super::premise::{Premise, by_law, by_rule, conjunction, implication, proof_of};
use crate::automata::monitor::on_constant;
use crate::logic::{Formula, is_pointwise, throughout};
use crate::model::{Behaviour, Symbol, System, Term, TermKind};
use crate::prove::prover::Prover;
use crate::prove::refinement::Pair;
use crate::prove::state::{for_no, looks_back, never};
use crate::prove::weaken::conjuncts;
use crate::verdict::{FaultKind, Method, Proof, Question};

/// That the relation is maintained.
#[derive(Clone)]
struct Judgement {
    concrete: Arc<System>,
    /// The abstract cells, which change freely.
    cells: Vec<Symbol>,
    relation: Term,
    /// Whether the interval is a piece of a run. Nothing is then known of what came before: neither an initial
    /// state, nor the relation on a Δ₀ of a constant stream.
    midway: bool,
}

impl Judgement {
    fn of_relation(&self, relation: &Term) -> Judgement {
        Judgement {
            relation: relation.clone(),
            ..self.clone()
        }
    }

    /// The same of any stream on which the term holds, from any state.
    fn of_behaviour(&self, term: &Term) -> Judgement {
        let System {
            name,
            span,
            vars,
            signals,
            ..
        } = System::clone(&self.concrete);
        let behaviours = vec![Behaviour {
            name: name.clone(),
            span: term.span,
            term: term.clone(),
        }];
        let concrete = System {
            name,
            span,
            signals: [vars, signals].concat(),
            behaviours,
            ..System::default()
        };
        Judgement {
            concrete: Arc::new(concrete),
            midway: true,
            ..self.clone()
        }
    }

    fn behaviours(&self) -> impl Iterator<Item = &Term> {
        self.concrete
            .behaviours
            .iter()
            .flat_map(|behaviour| conjuncts(&behaviour.term))
    }

    fn all_cells(&self) -> Vec<Symbol> {
        self.concrete.cells().chain(&self.cells).cloned().collect()
    }

    fn statement(&self) -> String {
        let behaviour = || format!("`{}`", conjunction(self.behaviours().cloned().collect()));
        let subject = if self.midway {
            behaviour()
        } else {
            self.concrete.name.clone()
        };
        format!("{subject} maintains `{}`", self.relation)
    }

    /// The relation's conjuncts, in groups that share no abstract cell.
    fn disjoint_parts(&self) -> Vec<Term> {
        let mut groups: Vec<Vec<Term>> = Vec::new();
        for conjunct in conjuncts(&self.relation) {
            let own: Vec<&Symbol> = self
                .cells
                .iter()
                .filter(|cell| conjunct.mentions(cell))
                .collect();
            let overlaps = |group: &Vec<Term>| {
                group
                    .iter()
                    .any(|term| own.iter().any(|cell| term.mentions(cell)))
            };
            let (joined, apart): (Vec<_>, Vec<_>) = groups.into_iter().partition(overlaps);
            groups = apart;
            groups.push([joined.concat(), vec![conjunct.clone()]].concat());
        }
        groups.into_iter().map(conjunction).collect()
    }
}

pub fn exists_by_rules(prover: &Prover, pair: Pair) -> Option<Proof> {
    // Streams that are put end to end need not be continuous.
    if pair.flows() {
        return None;
    }
    let cells = pair.shared().into_iter().cloned().collect();
    by_a_rule(
        prover,
        &Judgement {
            concrete: pair.concrete.clone(),
            cells,
            relation: pair.relation.clone(),
            midway: false,
        },
    )
}

fn by_a_rule(prover: &Prover, judgement: &Judgement) -> Option<Proof> {
    prover.budget.check().ok()?;
    disjointness(prover, judgement)
        .or_else(|| disjunction(prover, judgement))
        .or_else(|| weaken(prover, judgement))
}

fn maintains(prover: &Prover, judgement: &Judgement) -> Option<Premise> {
    let proof = state_by_state(prover, judgement)
        .or_else(|| by_a_rule(prover, judgement))
        .or_else(|| searched(prover, judgement));
    Some((judgement.statement(), proof?))
}

/// Each part chooses the stream of its own cells.
fn disjointness(prover: &Prover, judgement: &Judgement) -> Option<Proof> {
    let parts = Some(judgement.disjoint_parts()).filter(|parts| parts.len() > 1)?;
    let premises = parts
        .iter()
        .map(|part| maintains(prover, &judgement.of_relation(part)));
    Some(by_rule("Disjointness", premises.collect::<Option<_>>()?))
}

/// Any disjunct may be the one that held on Δ₀, so each must be maintained.
fn disjunction(prover: &Prover, judgement: &Judgement) -> Option<Proof> {
    let TermKind::Or(disjuncts) = &*judgement.relation.kind else {
        return None;
    };
    let premises = disjuncts
        .iter()
        .map(|disjunct| maintains(prover, &judgement.of_relation(disjunct)));
    Some(by_rule("Disjunction", premises.collect::<Option<_>>()?))
}

/// Forgets all of the behaviour but one conjunct that can be cut into pieces, or but its invariants.
fn weaken(prover: &Prover, judgement: &Judgement) -> Option<Proof> {
    let alone = judgement.concrete.processes.is_empty() && judgement.behaviours().count() == 1;
    let to_conjunct = judgement.behaviours().find_map(|conjunct| {
        let proof = piece_by_piece(prover, judgement, conjunct)?;
        if alone {
            return Some(proof);
        }
        let follows = (
            format!("the behaviour implies `{conjunct}`"),
            Proof::new(Method::Trivial, "a conjunct"),
        );
        Some(by_rule(
            "Weaken",
            vec![
                follows,
                (judgement.of_behaviour(conjunct).statement(), proof),
            ],
        ))
    });
    to_conjunct.or_else(|| weaken_to_invariants(prover, judgement))
}

fn weaken_to_invariants(prover: &Prover, judgement: &Judgement) -> Option<Proof> {
    let invariant = judgement
        .concrete
        .invariants
        .iter()
        .cloned()
        .reduce(|a, b| a.and(&b))?;
    let term = Term::new(TermKind::Always(invariant.clone()), invariant.span);
    let weaker = judgement.of_behaviour(&term);
    let maintained = (weaker.statement(), state_by_state(prover, &weaker)?);
    let faults = vec![FaultKind::Invariant, FaultKind::Defined];
    let follows = proof_of(prover.ask(Question::Safe {
        system: judgement.concrete.clone(),
        faults,
    }))?;
    Some(by_rule(
        "Weaken",
        vec![
            (format!("the behaviour implies `{term}`"), follows),
            maintained,
        ],
    ))
}

/// Sequential composition and Iteration. The abstract streams of the non-empty pieces are put end to end, so
/// each must be good whatever comes before it, and the relation must join.
fn piece_by_piece(prover: &Prover, judgement: &Judgement, behaviour: &Term) -> Option<Proof> {
    let relation = &judgement.relation;
    let at = |kind| Term::new(kind, behaviour.span);
    let piece = || at(TermKind::NonEmpty(relation.clone()));
    let (name, joined) = match &*behaviour.kind {
        TermKind::Chop(_) => (
            "Sequential composition",
            TermKind::Chop(vec![piece(), piece()]),
        ),
        // Joining two at a time says nothing of infinitely many.
        TermKind::Omega(_) => (
            "Iteration",
            TermKind::NonEmpty(at(TermKind::Omega(relation.clone()))),
        ),
        _ => return None,
    };
    if looks_back(relation) || looks_back(behaviour) {
        return None;
    }
    let joins = by_law(
        prover,
        &judgement.all_cells(),
        implication(at(joined), relation),
    )?;
    let pieces = behaviour
        .children()
        .into_iter()
        .map(|piece| maintains(prover, &judgement.of_behaviour(piece)));
    let premises = [Some((format!("`{relation}` joins"), joins))]
        .into_iter()
        .chain(pieces);
    Some(by_rule(name, premises.collect::<Option<_>>()?))
}

/// A relation on states is kept by choosing an abstract state for each concrete one.
fn state_by_state(prover: &Prover, judgement: &Judgement) -> Option<Proof> {
    if !is_pointwise(&judgement.relation) {
        return None;
    }
    let occurs = Formula::all(judgement.behaviours().map(throughout));
    let unrelated = for_no(
        occurs,
        &judgement.cells.iter().collect::<Vec<_>>(),
        &[throughout(&judgement.relation)],
    );
    never(prover, unrelated, "each state has a related abstract one")
}

/// The engines assume the relation on some Δ₀. A piece has no such hypothesis, so there it must be shown that it
/// can be met. Which states meet it does not matter, since neither term looks back.
fn searched(prover: &Prover, judgement: &Judgement) -> Option<Proof> {
    let mut premises = Vec::new();
    if judgement.midway {
        let related = Formula::any(on_constant(&judgement.relation, prover.setting.time).ok()?);
        let unrelated = for_no(
            Formula::truth(true),
            &judgement.all_cells().iter().collect::<Vec<_>>(),
            &[related],
        );
        premises.push((
            "the relation can hold beforehand".to_owned(),
            never(prover, unrelated, "some states are related")?,
        ));
    }
    let signals = judgement
        .cells
        .iter()
        .filter(|cell| judgement.relation.mentions(cell))
        .cloned()
        .collect();
    let proof = proof_of(prover.ask(Question::Simulates {
        concrete: judgement.concrete.clone(),
        abstraction: Arc::new(System {
            signals,
            ..System::default()
        }),
        relation: judgement.relation.clone(),
        lemmas: Vec::new(),
    }))?;
    Some(Proof { premises, ..proof })
}
