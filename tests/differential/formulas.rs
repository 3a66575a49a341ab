//! The finders that work on formulas agree with the automata, which share no encoding with them.

use fastrand::Rng;

use crate::case::{Block, Case, Statement};
use crate::random;
use crate::tally::{Tally, batches};
use crate::text::{Disguise, spec};
use crate::verdicts::{Facts, prove};

const FORMULAS: &str = "--timeout 10 --finder formula --finder segments";
const AUTOMATA: &str = "--timeout 10 --finder search";

struct Sample {
    seed: u64,
    spec: String,
    /// What the oracle knows of it, if anything.
    facts: Facts,
}

fn compare(count: u64, generate: impl Fn(u64) -> Sample, contested: &[&str]) {
    let mut tally = Tally::default();
    for seeds in batches(count) {
        let samples: Vec<Sample> = seeds.map(&generate).collect();
        let specs: Vec<String> = samples.iter().map(|sample| sample.spec.clone()).collect();
        let answers = prove(FORMULAS, &specs)
            .into_iter()
            .zip(prove(AUTOMATA, &specs));
        for (sample, (ours, theirs)) in samples.iter().zip(answers) {
            let mut faults = Vec::new();
            for verdict in &ours {
                let other = theirs.iter().find(|other| other.name == verdict.name);
                tally.count(&verdict.name, verdict);
                faults.extend(verdict.fault(other.and_then(|other| other.holds)));
                faults.extend(
                    verdict.contradiction(sample.facts.get(&verdict.name).copied().flatten()),
                );
            }
            tally.report(sample.seed, FORMULAS, &faults, &sample.spec);
        }
    }
    tally.assert_agreement();
    contested
        .iter()
        .for_each(|name| tally.assert_both_verdicts(name));
}

fn has_loop(block: &Block) -> bool {
    block.iter().any(|statement| match statement {
        Statement::Do(_) => true,
        Statement::If(arms) => arms.iter().any(|(_, body)| has_loop(body)),
        _ => false,
    })
}

fn loops(case: &Case) -> bool {
    let mut processes = case
        .concrete
        .processes
        .iter()
        .chain(&case.abstraction.processes);
    processes.any(|process| has_loop(&process.body))
}

/// The first case that is wanted, among those that the seed leads to.
fn first(seed: u64, generate: fn(u64) -> (Case, Facts), is_wanted: fn(&Case) -> bool) -> Sample {
    let mut rng = Rng::with_seed(seed);
    let mut cases = std::iter::repeat_with(|| generate(rng.u64(..)));
    let (case, facts) = cases.find(|(case, _)| is_wanted(case)).unwrap();
    let spec = spec(&case, Disguise::Plain);
    Sample { seed, spec, facts }
}

#[test]
fn on_pairs_with_no_loop() {
    let generate = |seed| first(seed, random::programs, |case| !loops(case));
    compare(16, generate, &["C.invariant", "related.simulation"]);
}

#[test]
fn on_pairs_with_terms_and_no_loop() {
    let generate = |seed| first(seed, random::with_terms, |case| !loops(case));
    compare(4, generate, &[]);
}

#[test]
fn on_loops_of_one_process() {
    let is_wanted = |case: &Case| {
        loops(case) && matches!(&case.concrete.processes[..], [only] if !only.is_family)
    };
    compare(4, |seed| first(seed, random::programs, is_wanted), &[]);
}

fn pick<'a>(rng: &mut Rng, all: &[&'a str]) -> &'a str {
    all[rng.usize(..all.len())]
}

/// One statement with no loop, mostly of the forms that are expanded into others.
fn structured(rng: &mut Rng) -> String {
    let cell = pick(rng, &["x", "y", "r.a", "t"]);
    let value = pick(rng, &["0", "1", "2", "x", "y", "r.b", "t", "2 - x"]);
    let guard = pick(
        rng,
        &["x == 0", "x < y", "y != 1", "r.a == r.b", "t > 0", "1 in s"],
    );
    match rng.u8(..14) {
        0 => format!("await {guard}"),
        1 => format!("if {guard} then {cell} := {value} elif x == 2 then skip fi"),
        2 => format!("{cell} := bump({cell})"),
        3 => format!("if cas(x, {value}, 1) then y := 2 fi"),
        4 => format!("choose j in 0..2 where j > {value} do {cell} := j od"),
        5 => format!("for j in 0..1 do if {guard} then break fi; {cell} := j od"),
        6 => format!(
            "for j in 0..1 do atomic {{ if {guard} then continue fi; {cell} := j }}; y := j od"
        ),
        7 => format!("atomic {{ for j in 0..x do if j == y then break fi; {cell} := j od }}"),
        8 => format!("r := Pair({value}, r.a)"),
        9 => format!("atomic {{ await {guard}; s := s + set({value}) }}"),
        10 => format!("assert {guard} || x == y"),
        _ => format!("{cell} := {value}"),
    }
}

fn with_structure(seed: u64) -> Sample {
    let rng = &mut Rng::with_seed(seed);
    let bodies = [(); 3].map(|()| format!("{}; here: {}", structured(rng), structured(rng)));
    let sights = [
        "p@here",
        "!q@here",
        "ended(p)",
        "!ended(q)",
        "deadlocked",
        "x == 0",
        "y < 2",
    ];
    let system = |name: &str, other: &str, rng: &mut Rng| {
        format!(
            "system {name} {{
  var x, y: 0..2 = 0;
  var r: Pair = Pair(0, 1);
  var s: set of 0..2 = set();
  process p {{ var t: 0..2 = 0; {} }}
  process q {{ var t: 0..2 = 1; {other} }}
  invariant !({}) || !({});
}}\n",
            bodies[0],
            pick(rng, &sights),
            pick(rng, &sights),
        )
    };
    let seen = [
        "true",
        "C.p@here == A.p@here",
        "(ended(C.p) ==> ended(A.p))",
        "C.r == A.r",
    ];
    let other = rng.usize(1..3);
    let spec = format!(
        "time {};
type Pair = record {{ a: 0..2, b: 0..2 }};
procedure bump(n: 0..2): 0..2 {{ if n == 2 then return 0 fi; return n + 1 }}
{}{}refinement related: C refines A {{ relation {{ always(C.x == A.x && {}) }} }}",
        pick(rng, &["dense", "discrete"]),
        system("C", &bodies[1], rng),
        system("A", &bodies[other], rng),
        pick(rng, &seen),
    );
    let facts = Facts::new();
    Sample { seed, spec, facts }
}

#[test]
fn on_procedures_jumps_values_and_labels() {
    compare(12, with_structure, &["C.invariant"]);
}
