//! Decides each claim of a file that has sizes, in the way that suits it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::claim::Session;
use super::super::listings::certified;
use super::super::options::{Options, Progress, Statement};
use super::super::outcome::timed;
use super::super::rules::by_rule;
use super::alongside::alongside;
use super::fixed::{Decision, decide_large, decide_vast};
use super::induction::{prove_for_all, uncovered};
use super::inhabited::{Runs, runs, small_warnings};
use super::ladder::climb;
use super::ledger::Ledger;
use super::wording::listed;
use super::work::Work;
use crate::model::{ClaimKind, Evidence, Generality, Sizing, Spec};
use crate::verdict::{Attempt, ClaimResult, Method, ObligationKind, Outcome, Proof, Verdict};

/// No deadline is further off than this.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);

pub struct Driver<'a> {
    spec: &'a Spec,
    options: &'a Options,
    progress: &'a (dyn Fn(Progress) + Sync),
    /// For the claims that have nothing to do with sizes.
    plain: Session<'a>,
    results: FxHashMap<usize, ClaimResult>,
    /// The systems that have had their warnings.
    warned: FxHashSet<String>,
}

impl<'a> Driver<'a> {
    pub fn new(
        spec: &'a Spec,
        options: &'a Options,
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Driver<'a> {
        Driver {
            spec,
            options,
            progress,
            plain: Session::new(spec, options, progress),
            results: FxHashMap::default(),
            warned: FxHashSet::default(),
        }
    }

    pub fn result(&mut self, claim: usize) -> ClaimResult {
        let sizing = self.spec.sizing.as_deref();
        let Some(sizing) = sizing.filter(|own| own.templates[claim].is_some()) else {
            return self.plain.result(claim);
        };
        if let Some(known) = self.results.get(&claim) {
            return known.clone();
        }
        let began = Instant::now();
        let mut result = match &self.spec.claims[claim].kind {
            ClaimKind::Refinement {
                evidence: Evidence::Chain(links),
                ..
            } => self.chain(claim, links, sizing),
            _ => self.sized(claim, sizing),
        };
        result.time = began.elapsed();
        self.results.entry(claim).or_insert(result).clone()
    }

    fn sized(&mut self, claim: usize, sizing: &Sizing) -> ClaimResult {
        let kind = &self.spec.claims[claim].kind;
        let template = match (uncovered(kind), &sizing.templates[claim]) {
            (None, Some(Ok(template))) => Ok(template),
            (None, Some(Err(why))) => Err(why.clone()),
            (why, _) => Err(why.unwrap_or_default()),
        };
        let ledger = Mutex::new(Ledger::new(kind, sizing));
        let work = Work {
            spec: self.spec,
            sizing,
            claim,
            template,
            options: self.options.clone(),
            deadline: Instant::now() + self.options.timeout.min(LONGEST),
            ledger: &ledger,
        };
        let mut result = match &sizing.generality {
            Generality::Unbounded | Generality::Listed => for_every_size(&work),
            Generality::Vast(size, limit) => decide_vast(&work, size, limit),
            // To name finders is to ask for the instance.
            Generality::Fixed(_) if work.template.is_err() || !self.options.finders.is_empty() => {
                return self.plain.result(claim);
            }
            Generality::Fixed(size) => {
                let inner = stoppable(&work);
                let progress = |progress: Progress| {
                    if !inner.options.cancelled.load(Ordering::Relaxed) {
                        (self.progress)(progress)
                    }
                };
                let mut session = self.plain.continued(&inner.options, &progress);
                let mut search = || session.result(claim);
                let is_cancelled = || self.options.cancelled.load(Ordering::Relaxed);
                match decide_large(&inner, size, &mut search, &is_cancelled) {
                    Decision::General(result) => result,
                    Decision::Instance(result) => {
                        self.plain.learn(session);
                        return result;
                    }
                }
            }
        };
        if self.options.warnings && result.verdict == Verdict::Proved {
            let warnings = small_warnings(&work, &|system| self.warned.contains(system));
            result.warnings = warnings.found;
            result.warnings_gap = warnings.gap;
            if let ClaimKind::System(system) = kind {
                self.warned.insert(system.name.clone());
            }
        }
        if self.options.keep_queries {
            self.write_out(claim, &mut result);
        }
        result
    }

