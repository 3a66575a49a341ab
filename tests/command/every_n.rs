//! What is reported of claims for every N, and of a fixed N that is too large to search.

use serde_json::{Value, json};

use crate::{Folder, run};

const LOCK: &str = "const N: nat where N >= 1;
system Lock {
  var locked: bool = false;
  var inside: array 0..N-1 of bool = false;
  process p(i in 0..N-1) {
    do true -> atomic { await !locked; locked := true }; inside[i] := true; inside[i] := false; locked := false od
  }
  invariant forall a, b in 0..N-1 :: inside[a] && inside[b] ==> a == b;
}
";

/// Each process adds one, and then there is this member.
fn counting(constant: &str, member: &str) -> String {
    format!(
        "const N{constant};
system S {{ var n: int = 0; process p(i in 0..N-1) {{ atomic {{ n := n + 1 }} }}
{member} }}"
    )
}

const POSITIVE: &str = ": nat where N >= 1";

fn claim(spec: &str, flags: &str) -> Value {
    let report = run(
        spec,
        &format!("prove a.irv --format json --timeout 300 {flags}"),
    )
    .json();
    let claims = report["files"][0]["claims"].as_array().unwrap();
    claims.last().expect("a claim").clone()
}

#[test]
fn a_proof_has_its_invariant_and_its_certificate() {
    let folder = Folder::with(&[("a.irv", LOCK)]);
    folder
        .run("prove a.irv --explain --certificate c --emit-smt q --timeout 300")
        .exits(0)
        .prints("for every N")
        .prints("locked");
    for name in ["c/a.Lock.invariant.smt2", "q/a.Lock.invariant.smt2"] {
        assert!(folder.read(name).contains("check-sat"), "{name}");
    }
}

#[test]
fn a_counterexample_has_the_least_size_everywhere() {
    let spec = counting(POSITIVE, "invariant n < 4;");
    let found = &claim(&spec, "")["obligations"][0]["counterexample"];
    assert_eq!(found["constants"], json!({ "N": "4" }));
    assert_eq!(found["lanes"].as_array().unwrap().len(), 4);
    let folder = Folder::with(&[("a.irv", &spec)]);
    let report = folder.run("prove a.irv --html a.html --timeout 300");
    report.exits(1).says("with N = 4");
    assert!(folder.read("a.html").contains("with N = 4"));
}

#[test]
fn what_one_instance_proves_is_not_reported_as_proved() {
    let spec = "const N: nat where N >= 1;
system S { var n: int = 0; process p(i in 0..N-1) { n := 1; assert i < 1000 } invariant n == 0; }";
    let obligations = &claim(spec, "")["obligations"];
    assert_eq!(obligations[0]["verdict"], "refuted");
    assert_eq!(obligations[1]["verdict"], "unknown");
}

#[test]
fn one_instance_reaches_a_condition_and_only_a_proof_denies_it() {
    let reached = claim(&counting(POSITIVE, "reachable n == 3;"), "");
    assert_eq!(reached["verdict"], "proved");
    assert_eq!(reached["obligations"][3]["run"]["constants"]["N"], "3");
    let denied = claim(&counting(POSITIVE, "reachable n < 0;"), "");
    assert_eq!(denied["verdict"], "refuted");
}

#[test]
fn a_claim_is_vacuous_only_if_it_is_so_at_every_size() {
    let verdict = |member| claim(&counting(POSITIVE, member), "")["verdict"].clone();
    assert_eq!(verdict("init n == N;"), "vacuous");
    assert_eq!(verdict("init N > 5;"), "proved");
    assert_eq!(verdict("init N > 5; invariant n < 2;"), "refuted");
}

