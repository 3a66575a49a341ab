//! How a refutation is worded, and what its timeline keeps.

use serde_json::{Value, json};

use crate::{Folder, Run, run};

/// The one-line report on a spec of `specs/messages`.
fn short(name: &str) -> Run {
    run(&message_spec(name), "prove a.irv --format short").exits(1)
}

fn message_spec(name: &str) -> String {
    let folder = env!("CARGO_MANIFEST_DIR");
    std::fs::read_to_string(format!("{folder}/specs/messages/{name}.irv")).unwrap()
}

#[test]
fn a_message_names_the_instance_and_the_conjunct() {
    short("which_conjunct")
        .says("the invariant fails for i = 4: `v + w != 7` is false when v = a[4] = 3, w = b[4] = 4\n")
        .says("a.irv:4:46: note: this part is false");
}

#[test]
fn a_message_looks_through_implications_and_negations() {
    let refuted = |invariant: &str| {
        let cells = "var a: array 0..2 of bool = false; var on: bool = true;";
        let spec =
            format!("system S {{ {cells} process p {{ a[1] := true }} invariant {invariant}; }}");
        run(&spec, "prove a.irv --format short").exits(1)
    };
    refuted("!(exists j in 0..2 :: a[j])").says("for j = 1: `a[j]` is true when a[1] = true");
    refuted("on ==> !a[0] && !a[1]").says("`!a[1]` is false when a[1] = true");
    refuted("on ==> !a[1]").says("the invariant `on ==> !a[1]` fails when on = true, a[1] = true");
}

#[test]
fn a_message_quotes_what_was_folded_away() {
    short("folded_message")
        .says("the assertion `i == 1` fails when i = 2 (in f(2))")
        .says("the invariant `N > 2` fails initially when N = 2");
    let spec = "const D = 0; system S { var x: int = 1; process p { x := x / D } }";
    run(spec, "prove a.irv --format short").says("`x / D` divides by zero");
}

#[test]
fn each_invariant_gets_a_verdict() {
    let spec = message_spec("only_first_invariant");
    let run = run(&spec, "prove a.irv --timeout 600")
        .exits(1)
        .prints("line 7    refuted  `x != 1`")
        .prints("line 8    proved   `x <= 3`")
        .prints("line 9    refuted  `x != 3`");
    assert_eq!(run.err.matches("is refuted").count(), 2, "{}", run.err);
    let folder = Folder::with(&[("a.irv", &spec)]);
    let report = folder.run("prove a.irv --format json --itf traces").json();
    let parts = &report["files"][0]["claims"][0]["obligations"][0]["parts"];
    assert_eq!(parts[2]["text"], "x != 3");
    assert_eq!(parts[2]["counterexample"]["line"], 9);
    assert_eq!(folder.list("traces").len(), 2);
}

#[test]
fn a_timeline_shows_what_an_atomic_block_chose() {
    let spec = message_spec("choice_not_shown");
    run(&spec, "prove a.irv")
        .exits(1)
        .says("picks x = 8")
        .says("takes the arm `x > 6`");
    let report = run(&spec, "prove a.irv --format json").json();
    let found = &report["files"][0]["claims"][0]["obligations"][0]["counterexample"];
    assert_eq!(found["lanes"][0]["events"][0]["choices"][0]["value"], "8");
}

#[test]
fn a_long_trace_keeps_its_cause_and_drops_the_rest() {
    let spec = "system S {
  var n: 0..80 = 0; var armed, copy: bool = false; var noise: 0..80 = 0; var done: bool = false;
  process p {
    while n < 80 do
      noise := 80 - n;
      if n == 30 then armed := true fi;
      if n == 50 then atomic { copy := armed } fi;
      n := n + 1
    od;
    done := true
  }
  invariant !(done && copy);
}";
    let run = run(spec, "prove a.irv")
        .exits(1)
        .says("armed: false → true")
        .says("copy: false → true")
        .says("left out");
    assert!(run.err.lines().count() < 80, "{}", run.err);
}

#[test]
fn a_message_has_no_number_for_a_member_of_an_enumeration() {
    let spec = "type Light = {red, amber, green};
system Spec { var a: Light = red; process p { atomic { havoc a; await a != green } } }
system Impl { var c: Light = red; process p { c := green } }
refinement r: Impl refines Spec { relation { always(a == c) } }";
    let run = run(spec, "prove a.irv --claim r --format short").exits(1);
    for line in run.says("green").err.lines() {
        let (_, words) = line.split_once(": ").unwrap();
        assert!(
            !words.contains(|c: char| c.is_ascii_digit() || c == '#'),
            "{line}"
        );
    }
}

