//! What `--explain` says of a proof: the rules in it, and the assumptions that it rests on.

use std::process::Command;

use serde_json::Value;

fn explained(spec: &str, claim: &str) -> Value {
    let path = format!("{}/specs/{spec}.irv", env!("CARGO_MANIFEST_DIR"));
    let options = [
        "--claim",
        claim,
        "--explain",
        "--format",
        "json",
        "--timeout",
        "60",
    ];
    let output = Command::new(env!("CARGO_BIN_EXE_irv"))
        .args(["prove", &path])
        .args(options)
        .output()
        .unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    report["files"][0]["claims"][0].clone()
}

/// Every obligation, part and premise below a node of the report.
fn below(node: &Value) -> Vec<&Value> {
    let children = ["obligations", "parts", "premises"]
        .into_iter()
        .filter_map(|key| node[key].as_array())
        .flatten();
    children
        .flat_map(|child| [vec![child], below(child)].concat())
        .collect()
}

fn obligation<'a>(claim: &'a Value, kind: &str) -> &'a Value {
    below(claim)
        .into_iter()
        .find(|node| node["kind"] == kind)
        .unwrap()
}

/// The rule proves the obligation of the claim `used`. That of `refused` is false, so no rule may prove it.
fn check(spec: &str, rule: &str, kind: &str, used: &str, refused: &str) {
    let spec = format!("rules/{spec}");
    assert_eq!(obligation(&explained(&spec, used), kind)["rule"], rule);
    assert_eq!(
        obligation(&explained(&spec, refused), kind)["verdict"],
        "refuted"
    );
}

#[test]
fn sequential_composition_needs_a_relation_that_joins() {
    check(
        "sequential_composition",
        "Sequential composition",
        "exists",
        "joins",
        "drifts",
    );
}

#[test]
fn sequential_composition_needs_a_relation_that_does_not_look_back() {
    assert_eq!(
        obligation(&explained("rules/looks_back", "r"), "exists")["verdict"],
        "refuted"
    );
}

#[test]
fn iteration_needs_a_relation_that_joins_infinitely_often() {
    check("iteration", "Iteration", "exists", "joins", "endless");
}

#[test]
fn weaken_needs_the_weaker_term_to_follow() {
    check("weaken", "Weaken", "exists", "even", "odd");
}

#[test]
fn disjunction_needs_every_disjunct() {
    check("disjunction", "Disjunction", "exists", "both", "one");
}

#[test]
fn disjointness_needs_separate_cells() {
    check("disjointness", "Disjointness", "exists", "apart", "shared");
}

#[test]
fn splitting_needs_the_relation_on_every_piece() {
    for (claim, rule) in [
        ("chop", "Splitting over a chop"),
        ("rounds", "Splitting over an iteration"),
    ] {
        assert_eq!(
            obligation(&explained("rules/splitting", claim), "implies")["premises"][0]["rule"],
            rule
        );
    }
    assert_eq!(
        obligation(&explained("rules/splitting", "somewhere"), "implies")["verdict"],
        "refuted"
    );
}

#[test]
fn transitivity_needs_every_link() {
    let inclusion =
        |claim| obligation(&explained("rules/transitivity", claim), "inclusion").clone();
    assert_eq!(inclusion("same")["rule"], "Reflexivity");
    assert_eq!(inclusion("chain")["rule"], "Transitivity");
    assert_eq!(inclusion("broken")["verdict"], "unknown");
}

#[test]
fn the_running_example_rests_on_a_finite_u() {
    let claim = explained("paper/running_example", "uv");
    let simulation = obligation(&claim, "simulation");
    assert!(
        simulation["core"].to_string().contains("u < inf"),
        "{simulation}"
    );
    assert!(
        simulation["unused"].to_string().contains("v <= u"),
        "{simulation}"
    );
}

/// The texts in the core and in the unused parts of an obligation of a spec's last claim.
fn core_of(spec: &str, kind: &str) -> [Vec<String>; 2] {
    core_and_log(spec, kind).0
}