#[test]
fn a_kind_of_claim_that_is_not_covered_lists_its_instances() {
    let spec = |constant: &str| {
        format!("const N{constant}; law l(a: array 1..N of bool) {{ always(a[1] ==> a[1]) }}")
    };
    let open = claim(&spec(POSITIVE), "");
    assert_eq!(open["verdict"], "unknown");
    assert_eq!(open["proved_for"][2], json!({ "N": "3" }));
    assert!(
        open["reason"]
            .as_str()
            .unwrap()
            .contains("one by one for N = 1 to")
    );
    assert_eq!(claim(&spec(": 1..3"), "")["verdict"], "proved");
}

#[test]
fn a_whole_array_is_no_error_and_spares_the_other_claims() {
    let spec = format!(
        "{LOCK}system T {{ var a, b: array 0..N-1 of bool = false; process p {{ a := b }} }}"
    );
    let verdicts = run(&spec, "prove a.irv --format json --timeout 10 --claim T").exits(3);
    assert!(verdicts.out.contains("whole array"));
    assert_eq!(claim(&spec, "--claim Lock")["verdict"], "proved");
}

#[test]
fn an_error_of_one_size_says_which() {
    let spec = counting(POSITIVE, "invariant ended(p(1)) ==> n > 0;");
    run(&spec, "prove a.irv")
        .exits(2)
        .says("there is no process `p(1)`, when N = 1");
    run(&counting(POSITIVE, "invariant m > 0;"), "prove a.irv")
        .exits(2)
        .says("unknown name `m`\n");
}

#[test]
fn a_large_size_uses_the_proof_for_every_size() {
    let written = LOCK.replace(": nat where N >= 1", " = 1000");
    for (spec, flags) in [
        (LOCK, "-D N=1000"),
        (LOCK, "-D N=1000000000"),
        (&written, ""),
    ] {
        let proved = claim(spec, flags);
        assert_eq!(proved["verdict"], "proved");
        assert!(
            proved["obligations"][0]["detail"]
                .to_string()
                .contains("every N")
        );
    }
}

#[test]
fn a_size_too_large_to_expand_is_not_proved_if_a_type_may_be_empty_there() {
    let spec = "const N = 100000;
system S { var x: int = 0; process q(i in 0..N-1) { var t: 0..90000-i; x := 0 } invariant x == 0; }";
    let report = run(spec, "prove a.irv --format json").json();
    assert_eq!(report["files"][0]["claims"], json!([]));
}

#[test]
fn other_sizes_do_not_count_against_a_fixed_one_nor_for_it() {
    let verdict = |member| claim(&counting(" = 5000", member), "")["verdict"].clone();
    assert_eq!(verdict("invariant N > 100 || n < 2;"), "unknown");
    assert_eq!(verdict("init N < 100;"), "unknown");
}

#[test]
fn a_warning_comes_from_a_small_instance_and_is_not_about_it_alone() {
    let stuck = LOCK.replace("; locked := false od", " od");
    run(&stuck, "prove a.irv --timeout 300")
        .exits(0)
        .says("warning[deadlock]: with N = 2");
    let third = LOCK.replace(
        "inside[i] := false;",
        "if i == 2 then skip fi; inside[i] := false;",
    );
    run(&third, "prove a.irv --timeout 300 --deny-warnings").exits(0);
}

#[test]
fn show_prints_one_process_for_the_family() {
    run(LOCK, "show a.irv")
        .exits(0)
        .prints("var inside[j]: bool, for j in 0..N - 1")
        .prints("process p(i in 0..N - 1)");
}

#[test]
fn a_failed_induction_has_its_state_and_its_step() {
    let open = LOCK.replace("await !locked", "await true");
    // That finder takes on only laws, so no instance refutes the claim first.
    let flags = "--finder automaton";
    let induction = &claim(&open, flags)["failed_induction"];
    assert_eq!(induction["constants"], json!({ "N": "2" }));
    assert_eq!(induction["step"]["text"], "inside[i] := true");
    let folder = Folder::with(&[("a.irv", &open)]);
    let report = folder.run(&format!("prove a.irv {flags} --html a.html --timeout 300"));
    report.exits(3).says("perhaps unreachable");
    assert!(folder.read("a.html").contains("perhaps unreachable"));
}
