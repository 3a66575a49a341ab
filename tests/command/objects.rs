//! What is reported of objects: histories, bounds and linearization points.

use serde_json::json;

use crate::{Folder, run};

const COUNTERS: &str = "object Counter { var n: 0..3 = 0; operation next(): 0..3 { n := (n + 1) % 4; return n } }
object Racy extends Counter { operation next(): 0..3 { var old := n; n := (old + 1) % 4; return (old + 1) % 4 } }
object Cas extends Counter {
  operation next(): 0..3 { do true -> var old := n; if cas(n, old, (old + 1) % 4) then return (old + 1) % 4 fi od }
}
refinement racy: Racy refines Counter { threads 2 call next; }
refinement cas: Cas refines Counter { threads 2 call next limit 2; }
";

#[test]
fn a_refutation_starts_with_the_history_and_why_no_order_fits() {
    let report = run(COUNTERS, "prove a.irv --claim racy --timeout 300")
        .exits(1)
        .says("history of 2 calls")
        .says("#1 next() → 1")
        .says("thread(0): calls next")
        .says("thread(0)@next: returns")
        .says("after #1 next(): #2 next() would return 2, not 1")
        .says("after #2 next(): #1 next() would return 2, not 1");
    assert!(!report.err.contains("(phase)"));
    assert!(report.err.find("history of") < report.err.find("takes a step"));
}

#[test]
fn json_has_the_history_and_the_threads() {
    let report = run(
        COUNTERS,
        "prove a.irv --claim racy --timeout 300 --format json",
    )
    .json();
    let claim = &report["files"][0]["claims"][0];
    let thread = json!({ "operations": ["next"], "limit": null });
    assert_eq!(claim["threads"], json!([thread, thread]));
    let history = &claim["obligations"][0]["counterexample"]["history"];
    let calls = history["calls"].as_array().unwrap();
    assert!(calls.len() == 2 && calls.iter().all(|call| call["result"] == "1"));
    assert!(calls[1]["called"].as_u64() < calls[0]["returned"].as_u64());
    let dead_end = json!({ "order": [0], "call": 1, "results": ["2"] });
    assert_eq!(history["dead_ends"][0], dead_end);
}

#[test]
fn the_page_has_a_bar_for_each_call_with_its_steps() {
    let folder = Folder::with(&[("a.irv", COUNTERS)]);
    folder
        .run("prove a.irv --claim racy --timeout 300 --html a.html")
        .exits(1);
    let page = folder.read("a.html");
    let (_, figure) = page.split_once("aria-label=\"History\"").unwrap();
    let (bars, _) = figure.split_once("</svg>").unwrap();
    let bars: Vec<&str> = bars.split("role=\"button\"").skip(1).collect();
    assert_eq!(bars.len(), 2);
    assert!(bars.iter().all(|bar| bar.contains("`n := (old + 1) % 4`")));
    // Each names events that columns of the timeline have.
    let keys = |text: &str| text.split('"').next().unwrap().to_owned();
    let columns = Vec::from_iter(page.split("data-events=\"").skip(1).map(keys)).join(" ");
    for bar in bars {
        let selected = keys(bar.split_once("data-selects=\"").unwrap().1);
        assert!(selected.split(' ').count() >= 3, "{selected}");
        assert!((selected.split(' ')).all(|key| columns.split(' ').any(|own| own == key)));
    }
}

#[test]
fn a_history_has_few_calls_even_if_more_calls_take_fewer_steps() {
    let spec =
        "object Zero { operation quick(): 0..1 { return 0 } operation slow(): 0..1 { return 0 } }
        object Late {
          var n: 0..9 = 0;
          var used: 0..1 = 0;
          operation quick(): 0..1 { return swap(used, 1) }
          operation slow(): 0..1 { for j in 2..9 do n := j od; return 1 }
        }
        refinement r: Late refines Zero { threads 2 call quick, slow; }";
    run(spec, "prove a.irv --timeout 300")
        .exits(1)
        .says("history of 1 call\n")
        .says("#1 slow() → 1");
}

#[test]
fn a_proof_has_its_bounds_and_its_linearization_points() {
    let arguments = "prove a.irv --claim cas --timeout 300 --explain --format json";
    let report = run(COUNTERS, arguments).exits(0).json();
    let proof = &report["files"][0]["claims"][0]["obligations"][0];
    let detail = proof["detail"].as_str().unwrap();
    assert!(detail.ends_with("for 2 threads with at most 2 calls each"));
    let statements = proof["points"][0]["statements"].as_array().unwrap();
    let texts: Vec<_> = statements.iter().map(|own| &own["text"]).collect();
    assert_eq!(texts, ["cas(n, old, (old + 1) % 4)"]);
    // Nothing that only makes or counts calls is listed.
    let parts = [&proof["core"], &proof["unused"]].map(|own| own.as_array().unwrap());
    assert!(!parts[0].is_empty());
    for part in parts.into_iter().flatten() {
        assert!(part["line"].as_u64() < Some(6) && part["text"] != "}" && part["text"] != "next");
    }
}

#[test]
fn an_operation_that_touches_no_shared_cell_has_no_point() {
    let spec = "object Flag { var up: bool = false; operation raise() { up := true } operation look(): bool { return up } }
        object Hopeful extends Flag { operation look(): bool { return true } }
        object Anything extends Flag { operation look(): bool { var b := up; havoc b; return b } }
        refinement r: Hopeful refines Anything { threads 1 call raise, look limit 1; }";
    run(spec, "prove a.irv --timeout 300 --explain")
        .exits(0)
        .prints("`raise` takes effect at\n")
        .prints("`look` takes effect at no fixed statement");
}

#[test]
fn an_abstract_object_with_no_start_proves_nothing() {
    let spec = "const K: nat;
        object C { operation f() { skip } }
        object A { var x: 1..K; operation f() { skip } }
        refinement r: C refines A { threads 1 call f; }";
    run(spec, "prove a.irv --timeout 300")
        .exits(3)
        .prints("A was not shown to have an initial state");
}
