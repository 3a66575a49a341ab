//! The files that a run writes.

use std::fs;

use serde_json::{Value, json};

use crate::{BAD, Folder, GOOD};

#[test]
fn the_itf_crate_reads_a_counterexample_back() {
    #[derive(serde::Deserialize)]
    struct State {
        light: String,
        #[serde(with = "itf::de::As::<itf::de::Integer>")]
        n: u64,
    }
    let folder = Folder::with(&[("a.irv", BAD)]);
    folder.run("prove a.irv --itf traces").exits(1);
    let trace =
        itf::trace_from_str::<State>(&folder.read("traces/a.Bad.invariant.itf.json")).unwrap();
    let states: Vec<_> = trace
        .states
        .iter()
        .map(|state| (state.value.light.as_str(), state.value.n))
        .collect();
    assert_eq!(trace.vars, ["light", "n"]);
    assert_eq!(states[0], ("red", 0));
    assert!(states.contains(&("green", 1)));
}

#[test]
fn an_itf_trace_has_an_array_as_a_map_and_as_cells() {
    let spec = "system S { var a: array 1..2 of array 0..0 of bool = false;
      process p { var t: array 0..0 of bool = true; a[2][0] := t[0] } invariant !a[2][0]; }";
    let folder = Folder::with(&[("a.irv", spec)]);
    folder.run("prove a.irv --itf .").exits(1);
    let text = folder.read("a.S.invariant.itf.json");
    let trace = itf::trace_from_str::<itf::Value>(&text).unwrap();
    assert_eq!(trace.vars, ["a[1][0]", "a[2][0]", "p.t[0]", "a", "p.t"]);
    let trace: Value = serde_json::from_str(&text).unwrap();
    let last = trace["states"].as_array().unwrap().last().unwrap();
    let row = json!({ "#map": [[{ "#bigint": "0" }, true]] });
    assert_eq!(last["a"]["#map"][1], json!([{ "#bigint": "2" }, row]));
    assert_eq!(last["a[2][0]"], true);
}

/// Its invariant holds if `N` is 1 or more.
const BOUNDED: &str = "const N = 1;
system S { var x: 0..1 = 0; process p { x := 1 } invariant x <= N; }
system T { var x: 0..1 = 0; process p { x := 1 } invariant x <= N; }
";

#[test]
fn evidence_that_no_longer_holds_is_removed_and_nothing_else() {
    let folder = Folder::with(&[("a.irv", BOUNDED), ("other/a.irv", "system S { }")]);
    let prove = |more: &str| folder.run(&format!("prove --certificate out --itf ./out {more}"));
    prove("a.irv").exits(0);
    let proofs = ["a.S.invariant.smt2", "a.T.invariant.smt2"];
    assert_eq!(folder.list("out"), proofs);
    prove("other/a.irv").exits(0);
    assert_eq!(folder.list("out"), proofs);

    let copy = "a.S.invariant.kept.smt2";
    fs::copy(
        folder.path("out").join(proofs[0]),
        folder.path("out").join(copy),
    )
    .unwrap();
    fs::write(folder.path("out/a.S.assert.smt2"), "; mine").unwrap();
    prove("./a.irv -D N=0 --claim S").exits(1);
    let trace = "a.S.invariant.itf.json";
    assert_eq!(
        folder.list("out"),
        ["a.S.assert.smt2", trace, copy, proofs[1]]
    );

    fs::write(
        folder.path("a.irv"),
        BOUNDED.replace("system T", "system U"),
    )
    .unwrap();
    prove("a.irv --claim S").exits(0);
    assert_eq!(folder.list("out"), ["a.S.assert.smt2", copy, proofs[0]]);
}

#[test]
fn evidence_names_the_hash_of_its_spec() {
    // By `sha256sum`.
    const HASH: &str = "88cddd9db2eff2729905862cd890bdbfe2ae284c4592cceff89ea46e14aa89f9";
    let folder = Folder::with(&[
        ("a.irv", BOUNDED),
        ("b.irv", "import \"a.irv\"; system U { invariant N < 0; }"),
    ]);
    folder.run("prove a.irv --certificate .").exits(0);
    folder.run("prove a.irv b.irv --itf . -D N=0").exits(1);
    let certificate = folder.read("a.S.invariant.smt2");
    assert!(certificate.starts_with(';') && certificate.lines().next().unwrap().contains(HASH));
    let meta = |name| serde_json::from_str::<Value>(&folder.read(name)).unwrap()["#meta"].take();
    let own = meta("a.S.invariant.itf.json");
    assert_eq!(own["sha256"], HASH);
    assert_eq!(own["defines"]["N"], "0");
    assert_eq!(meta("b.U.invariant.itf.json")["imports"]["a.irv"], HASH);
}

