//! The obligations of each kind of claim, and the verdict that they come to.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::core::{assumptions, conjuncts, system_without, term_without};
use super::portfolio::Prover;
use super::refinement::Pair;
use super::system::{FAULTS, both};
use super::{Options, Progress};
use crate::budget::{Allowance, Budget, Stop};
use crate::engine::product::hollow;
use crate::logic::Formula;
use crate::model::{ClaimKind, Evidence, Expr, Spec, Symbol, System, Term, TermKind};
use crate::source::{Diagnostic, Span};
use crate::verdict::{
    ClaimResult, Method, Obligation, ObligationKind, Outcome, Proof, Question, Verdict,
};

/// For each search for a hollow success.
const WARNING_TIME: Duration = Duration::from_millis(60);

pub fn timed(kind: ObligationKind, decide: impl FnOnce() -> Outcome) -> Obligation {
    let began = Instant::now();
    Obligation {
        kind,
        outcome: decide(),
        parts: Vec::new(),
        time: began.elapsed(),
    }
}

fn by_rule(kind: ObligationKind, rule: &'static str, premises: Vec<(String, Proof)>) -> Obligation {
    timed(kind, || {
        Outcome::Proved(super::rules::by_rule(rule, premises))
    })
}

/// The work on one file. A refinement shares its concrete system's obligations, and a chain those of its links.
pub struct Session<'a> {
    spec: &'a Spec,
    options: &'a Options,
    progress: &'a (dyn Fn(Progress) + Sync),
    results: FxHashMap<usize, ClaimResult>,
    /// By the name of the system, the outcome for each of [`FAULTS`].
    faults: FxHashMap<String, Vec<Outcome>>,
}

impl<'a> Session<'a> {
    pub fn new(
        spec: &'a Spec,
        options: &'a Options,
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Session<'a> {
        Session {
            spec,
            options,
            progress,
            results: FxHashMap::default(),
            faults: FxHashMap::default(),
        }
    }

