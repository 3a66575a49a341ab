//! The files that a run writes.

use std::fs;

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
