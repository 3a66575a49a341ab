//! The work on each claim of a file: its budget and context, the stages that it goes through, and its verdict.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::capacity::with_any_capacity;
use super::core::{Again, Explainer};
use super::listings::{Sizes, statements};
use super::objects::{Objects, object_obligations};
use super::obligations::{KnownSystems, by_rule, law};
use super::observables::exclude_empty_observables;
use super::options::{Options, Progress};
use super::outcome::{INTERRUPTED, timed};
use super::property::endless;
use super::prover::Prover;
use super::reachable::add_reachable;
use super::refinement::Pair;
use super::state::is_satisfiable;
use super::vacuity::vacuity;
use super::warnings::warnings;
use crate::budget::{Allowance, Budget};
use crate::lint::Warnings;
use crate::logic::{Context, Formula};
use crate::model::{ClaimKind, Evidence, Spec, System};
use crate::verdict::{ClaimResult, Method, Obligation, ObligationKind, Outcome, Proof, Verdict};

/// How long after its deadline work that has not stopped by itself is interrupted.
const GRACE: Duration = Duration::from_millis(200);

/// Does the work in a context of its own. `None` if it was interrupted for outrunning the budget.
///
/// # Safety
/// As for [`Context::scope`].
pub unsafe fn limited<T>(budget: Budget, work: impl FnOnce() -> T) -> Option<T> {
    let watched = || {
        Context::interrupt_when(move || budget.is_overdue(GRACE));
        Context::unless_interrupted(work)
    };
    // SAFETY: the caller sees to it.
    unsafe { Context::scope(watched) }
}

