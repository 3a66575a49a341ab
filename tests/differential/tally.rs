//! The seeds to try, and what came of them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::verdicts::Verdict;

/// A number from the environment.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// The seeds, in batches that each go to one run of irv.
pub fn batches(default_count: u64) -> impl Iterator<Item = Range<u64>> {
    const BATCH: u64 = 50;
    let first = setting("IRV_FIRST_CASE", 0);
    let end = first + setting("IRV_CASES", default_count);
    (first..end)
        .step_by(BATCH as usize)
        .map(move |start| start..end.min(start + BATCH))
}

#[derive(Default)]
pub struct Tally {
    /// How often each subject was proved, refuted and unknown.
    counts: BTreeMap<String, [usize; 3]>,
    disagreements: usize,
    /// For each case that had to be decided, whether some run left it open.
    gaps: BTreeMap<u64, bool>,
}

impl Tally {
    pub fn count(&mut self, subject: &str, verdict: &Verdict) {
        self.counts.entry(subject.to_owned()).or_default()
            [verdict.holds.map_or(2, |holds| usize::from(!holds))] += 1;
    }

    /// Prints the faults at once, since a long run goes on.
    pub fn report(&mut self, seed: u64, flags: &str, faults: &[String], spec: &str) {
        if !faults.is_empty() {
            println!("case {seed}, with {flags}: {}\n{spec}\n", faults.join("\n"));
            self.disagreements += 1;
        }
    }

    pub fn note_gaps(&mut self, seed: u64, gaps: &[String], spec: &str) {
        if !gaps.is_empty() {
            println!("case {seed}: {}\n{spec}\n", gaps.join("\n"));
        }
        *self.gaps.entry(seed).or_default() |= !gaps.is_empty();
    }

    /// A rare case is too large for its time. Fewer cases than `one_in` may have none.
    pub fn assert_few_gaps(&self, one_in: usize) {
        let open = self.gaps.values().filter(|&&is_open| is_open).count();
        println!("{open} of {} cases are undecided", self.gaps.len());
        assert!(
            open <= self.gaps.len() / one_in,
            "too many cases are undecided"
        );
    }

    pub fn assert_agreement(&self) {
        for (subject, [proved, refuted, unknown]) in &self.counts {
            println!("{subject}: {proved} proved, {refuted} refuted, {unknown} unknown");
        }
        assert_eq!(self.disagreements, 0, "there are disagreements");
    }

    /// Cases that always had the same verdict would test little. That is checked of the default seeds only.
    pub fn assert_both_verdicts(&self, subject: &str) {
        let [proved, refuted, _] = self.counts.get(subject).copied().unwrap_or_default();
        let is_picked = ["IRV_CASES", "IRV_FIRST_CASE"]
            .iter()
            .any(|name| std::env::var_os(name).is_some());
        assert!(
            is_picked || (proved > 0 && refuted > 0),
            "{subject}: {proved} proved and {refuted} refuted"
        );
    }
}