    fn prover(&self, kind: &ClaimKind) -> Prover<'a> {
        let Options {
            memory,
            seed,
            explain,
            certificates,
            keep_queries,
            ..
        } = *self.options;
        let without = self.options.without.clone();
        let allowance = Allowance {
            memory,
            seed,
            without,
            explain,
            certificates,
            queries: keep_queries.then(Mutex::default),
        };
        let budget = Budget::new(allowance, self.options.timeout).until(&self.options.cancelled);
        let systems = match kind {
            ClaimKind::System(system) => vec![system],
            ClaimKind::Refinement {
                concrete,
                abstraction,
                ..
            } => vec![concrete, abstraction],
            ClaimKind::Law { .. } => Vec::new(),
        };
        let stated = || {
            systems
                .iter()
                .flat_map(|system| system.init.iter().chain(&system.finals))
        };
        // An observable whose range is empty for some constants must not excuse a claim that has no use for it.
        let mut setting = self.spec.setting.clone();
        setting
            .observables
            .retain(|o| o.ty.expressions().is_empty() || stated().any(|c| c.mentions(&|s| s == o)));
        Prover {
            setting,
            options: self.options,
            budget,
        }
    }

    pub fn result(&mut self, claim: usize) -> ClaimResult {
        if let Some(known) = self.results.get(&claim) {
            return known.clone();
        }
        let began = Instant::now();
        let kind = &self.spec.claims[claim].kind;
        let prover = self.prover(kind);
        let vacuity = match kind {
            ClaimKind::System(system)
            | ClaimKind::Refinement {
                concrete: system, ..
            } => prover.within(self.options.timeout / 2).vacuity(system),
            ClaimKind::Law { .. } => {
                let is_hollow = matches!(
                    prover.briefly().is_satisfiable(Formula::truth(true)),
                    Ok(false)
                );
                Ok(is_hollow.then(|| {
                    "no values of the constants meet their types and `where` clauses".to_owned()
                }))
            }
        };
        let vacuity = vacuity.and_then(|why| {
            if why.is_some() {
                Ok(why)
            } else {
                prover.require_observations().map(|()| None)
            }
        });
        let obligations = if matches!(vacuity, Ok(Some(_))) {
            Vec::new()
        } else {
            self.obligations(&prover, kind)
        };
        let some = |test: fn(&Outcome) -> bool| {
            obligations
                .iter()
                .any(|obligation| test(&obligation.outcome))
        };
        let (verdict, reason) = match vacuity {
            Ok(Some(reason)) => (Verdict::Vacuous, Some(reason)),
            _ if some(|outcome| matches!(outcome, Outcome::Refuted(_))) => (Verdict::Refuted, None),
            Err(Stop(reason)) => (Verdict::Unknown, Some(reason)),
            _ if some(|outcome| matches!(outcome, Outcome::Unknown(_))) => (Verdict::Unknown, None),
            _ => (Verdict::Proved, None),
        };
        for script in prover.budget.allowance.queries.iter().flat_map(|all| {
            all.lock()
                .unwrap_or_else(PoisonError::into_inner)
                .split_off(0)
        }) {
            (self.progress)(Progress::Query {
                claim,
                script: &script,
            });
        }
        let warnings = if verdict == Verdict::Proved && self.options.warnings {
            self.warnings(kind)
        } else {
            Vec::new()
        };
        let result = ClaimResult {
            verdict,
            reason,
            obligations,
            warnings,
            time: began.elapsed(),
        };
        self.results.entry(claim).or_insert(result).clone()
    }

    fn obligations(&mut self, prover: &Prover, kind: &ClaimKind) -> Vec<Obligation> {
        match kind {
            ClaimKind::System(system) => self.system(prover, system),
            ClaimKind::Law { parameters, term } => law(prover, parameters, term),
            ClaimKind::Refinement {
                evidence: Evidence::Chain(links),
                ..
            } => vec![self.chain(links)],
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence: Evidence::Relation(relation),
            } => self.simulation(
                prover,
                Pair {
                    concrete,
                    abstraction,
                    relation,
                },
            ),
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence: Evidence::Observations,
            } => {
                let inclusion = match Arc::ptr_eq(concrete, abstraction) {
                    true => by_rule(ObligationKind::Inclusion, "Reflexivity", Vec::new()),
                    false => timed(ObligationKind::Inclusion, || {
                        prover.inclusion(concrete, abstraction)
                    }),
                };
                vec![
                    inclusion,
                    timed(ObligationKind::Defined, || self.defined(prover, concrete)),
                ]
            }
        }
    }

    fn system(&mut self, prover: &Prover, system: &Arc<System>) -> Vec<Obligation> {
        let began = Instant::now();
        let outcomes = prover.faults(system, &FAULTS);
        self.faults.insert(system.name.clone(), outcomes.clone());
        let kinds = [
            ObligationKind::Invariant,
            ObligationKind::Assert,
            ObligationKind::Defined,
        ]
        .into_iter()
        .zip(FAULTS);
        let obligation = |((kind, fault), outcome)| {
            let again = |prover: &Prover, dropped: &[Span]| {
                prover
                    .faults(&system_without(system, dropped), &[fault])
                    .remove(0)
            };
            Obligation {
                time: began.elapsed(),
                ..timed(kind, || {
                    prover.explained(outcome, assumptions(system), &again)
                })
            }
        };
        kinds.zip(outcomes).map(obligation).collect()
    }

    fn defined(&self, prover: &Prover, system: &Arc<System>) -> Outcome {
        let known = self
            .faults
            .get(&system.name)
            .map(|outcomes| &outcomes[2])
            .filter(|outcome| !matches!(outcome, Outcome::Unknown(_)));
        known
            .cloned()
            .unwrap_or_else(|| prover.faults(system, &FAULTS[2..]).remove(0))
    }

    /// The system's invariants, if they are proved.
    fn lemmas(&self, prover: &Prover, system: &Arc<System>) -> Vec<Expr> {
        let fresh = || {
            prover
                .within(prover.budget.remaining() / 2)
                .faults(system, &FAULTS)
        };
        let outcomes = if system.invariants.is_empty() {
            Vec::new()
        } else {
            self.faults.get(&system.name).cloned().unwrap_or_else(fresh)
        };
        // With `behaviour`s, they are proved only of the states from which a run can be completed.
        let sound = system.behaviours.is_empty()
            && matches!(outcomes[..], [Outcome::Proved(_), _, Outcome::Proved(_)]);
        if sound {
            system.invariants.clone()
        } else {
            Vec::new()
        }
    }

    fn simulation(&self, prover: &Prover, pair: Pair) -> Vec<Obligation> {
        let explained =
            |kind, outcome: &dyn Fn() -> Outcome, again: &dyn Fn(&Prover, Pair) -> Outcome| {
                let weaker = |prover: &Prover, dropped: &[Span]| {
                    again(
                        prover,
                        Pair {
                            concrete: &system_without(pair.concrete, dropped),
                            ..pair
                        },
                    )
                };
                timed(kind, || {
                    prover.explained(outcome(), assumptions(pair.concrete), &weaker)
                })
            };
        let some = || prover.within(prover.budget.remaining() / 3);
        let init = explained(
            ObligationKind::Init,
            &|| some().init(pair),
            &|prover, pair| prover.init(pair),
        );
        let finals = explained(
            ObligationKind::Final,
            &|| some().finals(pair),
            &|prover, pair| prover.finals(pair),
        );
        let hurried = |done: &[&Obligation]| match done
            .iter()
            .any(|o| matches!(o.outcome, Outcome::Refuted(_)))
        {
            true => prover.briefly(),
            false => prover.clone(),
        };
        let whole =
            || hurried(&[&init, &finals]).unsplit(pair, &self.lemmas(prover, pair.concrete));
        let simulation = explained(ObligationKind::Simulation, &whole, &|prover, pair| {
            prover.unsplit(pair, &[])
        });
        let last = hurried(&[&init, &finals, &simulation]);
        let defined = timed(ObligationKind::Defined, || {
            both(self.defined(&last, pair.concrete), || {
                last.relation_defined(pair)
            })
        });
        vec![init, prover.with_parts(pair, simulation), finals, defined]
    }

    /// Data refinement is transitive, and by the paper's soundness theorem a forward simulation shows it.
    fn chain(&mut self, links: &[usize]) -> Obligation {
        let mut premises = Vec::new();
        for &link in links {
            let result = self.result(link);
            let name = &self.spec.claims[link].name;
            if result.verdict != Verdict::Proved {
                return timed(ObligationKind::Inclusion, || {
                    Outcome::Unknown(format!("the link {name} is not proved"))
                });
            }
            premises.push((
                name.clone(),
                Proof::new(Method::Trivial, "proved as a claim of its own"),
            ));
        }
        by_rule(ObligationKind::Inclusion, "Transitivity", premises)
    }

    fn warnings(&self, kind: &ClaimKind) -> Vec<Diagnostic> {
        let prover = self.prover(kind).within(WARNING_TIME);
        match kind {
            ClaimKind::System(system) => hollow(&prover.setting, system, &prover.budget),
            ClaimKind::Law { parameters, term } => {
                let TermKind::Implies(premise, _) = &*term.kind else {
                    return Vec::new();
                };
                let never = Question::Valid {
                    cells: parameters.clone(),
                    term: Term::new(TermKind::Not(premise.clone()), premise.span),
                };
                let shown = matches!(prover.ask(never), Outcome::Proved(_));
                shown
                    .then(|| {
                        Diagnostic::warning(
                            premise.span,
                            "this premise never holds, so the law says nothing",
                        )
                    })
                    .into_iter()
                    .collect()
            }
            ClaimKind::Refinement { .. } => Vec::new(),
        }
    }
}

fn law(prover: &Prover, cells: &[Symbol], term: &Term) -> Vec<Obligation> {
    let valid = timed(ObligationKind::Valid, || {
        match (prover.law(cells, term), &*term.kind) {
            (outcome, TermKind::Implies(premise, conclusion)) => {
                let weaker = |dropped: &[Span]| {
                    Term::new(
                        TermKind::Implies(term_without(premise, dropped), conclusion.clone()),
                        term.span,
                    )
                };
                prover.explained(
                    outcome,
                    conjuncts(premise).iter().map(|g| g.span).collect(),
                    &|prover, dropped| prover.law(cells, &weaker(dropped)),
                )
            }
            (outcome, _) => outcome,
        }
    });
    vec![
        valid,
        timed(ObligationKind::Defined, || prover.law_defined(cells, term)),
    ]
}