    /// What a solver can check of a proof for every size is its certificate.
    fn write_out(&self, claim: usize, result: &mut ClaimResult) {
        fn withdraw(proof: &mut Proof) {
            proof.certificate = None;
            proof.premises.iter_mut().for_each(|(_, own)| withdraw(own));
        }
        for obligation in &mut result.obligations {
            let listings = match &obligation.outcome {
                Outcome::Proved(proof) | Outcome::Unreachable(proof) => certified(proof),
                _ => Vec::new(),
            };
            let statement = &Statement {
                path: vec![obligation.kind],
                outcome: &obligation.outcome,
                listings,
            };
            (self.progress)(Progress::Query { claim, statement });
            if let Outcome::Proved(proof) = &mut obligation.outcome
                && !self.options.certificates
            {
                withdraw(proof);
            }
        }
    }

    /// Data refinement is transitive at each size.
    fn chain(&mut self, claim: usize, links: &[usize], sizing: &Sizing) -> ClaimResult {
        let results: Vec<ClaimResult> = links.iter().map(|&link| self.result(link)).collect();
        if results[0].verdict == Verdict::Vacuous {
            return results[0].clone();
        }
        let names = links.iter().map(|&link| &self.spec.claims[link].name);
        let open = names.clone().zip(&results);
        let open = Vec::from_iter(open.filter(|(_, own)| own.verdict != Verdict::Proved));
        let premise = |name: &String| {
            let proof = Proof::new(Method::Trivial, "proved as a claim of its own");
            (name.clone(), proof)
        };
        let (verdict, outcome) = match open.first() {
            Some((name, _)) => (
                Verdict::Unknown,
                Outcome::Unknown(format!("the link {name} is not proved")),
            ),
            None => (
                Verdict::Proved,
                Outcome::Proved(by_rule("Transitivity", names.map(premise).collect())),
            ),
        };
        let mut proved = sizing.valuations.clone();
        proved.retain(|valuation| {
            let has_it = |own: &Attempt| own.proved.contains(valuation);
            let mut attempts = open.iter().map(|(_, own)| &own.attempt);
            !open.is_empty() && attempts.all(|own| own.as_ref().is_some_and(has_it))
        });
        let mut result = ClaimResult {
            verdict,
            reason: (!proved.is_empty())
                .then(|| format!("proved one by one for {}", listed(&proved))),
            obligations: vec![timed(ObligationKind::Inclusion, || outcome)],
            attempt: (!proved.is_empty()).then_some(Attempt {
                proved,
                induction: None,
            }),
            ..ClaimResult::unknown("", Duration::ZERO)
        };
        if self.options.keep_queries {
            self.write_out(claim, &mut result);
        }
        result
    }
}

/// The same work, which can be cancelled by itself.
fn stoppable<'a>(work: &Work<'a>) -> Work<'a> {
    let mut inner = work.within(work.remaining());
    inner.options.cancelled = Default::default();
    inner
}

/// Seeks the proof and climbs the instances, until the ledger is enough or neither can go on.
fn side_by_side(work: &Work, is_enough: fn(&Ledger) -> bool) {
    let inner = stoppable(work);
    let is_proving = AtomicBool::new(work.template.is_ok());
    let jobs = || {
        let taken = usize::from(is_proving.load(Ordering::Relaxed));
        work.options.jobs.saturating_sub(taken).max(1)
    };
    let mut prove = || {
        prove_for_all(&inner);
        is_proving.store(false, Ordering::Relaxed);
    };
    let mut search = || climb(&inner, &jobs, is_enough);
    alongside([&mut prove, &mut search], &inner.options.cancelled, &|| {
        is_enough(&work.ledger()) || work.options.cancelled.load(Ordering::Relaxed)
    });
}

fn for_every_size(work: &Work) -> ClaimResult {
    side_by_side(work, |ledger| ledger.is_settled() || ledger.is_false());
    if work.ledger().is_false() && !work.ledger().is_settled() && work.template.is_ok() {
        side_by_side(&work.briefly(), Ledger::is_settled);
    }
    let otherwise = match &work.template {
        Err(why) => why,
        Ok(_) if work.ledger().is_false() => "the claim is refuted, so little time went to it",
        Ok(_) => "out of time",
    };
    let mut result = work.ledger().result(otherwise);
    match runs(work) {
        Runs::None(why) => ClaimResult {
            verdict: Verdict::Vacuous,
            ..ClaimResult::unknown(&why, Duration::ZERO)
        },
        Runs::Unknown if result.verdict != Verdict::Unknown => {
            result.verdict = Verdict::Unknown;
            result.reason = Some("no instance was shown to have any run".to_owned());
            result
        }
        Runs::Some | Runs::Unknown => result,
    }
}