/// The work on one file. A refinement shares its concrete system's obligations, and a chain those of its links.
pub struct Session<'a> {
    spec: &'a Spec,
    options: &'a Options,
    progress: &'a (dyn Fn(Progress) + Sync),
    results: FxHashMap<usize, ClaimResult>,
    systems: KnownSystems,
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
            systems: KnownSystems::default(),
        }
    }

    /// A session under other options, which knows what this one does of systems.
    pub fn continued<'b>(
        &self,
        options: &'b Options,
        progress: &'b (dyn Fn(Progress) + Sync),
    ) -> Session<'b>
    where
        'a: 'b,
    {
        Session {
            systems: self.systems.clone(),
            ..Session::new(self.spec, options, progress)
        }
    }

    pub fn learn(&mut self, other: Session) {
        self.systems.learn(other.systems);
    }

    pub fn prover(&self) -> Prover<'a> {
        let Options {
            memory,
            seed,
            explain,
            certificates,
            ..
        } = *self.options;
        let without = self.options.without.clone();
        let allowance = Allowance {
            memory,
            seed,
            without,
            explain,
            certificates,
        };
        let budget = Budget::new(allowance, self.options.timeout)
            .until(&self.options.cancelled)
            .counting(&self.options.states);
        Prover {
            setting: self.spec.setting.clone(),
            options: self.options,
            budget,
        }
    }

    pub fn result(&mut self, claim: usize) -> ClaimResult {
        if let Some(known) = self.results.get(&claim) {
            return known.clone();
        }
        let began = Instant::now();
        // SAFETY: a `ClaimResult` holds no formula, nor do the outcomes that the session keeps:
        // `verdict` does not import `logic`.
        let decided = unsafe { limited(self.prover().budget, || self.decide_for_any_size(claim)) };
        let (result, sizes) = decided.unwrap_or_else(|| {
            (
                ClaimResult::unknown(INTERRUPTED, began.elapsed()),
                Sizes::Fixed,
            )
        });
        if self.options.keep_queries {
            // SAFETY: it gives nothing back, and a listing is text.
            unsafe {
                limited(self.prover().budget, || {
                    self.write_out(claim, sizes, &result)
                })
            };
        }

        self.results.entry(claim).or_insert(result).clone()
    }

    fn decide_for_any_size(&mut self, claim: usize) -> (ClaimResult, Sizes) {
        let progress = self.progress;
        let bounded =
            |spec: &Spec, options: &Options| Session::new(spec, options, progress).decide(claim);
        let deadline = Instant::now() + self.options.timeout;
        let (mut result, sizes) = match with_any_capacity(self.spec, claim, self.options, &bounded)
        {
            Some(result) => (result, Sizes::Any),
            None => (self.decide(claim), Sizes::Fixed),
        };
        if let ClaimKind::System(system)
        | ClaimKind::Refinement {
            concrete: system,
            evidence: Evidence::Histories(_),
            ..
        } = &self.spec.claims[claim].kind
        {
            add_reachable(&mut result, system, &|denial, sharers| {
                let mut spec = self.spec.clone();
                spec.claims[claim].kind = ClaimKind::System(denial.into());
                let options = Options {
                    timeout: deadline.saturating_duration_since(Instant::now()) / sharers.min(2),
                    warnings: false,
                    keep_queries: false,
                    ..self.options.clone()
                };
                Session::new(&spec, &options, progress).result(claim)
            });
        }
        if self.options.explain {
            let began = Instant::now();
            let left = deadline.saturating_duration_since(began);
            // The verdict stands, even if there is no time to explain it.
            Context::unless_interrupted(|| self.explain(claim, sizes, left, &mut result));
            result.time += began.elapsed();
        }
        (result, sizes)
    }

    /// For work on a claim that is already decided.
    fn afterwards(&self, timeout: Duration) -> Options {
        Options {
            timeout,
            explain: false,
            certificates: false,
            keep_queries: false,
            warnings: false,
            ..self.options.clone()
        }
    }

    /// A prover for the claim under other options.
    fn prover_for<'o>(&'o self, claim: usize, options: &'o Options) -> Prover<'o> {
        let mut prover = Session::new(self.spec, options, self.progress).prover();
        // Any failure has already made the claim unknown.
        drop(exclude_empty_observables(
            &mut prover,
            &self.spec.claims[claim].kind,
        ));
        prover
    }

    fn explain(&self, claim: usize, sizes: Sizes, time: Duration, result: &mut ClaimResult) {
        let whole = |setting, kind, time| {
            let mut spec = Spec {
                setting,
                ..self.spec.clone()
            };
            spec.claims[claim].kind = kind;
            Session::new(&spec, &self.afterwards(time), self.progress).result(claim)
        };
        let options = self.afterwards(time);
        let explainer = Explainer {
            prover: &self.prover_for(claim, &options),
            claim: &self.spec.claims[claim].kind,
            again: match sizes {
                Sizes::Fixed => Again::OneByOne,
                Sizes::Any => Again::AsAWhole(&whole),
            },
        };
        result
            .obligations
            .iter_mut()
            .for_each(|own| explainer.explain(own));
    }

    /// This has time of its own, since the formula of what ran out of time is wanted most.
    fn write_out(&self, claim: usize, sizes: Sizes, result: &ClaimResult) {
        let options = Options {
            certificates: true,
            ..self.afterwards(self.options.timeout)
        };
        let prover = self.prover_for(claim, &options);
        let kind = &self.spec.claims[claim].kind;
        for statement in &statements(&prover, kind, sizes, &result.obligations) {
            (self.progress)(Progress::Query { claim, statement });
        }
    }

    /// As if each collection ended at its capacity.
    fn decide(&mut self, claim: usize) -> ClaimResult {
        let began = Instant::now();
        let kind = &self.spec.claims[claim].kind;
        let mut prover = self.prover();
        let has_observations = exclude_empty_observables(&mut prover, kind);
        let vacuous = match kind {
            ClaimKind::System(system)
            | ClaimKind::Refinement {
                concrete: system, ..
            } => vacuity(&prover.within(self.options.timeout / 2), system),
            ClaimKind::Property { system, .. } => {
                let endless = (!system.runs_freely(&prover.setting)).then(|| endless(system));
                vacuity(
                    &prover.within(self.options.timeout / 2),
                    endless.as_ref().unwrap_or(system),
                )
            }
            ClaimKind::Law { .. } => {
                let is_hollow = matches!(
                    is_satisfiable(&prover.briefly(), Formula::truth(true)),
                    Ok(false)
                );
                Ok(is_hollow.then(|| {
                    "no values of the constants meet their types and `where` clauses".to_owned()
                }))
            }
        };
        let vacuous = vacuous.and_then(|why| {
            if why.is_some() {
                Ok(why)
            } else {
                has_observations.map(|()| None)
            }
        });
        let obligations = if matches!(vacuous, Ok(Some(_))) {
            Vec::new()
        } else {
            self.obligations(&prover, kind)
        };
        let some = |test: fn(&Outcome) -> bool| {
            obligations
                .iter()
                .any(|obligation| test(&obligation.outcome))
        };
        let (verdict, reason) = match vacuous {
            Ok(Some(reason)) => (Verdict::Vacuous, Some(reason)),
            _ if some(|outcome| matches!(outcome, Outcome::Refuted(_))) => (Verdict::Refuted, None),
            Err(stop) => (Verdict::Unknown, Some(stop.to_string())),
            _ if some(|outcome| matches!(outcome, Outcome::Unknown(_))) => (Verdict::Unknown, None),
            _ => (Verdict::Proved, None),
        };
        let is_decided = |system: &System| self.systems.has(system);
        let cut_short = || Warnings {
            found: Vec::new(),
            gap: Some(INTERRUPTED.to_owned()),
        };
        let warnings = match self.options.warnings {
            true => Context::unless_interrupted(|| {
                warnings(&prover, &self.spec.claims[claim], verdict, &is_decided)
            })
            .unwrap_or_else(cut_short),
            false => Warnings::default(),
        };
        ClaimResult {
            verdict,
            reason,
            obligations,
            warnings: warnings.found,
            warnings_gap: warnings.gap,
            attempt: None,
            time: began.elapsed(),
        }
    }

    fn obligations(&mut self, prover: &Prover, kind: &ClaimKind) -> Vec<Obligation> {
        match kind {
            ClaimKind::System(system) => self.systems.system(prover, system),
            ClaimKind::Law { parameters, term } => law(prover, parameters, term),
            ClaimKind::Property { system, term } => self.systems.property(prover, system, term),
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence: Evidence::Histories(clients),
            } => {
                let objects = Objects {
                    concrete,
                    abstraction,
                    clients,
                };
                object_obligations(prover, objects, |prover, system| {
                    self.systems.system(prover, system)
                })
            }
            ClaimKind::Refinement {
                evidence: Evidence::Chain(links),
                ..
            } => vec![self.chain(links)],
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence: Evidence::Relation(relation),
            } => self.systems.simulation(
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
            } => self.systems.inclusion(prover, concrete, abstraction),
        }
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
}