#[test]
fn junit_fails_whenever_the_status_does() {
    let stuck = "system S { var x: bool = false; process p { await x } }";
    let folder = Folder::with(&[("a.irv", stuck), ("out/a.Good.invariant.smt2/keep", "")]);
    fs::create_dir(folder.path("good")).unwrap();
    fs::write(folder.path("good/a.irv"), GOOD).unwrap();
    for (arguments, status, counts) in [
        ("a.irv", 0, r#"failures="0" errors="0""#),
        ("a.irv --deny-warnings", 1, r#"failures="1" errors="0""#),
        ("good --html out", 2, r#"failures="0" errors="1""#),
        ("good --certificate out", 2, r#"failures="0" errors="1""#),
        ("good --claim Other", 2, r#"failures="0" errors="1""#),
    ] {
        folder
            .run(&format!("prove {arguments} --junit j.xml"))
            .exits(status);
        let xml = folder.read("j.xml");
        assert!(
            xml.lines().nth(1).unwrap().contains(counts),
            "{arguments}: {xml}"
        );
        fs::remove_file(folder.path("j.xml")).unwrap();
    }
}

#[test]
fn junit_gives_each_case_a_name_and_a_place() {
    let faulty = "system S {\n var x: A;\n var y: B; }";
    let folder = Folder::with(&[("a.irv", faulty), ("b.irv", BAD)]);
    folder.run("prove a.irv b.irv --junit j.xml").exits(2);
    let xml = folder.read("j.xml");
    for case in [
        r#"name="input" time="0.000" file="a.irv" line="2""#,
        r#"name="input 2" time="0.000" file="a.irv" line="3""#,
        r#"file="b.irv" line="2"><failure"#,
    ] {
        assert!(xml.contains(case), "{xml}");
    }
}

#[test]
fn the_page_puts_the_fault_before_systems_with_nothing_to_check() {
    let folder = Folder::with(&[("a.irv", &format!("system Idle {{ }}\n{GOOD}{BAD}"))]);
    folder.run("prove a.irv --html a.html").exits(1);
    let page = folder.read("a.html");
    let at = |text| page.find(text).expect(text);
    assert!(at("Bad</button>") < at("Good</button>"));
    assert!(at("Good</button>") < at("Idle</button> <small>nothing to check"));
    assert!(at("<code>n &lt; 1 || light == red</code>") < at("class=\"legend\""));
}

#[test]
fn specs_of_one_name_keep_their_own_traces() {
    let folder = Folder::with(&[("one/a.irv", BAD), ("two/a.irv", BAD)]);
    folder.run("prove one two --itf traces").exits(1);
    assert!(
        folder
            .read("traces/a.Bad.invariant.itf.json")
            .contains("one/a.irv")
    );
    assert!(
        folder
            .read("traces/a.Bad.invariant.2.itf.json")
            .contains("two/a.irv")
    );
}

#[test]
fn junit_counts_failures_and_bad_files() {
    let folder = Folder::with(&[("a&b.irv", &[GOOD, BAD].concat()), ("c.irv", "system")]);
    folder.run("prove . --junit out/report.xml").exits(2);
    let xml = folder.read("out/report.xml");
    assert!(
        xml.contains(r#"<testsuites name="irv" tests="3" failures="1" errors="1""#),
        "{xml}"
    );
    assert!(
        xml.contains("a&amp;b.irv") && xml.contains("n &lt; 1"),
        "{xml}"
    );
}

#[test]
fn the_page_keeps_text_as_text_and_loads_nothing() {
    let folder = Folder::with(&[("a.irv", &format!("// <b>bold</b>\n{BAD}"))]);
    folder.run("prove a.irv --html a.html").exits(1);
    let page = folder.read("a.html");
    assert!(page.contains("<svg") && page.contains("// &lt;b&gt;bold&lt;/b&gt;"));
    assert!(
        ["src=", "href=", "url("]
            .iter()
            .all(|load| !page.contains(load))
    );
}

#[test]
fn no_option_overwrites_a_spec() {
    let folder = Folder::with(&[("a.irv", GOOD), ("other.irv", GOOD), ("spec.txt", GOOD)]);
    std::os::unix::fs::symlink("other.irv", folder.path("link.html")).unwrap();
    for output in [
        "--html a.irv",
        "--junit other.irv",
        "--html link.html",
        "--junit ./spec.txt",
        "--itf a.irv",
    ] {
        folder
            .run(&format!("prove a.irv spec.txt {output}"))
            .exits(2)
            .says("cannot write");
    }
    assert!(
        ["a.irv", "other.irv", "spec.txt"]
            .iter()
            .all(|name| folder.read(name) == GOOD)
    );
}

#[test]
fn an_unwritable_path_is_an_error_and_leaves_nothing() {
    let folder = Folder::with(&[("a.irv", BAD), ("traces/a.Bad.invariant.itf.json/keep", "")]);
    folder
        .run("prove a.irv --html a.irv/page.html")
        .exits(2)
        .says("cannot write");
    let report = folder
        .run("prove a.irv --itf traces --format json")
        .exits(2)
        .json();
    assert!(
        report["errors"][0]
            .as_str()
            .unwrap()
            .contains("cannot write")
    );
    assert_eq!(fs::read_dir(folder.path("traces")).unwrap().count(), 1);
}

#[test]
fn a_closed_pipe_changes_no_status() {
    let folder = Folder::with(&[("good.irv", GOOD), ("bad.irv", BAD)]);
    for (arguments, status) in [
        ("prove good.irv", 0),
        ("prove bad.irv -v", 1),
        ("show good.irv", 0),
        ("completions zsh", 0),
    ] {
        let (_, writer) = std::io::pipe().unwrap();
        let exit = folder
            .command(arguments)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status()
            .unwrap();
        assert_eq!(exit.code(), Some(status), "{arguments}");
    }
}
