//! Paths, options and exit statuses.

use crate::{BAD, Folder, GOOD, HARD, run};

#[test]
fn the_status_is_that_of_the_worst_verdict() {
    run(GOOD, "prove a.irv")
        .exits(0)
        .prints("1 claim: 1 proved");
    run(HARD, "prove a.irv --timeout 0.2")
        .exits(3)
        .prints("hard: unknown");
    run(&[GOOD, BAD].concat(), "prove a.irv")
        .exits(1)
        .prints("2 claims: 1 proved, 1 refuted");
    run("system S { var x: int; init x < x; }", "prove a.irv")
        .exits(1)
        .prints("S: vacuous");
}

#[test]
fn a_bad_file_outranks_a_refutation_and_stops_no_other_file() {
    let folder = Folder::with(&[("a.irv", "system S {\n  var x: colour;\n}"), ("b.irv", BAD)]);
    let run = folder
        .run("prove . --format json")
        .exits(2)
        .says("a.irv:2:10");
    assert_eq!(run.verdicts(), ["./b.irv Bad refuted"]);
    let error = &run.json()["files"][0]["diagnostics"][0];
    assert_eq!(
        (&error["severity"], &error["line"], &error["column"]),
        (&"error".into(), &2.into(), &10.into())
    );
}

#[test]
fn a_run_that_checks_nothing_is_an_error() {
    let folder = Folder::with(&[("a.irv", GOOD), ("empty.irv", ""), ("notes/read.me", "")]);
    for (arguments, message) in [
        ("missing.irv", "missing.irv:1:1: error: cannot read"),
        ("empty.irv", "empty.irv:1:1: error: no claim"),
        ("notes", "no .irv file in notes"),
        ("a.irv --claim Goof", "did you mean `Good`?"),
        (
            "a.irv --claim Good --claim Other",
            "`--claim Other` names no claim",
        ),
        ("a.irv -D N=1", "`-D N` names no constant"),
        ("a.irv -D N", "NAME=VALUE"),
        ("a.irv --timeout nan", "positive number"),
        ("a.irv --jobs 0", "--jobs"),
        ("a.irv --memory lots", "positive size"),
        ("a.irv --shard 3/2", "K from 1 to N"),
    ] {
        folder
            .run(&format!("prove {arguments}"))
            .exits(2)
            .says(message);
        assert!(
            folder
                .run(&format!("prove {arguments} --format json"))
                .exits(2)
                .verdicts()
                .is_empty()
        );
    }
}

#[test]
fn a_define_needs_only_one_file_that_has_it() {
    let bounded = "const N = 1; system S { var x: nat = 2; invariant x <= N; }";
    let folder = Folder::with(&[("a.irv", bounded), ("b.irv", GOOD)]);
    folder.run("prove .").exits(1);
    folder.run("prove . -D N=2").exits(0);
}

#[test]
fn claims_are_chosen_by_name() {
    assert_eq!(
        run(
            &[GOOD, BAD].concat(),
            "prove a.irv --claim Good --format json"
        )
        .exits(0)
        .verdicts(),
        ["a.irv Good proved"]
    );
}

#[test]
fn a_spec_is_read_once_however_it_is_reached() {
    let folder = Folder::with(&[("specs/deep/a.irv", GOOD)]);
    std::os::unix::fs::symlink("..", folder.path("specs/deep/up")).unwrap();
    assert_eq!(
        folder
            .run("prove specs specs/deep/a.irv --format json")
            .verdicts(),
        ["specs/deep/a.irv Good proved"]
    );
}

#[test]
fn the_shards_together_give_the_whole() {
    let both = [GOOD, BAD].concat();
    let folder = Folder::with(&[("a.irv", &both), ("b.irv", GOOD), ("c.irv", &both)]);
    let mut whole = folder.run("prove . --format json").verdicts();
    whole.sort();
    assert_eq!(whole.len(), 5);
    for count in [2, 6] {
        let shard = |k| {
            folder
                .run(&format!("prove . --format json --shard {k}/{count}"))
                .verdicts()
        };
        let mut together: Vec<_> = (1..=count).flat_map(shard).collect();
        together.sort();
        assert_eq!(together, whole);
    }
    folder.run("prove . --shard 6/6").exits(0);
}

#[test]
fn test_compares_verdicts_and_obligations() {
    let test = |expectation: &str| run(&format!("// expect: {expectation}\n{BAD}"), "test a.irv");
    test("Bad refuted invariant")
        .exits(0)
        .prints("1 of 1 expectation met");
    test("Bad not-proved").exits(0);
    test("Bad not-refuted")
        .exits(1)
        .says("`Bad` is refuted, but not-refuted was expected");
    let both =
        format!("// expect: Good not-refuted invariant\n// expect: hard not-refuted\n{GOOD}");
    run(&[&both, HARD].concat(), "test a.irv --claim Good").exits(0);
    run(
        &[&both, HARD].concat(),
        "test a.irv --claim hard --timeout 0.2",
    )
    .exits(0);
    test("Bad refuted\n// Expected: Bad proved")
        .exits(2)
        .says("nearly an expectation");
    test("Bad proved")
        .exits(1)
        .says("`Bad` is refuted, but proved was expected");
    test("Bad refuted simulation")
        .exits(1)
        .says("no obligation `simulation`");
    test("Bad refutd").exits(2).says("did you mean `refuted`?");
    test("Other refuted").exits(2).says("no claim `Other`");
    run(BAD, "test a.irv").exits(2).says("nothing to test");
}

#[test]
fn show_prints_terms_and_obligations() {
    run(GOOD, "show a.irv")
        .exits(0)
        .prints("process p")
        .prints("eval(1 == k')")
        .prints("defined");
    run("system {", "show a.irv").exits(2).says("a.irv:1:8");
}

#[test]
fn the_version_names_z3_and_completions_name_options() {
    run("", "--version").exits(0).prints("(Z3 ");
    run("", "completions bash").exits(0).prints("--certificate");
}
