//! Random pairs of programs get the oracle's verdicts, however irv is run.

use crate::case::Case;
use crate::random;
use crate::tally::{Tally, batches};
use crate::text::{Disguise, spec};
use crate::verdicts::{Facts, Verdict, possible_values, prove};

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

/// One way to run irv.
struct Variant {
    flags: String,
    disguise: Disguise,
    /// Whether it must decide every obligation. A finder may not apply, and a model may be too large unreduced.
    must_decide: bool,
    /// It takes one case in this many, so that the long mode stays short.
    stride: u64,
}

fn variants() -> Vec<Variant> {
    let partial = |flags: &str, disguise, stride| Variant {
        flags: flags.to_owned(),
        disguise,
        must_decide: false,
        stride,
    };
    let complete = |flags: &str, disguise, stride| Variant {
        must_decide: true,
        ..partial(&format!("--timeout 20 {flags}"), disguise, stride)
    };
    let unreduced =
        |flags: &str, stride| partial(&format!("--timeout 1 {flags}"), Disguise::Plain, stride);
    let switches: Vec<_> = possible_values("--without")
        .iter()
        .map(|name| format!("--without {name}"))
        .collect();
    let mut variants = vec![
        complete("", Disguise::Plain, 1),
        complete("--seed 99", Disguise::Mirrored, 3),
        complete("--jobs 1", Disguise::Plain, 5),
        unreduced(&switches.join(" "), 11),
        partial("--timeout 5 --finder search", Disguise::Plain, 7),
        partial("--timeout 5 --finder diagrams", Disguise::Plain, 2),
        partial("--timeout 0.3 --finder search", Disguise::Unbounded, 2),
        partial("--timeout 0.5 --finder infer", Disguise::Unbounded, 13),
        partial("--timeout 0.5", Disguise::Unbounded, 29),
    ];
    variants.extend(switches.iter().map(|switch| unreduced(switch, 4)));
    variants
}

impl Variant {
    fn takes(&self, sample: &Sample) -> bool {
        let is_defined = sample.facts["C.defined"] && sample.facts["A.defined"];
        sample.seed.is_multiple_of(self.stride)
            && (is_defined || self.disguise != Disguise::Unbounded)
    }

    fn fault(&self, verdict: &Verdict, facts: &Facts) -> Option<String> {
        let is_known = self.disguise != Disguise::Unbounded || verdict.name != "related.final";
        verdict.fault(is_known.then(|| facts[&verdict.name]))
    }

    fn check(&self, samples: &[Sample], tally: &mut Tally) {
        let samples: Vec<_> = samples.iter().filter(|sample| self.takes(sample)).collect();
        let specs: Vec<_> = samples
            .iter()
            .map(|sample| spec(&sample.case, self.disguise))
            .collect();
        for ((sample, spec), verdicts) in samples.iter().zip(&specs).zip(prove(&self.flags, &specs))
        {
            assert_eq!(
                verdicts.len(),
                sample.facts.len(),
                "an obligation is missing:\n{spec}"
            );
            for verdict in &verdicts {
                tally.count(&verdict.name, verdict);
                tally.count(&self.flags, verdict);
            }
            let faults: Vec<_> = verdicts
                .iter()
                .filter_map(|verdict| self.fault(verdict, &sample.facts))
                .collect();
            tally.report(sample.seed, &self.flags, &faults, spec);
            if self.must_decide {
                tally.note_gaps(
                    sample.seed,
                    &verdicts.iter().filter_map(Verdict::gap).collect::<Vec<_>>(),
                    spec,
                );
            }
        }
    }
}

#[test]
fn every_way_of_deciding_agrees_with_the_oracle() {
    let variants = variants();
    let mut tally = Tally::default();
    for seeds in batches(100) {
        let sample = |seed| {
            let (case, facts) = random::case(seed);
            Sample { seed, case, facts }
        };
        let samples: Vec<_> = seeds.map(sample).collect();
        for variant in &variants {
            variant.check(&samples, &mut tally);
        }
    }
    tally.assert_agreement();
    tally.assert_few_gaps();
    CONTESTED
        .into_iter()
        .for_each(|name| tally.assert_both_verdicts(name));
    variants
        .iter()
        .for_each(|variant| tally.assert_both_verdicts(&variant.flags));
}
