//! Random pairs of systems get the oracle's verdicts, however irv is run.

use crate::case::Case;
use crate::random;
use crate::tally::{Tally, batches};
use crate::text::{Disguise, spec};
use crate::variants::{self, Demand, Variant};
use crate::verdicts::{Fact, Facts, Verdict, prove};

/// One obligation of each kind.
const CONTESTED: [&str; 7] = [
    "C.invariant",
    "C.assert",
    "C.defined",
    "related.init",
    "related.simulation",
    "related.final",
    "shown.inclusion",
];

struct Sample {
    seed: u64,
    case: Case,
    facts: Facts,
}

impl Sample {
    fn is_defined(&self) -> bool {
        ["C.defined", "A.defined"]
            .iter()
            .all(|name| self.facts[*name] == Some(true))
    }

    /// Under a `behaviour`, irv guesses the result of an undefined evaluation, and a wrong guess does not replay.
    fn needs_guesses(&self) -> bool {
        self.case.has_behaviour() && !self.is_defined()
    }

    fn is_taken_by(&self, variant: &Variant) -> bool {
        let is_covered = self.case.suits_automata() && !self.needs_guesses();
        (self.seed + variant.phase).is_multiple_of(variant.stride)
            && (variant.disguise != Disguise::Unbounded || self.is_defined())
            && match variant.demand {
                Demand::Decides => is_covered,
                Demand::Attempts => !is_covered,
                Demand::Contributes | Demand::Sound => true,
            }
    }

    fn expected(&self, name: &str, disguise: Disguise) -> Fact {
        // These speak of abstract streams that are not behaviours, which wider types add to.
        let is_changed = disguise == Disguise::Unbounded
            && (name == "related.final"
                || (name == "related.defined" && self.case.declarations.has_partial_claims));
        self.facts[name].filter(|_| !is_changed)
    }

    fn fault(&self, verdict: &Verdict, disguise: Disguise) -> Option<String> {
        let breakdown = verdict
            .breakdown()
            .filter(|_| verdict.has_crashed || !self.needs_guesses());
        breakdown.or_else(|| {
            verdict.holds?;
            verdict.contradiction(self.expected(&verdict.name, disguise))
        })
    }
}

fn check(variant: &Variant, samples: &[Sample], tally: &mut Tally) {
    let samples: Vec<_> = samples
        .iter()
        .filter(|sample| sample.is_taken_by(variant))
        .collect();
    let specs: Vec<_> = samples
        .iter()
        .map(|sample| spec(&sample.case, variant.disguise))
        .collect();
    for ((sample, spec), verdicts) in samples
        .iter()
        .zip(&specs)
        .zip(prove(&variant.flags, &specs))
    {
        for verdict in &verdicts {
            tally.count(&verdict.name, verdict);
            tally.count(&variant.flags, verdict);
        }
        let is_missing = |name: &&String| !verdicts.iter().any(|verdict| verdict.covers(name));
        let missing = sample.facts.keys().filter(is_missing);
        let missing = missing.map(|name| format!("{name} is missing"));
        let faults = verdicts
            .iter()
            .filter_map(|verdict| sample.fault(verdict, variant.disguise));
        let faults: Vec<_> = faults.chain(missing).collect();
        tally.report(sample.seed, &variant.flags, &faults, spec);
        if variant.demand == Demand::Decides {
            let gaps: Vec<_> = verdicts.iter().filter_map(Verdict::gap).collect();
            tally.note_gaps(sample.seed, &gaps, spec);
        }
    }
}

fn compare(count: u64, generate: fn(u64) -> (Case, Facts), variants: &[Variant]) -> Tally {
    let mut tally = Tally::default();
    for seeds in batches(count) {
        let sample = |seed| {
            let (case, facts) = generate(seed);
            Sample { seed, case, facts }
        };
        let samples: Vec<_> = seeds.map(sample).collect();
        for variant in variants {
            check(variant, &samples, &mut tally);
        }
    }
    tally.assert_agreement();
    let contributing = variants
        .iter()
        .filter(|variant| matches!(variant.demand, Demand::Decides | Demand::Contributes));
    for subject in contributing
        .map(|variant| variant.flags.as_str())
        .chain(CONTESTED)
    {
        tally.assert_both_verdicts(subject);
    }
    tally
}

#[test]
fn every_way_of_deciding_agrees_with_the_oracle() {
    compare(100, random::programs, &variants::for_programs()).assert_few_gaps(1000);
}

#[test]
fn so_it_does_with_terms_constants_and_partial_claims() {
    let tally = compare(40, random::with_terms, &variants::for_terms());
    tally.assert_both_verdicts("stated.valid");
    // Determinising an abstract term for infinite intervals is exponential, so more of these run out of time.
    tally.assert_few_gaps(20);
}

#[test]
fn so_it_does_with_procedures_jumps_and_labels() {
    compare(40, random::with_structure, &variants::for_structure());
}
