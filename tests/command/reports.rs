//! What the reports say.

use crate::{BAD, Folder, GOOD, Run, run};

/// `u < v` is never true, but a guard can read `u` before both rise and `v` after.
const TORN: &str = "system Torn {
  var u, v: nat = 0;
  process writer { atomic { u := 1; v := 1 } }
  process reader { await u < v; assert false }
}
";

#[test]
fn a_timeline_has_changes_names_and_source_lines() {
    let run = run(BAD, "prove a.irv")
        .exits(1)
        .says("a.irv:5:13")
        .says("6  p: light := green");
    let run = run
        .says("light: red → green")
        .says("n: 0 → 1")
        .says("it fails here");
    assert!(
        !run.err.contains('\x1b') && !run.out.contains('\x1b'),
        "a pipe gets no colour and no progress"
    );
}

#[test]
fn a_timeline_says_when_a_state_never_existed() {
    run(TORN, "prove a.irv")
        .exits(1)
        .says("u = 0 at")
        .says("v = 1 at")
        .says("never existed");
}

#[test]
fn a_long_timeline_is_cut_and_fits_the_terminal() {
    let name = "a_counter_with_a_name_that_goes_on_and_on";
    let spec = format!(
        "system S {{\nvar {name}: 0..99 = 0;\ninvariant {name} < 60;\nprocess p {{ while {name} < 70 do\n{name} :=\n{name} + 1 od }} }}"
    );
    let run = run(&spec, "prove a.irv")
        .exits(1)
        .says("segments left out")
        .says("59 → 60");
    assert!(run.err.lines().count() < 200);
    for line in run.out.lines().chain(run.err.lines()) {
        assert!(line.chars().count() <= 80, "{line}");
    }
}

#[test]
fn the_short_format_has_a_place_on_every_line() {
    let run = run(BAD, "prove a.irv --format short")
        .exits(1)
        .says("a.irv:5:13: error: `Bad` is refuted");
    assert!(
        run.err.lines().all(|line| line.starts_with("a.irv:")),
        "{}",
        run.err
    );
}

#[test]
fn json_has_methods_and_counterexamples() {
    let report = run(&[GOOD, BAD].concat(), "prove a.irv --format json")
        .exits(1)
        .json();
    let invariant = |claim: usize| {
        let obligations = report["files"][0]["claims"][claim]["obligations"]
            .as_array()
            .unwrap();
        obligations
            .iter()
            .find(|obligation| obligation["kind"] == "invariant")
            .unwrap()
    };
    assert_eq!(report["version"], 1);
    assert!(invariant(0)["method"].is_string() && invariant(0)["seconds"].is_number());
    let counterexample = &invariant(1)["counterexample"];
    let failing = counterexample["segment"].as_u64().unwrap() as usize;
    assert_eq!(counterexample["initial"]["light"], "red");
    assert_eq!(
        counterexample["segments"][failing]["state"],
        serde_json::json!({ "light": "green", "n": "1" })
    );
    assert_eq!(counterexample["lanes"][1]["process"], "q");
}

/// The second increment is lost.
const LOST: &str = "system Spec { var n: nat = 0; process p(i in 0..1) { atomic { n := n + 1 } } }
system Impl { var x: nat = 0; process p(i in 0..1) { x := x + 1 } }
system Pair { var a: array 0..1 of 0..1 = 0; process p(i in 0..1) { a[i] := 1 } }
refinement lost: Impl refines Spec { relation { always(n == x) } }
refinement overlaps: Pair refines Spec { relation { always(n == a[0] + a[1]) } }
";

#[test]
fn a_failed_simulation_shows_how_far_the_abstract_system_gets() {
    run(LOST, "prove a.irv --claim lost")
        .exits(1)
        .says("Spec: n = 0")
        .says("n: 0 → 1")
        .says("has not got past this");
    let report = run(LOST, "prove a.irv --claim lost --format json").json();
    let following =
        &report["files"][0]["claims"][0]["obligations"][1]["counterexample"]["abstract"];
    let [only] = &following["moves"].as_array().unwrap()[..] else {
        panic!("{following}")
    };
    assert_eq!(
        (&following["initial"]["n"], &only["state"]["n"]),
        (&"0".into(), &"1".into())
    );
    assert_eq!(only["events"][0]["text"], "atomic { n := n + 1 }");
}

#[test]
fn a_failed_simulation_says_why_two_abstract_steps_cannot_overlap() {
    run(LOST, "prove a.irv --claim overlaps")
        .exits(1)
        .says("cannot step at once")
        .says("Spec cannot follow this")
        .says("`concurrency interleaved;` would exclude this run");
}

#[test]
fn a_fault_that_interleaving_would_not_cure_gets_no_hint_about_it() {
    // The shortest run of this one has both processes enter at once.
    let hyman = include_str!("../../specs/algorithms/hyman.irv");
    let lock = include_str!("../../specs/algorithms/lib/lock.irv");
    for (spec, claim) in [
        (hyman, "mutex"),
        (LOST, "lost"),
        (BAD, "Bad"),
        (TORN, "Torn"),
    ] {
        let folder = Folder::with(&[("a.irv", spec), ("lib/lock.irv", lock)]);
        let run = folder.run(&format!("prove a.irv --claim {claim}")).exits(1);
        assert!(!run.err.contains("interleaved"), "{}", run.err);
    }
}

