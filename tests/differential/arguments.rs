//! Random objects that copy, equate or order their arguments get the same verdicts when a few arguments stand for all,
//! and when all are tried.

use fastrand::Rng;

use crate::tally::{Tally, batches};
use crate::verdicts::prove;

const FINITE: &str = "0..6";
const SUBJECT: &str = "r.linearizable";

fn pick<'a>(random: &mut Rng, all: &[&'a str]) -> &'a str {
    all[random.usize(..all.len())]
}

/// `tests` are the comparisons that it may make.
fn statement(random: &mut Rng, arguments: &[&str], tests: &[&str]) -> String {
    let cell = pick(random, &["x", "x", "y"]);
    let value = pick(random, &[arguments, arguments, &["r", "r", "2"]].concat());
    match random.u8(..13) {
        0..=2 => format!("r := {cell}"),
        3..=5 => format!("{cell} := {value}"),
        6 => format!("r := swap({cell}, {value})"),
        7 => "x := y".to_owned(),
        8 => format!("atomic {{ if flag then {cell} := {value} fi; flag := !flag }}"),
        9 if random.bool() => format!("if true -> r := {value} [] true -> r := {cell} fi"),
        9 if random.bool() => format!("narrow := {value}"),
        _ if tests.is_empty() => format!("r := {value}"),
        _ => format!("if {cell} {} {value} then return r fi", pick(random, tests)),
    }
}

/// The abstract object is the concrete one, perhaps a little changed.
fn case(seed: u64) -> String {
    const PARAMETERS: [&[&str]; 2] = [&["a"], &[]];
    let random = &mut Rng::with_seed(seed);
    let tests: &[&str] = [&[][..], &[], &["==", "!="], &["<", "=="]][random.usize(..4)];
    let concrete = PARAMETERS
        .map(|own| Vec::from_iter((0..random.u8(1..=3)).map(|_| statement(random, own, tests))));
    let mut abstraction = concrete.clone();
    if let Some(changed) = Some(random.usize(..5)).filter(|&at| at < 2) {
        abstraction[changed][0] = statement(random, PARAMETERS[changed], tests);
    }
    let object = |name: &str, first: &str, [put, get]: [Vec<String>; 2]| {
        format!(
            "object {name} {{
  var x: Value = 0;
  var y: Value{first};
  var narrow: 0..3 = 0;
  var flag: bool = false;
  operation put(a: Value): Value {{ var r: Value := 0; {}; return r }}
  operation get(): Value {{ var r: Value := 0; {}; return r }}
}}\n",
            put.join("; "),
            get.join("; ")
        )
    };
    let threads = [
        "threads 2 call put, get limit 1;",
        "threads 1 call put limit 2; threads 1 call get limit 2;",
        "threads 1 call put, get limit 2; threads 1 call get limit 1;",
        "threads 1 call put, get;",
        "threads 1 call put; threads 1 call get;",
    ];
    format!(
        "type Value = {FINITE};\n{}{}refinement r: C refines A {{ {} }}\n",
        object("C", pick(random, &[" = 0", " = 0", " = 0", ""]), concrete),
        object("A", " = 0", abstraction),
        pick(random, &threads)
    )
}

#[test]
fn a_few_arguments_stand_for_all() {
    let mut tally = Tally::default();
    for seeds in batches(30) {
        let specs = Vec::from_iter(seeds.clone().map(case));
        let [few, all] =
            ["", "--without data"].map(|flags| prove(&format!("--timeout 300 {flags}"), &specs));
        for (((seed, spec), few), all) in seeds.zip(&specs).zip(few).zip(all) {
            let mut faults = Vec::new();
            for (verdict, fact) in few.iter().zip(&all) {
                tally.count(&verdict.name, verdict);
                faults.extend(verdict.fault(fact.holds).or_else(|| verdict.gap()));
            }
            tally.report(seed, "", &faults, spec);
        }
    }
    tally.assert_agreement();
    tally.assert_both_verdicts(SUBJECT);
}

/// An object that only copies its arguments cannot tell all the integers from enough of them.
#[test]
fn unbounded_arguments_that_are_copied_are_decided() {
    let is_copied = |spec: &String| !spec.contains("then return") && !spec.contains("narrow :=");
    let mut tally = Tally::default();
    for seeds in batches(60) {
        let cases = seeds.map(|seed| (seed, case(seed)));
        let (seeds, specs): (Vec<_>, Vec<_>) = cases.filter(|(_, spec)| is_copied(spec)).unzip();
        let unbounded = Vec::from_iter(specs.iter().map(|spec| spec.replace(FINITE, "int")));
        let facts = prove("--timeout 300 --without data", &specs);
        let verdicts = prove("--timeout 300", &unbounded);
        for (at, (verdicts, facts)) in verdicts.iter().zip(facts).enumerate() {
            let verdict = verdicts.iter().find(|own| own.name == SUBJECT).unwrap();
            let fact = facts.iter().find(|own| own.name == SUBJECT).unwrap();
            let faults = Vec::from_iter(verdict.fault(fact.holds).or_else(|| verdict.gap()));
            tally.count(SUBJECT, verdict);
            tally.report(seeds[at], "", &faults, &unbounded[at]);
        }
    }
    tally.assert_agreement();
    tally.assert_both_verdicts(SUBJECT);
}