fn core_and_log(spec: &str, kind: &str) -> ([Vec<String>; 2], String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, spec).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_irv"))
        .args(["prove", "--explain", "--format", "json"])
        .args(["--timeout", "7200", "-v"])
        .arg(file.path())
        .output()
        .unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let claims = report["files"][0]["claims"].as_array().unwrap();
    let proof = obligation(claims.last().unwrap(), kind);
    let parts = ["core", "unused"].map(|key| {
        let spans = proof[key].as_array().unwrap().iter();
        spans
            .map(|span| span["text"].as_str().unwrap().to_owned())
            .collect()
    });
    (parts, String::from_utf8(output.stderr).unwrap())
}

/// Z3's core for an inductive invariant leaves out these parts before any deletion, the finders confirm
/// that, and the report says so.
fn check_invariant_core(spec: &str, kind: &str, needless: &[&str], needed: &[&str]) {
    let ([core, unused], log) = core_and_log(spec, kind);
    let start = format!("core of an invariant kind={kind} is_confirmed=true");
    let line = log
        .lines()
        .rfind(|line| line.to_lowercase().contains(&start));
    let line = line.unwrap_or_else(|| panic!("{log}"));
    for part in needless {
        assert!(line.contains(&format!("{part:?}")), "{part} in {line}");
        assert!(
            unused.iter().any(|text| text == part),
            "{part} in {unused:?}"
        );
    }
    for part in needed {
        assert!(core.iter().any(|text| text == part), "{part} in {core:?}");
    }
}

#[test]
fn a_core_reaches_statements() {
    let spec = "system S { var x, y: int; process p { y := 7; x := 3; assert x == 3 } }";
    assert_eq!(core_of(spec, "assert"), [["x := 3"], ["y := 7"]]);
}

#[test]
fn a_core_reaches_guards_and_the_inside_of_atomic_blocks() {
    let spec = "system S { var x, y: int;
      process p { await y > 0; atomic { y := 1; if x > 0 then assert x != 0 fi } } }";
    assert_eq!(
        core_of(spec, "assert"),
        [vec!["x > 0"], vec!["y > 0", "y := 1"]]
    );
}

#[test]
fn a_core_reaches_the_conjuncts_of_a_relation() {
    let spec = "observable M: int;
      system A { var a, b: int; final M == a; }
      system C { var c, d: int; final M == c; }
      refinement r: C refines A { relation { always(a == c && b == d) } }";
    assert_eq!(
        core_of(spec, "final"),
        [vec!["M == c", "a == c"], vec!["b == d"]]
    );
}

#[test]
fn of_two_parts_that_each_suffice_one_stays() {
    let spec = "system S { var x: int; init x > 1 && x > 2; invariant x > 0; }";
    assert_eq!(core_of(spec, "invariant"), [["x > 2"], ["x > 1"]]);
}

#[test]
fn a_proof_that_has_no_formula_has_a_core_too() {
    let spec = "system S { var held, noise: bool; var inside: 0..2; init !held && inside == 0;
      process p(i in 0..1) { while true do
        atomic { await !held; held := true; inside := inside + 1 };
        noise := true;
        atomic { inside := inside - 1; held := false } od }
      invariant inside <= 1; }";
    let [core, unused] = core_of(spec, "invariant");
    assert!(core.contains(&"held := true".to_owned()), "{core:?}");
    assert!(unused.contains(&"noise := true".to_owned()), "{unused:?}");
}

const PETERSON: &str = "const K: 0..3 where K > 1;
  system S { var flag: array 0..1 of bool = false; var turn: 0..1; var noise: 0..3;
    init noise < 2;
    process p(i in 0..1) { while true do
      flag[i] := true; turn := 1 - i; noise := K;
      await !flag[1 - i] || turn == i;
      await noise > 1; critical: flag[i] := false od }
    invariant !(p(0)@critical && p(1)@critical); }";

#[test]
fn the_core_of_a_search_is_z3s() {
    check_invariant_core(
        PETERSON,
        "invariant",
        &["K > 1", "noise < 2", "noise := K", "noise > 1"],
        &[
            "flag[i] := true",
            "turn := 1 - i",
            "!flag[1 - i] || turn == i",
        ],
    );
}

#[test]
fn the_core_of_an_inferred_invariant_is_z3s() {
    let spec = "const K: int where K > 0;
      system S { var next, serving, load: int; var inside: bool; init next == serving && !inside && load == 0;
        process p(i in 0..1) { var mine: int; while true do
          atomic { mine := next; next := next + 1 }; await load < K; load := load + 1;
          await serving == mine; assert !inside; inside := true; inside := false;
          serving := serving + 1 od } }";
    check_invariant_core(
        spec,
        "assert",
        &[
            "K > 0",
            "load == 0",
            "load < K",
            "load := load + 1",
            "inside := true",
        ],
        &["mine := next", "serving == mine", "inside := false"],
    );
}