#[test]
fn rows_in_which_nothing_can_fail_are_left_out() {
    let run = run(LOST, "prove a.irv")
        .prints("system Pair: proved (nothing to check)\n  refinement")
        .prints("    init ")
        .prints("    final ");
    assert!(!run.out.contains("nothing can fail"), "{}", run.out);
}

#[test]
fn a_proved_claim_has_no_part_that_looks_like_a_failure() {
    let spec = include_str!("../../specs/semantics/hidden_variable.irv");
    let run = run(spec, "prove a.irv")
        .exits(0)
        .prints("implies   not needed");
    assert!(!run.out.contains("refuted") && !run.out.contains("out of time"));
}

#[test]
fn numbered_lanes_have_a_legend() {
    let spec = "system S { var n: 0..4 = 0; invariant n < 4;
      process philosopher(i in 0..3) { atomic { n := n + 1 } } }";
    run(spec, "prove a.irv")
        .says("lanes: 1 is philosopher(0), 2 is philosopher(1)")
        .says("· is quiet");
}

#[test]
fn colour_can_be_forced_and_forbidden() {
    let folder = Folder::with(&[("a.irv", BAD)]);
    for (option, variables, coloured) in [
        ("", &[("CLICOLOR_FORCE", "1")][..], true),
        ("", &[("CLICOLOR_FORCE", "0")], false),
        ("", &[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")], false),
        ("--color always", &[("NO_COLOR", "1")], true),
        ("--color never", &[("CLICOLOR_FORCE", "1")], false),
    ] {
        let mut command = folder.command(&format!("prove a.irv {option}"));
        let run = Run::of(command.envs(variables.iter().copied()));
        let found = [run.out, run.err].map(|text| text.contains('\x1b'));
        assert_eq!(found, [coloured; 2], "{option} {variables:?}");
    }
    folder
        .run("prove a.irv --color always --format json")
        .json();
}

#[test]
fn every_report_says_which_imported_file_a_place_is_in() {
    let library = "system Spec {\n  var a: 0..2 = 0;\n  process p { a := 1; a := 2 }\n}";
    let spec = "import \"lib/spec.irv\"; // expect: r refuted
system Impl { var c: 0..2 = 0; process p { c := 1 } }
refinement r: Impl refines Spec { relation { always(a == c) } }";
    let folder = Folder::with(&[("a.irv", spec), ("lib/spec.irv", library)]);
    folder
        .run("prove a.irv --html a.html")
        .exits(1)
        .says("--> lib/spec.irv:3:23")
        .says("3 |   process p { a := 1; a := 2 }")
        .says("spec.irv:3  Spec.p: a := 1");
    let page = folder.read("a.html");
    assert!(page.contains("<h4>lib/spec.irv</h4>") && page.contains("3,23,3,29,1"));
    let report = folder.run("prove a.irv --claim r --format json").json();
    let found = &report["files"][0]["claims"][0]["obligations"][1]["counterexample"];
    assert_eq!(found["notes"][0]["path"], "lib/spec.irv");
    assert!(found["path"].is_null());
    folder.run("test a.irv").exits(0);

    let folder = Folder::with(&[("a.irv", spec), ("lib/spec.irv", "\nsystem {")]);
    folder
        .run("prove a.irv --junit j.xml")
        .exits(2)
        .says("lib/spec.irv:2:8");
    assert!(
        folder
            .read("j.xml")
            .contains(r#"file="lib/spec.irv" line="2""#)
    );
}

#[test]
fn a_failed_simulation_of_formulas_names_the_abstract_part_that_fails() {
    let spec = "system Spec { signal a: bool; behaviour b { len > 1 ==> always(!a) } }
system Impl { signal c: bool; behaviour b { len <= 1.5 } }
refinement r: Impl refines Spec { relation { always(a == c) } }";
    run(spec, "prove a.irv --claim r --format short")
        .exits(1)
        .says("a.irv:1:57: error")
        .says("`always(!a)` fails");
}

#[test]
fn a_refuted_law_names_the_apparent_state() {
    let law = "law l(u, v: 0..2) { possibly(u < v) ==> sometime(u < v) }";
    run(law, "prove a.irv --format short")
        .exits(1)
        .says("`u < v` holds on reading u = ")
        .says("never existed");
}

#[test]
fn a_long_source_line_is_trimmed_around_its_fault() {
    let padding = " ".repeat(90);
    let sum = ["x"; 40].join(" + ");
    let run = run(
        &format!("system S {{{padding}var x: 0..1 = 1; invariant {sum} == 0;{padding}}}"),
        "prove a.irv",
    );
    for line in run.exits(1).says("x + x + x").says("^^^^").err.lines() {
        assert!(line.chars().count() <= 80, "{line}");
    }
}
