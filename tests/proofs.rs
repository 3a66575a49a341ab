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