#[test]
fn the_core_of_definedness_is_z3s() {
    let spec = "system S { var d: 0..40 = 1; var go: bool;
      process p { while true do await go; assert 100 / d > 0 od }
      process r { while true do go := !go; d := 7; d := 30 od } }";
    check_invariant_core(
        spec,
        "defined",
        &["go", "go := !go"],
        &["d := 7", "d := 30"],
    );
}

#[test]
fn the_core_of_a_simulation_is_z3s() {
    let spec = "system A { var n, m: nat; init n == 0; process p(i in 0..1) { while true do atomic { n := n + 1 } od } }
      system C { var c, k: nat; var lock, noise: bool; init c == 0 && !lock;
        process p(i in 0..1) { var t: nat; while true do
          noise := !noise; await noise;
          atomic { await !lock; lock := true }; t := c; c := t + 1; lock := false od } }
      refinement r: C refines A { relation { always(n == c && m == k && (lock ==> c >= 0)) } }";
    check_invariant_core(
        spec,
        "simulation",
        &["noise := !noise", "noise"],
        &["t := c", "lock := true", "m == k"],
    );
    let [_, unused] = core_of(spec, "simulation");
    assert!(
        unused.iter().any(|text| text.contains("c >= 0")),
        "{unused:?}"
    );
}

#[test]
fn the_core_of_an_inclusion_is_z3s() {
    let spec = "observable M: 0..3;
      system A { var a: 0..3 = 0; process p { a := 1; a := 2 } final M == a; }
      system C { var c: 0..3 = 0; var go: bool; final M == c;
        process p { while true do await go; c := 2 od }
        process q { while true do go := !go; c := 1 od } }
      refinement r: C refines A;";
    check_invariant_core(
        spec,
        "inclusion",
        &["go", "go := !go"],
        &["c := 2", "M == c"],
    );
}

#[test]
fn the_core_of_a_timed_proof_is_z3s_if_it_needs_no_clock() {
    let spec = PETERSON.replace("noise := K;", "noise := K; delay 2;");
    check_invariant_core(&spec, "invariant", &["noise := K"], &["turn := 1 - i"]);
}

#[test]
fn a_core_that_is_not_confirmed_is_not_shown() {
    // The invariant knows nothing of `init`s being defined.
    let spec = "const K: 0..3 where K > 0;
      system S { var x: 0..3; var go: bool; init x == 3 / K;
        process p(i in 0..1) { while true do go := !go; atomic { await x < 3; x := x + 1 } od } }";
    let ([core, unused], log) = core_and_log(spec, "defined");
    assert!(log.contains("kind=Defined is_confirmed=false"), "{log}");
    assert!(core.contains(&"K > 0".to_owned()), "{core:?}");
    assert!(unused.contains(&"go := !go".to_owned()), "{unused:?}");
}

#[test]
fn a_conjunct_that_holds_only_up_to_a_capacity_is_needed() {
    let spec = "system C { var q: seq of bool = seq(); var x: 0..1 = 0; process p { x := 1 } }
      system A { var s: seq of bool; var y: 0..1 = 0; process p { y := 1 } }
      refinement r: C refines A { relation { always(x == y && size(s) <= 4) } }";
    let ([core, _], _) = core_and_log(spec, "simulation");
    assert!(core.contains(&"size(s) <= 4".to_owned()), "{core:?}");
}

#[test]
fn an_invariant_says_nothing_of_what_may_be_any_number() {
    let path = format!(
        "{}/specs/paper/running_example.irv",
        env!("CARGO_MANIFEST_DIR")
    );
    let output = Command::new(env!("CARGO_BIN_EXE_irv"))
        .args([
            "prove",
            &path,
            "--explain",
            "--finder",
            "infer",
            "--timeout",
            "300",
        ])
        .output()
        .unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    assert!(
        report.contains("p ended") && !report.contains("M == 0"),
        "{report}"
    );
    assert!(report.contains("running_example.irv:18:18"), "{report}");
}