#[test]
fn show_qualifies_a_name_that_both_systems_have() {
    let spec = "system A { var m: array 0..1 of bool; var i: 0..1; } system C { var m: array 0..1 of bool; }
refinement r: C refines A { relation { always(A.m[0] == C.m[0] && A.m[i] == C.m[i]) } }";
    run(spec, "show a.irv").prints("always(A.m[0] == C.m[0] && A.m[i] == C.m[i])");
}

const STRUCTURED: &str = "type Pair = record { low: int, high: int };
system S {
  var pairs: array 0..1 of Pair = Pair(0, 0);
  var queue: seq of 0..3 = seq();
  var seen: set of 0..3 = set();
  procedure put(v: 0..3) {
    atomic { queue := queue + seq(v); seen := seen + set(v) }
  }
  process p {
    filling: put(2);
    pairs[1] := Pair(1, 2)
  }
  invariant forall v in seen :: pairs[1].high != v;
}";

#[test]
fn a_trace_has_calls_labels_records_and_collections_as_written() {
    run(STRUCTURED, "prove a.irv")
        .exits(1)
        .says("fails for v = 2")
        .says("pairs[1] = Pair(0, 0), queue = seq()")
        .says("10  p@filling: calls put(2)  (put.v = 2)")
        .says("7  p@filling: atomic")
        .says("queue: seq() → seq(2)")
        .says("pairs[1]: Pair(0, 0) → Pair(1, 2)");
}

#[test]
fn json_and_itf_have_structure_too() {
    let folder = Folder::with(&[("a.irv", STRUCTURED)]);
    let report = folder.run("prove a.irv --format json --itf .").json();
    let found = &report["files"][0]["claims"][0]["obligations"][0]["counterexample"];
    assert_eq!(found["initial"]["pairs[1]"], "Pair(0, 0)");
    let events = found["lanes"][0]["events"].as_array().unwrap();
    let block = events.iter().find(|event| event["line"] == 7).unwrap();
    assert_eq!(block["within"][0]["name"], "filling");
    assert_eq!(block["within"][1]["kind"], "call");

    let text = folder.read("a.S.invariant.itf.json");
    itf::trace_from_str::<itf::Value>(&text).unwrap();
    let trace: Value = serde_json::from_str(&text).unwrap();
    let last = trace["states"].as_array().unwrap().last().unwrap();
    let number = |n: &str| json!({ "#bigint": n });
    assert_eq!(last["queue"], json!([number("2")]));
    assert_eq!(last["seen"], json!({ "#set": [number("2")] }));
    let pair = json!({ "low": number("1"), "high": number("2") });
    assert_eq!(last["pairs"]["#map"][1], json!([number("1"), pair]));
}

#[test]
fn a_deadlock_says_who_is_blocked_on_what() {
    let spec =
        "system S { var a: bool = true; process p { a := false; await a } invariant !deadlocked; }";
    let run = run(spec, "prove a.irv")
        .exits(1)
        .says("p waits for `a`, which is false when a = false")
        .says("p is blocked");
    assert!(!run.err.contains("status"), "{}", run.err);
}

#[test]
fn a_call_is_one_line_and_its_variables_have_no_earlier_values() {
    let spec = "system S { var x: 0..9 = 0;
  procedure add(a, b: 0..4) { x := a + b }
  process p { if x == 0 then var t := 1; skip fi; var t := true; add(1, 2); add(3, 4) }
  invariant x != 7; }";
    let run = run(spec, "prove a.irv")
        .says("before          x = 0\n")
        .says("p: var t := true  (t = true)")
        .says("p: calls add(1, 2)  (add.a = 1, add.b = 2)")
        .says("p: calls add(3, 4)  (add.a = 3, add.b = 4)");
    assert_eq!(run.err.matches("calls").count(), 2, "{}", run.err);
}

#[test]
fn a_message_gives_the_label_of_the_instance_that_is_meant() {
    let spec =
        "system S { var x: 0..1 = 0; process p(i in 0..2) { await i == 1; x := 1; here: skip }
      invariant forall i in 0..2 :: p(i)@here ==> x == 0; }";
    run(spec, "prove a.irv --format short")
        .says("for i = 1: `p(i)@here ==> x == 0` is false when p(i)@here = true, x = 1\n")
        .says("note: p(1) is at `here`");
}

#[test]
fn a_failed_simulation_has_collections_as_written() {
    let spec = "system Spec { var a: seq of bool = seq(); process p { a := seq(true) } }
system Impl { var c: seq of bool = seq(); process p { c := seq(false, true) } }
refinement r: Impl refines Spec { relation { always(a == c) } }";
    run(spec, "prove a.irv --claim r --format short")
        .says("needs `a == seq(false, true)`, and it cannot get there in one instant from `a == seq()`")
        .says("p can make `a == seq(true)`");
}
