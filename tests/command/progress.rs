//! What is reported of properties: why a loop is fair, rankings, hollow premises and bad input.

use crate::{Folder, run};

const SPIN: &str = "system S {
  var held: bool = false;
  fair process p(i in 0..1) { do true -> idle; trying: atomic { await !held; held := true }; held := false od }
  fair process done { skip; await held && !held; never: skip }
  process lazy { skip; held := false }
}
";

#[test]
fn a_loop_says_what_each_process_does_in_it() {
    let spec = format!("{SPIN}property q of S {{ leadsto(p(0)@trying, !p(0)@trying) }}");
    run(&spec, "prove a.irv --claim q --timeout 300")
        .exits(1)
        .says("repeats for ever")
        .says("p(1) moves in every round of the loop")
        .says("`strongly fair` would exclude that")
        .says("lazy stalls here for ever");
    let report = run(&spec, "prove a.irv --claim q --timeout 300 --format json").json();
    let claim = &report["files"][0]["claims"][0];
    assert_eq!(claim["kind"], "property");
    let lanes = claim["obligations"][0]["counterexample"]["lanes"]
        .as_array()
        .unwrap();
    let kinds = Vec::from_iter(
        lanes
            .iter()
            .map(|lane| lane["in_loop"]["kind"].as_str().unwrap()),
    );
    assert_eq!(kinds, ["blocked_at_times", "moves", "blocked", "stalls"]);
}

#[test]
fn the_page_marks_the_loop() {
    let spec = format!("{SPIN}property q of S {{ leadsto(p(0)@trying, !p(0)@trying) }}");
    let folder = Folder::with(&[("a.irv", &spec)]);
    (folder.run("prove a.irv --claim q --timeout 300 --html a.html")).exits(1);
    let page = folder.read("a.html");
    let columns = page.split("aria-label=\"From time").skip(1);
    let repeats = Vec::from_iter(columns.map(|own| own.contains("<g class=\"loop\">")));
    assert!(repeats.is_sorted() && !repeats[0] && repeats[repeats.len() - 1]);
}

#[test]
fn many_processes_can_be_fair() {
    let ring = |passes: &str| {
        format!(
            "concurrency interleaved;
system S {{ var at: 0..39 = 0; fair process p(i in 0..39) {{ do true -> atomic {{ await at == i; at := {passes} }} od }} }}
property q of S {{ leadsto(at == 1, at == 0) }}"
        )
    };
    let prove = "prove a.irv --claim q --timeout 300";
    run(&ring("(i + 1) % 40"), prove).exits(0);
    run(&ring("min(i + 1, 39)"), prove).exits(1);
}

#[test]
fn a_premise_that_never_holds_gets_a_warning() {
    let spec = "system S { var x: 0..2 = 0; fair process p { x := 1 } }
property q of S { forall k: 0..2 :: leadsto(x == k, x == 1) }";
    run(spec, "prove a.irv --claim q --timeout 300")
        .exits(0)
        .says("this premise never holds, with k = 2");
}

#[test]
fn a_measure_must_fall_and_be_bounded() {
    let counting = |step: &str, guard: &str| {
        format!(
            "system S {{ var n: int; fair process p {{ while {guard} do n := n {step} od }} }}
property q of S {{ sometime(ended(p)) }}"
        )
    };
    let prove = "prove a.irv --claim q --timeout 300 --finder infer";
    run(&counting("- 1", "n > 0"), prove)
        .exits(0)
        .prints("ranked by");
    run(&counting("+ 1", "n < 100"), prove)
        .exits(0)
        .prints("ranked by");
    run(&counting("+ 1", "n > 0"), prove).exits(3);
    run(&counting("- 1", "n < 0"), prove).exits(3);
}

#[test]
fn misuse_is_an_error_at_its_place() {
    let refuses = |members: &str, term: &str, message: &str| {
        let spec = format!("system S {{ var x: 0..1; {members} }} property q of S {{ {term} }}");
        run(&spec, "prove a.irv").exits(2).says(message);
    };
    refuses(
        "process p { atomic { idle } }",
        "true",
        "`idle` cannot stand inside `atomic`",
    );
    refuses("", "leadsto(x == 0)", "`leadsto` takes two conditions");
    refuses(
        "",
        "leadsto(x == 0, x == 1, x)",
        "the bound of `leadsto` cannot mention a variable",
    );
}
