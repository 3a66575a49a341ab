//! Random pairs of small programs: brute force, each finder alone, and each reduction switched off all agree.
//!
//! `IRV_CASES=10000 cargo test --release --test differential` is the long mode. `IRV_FIRST_CASE` picks the first seed.

mod brute_force;
mod program;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::process::Command;

use fastrand::Rng;
use serde_json::Value;

use self::brute_force::{Reached, explore};
use self::program::{Names, Program, VALUES};

/// Whether each obligation holds, by a name such as `C.invariant`.
type Facts = BTreeMap<String, bool>;

struct Case {
    seed: u64,
    concrete: Program,
    abstraction: Program,
    /// Whether the relation leaves the second cell free.
    hides: bool,
}

impl Case {
    fn new(seed: u64) -> Case {
        let mut rng = Rng::with_seed(seed);
        let first = Program::random(&mut rng);
        let mut pair = [first.neighbour(&mut rng), first];
        rng.shuffle(&mut pair);
        let [concrete, abstraction] = pair;
        Case { seed, concrete, abstraction, hides: rng.bool() }
    }

    /// A disguise renames the cells, and reverses the order of declarations and processes.
    fn text(&self, disguised: bool) -> String {
        let names @ [x, y]: Names = if disguised { ["zeta", "alpha"] } else { ["x", "y"] };
        let ordered = |mut lines: Vec<String>| {
            if disguised {
                lines.reverse();
            }
            lines.join("\n")
        };
        let system = |name: &str, Program { processes, forbidden: [a, b] }: &Program| {
            let cells = names.map(|cell| format!("  var {cell}: 0..{} = 0;", VALUES - 1));
            let processes = processes
                .iter()
                .enumerate()
                .map(|(n, body)| format!("  process p{n} {{ {} }}", program::text(body, names)));
            let claims = format!("  invariant !({x} == {a} && {y} == {b}); final M == {x};");
            format!("system {name} {{\n{}\n}}", ordered(cells.into_iter().chain(processes).chain([claims]).collect()))
        };
        let second = if self.hides { String::new() } else { format!(" && C.{y} == A.{y}") };
        ordered(vec![
            format!("time {};", if self.seed.is_multiple_of(2) { "dense" } else { "discrete" }),
            format!("concurrency {};", if self.seed % 4 < 2 { "true" } else { "interleaved" }),
            format!("observable M: 0..{};", VALUES - 1),
            system("A", &self.abstraction),
            system("C", &self.concrete),
            format!("refinement related: C refines A {{ relation {{ always(C.{x} == A.{x}{second}) }} }}"),
            "refinement shown: C refines A;".to_owned(),
        ])
    }

    /// What is known without irv.
    fn facts(&self) -> Facts {
        let (concrete, abstraction) = (explore(&self.concrete), explore(&self.abstraction));
        let mut facts = Facts::new();
        for (name, program, reached) in [("C", &self.concrete, &concrete), ("A", &self.abstraction, &abstraction)] {
            facts.insert(format!("{name}.invariant"), !reached.states.contains(&program.forbidden));
            facts.insert(format!("{name}.assert"), !reached.fails_assertion);
            facts.insert(format!("{name}.defined"), true);
        }
        let shown = |reached: &Reached| reached.states.iter().map(|cells| cells[0]).collect::<BTreeSet<_>>();
        let included = shown(&concrete).is_subset(&shown(&abstraction));
        facts.insert("shown.inclusion".to_owned(), included);
        // Every program simulates itself, and simulation implies inclusion.
        if self.concrete == self.abstraction || !included {
            facts.insert("related.simulation".to_owned(), included);
        }
        facts.extend(["related.init", "related.final", "related.defined"].map(|name| (name.to_owned(), true)));
        facts
    }
}

/// One way to run irv.
struct Variant {
    flags: &'static str,
    disguised: bool,
    /// Whether it must decide every obligation. A finder alone may not apply, or may run out of time.
    complete: bool,
}

const VARIANTS: [Variant; 9] = [
    Variant { flags: "--timeout 600", disguised: false, complete: true },
    Variant { flags: "--timeout 600 --seed 99", disguised: true, complete: true },
    Variant { flags: "--timeout 5 --finder search", disguised: false, complete: false },
    Variant { flags: "--timeout 5 --finder diagrams", disguised: false, complete: false },
    Variant { flags: "--timeout 1 --finder infer", disguised: false, complete: false },
    Variant { flags: "--timeout 600 --without stable", disguised: false, complete: true },
    Variant { flags: "--timeout 600 --without dead", disguised: false, complete: true },
    Variant { flags: "--timeout 600 --without priority", disguised: false, complete: true },
    Variant { flags: "--timeout 600 --without serial", disguised: false, complete: true },
];

impl Variant {
    /// The JSON report on each case.
    fn run(&self, cases: &[Case]) -> Vec<Value> {
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_irv"));
        command.args(["prove", "--format", "json"]).args(self.flags.split(' '));
        for case in cases {
            let path = folder.path().join(format!("{:020}.irv", case.seed));
            std::fs::write(&path, case.text(self.disguised)).unwrap();
            command.arg(path);
        }
        let output = command.output().unwrap();
        assert!(matches!(output.status.code(), Some(0 | 1 | 3)), "{}", String::from_utf8_lossy(&output.stderr));
        let mut report: Value = serde_json::from_slice(&output.stdout).unwrap();
        serde_json::from_value(report["files"].take()).unwrap()
    }

    /// Adds the verdicts of a report to the facts, and lists what is wrong with them.
    fn compare(&self, report: &Value, facts: &mut Facts) -> Vec<String> {
        let mut faults = Vec::new();
        for claim in report["claims"].as_array().unwrap() {
            for obligation in claim["obligations"].as_array().unwrap() {
                let name = format!("{}.{}", claim["name"].as_str().unwrap(), obligation["kind"].as_str().unwrap());
                let (verdict, text) = (obligation["verdict"].as_str().unwrap(), obligation.to_string());
                let (is_decided, holds) = (verdict != "unknown", verdict == "proved");
                if text.contains("did not replay") || text.contains("internal error") || (self.complete && !is_decided)
                {
                    faults.push(format!("{name}: {text:.600}"));
                } else if is_decided && *facts.entry(name.clone()).or_insert(holds) != holds {
                    faults.push(format!("{name} is wrongly {verdict}"));
                }
            }
        }
        faults
    }
}

fn disagreements(seeds: Range<u64>) -> Vec<String> {
    let cases: Vec<_> = seeds.map(Case::new).collect();
    let mut facts: Vec<_> = cases.iter().map(Case::facts).collect();
    let mut found = Vec::new();
    for variant in &VARIANTS {
        let reports = variant.run(&cases);
        assert_eq!(reports.len(), cases.len());
        for ((case, report), facts) in cases.iter().zip(&reports).zip(&mut facts) {
            let faults = variant.compare(report, facts).join("\n");
            if !faults.is_empty() {
                found.push(format!(
                    "case {}, with {}: {faults}\n{}\n",
                    case.seed,
                    variant.flags,
                    case.text(variant.disguised)
                ));
            }
        }
    }
    found
}

#[test]
fn every_way_of_deciding_agrees() {
    const BATCH: u64 = 20;
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = setting("IRV_FIRST_CASE", 0);
    let end = first + setting("IRV_CASES", 12);
    for start in (first..end).step_by(BATCH as usize) {
        let found = disagreements(start..end.min(start + BATCH));
        assert!(found.is_empty(), "{}", found.join("\n"));
    }
}
