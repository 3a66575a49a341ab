//! Warnings: each is given where it is due and nowhere else, and a search that is cut short says so.

use crate::{Run, run};

macro_rules! spec {
    ($name:literal) => {
        include_str!(concat!("../../specs/messages/", $name, ".irv"))
    };
}

fn report(spec: &str, options: &str) -> Run {
    run(
        spec,
        &format!("prove a.irv --format json --timeout 600 {options}"),
    )
}

/// `name line` for each warning.
fn warnings(report: &Run) -> Vec<String> {
    let json = report.json();
    let all = json["files"][0]["diagnostics"].as_array().unwrap();
    all.iter()
        .map(|warning| format!("{} {}", warning["name"].as_str().unwrap(), warning["line"]))
        .collect()
}

#[test]
fn philosophers_deadlock_at_every_size_and_the_way_there_is_shown() {
    for n in [5, 7, 10, 16] {
        let run = run(
            spec!("deadlock_missed"),
            &format!("prove a.irv -D N={n} --deny-warnings --timeout 600"),
        );
        run.exits(1)
            .says("warning[deadlock]")
            .says("it comes about by")
            .says(" on line 9: atomic");
    }
}

#[test]
fn a_deadlock_that_needs_one_value_is_found() {
    assert_eq!(
        warnings(&report(spec!("deadlock_needs_value"), "")),
        ["deadlock 6"]
    );
}

#[test]
fn a_process_that_can_miss_its_moment_deadlocks() {
    let spec = "system S { var go: bool = false;\n process p { await go }\n process q { go := true; go := false } }";
    assert_eq!(warnings(&report(spec, "")), ["deadlock 2"]);
}

#[test]
fn a_refinement_alone_has_the_warnings_of_its_concrete_system() {
    let spec = spec!("claim_hides_stuck_impl");
    let alone = warnings(&report(spec, "--claim r"));
    assert!(alone.contains(&"deadlock 5".to_owned()), "{alone:?}");
    assert_eq!(warnings(&report(spec, "")), alone);
}

#[test]
fn invariants_that_say_nothing_are_named() {
    let expected = ["false-premise 6", "empty-range 7", "hidden-variable 8"];
    assert_eq!(warnings(&report(spec!("hollow_invariants"), "")), expected);
}

#[test]
fn refinements_that_compare_nothing_are_named() {
    assert_eq!(
        warnings(&report(spec!("hollow_refinement"), "")),
        ["no-final 8", "empty-relation 9"]
    );
}

#[test]
fn an_invariant_shows_that_a_statement_is_never_reached() {
    assert_eq!(
        warnings(&report(spec!("unreachable_assert_silent"), "")),
        ["never-true 7", "unreachable 7"]
    );
}

#[test]
fn what_happens_only_late_gets_no_warning_but_the_search_says_that_it_stopped() {
    let spec = "system S { var n: nat = 0; process p { do true -> n := n + 1 od } process q { await n > 100000; n := 0 } }";
    assert!(warnings(&report(spec, "")).is_empty());
    run(spec, "prove a.irv --deny-warnings")
        .exits(0)
        .prints("the search for warnings was not complete");
}

#[test]
fn a_comment_allows_one_warning_at_one_place() {
    let spec = spec!("hollow_refinement").replace(
        "{ true } }",
        "{ true } } // allow: empty-relation, no-final",
    );
    assert_eq!(warnings(&report(&spec, "")), ["no-final 8"]);
}

#[test]
fn a_behaviour_that_forbids_infinite_runs_is_named() {
    let spec = |first| {
        format!(
            "system S {{ signal s: bool; behaviour b {{ !({first} ; nonempty(always(s)) ; true) }} }}"
        )
    };
    assert_eq!(warnings(&report(&spec("true"), "")), ["no-infinite-run 1"]);
    assert!(warnings(&report(&spec("finite"), "")).is_empty());
}

#[test]
fn a_law_whose_premise_never_holds_is_named() {
    let law = |premise| format!("law l(a: bool) {{ {premise} ==> sometime(a) }}");
    assert_eq!(
        warnings(&report(&law("empty && sometime(a)"), "")),
        ["false-premise 1"]
    );
    assert!(warnings(&report(&law("nonempty(always(a))"), "")).is_empty());
}

#[test]
fn vacuity_names_the_conditions_to_blame() {
    let reason = |spec| report(spec, "").json()["files"][0]["claims"][0]["reason"].clone();
    assert_eq!(
        reason("system S { var x, y: int;\n init x > 1 && y > 0;\n init x < 0; }"),
        "S has no initial state: together, `x > 1` on line 2 and `x < 0` on line 3 exclude every run"
    );
    assert_eq!(
        reason("system S { signal s: bool;\n behaviour a { always(s) }\n behaviour b { empty } }"),
        "S has no behaviour: `empty` on line 3 excludes every run"
    );
}
