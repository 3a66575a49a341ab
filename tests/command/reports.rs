//! What the reports say.

use crate::{BAD, GOOD, run};

/// `u < v` is never true, but a guard can read `u` before both rise and `v` after.
const TORN: &str = "system Torn {
  var u, v: nat = 0;
  process writer { atomic { u := 1; v := 1 } }
  process reader { await u < v; assert false }
}
";

#[test]
fn a_timeline_has_changes_names_and_source_lines() {
    let run = run(BAD, "prove a.irv").exits(1).says("a.irv:5:13").says("6  p: light := green");
    let run = run.says("light: red → green").says("n: 0 → 1").says("it fails here");
    assert!(!run.err.contains('\x1b') && !run.out.contains('\x1b'), "a pipe gets no colour and no progress");
}

#[test]
fn a_timeline_says_when_a_state_never_existed() {
    run(TORN, "prove a.irv").exits(1).says("u = 0 at").says("v = 1 at").says("never existed");
}

#[test]
fn a_long_timeline_is_cut_and_fits_the_terminal() {
    let name = "a_counter_with_a_name_that_goes_on_and_on";
    let spec = format!(
        "system S {{\nvar {name}: 0..99 = 0;\ninvariant {name} < 60;\nprocess p {{ while {name} < 70 do\n{name} :=\n{name} + 1 od }} }}"
    );
    let run = run(&spec, "prove a.irv").exits(1).says("segments left out").says("59 → 60");
    assert!(run.err.lines().count() < 200);
    for line in run.out.lines().chain(run.err.lines()) {
        assert!(line.chars().count() <= 80, "{line}");
    }
}

#[test]
fn the_short_format_has_a_place_on_every_line() {
    let run = run(BAD, "prove a.irv --format short").exits(1).says("a.irv:5:13: error: `Bad` is refuted");
    assert!(run.err.lines().all(|line| line.starts_with("a.irv:")), "{}", run.err);
}

#[test]
fn json_has_methods_and_counterexamples() {
    let report = run(&[GOOD, BAD].concat(), "prove a.irv --format json").exits(1).json();
    let invariant = |claim: usize| {
        let obligations = report["files"][0]["claims"][claim]["obligations"].as_array().unwrap();
        obligations.iter().find(|obligation| obligation["kind"] == "invariant").unwrap()
    };
    assert_eq!(report["version"], 1);
    assert!(invariant(0)["method"].is_string() && invariant(0)["seconds"].is_number());
    let counterexample = &invariant(1)["counterexample"];
    let failing = counterexample["segment"].as_u64().unwrap() as usize;
    assert_eq!(counterexample["initial"]["light"], "red");
    assert_eq!(counterexample["segments"][failing]["state"], serde_json::json!({ "light": "green", "n": "1" }));
    assert_eq!(counterexample["lanes"][1]["process"], "q");
}
